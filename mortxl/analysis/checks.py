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
_NO_OTHER_DOUBT = "Other warnings"


class Check(NamedTuple):
    """A short topic, whether all is well with it, and a sentence that states what was found."""

    question: str
    passed: bool
    detail: str
    notes: Sequence[str] = ()
    """The serious notes that its detail gives, so that no other check repeats them."""


def check_fit(fit: Fit, forecast: Table, ages: Sequence[float]) -> Iterator[Check]:
    """Check the data, the fit, and the forecast on which `ages` are priced."""
    m, _, deaths, exposures = fit.data.arrays
    gaps = np.count_nonzero(np.isnan(m))
    found = f"A death rate is missing in {gaps:,} of the data's {m.size:,} cells."
    yield Check("Missing data", not gaps, found if gaps else f"All {m.size:,} cells of the data have a death rate.")

    last_age = int(fit.data.axis.ends[-1])
    oldest_priced = max(ages)
    reach_far_enough = last_age >= max(_OLD_ENOUGH, int(oldest_priced))
    found = f"The data stop at age {last_age}, and the oldest age priced is {oldest_priced:g}. "
    found += "Rates at higher ages are extrapolated"
    found += "." if reach_far_enough else ", so the prices depend heavily on that extrapolation."
    yield Check("Oldest ages", reach_far_enough, found)

    outcome = "converged" if fit.converged else "did not converge"
    yield Check("Convergence", fit.converged, f"The fit of {fit.model}, with {fit.n_params:,} parameters, {outcome}.")

    if deaths is not None and exposures is not None:
        counted = fit.residuals.notna().to_numpy()
        fitted_deaths = exposures * fit.table.arrays.m
        ratio = deaths[counted].sum() / fitted_deaths[counted].sum()
        found = f"Actual deaths are {ratio:.2%} of those fitted by {fit.model}."
        is_close = abs(ratio - 1) <= _DEATHS_TOLERANCE
        if not is_close:
            found += f" A sound fit comes within {_DEATHS_TOLERANCE:.0%}."
        yield Check("Actual and fitted deaths", is_close, found)

    doubts = serious(forecast.notes)
    found = " ".join(doubts) or "The forecast has no jump, no extreme trend and no fall in mortality with age."
    yield Check("Plausibility of the forecast", not doubts, found, doubts)


def check_backtest(review: Review) -> Iterator[Check]:
    """Check the chosen model's backtest results. A fault in a model that is only compared fails no check."""
    result = review.backtest
    model = review.model
    failed = int(result.ranking["failures"][model])
    windows = len(result.windows) // len(result.ranking)
    found = f"{model} ran in every window of the backtest."
    if failed:
        found = f"{model} failed in {failed} of the backtest's {windows} windows. The notes give the reason."
    yield Check("Backtest windows", not failed, found)

    errors, measure = result.ranking["forecast_mape"], "forecast error (MAPE)"
    if result.rank_by == "price":
        errors, measure = result.price_errors["price_error"], "error in past prices"
    if np.isnan(errors[model]):
        if not failed:
            yield Check("Choice of model", False, f"{model} could not be ranked. The notes give the reason.")
        return
    is_near_the_best = errors[model] <= _NEAR_THE_BEST * errors.min()
    found = f"The {measure} of {model}, the model chosen, is {errors[model]:.2f}%"
    if errors[model] == errors.min():
        found += ", which is the least."
    else:
        gap = "within a tenth of" if is_near_the_best else "more than a tenth above"
        found += f", which is {gap} the {errors.min():.2f}% of {errors.idxmin()}."
    yield Check("Choice of model", is_near_the_best, found)

    coverage = float(result.ranking["coverage"][model])
    found = f"The 90% intervals of {model} held {coverage:.0f}% of the death rates that followed."
    if coverage < _LEAST_COVERAGE:
        found += f" That is under {_LEAST_COVERAGE}%, so it understates the uncertainty."
    elif coverage > _MOST_COVERAGE:
        found += f" That is over {_MOST_COVERAGE}%, so it overstates the uncertainty."
    yield Check("Forecast intervals", _LEAST_COVERAGE <= coverage <= _MOST_COVERAGE, found)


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
