"""The templates, filled in with the Danish sample."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from mortxl.analysis.review import Review
from mortxl.analysis.risk import DEFAULT_PATHS, DEFAULT_REFITS
from mortxl.base.notes import collect_notes, replay
from mortxl.base.writing import write_file
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.sample import NAME, START, sample_records
from mortxl.models.population import Population
from mortxl.readers import sample
from mortxl.reports.blocks import Block, Cell
from mortxl.schemes.review import SchemeReview
from mortxl.tables.table import Table
from mortxl.worksheet.templates import sample_members
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.contents import PASTE_ROW, PORTFOLIO_COLUMNS, PREVIOUS, PREVIOUS_MEMBERS, STATUS_LABEL
from mortxl.worksheet.templates.inputs import Inputs, Sheets, Write, data_writes, setting_write
from mortxl.worksheet.templates.jobs.experience import study_results, study_review
from mortxl.worksheet.templates.jobs.modelling import backtest_results, review_of
from mortxl.worksheet.templates.jobs.valuation import scheme_review, valuation_results
from mortxl.worksheet.templates.leftovers import LAST_DAY
from mortxl.worksheet.templates.outputs import Results, fill_outputs
from mortxl.worksheet.templates.patching import patched
from mortxl.worksheet.templates.populations import data_in, filled_slots, remember_all
from mortxl.worksheet.templates.saved_books import sheets_of
from mortxl.worksheet.templates.settings import SETTINGS
from mortxl.worksheet.templates.writing.blank import blank_template

_Review = TypeVar("_Review")
_DANISH_MEN: dict[str, Cell] = {"population": sample.NAME, "sex": "male", "ages": "65-98", "years": "1978-2012"}


class _SampleInputs(NamedTuple):
    data: list[Write]
    settings: dict[str, Cell]


def sample_workbook(kind: str, run: bool = False) -> bytes:
    """A template with its sample inputs; if `run`, with its main button pressed."""
    filled, inputs = _filled(kind)
    if not run:
        return patched(filled, _whose_data(inputs))
    # Only Excel knows how it stores a call to an add-in, so prices are values until Price is pressed there.
    outcome = press(inputs.template.main, inputs.sheets, live=False)
    return patched(filled, outcome.writes, recalculate=False, display=outcome.display)


def sample_backtest() -> tuple[Review, bytes]:
    """What the backtest template's sample inputs describe, and that template with the results in it.

    The review has a report's full simulation, which the workbook does not use.
    """
    return _reviewed("backtest", _review_for_report, backtest_results)


def sample_valuation() -> tuple[SchemeReview, bytes]:
    """Return the review of the valuation template's sample inputs, and that template with the results in it."""
    return _reviewed("valuation", scheme_review, valuation_results)


def sample_study() -> tuple[StudyReview, bytes]:
    """Return the review of the experience template's sample inputs, and that template with the results in it."""
    return _reviewed("experience", study_review, study_results)


def _reviewed(
    kind: str, review_from: Callable[[Inputs], _Review], results_of: Callable[[_Review, Inputs], Results]
) -> tuple[_Review, bytes]:
    """Run a sample as its main button would, but also return the review, so that a report need not repeat it."""
    filled, inputs = _filled(kind)
    with collect_notes() as notes:
        review = review_from(inputs)
        message, writes, display = fill_outputs(inputs, inputs.template.main, results_of(review, inputs), notes)
        writes += [*remember_all(inputs), setting_write(inputs, STATUS_LABEL, message)]
    replay(notes)
    return review, patched(filled, writes, recalculate=False, display=display)


def _review_for_report(inputs: Inputs) -> Review:
    """Return the backtest review with the sample's source credited, and with a report's full simulation."""
    of_workbook = review_of(inputs)
    credited = replace(of_workbook.data, sources=(str(sample.PATH),))
    return Review(Population(credited), replace(of_workbook.settings, paths=DEFAULT_PATHS, refits=DEFAULT_REFITS))


def _filled(kind: str) -> tuple[bytes, Inputs]:
    blank = blank_template(kind)
    inputs = Inputs(_sheets_in(blank))
    writes, settings = _SAMPLES[kind]()
    for key, value in settings.items():
        writes.append(setting_write(inputs, SETTINGS[key].label, value))
    filled = patched(blank, writes)
    return filled, Inputs(_sheets_in(filled))


def _whose_data(inputs: Inputs) -> list[Write]:
    with collect_notes():  # a run will give them
        for slot in filled_slots(inputs):
            data_in(inputs, slot)
    return remember_all(inputs)


def _sheets_in(content: bytes) -> Sheets:
    with tempfile.TemporaryDirectory() as folder:
        return sheets_of(write_file(Path(folder, "template.xlsm"), content))


def _danes(sex: Literal["female", "male"]) -> Table:
    return sample.sample(sex=sex).select(ages=(50, 99))


def _for_backtest() -> _SampleInputs:
    return _SampleInputs(data_writes(_danes("male")), _DANISH_MEN)


def _for_pricing() -> _SampleInputs:
    settings: dict[str, Cell] = {"year": 2027, "discount": "4%", "margin": 0.02, "initial_expense": 500}
    settings["yearly_expense"] = 30
    for sex in ("female", "male"):
        settings[f"{sex}_table"] = "2012 IAM Basic"
        settings[f"{sex}_scale"] = "G2"
    return _SampleInputs([], settings)


def _for_portfolio() -> _SampleInputs:
    annuitants = [_invented_annuitant(number) for number in range(1, 61)]
    data = [
        *data_writes(_danes("female"), "female"),
        *data_writes(_danes("male"), "male"),
        Write("Portfolio", PASTE_ROW + 1, 1, annuitants),
    ]
    return _SampleInputs(data, _DANISH_MEN | {"ages": "55-98"})


def _for_valuation() -> _SampleInputs:
    previous: list[list[Cell]] = [[SETTINGS["discount"].label, "4.5%"]]
    previous += [[SETTINGS[f"{sex}_scale"].label, "soa:MP-2019"] for sex in ("male", "female")]
    previous.append([SETTINGS["date"].label, sample_members.PREVIOUS_DATE.isoformat()])
    data = [
        Write("Members", PASTE_ROW, 1, sample_members.simulated_members().cells, clear=True),
        Write(PREVIOUS, PASTE_ROW + 1, 1, previous),
        Write(PREVIOUS_MEMBERS, PASTE_ROW, 1, sample_members.previous_members().cells, clear=True),
        *data_writes(_danes("female"), "female"),
        *data_writes(_danes("male"), "male"),
    ]
    settings: dict[str, Cell] = {
        "scheme": sample_members.NAME,
        "date": sample_members.DATE.isoformat(),
        "discount": "5%",
        "inflation": "2.5%",
        "in_payment": "inflation",
        "revaluation": "inflation",
        "guaranteed": 5,
        "survivor": "50%",
        "married": "80%",
        "age_gap": 3,
        "by": "Section",
        "population": sample.NAME,
        "ages": "55-98",
        "years": "1978-2012",
        "model": "LC",
    }
    for sex in ("female", "male"):
        settings[f"{sex}_table"] = "soa:Pri-2012 Retiree"
        settings[f"{sex}_before_retirement"] = "soa:Pri-2012 Employee"
        settings[f"{sex}_scale"] = "soa:MP-2020"
    return _SampleInputs(data, settings)


def _for_experience() -> _SampleInputs:
    records = Block.from_frame(sample_records(1000))
    settings: dict[str, Cell] = {"scheme": NAME, "start": START, "last_day": LAST_DAY, "net_interest": 0.025}
    settings |= {"compare_by": "Section", "factors": "size"}
    for sex in ("female", "male"):
        settings[f"{sex}_table"] = "soa:Pri-2012 Retiree"
        settings[f"{sex}_scale"] = "soa:MP-2020"
    return _SampleInputs([Write("Records", PASTE_ROW, 1, records.cells, clear=True)], settings)


def _invented_annuitant(number: int) -> list[Cell]:
    draw = partial(sample_members.draw, number)
    age = round(60 + 30 * draw(2), 1)
    is_woman = number % 2 == 1
    life: dict[str, Cell] = {
        "id": f"A{number:03}",
        "sex": "female" if is_woman else "male",
        "age": age,
        "amount": round(3000 + 27_000 * draw(3) ** 2, -2),
        "deferral": round(max(65 - age, 0), 1),
        "timing": "advance",
        "frequency": 12,
        "escalation": 0.02 if draw(5) < 0.5 else 0,
        "guarantee": 5 if age < 67 else 0,
    }
    is_married = number % 3 == 0
    if is_married and is_woman:
        life |= {"spouse_age": round(age + 2, 1), "spouse_sex": "male", "survivor": 0.5}
    elif is_married:
        life |= {"spouse_age": round(age - 3, 1), "spouse_sex": "female", "survivor": 0.5}
    return [life.get(column) for column in PORTFOLIO_COLUMNS]


_SAMPLES: dict[str, Callable[[], _SampleInputs]] = {
    "backtest": _for_backtest,
    "pricing": _for_pricing,
    "portfolio": _for_portfolio,
    "valuation": _for_valuation,
    "experience": _for_experience,
}
