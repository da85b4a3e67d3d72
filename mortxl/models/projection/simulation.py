"""Simulated futures of a fitted model: process risk, drift risk, and parameter risk by bootstrap."""

import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, repeat
from typing import Literal, get_args
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from mortxl.base.arguments import choice
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note
from mortxl.base.tasks import run_tasks
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model
from mortxl.models.projection.future import ALONE, Future, Sharing
from mortxl.tables.paths import Paths, Surface
from mortxl.tables.rates import m_from_q

Risk = Literal["process", "drift", "semiparametric", "block"]
RISKS: tuple[Risk, ...] = get_args(Risk)
BOOTSTRAPS: tuple[Risk, ...] = ("semiparametric", "block")
DEFAULT_RISKS = "process, drift"
_BLOCKS = (200, 300, 500)
"""Paths are drawn in blocks of these sizes, the last repeated, each from its own stream, however many are wanted."""
_REFITS_A_TASK = 25
_MOST_CELLS_KEPT = 20_000_000
# The first key of each purpose's random streams.
_PATHS = 0
_BOOTSTRAP = 1
NEXT_YEAR = 2


def read_risks(risks: str | Sequence[str]) -> set[str]:
    """The risks named in a list, or in text such as 'process, drift, block'."""
    words = risks if isinstance(risks, list | tuple | set) else re.split(r"[\s,;+]+", str(risks).strip())
    chosen: set[str] = {choice("A risk", word, RISKS) for word in words}
    if not chosen or chosen.issuperset(BOOTSTRAPS):
        raise MortxlError(
            f"The risks must be one or more of {', '.join(RISKS)}. The last two are bootstraps, and only one of them "
            "can be chosen."
        )
    return chosen


@dataclass(frozen=True, eq=False)
class Simulation:
    """Paths shared as evenly as possible among `estimates`: the fit itself, or its bootstrap refits."""

    estimates: Sequence[Estimate]
    x: Floats
    horizon: int
    paths: int
    seed: int
    risks: set[str]
    sharing: Sharing = ALONE

    def __post_init__(self) -> None:
        if self.estimates[0].about_paths:
            note(self.estimates[0].about_paths)

    def __call__(self) -> Iterator[Surface]:
        ages = len(self.estimates[0].data.x)
        if self.paths * ages * self.horizon > _MOST_CELLS_KEPT:
            return self.drawn()
        if self not in _kept:
            _kept[self] = list(self.drawn())
        return iter(_kept[self])

    def drawn(self) -> Iterator[Surface]:
        """Draw the blocks of paths afresh, without using the cache."""
        each, left_over = divmod(self.paths, len(self.estimates))
        for number in range(len(self.estimates)):
            paths = each + 1 if number < left_over else each
            yield from self._blocks(number, paths)

    def _blocks(self, number: int, paths: int) -> Iterator[Surface]:
        """So many paths of one of the estimates, a block at a time."""
        remaining = paths
        for block, size in enumerate(chain(_BLOCKS, repeat(_BLOCKS[-1]))):
            if remaining <= 0:
                return
            if len(self.estimates) > 1:  # a whole block for each refit would be mostly waste
                size = min(size, remaining)
            stream = np.random.SeedSequence(self.seed, spawn_key=(_PATHS, number, block))
            future = Future(
                self.horizon, size, stream, "process" in self.risks, "drift" in self.risks, self.sharing.mix
            )
            yield self._block(self.estimates[number], future, remaining)
            remaining -= size

    def _block(self, estimate: Estimate, future: Future, most_paths: int) -> Surface:
        with collect_notes():  # a refit's notes repeat the fit's
            surface = estimate.surface(future, self.x)
        return _first_paths(surface, most_paths) if most_paths < future.paths else surface


_kept: WeakKeyDictionary[Simulation, list[Surface]] = WeakKeyDictionary()
"""The blocks of each simulation that is still in use, so that a second price does not draw them again."""
_in_use: WeakValueDictionary[tuple[object, ...], Simulation] = WeakValueDictionary()


def reused(simulation: Simulation) -> Simulation:
    """Return an identical simulation that is still in use, whose paths are already drawn, or else this one."""
    key = (
        *simulation.estimates,
        simulation.x.tobytes(),
        simulation.horizon,
        simulation.paths,
        simulation.seed,
        frozenset(simulation.risks),
        simulation.sharing.mix,
    )
    return _in_use.setdefault(key, simulation)


def for_one_price(paths: Paths) -> Paths:
    """The same paths, of which each block is let go once it has been used."""
    return replace(paths, surfaces=paths.surfaces.drawn) if isinstance(paths.surfaces, Simulation) else paths


def _first_paths(surface: Surface, count: int) -> Surface:
    return lambda rows, columns: surface(rows, columns)[:count]


def bootstrap_refits(
    model: Model, estimate: Estimate, kind: str, refits: int, seed: int, executor: Executor | None
) -> list[Estimate]:
    """The model fitted again to `refits` resamples of its data."""
    if kind == "semiparametric":
        estimate.data.require_exposures("The semiparametric bootstrap", "the block bootstrap")
    return refit_all(partial(_resampled, model, estimate, kind, seed), refits, executor)


def refit_all(refit: partial[Estimate], refits: int, executor: Executor | None) -> list[Estimate]:
    batches = [range(first, min(first + _REFITS_A_TASK, refits)) for first in range(0, refits, _REFITS_A_TASK)]
    estimates: list[Estimate] = []
    for batch in run_tasks("Refitting", partial(_batch, refit), batches, executor):
        estimates.extend(batch)
    unsettled = [estimate for estimate in estimates if not estimate.converged]
    if unsettled:
        note(f"{len(unsettled)} of the {refits} refits did not converge. Their last estimates are used.")
    return estimates


def _batch(refit: partial[Estimate], numbers: range) -> list[Estimate]:
    with collect_notes():
        return [refit(number) for number in numbers]


def _resampled(model: Model, estimate: Estimate, kind: str, seed: int, number: int) -> Estimate:
    data = estimate.data
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_BOOTSTRAP, number)))
    if kind == "semiparametric":
        m = _poisson_resample(data, random)
    else:
        m = _block_resample(data, m_from_q(estimate.grid(), data.conversion), random)
    return model.refit(replace(data, m=m), estimate)


def _poisson_resample(data: Observations, random: np.random.Generator) -> Floats:
    """Rates from deaths that are Poisson about those observed (Brouhns, Denuit and Van Keilegom, 2005)."""
    exposures = np.where(np.isnan(data.m), np.nan, data.lived)
    return random.poisson(data.died) / exposures


def _block_resample(data: Observations, fitted_m: Floats, random: np.random.Generator) -> Floats:
    """Fitted rates plus residuals drawn in rectangles of ages and years (Liu and Braun, 2010)."""
    counted = data.active
    fitted_m = fitted_m[:, counted]
    drawn = _cells_in_blocks(fitted_m.shape, random)
    if data.exposures is None:
        ratios = np.nan_to_num(data.positive_m[:, counted] / fitted_m, nan=1.0)
        m = fitted_m * ratios[drawn]
    else:
        # The square root of a count has the same variance in every cell.
        exposures = data.lived[:, counted]
        root_expected = np.sqrt(fitted_m * exposures)
        residuals = np.sqrt(data.died[:, counted]) - root_expected
        deaths = np.maximum(root_expected + residuals[drawn], 0) ** 2
        m = deaths / np.maximum(exposures, 1e-300)
    return np.where(np.isnan(data.m), np.nan, data.in_all_years(m))


def _cells_in_blocks(shape: tuple[int, ...], random: np.random.Generator) -> tuple[Ints, Ints]:
    """For each cell, the row and column whose residual it takes.

    The table is tiled with blocks whose sides are the cube roots of its own. Each is copied from a random place,
    wrapping round the edges.
    """
    ages, years = shape
    height = max(round(ages ** (1 / 3)), 2)
    width = max(round(years ** (1 / 3)), 2)
    tiles = (ages // height + 1, years // width + 1)
    first_rows = random.integers(ages, size=tiles)
    first_columns = random.integers(years, size=tiles)
    rows, columns = np.indices(shape)
    tile = (rows // height, columns // width)
    return (first_rows[tile] + rows % height) % ages, (first_columns[tile] + columns % width) % years
