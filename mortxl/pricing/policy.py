"""The cash-flow core: a contract, on one or two lives, with its mortality and its interest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.base.arguments import keyword
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, suggest
from mortxl.pricing.checks import note_shared_table, note_year, query_late_start, query_long_guarantee
from mortxl.pricing.contracts import Contract, is_woolhouse
from mortxl.pricing.interest import Discount, Interest
from mortxl.pricing.life import Life
from mortxl.pricing.payments import Payments, Schedule, payments_of, schedule_of
from mortxl.pricing.survival import Survival
from mortxl.pricing.terms import MortalityBasis, Terms, on_table
from mortxl.tables.lookup import Lookup
from mortxl.tables.paths import Mortality
from mortxl.tables.rates import UNIFORM

_LOOKUP_TERMS = ("year", "basis", "limit_age", "fractional", "select_age")
_SPOUSE_TERMS = ("spouse", "spouse_age")
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Policy:
    """A contract with its lives and its discounting. Every price is a sum over its `payments`."""

    contract: Contract
    member: Life
    spouse: Life | None
    discount: Discount

    @classmethod
    def read(cls, table: Mortality | MortalityBasis, age: float, interest: Interest, terms: Terms) -> "Policy":
        """Read and check a policy from the user's arguments."""
        for name in terms:
            if name not in Terms.__annotations__:
                raise MortxlError(f"A contract has no term called {name!r}.{suggest(name, Terms.__annotations__)}")
        table, terms = on_table(table, age, terms)
        # These are anything that the user typed, until Lookup.read and Contract.read have checked them.
        given: dict[str, Any] = {name: value for name, value in terms.items() if value is not None}
        lookup_terms = {name: value for name, value in given.items() if name in _LOOKUP_TERMS}
        contract_terms = {name: value for name, value in given.items() if name not in _LOOKUP_TERMS + _SPOUSE_TERMS}

        if is_woolhouse(given.get("fractional", UNIFORM)):
            contract_terms["woolhouse"] = True
            lookup_terms["fractional"] = UNIFORM

        lookup = Lookup.read(table, **lookup_terms)
        member = Life(lookup, lookup.starting_age("age", age))
        note_year(lookup, given.get("year"))
        spouse = None
        if given.keys() & {"spouse", "spouse_age", "survivor"}:
            if "spouse_age" not in given or "survivor" not in given:
                raise MortxlError(
                    f"A contract on two lives needs the spouse's age, as {keyword('spouse_age')} or "
                    f"{keyword('age_gap')}. It also needs {keyword('survivor')}, which is joint, last, or the "
                    "spouse's share."
                )
            lookup_terms.setdefault("year", lookup.year)
            lookup_terms.pop("select_age", None)  # which is the first life's
            spouse_lookup = Lookup.read(given.get("spouse", table), **lookup_terms)
            spouse = Life(spouse_lookup, spouse_lookup.starting_age("spouse_age", given["spouse_age"]))
            if "spouse" not in given:
                note_shared_table(lookup.table)
            if len({lookup.path_count, spouse_lookup.path_count} - {0}) > 1:
                raise MortxlError("The two lives' simulations must have the same number of paths.")
        return cls(Contract.read(**contract_terms), member, spouse, Discount.read(interest))

    @property
    def lives(self) -> list[Life]:
        """The member, and then any spouse."""
        return [self.member, self.spouse] if self.spouse else [self.member]

    @property
    def path_count(self) -> int:
        """The number of simulated paths; 0 if both lives are on plain tables."""
        return max(life.lookup.path_count for life in self.lives)

    def payments(self) -> Payments:
        """The payments on the table, or on the central forecast of paths."""
        years = float(self.contract.last_payment_time)
        survivals = [life.survival(years) for life in self.lives]
        payments = payments_of(self.contract, self._schedule(), *survivals)
        for life, survival in zip(self.lives, survivals, strict=True):
            life.require_rates(survival.at(payments.times[:, -1:]), years)
        negative = (payments.amounts < -1e-12) & (payments.chances > 0)
        if negative.any():
            raise MortxlError(
                f"The yearly increase takes the amount below zero after {payments.times[negative][0]:g} years. "
                "Shorten the term."
            )
        latest_payment = payments.times[payments.chances > 1e-9].max(initial=0)
        self.discount.note_reach(latest_payment)
        if self.contract.inflation:
            self.contract.inflation.note_reach(latest_payment)
        self._query_late_start(survivals)
        query_long_guarantee(float(self.contract.guarantee))
        return payments

    def value(self, *, weighted_by_time: bool = False) -> Floats:
        """The expected present value on each path, or the one value on a table.

        If `weighted_by_time`, each payment is multiplied by its time, as a duration needs.
        """
        payments = self.payments()
        times = payments.times[0]
        value_if_paid = payments.amounts[0] * self.discount.factors(times)
        if weighted_by_time:
            value_if_paid = value_if_paid * times
        if self.path_count:
            return self._values_on_paths(value_if_paid)
        return payments.chances @ value_if_paid

    def for_user(self, values: Floats) -> float | Floats:
        """Return the values as an array for simulated paths, or as a float for a table."""
        return values if self.path_count else float(values[0])

    def _query_late_start(self, survivals: list[Survival]) -> None:
        deferral = float(self.contract.deferral)
        wait = deferral
        if self.contract.kind == "pure endowment":
            wait += float(self.contract.term)
        if wait:
            best_chance = max(survival.at(np.array([[wait]])).item() for survival in survivals)
            query_late_start(self.member.age, deferral, wait, best_chance)

    def _values_on_paths(self, value_if_paid: Floats) -> Floats:
        years = float(self.contract.last_payment_time)
        survivals = [life.survival(years, simulated=True) for life in self.lives]
        schedule = self._schedule()
        paths_at_once = max(_CELLS_AT_ONCE // len(value_if_paid), 1)
        blocks = []
        for first in range(0, self.path_count, paths_at_once):
            paths = slice(first, first + paths_at_once)
            payments = payments_of(self.contract, schedule, *(each.on_paths(paths) for each in survivals))
            blocks.append(payments.chances @ value_if_paid)
        values = np.concatenate(blocks)
        self.member.require_rates(values, 0)
        return values

    def _schedule(self) -> Schedule:
        longest_life = max(life.lookup.longest_life(life.age) for life in self.lives)
        return schedule_of(self.contract, longest_life)
