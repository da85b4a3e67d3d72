"""Blocks as CSV, as a plain workbook, or as text for a console."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.reports.blocks import FORMULA_STARTS, TEXT, Block, Cell
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import list_notes

ENDINGS = (".csv", ".xlsx")


def write_blocks(
    blocks: Mapping[str, Block], path: PathLike, inputs: Iterable[PathLike], notes: Sequence[str] = ()
) -> Path:
    """Write a workbook with a sheet for each block, or a CSV file of the first block."""
    first_name = next(iter(blocks))
    if check_output(path, endings=ENDINGS).suffix.lower() == ".csv":
        # Without the byte-order mark, Excel reads it in the local code page.
        return write_file(path, as_csv(blocks[first_name]).encode("utf-8-sig"), inputs)
    book = Book(first_name)
    for name, block in blocks.items():
        widths = [_width(column, number_format) for column, number_format in _columns(block)]
        sheet = book.sheet(name, name, widths=widths)
        sheet.freeze(sheet.table(block))
    if notes:
        list_notes(book.sheet("Notes", "Notes"), "What was assumed, repaired or chosen", notes)
    return write_file(path, book.content(), inputs)


def as_csv(block: Block) -> str:
    """Return a block as CSV at full precision. Text that would run as a formula is prefixed with an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in block.cells:
        writer.writerow(_never_a_formula(cell) for cell in row)
    return buffer.getvalue()


def as_text(block: Block) -> str:
    """Return a block as text in aligned columns, rounded as on a sheet, and without its empty columns."""
    columns = []
    for (heading, *cells), number_format in _columns(block):
        if all(cell is None for cell in cells):
            continue
        texts = [as_shown(heading, TEXT), *(as_shown(cell, number_format) for cell in cells)]
        width = max(map(len, texts))
        align = str.ljust if any(isinstance(cell, str) for cell in cells) else str.rjust
        columns.append([align(text, width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _never_a_formula(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _columns(block: Block) -> list[tuple[Sequence[Cell], str]]:
    """Each column's cells, from its heading down, and its number format."""
    columns = zip(*block.cells, strict=True)
    return list(zip(columns, block.formats, strict=True))


def _width(column: Sequence[Cell], number_format: str) -> int:
    longest = max(len(as_shown(cell, number_format)) for cell in column)
    return min(longest + 4, 70)


def as_shown(cell: Cell, number_format: str) -> str:
    """Format a cell as a sheet would show it, for number formats such as 0.00, #,##0 and 0.0%."""
    if cell is None:
        return ""
    if not isinstance(cell, float):
        return str(cell)
    parts = re.fullmatch(r"\+?(?P<thousands>#,##)?0(?:\.(?P<decimals>0+))?(?P<percent>%)?(;.*)?", number_format)
    if parts is None:
        return f"{cell:.8g}"
    separator = "," if parts["thousands"] else ""
    decimals = len(parts["decimals"] or "")
    kind = "%" if parts["percent"] else "f"
    sign = "+" if number_format.startswith("+") and cell else ""
    return format(cell, f"{sign}{separator}.{decimals}{kind}")
