"""A scheme's results as blocks and sentences, shared by the worksheets, the command line and Python.

Saved formulas and workbooks of formats 1 to 3 keep the labels of the DataFrames. All else is put through `labelled`.
"""

from collections.abc import Iterable

import pandas as pd

from mortxl.analysis.risk import MORTALITY_STRESS, STRESS
from mortxl.base.errors import counted
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.reports import views
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, TEXT, Block, Cell
from mortxl.schemes.cash_flows import NO_STATUS
from mortxl.schemes.defaults import is_convention
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import NOT_GIVEN, Valuation, scheme_of
from mortxl.tables.recipe import percent

SIGNED_MONEY = "+#,##0;-#,##0;0"
SIGNED_PERCENT = "+0.00;-0.00;0.00"
_TOTALS = ("Members", "Pensions a year", "Liability", "Duration (years)")
_TOTALS_FORMATS = (MONEY, MONEY, MONEY, "0.0")
_DETAILS = {
    "member_value": ("Of which the member's", MONEY),
    "spouse_value": ("Of which the spouse's", MONEY),
    "lump_sum_value": ("Of which lump sums", MONEY),
    "tranche": ("Tranche", TEXT),
    "count": ("Lives", TEXT),
    "frequency": ("Payments a year", TEXT),
    "timing": ("Timing", TEXT),
    "escalation": ("Escalation", TEXT),
    "next_payment": ("Next payment (years)", "0.000"),
    "next_increase": ("Next increase (years)", "0.000"),
    "revaluation": ("Revaluation", TEXT),
    "term": ("Term (years)", PERCENT),
    "guarantee": ("Guarantee left (years)", PERCENT),
    "multiplier": ("Own multiplier", "0%"),
    "age_rating": ("Own age rating", TEXT),
    "commutation": ("Share commuted", "0%"),
    "lump_sum": ("Lump sum, before revaluation", MONEY),
    "survivor": ("Spouse's share", "0%"),
    "married": ("Proportion married", "0%"),
    "spouse_sex": ("Spouse's sex", TEXT),
    "spouse_age": ("Spouse's age", PERCENT),
}
DETAIL_FORMATS = [number_format for _, number_format in _DETAILS.values()]
_LABELS = {
    "pensioner": "Pensioners",
    "dependant": "Dependants",
    "deferred": "Deferred members",
    "active": "Active members",
    "female": "Women",
    "male": "Men",
    NOT_GIVEN: "Not given",
    NO_STATUS: "Status not given",
    "a year younger": "Everyone a year younger",
    "a year older": "Everyone a year older",
    "old basis": "Previous basis",
    "mortality now": "Current mortality",
    "increases": "Experience: increases",
    "deaths": "Experience: deaths",
    "other changes to members": "Experience: other changes to members",
    "stress": "Longevity stress",
    "run-off VaR": "Trend risk, run-off",
    "one-year VaR": "Trend risk, one year",
    "own deaths VaR": "Individual longevity risk",
    "combined VaR": "Trend and individual risk together",
}
_ASSUMPTIONS = {
    "date": "Valuation date",
    "interest": "Discount rate",
    "interest before retirement": "Discount rate before retirement",
    "mortality": "Mortality",
    "before retirement": "Mortality before retirement",
    "spouses": "Mortality of spouses",
    "within a year": "Within a year of age",
}
_TERMS = "terms, where a row has none"
_CONVENTIONS = {
    "Ages": "Each life has its exact age at the valuation date. In each later calendar year it takes that year's rate "
    "for the age attained. Members and spouses die independently.",
    "Increases": "A pension that is not yet paid is revalued until retirement, with any floor and cap applied to that "
    "whole period. In payment it rises on each increase date. If there is none, it rises on each anniversary of the "
    "valuation or of retirement.",
    "Spouses": "A spouse's pension is paid once the member has died, but not before the member's own would have "
    "started, nor while a guarantee runs. It is weighted by the proportion married.",
    "Scope": "Only accrued pensions are valued. There is no allowance for future service, withdrawals, early "
    "retirement or expenses.",
}
ON_CASH_FLOWS = (
    "Each status is that at the valuation date, and includes the pensions of its members' spouses. The first year runs "
    "from the valuation date."
)
ON_SENSITIVITIES = "Each row changes one assumption, and leaves the others as they are."
ON_MOVEMENT = "Each step includes the changes above it, so the changes add up."


def label(name: object) -> str:
    """Convert a DataFrame's label to the wording that a reader sees."""
    return _LABELS.get(str(name)) or _capitalised(str(name))


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def labelled(block: Block, columns: int = 1) -> Block:
    """Return the block with the labels in its first columns converted to the wording that a reader sees."""
    return Block(block.headings, [[*map(label, row[:columns]), *row[columns:]] for row in block.rows], block.formats)


def headline(review: SchemeReview) -> list[str]:
    """Return sentences on the liability, its date and discount rate, and any previous liability and risk."""
    basis = review.valuation.basis
    overall = review.overall
    when = f" at {basis['date']}" if "date" in basis else ""
    lines = [
        f"The liability{when} is {overall['value']:,.0f}, on interest of {basis['interest']}.",
        f"It is for {counted(int(overall['members']), 'member')}, whose pensions total {overall['amount']:,.0f} a "
        f"year. Its duration is {overall['duration']:.1f} years.",
    ]
    lines += filter(None, [on_equivalent_rate(review), on_previous(review)])
    return lines if review.risk is None else [*lines, on_risk(review.risk)]


def on_equivalent_rate(review: SchemeReview) -> str:
    """Return a sentence on the single equivalent rate of interest, or '' if the valuation is on one flat rate."""
    rate = review.equivalent_rate
    return "" if rate is None else f"The single equivalent rate of interest is {rate:.2%}."


def on_previous(review: SchemeReview) -> str:
    """A sentence on the previous liability, or nothing if there is none."""
    if review.previous is None:
        return ""
    if review.is_roll_forward:
        return f"At {review.previous.basis['date']} the liability was {review.previous.total:,.0f}."
    return f"On the previous basis the liability was {review.previous.total:,.0f}."


def on_risk(risk: pd.DataFrame) -> str:
    """Return sentences on the run-off values at risk, and on the simulations and model behind them."""
    rise = risk["percent"]
    found = (
        f"At the {level_of(risk)} level, trend risk would raise the liability by {rise['run-off VaR']:.1f}%, "
        f"individual longevity risk by {rise['own deaths VaR']:.1f}%, and both together by {rise['combined VaR']:.1f}%."
    )
    paths = _simulated(risk, "paths", "path")
    return f"{found} These are run-off values at risk, and rest on {paths}. {_on_models(risk)}"


def level_of(risk: pd.DataFrame) -> str:
    """Return the confidence level, such as '99.5%', or 'chosen' if a rebuilt table no longer records it."""
    return percent(risk.attrs["level"]) if "level" in risk.attrs else "chosen"


def _simulated(risk: pd.DataFrame, key: str, noun: str) -> str:
    return counted(risk.attrs[key], f"simulated {noun}") if key in risk.attrs else f"simulated {noun}s"


def _on_models(risk: pd.DataFrame) -> str:
    return f"The trend is from the model {risk.attrs.get('models', 'that was given')}."


def risks(risk: pd.DataFrame) -> Block:
    """Convert a DataFrame from `scheme_risk` to a block, with each measure defined beside its figures."""
    at_risk = f"The {level_of(risk)} value at risk"
    paths = _simulated(risk, "paths", "path")
    definitions = {
        "best estimate": "The liability on the valuation basis. No measure below allows for an error in today's rates.",
        "stress": f"Mortality is {1 - STRESS:.0%} lower at every age and in every year, as in Solvency II's standard "
        f"formula; or {MORTALITY_STRESS - 1:.0%} higher, if that costs more.",
        "run-off VaR": f"{at_risk} from the trend in mortality over the members' whole lives, on {paths}. "
        f"{_on_models(risk)}",
        "one-year VaR": f"{at_risk} from refitting the model to one more year of data, on "
        f"{_simulated(risk, 'refits', 'year')}. {_on_models(risk)}",
        "own deaths VaR": f"{at_risk} from chance in when these members and their spouses die, if the basis is right, "
        f"on {paths}.",
        "combined VaR": f"{at_risk} from the run-off trend risk and the individual risk together, on the same {paths}.",
    }
    rows = [[label(name), *figures, definitions.get(name)] for name, *figures in risk.itertuples()]
    headings = ["Measure", "Liability", "Above the best estimate", "Above it (%)", "Definition"]
    return Block.of(headings, rows, [TEXT, MONEY, MONEY, PERCENT, TEXT])


def basis(valuation: Valuation) -> Block:
    """Tabulate each assumption of the valuation basis in words."""
    rows = [(str(name).capitalize(), text) for name, text in valuation.basis.items()]
    return Block.of(["Assumption", "Basis"], [*rows, *_sources_of_curves(valuation)])


def _sources_of_curves(valuation: Valuation) -> list[tuple[str, str]]:
    rows = []
    scheme = scheme_of(valuation)
    curves = {"interest": scheme.discount, "interest before retirement": scheme.discount_before_retirement}
    for name, curve in (curves | dict(scheme.increases.inflation.curves if scheme.increases.inflation else {})).items():
        if curve is not None and curve.origin:
            dated = f"dated {curve.date}" if curve.date else "which gives no date"
            rows.append((f"Source of the curve of {name}", f"{curve.origin}, {dated}"))
    return rows


def bases_side_by_side(review: SchemeReview) -> Block:
    """Each assumption in words, with any previous basis beside it."""
    now = _assumptions(review.valuation)
    if review.previous is None:
        return Block.of(["Assumption", "This valuation"], list(now.items()))
    before = _assumptions(review.previous)
    rows = []
    for name in now | before:
        was = "The same" if before.get(name) == now.get(name) else before.get(name, "None")
        rows.append([name, now.get(name, "None"), was])
    return Block.of(["Assumption", "This valuation", "Previous basis"], rows)


def _assumptions(valuation: Valuation) -> dict[str, str]:
    scheme = scheme_of(valuation)
    found = {}
    for name, text in scheme.in_words().items():
        assumption, _, sex = name.partition(", ")
        if name == _TERMS:
            found["Increases, for rows that give none"] = _capitalised(scheme.increases.text)
            found["Other terms, for rows that give none"] = _capitalised(scheme.defaults.text)
        else:
            heading = _ASSUMPTIONS.get(assumption, label(assumption))
            # A table's description may start with the name of a file, which must keep its case.
            found[f"{heading}, {label(sex).lower()}" if sex else heading] = (
                _capitalised(text) if name == "date" else text
            )
    return found | dict(_sources_of_curves(valuation))


def conventions(notes: Iterable[str]) -> Block:
    """Tabulate the conventions that every valuation follows, and then any in `notes` that applied to this one."""
    applied = [("In this valuation", text) for text in dict.fromkeys(notes) if is_convention(text)]
    return Block.of(["Convention", "How it is applied"], [*_CONVENTIONS.items(), *applied])


def reading(valuation: Valuation) -> Block:
    """How the list was read, with each default under the name of its setting."""
    names = {name: option.label for name, option in SCHEME_OPTIONS.items()} | {"spouse_age": "Spouse's age"}
    frame = valuation.reading
    return views.reading(frame.assign(name=frame["name"].mask(frame["part"] == "default", frame["name"].map(names))))


def both_bases(review: SchemeReview) -> Block:
    """Tabulate each assumption in words, followed by those of any previous basis that differed."""
    block = basis(review.valuation)
    if review.previous is not None:
        previous = basis(review.previous).rows
        block.rows.extend(
            [
                [f"Previous basis: {str(name).lower()}", text]
                for name, text in previous
                if [name, text] not in block.rows
            ]
        )
    return block


def totals(frame: pd.DataFrame) -> Block:
    """Convert a DataFrame from `Valuation.totals` to a block."""
    names = [str(name)[:1].upper() + str(name)[1:] for name in frame.index.names]
    rows = frame.astype(float).reset_index().to_numpy().tolist()
    return Block.of([*names, *_TOTALS], rows, [*[TEXT] * len(names), *_TOTALS_FORMATS])


def all_totals(review: SchemeReview) -> Block:
    """Tabulate the totals for the whole scheme, and below them the totals for each grouping in turn."""
    rows: list[list[Cell]] = [["All", None, *review.overall.astype(float)]]
    for frame in review.totals.values():
        block = totals(frame)
        for number, row in enumerate(block.rows):
            rows.append([None if number else block.headings[0], *row])
    return Block.of(["By", "Group", *_TOTALS], rows, [TEXT, TEXT, *_TOTALS_FORMATS])


def results(review: SchemeReview) -> Block:
    """Tabulate `all_totals` with labels for a reader. Groups from the user's own columns keep their spelling."""
    rows: list[list[Cell]] = [["Whole scheme", None, *review.overall.astype(float)]]
    for name, frame in review.totals.items():
        block = labelled(totals(frame)) if name in ("status", "sex") else totals(frame)
        rows += [[None if number else block.headings[0], *row] for number, row in enumerate(block.rows)]
    return Block.of(["By", "Group", *_TOTALS], rows, [TEXT, TEXT, *_TOTALS_FORMATS])


def expectancies(frame: pd.DataFrame) -> Block:
    """Convert a DataFrame from `Valuation.life_expectancies` to a block."""
    headings = ["Life expectancy (years)", *(str(heading).capitalize() for heading in frame)]
    return Block.of(headings, frame.reset_index().to_numpy().tolist(), [TEXT, PERCENT])


def changes(frame: pd.DataFrame) -> Block:
    """Convert a DataFrame from `Valuation.sensitivities` or `change_to` to a block."""
    headings = [str(frame.index.name).capitalize(), "Liability", "Change", "Change (%)"]
    return Block.of(headings, frame.reset_index().to_numpy().tolist(), [TEXT, MONEY, SIGNED_MONEY, SIGNED_PERCENT])


def sensitivities(review: SchemeReview) -> Block:
    """Tabulate the liability with each assumption moved down and up."""
    names = {name: name.replace("interest", "discount rate") for name in review.sensitivities.index}
    return labelled(changes(review.sensitivities.rename(index=names)))


def movement(review: SchemeReview, steps: pd.DataFrame) -> Block:
    """Tabulate the steps of the review's `change`. The last row is the whole change, and is labelled so."""
    names = {"interest": "interest on the liability" if review.is_roll_forward else "discount rate"}
    names[steps.index[-1]] = f"{steps.index[-1]}, and the whole change"
    block = labelled(changes(steps.rename(index=names)))
    block.rows[0][2:] = [None, None]
    return block


def movement_title(review: SchemeReview) -> str:
    """Return the title for the review's `change`, which is either a roll-forward or a change of basis."""
    return "Movement since the last valuation" if review.is_roll_forward else "Change from the previous basis"


def membership(review: SchemeReview) -> Block:
    """Summarise the member data by status and sex."""
    headings = ["Status", "Sex", "Members", "Pensions a year", "Mean pension", "Largest pension"]
    headings += ["Youngest", "Mean age, by pension", "Oldest"]
    rows = review.membership.astype(float).reset_index().to_numpy().tolist()
    return labelled(Block.of(headings, rows, [TEXT, TEXT, *[MONEY] * 4, "0.0"]), columns=2)


def members(review: SchemeReview) -> Block:
    """Each row of the list, with its value."""
    lives = review.valuation.lives
    benefits = review.scheme.benefits
    columns = {
        "Id": (lives["id"], TEXT),
        "Status": (benefits["status"], TEXT),
        "Sex": (lives["sex"], TEXT),
        "Age": (lives["age"], PERCENT),
        "Deferral (years)": (benefits["deferral"], PERCENT),
        "Pension a year": (lives["amount"], MONEY),
        "Annuity factor": (lives["factor"], PRICE),
        "Liability": (lives["value"], MONEY),
    }
    rows = list(zip(*(cells.tolist() for cells, _ in columns.values()), strict=True))
    return Block.of(list(columns), rows, [number_format for _, number_format in columns.values()])


def details(review: SchemeReview) -> Block:
    """Tabulate each row of the member list with its value, the parts of that value, and the terms it was valued on."""
    block = members(review)
    cells = review.valuation.details[list(_DETAILS)].to_numpy(dtype=object).tolist()
    further = Block.of([heading for heading, _ in _DETAILS.values()], cells, DETAIL_FORMATS)
    rows = [[*first, *rest] for first, rest in zip(block.rows, further.rows, strict=True)]
    return Block([*block.headings, *further.headings], rows, [*block.formats, *further.formats])


def cash_flows(valuation: Valuation) -> Block:
    """Tabulate the expected payments by year from the valuation date."""
    return Block.from_frame(valuation.cash_flows, MONEY)


def calendar_cash_flows(review: SchemeReview) -> Block:
    """Tabulate by calendar year the total payments, their present value, and any payments by status."""
    frame = review.cash_flows
    if list(frame.columns[2:]) == [NO_STATUS]:
        frame = frame.drop(columns=NO_STATUS)
    year = "Year from the valuation" if frame.index[0] == 1 else "Calendar year"
    headings = [year, "All payments", "Present value", *map(label, frame.columns[2:])]
    return Block.of(headings, list(frame.itertuples()), [TEXT, MONEY])
