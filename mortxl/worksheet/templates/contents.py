"""What is in each template, and where. A saved workbook depends on all of it: change it only with FORMAT_VERSION."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mortxl.reports.blocks import MONEY, TEXT
from mortxl.reports.summary import WIDTHS, Chart, SummaryLayout

FORMAT_VERSION = 4
KIND_LABEL = "Template"
VERSION_LABEL = "Format version"
STATUS_LABEL = "Status"
STATUS_HEIGHT = 45
"""The height of the status row, in points. A button makes the row taller for a long message."""
SETTINGS_WIDTHS = (34, 34, 88)
PASTE_ROW = 4
"""The row for a table's headings on an input sheet."""
STAMP_ROW = 2
"""The row of an output sheet that says what made it. The next row says whether it is up to date."""
CAPTION_ROW = 4
"""The row of an output sheet for the caption that describes its figures. It was added in format 3."""
TABLE_ROW = 5
"""The row for the table's headings on an output sheet."""
SUMMARY_LINES = 13
"""The rows of the Summary sheet between its heading and its charts."""
FORMAT_1_SUMMARY_LINES = 9
FORECAST_NAME = "Forecast_q"
BASIS_NAME = "Card_basis"
NEEDS = "The buttons need macros to be enabled, and the add-in. The command mortxl install sets that up."
IF_BLOCKED = (
    "Excel blocks the macros of a file that was mailed or downloaded. Press Enable Editing and use the mortxl tab, "
    "which needs none. Or close the file, right-click it, choose Properties and tick Unblock."
)
WITHOUT_MACROS = "Save this workbook and give it to the command mortxl run, which writes the results to a new file."
_NARROWEST_WRAPPED = 28
_WIDTH_OF_TOP_LINES = 110

BUTTONS = {
    "import": "Import data",
    "forecast": "Fit and forecast",
    "backtest": "Run backtest",
    "price": "Price",
    "value": "Value scheme",
    "study": "Run study",
    "report": "Create report",
}
PREVIOUS = "Previous basis"
PREVIOUS_MEMBERS = "Previous members"
OWN_TABLES = "Own tables"
PRODUCTS = "Products"
_MATRIX = "Paste in cell A4, with the headings: ages down the side, years along the top."
REFERENCE = "reference"
REFERENCE_SHEETS = ("Reference deaths", "Reference exposures")
REFERENCE_BY_SEX = (
    *("Female reference deaths", "Female reference exposures", "Male reference deaths", "Male reference exposures"),
)
INPUTS = {
    **dict.fromkeys(["Deaths", "Female deaths", "Male deaths"], _MATRIX),
    **dict.fromkeys(["Exposures", "Female exposures", "Male exposures"], _MATRIX),
    **dict.fromkeys(
        [*REFERENCE_SHEETS, *REFERENCE_BY_SEX],
        "Optional: a larger population of the same sex, for Auto or LiLee. Paste in cell A4: ages down, years across.",
    ),
    PRODUCTS: "Each column is a product. Change them, add more on the right, or empty those that you do not want.",
    "Portfolio": "One row for each annuitant. Only age and amount must be there; for a spouse, survivor is the share.",
    "Members": "Paste the list in cell A4, with its own headings. It needs a date of birth or an age, and a pension.",
    "Records": "Paste in cell A4, with their own headings: dates of birth and entry, and of death or other exit.",
    PREVIOUS: "Optional. For each setting that was different, choose it and give its old value, or leave that empty.",
    PREVIOUS_MEMBERS: "Optional. Paste the last valuation's list in cell A4, and give its date on Previous basis.",
    OWN_TABLES: "Optional. Paste in cell A4: ages, and then a column of q for each table. A setting names its heading.",
    **dict.fromkeys(["Female scale", "Male scale"], "Optional. Yearly improvements: ages down, and any years across."),
    **dict.fromkeys(["Yield curve", "Inflation curve"], "Optional. Paste in cell A4: terms in years, and spot rates."),
}
"""Each input sheet's instruction. A run recognises it by its wording, which must therefore never change."""


class Output(NamedTuple):
    """An output sheet: one table. The last column's width and format serve all further ones."""

    title: str
    columns: Sequence[tuple[float, str]]
    """The width and the number format of each column."""

    def width_of(self, position: int) -> float:
        """The width of a column, counted from 0."""
        return self.columns[min(position, len(self.columns) - 1)][0]

    @property
    def wrapped(self) -> list[int]:
        """The columns of text that are wide enough for sentences. A run makes their rows tall enough."""
        looks = enumerate(self.columns)
        return [at for at, (width, number_format) in looks if number_format == TEXT and width >= _NARROWEST_WRAPPED]

    @property
    def top_widths(self) -> list[float]:
        """The widths of the columns across which the stamp and the caption are wrapped."""
        widths: list[float] = []
        while sum(widths) < _WIDTH_OF_TOP_LINES:
            widths.append(self.width_of(len(widths)))
        return widths


SUMMARY = Output("Summary", [(150, TEXT)])
CHECKS = Output("Checks and notes", [(40, TEXT), (12, TEXT), (100, TEXT)])
READING = Output("How the list was read", [(16, TEXT), (30, TEXT), (80, TEXT), (12, MONEY)])


class Template(NamedTuple):
    """A workbook for one job. `main` is the button that fills every output."""

    title: str
    purpose: str
    inputs: tuple[str, ...]
    settings: tuple[str, ...]
    outputs: tuple[str, ...]
    buttons: tuple[str, ...]
    main: str
    looks: Mapping[str, Output] = {}
    """Each output sheet's title and columns, for making a new workbook."""
    sections: tuple[tuple[str, str], ...] = ()
    """Headings on the Settings sheet, each with the setting that it stands above."""
    shown: tuple[tuple[str, object], ...] = ()
    """The initial values of settings in a new workbook, where they differ from those of other templates."""
    summary: SummaryLayout | None = None
    """The Summary sheet's layout, from format 4. Without one, it is lines of text above charts of other sheets."""
    side_charts: tuple[tuple[str, Chart], ...] = ()
    """Charts that stand beside the tables of other output sheets."""

    @property
    def charts(self) -> list[Chart]:
        """All the charts whose figures are on the hidden sheet of chart data."""
        on_summary = self.summary.charts if self.summary else ()
        return list(dict.fromkeys([*on_summary, *(chart for _, chart in self.side_charts)]))

    @property
    def needed_inputs(self) -> tuple[str, ...]:
        """The input sheets that every run needs. The others stand after the results."""
        first = self.inputs[0]
        return {"Deaths": tuple(data_sheets(None)), "Portfolio": (first, *BY_SEX)}.get(first, (first,))

    def top_widths(self, name: str) -> Sequence[float]:
        """The widths of the columns across which an output sheet's stamp is wrapped."""
        return WIDTHS if name == "Summary" and self.summary else self.looks[name].top_widths

    @property
    def is_by_sex(self) -> bool:
        """Whether it has sheets of data for each sex."""
        return "Female deaths" in self.inputs

    @property
    def references(self) -> list[str]:
        """Its sheets for a reference population."""
        return [name for name in self.inputs if name in (*REFERENCE_SHEETS, *REFERENCE_BY_SEX)]


PORTFOLIO_COLUMNS = (
    *("id", "sex", "age", "amount", "term", "deferral", "timing", "frequency", "escalation", "guarantee"),
    *("spouse_age", "spouse_sex", "survivor"),
)
FITTING = ("population", "sex", "ages", "years", "model")
IMPORTING = ("sheet", "measure", "label")
ANNUITY_TERMS = ("term", "deferral", "timing", "frequency", "escalation", "guarantee")
RISK = ("paths", "refits", "seed")
STANDARD_TABLE = ("year", "table", "scale", "base_year", "multiplier", "age_rating")
MEMBER_COLUMNS = ("id", "status", "sex", "date of birth", "pension", "retirement age", "spouse date of birth")
RECORD_COLUMNS = ("id", "sex", "date of birth", "date of entry", "date of exit", "date of death", "pension")
BY_SEX = ("Female deaths", "Female exposures", "Male deaths", "Male exposures")
LOADINGS = ("purchase_price", "margin", "initial_expense", "yearly_expense")
FOR_A_BASIS = (OWN_TABLES, "Female scale", "Male scale")
BASIS_SECTIONS = (
    ("Men's mortality", "male_table"),
    ("Women's mortality", "female_table"),
    ("Improvements, for both sexes", "base_year"),
)
A_NATIONS_DATA = ("population", "ages", "years", "model", "together")


class DataSheets(NamedTuple):
    """The names of the two sheets that hold one population."""

    deaths: str
    exposures: str


def data_sheets(slot: str | None) -> DataSheets:
    """Return the sheet names for a slot: a sex, a `reference_slot`, or None for a template's only population."""
    if slot is None:
        return DataSheets("Deaths", "Exposures")
    return DataSheets(f"{slot.capitalize()} deaths", f"{slot.capitalize()} exposures")


def reference_slot(sex: str | None) -> str:
    """Return the slot that holds the reference population for the data, or for one sex's data."""
    return REFERENCE if sex is None else f"{sex} {REFERENCE}"


def macro_name(button: str) -> str:
    """Return the name of a button's macro, such as 'RunBacktest' for Run backtest."""
    return BUTTONS[button].title().replace(" ", "")


def setting_name(key: str) -> str:
    """The defined name of a setting's cell."""
    return f"Set_{key}"
