"""Text files to grids: the encoding, the separator, and the habits of R and Eurostat."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import Grid, check_cells, is_figure, is_missing
from mortxl.readers.languages import EAST_ASIAN
from mortxl.readers.layout.labels import age_of
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.words import kind_of, meaning_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = " "
_AROUND = '"$\u00a3\u20ac'
"""The quotation marks and currency signs that may surround a figure."""
_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_LATIN_PAGES = ("cp1252", "cp1250")
_EAST_ASIAN_PAGES = ("cp950", "gb18030", "cp932", "cp949")
_SAMPLED_LINES = 120
_LINES_ABOVE_HEADINGS = 50
_FEWEST_HEADINGS = {"\t": 2, ";": 2, "|": 2, ",": 3}
"""The fewest fields in a line of headings, by separator. Commas need three, since a title often has one comma."""
_SAMPLED_CHARACTERS = 2000
_SAMPLED_BYTES = 5000

Line = tuple[int, list[str]]
Row = tuple[str, ...]
"""A row is a tuple, because Python's garbage collector would scan lists repeatedly while a long file is read."""


def decode(source: str, content: bytes) -> str:
    """The text of a file in any usual encoding."""
    head = content[:2000]
    encoding = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if head.startswith(codecs.BOM_UTF8):
            encoding = "utf-8-sig"
        text = content.decode(encoding or _code_page(content), errors="replace")
    text = text.rstrip("\0\x1a")
    if found := [at for mark in ("%PDF-", *map(chr, range(9))) if (at := text.find(mark)) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise MortxlError(
            f"{source} is not a text file or a workbook: line {line} holds binary data. Save the table as CSV or xlsx."
        )
    return text


def _code_page(content: bytes) -> str:
    """Guess a file's code page. Automatic detection is poor on a few accents, so it is used only for other scripts."""
    if not re.search(rb"[\x80-\xff]{4}", content):
        return max(_LATIN_PAGES, key=lambda page: _known_words(content[:_SAMPLED_BYTES], page))
    known_words = {page: _known_words(content[:_SAMPLED_BYTES], page) for page in _EAST_ASIAN_PAGES}
    if any(known_words.values()):
        return max(known_words, key=known_words.__getitem__)
    from charset_normalizer import from_bytes

    best = from_bytes(content[:100_000]).best()
    return best.encoding if best else "cp1252"


def _known_words(content: bytes, code_page: str) -> int:
    """How many words that are not plain ASCII make sense in this code page."""
    pattern = r"[^\W\d]+" if code_page in _LATIN_PAGES else f"[{EAST_ASIAN}]{{2,}}"
    words = set(re.findall(pattern, content.decode(code_page, errors="replace")))
    return sum(bool(kind_of(word) or meaning_of(word).names_column) for word in words if not word.isascii())


def split_text(source: str, text: str, decimal: str | None) -> Grid:
    """The fields of a text that is separated by tabs, semicolons, bars, commas or spaces."""
    lines = io.StringIO(text, newline=None)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else _separator(lines)
    line_count = max(text.count("\n"), text.count("\r"))
    lines.seek(0)
    if separator == _SPACES:
        check_cells(source, line_count)
        numbered = _by_spaces(source, lines)
    else:
        check_cells(source, line_count + text.count(separator))
        numbered = _delimited(source, lines, separator)
    if declared:
        next(numbered)
    line_numbers, rows = _collected(numbered)
    if separator != _SPACES and '="' in text:
        rows = [tuple(map(_unprotected, row)) for row in rows]
    _name_row_names(rows)
    _unpack_eurostat(rows)
    usual = "." if separator == "," else None
    return Grid(rows, source, lines=line_numbers, decimal=decimal, usual_decimal=usual)


def _collected(numbered: Iterable[Line]) -> tuple[list[int], list[Row]]:
    """The lines' numbers, and their rows. Equal fields are kept once, which saves much memory in a long list."""
    line_numbers = []
    rows = []
    seen: dict[str, str] = {}
    for number, fields in numbered:
        line_numbers.append(number)
        rows.append(tuple(map(seen.setdefault, fields, fields)))
    return line_numbers, rows


def _separator(text: io.StringIO) -> str:
    """The separator of the headings, or the one that sets most figures apart. Commas and spaces also occur in cells."""
    first_lines = [line[:_SAMPLED_CHARACTERS] for line in islice(text, _SAMPLED_LINES)]
    text.seek(0)
    numeric = (line[:_SAMPLED_CHARACTERS] for line in text if line[:1] != "#" and re.search("[0-9]", line))
    sample = [re.sub('"[^"]*"', _unquoted, line) for line in islice(numeric, _SAMPLED_LINES)]
    lines: Counter[str] = Counter()
    figures: Counter[str] = Counter()
    for separator in ("\t", ";", "|", ",", _SPACES):
        for line in sample:
            fields = line.split() if separator == _SPACES else line.split(separator)
            marks = [_is_one_figure(each) for each in fields[:20] if each.strip()]
            if len(marks) > 1 and (marks[-1] or sum(marks) > 1 or (separator != _SPACES and any(marks))):
                lines[separator] += 1
                figures[separator] += sum(marks)
    for separator in "\t;|":
        if lines[separator] and 2 * lines[separator] >= max(lines.values()):
            return separator
    headings = {separator: _count_of_headings(first_lines, separator) for separator in _FEWEST_HEADINGS}
    if any(headings.values()):
        return max(headings, key=headings.__getitem__)
    if not lines:
        return max(",\t;|", key="".join(sample).count)
    return _SPACES if figures[_SPACES] > figures[","] and lines[_SPACES] >= lines[","] / 2 else ","


def _is_one_figure(field: str) -> bool:
    """Whether a field is a single figure. A space inside one must come before three digits, so '65 0' is not."""
    return is_figure(field.strip(_AROUND)) and not re.search(r",$|[0-9] +[0-9]{1,2}(?![0-9])", field)


def _count_of_headings(lines: list[str], separator: str) -> int:
    """The fields in the first line of words that splits as the next line and most later ones do; 0 if none does."""
    try:
        rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if any(row)]
    except csv.Error:
        return 0
    for position, row in enumerate(rows[:_LINES_ABOVE_HEADINGS]):
        if sum(bool(field.strip()) for field in row) < _FEWEST_HEADINGS[separator] or any(map(is_figure, row)):
            continue
        fits = [_fits_under(row, below, separator) for below in rows[position + 1 :]]
        if fits and fits[0] and 2 * sum(fits) >= len(fits):
            return len(row)
    return 0


def _fits_under(headings: list[str], row: list[str], separator: str) -> bool:
    """Whether a row fits under the headings. It may have one more field, for R's row name or after a last separator. A
    row of figures separated by spaces, such as '65 0,012 0,013', never fits.
    """
    return len(row) - len(headings) in (0, 1) and not all(map(is_figure, separator.join(row).split()))


def _unquoted(match: re.Match[str]) -> str:
    return "0" if is_figure(match[0][1:-1]) else "text"


def _delimited(source: str, lines: Iterable[str], separator: str) -> Iterator[Line]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and _swallows_rows(row, separator):
                raise csv.Error
            yield start, row
            start = reader.line_num + 1
    except csv.Error:
        raise MortxlError(
            f"{source}, line {start} has a quotation mark that is never closed, or a field that is far too long. "
            "Correct that line."
        ) from None


def _unprotected(field: str) -> str:
    """Unwrap a field such as ="1-4", which exports write to stop Excel from turning it into a date."""
    return field[2:-1] if field[:2] == '="' and field[-1] == '"' else field


def _swallows_rows(row: list[str], separator: str) -> bool:
    hidden = (line for field in row for line in field.split("\n")[1:])
    return any(sum(map(is_figure, line.split(separator))) > 1 for line in hidden)


def _by_spaces(source: str, lines: Iterable[str]) -> Iterator[Line]:
    """Split lines of data, and the heading line above them, at spaces. Titles and notes are kept whole."""
    held: list[tuple[int, str, list[str]]] = []
    cells = 0
    width = 0
    for number, line in enumerate(lines, 1):
        fields = [quoted or bare for quoted, bare in _FIELD.findall(line)] if '"' in line else line.split()
        cells += len(fields)
        check_cells(source, cells)
        if not _is_data(fields, width):
            held.append((number, line.strip(), fields))
            continue
        if held:
            heading = max((at for at, _, own in held if own), default=0)
            for at, whole, own in held:
                heads = at == heading and len(own) >= len(fields) - 1 and not (width and len(own) != width)
                yield at, own if heads or (own and kind_of(own[0]) and len(own) == len(fields)) else [whole]
            held = []
        width = len(fields)
        yield number, fields
    yield from ((at, [whole]) for at, whole, _ in held)


def _is_data(fields: list[str], width: int) -> bool:
    if not fields:
        return False
    if len(fields) == width and (fields[0].isdecimal() or any(map(is_figure, fields))):
        return True
    figures = sum(bool(is_figure(field) or age_of(field) or is_missing(field)) for field in fields)
    return 2 * figures > len(fields) and (len(fields) > 1 or bool(width))


def _name_row_names(rows: list[Row]) -> None:
    """Add a blank heading over R's row names, since R writes none and leaves the heading line one field short."""
    wide = (row for row in rows if len(row) > 1 and any(row))
    heading = next(wide, ())
    first = next(wide, ())
    if len(first) != len(heading) + 1:
        return
    body = [first, *wide]
    if not any(row[-1].strip() for row in body):
        return
    if heading[0].strip() and all(len(row) == len(heading) + 1 for row in body):
        counted = all(row[0].isdecimal() for row in body) and len({row[0] for row in body}) == len(body)
        if period_of(heading[0]) or age_of(heading[0]) or (counted and _fits_shifted(heading, body)):
            rows[rows.index(heading)] = ("", *heading)


def _fits_shifted(heading: Row, body: list[Row]) -> bool:
    ages = [column for column, text in enumerate(heading) if kind_of(text) == "age"]
    return not any(map(period_of, heading)) and all(age_of(row[column + 1]) for column in ages for row in body)


def _unpack_eurostat(rows: list[Row]) -> None:
    r"""Eurostat packs the labels into the first field, under 'unit,sex,age,geo\TIME_PERIOD'."""
    if rows and rows[0] and re.fullmatch(r"\w+(,\w+)+\\\w+\s*", rows[0][0][:200]):
        rows[0] = (rows[0][0].partition("\\")[0], *rows[0][1:])
        for position, row in enumerate(rows):
            if row:
                rows[position] = (*row[0].split(","), *row[1:])
