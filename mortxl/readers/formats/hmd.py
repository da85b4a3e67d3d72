"""Which files to read in a folder or archive, going by the Human Mortality Database's names."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.formats.sources import File, files_in
from mortxl.readers.layout.languages import fold

_NAME = re.compile(
    r"(?:(?P<code>.+)[._ -])?(?P<kind>deaths|exposures?|mx|[fmb]ltper)(?:_(?P<ages>[0-9]+)x(?P<years>[0-9]+))?"
    r"\.(?:txt|csv|tsv|xlsx?|ods)",
    re.IGNORECASE,
)
# Folders in the downloads that sort files by kind, not by population.
_NOT_A_POPULATION = re.compile(
    r"stats|(?:deaths|exposures|death_rates|lt_\w+|mx|[fmb]ltper)(?:_\d+x\d+)?", re.IGNORECASE
)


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
    """The exposures that the database publishes with a file of deaths, if they are in the same folder."""
    match = _NAME.fullmatch(deaths.path.name)
    if not match or match["kind"].lower() != "deaths" or not match["ages"]:
        return None
    start, end = match.span("kind")
    path = deaths.path.with_name(f"{match.string[:start]}Exposures{match.string[end:]}")
    return File.at(path) if path.is_file() else None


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
