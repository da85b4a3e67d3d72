"""A button's work, as a pure function from input cells to output cells. Excel, Calc and `mortxl run` all apply it."""

from collections.abc import Sequence
from typing import NamedTuple

from mortxl.base.errors import MortxlError, with_remedies
from mortxl.base.notes import collect_notes, notes_so_far, replay
from mortxl.reports.experience.report import write_experience_report
from mortxl.reports.rate_card import write_rate_card_report
from mortxl.reports.report import write_report
from mortxl.reports.valuation.report import write_valuation_report
from mortxl.worksheet.functions.registry import reason_for
from mortxl.worksheet.templates.contents import BUTTONS, PRODUCTS, STATUS_LABEL
from mortxl.worksheet.templates.display import Display
from mortxl.worksheet.templates.importing import import_files
from mortxl.worksheet.templates.inputs import Inputs, Sheets, Write, setting_write
from mortxl.worksheet.templates.jobs.annuities import annuity_results, priced_table
from mortxl.worksheet.templates.jobs.experience import study_results, study_review
from mortxl.worksheet.templates.jobs.modelling import backtest_results, forecast_results, review_of
from mortxl.worksheet.templates.jobs.rate_card import cards_of, rate_card_results
from mortxl.worksheet.templates.jobs.valuation import portfolio_results, scheme_review, valuation_results
from mortxl.worksheet.templates.leftovers import note_leftovers
from mortxl.worksheet.templates.outputs import Results, fill_outputs
from mortxl.worksheet.templates.populations import how_to_give_a_group, remember_all


class Outcome(NamedTuple):
    """What a press comes to. A failed one writes nothing but the status line."""

    message: str
    writes: list[Write]
    failed: bool = False
    wants_exposures: bool = False
    """An import that failed for want of a second file."""
    display: Display | None = None


def press(button: str, sheets: Sheets, files: Sequence[str] = (), live: bool = True) -> Outcome:
    """`files` are those to import, or the report to write. Without `live`, prices are values, not formulas."""
    inputs = Inputs(sheets)
    if button not in inputs.template.buttons:
        offered = ", ".join(BUTTONS[each] for each in inputs.template.buttons)
        raise MortxlError(f"This template has no button {BUTTONS.get(button, button)}. It has {offered}.")
    display = None
    with collect_notes() as notes, with_remedies({"needs-group": how_to_give_a_group(inputs)}):
        if button != "import":
            inputs.doubt_small_rates()
            note_leftovers(inputs)
        if button == "import":
            message, writes = import_files(inputs, files)
            message = " ".join([message, *notes])
        elif button == "report":
            message = _create_report(inputs, files[0])
            writes = []
        else:
            results = _work_out(button, inputs, live)
            remembered = remember_all(inputs)
            message, writes, display = fill_outputs(inputs, button, results, notes)
            writes += remembered
    replay(notes)
    return Outcome(message, [*writes, setting_write(inputs, STATUS_LABEL, message)], display=display)


def attempt(button: str, sheets: Sheets, files: Sequence[str] = (), live: bool = True) -> Outcome:
    """`press` for a spreadsheet, where a failure is an outcome too."""
    try:
        with collect_notes():
            return press(button, sheets, files, live)
    except Exception as error:
        reason = reason_for(error)
        lacks_exposures = isinstance(error, MortxlError) and error.argument == "exposures"
    message = f"{BUTTONS.get(button, button)} failed, and changed nothing. {reason}"
    try:
        writes = [setting_write(Inputs(sheets), STATUS_LABEL, message)]
    except MortxlError:  # there is no status line to write to
        writes = []
    wants_exposures = button == "import" and len(files) == 1 and lacks_exposures
    return Outcome(message, writes, failed=True, wants_exposures=wants_exposures)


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


def _create_report(inputs: Inputs, file: str) -> str:
    if PRODUCTS in inputs.template.inputs:
        card, against = cards_of(inputs)
        return f"Wrote {write_rate_card_report(card, file, notes_so_far(), against=against).name}."
    if inputs.kind == "experience":
        return f"Wrote {write_experience_report(study_review(inputs), file, notes_so_far()).name}."
    if inputs.kind == "valuation":
        review = scheme_review(inputs)
        return f"Wrote {write_valuation_report(review, file, inputs.settings['member'], notes_so_far()).name}."
    if inputs.settings.get("table"):
        raise inputs.at("table", MortxlError("This report is on a model of your data. Empty this cell to make it."))
    for key in ("year", "multiplier", "age_rating"):
        if inputs.settings.get(key):
            problem = "The report tests and prices the model's own forecast, from its first year. Empty this cell."
            raise inputs.at(key, MortxlError(problem))
    sex = None
    if inputs.kind == "portfolio":
        sex = "male" if inputs.settings["sex"] == "male" else "female"
    path = write_report(review_of(inputs, sex), file, notes_so_far())
    return f"Wrote {path.name}."
