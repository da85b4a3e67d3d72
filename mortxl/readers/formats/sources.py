"""Opening what the user named: a file, a folder or an archive, within the limits."""

import gzip
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import ZipFile

from mortxl.base.arguments import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, squashed
from mortxl.base.errors import MortxlError, needs_argument, suggest
from mortxl.base.writing import with_home
from mortxl.readers.formats.grid import Grid, argument, check_cells, listed
from mortxl.readers.formats.soa import xtbml_grid
from mortxl.readers.formats.text import decode, split_text
from mortxl.readers.formats.workbooks import Sheets, ods_sheets, rows_within_limit, xls_sheets, xlsx_sheets
from mortxl.readers.languages import fold

_ZIP, _GZIP, _OLE = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WEB_PAGE = re.compile(r"<(?:!doctype html|html|head|body|script|table[ >]|meta |div|form|title)", re.IGNORECASE)
_WORKBOOK_PARTS = {"xl/workbook.xml": xlsx_sheets, "content.xml": ods_sheets}
_FOLDER_DEPTH = 3
_already_read: ContextVar[dict[tuple[object, ...], list[Grid]] | None] = ContextVar("mortxl_files", default=None)
_NAME = re.compile(
    r"(?:(?P<code>.+)[._ -])?(?P<kind>deaths|exposures?|mx|[fmb]ltper)(?:_(?P<ages>[0-9]+)x(?P<years>[0-9]+))?"
    r"\.(?:txt|csv|tsv|xlsx?|ods)",
    re.IGNORECASE,
)
# Folders in the downloads that sort files by kind, not by population.
_NOT_A_POPULATION = re.compile(
    r"stats|(?:deaths|exposures|death_rates|lt_\w+|mx|[fmb]ltper)(?:_\d+x\d+)?", re.IGNORECASE
)


class File(NamedTuple):
    """A file on disk or inside an archive."""

    name: str
    """Its path from the folder or archive that the user named, with forward slashes."""
    path: Path
    """The file on disk that holds it."""
    content: Callable[[], bytes]

    @classmethod
    def at(cls, path: Path, name: str = "") -> "File":
        """A file on disk."""
        return cls(name or path.name, path.resolve(), partial(_read_bytes, path))


def find_path(what: str, source: object) -> Path:
    """The path that the user named, which must exist."""
    if not isinstance(source, str | os.PathLike):
        raise MortxlError(
            f"{what} must be the path of a file or folder, not a {type(source).__name__}. "
            "A mortality table can also be read from a DataFrame, or made with Table.from_counts, from_m or from_q."
        )
    path = with_home(source)
    with _opening(str(path)):
        if os.fspath(source) and path.exists():
            return path
        near = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    raise MortxlError(f"There is no file or folder {os.fspath(source)!r}.{suggest(path.name, near)}")


def files_in(path: Path) -> Iterator[list[File]]:
    """What a folder holds, one depth at a time; or what a zip archive holds. Nothing for another file."""
    with _opening(str(path)):
        if path.is_dir():
            for depth in range(1, _FOLDER_DEPTH + 1):
                found = sorted(other for other in path.glob("/".join("*" * depth)) if other.is_file())
                yield [File.at(other, other.relative_to(path).as_posix()) for other in found]
            return
        with path.open("rb") as stream:
            if stream.read(len(_ZIP)) != _ZIP:
                return
        with ZipFile(path) as archive:
            names = archive.namelist()
    if not (_WORKBOOK_PARTS.keys() | {"[Content_Types].xml"}) & set(names):
        names = [name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")]
        yield [File(name, path.resolve(), partial(_read_member, path, name)) for name in names]


@contextmanager
def each_file_read_once() -> Iterator[None]:
    """Cache each file's cells until the block ends, so that taking a table for each sex reads the file only once."""
    token = _already_read.set({})
    try:
        yield
    finally:
        _already_read.reset(token)


def grids_of(file: File, sheet: str | None, decimal: str | None, preferred: tuple[str, ...] = ()) -> list[Grid]:
    """A file's cells. Of a workbook: the sheet asked for, else the `preferred` ones if it has them, else all."""
    already_read = _already_read.get()
    if already_read is None:
        return _read_grids(file, sheet, decimal, preferred)
    key = (file.path, file.name, sheet, decimal, preferred)
    if key not in already_read:
        already_read[key] = _read_grids(file, sheet, decimal, preferred)
    return list(already_read[key])


def _read_grids(file: File, sheet: str | None, decimal: str | None, preferred: tuple[str, ...]) -> list[Grid]:
    with _opening(file.name):
        content = file.content()
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_FILE_BYTES + 1)
            _check_size(f"{file.name}, unpacked,", len(content), MAX_FILE_BYTES)
        if content.startswith((_ZIP, _OLE)):
            sheets = _sheets(file.name, content)
            grids = []
            cells = 0
            for name in _sheet_names(file.name, list(sheets), sheet, preferred):
                source = f"{file.name}, sheet {name}"
                rows = rows_within_limit(source, sheets[name]())
                cells += len(rows) + sum(map(len, rows))
                check_cells(file.name, cells)
                grids.append(Grid(rows, source, sheet=name, decimal=decimal))
            return grids
    if sheet is not None:
        raise MortxlError(f"{file.name} is not a workbook, so it has no sheets. Leave out {argument('sheet')}.")
    return [_text_grid(file.name, decode(file.name, content), decimal)]


def _text_grid(source: str, text: str, decimal: str | None) -> Grid:
    start = text[:4000].lstrip()
    if not text.strip():
        raise MortxlError(f"{source} is empty.")
    if start.startswith("<") and "<XTbML" not in start and _WEB_PAGE.search(start):
        raise MortxlError(
            f"{source}: This is a web page, not a mortality file. If the site asks you to log in, do so and "
            "download the file again. If the page shows the table, open it in Excel and save it as xlsx."
        )
    if re.match("<[?!A-Za-z]", start):
        return xtbml_grid(source, text.lstrip())
    if re.match(r'\[?\s*\{\s*"', start):
        raise MortxlError(f"{source} is JSON, which mortxl does not read. Download the table as CSV or xlsx.")
    return split_text(source, text, decimal)


def _sheets(source: str, content: bytes) -> Sheets:
    if content.startswith(_OLE):
        return xls_sheets(source, content)
    with ZipFile(io.BytesIO(content)) as archive:
        _check_size(f"{source}, unpacked,", sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES)
        names = set(archive.namelist())
    for part, reader in _WORKBOOK_PARTS.items():
        if part in names:
            return reader(source, content)
    raise MortxlError(f"{source} is not an xlsx, xlsm, xls or ods workbook. Save the table as one, or as CSV.")


def _sheet_names(source: str, names: list[str], sheet: str | None, preferred: tuple[str, ...]) -> list[str]:
    if sheet is None:
        found = [name for name in names if squashed(name).removesuffix("s") in preferred]
        return found if preferred and len(found) == len(preferred) else names
    found = [name for name in names if name == sheet] or [name for name in names if squashed(name) == squashed(sheet)]
    if len(found) != 1:
        raise MortxlError(f"{source} has no sheet {sheet!r}. Its sheets are {listed(names)}.")
    return found


def _read_bytes(path: Path) -> bytes:
    _check_size(path.name, path.stat().st_size, MAX_FILE_BYTES)
    with path.open("rb") as stream:
        # A pipe reports no size, so the limit is also held while reading.
        content = stream.read(path.stat().st_size or MAX_FILE_BYTES + 1)
    _check_size(path.name, len(content), MAX_FILE_BYTES)
    return content


def _read_member(path: Path, name: str) -> bytes:
    with ZipFile(path) as archive:
        _check_size(f"{name}, unpacked,", archive.getinfo(name).file_size, MAX_FILE_BYTES)
        return archive.read(name)


def _check_size(source: str, size: int, limit: int) -> None:
    if size > limit:
        raise MortxlError(
            f"{source} is larger than {limit // 10**6} MB, which is the limit. Save the part that you need."
        )


@contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        yield
    except MortxlError:
        raise
    except PermissionError as error:
        raise MortxlError(
            f"Cannot read {source}: another program has locked it, or you may not read it. Close it and try again."
        ) from error
    except Exception as error:  # The parsers of zip, XML and xls each fail in many ways on a damaged file.
        reason = error.strerror if isinstance(error, OSError) and error.strerror else "it is damaged or incomplete"
        raise MortxlError(f"Cannot read {source}: {reason}. Download it or save it again.") from error


def pick_files(path: Path, sex: str | None, population: Sequence[str]) -> tuple[list[File], str]:
    """The file to read, or the deaths and then the exposures; and the code that chose them, if one did."""
    others: list[File] | None = None
    for files in files_in(path):
        if named := [(file, match) for file in files if (match := _NAME.fullmatch(PurePosixPath(file.name).name))]:
            return _pick(path, named, sex, population)
        others = others or files
    if others is None:
        return [File.at(path)], ""
    if len(others) == 1:
        return others, ""
    holds = f"It holds {listed(file.name for file in others)}" if others else "It is empty"
    raise MortxlError(f"{path} has no Deaths_1x1.txt and Exposures_1x1.txt. {holds}: name the file to read.")


def exposures_beside(deaths: File) -> File | None:
    """The exposures that the database publishes with a file of deaths, or else its population, from the same folder."""
    match = _NAME.fullmatch(deaths.path.name)
    if not match or match["kind"].lower() != "deaths" or not match["ages"]:
        return None
    start, end = match.span("kind")
    names = [f"{match.string[:start]}Exposures{match.string[end:]}"]
    if match["years"] == "1":
        names.append(f"{match.string[:start]}Population{match['ages'].removeprefix('1')}{deaths.path.suffix}")
    return next((File.at(path) for path in map(deaths.path.with_name, names) if path.is_file()), None)


def _pick(
    path: Path, named: list[tuple[File, re.Match[str]]], sex: str | None, population: Sequence[str]
) -> tuple[list[File], str]:
    by_code: dict[str, dict[tuple[int, int], dict[str, File]]] = {}
    for file, match in named:
        folders = [part for part in PurePosixPath(file.name).parent.parts if not _NOT_A_POPULATION.fullmatch(part)]
        code = match["code"] or (folders[-1] if folders else "")
        kinds = by_code.setdefault(code, {}).setdefault((int(match["years"] or 1), int(match["ages"] or 1)), {})
        if (twin := kinds.setdefault(match["kind"].lower().removesuffix("s"), file)) is not file:
            raise MortxlError(f"{path} holds both {twin.name} and {file.name}. Name the file to read.")
    codes = [code for code in by_code if fold(code) in map(fold, population)] or list(by_code)
    if len(codes) > 1:
        raise needs_argument(
            "population", f"{path} holds several populations: {listed(codes)}. Choose with {argument('population')}."
        )
    # The finest ages and years first, and among those counts before rates.
    shapes = [kinds for _, kinds in sorted(by_code[codes[0]].items())]
    life_table = {"female": "fltper", "male": "mltper", "total": "bltper"}.get(sex or "", "")
    for wanted in (("death", "exposure"), ("mx", "exposure"), ("mx",), (life_table,), ("death",), ("exposure",)):
        for kinds in shapes:
            if all(kind in kinds for kind in wanted):
                return [kinds[kind] for kind in wanted], codes[0]
    raise needs_argument(
        "sex",
        f"{path} holds the life tables {listed(file.name for file in shapes[0].values())}. "
        f"Choose one with {argument('sex')}: 'female', 'male' or 'total'.",
    )
