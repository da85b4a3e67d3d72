"""A job's results, and how they are laid out on the output sheets with the record of what made them."""

from collections.abc import Collection, Mapping, Sequence
from textwrap import wrap
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from mortxl.analysis.checks import Check, findings_of, with_warnings
from mortxl.base.errors import with_remedies
from mortxl.base.notes import in_order, serious
from mortxl.base.version import __version__
from mortxl.reports import views
from mortxl.reports.blocks import Block, Cell, plain, shown_value
from mortxl.reports.front_sheets import ON_CHECKS
from mortxl.reports.style import AS_RELEASED, flag
from mortxl.reports.summary import (
    ALL_PASSED,
    CHART_DATA,
    HEADINGS_ROW,
    ROW_HEIGHT,
    VERDICT_ROW,
    Chart,
    Summary,
    height_for,
    row_heights,
    slots_of,
    verdict_on,
)
from mortxl.tables.table import Table, title_of
from mortxl.worksheet.cells import cell_of
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.contents import (
    BUTTONS,
    CAPTION_ROW,
    FORECAST_NAME,
    FORMAT_1_SUMMARY_LINES,
    PASTE_ROW,
    STAMP_ROW,
    SUMMARY_LINES,
    TABLE_ROW,
    Template,
    data_sheets,
)
from mortxl.worksheet.templates.display import ColumnSpan, Display, chart_corners
from mortxl.worksheet.templates.inputs import Inputs, Write

_MOST_ROWS_SIZED = 500
"""The most rows of a table whose heights are set. The spreadsheet sizes any further rows itself."""
_BOLD_LETTERS = 0.9
"""The letters in bold that fit where one plain letter does."""
# The cells of formats 1 to 3 do not wrap, so long text goes on as further rows, of this many letters.
_DETAIL_WIDTH = 105
_SUMMARY_WIDTH = 165
_FEWEST_WARNING_LINES = 2


class OutputTable(NamedTuple):
    """The table for one output sheet, and the settings on which it depends."""

    name: str
    block: Block
    used: Collection[str]
    caption: Cell = None
    """A description of the table's figures, such as a price's contract and year."""


class Results(NamedTuple):
    """All that a button has worked out."""

    basis: str
    """The data and model, in words."""
    sheets: list[OutputTable]
    summary: Sequence[str]
    """Lines for the Summary sheet; none if this button leaves it alone."""
    checks: list[Check]
    notes: Sequence[str]
    used: Collection[str]
    """The settings on which the summary and the checks depend."""
    answer: Summary | None = None
    """The content of the Summary sheet, used instead of `summary` if the template has a layout for it."""


def describe_basis(data: Table, model: str, drawn_on: str) -> str:
    """Describe the data and the model, for the line at the top of each output sheet."""
    extent = f"ages {data.axis.extent}, {data.years[0]}-{data.years[-1]}"
    return f"{title_of(data)}, {extent} (SHA-256 {data.fingerprint[:8]}), on {model} {drawn_on}".rstrip()


def fill_outputs(
    inputs: Inputs, button: str, results: Results, notes: Sequence[str]
) -> tuple[str, list[Write], Display]:
    """A message, the cells of each output sheet and of the Record sheet, and how they are to be shown."""
    notes = in_order([*notes, *results.notes])
    checks = with_warnings(results.checks, notes)
    passed = all(check.passed for check in checks)
    verdict = ALL_PASSED if passed else "Some checks need your review. See the Checks sheet."
    template = inputs.template
    is_released = inputs.version < 4
    tables = list(results.sheets)
    if is_released:
        lines, left_out = _released_summary(inputs, [*results.summary, verdict], serious(notes))
        notes = in_order([*notes, *left_out])
        if results.summary:
            tables.append(OutputTable("Summary", Block.of(["In short"], [[line] for line in lines]), results.used))
    listed = _released_checks(checks, passed, notes) if is_released else _checks(checks, passed, notes)
    tables.append(OutputTable("Checks", listed, results.used))

    present = record.now(inputs)
    stamp = plain(f"{BUTTONS[button]}, mortxl {__version__}: {results.basis}")
    writes = [_record_column(record.NOW_COLUMN, present)]

    def stamped(sheet: str, used: Collection[str]) -> list[Write]:
        return [
            _record_column(record.column_of(template, sheet), record.then(template, present, used)),
            Write(sheet, STAMP_ROW, 1, [[stamp]]),
            Write(sheet, STAMP_ROW + 1, 1, [[record.freshness(template, sheet, record.CURRENT)]]),
        ]

    for table in tables:
        writes += stamped(table.name, table.used)
        writes.append(Write(table.name, TABLE_ROW, 1, table.block.cells, clear=True))
        if table.caption is not None and inputs.version >= 3:
            writes.append(Write(table.name, CAPTION_ROW, 1, [[plain(table.caption)]]))
    display = Display(names=named_areas(inputs, writes))
    if not is_released:
        for table in tables:
            display.sheets_shown[table.name] = bool(table.block.rows)
            display.row_heights[table.name] = _row_heights(template, table, stamp)
    if template.summary is not None and results.answer is not None:
        writes += stamped("Summary", results.used)
        writes += _summary_writes(results.answer, findings_of(checks), display)
        writes += _chart_writes(template, results.answer.charts, display)
        display.row_heights["Summary"][STAMP_ROW] = height_for(stamp, sum(template.top_widths("Summary")))
    shown = [table.name for table in tables if display.sheets_shown.get(table.name, True)]
    display.front = "Summary" if results.summary or results.answer else shown[0]
    return f"{BUTTONS[button]} finished. {verdict}", writes, display


def named_areas(inputs: Inputs, writes: Sequence[Write]) -> dict[str, tuple[str, str]]:
    """The cells that the names of the data and the forecast cover, once the writes are made.

    Up to format 3 those names are formulas, which find their own cells.
    """
    if inputs.version < 4:
        return {}
    names = {"Forecast": FORECAST_NAME}
    tables: dict[str, tuple[int, Sequence[Sequence[object]]]] = {}
    for sheet in data_sheets(None):
        if sheet in inputs.template.inputs:
            names[sheet] = sheet
            tables[sheet] = (PASTE_ROW, inputs.sheets[sheet][PASTE_ROW - 1 :])
    tables |= {write.sheet: (write.row, write.cells) for write in writes if write.clear and write.sheet in names}
    return {names[sheet]: (sheet, _area_of(*table)) for sheet, table in tables.items()}


def _area_of(top: int, rows: Sequence[Sequence[object]]) -> str:
    filled = [
        (row, column)
        for row, cells in enumerate(rows, top)
        for column, cell in enumerate(cells, 1)
        if cell_of(cell) is not None
    ]
    last_row = max((row for row, _ in filled), default=top)
    last_column = max((column for _, column in filled), default=1)
    return f"$A${top}:${get_column_letter(last_column)}${last_row}"


def _row_heights(template: Template, table: OutputTable, stamp: Cell) -> dict[int, float]:
    """Return row heights that fit the stamp, the caption, the headings, and the sentences in the table."""
    look = template.looks[table.name]
    across = sum(template.top_widths(table.name))
    heights = {STAMP_ROW: height_for(stamp, across), CAPTION_ROW: height_for(table.caption, across * _BOLD_LETTERS)}
    headings = enumerate(table.block.headings)
    of_headings = [height_for(heading, look.width_of(at) * _BOLD_LETTERS) for at, heading in headings]
    heights[TABLE_ROW] = max(of_headings, default=ROW_HEIGHT) + 3
    wrapped = [at for at in look.wrapped if at < len(table.block.headings)]
    if wrapped and table.name != "Parameters":  # the rows of that sheet are sized for its charts
        for row, cells in enumerate(table.block.rows[:_MOST_ROWS_SIZED], TABLE_ROW + 1):
            heights[row] = max(height_for(shown_value(cells[at]), look.width_of(at)) for at in wrapped)
    return heights


def _summary_writes(summary: Summary, findings: Sequence[str], display: Display) -> list[Write]:
    """Return the writes for the Summary sheet: one for the table, and one for each merged cell at its corner."""
    slots = list(slots_of(summary.layout, summary, findings))
    display.row_heights["Summary"] = row_heights(slots)
    rows_of_table = range(HEADINGS_ROW, HEADINGS_ROW + 1 + summary.layout.most_rows)
    table = [[slot.value for slot in slots if slot.row == row] for row in rows_of_table]
    return [
        Write("Summary", 1, 1, [[plain(summary.title)]]),
        Write("Summary", VERDICT_ROW, 1, [[verdict_on(findings)]]),
        Write("Summary", HEADINGS_ROW, 1, table),
        *(Write("Summary", at.row, at.first_column, [[at.value]]) for at in slots if at.row not in rows_of_table),
    ]


def _chart_writes(template: Template, blocks: Mapping[Chart, Block], display: Display) -> list[Write]:
    """Write each chart's figures at the start of its area, and empty and hide the rest of that area."""
    writes = []
    heights = display.row_heights.setdefault(CHART_DATA, {})
    for chart, (top, left) in chart_corners(template.charts).items():
        cells = chart.cut(blocks[chart]).cells if chart in blocks else [[None]]
        width = 1 + chart.most_columns
        rows: list[list[Cell]] = [*cells, *[[]] * (1 + chart.most_rows - len(cells))]
        writes.append(Write(CHART_DATA, top, left, [[*row, *[None] * (width - len(row))] for row in rows]))
        heights |= {top + down: ROW_HEIGHT if row else 0 for down, row in enumerate(rows)}
        first_unused = left + len(cells[0])
        display.columns.append(ColumnSpan(CHART_DATA, left, first_unused - 1, is_hidden=False))
        if first_unused < left + width:
            display.columns.append(ColumnSpan(CHART_DATA, first_unused, left + width - 1, is_hidden=True))
    for sheet, chart in template.side_charts:
        display.sheets_shown[sheet] = chart in blocks and display.sheets_shown.get(sheet, True)
    return writes


def _record_column(column: int, cells: Sequence[Cell]) -> Write:
    return Write("Record", TABLE_ROW + 1, column, [[plain(cell)] for cell in cells])


def _checks(found: Sequence[Check], passed: bool, notes: Sequence[str]) -> Block:
    """A row for each finding, and then one for each note that no check has given."""
    rows: list[Sequence[Cell]] = [("Overall", flag(passed), ALL_PASSED if passed else ON_CHECKS)]
    for check in found:
        is_only_notes = bool(check.notes) and check.detail == " ".join(check.notes)
        rows += [
            (check.question, flag(check.passed), text) for text in (check.notes if is_only_notes else [check.detail])
        ]
    rows += [("Note", None, text) for text in notes if not any(text in check.detail for check in found)]
    return Block.of(views.checks(()).headings, rows)


def _released_checks(found: Sequence[Check], passed: bool, notes: Sequence[str]) -> Block:
    with with_remedies(AS_RELEASED):
        checks = views.checks(found)
        entries: list[Sequence[Cell]] = [
            ("Overall", flag(passed), f"{flag(False)} means that someone should judge it.")
        ]
    entries += checks.rows
    entries += [("Note", None, text) for text in notes]
    rows: list[list[Cell]] = []
    for question, result, detail in entries:
        first_line, *further_lines = wrap(str(detail), _DETAIL_WIDTH)
        rows.append([question, result, first_line])
        rows += [[None, None, line] for line in further_lines]
    return Block.of(checks.headings, rows)


def _released_summary(
    inputs: Inputs, paragraphs: Sequence[str], warnings: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The lines that fit above the charts, with any warnings first; and the paragraphs for which there is no room."""
    room = SUMMARY_LINES if inputs.version >= 2 else FORMAT_1_SUMMARY_LINES
    *kept, last = paragraphs
    left_out: list[str] = []
    lines = _wrapped(paragraphs)
    while len(lines) > room - min(len(warnings), _FEWEST_WARNING_LINES) and len(kept) > 1:
        left_out.insert(0, kept.pop())
        lines = _wrapped([*kept, f"{last} More is among the notes on the Checks sheet."])
    for_warnings = max(room - len(lines), 1)
    ending = " ... (see the Checks sheet)"
    return [*wrap(" ".join(warnings), _SUMMARY_WIDTH, max_lines=for_warnings, placeholder=ending), *lines], left_out


def _wrapped(paragraphs: Sequence[str]) -> list[str]:
    return [line for text in paragraphs for line in wrap(text, _SUMMARY_WIDTH)]
