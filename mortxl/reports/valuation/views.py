"""A scheme's results as blocks and sentences, which are the same on every face."""

import pandas as pd

from mortxl.base.errors import counted
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, TEXT, Block, Cell
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation, scheme_of

_SIGNED_MONEY = "+#,##0;-#,##0;0"
_SIGNED_PERCENT = "+0.00;-0.00;0.00"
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


def headline(review: SchemeReview) -> list[str]:
    """The liability, beside its date and interest."""
    basis = review.valuation.basis
    overall = review.overall
    when = f" at {basis['date']}" if "date" in basis else ""
    lines = [
        f"The liability{when} is {overall['value']:,.0f}, on interest of {basis['interest']}.",
        f"That is for {counted(int(overall['members']), 'member')}, with pensions of {overall['amount']:,.0f} a year. "
        f"Its duration is {overall['duration']:.1f} years.",
    ]
    if review.equivalent_rate is not None:
        lines.append(f"The single equivalent rate of interest is {review.equivalent_rate:.2%}.")
    if review.previous is not None and review.is_roll_forward:
        lines.append(f"At {review.previous.basis['date']} the liability was {review.previous.total:,.0f}.")
    elif review.previous is not None:
        lines.append(f"On the previous basis it was {review.previous.total:,.0f}.")
    if review.risk is not None:
        percent = review.risk["percent"]
        lines.append(
            f"At the value at risk, the trend in mortality adds {percent['run-off VaR']:.1f}%, the chance in members' "
            f"own deaths {percent['own deaths VaR']:.1f}%, and both together {percent['combined VaR']:.1f}%."
        )
    return lines


def basis(valuation: Valuation) -> Block:
    """Each assumption in words."""
    rows = [(str(name).capitalize(), text) for name, text in valuation.basis.items()]
    scheme = scheme_of(valuation)
    curves = {"interest": scheme.discount, "interest before retirement": scheme.discount_before_retirement}
    for name, curve in (curves | dict(scheme.increases.inflation.curves if scheme.increases.inflation else {})).items():
        if curve is not None and curve.origin:
            dated = f"dated {curve.date}" if curve.date else "which gives no date"
            rows.append((f"Source of the curve of {name}", f"{curve.origin}, {dated}"))
    return Block.of(["Assumption", "Basis"], rows)


def both_bases(review: SchemeReview) -> Block:
    """Each assumption in words, and then each in which any previous basis differed."""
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
    """From `Valuation.totals`."""
    names = [str(name)[:1].upper() + str(name)[1:] for name in frame.index.names]
    rows = frame.astype(float).reset_index().to_numpy().tolist()
    return Block.of([*names, *_TOTALS], rows, [*[TEXT] * len(names), *_TOTALS_FORMATS])


def all_totals(review: SchemeReview) -> Block:
    """Each grouping under the last, after the whole scheme."""
    rows: list[list[Cell]] = [["All", None, *review.overall.astype(float)]]
    for frame in review.totals.values():
        block = totals(frame)
        for number, row in enumerate(block.rows):
            rows.append([None if number else block.headings[0], *row])
    return Block.of(["By", "Group", *_TOTALS], rows, [TEXT, TEXT, *_TOTALS_FORMATS])


def expectancies(frame: pd.DataFrame) -> Block:
    """From `Valuation.life_expectancies`."""
    headings = ["Life expectancy (years)", *(str(heading).capitalize() for heading in frame)]
    return Block.of(headings, frame.reset_index().to_numpy().tolist(), [TEXT, PERCENT])


def changes(frame: pd.DataFrame) -> Block:
    """From `Valuation.sensitivities` or `change_to`."""
    headings = [str(frame.index.name).capitalize(), "Liability", "Change", "Change (%)"]
    return Block.of(headings, frame.reset_index().to_numpy().tolist(), [TEXT, MONEY, _SIGNED_MONEY, _SIGNED_PERCENT])


def membership(review: SchemeReview) -> Block:
    """The data by status and sex."""
    headings = ["Status", "Sex", "Members", "Pensions a year", "Mean pension", "Largest pension"]
    headings += ["Youngest", "Mean age, by pension", "Oldest"]
    rows = review.membership.astype(float).reset_index().to_numpy().tolist()
    return Block.of(headings, rows, [TEXT, TEXT, *[MONEY] * 4, "0.0"])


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
    """Each row of the list with its value, and then that value's two parts and the terms that it was valued on."""
    block = members(review)
    cells = review.valuation.details[list(_DETAILS)].to_numpy(dtype=object).tolist()
    further = Block.of([heading for heading, _ in _DETAILS.values()], cells, DETAIL_FORMATS)
    rows = [[*first, *rest] for first, rest in zip(block.rows, further.rows, strict=True)]
    return Block([*block.headings, *further.headings], rows, [*block.formats, *further.formats])


def cash_flows(valuation: Valuation) -> Block:
    """By year from the valuation."""
    return Block.from_frame(valuation.cash_flows, MONEY)
