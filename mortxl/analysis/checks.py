"""What a reviewer should know before relying on a review."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mortxl.analysis.review import Review
from mortxl.base.notes import serious
from mortxl.models.fit import Fit
from mortxl.tables.table import Table

_OLD_ENOUGH = 85
_DEATHS_TOLERANCE = 0.02
_NEAR_THE_BEST = 1.1
_LEAST_COVERAGE = 80
_MOST_COVERAGE = 98
_NO_OTHER_DOUBT = "Nothing else is in doubt"


class Check(NamedTuple):
    """One question, whether the answer is yes, and the evidence."""

    question: str
    passed: bool
    detail: str
    notes: Sequence[str] = ()
    """The serious notes that its detail gives, so that no other check repeats them."""


def check_fit(fit: Fit, forecast: Table, ages: Sequence[float]) -> Iterator[Check]:
    """Of the data, the fit, and the forecast on which `ages` are priced."""
    m, _, deaths, exposures = fit.data.arrays
    gaps = np.count_nonzero(np.isnan(m))
    yield Check("The data are complete", not gaps, f"{gaps:,} of {m.size:,} cells have no rate.")

    last_age = int(fit.data.axis.ends[-1])
    oldest_priced = max(ages)
    yield Check(
        f"The data reach age {_OLD_ENOUGH}, and every age priced",
        last_age >= max(_OLD_ENOUGH, int(oldest_priced)),
        f"The data stop at age {last_age}, and higher ages are extrapolated; the oldest priced is {oldest_priced:g}.",
    )

    yield Check("The fit converged", fit.converged, f"{fit.model}, with {fit.n_params:,} parameters.")

    if deaths is not None and exposures is not None:
        counted = fit.residuals.notna().to_numpy()
        fitted_deaths = exposures * fit.table.arrays.m
        ratio = deaths[counted].sum() / fitted_deaths[counted].sum()
        yield Check(
            f"Actual deaths are within {_DEATHS_TOLERANCE:.0%} of fitted",
            abs(ratio - 1) <= _DEATHS_TOLERANCE,
            f"Actual / fitted is {ratio:.2%}.",
        )

    doubts = serious(forecast.notes)
    yield Check(
        "The forecast is credible", not doubts, " ".join(doubts) or "No jump, wild trend or fall with age.", doubts
    )


def check_backtest(review: Review) -> Iterator[Check]:
    """Of the backtest, and of the chosen model's showing in it."""
    ranking = review.backtest.ranking
    failed = int(ranking["failures"].sum())
    fits = len(review.backtest.windows)
    yield Check("Every model ran in every window", not failed, f"{failed} of {fits} fits failed.")

    own_mape = ranking["forecast_mape"][review.model]
    if np.isnan(own_mape):
        yield Check("The model priced was ranked", False, f"{review.model} failed in some window: see the notes.")
        return
    least_mape = ranking["forecast_mape"].min()
    yield Check(
        "The model priced is within a tenth of the best",
        own_mape <= _NEAR_THE_BEST * least_mape,
        f"{review.model} has a forecast MAPE of {own_mape:.2f}%; the least is {least_mape:.2f}%.",
    )

    coverage = float(ranking["coverage"][review.model])
    yield Check(
        f"Its intervals held {_LEAST_COVERAGE}% to {_MOST_COVERAGE}% of outcomes",
        _LEAST_COVERAGE <= coverage <= _MOST_COVERAGE,
        f"Its 90% intervals held {coverage:.0f}% of the rates observed.",
    )


def findings_of(checks: Iterable[Check]) -> list[str]:
    """What the failed checks found, with each serious note on its own."""
    failed = [check for check in checks if not check.passed]
    return list(dict.fromkeys(text for check in failed for text in check.notes or [check.detail]))


def no_other_doubt(doubts: Sequence[str], if_none: str = "") -> Check:
    """The check that gives the serious notes for which there is no check of their own."""
    return Check(_NO_OTHER_DOUBT, not doubts, " ".join(doubts) or if_none, doubts)


def with_warnings(checks: Sequence[Check], notes: Iterable[str]) -> list[Check]:
    """The checks, and a failed one for the serious notes that none of them gives."""
    reported = [text for check in checks for text in check.notes]
    unreported = [text for text in serious(notes) if text not in reported]
    if not unreported:
        return list(checks)
    others = [check for check in checks if check.question != _NO_OTHER_DOUBT]
    already_there = [text for check in checks if check.question == _NO_OTHER_DOUBT for text in check.notes]
    return [*others, no_other_doubt([*already_there, *unreported])]
