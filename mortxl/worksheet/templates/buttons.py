"""A button's work, as a pure function from input cells to output cells. Excel, Calc and `mortxl run` all apply it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mortxl.base.errors import MortxlError, with_remedies
from mortxl.base.notes import collect_notes, notes_so_far, replay
from mortxl.readers.formats.grid import tidy
from mortxl.reports.experience.report import write_experience_report
from mortxl.reports.rate_card import write_rate_card_report
from mortxl.reports.report import write_report
from mortxl.reports.summary import height_for
from mortxl.reports.valuation.report import write_valuation_report
from mortxl.worksheet.functions.registry import IN_A_SPREADSHEET, reason_for
from mortxl.worksheet.templates.contents import (
    BUTTONS,
    IMPORTING,
    PRODUCTS,
    SETTINGS_WIDTHS,
    STATUS_HEIGHT,
    STATUS_LABEL,
)
from mortxl.worksheet.templates.display import Display
from mortxl.worksheet.templates.importing import import_files
from mortxl.worksheet.templates.inputs import Inputs, Sheets, Write, setting_write
from mortxl.worksheet.templates.jobs.annuities import annuity_results, priced_table
from mortxl.worksheet.templates.jobs.experience import study_results, study_review
from mortxl.worksheet.templates.jobs.modelling import backtest_results, forecast_results, review_of
from mortxl.worksheet.templates.jobs.rate_card import cards_of, rate_card_results
from mortxl.worksheet.templates.jobs.valuation import portfolio_results, scheme_review, valuation_results
from mortxl.worksheet.templates.leftovers import note_leftovers
from mortxl.worksheet.templates.outputs import Results, fill_outputs, named_areas
from mortxl.worksheet.templates.populations import how_to_give_a_group, remember_all
from mortxl.worksheet.templates.provenance import source_in_words
from mortxl.worksheet.templates.settings import SCHEME_TERMS, SETTINGS

_IN_A_TEMPLATE = {
    "needs-history": "choose a later year",
    "needs-higher-ages": "Choose a table that goes on to higher ages",
    "needs-improvements": "the settings for improvements",
    "needs-period-basis": "paste only one year's rates",
    "search-library": "the formula MORT_TABLES",
}
_ON_PRODUCTS = {
    "spouse_age": "a row headed Spouse age",
    "age_gap": "the row Age gap (years)",
    "survivor": "the row Spouse's share",
}
"""The name in messages for each term of a contract, as it appears on the Products sheet."""
_KEYWORDS = {**SCHEME_TERMS, "label": "population", "last_day": "end"}
"""The core's names for the settings that have other keys."""


class Outcome(NamedTuple):
    """The result of pressing a button. A failed press writes nothing but the status line."""

    message: str
    writes: list[Write]
    failed: bool = False
    wants_exposures: bool = False
    """Whether an import failed because it needs a second file with the exposures."""
    display: Display | None = None


def press(button: str, sheets: Sheets, files: Sequence[str] = (), live: bool = True) -> Outcome:
    """Press a button. `files` are those to import, or the report to write. Unless `live`, prices are values rather than
    formulas.
    """
    inputs = Inputs(sheets)
    if button not in inputs.template.buttons:
        offered = ", ".join(BUTTONS[each] for each in inputs.template.buttons)
        raise MortxlError(f"This template has no button {BUTTONS.get(button, button)}. It has {offered}.")
    display = Display()
    with collect_notes() as notes, with_remedies(_remedies(inputs, button)):
        if button != "import":
            inputs.doubt_small_rates()
            note_leftovers(inputs)
        if button == "import":
            message, writes = import_files(inputs, files)
            message = " ".join([message, *notes])
            display.names = named_areas(inputs, writes)
        elif button == "report":
            with with_remedies({"source-of-data": source_in_words(inputs)}):
                path = _create_report(inputs, files[0])
            message = f"Wrote {path.name}. It is in the folder {path.resolve().parent}."
            writes = []
        else:
            results = _work_out(button, inputs, live)
            remembered = remember_all(inputs)
            message, writes, display = fill_outputs(inputs, button, results, notes)
            writes += remembered
    replay(notes)
    _make_room_for_status(inputs, message, display)
    return Outcome(message, [*writes, setting_write(inputs, STATUS_LABEL, message)], display=display)


def attempt(button: str, sheets: Sheets, files: Sequence[str] = (), live: bool = True) -> Outcome:
    """Press a button for a spreadsheet. A failure is returned as an outcome rather than raised."""
    try:
        with collect_notes():
            return press(button, sheets, files, live)
    except Exception as error:
        reason = reason_for(error)
        lacks_exposures = isinstance(error, MortxlError) and error.argument == "exposures"
    message = f"{BUTTONS.get(button, button)} failed, and changed nothing. {reason}"
    display = Display()
    try:
        inputs = Inputs(sheets)
        writes = [setting_write(inputs, STATUS_LABEL, message)]
        _make_room_for_status(inputs, message, display)
    except MortxlError:  # there is no status line to write to
        writes = []
    wants_exposures = button == "import" and len(files) == 1 and lacks_exposures
    return Outcome(message, writes, failed=True, wants_exposures=wants_exposures, display=display)


def _remedies(inputs: Inputs, button: str) -> dict[str, str]:
    """Return the words that make messages name a setting and its cell, instead of a Python keyword."""
    words = IN_A_SPREADSHEET | _IN_A_TEMPLATE | {"needs-group": how_to_give_a_group(inputs)}
    if PRODUCTS in inputs.template.inputs:
        words |= _ON_PRODUCTS
    # The readers' arguments called population and by are not those settings, and only an import reads by the others.
    unused = ("population", "by") if button == "import" else ("population", "by", "sex", *IMPORTING)
    rows = {tidy(row[0]) for row in inputs.sheets["Settings"] if row}
    keys = [key for key in inputs.template.settings if key not in unused and SETTINGS[key].label in rows]
    setting = "the workbook's setting" if button == "report" else "the setting"  # a report has no Settings sheet
    words |= {_KEYWORDS.get(key, key): f"{setting} {inputs.label_and_cell(key)}" for key in keys}
    for key in SETTINGS:
        if inputs.version < SETTINGS[key].since_format:
            words.setdefault(_KEYWORDS.get(key, key), f"the setting {SETTINGS[key].label} of a new workbook")
    if "male_before_retirement" in keys:
        words["before_retirement"] = _for_each_sex(inputs, "before_retirement")
    if "male_scale" in keys:
        words["no-improvements"] = f"use this one with no improvements, by emptying {_for_each_sex(inputs, 'scale')}"
    if "last_day" in keys:
        words["end-of-study"] = "a last day no later than {year}-12-31"
    return words


def _for_each_sex(inputs: Inputs, option: str) -> str:
    both = (inputs.label_and_cell(f"{sex}_{option}") for sex in ("male", "female"))
    return f"the settings {' and '.join(both)}"


def _make_room_for_status(inputs: Inputs, message: str, display: Display) -> None:
    if inputs.version >= 4:
        height = max(height_for(message, sum(SETTINGS_WIDTHS[1:])), STATUS_HEIGHT)
        display.row_heights["Settings"] = {inputs.row_of(STATUS_LABEL): height}


def _work_out(button: str, inputs: Inputs, live: bool) -> Results:
    if PRODUCTS in inputs.template.inputs:
        return rate_card_results(inputs, live)
    if button == "forecast" and inputs.kind == "pricing":
        return priced_table(inputs)[1]
    if button == "forecast":
        return forecast_results(review_of(inputs), inputs)
    if button == "backtest":
        return backtest_results(review_of(inputs), inputs)
    if button == "study":
        return study_results(study_review(inputs), inputs)
    if button == "value":
        return valuation_results(scheme_review(inputs), inputs)
    if inputs.kind == "portfolio":
        return portfolio_results(inputs)
    return annuity_results(inputs, live)


def _create_report(inputs: Inputs, file: str) -> Path:
    if PRODUCTS in inputs.template.inputs:
        card, against = cards_of(inputs)
        return write_rate_card_report(card, file, notes_so_far(), against=against)
    if inputs.kind == "experience":
        return write_experience_report(study_review(inputs), file, notes_so_far())
    if inputs.kind == "valuation":
        review = scheme_review(inputs)
        return write_valuation_report(review, file, inputs.settings["member"], notes_so_far())
    if inputs.settings.get("table"):
        raise inputs.at("table", MortxlError("This report is on a model of your data. Empty this cell to make it."))
    for key in ("year", "multiplier", "age_rating"):
        if inputs.settings.get(key):
            problem = "The report tests and prices the model's own forecast, from its first year. Empty this cell."
            raise inputs.at(key, MortxlError(problem))
    sex = None
    if inputs.kind == "portfolio":
        sex = "male" if inputs.settings["sex"] == "male" else "female"
    return write_report(review_of(inputs, sex), file, notes_so_far())
