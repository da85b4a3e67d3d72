"""Members, and everything that they are valued on. Every result is some Scheme, valued."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortxl.base.notes import collect_notes
from mortxl.base.tasks import run_tasks
from mortxl.pricing.increases import Increase
from mortxl.pricing.interest import Discount
from mortxl.readers.lists.records import Problems
from mortxl.schemes.batches import Batch, Pricer, in_batches
from mortxl.schemes.benefits import benefits_of, distinct_objects
from mortxl.schemes.cash_flows import CashFlows
from mortxl.schemes.defaults import BenefitDefaults, Increases
from mortxl.schemes.members import MemberData
from mortxl.schemes.mortality import Assignment, SchemeMortality, TablesByRole
from mortxl.schemes.payment_dates import years_by_months
from mortxl.schemes.scenarios import ScenarioTotals


class ValuationTotals:
    """Accumulates the results of a valuation, batch by batch. Rows are numbered from 0 by their index."""

    def __init__(
        self, benefits: pd.DataFrame, pricer: Pricer, problems: Problems, cash_flows: CashFlows | None
    ) -> None:
        self.pricer = pricer
        self.problems = problems
        """The rows that run off their tables."""
        self.factors = np.zeros(len(benefits))
        """The value of 1 a year to each row."""
        self.timed_factors = np.zeros(len(benefits))
        """The value of 1 a year to each row, with each payment multiplied by its time, for the duration."""
        self.spouses_factors = np.zeros(len(benefits))
        """The part of each factor that is paid to a spouse."""
        self.lump_sum_values = np.zeros(len(benefits))
        """The value of each row's cash at retirement, in money."""
        self.cash_flows = cash_flows
        self.scenarios = None
        if any(lookup.path_count for lookup in pricer.lookups):
            self.scenarios = ScenarioTotals(pricer.lookups, benefits)

    def add(self, batch: Batch) -> None:
        """Value one batch from `in_batches`, and add it to the results."""
        priced = self.pricer.price(batch)
        for row, fault in priced.faults().items():
            self.problems.by_row[int(batch.rows[row])] = fault
        if self.problems.by_row:
            return

        payments = priced.payments
        present_values = priced.value_if_paid * payments.chances
        self.factors[batch.rows] = present_values.sum(axis=1)
        self.timed_factors[batch.rows] = np.vecdot(present_values, payments.times)
        if payments.chances_to_spouse is not None:
            self.spouses_factors[batch.rows] = np.vecdot(priced.value_if_paid, payments.chances_to_spouse)

        pensions = batch.column("amount")
        if self.cash_flows is not None:
            expected = payments.amounts * payments.chances
            schedule = priced.schedule
            self.cash_flows.add(batch.rows, schedule.times, schedule.opens_period, pensions, expected, present_values)
        if priced.lump_sum is not None and priced.lump_sum_value_if_paid is not None:
            cash = priced.lump_sum
            values = priced.lump_sum_value_if_paid * cash.chances
            self.lump_sum_values[batch.rows] = values[:, 0]
            if self.cash_flows is not None:
                self.cash_flows.add(
                    batch.rows, cash.times, True, np.ones_like(pensions), cash.amounts * cash.chances, values
                )
        if self.scenarios is not None:
            self.scenarios.add(priced, pensions)


@dataclass(frozen=True)
class Scheme:
    """The members and all the assumptions. To measure an assumption's effect, replace it and value again."""

    members: MemberData
    mortality: SchemeMortality
    discount: Discount
    defaults: BenefitDefaults = BenefitDefaults()
    increases: Increases = Increases()
    woolhouse: bool = False
    tables_for: Callable[[MemberData, BenefitDefaults, int], TablesByRole] | None = None
    """Projects the Basis again for other members, a given number of years later. `mortality` covers only these."""
    discount_before_retirement: Discount | None = None

    @cached_property
    def prepared(self) -> tuple[pd.DataFrame, Pricer]:
        """Each row's benefit and tables, and what prices them. Every bad row is refused here."""
        problems = self.members.problems.copy()
        benefits = benefits_of(self.members, self.defaults, self.increases, problems)
        assignment = Assignment(benefits, self.mortality, problems)
        problems.refuse()
        benefits = benefits.assign(table=assignment.members, spouse_table=assignment.spouses)
        pricer = Pricer(
            assignment.lookups,
            self.discount,
            self.increases.inflation,
            self.woolhouse,
            self.discount_before_retirement,
            assignment.keys,
        )
        return benefits, pricer

    @property
    def benefits(self) -> pd.DataFrame:
        """Each row's pension in full."""
        return self.prepared[0]

    @property
    def files(self) -> list[str]:
        """The files that the members and assumptions were read from, which no output may overwrite."""
        tables = [file for *_, table in self.mortality.each_table() for file in table.sources]
        inflation = self.increases.inflation.sources if self.increases.inflation else ()
        return [
            *self.members.files,
            *tables,
            *self.discount.sources,
            *(self.discount_before_retirement.sources if self.discount_before_retirement else ()),
            *inflation,
        ]

    @property
    def increases_in_use(self) -> list[Increase]:
        """Each different escalation and revaluation, apart from none."""
        found = [*distinct_objects(self.benefits["escalation"]), *distinct_objects(self.benefits["revaluation"])]
        return [increase for increase in dict.fromkeys(found) if increase]

    def empty_cash_flows(self) -> CashFlows:
        """Return empty cash flows for `value_rows` to fill. With no date, the valuation is at the start of its year."""
        date = self.members.valuation_date
        if date is None:
            return CashFlows(self.benefits["status"], self.mortality.year or self.mortality.year_given, 0.0)
        year_gone = float(years_by_months(date.day, np.datetime64(f"{date.year:04}-01-01")))
        return CashFlows(self.benefits["status"], date.year, year_gone)

    def value_rows(self, cash_flows: CashFlows | None = None) -> ValuationTotals:
        """Value every row, and add its payments to any `cash_flows`."""
        benefits, pricer = self.prepared
        problems = Problems(self.members.problems.place_of)
        totals = ValuationTotals(benefits, pricer, problems, cash_flows)
        run_tasks("Valuing", totals.add, in_batches(benefits))
        problems.refuse()
        return totals

    def total(self) -> float:
        """The liability, without the notes that the valuation itself has given."""
        with collect_notes():
            totals = self.value_rows()
        return float(totals.factors @ self.benefits["amount"].to_numpy() + totals.lump_sum_values.sum())

    def in_words(self) -> dict[str, str]:
        """Describe each assumption in words."""
        words = {}
        if self.members.valuation_date:
            words["date"] = self.members.valuation_date.text
        elif self.mortality.year is not None:
            words["date"] = f"the start of {self.mortality.year}"
        words["interest"] = self.discount.text
        if self.discount_before_retirement is not None:
            words["interest before retirement"] = self.discount_before_retirement.text
        words |= self.mortality.in_words()
        words["terms, where a row has none"] = f"{self.defaults.text}; {self.increases.text}"
        if self.woolhouse:
            words["within a year"] = "Woolhouse's two-term rule"
        return words

    def with_interest_shift(self, shift: float) -> "Scheme":
        """Return the scheme with `shift` added to every interest rate, before and after retirement."""
        before = self.discount_before_retirement
        return replace(
            self,
            discount=self.discount.shifted(shift),
            discount_before_retirement=None if before is None else before.shifted(shift),
        )

    def with_inflation_shift(self, shift: float) -> "Scheme":
        """Return the scheme with `shift` added to every index. Increases follow within their floors and caps."""
        inflation = self.increases.inflation
        return replace(self, increases=replace(self.increases, inflation=inflation and inflation.shifted(shift)))
