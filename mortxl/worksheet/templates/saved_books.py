"""Pressing a saved workbook's buttons without Excel."""

from collections.abc import Sequence
from pathlib import Path

from mortxl.base.errors import MortxlError
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.readers.files import read_grids
from mortxl.readers.formats.grid import SheetRows
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.inputs import Inputs, Sheets
from mortxl.worksheet.templates.patching import patched


def sheets_of(path: PathLike) -> Sheets:
    """A saved workbook's cells, counted from A1."""
    return {grid.sheet: SheetRows(map(list, grid.rows), grid.day_zero) for grid in read_grids(path)}


def run_workbook(path: PathLike, output: PathLike, button: str | None = None, files: Sequence[str] = ()) -> str:
    """Press a button, by default the template's main one, and write the result to `output`; gives its message."""
    source = Path(path)
    ending = source.suffix.lower()
    if ending not in (".xlsm", ".xlsx"):
        raise MortxlError(f"{source} is not an .xlsm or .xlsx workbook. An .ods template runs in LibreOffice.")
    importing = button == "import"
    if (importing and not files) or (files and not importing):
        raise MortxlError("A file to import goes with the import button, and only with it.")
    sheets = sheets_of(source)
    if button == "report":
        check_output(output, [source], (".xlsx",))
        return press(button, sheets, [str(output)]).message
    check_output(output, [source, *files], (ending,))
    # Whoever has to run it this way has no add-in to work out MORT_ formulas.
    outcome = press(button or Inputs(sheets).template.main, sheets, files, live=False)
    write_file(output, patched(source.read_bytes(), outcome.writes, display=outcome.display), [source])
    return outcome.message
