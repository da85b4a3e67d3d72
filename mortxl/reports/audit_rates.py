"""The Audit sheet's formulas for rates: interest, inflation, revaluation and each year's rise."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mortxl.pricing.contracts import Contract
from mortxl.pricing.increases import ANY_INDEX, Increase, Inflation
from mortxl.pricing.interest import Discount
from mortxl.pricing.survival import ROUNDING
from mortxl.reports.blocks import PRICE, RATE, TEXT, Block, Cell, Formula

PERCENTAGE = "0.0000%"
DEFERRAL = "Deferral (years)"
NEXT_INCREASE = "Next increase (years)"
VOLATILITY = "Volatility of inflation"
Cells = Mapping[str, str]
"""The address of each input and each working, by its name."""


class FlatRate(NamedTuple):
    """A flat rate of interest or inflation, held in one input cell."""

    cell: str

    def factor_at(self, time: str) -> str:
        """Return the formula for the discount factor at the given time."""
        return f"(1+{self.cell})^(-({time}))"


class RateTable(NamedTuple):
    """A table of a yield curve or segment rates, as periods with one forward rate each, starting at `first_row`."""

    curve: Discount
    first_row: int

    @property
    def starts(self) -> list[float]:
        """The time at which each period starts."""
        return [0.0, *self.curve.terms[np.isfinite(self.curve.terms)].tolist()]

    def factor_at(self, time: str) -> str:
        """Return the formula for the discount factor at the given time."""
        last_row = self.first_row + len(self.starts) - 1
        starts, factors, forwards = (f"${letter}${self.first_row}:${letter}${last_row}" for letter in "ACD")
        period = f"MATCH({time}+0.000000000001,{starts},1)"
        return f"(INDEX({factors},{period})*(1+INDEX({forwards},{period}))^(INDEX({starts},{period})-({time})))"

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
        return Block.of(headings, rows, [TEXT, PERCENTAGE, RATE, PERCENTAGE])


Rates = Mapping[str, FlatRate | RateTable]
"""Each rate of interest and of inflation, by its name."""


def name_of_inflation(increase: Increase, inflation: Inflation) -> str:
    """The name on the sheet of the rate that an increase follows."""
    index = inflation.name_for(increase.index)
    return "Inflation" if index == ANY_INDEX else f"Inflation ({index})"


def inputs_of_increase(name: str, increase: Increase) -> dict[str, float]:
    """Return the inputs of an increase by name: its fixed rate, or else its margin and any floor and cap."""
    if not increase.index:
        return {name: float(increase.rate)}
    terms = {"margin": float(increase.rate), "floor": increase.floor, "cap": increase.cap}
    return {f"{name}: {term}": rate for term, rate in terms.items() if np.isfinite(rate)}


def _within_limits(rate: str, name: str, cell: Cells) -> str:
    if floor := cell.get(f"{name}: floor"):
        rate = f"MAX({floor},{rate})"
    if cap := cell.get(f"{name}: cap"):
        rate = f"MIN({cap},{rate})"
    return rate


def revaluation_of(increase: Increase, contract: Contract, cell: Cells, rates: Rates) -> Formula:
    """Return the revaluation factor to retirement. The floor and cap apply to the mean yearly rise until then."""
    deferral = cell[DEFERRAL]
    revalued = float(increase.over_whole_period(contract.inflation, np.array(float(contract.deferral))))
    if not increase.index or contract.inflation is None:
        return Formula(f"(1+{cell['Revaluation']})^{deferral}", revalued)
    mean_inflation = f"({rates[name_of_inflation(increase, contract.inflation)].factor_at(deferral)})^(-1/{deferral})-1"
    mean_rise = _within_limits(f"{mean_inflation}+{cell['Revaluation: margin']}", "Revaluation", cell)
    return Formula(f"IF({deferral}>0,(1+{mean_rise})^{deferral},1)", revalued)


def first_rise_of(contract: Contract, cell: Cells) -> Formula:
    """Return the time of the first increase: the first increase date on or after the pension starts or, if there is no
    increase date, the first anniversary of its start.
    """
    deferral = float(contract.deferral)
    if contract.next_increase is None:
        return Formula(f"{cell[DEFERRAL]}+1", deferral + 1)
    next_increase = float(contract.next_increase)
    years_later = max(math.ceil(deferral - next_increase - ROUNDING), 0)
    text = f"{cell[NEXT_INCREASE]}+MAX(-INT({cell[NEXT_INCREASE]}-{cell[DEFERRAL]}+{ROUNDING:.9f}),0)"
    return Formula(text, next_increase + years_later)


class RiseTable(NamedTuple):
    """The table of pension increases, with a row for the start of the pension and one for each yearly rise."""

    contract: Contract
    first_rise: Formula
    """The address of the cell that holds the time of the first increase, and that time in years."""
    rise_count: int
    first_row: int

    def growth_after(self, rises: str) -> str:
        """The formula for what 1 has become after so many rises."""
        last_row = self.first_row + self.rise_count
        numbers, growth = (f"${letter}${self.first_row}:${letter}${last_row}" for letter in "AI")
        return f"INDEX({growth},MATCH({rises},{numbers},1))"

    def block(self, cell: Cells, rates: Rates) -> Block:
        """Return the table's cells, which lead from each year's inflation to the increased pension."""
        contract, deferral = self.contract, float(self.contract.deferral)
        rows: list[list[Cell]] = [[0, Formula(cell[DEFERRAL], deferral), *[None] * 6, 1.0]]
        growth = 1.0
        for number in range(1, self.rise_count + 1):
            row = self.first_row + number
            time = float(self.first_rise.value) + number - 1
            rise = contract.escalation.rises(contract.inflation, np.array(time - 1)).item()
            part = min(max(time - deferral, 0), 1) if number == 1 and deferral else 1.0
            growth *= (1 + rise) ** part
            *workings, text = self._workings(time, row, cell, rates)
            rows.append(
                [
                    number,
                    Formula(f"{self.first_rise.text}+A{row}-1", time),
                    *workings,
                    Formula(str(text), rise),
                    Formula(f"IF({cell[DEFERRAL]}>0,MIN(MAX(B{row}-{cell[DEFERRAL]},0),1),1)", part),
                    Formula(f"I{row - 1}*(1+G{row})^H{row}", growth),
                ]
            )
        headings = ["Rise", "Due (years)", "Inflation in the year to then", "With the margin"]
        headings += ["Expected excess over the floor", "Expected excess over the cap", "Rise for a whole year"]
        headings += ["Part of a year", "Pension of 1 after it"]
        return Block.of(headings, rows, [TEXT, PRICE, *[PERCENTAGE] * 5, PRICE, RATE])

    def _workings(self, time: float, row: int, cell: Cells, rates: Rates) -> list[Cell]:
        """Return one increase's cells, from inflation to the excess over the cap, and then its formula as text."""
        increase, inflation = self.contract.escalation, self.contract.inflation
        if not increase.index or inflation is None:
            return [None, None, None, None, cell["Escalation"]]
        curve = rates[name_of_inflation(increase, inflation)]
        forward = inflation.in_year_from(increase.index, np.array(time - 1)).item()
        in_year = f"{curve.factor_at(f'MAX(B{row}-1,0)')}/{curve.factor_at(f'MAX(B{row},1)')}-1"
        unlimited = forward + float(increase.rate)
        cells: list[Cell] = [Formula(in_year, forward), Formula(f"C{row}+{cell['Escalation: margin']}", unlimited)]
        if VOLATILITY not in cell:
            return [*cells, None, None, _within_limits(f"D{row}", "Escalation", cell)]

        floor, cap = cell.get("Escalation: floor"), cell.get("Escalation: cap")
        for limit_cell, limit in ((floor, increase.floor), (cap, increase.cap)):
            if limit_cell is None:
                cells.append(None)
                continue
            with_floor_there = replace(increase, floor=limit, cap=np.inf).rises(inflation, np.array(time - 1)).item()
            cells.append(Formula(_expected_excess(f"D{row}", limit_cell, cell[VOLATILITY]), with_floor_there - limit))
        return [*cells, (f"{floor}+E{row}" if floor else f"D{row}") + (f"-F{row}" if cap else "")]


def _expected_excess(mean: str, limit: str, volatility: str) -> str:
    """Return the formula for the expected excess of a normal variable, of mean f and volatility s, over a limit K. It
    is (f - K) N(d) + s n(d), where d = (f - K) / s.
    """
    d = f"({mean}-{limit})/{volatility}"
    with_volatility = f"({mean}-{limit})*NORMSDIST({d})+{volatility}*EXP(-0.5*({d})^2)/SQRT(2*PI())"
    return f"IF({volatility}>0,{with_volatility},MAX({mean}-{limit},0))"
