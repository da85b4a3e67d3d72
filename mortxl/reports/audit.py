"""One annuity rebuilt in plain formulas, from the rates that each life meets to the sum of its payments."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mortxl.analysis.rate_card import Loadings
from mortxl.pricing.contracts import Contract
from mortxl.pricing.increases import Increase
from mortxl.pricing.interest import Discount
from mortxl.pricing.payments import schedule_of
from mortxl.pricing.survival import ROUNDING
from mortxl.pricing.survival_steps import survival_steps
from mortxl.reports.audit_rates import (
    DEFERRAL,
    NEXT_INCREASE,
    VOLATILITY,
    FlatRate,
    RateTable,
    RiseTable,
    first_rise_of,
    inputs_of_increase,
    name_of_inflation,
    revaluation_of,
)
from mortxl.reports.audit_survival import AuditedLife as AuditedLife
from mortxl.reports.audit_survival import Walk
from mortxl.reports.blocks import PRICE, RATE, TEXT, Block, Cell, Formula
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import FAILED, PASSED, flag

WIDTHS = (40, 18, *[14] * 8)
START, NEXT_PAYMENT, END = DEFERRAL, "Next payment (years)", "End (years)"
_DATE_NAMES = {NEXT_PAYMENT: "Next payment date", NEXT_INCREASE: "Next increase date", END: "End date"}
_BEFORE_RETIREMENT = "Interest before retirement"
_INCREASE = "Simple increase a year"
_NEEDS_START = "Spouse is paid only if the member retires"
_REVALUED = "Pension of 1, revalued to its start"
_ALIVE_AT_START = "Chance that the member is alive at the start"
_EXTRA_DISCOUNT = "Extra discount factor before retirement"
_PAYMENT_COUNT = "Most payments that can be made"
_FIRST_RISE = "First rise (years)"
_CASH = "Present value of the cash at retirement"
_PERCENT, _CENTS, _DATE = "0.00##%", "#,##0.00", "yyyy-mm-dd"
_DAY_ZERO = datetime.date(1899, 12, 30)
_AGREEMENT = 1e-9
Figures = dict[str, tuple[Cell, str]]
"""Named cells, each with its number format."""


class AuditedIncome(NamedTuple):
    """The income that mortxl quotes for the annuity, and the loadings from which it follows."""

    loadings: Loadings
    income: float


@dataclass(frozen=True)
class MemberTerms:
    """The terms that a scheme member may have beyond those of an annuity contract. Amounts are per life."""

    count: float = 1.0
    married: float = 1.0
    lump_sum: float = 0.0
    commutation_factor: float = 0.0
    end_time: float = math.inf
    discount_before_retirement: Discount | None = None
    dates: Mapping[str, datetime.date] = field(default_factory=dict)
    """The dates behind the times that are named START, NEXT_PAYMENT, NEXT_INCREASE and END, where they are known."""


@dataclass(frozen=True)
class Audited:
    """An annuity whose terms are single numbers, and what mortxl values it at."""

    lives: Sequence[AuditedLife]
    contract: Contract
    discount: Discount
    value: float
    amount: float = 1.0
    revaluation: Increase = Increase()
    what: str = "Value"
    quote: AuditedIncome | None = None
    member: MemberTerms | None = None
    """A scheme member's further terms. None means an annuity price, which is shown to more decimals than money."""


def write_audit(sheet: Sheet, audited: Audited) -> Formula:
    """Write the inputs, result, survival, rates, increases and payments. Return a formula for the check's result."""
    return _AuditWriter(sheet, audited).write()


class _AuditWriter:
    """Writes the Audit sheet. Each section refers only to those above it, except the result, which is written last."""

    def __init__(self, sheet: Sheet, audited: Audited) -> None:
        self.sheet = sheet
        self.audited = audited
        self.contract = audited.contract
        self.terms = audited.member or MemberTerms()
        self.money = _CENTS if audited.member else "#,##0.000000"
        self.cell: dict[str, str] = {}
        """The address of each input and each working, by its name."""
        self.figure: dict[str, float] = {}
        """The value of each intermediate calculation, by its name."""
        self.rates: dict[str, FlatRate | RateTable] = {}
        self.walks: list[Walk] = []

    def write(self) -> Formula:
        sheet = self.sheet
        self._write_inputs()
        sheet.heading("Result")
        result_top = sheet.row
        sheet.row += 7 if self.audited.quote else 5
        self._write_survival()
        self._write_curves()
        self._write_workings()
        payments = self._write_payments()
        sheet.end_page_within_table()
        end, sheet.row = sheet.row, result_top
        verdict = self._write_result(payments)
        sheet.row = end
        return verdict

    def _write_inputs(self) -> None:
        """Write the table of inputs, listing only those that the formulas use."""
        inputs = {**self._benefit_inputs(), **self._rate_inputs(), **self._spouse_inputs(), **self._price_inputs()}
        self.sheet.heading("Inputs")
        rows = [(name, value) for name, (value, _) in inputs.items()]
        top = self.sheet.table(Block.of(["Input", "Value"], rows), inputs=True).top
        for row, (name, (_, number_format)) in enumerate(inputs.items(), top + 1):
            self.cell[name] = f"$B${row}"
            self.sheet.worksheet.cell(row, 2).number_format = number_format

    def _benefit_inputs(self) -> Figures:
        contract, terms, member = self.contract, self.terms, self.audited.lives[0]
        inputs: Figures = {
            "Amount a year": (self.audited.amount, _CENTS),
            "Member's age": (member.age, PRICE),
            "Member's multiplier": (member.multiplier, _PERCENT),
        }
        if member.rating:
            inputs["Member's age rating"] = (member.rating.years, TEXT)
        if terms.count != 1:
            inputs["Lives in the row"] = (terms.count, TEXT)
        inputs[DEFERRAL] = (float(contract.deferral), PRICE)
        inputs["Payments a year"] = (contract.frequency, TEXT)
        if contract.first_payment is None:
            inputs["Timing"] = ("advance" if contract.in_advance else "arrears", TEXT)
        inputs["Guarantee (years)"] = (float(contract.guarantee), PRICE)
        if np.rint(contract.term * contract.frequency) < self._payments_until_end:
            inputs["Term (years)"] = (float(contract.term), PRICE)
        if any(name in terms.dates for name in self._times):
            inputs[self._start_name] = ((terms.dates[START] - _DAY_ZERO).days, _DATE)
        for name, time in self._times.items():
            if name in terms.dates:
                inputs[_DATE_NAMES[name]] = ((terms.dates[name] - _DAY_ZERO).days, _DATE)
            else:
                inputs[name] = (time, PRICE)
        if terms.lump_sum:
            inputs["Separate lump sum"] = (terms.lump_sum, _CENTS)
        if contract.member_share != 1:
            inputs["Share commuted"] = (1 - float(contract.member_share), _PERCENT)
            inputs["Commutation factor"] = (terms.commutation_factor, TEXT)
        return inputs

    @property
    def _start_name(self) -> str:
        return "Date of retirement" if self.contract.deferral else "Valuation date (start of the day)"

    @property
    def _times(self) -> dict[str, float]:
        """Return the times, in years, of the next payment, the next increase and the end date, where they are set."""
        times = {NEXT_PAYMENT: self.contract.first_payment, NEXT_INCREASE: self.contract.next_increase}
        times[END] = self.terms.end_time
        return {name: float(time) for name, time in times.items() if time is not None and np.isfinite(time)}

    @property
    def _payments_until_end(self) -> float:
        contract = self.contract
        first = contract.deferral + (contract.first_payment or 0) + (not contract.in_advance) / contract.frequency
        return max(float(np.floor((self.terms.end_time - first) * contract.frequency + 1e-6)) + 1, 0)

    @property
    def _curves(self) -> dict[str, Discount]:
        """Each rate of interest and of inflation that is used, whether it is flat or not."""
        curves = {"Interest": self.audited.discount}
        if self.terms.discount_before_retirement is not None and self.contract.deferral:
            curves[_BEFORE_RETIREMENT] = self.terms.discount_before_retirement
        inflation = self.contract.inflation
        for increase in (self.audited.revaluation, self.contract.escalation):
            if increase.index and inflation:
                curves[name_of_inflation(increase, inflation)] = inflation.curve_of(increase.index)
        return curves

    def _rate_inputs(self) -> Figures:
        contract, escalation = self.contract, self.contract.escalation
        rates = inputs_of_increase("Revaluation", self.audited.revaluation)
        rates |= inputs_of_increase("Escalation", escalation)
        if contract.increase:
            rates[_INCREASE] = float(contract.increase)
        rates |= {name: float(curve.rates[0]) for name, curve in self._curves.items() if curve.is_flat}
        is_limited = np.isfinite([escalation.floor, escalation.cap]).any()
        if contract.inflation and is_limited and (volatility := contract.inflation.volatility_of(escalation.index)):
            rates[VOLATILITY] = volatility
        return {name: (rate, _PERCENT) for name, rate in rates.items()}

    def _spouse_inputs(self) -> Figures:
        inputs: Figures = {}
        for spouse in self.audited.lives[1:]:
            inputs["Spouse's age"] = (spouse.age, PRICE)
            if not self.contract.status:
                inputs["Spouse's share"] = (float(self.contract.spouse_share) / self.terms.married, _PERCENT)
            if self.audited.member:
                inputs["Proportion married"] = (self.terms.married, _PERCENT)
            if self.audited.member and self.contract.deferral:
                inputs[_NEEDS_START] = ("yes" if self.contract.spouse_needs_start else "no", TEXT)
        return inputs

    def _price_inputs(self) -> Figures:
        if not self.audited.quote:
            return {}
        loadings = self.audited.quote.loadings
        return {
            "Purchase price": (loadings.purchase_price, _CENTS),
            "Margin": (loadings.margin, _PERCENT),
            "Initial expense": (loadings.initial_expense, _CENTS),
            "Yearly expense": (loadings.yearly_expense, _CENTS),
        }

    def _write_survival(self) -> None:
        years = float(self.contract.last_payment_time)
        for life, whose in zip(self.audited.lives, ("Member", "Spouse"), strict=False):
            self.sheet.heading(f"{whose}: survival from each birthday or new year to the next")
            walk = Walk(life, survival_steps(life.lookup, life.age, years, life.multiplier), self.sheet.row + 1)
            age, multiplier, rating = (f"{whose}'s {name}" for name in ("age", "multiplier", "age rating"))
            self.sheet.table(walk.block(self.cell[age], self.cell.get(multiplier, "1"), self.cell.get(rating, "0")))
            self.walks.append(walk)

    def _write_curves(self) -> None:
        for name, curve in self._curves.items():
            if curve.is_flat:
                self.rates[name] = FlatRate(self.cell[name])
                continue
            self.sheet.heading(f"{name} by term")
            self.rates[name] = table = RateTable(curve, self.sheet.row + 1)
            self.sheet.table(table.block())

    def _write_workings(self) -> None:
        """Write the intermediate figures that all the payments share, and the cash at retirement."""
        contract, cell = self.contract, self.cell
        self.sheet.heading("Workings")
        rows: list[tuple[str, Formula]] = []

        def add(name: str, formula: Formula) -> None:
            rows.append((name, formula))
            cell[name] = f"$B${self.sheet.row + len(rows)}"
            self.figure[name] = float(formula.value)

        for name, time in self._times.items():
            if name in self.terms.dates:
                years = _years_by_months(cell[self._start_name], cell[_DATE_NAMES[name]])
                add(name, Formula(f"{cell[DEFERRAL]}+{years}", time))
        if counts := self._limits_on_payments():
            add(_PAYMENT_COUNT, Formula(f"MIN({','.join(counts)})", round(float(contract.term) * contract.frequency)))
        add(_REVALUED, revaluation_of(self.audited.revaluation, contract, cell, self.rates))
        if contract.escalation.index or contract.next_increase is not None:
            add(_FIRST_RISE, first_rise_of(contract, cell))
        add(_ALIVE_AT_START, self.walks[0].alive_at(cell[DEFERRAL], float(contract.deferral)))
        if _BEFORE_RETIREMENT in self.rates:
            names, start = (_BEFORE_RETIREMENT, "Interest"), np.array(float(contract.deferral))
            before, after = (float(self._curves[name].factors(start)) for name in names)
            text = "/".join(self.rates[name].factor_at(cell[DEFERRAL]) for name in names)
            add(_EXTRA_DISCOUNT, Formula(text, before / after))
        if cash := self._cash():
            add("Cash at retirement", cash)
            discount = self._discount(cell[DEFERRAL], float(contract.deferral))
            value = float(cash.value) * self.figure[_ALIVE_AT_START] * float(discount.value)
            add(_CASH, Formula(f"{cell['Cash at retirement']}*{cell[_ALIVE_AT_START]}*{discount.text}", value))

        top = self.sheet.table(Block.of(["Figure", "Value"], rows, [TEXT, RATE])).top
        for row, (name, _) in enumerate(rows, top + 1):
            if name in ("Cash at retirement", _CASH, _PAYMENT_COUNT):
                self.sheet.worksheet.cell(row, 2).number_format = TEXT if name == _PAYMENT_COUNT else _CENTS

    def _limits_on_payments(self) -> list[str]:
        """Return formulas for the number of payments in the term, and the number due by the end date, if they apply."""
        cell, m = self.cell, self.cell["Payments a year"]
        counts = [f"ROUND({cell['Term (years)']}*{m},0)"] if "Term (years)" in cell else []
        if END in cell:
            counts.append(f"MAX(INT(({cell[END]}-({self._due('1')}))*{m}+0.000001)+1,0)")
        return counts

    def _due(self, number: str) -> str:
        """The formula for the time of the payment with this number."""
        cell = self.cell
        if NEXT_PAYMENT in cell:
            return f"{cell[NEXT_PAYMENT]}+({number}-1)/{cell['Payments a year']}"
        return f'{cell[DEFERRAL]}+({number}-IF({cell["Timing"]}="advance",1,0))/{cell["Payments a year"]}'

    def _for_all_lives(self, amount: str) -> str:
        return f"{self.cell['Lives in the row']}*{amount}" if "Lives in the row" in self.cell else amount

    def _cash(self) -> Formula | None:
        """The separate lump sum and the cash for commutation, after revaluation."""
        cell, terms = self.cell, self.terms
        parts = [cell["Separate lump sum"]] if terms.lump_sum else []
        if "Share commuted" in cell:
            parts.append(f"{cell['Share commuted']}*{cell['Commutation factor']}*{cell['Amount a year']}")
        if not parts:
            return None
        commuted = (1 - float(self.contract.member_share)) * terms.commutation_factor * self.audited.amount
        text = self._for_all_lives(f"({'+'.join(parts)})*{cell[_REVALUED]}")
        return Formula(text, terms.count * (terms.lump_sum + commuted) * self.figure[_REVALUED])

    def _discount(self, time_cell: str, time: float) -> Formula:
        text = self.rates["Interest"].factor_at(time_cell)
        if _EXTRA_DISCOUNT in self.cell:
            text += f"*{self.cell[_EXTRA_DISCOUNT]}"
        return Formula(text, float(self.audited.discount.factors(np.array(time))) * self.figure.get(_EXTRA_DISCOUNT, 1))

    def _write_rises(self, last_time: float) -> RiseTable | None:
        """Write the table of pension increases. Return None for a fixed rate on each anniversary, which needs none."""
        if _FIRST_RISE not in self.cell:
            return None
        first_rise = Formula(self.cell[_FIRST_RISE], self.figure[_FIRST_RISE])
        count = max(math.floor(last_time - self.figure[_FIRST_RISE] + ROUNDING) + 1, 1)
        self.sheet.heading(f"Rises in payment: {self.contract.escalation.text}")
        rises = RiseTable(self.contract, first_rise, count, self.sheet.row + 1)
        self.sheet.table(rises.block(self.cell, self.rates))
        return rises

    def _write_payments(self) -> Formula:
        """Write the tables of increases and payments, and return the sum of the payments' present values."""
        contract, cell = self.contract, self.cell
        m = contract.frequency
        schedule = schedule_of(contract, max(walk.steps[-1].ends for walk in self.walks))
        times, yearly_amounts = schedule.times[0], schedule.yearly_amounts[0]
        rises = self._write_rises(float(times.max()))
        self.sheet.heading("Payments")
        first_row = self.sheet.row + 1
        rows: list[list[Cell]] = []
        total = 0.0
        for row, period in enumerate(np.flatnonzero(yearly_amounts).tolist() or [0], first_row):
            time = float(times[period])
            due, share_of_year = self._due(f"A{row}"), Formula(f"1/{cell['Payments a year']}", 1 / m)
            if self._is_by_woolhouse(period, len(times)):
                due, share_of_year = self._by_woolhouse(period, row)
            paid = self.figure[_REVALUED] * float(yearly_amounts[period]) / m
            amount_text = self._for_all_lives(f"{cell['Amount a year']}*C{row}*{share_of_year.text}")
            if _PAYMENT_COUNT in cell:
                amount_text = f"IF(A{row}<={cell[_PAYMENT_COUNT]},{amount_text},0)"
            amount = self.terms.count * self.audited.amount * paid

            is_guaranteed = f"A{row}<=ROUND({cell['Guarantee (years)']}*{cell['Payments a year']},0)"
            must_be_alive_at = float(schedule.must_be_alive_at[0, period])
            member = self.walks[0].alive_at(f"E{row}", must_be_alive_at)
            chance = self._expected_share(float(member.value), time, must_be_alive_at, row)
            discount = self._discount(f"B{row}", time)
            present_value = amount * float(chance.value) * float(discount.value)
            total += present_value
            rows.append(
                [
                    period + 1,
                    Formula(due, time),
                    Formula(self._growth(rises, row), paid / float(share_of_year.value)),
                    Formula(amount_text, amount),
                    Formula(f"IF({is_guaranteed},{cell[DEFERRAL]},B{row})", must_be_alive_at),
                    *(member, chance, discount),
                    Formula(f"D{row}*G{row}*H{row}", present_value),
                ]
            )
        headings = ["Payment", "Due (years)", "Increases so far", "Amount", "Member must be alive at", "Chance of that"]
        headings += ["Expected share paid", "Discount factor", "Present value"]
        formats = [TEXT, PRICE, PRICE, self.money, PRICE, RATE, RATE, RATE, self.money]
        last_row = self.sheet.table(Block.of(headings, rows, formats)).bottom
        return Formula(f"SUM(I{first_row}:I{last_row})", total)

    def _is_by_woolhouse(self, period: int, period_count: int) -> bool:
        """Return whether Woolhouse's approximation applies to this payment. It applies only to whole years of payments
        that are not guaranteed, in a contract with no payment or increase dates of its own.
        """
        contract, m = self.contract, self.contract.frequency
        if not contract.woolhouse or m == 1 or contract.first_payment is not None or contract.next_increase is not None:
            return False
        return round(float(contract.guarantee) * m) <= period // m * m <= period_count - m

    def _by_woolhouse(self, period: int, row: int) -> tuple[str, Formula]:
        """Return a payment's time and weight under Woolhouse's approximation, which places a year's payments at its
        start and an instant before its end.
        """
        cell, m = self.cell, self.contract.frequency
        frequency = cell["Payments a year"]
        year_start = f"{cell[DEFERRAL]}+INT((A{row}-1)/{frequency})"
        opens_year = period % m == 0
        extra = 1 if opens_year == self.contract.in_advance else -1
        text = f'({frequency}{"+" if opens_year else "-"}IF({cell["Timing"]}="advance",1,-1))/(2*{frequency})'
        return (year_start if opens_year else f"{year_start}+1-0.00000000001"), Formula(text, (m + extra) / (2 * m))

    def _growth(self, rises: RiseTable | None, row: int) -> str:
        """The formula for what 1 a year today has become, by revaluation and then by rises in payment."""
        cell = self.cell
        count = f"INT((A{row}-1)/{cell['Payments a year']})"
        if self.contract.next_increase is not None:
            count = f"MAX(INT(B{row}-{cell[_FIRST_RISE]}+{ROUNDING:.9f})+1,0)"
        escalated = rises.growth_after(count) if rises else f"(1+{cell['Escalation']})^{count}"
        increased = f"+{cell[_INCREASE]}*{count}" if _INCREASE in cell else ""
        return f"{cell[_REVALUED]}*{escalated}{increased}"

    def _expected_share(self, member: float, time: float, must_be_alive_at: float, row: int) -> Formula:
        """The part of a payment that is expected to be made, to the member or to the spouse."""
        contract, cell = self.contract, self.cell
        if contract.status:
            spouse = self.walks[1].alive_at(f"E{row}", must_be_alive_at)
            if contract.status == "joint":
                return Formula(f"F{row}*{spouse.text}", member * float(spouse.value))
            return Formula(f"F{row}+(1-F{row})*{spouse.text}", member + (1 - member) * float(spouse.value))

        to_member = f"(1-{cell['Share commuted']})*F{row}" if "Share commuted" in cell else f"F{row}"
        kept = float(contract.member_share) * member
        if len(self.walks) == 1:
            return Formula(to_member, kept)
        spouse = self.walks[1].alive_at(f"B{row}", time)
        share = "*".join(cell[name] for name in ("Spouse's share", "Proportion married") if name in cell)
        qualifies = f'IF({cell[_NEEDS_START]}="yes",{cell[_ALIVE_AT_START]},1)' if _NEEDS_START in cell else "1"
        has_died = (self.figure[_ALIVE_AT_START] if contract.spouse_needs_start else 1) - member
        to_spouse = float(contract.spouse_share) * has_died * float(spouse.value)
        return Formula(f"{to_member}+{share}*({qualifies}-F{row})*{spouse.text}", kept + to_spouse)

    def _write_result(self, payments: Formula) -> Formula:
        sheet, audited, cell = self.sheet, self.audited, self.cell
        value = audited.value
        top = sheet.row
        rebuilt = float(payments.value) + self.figure.get(_CASH, 0)
        total = f"{payments.text}+{cell[_CASH]}" if _CASH in cell else payments.text
        agrees = abs(rebuilt - value) <= _AGREEMENT * max(value, 1)
        test = f"ABS(B{top + 3})<={_AGREEMENT:.9f}*MAX(B{top + 2},1)"
        rows = [
            (f"{audited.what} from the formulas below", Formula(total, rebuilt)),
            (f"{audited.what} from mortxl", value),
            ("Difference", Formula(f"B{top + 1}-B{top + 2}", rebuilt - value)),
        ]
        if audited.quote:
            loadings, quoted = audited.quote
            income = loadings.left_to_invest / rebuilt - loadings.yearly_expense
            invested = f"({cell['Purchase price']}*(1-{cell['Margin']})-{cell['Initial expense']})"
            income_text = f"{invested}/B{top + 1}-{cell['Yearly expense']}"
            rows.append(("Income from the formulas", Formula(income_text, income)))
            rows.append(("Income from mortxl", quoted))
            agrees = agrees and abs(income - quoted) <= _AGREEMENT * max(quoted, 1)
            test = f"AND({test},ABS(B{top + 4}-B{top + 5})<={_AGREEMENT:.9f}*MAX(B{top + 5},1))"
        rows.append(("They agree to 1e-9", Formula(f'IF({test},"{PASSED}","{FAILED}")', flag(agrees))))
        last_row = sheet.table(Block.of(["Figure", "Value"], rows, [TEXT, self.money])).bottom
        for row in range(top + 4, last_row):
            sheet.worksheet.cell(row, 2).number_format = _CENTS
        sheet.flags(f"B{last_row}")
        return Formula(f"'{sheet.worksheet.title}'!B{last_row}", flag(agrees))


def _years_by_months(start: str, end: str) -> str:
    """Return a formula for the years between two dates. A month is 1/12 of a year, and its last day is the 31st."""
    start_day, end_day = (f"IF(DAY({date}+1)=1,31,DAY({date}))" for date in (start, end))
    return f"YEAR({end})-YEAR({start})+(MONTH({end})-MONTH({start})+({end_day}-{start_day})/31)/12"
