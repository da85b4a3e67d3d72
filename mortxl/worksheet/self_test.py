"""A workbook that calls every function in a user's own spreadsheet, and compares each result with Python's.

The file holds no call: each program stores one in a form of its own. The Self-test button enters them.
"""

from functools import cache

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes
from mortxl.experience_study.sample import sample_records
from mortxl.models.fitting import fit
from mortxl.readers import sample
from mortxl.reports import views
from mortxl.reports.blocks import TEXT, Block, Cell, Formula
from mortxl.reports.book import Book
from mortxl.reports.style import FAILED, PASSED
from mortxl.worksheet.functions.listing import FUNCTIONS, WHY
from mortxl.worksheet.functions.registry import Function, Named, Result
from mortxl.worksheet.templates.inputs import Sheets, Write

SELF_TEST_SHEET = "Self-test"
_NOT_YET = "not run"
_OVERALL_ROW = 6
_FIRST_ROW = 9
_HEADINGS = ["Formula", "Here", "In Python", "Result"]


@cache
def example_ranges() -> dict[str, Block]:
    """The named ranges that the functions' examples use."""
    data = sample.sample(sex="male").select(ages=(65, 98), years=(1993, 2012))
    with collect_notes():
        forecast = fit(data, "CBD").forecast(horizon=60, max_age=120)
    return {
        "Deaths": views.rates(data, "deaths"),
        "Exposures": views.rates(data, "exposures"),
        "Table_q": views.rates(forecast),
        "Records": Block.from_frame(sample_records(200)),
        "Lives": Block.of(["id", "age", "amount", "frequency"], [["A1", 65, 12_000, 12], ["A2", 72.5, 8000, 4]]),
    }


def example_values(function: Function) -> list[object]:
    """The example's arguments, with cells in place of names."""
    return [example_ranges()[each].cells if isinstance(each, Named) else each for each in function.example]


def example_result(function: Function) -> Result:
    """Return the result of a function's example, as calculated in Python."""
    with collect_notes():
        return function(*example_values(function))


def self_test_workbook() -> bytes:
    """Build the self-test as an .xlsx file, which needs the add-in but has no macros of its own."""
    book = Book("mortxl self-test")
    _results_sheet(book)
    for name, block in example_ranges().items():
        credit = sample.CREDIT
        if name in ("Lives", "Records"):
            credit = "Made-up lives."
        book.sheet(name, name, credit, (12,)).table(block, name=name)
    return book.content()


def self_test_writes(sheets: Sheets, live: bool) -> list[Write]:
    """Return the formulas to enter in the self-test workbook that has these sheets."""
    if not live:
        raise MortxlError("The self-test is of MORT_ formulas, which Excel for Mac cannot run.")
    if any(name not in sheets for name in (SELF_TEST_SHEET, *example_ranges())):
        raise MortxlError("This self-test is from another version of mortxl. Close it, and press Self-test again.")
    rows = _rows()
    verdicts = f"D{_FIRST_ROW}:D{_FIRST_ROW + len(rows) - 1}"
    overall = Formula(f'IF(COUNTIF({verdicts},"{PASSED}")={len(rows)},"{PASSED}","{FAILED}")', _NOT_YET)
    return [
        Write(SELF_TEST_SHEET, _FIRST_ROW, 1, rows, clear=True),
        Write(SELF_TEST_SHEET, _OVERALL_ROW, 2, [[overall]]),
    ]


def _results_sheet(book: Book) -> None:
    remark = "Each row calls a function through the add-in, and compares one cell of its result with Python's."
    sheet = book.sheet(SELF_TEST_SHEET, "mortxl self-test", remark, (86, 22, 22, 14))
    sheet.text("To run it, press Self-test on Excel's mortxl tab, or in Calc's mortxl menu.", "mx remark")
    sheet.row = _OVERALL_ROW - 1
    sheet.table(Block.of(["Overall", "Result"], [["Every row below. If it fails, run: mortxl doctor", _NOT_YET]]))
    sheet.row = _FIRST_ROW - 1
    waiting = [[formula, _NOT_YET, expected, _NOT_YET] for formula, _, expected, _ in _rows()]
    sheet.table(Block.of(_HEADINGS, waiting, [TEXT]))
    sheet.flags(f"B{_OVERALL_ROW}:D{sheet.row}")


def _rows() -> list[list[Cell]]:
    called = [function for function in FUNCTIONS.values() if function.name != WHY]
    rows = [_comparison(function, row) for row, function in enumerate(called, _FIRST_ROW)]
    return rows + _refusal(_FIRST_ROW + len(rows))


def _comparison(function: Function, row: int) -> list[Cell]:
    """The row that sets one cell of a function's example beside Python's."""
    formula = function.example_formula
    expected = example_result(function)
    if isinstance(expected, list):
        down, across = _middle_figure(expected)
        formula = f"INDEX({formula}, {down + 1}, {across + 1})"
        expected = expected[down][across]
    # Calc compares text from an extension rightly only once it has been joined to something.
    same = f'B{row}&""=C{row}' if isinstance(expected, str) else f"ABS(B{row}-C{row})<=0.0000001*ABS(C{row})"
    return [function.example_formula, Formula(formula, _NOT_YET), expected, _verdict(same)]


def _middle_figure(rows: list[list[Cell]]) -> tuple[int, int]:
    """Return the row and column, from 0, of the middle non-zero figure, or of the first cell under the headings."""
    places = [(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if _is_telling(cell)]
    if not places:
        return 1, 0
    return places[len(places) // 2]


def _is_telling(cell: Cell) -> bool:
    """Whether a cell is a non-zero number. Zero proves nothing, because an empty result would also match it."""
    return isinstance(cell, float) and cell != 0


def _refusal(row: int) -> list[list[Cell]]:
    """Return two rows, which test that a mistake gives an error and that MORT_WHY gives its reason."""
    mistake = "MORT_ANNUITY(Table_q, 70, 2)"
    reason = Formula(f"LEFT({WHY}(B{row}), 13)", _NOT_YET)
    return [
        [f"{mistake}, with 2 typed for 2%", Formula(mistake, _NOT_YET), "an error", _verdict(f"ISERROR(B{row})")],
        [f"{WHY}(B{row})", reason, "interest is 2", _verdict(f"B{row + 1}=C{row + 1}")],
    ]


def _verdict(condition: str) -> Formula:
    return Formula(f'IF(IFERROR({condition},FALSE),"{PASSED}","{FAILED}")', _NOT_YET)
