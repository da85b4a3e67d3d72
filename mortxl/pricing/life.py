"""One life on its table, and the errors given if the table lacks rates that the life needs."""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arguments import keyword
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import note
from mortxl.pricing.survival import Survival, ages_at_start_of_year, follow, years_to_follow
from mortxl.tables.ages import ENDS_FROM
from mortxl.tables.lookup import Cells, Lookup, how_to_add_history, how_to_use_period_rates


@dataclass(frozen=True)
class Life:
    """A life of an exact age at the valuation."""

    lookup: Lookup
    age: float

    def survival(self, years: float, *, simulated: bool = False) -> Survival:
        """Return survival for `years`, or for life: on the table, or if `simulated` on each of its paths."""
        return follow(self.lookup, np.array([[self.age]]), years, simulated=simulated)

    def require_rates(self, alive: Floats, years: float) -> None:
        """Refuse, with the remedy, if `alive` is unknown because `years` of this life need a cell that is not there."""
        table = self.lookup.table
        last_age = table.ages[-1]
        if np.isnan(alive).any():
            raise MortxlError(self._what_is_lacking(years), "table-too-short", "table")
        if table.axis.open_ended and last_age < ENDS_FROM and self.age + years > last_age:
            note(f"From age {last_age} on, the open group's death rate is taken as constant.")

    def _what_is_lacking(self, years: float) -> str:
        table = self.lookup.table
        last_age = table.ages[-1]
        cell = self._first_cell_without_rate(years)
        if cell is None:  # the central forecast has every rate needed
            return f"Some paths do not end at age {last_age}. Simulate up to age 120, or give {keyword('limit_age')}."
        advice = remedy("needs-higher-ages", "Forecast with max_age=120, or give a limit_age")
        more_ages = f"the table stops at age {last_age}. {advice} up to {last_age + 2}"
        if cell.past_last_age.item():
            return f"A life aged {self.age:g} can outlive the table: {more_ages}, or a shorter term."
        if not cell.past_last_year.item():
            age = table.axis.labels[cell.rows.item()]
            when = f" in {table.years[cell.columns.item()]}" if table.years else ""
            return f"The table has no rate at age {age}{when}. Fit a model to it, or give {keyword('limit_age')}."
        never_ends = np.isinf(self.lookup.closing_age) and not table.axis.open_ended
        if never_ends and self.age + years > last_age + 1:
            return (
                f"A life aged {self.age:g} can outlive the table's ages and years: {more_ages}. Also lengthen the "
                "horizon of the forecast."
            )
        return self._more_years_needed(years)

    def _first_cell_without_rate(self, years: float) -> Cells | None:
        age_at_new_year = ages_at_start_of_year(self.lookup, np.array(self.age)).item()
        age_fraction = age_at_new_year % 1
        for years_ahead in range(years_to_follow(self.lookup, self.age, years)):
            ages_met = [max(int(age_at_new_year) + years_ahead, int(self.age))]
            birthday = years_ahead + 1 - age_fraction - self.lookup.year_gone
            if age_fraction and birthday < years:
                ages_met.append(int(age_at_new_year) + years_ahead + 1)
            for age in ages_met:
                cell = self.lookup.cells(np.array([age]), np.array([years_ahead]))
                if np.isnan(self.lookup.rates(cell).q).any():
                    return cell
        return None

    def _more_years_needed(self, years: float) -> str:
        lookup = self.lookup
        table = lookup.table
        age_needing_no_rate = table.ages[-1] + 1 if np.isinf(lookup.closing_age) else int(lookup.closing_age)
        age_at_new_year = int(self.age - lookup.year_gone)
        years_needed = min(years_to_follow(lookup, self.age, years), age_needing_no_rate - age_at_new_year)
        last_year_needed = table.years[lookup.first_column] + years_needed - 1
        problem = (
            f"A life aged {self.age:g} in {lookup.year} needs rates to {last_year_needed}, but the "
            f"table stops in {table.years[-1]}."
        )
        with_history = f"fit a model and {how_to_add_history()}, which follows the observed rates and then the model"
        if table.deaths is not None:
            return f"{problem} Either {how_to_use_period_rates()}, or {with_history}."
        first_year_forecast = table.forecast_from or table.years[0]
        horizon = last_year_needed - first_year_forecast + 1
        advice = f"Forecast with a horizon of at least {horizon}, or {how_to_use_period_rates()}."
        if table.forecast_from is None:  # rates from a file or from cells could be either
            advice += f" If these rates are not a forecast, {with_history}."
        return f"{problem} {advice}"
