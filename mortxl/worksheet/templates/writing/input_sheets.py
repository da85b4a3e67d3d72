"""The sheets of a blank template that a user fills in: the settings and the data."""

from typing import Any

from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.reports import style
from mortxl.reports.summary import height_for
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.contents import (
    BUTTONS,
    INPUTS,
    MEMBER_COLUMNS,
    PASTE_ROW,
    PORTFOLIO_COLUMNS,
    PREVIOUS,
    PREVIOUS_MEMBERS,
    PRODUCTS,
    RECORD_COLUMNS,
    SETTINGS_WIDTHS,
    STATUS_HEIGHT,
    STATUS_LABEL,
    data_sheets,
    macro_name,
    setting_name,
)
from mortxl.worksheet.templates.settings import MODEL_CHOICES, MODEL_SET_CHOICES, SETTINGS, Setting
from mortxl.worksheet.templates.writing.canvas import (
    BAD_CELL,
    DO_NOT_MOVE_OR_SIZE,
    ENTRY,
    GREY,
    HEADING,
    LAST_COLUMN,
    WRAPPED,
    Canvas,
    set_widths,
)
from mortxl.worksheet.templates.writing.examples import example_for

_YELLOW_TAB = "FFD966"
_SETTINGS_HEADING_ROW = 7
_HEADING_ROW = PASTE_ROW - 1
_FIRST_SECTION = "Main settings"
_EXAMPLE_WIDTH = 880
_EXAMPLE_LINE = 15
"""The width of the example's text box and the height of each of its lines are both in pixels."""
_LAST_LIFE_ROW = 20_000
_PORTFOLIO_CHOICES = {"sex": ["female", "male"], "spouse_sex": ["female", "male"], "timing": ["arrears", "advance"]}


_MOST_PRODUCTS = 14
"""The number of products that have yellow input cells. More products may follow them."""
_FIRST_PRODUCTS = {
    "Product": [
        *("Man, level", "Man, 10-year guarantee", "Man, rising by 3%", "Man, 50% to wife"),
        *("Woman, level", "Woman, 10-year guarantee", "Woman, rising by 3%", "Woman, 50% to husband"),
        "Man, deferred 5 years",
    ],
    "Sex": [*["male"] * 4, *["female"] * 4, "male"],
    "Guarantee (years)": ["", "10", "", "", "", "10"],
    "Escalation": ["", "", "3%", "", "", "", "3%"],
    "Deferral (years)": [*[""] * 8, "5"],
    "Spouse's share": ["", "", "", "50%", "", "", "", "50%"],
    "Age gap (years)": ["", "", "", "3", "", "", "", "3"],
    "Payments a year": ["monthly"] * 9,
    "Timing": ["advance"] * 9,
    "Term (years)": [],
}
_PRODUCT_CHOICES = {
    "Sex": ["male", "female"],
    "Payments a year": ["monthly", "quarterly", "half-yearly", "yearly"],
    "Timing": ["advance", "arrears"],
}
_PRODUCT_HELP = {
    **{option.label: option.help for option in CONTRACT_OPTIONS.values() if option.label not in _PRODUCT_CHOICES},
    "Spouse's share": "The share that continues to a spouse of the other sex, such as 50% or 2/3. It needs an age gap.",
}


def add_settings(canvas: Canvas) -> Any:
    """Add the Settings sheet, with the buttons, the status line, and a named cell for each setting."""
    template = canvas.template
    sheet = canvas.new_sheet("Settings", template.title, template.purpose, _YELLOW_TAB, gridlines=False)
    set_widths(sheet, *SETTINGS_WIDTHS)
    sheet.set_row(3, 30)
    for number, button in enumerate(template.buttons):
        place = {"x_offset": 4 + 140 * number, "y_offset": 3, "width": 130, "height": 32}
        sheet.insert_button("A4", {"macro": macro_name(button), "caption": BUTTONS[button], **place})
    sheet.set_row(4, 6)
    sheet.set_row(5, STATUS_HEIGHT)
    sheet.set_row(6, 6)
    sheet.write("A6", STATUS_LABEL, canvas.look(WRAPPED, bold=True))
    sheet.merge_range("B6:C6", record.NOT_RUN, canvas.look(WRAPPED))
    canvas.colour_if(sheet, "B6", "failed, and changed nothing", BAD_CELL)
    sheet.write_row(_SETTINGS_HEADING_ROW, 0, ["Setting", "Value", "Help"], canvas.look(HEADING))
    sections = {key: heading for heading, key in template.sections}
    if sections:
        sections.setdefault(template.settings[0], _FIRST_SECTION)
    band = canvas.look(
        bold=True, font_size=11, font_color=f"#{style.NAVY}", bg_color=f"#{style.BAND}", valign="vcenter"
    )
    row = _SETTINGS_HEADING_ROW + 1
    for key in template.settings:
        if key in sections:
            sheet.set_row(row, 24)
            sheet.write_row(row, 0, [sections[key], None, None], band)
            row += 1
        _add_setting(canvas, sheet, row, key)
        row += 1
    canvas.book.define_name("Setting_list", f"=Settings!$A${_SETTINGS_HEADING_ROW + 2}:$A${row}")
    sheet.repeat_rows(_SETTINGS_HEADING_ROW)
    sheet.set_portrait()
    return sheet


def add_input(canvas: Canvas, name: str) -> None:
    """Add an input sheet for the user to paste into."""
    if name == "Portfolio":
        _add_portfolio(canvas)
    elif name == "Members":
        _paste_sheet(canvas, name, column_width=18).write_row(_HEADING_ROW, 0, MEMBER_COLUMNS)
    elif name == PREVIOUS_MEMBERS:
        _paste_sheet(canvas, name, column_width=18)
    elif name == "Records":
        _paste_sheet(canvas, name, column_width=16).write_row(_HEADING_ROW, 0, RECORD_COLUMNS)
    elif name == PRODUCTS:
        _add_products(canvas)
    elif name == PREVIOUS:
        _add_previous_basis(canvas)
    else:
        _paste_sheet(canvas, name, column_width=10).fit_to_pages(width=0, height=0)
    if name in data_sheets(None):
        canvas.name_matrix(name, name, PASTE_ROW)


def _add_products(canvas: Canvas) -> None:
    """Add the Products sheet. Its cells hold text, so that 2/3 does not become a date, nor 0.5 half a percent."""
    sheet = canvas.new_sheet(PRODUCTS, PRODUCTS, INPUTS[PRODUCTS], _YELLOW_TAB, gridlines=False)
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, _MOST_PRODUCTS, 13)
    sheet.set_row(_HEADING_ROW, 42)
    for row, (label, values) in enumerate(_FIRST_PRODUCTS.items(), _HEADING_ROW):
        is_heading = row == _HEADING_ROW
        sheet.write(row, 0, label, canvas.look(WRAPPED, HEADING if is_heading else {}, bold=True))
        entry = canvas.look(
            WRAPPED, ENTRY, num_format="@", align="center", bold=is_heading, right=1, right_color="white"
        )
        sheet.write_row(row, 1, [*values, *[""] * (_MOST_PRODUCTS - len(values))], entry)
        if label in _PRODUCT_CHOICES:
            rule = {"validate": "list", "source": _PRODUCT_CHOICES[label], "show_error": False}
            sheet.data_validation(row, 1, row, _MOST_PRODUCTS, rule)
        if label in _PRODUCT_HELP:
            message = {"validate": "any", "input_title": label, "input_message": _PRODUCT_HELP[label]}
            sheet.data_validation(row, 1, row, _MOST_PRODUCTS, message)
    sheet.freeze_panes(0, 1)
    sheet.print_area(0, 0, _HEADING_ROW + len(_FIRST_PRODUCTS), _MOST_PRODUCTS)


def _add_previous_basis(canvas: Canvas) -> None:
    sheet = canvas.new_sheet(PREVIOUS, PREVIOUS, INPUTS[PREVIOUS], _YELLOW_TAB, gridlines=False)
    set_widths(sheet, 36, 60)
    sheet.write_row(_HEADING_ROW, 0, ["Setting", "Previous value"], canvas.look(HEADING))
    rows = range(_HEADING_ROW + 1, _HEADING_ROW + 21)
    for row in rows:
        sheet.write_row(row, 0, [None, None], canvas.look(WRAPPED, ENTRY))
    sheet.data_validation(rows[0], 0, rows[-1], 0, {"validate": "list", "source": "=Setting_list"})
    _show_example(canvas, sheet)


def _add_portfolio(canvas: Canvas) -> None:
    """Add the sheet for the list of lives, with its headings and drop-downs."""
    sheet = _paste_sheet(canvas, "Portfolio", column_width=12)
    sheet.write_row(_HEADING_ROW, 0, PORTFOLIO_COLUMNS)
    for heading, choices in _PORTFOLIO_CHOICES.items():
        column = PORTFOLIO_COLUMNS.index(heading)
        rule = {"validate": "list", "source": choices, "show_error": False}
        sheet.data_validation(_HEADING_ROW + 1, column, _LAST_LIFE_ROW, column, rule)


def _paste_sheet(canvas: Canvas, name: str, column_width: float) -> Any:
    sheet = canvas.new_sheet(name, name, INPUTS[name], _YELLOW_TAB)
    sheet.set_column(0, LAST_COLUMN, column_width, canvas.look(ENTRY, align="right"))
    _show_example(canvas, sheet)
    sheet.set_row(_HEADING_ROW, None, canvas.look(ENTRY, bold=True, bottom=1, align="right"))
    sheet.freeze_panes(_HEADING_ROW + 1, 1)
    return sheet


def _show_example(canvas: Canvas, sheet: Any) -> None:
    """Show an example in a text box above the yellow cells. It is in no cell, so no run can take it for data."""
    lines = example_for(sheet.name)
    height = _EXAMPLE_LINE * len(lines) + 14
    sheet.set_row_pixels(_HEADING_ROW - 1, height + 10, canvas.look())
    box = {
        "width": _EXAMPLE_WIDTH,
        "height": height,
        "x_offset": 2,
        "y_offset": 4,
        "font": {"name": "Courier New", "size": 9, "color": f"#{style.GREY}"},
        "fill": {"color": f"#{style.BAND}"},
        "line": {"none": True},
        "object_position": DO_NOT_MOVE_OR_SIZE,
        "description": "An example of what to put on this sheet",
    }
    sheet.insert_textbox(_HEADING_ROW - 1, 0, "\n".join(lines), box)


def _add_setting(canvas: Canvas, sheet: Any, row: int, key: str) -> None:
    setting = SETTINGS[key]
    shown = dict(canvas.template.shown).get(key, setting.default if setting.shown is None else setting.shown)
    sheet.write(row, 0, setting.label, canvas.look(WRAPPED))
    sheet.write(row, 1, shown, canvas.look(WRAPPED, ENTRY, num_format=setting.number_format))
    sheet.write(row, 2, setting.help, canvas.look(WRAPPED, GREY, indent=1))
    longest = max(MODEL_SET_CHOICES, key=len) if key == "models" else None
    sheet.set_row(row, max(map(height_for, [setting.label, longest, setting.help], SETTINGS_WIDTHS)))
    rule = _validation(setting)
    if rule:
        sheet.data_validation(row, 1, row, 1, rule)
    canvas.book.define_name(setting_name(key), f"=Settings!$B${row + 1}")


def _validation(setting: Setting) -> dict[str, Any] | None:
    if setting.choices is MODEL_CHOICES:  # any other model may be typed
        return {"validate": "list", "source": "=Model_list", "show_error": False}
    if setting.choices is MODEL_SET_CHOICES:
        return {"validate": "list", "source": "=Model_sets", "show_error": False}
    if setting.suggestions:
        return {"validate": "list", "source": list(setting.suggestions), "show_error": False}
    if setting.choices:
        return {"validate": "list", "source": list(setting.choices)}
    if setting.bounds is None:
        return None
    low, high = setting.bounds
    is_rate = setting.number_format.endswith("%")
    message = f"Type a number from {low:,} to {high:,}."
    if is_rate:
        message = "This cell shows percentages. For 2%, type just 2."
    kind = "integer" if setting.number_format == "0" else "decimal"
    rule = {"validate": kind, "criteria": "between", "minimum": low, "maximum": high, "error_message": message}
    return rule | {"error_type": "warning"} if is_rate else rule  # an unusual rate is meant if it is typed as text
