"""Writing a blank template. It takes XlsxWriter, as openpyxl cannot make a button."""

import io
from datetime import UTC, datetime

import xlsxwriter

from mortxl.reports import views
from mortxl.reports.lambdas import HOW_TO_USE, named_lambdas
from mortxl.reports.summary import height_for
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
from mortxl.worksheet.templates.writing.summary_sheet import add_chart_data, with_real_charts

_ABOUT_WIDTHS = (22, 120)


def blank_template(kind: str) -> bytes:
    """Build a blank template, and return the content of its .xlsm file."""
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
    needed = canvas.template.needed_inputs
    for name in needed:
        add_input(canvas, name)
    outputs = {name: add_output(canvas, name) for name in canvas.template.outputs}
    for name in inputs:
        if name not in needed:
            add_input(canvas, name)
    _add_models(canvas)
    add_record(canvas)
    if canvas.template.charts:
        add_chart_data(canvas, outputs)


def _add_about(canvas: Canvas) -> None:
    template = canvas.template
    sheet = canvas.new_sheet("About", f"mortxl: {template.title.lower()}", template.purpose, gridlines=False)
    set_widths(sheet, *_ABOUT_WIDTHS)
    needed = template.needed_inputs
    where = f"the {needed[0]} sheet" if len(needed) == 1 else f"the sheets {', '.join(needed[:-1])} and {needed[-1]}"
    first_step = ("1. Data", f"Press Import data on the Settings sheet, or paste your data into {where}.")
    if PRODUCTS in needed:
        first_step = ("1. Products", f"Describe each product in a column of {where}.")
    rows = [
        (first_step[0], f"{first_step[1]} The yellow tabs after the results are optional."),
        ("2. Settings", "Fill in the yellow cells on the Settings sheet. Each has its help beside it."),
        (
            "3. Run",
            f"Press {BUTTONS[template.main]}. The Summary then gives the answer, and the blue tabs after it give the "
            "detail. Each run replaces them, so keep your own work on other sheets. Row 3 of each says whether the "
            "inputs have changed since.",
        ),
        ("4. Report", "Press Create report for a separate workbook, with no macros, that you can send to a reviewer."),
        ("The buttons", f"{NEEDS} {IF_BLOCKED}"),
        ("With no macros", WITHOUT_MACROS),
        ("With no add-in", HOW_TO_USE),
        ("Colour key", "Blue figures on pale yellow are inputs. Black figures are results."),
        (KIND_LABEL, canvas.kind),
        (VERSION_LABEL, FORMAT_VERSION),
    ]
    for row, (label, text) in enumerate(rows, 3):
        colours = ENTRY if label == "Colour key" else {}
        sheet.set_row(row, height_for(str(text), _ABOUT_WIDTHS[1]) + 4)
        sheet.write(row, 0, label, canvas.look(WRAPPED, bold=True))
        sheet.write(row, 1, text, canvas.look(WRAPPED, colours))


def _add_models(canvas: Canvas) -> None:
    """Add the Models sheet, which holds the catalogue and the lists behind the settings' drop-downs."""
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
    sheet.hide()
    canvas.book.define_name("Model_sets", f"=Models!$C${sets_row + 2}:$C${sets_row + 1 + len(MODEL_SETS)}")
    canvas.book.define_name("Model_list", f"=Models!$E$5:$E${4 + len(MODEL_CHOICES)}")
