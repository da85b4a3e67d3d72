"""One annuity rebuilt in plain formulas, from the rates that each life meets to the sum of its payments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mortxl.analysis.rate_card import Loadings
from mortxl.base.arrays import Floats, Ints
from mortxl.pricing.contracts import Contract
from mortxl.pricing.increases import ANY_INDEX, Increase
from mortxl.pricing.interest import Discount
from mortxl.pricing.payments import Schedule, schedule_of, yearly_amounts_of
from mortxl.pricing.survival_steps import SurvivalStep, survival_steps
from mortxl.reports.blocks import PRICE, RATE, TEXT, WHOLE, Block, Cell, Formula
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import FAILED, PASSED, flag
from mortxl.tables.lookup import Lookup

WIDTHS = (36, 18, *[14] * 8)
_SPOUSES_SHARE = "Spouse's share x proportion married"
_INCREASE = "Simple increase a year"
_INPUT_FORMATS = {
    **dict.fromkeys(("Interest", "Revaluation", "Escalation", "Margin"), "0.00##%"),
    **dict.fromkeys(("Purchase price", "Initial expense", "Yearly expense"), "#,##0.00"),
}
_AGREEMENT = 1e-9
_ROWS_FROM_TABLE_TO_TABLE = 3
"""The last row of one, a blank, and a heading come before the next one's headings."""


class AuditedLife(NamedTuple):
    """A member or a spouse."""

    lookup: Lookup
    age: float
    multiplier: float = 1.0
    table_name: str = ""
    """The name of a range from which formulas take each q. With none, each is given as a figure."""


class AuditedIncome(NamedTuple):
    """The income that mortxl quotes for the annuity, and the loadings from which it follows."""

    loadings: Loadings
    income: float


@dataclass(frozen=True)
class Audited:
    """An annuity whose terms are single numbers, and what mortxl values it at."""

    lives: Sequence[AuditedLife]
    contract: Contract
    discount: Discount
    value: float
    amount: float = 1.0
    revaluation: float | None = 0.0
    """None if it follows the contract's inflation."""
    what: str = "Value"
    quote: AuditedIncome | None = None
    shows_curves: bool = False
    """Whether curves and segment rates are listed for the formulas to use. If not, their factors are figures."""


class _Curve(NamedTuple):
    """A curve or segment rates as periods that each have one forward rate, and the first row of their table."""

    curve: Discount
    first_row: int

    @property
    def starts(self) -> list[float]:
        """The time at which each period starts."""
        return [0.0, *self.curve.terms[np.isfinite(self.curve.terms)].tolist()]

    def factor_at(self, time: str) -> str:
        """The formula for the value now of 1 at a time."""
        last_row = self.first_row + len(self.starts) - 1
        starts, factors, forwards = (f"${letter}${self.first_row}:${letter}${last_row}" for letter in "ACD")
        period = f"MATCH({time}+0.000000000001,{starts},1)"
        return f"INDEX({factors},{period})*(1+INDEX({forwards},{period}))^(INDEX({starts},{period})-({time}))"

    def block(self) -> Block:
        """Each spot rate, with the forward rate that holds from its term to the next."""
        starts = self.starts
        spots = self.curve.rates.tolist() if self.curve.by_segment else [0.0, *self.curve.rates.tolist()]
        factors = [(1 + spot) ** -start for start, spot in zip(starts, spots, strict=True)]
        rows = []
        for number, (start, spot, factor) in enumerate(zip(starts, spots, factors, strict=True)):
            row = self.first_row + number
            forward = Formula(f"B{row}", spot)
            if not self.curve.by_segment and number + 1 < len(starts):
                rate = (factor / factors[number + 1]) ** (1 / (starts[number + 1] - start)) - 1
                forward = Formula(f"(C{row}/C{row + 1})^(1/(A{row + 1}-A{row}))-1", rate)
            rows.append([start, spot, Formula(f"(1+B{row})^(-A{row})", factor), forward])
        headings = ["Term (years)", "Spot rate", "Value now of 1 then", "Rate from then on"]
        return Block.of(headings, rows, [TEXT, "0.0000%", RATE, "0.0000%"])


class _Walk(NamedTuple):
    """A life's survival steps, and the first row of their table."""

    steps: list[SurvivalStep]
    first_row: int

    def alive_at(self, time_cell: str, time: float) -> Formula:
        """Through the step in which the time falls."""
        last_row = self.first_row + len(self.steps) - 1

        def column(letter: str) -> str:
            return f"${letter}${self.first_row}:${letter}${last_row}"

        def in_step(letter: str) -> str:
            return f"INDEX({column(letter)},MATCH({time_cell},{column('A')},1))"

        begins, ends, q, fraction, alive, force = map(in_step, "ABFGHI")
        text = _through(alive, q, fraction, force, f"(MIN({time_cell},{ends})-{begins})")
        step = self.steps[int(np.searchsorted([each.begins for each in self.steps], time, "right")) - 1]
        return Formula(text, step.alive_at(time))


def _through(alive: str, q: str, fraction: str, force: str, elapsed: str) -> str:
    """Deaths are uniform within a year of age, unless the force is constant."""
    uniform = f"(1-({fraction}+{elapsed})*{q})/(1-{fraction}*{q})"
    return f'{alive}*IF({elapsed}<0.000000001,1,IF({force}="yes",(1-{q})^{elapsed},{uniform}))'


def write_audit(sheet: Sheet, audited: Audited) -> Formula:
    """The inputs, the result, each life's survival and the payments. Gives the live verdict."""
    contract = audited.contract
    sheet.heading("Inputs")
    inputs = _inputs(audited)
    top = sheet.table(Block.of(["Input", "Value"], list(inputs.items())), inputs=True).top
    cell = {name: f"$B${top + number}" for number, name in enumerate(inputs, 1)}
    for number, name in enumerate(inputs, 1):
        sheet.worksheet.cell(top + number, 2).number_format = _INPUT_FORMATS.get(name, TEXT)

    sheet.heading("Result")
    result_top = sheet.row
    years = float(contract.last_payment_time)
    walks = []
    next_top = result_top + (6 if audited.quote else 4) + _ROWS_FROM_TABLE_TO_TABLE
    for life in audited.lives:
        walks.append(_Walk(survival_steps(life.lookup, life.age, years, life.multiplier), next_top + 1))
        next_top += len(walks[-1].steps) + _ROWS_FROM_TABLE_TO_TABLE
    curves = {}
    for name, curve in _curves_shown(audited).items():
        curves[name] = _Curve(curve, next_top + 1)
        next_top += len(curves[name].starts) + _ROWS_FROM_TABLE_TO_TABLE
    schedule = schedule_of(contract, max(walk.steps[-1].ends for walk in walks))
    payments = _payments(audited, schedule, walks, curves, cell, next_top + 1)
    verdict = _result(sheet, audited, payments, cell, next_top + 1)

    for walk, life, whose in zip(walks, audited.lives, ("Member", "Spouse"), strict=False):
        sheet.heading(f"{whose}: survival from each birthday or new year to the next")
        sheet.table(_survival(walk, cell[f"{whose}'s age"], cell.get(f"{whose}'s multiplier", "1"), life.table_name))
    for name, placed in curves.items():
        sheet.heading(f"{name} by term")
        sheet.table(placed.block())
    sheet.heading("Payments")
    sheet.table(payments)
    sheet.end_page_within_table()
    return verdict


def _curves_shown(audited: Audited) -> dict[str, Discount]:
    curves = {}
    if audited.shows_curves and not audited.discount.is_flat:
        curves["Interest"] = audited.discount
    if audited.shows_curves and audited.contract.inflation:
        curves["Inflation"] = audited.contract.inflation.curve_of(audited.contract.escalation.index)
    return curves


def _inputs(audited: Audited) -> dict[str, Cell]:
    """Only those that the formulas use."""
    contract = audited.contract
    member, *spouses = audited.lives
    inputs: dict[str, Cell] = {
        "Amount a year": audited.amount,
        "Member's age": member.age,
        "Member's multiplier": member.multiplier,
        "Deferral (years)": float(contract.deferral),
        "Payments a year": contract.frequency,
        "Timing": "advance" if contract.in_advance else "arrears",
        "Guarantee (years)": float(contract.guarantee),
    }
    if audited.revaluation is not None:
        inputs["Revaluation"] = audited.revaluation
    if not contract.escalation.index:
        inputs["Escalation"] = float(contract.escalation.rate)
    if contract.increase:
        inputs[_INCREASE] = float(contract.increase)
    if audited.discount.is_flat:
        inputs["Interest"] = float(audited.discount.rates[0])
    for spouse in spouses:
        inputs["Spouse's age"] = spouse.age
        if not contract.status:
            inputs[_SPOUSES_SHARE] = float(contract.spouse_share)
    if audited.quote:
        loadings = audited.quote.loadings
        inputs["Purchase price"] = loadings.purchase_price
        inputs["Margin"] = loadings.margin
        inputs["Initial expense"] = loadings.initial_expense
        inputs["Yearly expense"] = loadings.yearly_expense
    return inputs


def _result(sheet: Sheet, audited: Audited, payments: Block, cell: dict[str, str], first_payment: int) -> Formula:
    value = audited.value
    top = sheet.row
    rebuilt = sum(float(row[-1].value) for row in payments.rows if isinstance(row[-1], Formula))
    agrees = abs(rebuilt - value) <= _AGREEMENT * max(value, 1)
    test = f"ABS(B{top + 3})<={_AGREEMENT:.9f}*MAX(B{top + 2},1)"
    last_payment = first_payment + len(payments.rows) - 1
    rows = [
        (f"{audited.what} from the formulas below", Formula(f"SUM(I{first_payment}:I{last_payment})", rebuilt)),
        (f"{audited.what} from mortxl", value),
        ("Difference", Formula(f"B{top + 1}-B{top + 2}", rebuilt - value)),
    ]
    if audited.quote:
        loadings, quoted = audited.quote
        income = loadings.left_to_invest / rebuilt - loadings.yearly_expense
        invested = f"({cell['Purchase price']}*(1-{cell['Margin']})-{cell['Initial expense']})"
        rows.append(("Income from the formulas", Formula(f"{invested}/B{top + 1}-{cell['Yearly expense']}", income)))
        rows.append(("Income from mortxl", quoted))
        agrees = agrees and abs(income - quoted) <= _AGREEMENT * max(quoted, 1)
        test = f"AND({test},ABS(B{top + 4}-B{top + 5})<={_AGREEMENT:.9f}*MAX(B{top + 5},1))"
    rows.append(("They agree to 1e-9", Formula(f'IF({test},"{PASSED}","{FAILED}")', flag(agrees))))
    last_row = sheet.table(Block.of(["Figure", "Value"], rows, [TEXT, "#,##0.000000000"])).bottom
    for row in range(top + 4, last_row):
        sheet.worksheet.cell(row, 2).number_format = "#,##0.00"
    sheet.flags(f"B{last_row}")
    return Formula(f"'{sheet.worksheet.title}'!B{last_row}", flag(agrees))


def _survival(walk: _Walk, age: str, multiplier: str, table: str) -> Block:
    rows: list[list[object]] = []
    for row, step in enumerate(walk.steps, walk.first_row):
        alive: Cell = 1.0
        if rows:
            above = row - 1
            text = _through(f"H{above}", f"F{above}", f"G{above}", f"I{above}", f"(B{above}-A{above})")
            alive = Formula(text, step.alive)
        q = f"IF(E{row}=1,1,MIN({multiplier}*E{row},1))"
        if step.in_open_group:  # where it is the force that is multiplied
            q = f"1-(1-E{row})^{multiplier}"
        table_q: Cell = step.table_q
        if table and step.is_in_table:
            in_table = f"INDEX({table},MATCH(C{row},INDEX({table},0,1),0),MATCH(D{row},INDEX({table},1,0),0))"
            table_q = Formula(in_table, step.table_q)
        rows.append(
            [
                *(step.begins, step.ends, step.age, step.year, table_q),
                Formula(q, step.q),
                Formula(f"{age}+A{row}-C{row}", step.since_birthday),
                alive,
                step.constant_force,
            ]
        )
    headings = ["From (years)", "To (years)", "Age", "Calendar year", "q in the basis", "q for this life"]
    headings += ["Years since birthday", "Alive at first", "Constant force"]
    return Block.of(headings, rows, [PRICE, PRICE, WHOLE, WHOLE, RATE, RATE, PRICE, RATE, TEXT])


def _payments(
    audited: Audited,
    schedule: Schedule,
    walks: list[_Walk],
    curves: dict[str, _Curve],
    cell: dict[str, str],
    first_row: int,
) -> Block:
    contract = audited.contract
    m = cell["Payments a year"]
    deferral = cell["Deferral (years)"]
    times: Floats = schedule.times[0]
    anniversaries = np.arange(len(times)) // contract.frequency
    growth = _growth(audited, anniversaries) + float(contract.increase) * anniversaries
    escalated = growth / growth[0]
    discounts = audited.discount.factors(times)
    rows: list[list[Cell]] = []
    for period in np.flatnonzero(schedule.yearly_amounts[0]).tolist() or [0]:
        row = first_row + len(rows)
        time = float(times[period])
        share_of_year = float(schedule.yearly_amounts[0, period] / escalated[period] / contract.frequency)
        due: Cell = Formula(f'{deferral}+(A{row}-IF({cell["Timing"]}="advance",1,0))/{m}', time)
        share = f"1/{m}"
        if contract.woolhouse:
            due = time
            share = repr(share_of_year)
        is_guaranteed = f"A{row}<=ROUND({cell['Guarantee (years)']}*{m},0)"
        must_be_alive_at = float(schedule.must_be_alive_at[0, period])
        member = walks[0].alive_at(f"E{row}", must_be_alive_at)
        chance = Formula(f"F{row}", member.value)
        if contract.status:
            chance = _chance_of_status(contract, member, walks[1].alive_at(f"E{row}", must_be_alive_at), row)
        elif len(walks) > 1:
            spouse = walks[1].alive_at(f"B{row}", time)
            to_spouse = float(contract.spouse_share) * (1 - float(member.value)) * float(spouse.value)
            text = f"F{row}+{cell[_SPOUSES_SHARE]}*(1-F{row})*{spouse.text}"
            chance = Formula(text, float(member.value) + to_spouse)
        amount = audited.amount * float(growth[period]) * share_of_year
        discount: Cell = float(discounts[period])
        if "Interest" in cell:
            discount = Formula(f"(1+{cell['Interest']})^(-B{row})", float(discounts[period]))
        elif "Interest" in curves:
            discount = Formula(curves["Interest"].factor_at(f"B{row}"), float(discounts[period]))
        rows.append(
            [
                period + 1,
                due,
                _growth_cell(cell, curves.get("Inflation"), row, float(growth[period])),
                Formula(f"{cell['Amount a year']}*C{row}*{share}", amount),
                Formula(f"IF({is_guaranteed},{deferral},B{row})", must_be_alive_at),
                member,
                chance,
                discount,
                Formula(f"D{row}*G{row}*H{row}", amount * float(chance.value) * float(discounts[period])),
            ]
        )
    headings = ["Payment", "Due (years)", "Increases so far", "Amount", "Member must be alive at", "Chance of that"]
    headings += ["Expected share paid", "Discount factor", "Present value"]
    return Block.of(headings, rows, [TEXT, PRICE, PRICE, "#,##0.0000", PRICE, RATE, RATE, RATE, "#,##0.0000"])


def _chance_of_status(contract: Contract, member: Formula, spouse: Formula, row: int) -> Formula:
    """The chance that both lives are alive, or for a last survivor annuity that either is."""
    first, second = float(member.value), float(spouse.value)
    if contract.status == "joint":
        return Formula(f"F{row}*{spouse.text}", first * second)
    return Formula(f"F{row}+(1-F{row})*{spouse.text}", first + (1 - first) * second)


def _growth(audited: Audited, anniversaries: Ints) -> Floats:
    """What 1 a year today has become, by revaluation and then escalation."""
    contract = audited.contract
    start = np.array(float(contract.deferral))
    if audited.revaluation is None and contract.inflation:
        revalued = Increase(index=ANY_INDEX).over_whole_period(contract.inflation, start)
    else:
        revalued = (1 + (audited.revaluation or 0)) ** start
    level = replace(contract, increase=0.0)
    return revalued * yearly_amounts_of(level, anniversaries[None].astype(float))[0]


def _growth_cell(cell: dict[str, str], inflation: _Curve | None, row: int, growth: float) -> Cell:
    """Increases that follow inflation are given as figures, unless its curve is shown."""
    if "Revaluation" not in cell or not ("Escalation" in cell or inflation):
        return growth
    deferral = cell["Deferral (years)"]
    anniversaries = f"INT((A{row}-1)/{cell['Payments a year']})"
    revalued = f"(1+{cell['Revaluation']})^{deferral}"
    if inflation:
        escalated = f"{inflation.factor_at(deferral)}/({inflation.factor_at(f'{deferral}+{anniversaries}')})"
    else:
        escalated = f"(1+{cell['Escalation']})^{anniversaries}"
    increased = f"+{cell[_INCREASE]}*{anniversaries}" if _INCREASE in cell else ""
    return Formula(f"{revalued}*{escalated}{increased}", growth)
