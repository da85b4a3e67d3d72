"""Writing a blank template. It takes XlsxWriter, as openpyxl cannot make a button."""

import io
from datetime import UTC, datetime
from textwrap import wrap

import xlsxwriter

from mortxl.reports import views
from mortxl.reports.lambdas import HOW_TO_USE, named_lambdas
from mortxl.worksheet.templates.contents import (
    BUTTONS,
    FORMAT_VERSION,
    IF_BLOCKED,
    KIND_LABEL,
    NEEDS,
    PRODUCTS,
    VERSION_LABEL,
    WITHOUT_MACROS,
)
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.settings import MODEL_CHOICES, MODEL_SETS
from mortxl.worksheet.templates.writing.canvas import ENTRY, HEADING, WRAPPED, Canvas, set_widths
from mortxl.worksheet.templates.writing.input_sheets import add_input, add_settings
from mortxl.worksheet.templates.writing.macros import vba_project
from mortxl.worksheet.templates.writing.output_sheets import add_output, add_record
from mortxl.worksheet.templates.writing.summary_charts import add_charts
from mortxl.worksheet.templates.writing.summary_sheet import add_chart_data, with_real_charts

_ON_REFERENCES = "The reference sheets are optional. Auto, Blend and LiLee borrow from a population pasted there."
_LETTERS_A_LINE = 130


def blank_template(kind: str) -> bytes:
    """The .xlsm file."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "strings_to_formulas": False}) as book:
        book.add_vba_project(io.BytesIO(vba_project()), is_stream=True)
        book.set_vba_name("ThisWorkbook")
        # A fixed date makes the file the same each time that it is generated.
        book.set_properties(
            {"title": TEMPLATES[kind].title, "author": "mortxl", "created": datetime(2026, 1, 1, tzinfo=UTC)}
        )
        _add_sheets(Canvas(book, kind))
        for name, _, formula in named_lambdas():
            book.define_name(name, f"={formula}")
    return with_real_charts(buffer.getvalue(), TEMPLATES[kind])


def _add_sheets(canvas: Canvas) -> None:
    _add_about(canvas)
    add_settings(canvas).activate()
    inputs = canvas.template.inputs
    needed = inputs[:1] if PRODUCTS in inputs else inputs  # a card stands before the sheets that it seldom needs
    for name in needed:
        add_input(canvas, name)
    outputs = {name: add_output(canvas, name) for name in canvas.template.outputs}
    for name in inputs[len(needed) :]:
        add_input(canvas, name)
    if canvas.template.summary is None:
        add_charts(canvas.book, outputs)
    _add_models(canvas)
    add_record(canvas)
    if canvas.template.charts:
        add_chart_data(canvas, outputs)


def _add_about(canvas: Canvas) -> None:
    template = canvas.template
    sheet = canvas.new_sheet("About", f"mortxl: {template.title.lower()}", template.purpose, gridlines=False)
    set_widths(sheet, 22, 120)
    sheets = ", ".join(name for name in template.inputs if name not in template.references)
    hint = "For a table of rates alone, paste it where the deaths go, with q or m in its corner."
    if template.inputs[0] in ("Members", "Records"):
        sheets = template.inputs[0]
        hint = "The other yellow sheets are optional. Import data keeps a list's dates as they were written."
    first_step = ("1. Data", f"Press Import data on the Settings sheet, or paste into these sheets: {sheets}.")
    if PRODUCTS in template.inputs:
        first_step = ("1. Products", f"Describe each product in a column of the {PRODUCTS} sheet.")
        hint = "The other yellow sheets are optional. To price on your own deaths and exposures, press Import data."
    rows = [
        first_step,
        ("", hint),
        *([("", _ON_REFERENCES)] if template.references else []),
        ("2. Settings", "Change the cells in blue on yellow. Each has its help beside it."),
        ("3. Run", f"Press {BUTTONS[template.main]}, and read the Summary and Checks sheets."),
        ("4. Report", "Create report writes a separate workbook, with no macros, for a reviewer."),
        ("The buttons", NEEDS),
        ("If they do nothing", IF_BLOCKED),
        ("With no macros", WITHOUT_MACROS),
        ("With no add-in", HOW_TO_USE),
        ("Outputs", "Each run replaces them from row 4 down, so keep your own work on other sheets."),
        ("", "Row 2 says what made each one, and row 3 whether the inputs have changed since."),
        (
            "Colour key",
            "Blue on pale yellow is an input. Black is a result. Yellow tabs are inputs, and blue tabs results.",
        ),
        (KIND_LABEL, canvas.kind),
        (VERSION_LABEL, FORMAT_VERSION),
    ]
    for row, (label, text) in enumerate(rows, 3):
        colours = ENTRY if label == "Colour key" else {}
        lines = len(wrap(str(text), _LETTERS_A_LINE))
        sheet.set_row(row, 3 + 13 * lines)
        sheet.write(row, 0, label, canvas.look(WRAPPED, bold=True))
        sheet.write(row, 1, text, canvas.look(WRAPPED, colours))


def _add_models(canvas: Canvas) -> None:
    """The catalogue, and the lists behind the settings' drop-downs."""
    remark = "For the oldest ages add a law, as in LC+Gompertz. Options go in brackets: LC(method=poisson)."
    sheet = canvas.new_sheet("Models", "Models", remark, gridlines=False)
    set_widths(sheet, 12, 62, 62, 3, 26)
    catalogue = views.models()
    sheet.write_row("A4", catalogue.headings, canvas.look(HEADING))
    for row, cells in enumerate(catalogue.rows, 4):
        sheet.set_row(row, 27)
        sheet.write_row(row, 0, cells, canvas.look(WRAPPED))
    sheet.write("E4", "In the drop-down list", canvas.look(HEADING))
    sheet.write_column("E5", MODEL_CHOICES, canvas.look(valign="top"))
    sets_row = 5 + len(catalogue.rows)
    sheet.write_row(sets_row, 0, ["Set", "What it is", "Models to compare"], canvas.look(HEADING))
    for number, (meaning, models) in enumerate(MODEL_SETS.items(), 1):
        sheet.set_row(sets_row + number, 27)
        sheet.write_row(sets_row + number, 0, [number, meaning, models], canvas.look(WRAPPED))
    sheet.fit_to_pages(width=1, height=1)
    canvas.book.define_name("Model_sets", f"=Models!$C${sets_row + 2}:$C${sets_row + 1 + len(MODEL_SETS)}")
    canvas.book.define_name("Model_list", f"=Models!$E$5:$E${4 + len(MODEL_CHOICES)}")
