"""A valuation with all that a reviewer reads beside it, each part worked out once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import newton

from mortxl.analysis.checks import Check, no_other_doubt
from mortxl.base.arrays import Flags
from mortxl.base.notes import note, serious
from mortxl.pricing.interest import Discount
from mortxl.schemes.benefits import lives_by_group, people_of
from mortxl.schemes.changes import have_one_list
from mortxl.schemes.members import IN_PAYMENT, NOT_YET_PAID
from mortxl.schemes.mortality import SchemeMortality
from mortxl.schemes.roll_forward import has_ids
from mortxl.schemes.scheme import Scheme
from mortxl.schemes.valuation import Valuation, calendar_cash_flows, scheme_of

_USUAL_AGES = {"pensioner": (45, 108), "dependant": (0, 108), "deferred": (16, 75), "active": (16, 75)}
_TIMES_THE_MEDIAN = 25
_WIDEST_AGE_GAP = 25
_HEAPED_SHARE = 0.05
_FEWEST_HEAPED = 10


@dataclass(frozen=True)
class SchemeReview:
    """A valuation and the analyses for its review. `previous` is on the old basis, and `risk` is from `scheme_risk`."""

    valuation: Valuation
    name: str = ""
    by: Sequence[str] = ()
    previous: Valuation | None = None
    risk: pd.DataFrame | None = None
    has_sensitivities: bool = True

    @property
    def scheme(self) -> Scheme:
        """The members and assumptions that were valued."""
        return scheme_of(self.valuation)

    @property
    def files(self) -> list[str]:
        """The files from which the current and previous valuations were read."""
        return [*self.scheme.files, *(scheme_of(self.previous).files if self.previous else ())]

    @cached_property
    def totals(self) -> dict[str, pd.DataFrame]:
        """The totals by status and by sex (if the list gives them), by age band, and by the columns asked for."""
        given = [field for field in ("status", "sex") if (self.scheme.benefits[field] != "").any()]
        groupings = [self.valuation.totals(name) for name in (*given, "age band", *self.by)]
        return {str(totals.index.name): totals for totals in groupings}

    @cached_property
    def overall(self) -> pd.Series:
        """The whole scheme's number of members, pension amount, value and duration."""
        return self.valuation.totals().iloc[0]

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """The expected payments by calendar year, in total and for each status."""
        return calendar_cash_flows(self.valuation)

    @cached_property
    def expectancies(self) -> pd.DataFrame:
        """The life expectancies at age 65, now and in 20 years."""
        return self.valuation.life_expectancies()

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """The sensitivities of the liability, with each assumption moved by its default step."""
        return self.valuation.sensitivities()

    @cached_property
    def equivalent_rate(self) -> float | None:
        """The one flat rate that gives the same liability; or None if the valuation is on one."""
        scheme = self.scheme
        discounts = [each for each in (scheme.discount, scheme.discount_before_retirement) if each is not None]
        if (len(discounts) == 1 and scheme.discount.is_flat) or not self.valuation.duration > 0:
            return None

        def liability_at(force: float) -> float:
            flat = Discount(np.array([np.inf]), np.expm1([force]))
            return replace(scheme, discount=flat, discount_before_retirement=None).total()

        # The log of the liability is nearly a straight line in the force of interest, so few steps are needed.
        duration = self.valuation.duration
        at_duration = -np.log(scheme.discount.factors(np.array(duration))) / duration
        force = newton(lambda force: np.log(liability_at(force) / self.valuation.total), at_duration, tol=1e-7)
        return float(np.expm1(force))

    @cached_property
    def change(self) -> pd.DataFrame | None:
        """The roll-forward from an earlier valuation, or else the change from a previous basis, if there is one."""
        if self.previous is None:
            return None
        if self.is_roll_forward:
            return self.previous.roll_forward(self.valuation)
        return self.previous.change_to(self.valuation)

    @cached_property
    def is_roll_forward(self) -> bool:
        """Whether the previous valuation is at an earlier date, and of that date's own members."""
        if self.previous is None:
            return False
        old, new = scheme_of(self.previous), self.scheme
        before, now = old.members.valuation_date, new.members.valuation_date
        if not before or not now or before.day >= now.day or have_one_list(old, new):
            return False
        if not has_ids(old) or not has_ids(new):
            note(
                "The two member lists cannot be matched without an id in every row, so the change in the members is "
                "shown in one step."
            )
        return has_ids(old) and has_ids(new)

    @cached_property
    def membership(self) -> pd.DataFrame:
        """The data by status and sex, to agree with the administrator's own summary."""
        benefits = self.scheme.benefits
        rows = benefits.assign(pension=self._pension_of_each_life, weighted_age=benefits["age"] * benefits["amount"])
        groups = [rows["status"].replace("", "all"), rows["sex"].replace("", "all")]
        grouped = rows.groupby(groups)
        amounts = grouped["amount"].sum()
        members = lives_by_group(benefits, groups)
        columns = {
            "members": members,
            "amount": amounts,
            "mean_pension": amounts / members,
            "largest_pension": grouped["pension"].max(),
            "youngest": grouped["age"].min(),
            "weighted_age": grouped["weighted_age"].sum() / amounts.replace(0, np.nan),
            "oldest": grouped["age"].max(),
        }
        return pd.DataFrame(columns)

    @property
    def _pension_of_each_life(self) -> pd.Series:
        benefits = self.scheme.benefits
        return benefits["amount"] / benefits["count"].replace(0, 1)

    def checks(self) -> Iterator[Check]:
        """Yield the checks on the member data, and then those on the basis."""
        benefits = self.scheme.benefits
        amounts = self._pension_of_each_life.to_numpy()
        yield self._ages_suit_statuses()
        yield self._check_rows("Pensions of zero", amounts == 0, "The pension is zero", if_none="No pension is zero.")
        yield self._check_rows(
            "Very large pensions",
            amounts > _TIMES_THE_MEDIAN * np.median(amounts),
            f"The pension is more than {_TIMES_THE_MEDIAN} times the median",
            f"The median pension is {np.median(amounts):,.0f} a year, and the largest is {amounts.max():,.0f}.",
            if_none=f"No pension is more than {_TIMES_THE_MEDIAN} times the median.",
        )
        yield self._birthdays_are_spread()
        if (benefits["survivor"] > 0).any():
            yield self._check_rows(
                "Spouses' ages",
                (abs(benefits["spouse_age"] - benefits["age"]) > _WIDEST_AGE_GAP).to_numpy(),
                f"The spouse's age is more than {_WIDEST_AGE_GAP} years from the member's",
                if_none=f"Every spouse's age is within {_WIDEST_AGE_GAP} years of the member's.",
            )
        mortality = self.scheme.mortality
        yield _allows_for_improvements("Future improvements", "The basis", mortality)
        if self.previous is not None:
            previous = scheme_of(self.previous).mortality
            yield _allows_for_improvements("Improvements in the previous basis", "The previous basis", previous)
        notes = [*self.valuation.notes, *(text for *_, table in mortality.each_table() for text in table.notes)]
        yield no_other_doubt(serious(notes), "No member is repeated, and nothing else was found that needs review.")

    def _check_rows(self, topic: str, faulty: Flags, fault: str, context: str = "", *, if_none: str) -> Check:
        """Build a check that names the faulty rows in a sentence starting with `fault`. `context` always follows."""
        found = f"{fault} in {self.scheme.members.problems.examples(faulty)}." if faulty.any() else if_none
        return Check(topic, not faulty.any(), f"{found} {context}".strip())

    def _ages_suit_statuses(self) -> Check:
        benefits = self.scheme.benefits
        ages = benefits["age"].to_numpy()
        unusual = ages > _USUAL_AGES["pensioner"][1]
        for status in (*IN_PAYMENT, *NOT_YET_PAID):
            youngest, oldest = _USUAL_AGES[status]
            unusual |= (benefits["status"] == status).to_numpy() & ((ages < youngest) | (ages > oldest))
        pensioners, others = ("{} to {}".format(*_USUAL_AGES[status]) for status in ("pensioner", "deferred"))
        return self._check_rows(
            "Members' ages",
            unusual,
            "The age is unusual for the member's status",
            f"Pensioners are expected to be aged {pensioners}, and members who have not retired {others}.",
            if_none=f"Ages run from {ages.min():.1f} to {ages.max():.1f}, and none is unusual for the member's status.",
        )

    def _birthdays_are_spread(self) -> Check:
        """Check for many members with one birthday, which suggests dummy dates of birth or ages last birthday."""
        benefits = self.scheme.benefits
        ages = benefits["age"].groupby(people_of(benefits)).first()
        on_one_day = int((ages % 1 * 365).round().value_counts().iloc[0])
        is_heaped = on_one_day >= max(_FEWEST_HEAPED, _HEAPED_SHARE * len(ages))
        detail = "No two members share a birthday."
        if is_heaped:
            detail = (
                f"{on_one_day:,} of the {len(ages):,} members share a birthday. Ages are taken as exact, so whole ages "
                "or dummy dates of birth would bias the liability."
            )
        elif on_one_day > 1:
            detail = f"At most {on_one_day:,} of the {len(ages):,} members share a birthday."
        return Check("Shared birthdays", not is_heaped, detail)


def _allows_for_improvements(topic: str, which: str, mortality: SchemeMortality) -> Check:
    if mortality.direction == "cohort" and all(len(each.years) > 1 for *_, each in mortality.each_table()):
        return Check(topic, True, f"{which} allows for future improvements in mortality on every table.")
    detail = (
        f"{which} makes no allowance for future improvements in mortality for some or all lives, which is likely to "
        "understate the liability."
    )
    return Check(topic, False, detail)
