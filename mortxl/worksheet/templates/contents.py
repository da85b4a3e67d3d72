"""What is in each template, and where. A saved workbook depends on all of it: change it only with FORMAT_VERSION."""

from collections.abc import Sequence
from typing import NamedTuple

from mortxl.reports.blocks import COLUMNS, MONEY, PERCENT, PRICE, RATE, TEXT
from mortxl.reports.experience.views import RATIO
from mortxl.reports.rate_card_views import SIGNED_PERCENT
from mortxl.reports.summary import Chart, SummaryLayout
from mortxl.reports.valuation import summary as valuation_summary
from mortxl.reports.valuation.views import DETAIL_FORMATS
from mortxl.worksheet.templates import parameter_layout
from mortxl.worksheet.templates.settings import BASIS_SETTINGS, SCHEME_SETTINGS, SETTINGS

FORMAT_VERSION = 4
KIND_LABEL = "Template"
VERSION_LABEL = "Format version"
STATUS_LABEL = "Status"
PASTE_ROW = 4
"""Where a table's headings go on an input sheet."""
STAMP_ROW = 2
"""On an output sheet, the line on what made it. The next says whether it is up to date."""
CAPTION_ROW = 4
"""On an output sheet, the line on what its figures are of. It came with format 3."""
TABLE_ROW = 5
"""On an output sheet, the table's headings."""
SUMMARY_LINES = 13
"""The rows of the Summary sheet between its heading and its charts."""
FORMAT_1_SUMMARY_LINES = 9
FORECAST_NAME = "Forecast_q"
BASIS_NAME = "Card_basis"
NEEDS = "They need macros to be enabled, and the add-in: in a terminal, run  mortxl install"
IF_BLOCKED = (
    "Excel blocks the macros of a file that was mailed or downloaded. Press Enable Editing and use the mortxl tab, "
    "which needs none. Or close the file, right-click it, choose Properties and tick Unblock."
)
WITHOUT_MACROS = "Save this workbook and run  mortxl run  on it. The results go to a new file."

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
_REFERENCE = ("Reference deaths", "Reference exposures")
_REFERENCE_BY_SEX = (
    *("Female reference deaths", "Female reference exposures", "Male reference deaths", "Male reference exposures"),
)
INPUTS = {
    **dict.fromkeys(["Deaths", "Female deaths", "Male deaths"], _MATRIX),
    **dict.fromkeys(["Exposures", "Female exposures", "Male exposures"], _MATRIX),
    **dict.fromkeys(
        [*_REFERENCE, *_REFERENCE_BY_SEX],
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
"""Each input sheet's instruction."""


class Output(NamedTuple):
    """An output sheet: one table. The last column's width and format serve all further ones."""

    title: str
    columns: Sequence[tuple[float, str]]
    """The width and the number format of each."""


def _like(*keys: str) -> list[tuple[float, str]]:
    """Columns that are formatted as these are in a report."""
    return [(26 if key == "model" else 14, COLUMNS[key].number_format) for key in keys]


_FIGURES = ("fit_rmse", "fit_mape", "forecast_rmse", "forecast_mape", "coverage", "annuity_error", "aic_rss", "aic")
_RANKING = ("forecast_mape", "forecast_rmse", "fit_mape", "annuity_error", "coverage", "aic_rss", "points", "points")
_FOR_A_CHART = [(14, TEXT), (12, MONEY), *[(17, RATIO)] * 5]
OUTPUTS = {
    "Summary": Output("Summary", [(150, TEXT)]),
    "Ranking": Output("Ranking, best forecast first", _like("model", *_RANKING, "failures")),
    "Leads": Output("Is the best model's lead real?", _like("model", "behind", "low", "high", "worse")),
    "Ratios": Output(
        "Each model's error over the best's, which decides whether it is clearly worse",
        [*_like("model"), *[(21, PERCENT)] * 3, *[(17, TEXT)] * 3],
    ),
    "Price errors": Output("How far out the price would have been", [*_like("model"), *[(24, PERCENT)] * 3]),
    "Past prices": Output(
        "Each past price, against its actual cost",
        [
            *_like("model"),
            (22, TEXT),
            *_like("year", "age", "years_seen", "premium", "actual", "error"),
        ],
    ),
    "Errors": Output(
        "Errors in q, by window and band of ages",
        [*_like("model", "train_start", "phase", "ages", "rmse", "mape", "coverage", "annuity_error"), (50, TEXT)],
    ),
    "Windows": Output(
        "Each window over all ages, with AIC and transition age",
        [*_like("model", "train_start", *_FIGURES, "transition_age"), (12, TEXT), (30, TEXT)],
    ),
    "Scores": Output(
        "Scores: 3, 2 and 1 points to the best three", _like("phase", "ages", "phase", "model", "rmse", "points")
    ),
    "Premiums": Output("Annuity premiums by model and age", [(34, TEXT), (26, TEXT), (12, PRICE)]),
    "Parameters": Output("Parameters", parameter_layout.COLUMNS),
    "Forecast": Output("Forecast probability of death, q", [(10, TEXT), (11, RATE)]),
    "Incomes": Output("Rate card: incomes", [(10, TEXT), (14, MONEY)]),
    "Factors": Output("Rate card: annuity factors", [(10, TEXT), (14, PRICE)]),
    "Comparison": Output("Own data against the standard table (%)", [(10, TEXT), (14, SIGNED_PERCENT)]),
    "Valuation": Output(
        "Value of each life", [(14, TEXT), (12, TEXT), (12, PERCENT), (14, MONEY), (14, PRICE), (16, MONEY)]
    ),
    "Cash flows": Output("Expected payments, by year from now", [(10, TEXT), (18, MONEY)]),
    "Risk": Output(
        "Longevity risk: the stress is mortality 20% lower; VaR is at 99.5%",
        [(20, TEXT), (18, MONEY), (18, MONEY), (26, PERCENT)],
    ),
    "Basis": Output("Basis", [(30, TEXT), (150, TEXT)]),
    "Results": Output(
        "Liability by group", [(16, TEXT), (18, TEXT), (12, MONEY), (18, MONEY), (18, MONEY), (18, "0.0")]
    ),
    "Sensitivities": Output("Sensitivities", [(32, TEXT), (18, MONEY), (18, MONEY), (14, PERCENT)]),
    "Movement": Output("Movement from the previous valuation", [(40, TEXT), (18, MONEY), (18, MONEY), (14, PERCENT)]),
    "Member values": Output(
        "Value of each row",
        [
            (14, TEXT),
            (12, TEXT),
            (10, TEXT),
            (10, PERCENT),
            (18, PERCENT),
            (18, MONEY),
            (18, PRICE),
            (16, MONEY),
            *((14, each) for each in DETAIL_FORMATS),
        ],
    ),
    "Reading": Output("How the list was read", [(16, TEXT), (30, TEXT), (80, TEXT), (12, MONEY)]),
    "Recommendation": Output(
        "Recommended multipliers",
        [(22, TEXT), (16, MONEY), *[(14, RATIO)] * 3, (14, PERCENT), (14, RATIO), (60, TEXT)],
    ),
    "Actual to expected": Output(
        "Actual over expected deaths",
        [(14, TEXT), (20, TEXT), (12, MONEY), (12, MONEY), (12, "#,##0.0"), *([*[(12, RATIO)] * 3, (13, PERCENT)] * 2)],
    ),
    "By age": Output("Figures for the chart by age", _FOR_A_CHART),
    "By year": Output("Figures for the chart by year", _FOR_A_CHART),
    "Laws": Output("Laws with risk factors", [(14, TEXT), (34, TEXT), (16, PRICE), (18, PRICE)]),
    "Graduation": Output(
        "Death rates by lives, graduated by likelihood",
        [(10, TEXT), (8, TEXT), (10, MONEY), (20, "#,##0.0"), *[(15, RATE)] * 5],
    ),
    "Reconciliation": Output(
        "From the records read to the lives and deaths used", [(36, TEXT), (14, MONEY), (14, MONEY)]
    ),
    "Findings": Output(
        "Duplicates, overlaps, impossible dates and heaped birthdays", [(30, TEXT), (24, TEXT), (90, TEXT)]
    ),
    "Checks": Output("Checks and notes", [(54, TEXT), (10, TEXT), (96, TEXT)]),
}


class Template(NamedTuple):
    """A workbook for one job. `main` is the button that fills every output."""

    title: str
    purpose: str
    inputs: tuple[str, ...]
    settings: tuple[str, ...]
    outputs: tuple[str, ...]
    buttons: tuple[str, ...]
    main: str
    sections: tuple[tuple[str, str], ...] = ()
    """Headings on the Settings sheet, each with the setting that it stands above."""
    shown: tuple[tuple[str, object], ...] = ()
    """What a new workbook has in some settings, where that is not what other templates have."""
    summary: SummaryLayout | None = None
    """From format 4. Without one, the Summary is lines of text above charts of the other sheets."""
    side_charts: tuple[tuple[str, Chart], ...] = ()
    """Charts that stand beside the tables of other output sheets."""

    @property
    def charts(self) -> list[Chart]:
        """All those whose figures are on the hidden sheet."""
        on_summary = self.summary.charts if self.summary else ()
        return list(dict.fromkeys([*on_summary, *(chart for _, chart in self.side_charts)]))

    @property
    def is_by_sex(self) -> bool:
        """Whether it has sheets of data for each sex."""
        return "Female deaths" in self.inputs

    @property
    def references(self) -> list[str]:
        """Its sheets for a reference population."""
        return [name for name in self.inputs if name in (*_REFERENCE, *_REFERENCE_BY_SEX)]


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
_BY_SEX = ("Female deaths", "Female exposures", "Male deaths", "Male exposures")
LOADINGS = ("purchase_price", "margin", "initial_expense", "yearly_expense")
_FOR_A_BASIS = (OWN_TABLES, "Female scale", "Male scale")
_BASIS_SECTIONS = (
    ("Men's mortality", "male_table"),
    ("Women's mortality", "female_table"),
    ("Improvements, for both sexes", "base_year"),
)
_A_NATIONS_DATA = ("population", "ages", "years", "model", "together")
TEMPLATES = {
    "backtest": Template(
        title="Choose a model",
        purpose="Find which mortality model would have forecast your data best, and what the choice does to a premium.",
        inputs=("Deaths", "Exposures", *_REFERENCE),
        settings=(
            *FITTING,
            "models",
            "train",
            "test",
            "step",
            "as_priced",
            "bands",
            "interest",
            "premium_ages",
            *ANNUITY_TERMS,
            "rank_by",
            *RISK,
            *IMPORTING,
        ),
        outputs=(
            *("Summary", "Ranking", "Price errors", "Leads", "Ratios", "Errors", "Windows", "Scores", "Past prices"),
            *("Premiums", "Parameters", "Forecast", "Checks"),
        ),
        buttons=("import", "forecast", "backtest", "report"),
        main="backtest",
    ),
    "pricing": Template(
        title="Price a rate card",
        purpose="Price a table of annuities at each age, on a standard table or on a model of your own data.",
        inputs=(PRODUCTS, *_FOR_A_BASIS, "Yield curve", *_BY_SEX, *_REFERENCE_BY_SEX),
        settings=(
            *("year", "premium_ages", "discount", *LOADINGS, "price_on"),
            *(*BASIS_SETTINGS, *_A_NATIONS_DATA, *IMPORTING),
        ),
        outputs=("Summary", "Incomes", "Factors", "Comparison", "Basis", "Checks"),
        buttons=("import", "price", "report"),
        main="price",
        sections=(*_BASIS_SECTIONS, ("Optional: your own deaths and exposures, and their model", "population")),
        shown=(("premium_ages", "55-85"),),
    ),
    "portfolio": Template(
        title="Value a portfolio",
        purpose="Value annuitants life by life on a forecast for each sex, and put a figure on their longevity risk.",
        inputs=("Portfolio", *_BY_SEX, *_REFERENCE_BY_SEX),
        settings=(*FITTING, "together", "interest", *RISK, *IMPORTING),
        outputs=("Summary", "Valuation", "Cash flows", "Risk", "Checks"),
        buttons=("import", "price", "report"),
        main="price",
    ),
    "valuation": Template(
        title="Value a scheme",
        purpose="Value a scheme's members at a date, on a basis that you state, with sensitivities and risk.",
        inputs=(
            *("Members", PREVIOUS, PREVIOUS_MEMBERS, *_FOR_A_BASIS, "Yield curve", "Inflation curve"),
            *_BY_SEX,
            *_REFERENCE_BY_SEX,
        ),
        settings=(*SCHEME_SETTINGS, *_A_NATIONS_DATA, *RISK, *IMPORTING),
        outputs=(
            *("Summary", "Basis", "Results", "Sensitivities", "Movement", "Cash flows", "Risk", "Member values"),
            *("Reading", "Checks"),
        ),
        buttons=("import", "value", "report"),
        main="value",
        summary=valuation_summary.LAYOUT,
        side_charts=(("Sensitivities", valuation_summary.TORNADO), ("Movement", valuation_summary.WATERFALL)),
        sections=(
            *_BASIS_SECTIONS,
            ("Terms, for rows that give none", "payments"),
            ("The list and the report", "columns"),
            ("Optional: a nation's data, for risk and for a model's improvements", "population"),
        ),
    ),
    "experience": Template(
        title="Study experience",
        purpose="Compare a scheme's own deaths with a standard table, and find the multiplier that they support.",
        inputs=("Records", *_FOR_A_BASIS),
        settings=(
            *("scheme", "start", "end", "study_ages"),
            *BASIS_SETTINGS,
            *("weighting", "net_interest", "compare_by", "factors", "columns", "dates", "dead"),
            *("status", "revalue", "sheet"),
        ),
        outputs=(
            *("Summary", "Recommendation", "Actual to expected", "By age", "By year", "Laws", "Graduation"),
            *("Reconciliation", "Findings", "Reading", "Checks"),
        ),
        buttons=("import", "study", "report"),
        main="study",
        sections=(*_BASIS_SECTIONS, ("Results", "weighting"), ("The records", "columns")),
    ),
}
_ONE_ANNUITY = Template(
    title="Price annuities",
    purpose="Up to format 3, the pricing template prices one annuity for one sex.",
    inputs=("Deaths", "Exposures", *_REFERENCE),
    settings=(*FITTING, *STANDARD_TABLE, "interest", "premium_ages", *ANNUITY_TERMS, *RISK, *IMPORTING),
    outputs=("Summary", "Prices", "Parameters", "Forecast", "Checks"),
    buttons=("import", "forecast", "price", "report"),
    main="price",
)


def template_of(kind: str, version: float) -> Template:
    """As a workbook of that format has it."""
    template = TEMPLATES[kind]
    if version < 4 and kind == "pricing":
        template = _ONE_ANNUITY
    if version < 4 and kind == "experience":
        later = ("before_retirement", "multiplier", "spouse_table", "spouse_multiplier", "spouse_age_rating")
        template = _without(template, [f"{sex}_{key}" for sex in ("male", "female") for key in later], sheets=[])
    if version < 4 and kind == "backtest":
        other_terms = [key for key in ANNUITY_TERMS if key != "term"]
        template = _without(template, other_terms, sheets=["Price errors", "Ratios", "Past prices"])
    later_settings = [key for key in template.settings if SETTINGS[key].since_format > version]
    template = _without(
        template, settings=later_settings, sheets=["Reading", "Movement", PREVIOUS_MEMBERS] if version < 4 else []
    )
    if version < 4:
        template = template._replace(summary=None, side_charts=())
    if version < 3:
        template = _without(template, settings=["as_priced"], sheets=["Leads"])
    if version < 2:
        template = _without(template, settings=["together", *STANDARD_TABLE], sheets=template.references)
    return template


def _without(template: Template, settings: Sequence[str], sheets: Sequence[str]) -> Template:
    return template._replace(
        inputs=tuple(name for name in template.inputs if name not in sheets),
        settings=tuple(key for key in template.settings if key not in settings),
        outputs=tuple(name for name in template.outputs if name not in sheets),
    )


class DataSheets(NamedTuple):
    """The names of the two sheets that hold one population."""

    deaths: str
    exposures: str


def data_sheets(slot: str | None) -> DataSheets:
    """Where a template has several populations, those of a sex or of a `reference_slot`."""
    if slot is None:
        return DataSheets("Deaths", "Exposures")
    return DataSheets(f"{slot.capitalize()} deaths", f"{slot.capitalize()} exposures")


def reference_slot(sex: str | None) -> str:
    """For the reference of the data, or of one sex's."""
    return REFERENCE if sex is None else f"{sex} {REFERENCE}"


def macro_name(button: str) -> str:
    """'RunBacktest' for the button Run backtest."""
    return BUTTONS[button].title().replace(" ", "")


def setting_name(key: str) -> str:
    """The defined name of a setting's cell."""
    return f"Set_{key}"
