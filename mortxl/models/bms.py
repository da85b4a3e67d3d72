"""Booth, Maindonald and Smith: Lee-Carter on the recent years in which k has been straight."""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import collect_notes, note
from mortxl.models.estimation.factors import FactorEstimate
from mortxl.models.estimation.goodness import poisson_deviance
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.segments import Segmentation, best_segments
from mortxl.models.lee_carter import LeeCarter
from mortxl.models.model import IndexModel
from mortxl.models.options import one_of, whole_option
from mortxl.models.projection.indices import fill_missing_years


@dataclass(frozen=True, kw_only=True)
class BoothMaindonaldSmith(IndexModel):
    """Lee-Carter for a long history whose pace of improvement has changed: it picks its own first year."""

    name = "BMS"
    aliases = ("Booth-Maindonald-Smith",)
    source = "Booth, Maindonald and Smith (2002)"

    breaks: str = one_of("bms", "bai", meaning="How the first year is chosen: by the deviance ratio, or by breaks in k")
    min_period: int = whole_option(20, 5, 200, "The shortest period fitted, in years (`bai`) or one-year steps (`bms`)")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = a(x) + b(x) k(t), from a chosen first year"

    def estimate(self, data: Observations) -> FactorEstimate:
        data.require_exposures(self.text)
        model = LeeCarter(adjust="poisson", index=self.index, jump_off=self.jump_off)
        with collect_notes():  # those of trial fits would only mislead
            first = self._by_ratio(model, data) if self.breaks == "bms" else self._by_breaks(model, data)
        note(f"BMS fits the years {data.years[first]}-{data.years[-1]}.")
        return model.estimate(data.cut(columns=slice(first, None)))

    def _by_ratio(self, model: LeeCarter, data: Observations) -> int:
        """The first column of least deviance ratio, among those that leave enough years."""
        starts = [start for start in range(len(data.years) - self.min_period) if _can_start_at(data, start)]

        def ratio(start: int) -> float:
            return _deviance_ratio(model.estimate(data.cut(columns=slice(start, None))))

        return min(starts, key=ratio, default=0)

    def _by_breaks(self, model: LeeCarter, data: Observations) -> int:
        """Bai and Perron's (2003) breaks in the line of k, counted by BIC; the latest that leaves enough years."""
        k = fill_missing_years(model.estimate(data).terms.k)[0]
        years = len(k)
        shortest = max(int(0.15 * years), 3)

        def bic(cut: Segmentation) -> float:
            parameters = 3 * len(cut.starts)  # each piece's level, slope and end
            return float(years * np.log(cut.rss / years + 1e-300) + parameters * np.log(years))

        best = min(best_segments(k, np.ones(years), shortest, most=years // shortest), key=bic)
        starts = [start for start in best.starts if years - start >= self.min_period and _can_start_at(data, start)]
        return max(starts, default=0)


def _can_start_at(data: Observations, start: int) -> bool:
    """Whether that year counts, and every age has three rates from then on."""
    rates_by_age = np.count_nonzero(~np.isnan(data.m[:, start:]), axis=1)
    return bool(data.active[start] and rates_by_age.min() >= 3)


def _deviance_ratio(estimate: FactorEstimate) -> float:
    """The mean deviance with k made a straight line, over that with k as fitted.

    Their degrees of freedom are ages (years - 2) and (ages - 1)(years - 2), of which the years cancel.
    """
    data = estimate.data
    terms = estimate.terms
    t = np.flatnonzero(data.active)
    k = terms.k[0, t]
    line = k.mean() + (t - t.mean()) * (k[-1] - k[0]) / (t[-1] - t[0])

    def deviance(index: Floats) -> float:
        expected = data.lived[:, t] * np.exp(terms.a[:, None] + terms.b * index)
        return float((data.weights[:, t] * poisson_deviance(data.died[:, t], expected)).sum())

    ages = len(data.x)
    return (deviance(line) / ages) / max(deviance(k) / (ages - 1), 1e-300)
