"""Simulated futures, worked out on demand so that no caller needs them all in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mortxl.base.arguments import number
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.tables.table import Table, rates_like, require_table

_CELLS_AT_ONCE = 10_000_000
_CELLS_IN_A_PIECE = 200
"""The cells evaluated at once: few enough that the workings for a block of paths stay in the processor's cache."""
_WAYS_KEPT = 4
"""The number of routes through a table that are cached: enough for two lives, before and after their birthdays."""
_MOST_CELLS_OF_A_WAY_KEPT = 2_500_000

Surface = Callable[[Ints, Ints], Floats]
"""q at (rows, columns), two index arrays that broadcast together, with a leading axis of paths.

A price asks for one diagonal, `surface(rows, columns)`; a whole table is `surface(rows[:, None], columns)`.
"""


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Simulated tables, from `Fit.simulate`. Any price on them is an array, with a value for each path.

    Attributes
    ----------
    central : Table
        The central forecast, whose ages and years the paths share.

    Examples
    --------
    >>> import mortxl as mx
    >>> paths = mx.fit(mx.sample().select(ages=(65, 90)), "LC").simulate(10, paths=100)
    >>> mx.annuity(paths, 65, 0.03, term=10).shape
    (100,)
    """

    central: Table
    count: int
    surfaces: Callable[[], Iterator[Surface]]
    """The paths in blocks, always the same blocks in the same order."""

    def __len__(self) -> int:
        return self.count

    def q_at(self, age: int, year: int) -> Floats:
        """q in one cell.

        Parameters
        ----------
        age : int
            One of the central forecast's ages.
        year : int
            One of its years.

        Returns
        -------
        array
            A value for each path.

        Examples
        --------
        >>> import mortxl as mx
        >>> paths = mx.fit(mx.sample().select(ages=(65, 90)), "LC").simulate(10, paths=100)
        >>> len(paths.q_at(80, 2020))
        100
        """
        cell = self.central.select(ages=age, years=year)
        row = self.central.ages.index(cell.ages[0])
        column = self.central.years.index(cell.years[0])
        return cells_of(self, np.array([row]), np.array([column]))[:, 0]

    def quantile(self, probability: float) -> Table:
        """The table of each cell's quantile of q, for a fan chart. No path follows it: price the paths instead.

        Parameters
        ----------
        probability : float
            From 0 to 1.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> paths = mx.fit(mx.sample().select(ages=(65, 90)), "LC").simulate(10, paths=100)
        >>> bool(paths.quantile(0.95).q.loc[80, 2020] > paths.central.q.loc[80, 2020])
        True
        """
        level = number("probability", probability, 0, 1)
        every_row = np.arange(len(self.central.ages))
        return rates_like(self.central, cell_quantiles(self, every_row, [level])[0])

    def __repr__(self) -> str:
        return f"<Paths: {self.count:,} around {self.central!r}>"


Mortality = Table | Paths
"""What a life can be followed through: one table, or many simulated ones."""


def cells_of(paths: Paths, rows: Ints, columns: Ints) -> Floats:
    """Some cells of every path, with paths first."""
    return np.concatenate([surface(rows, columns) for surface in paths.surfaces()])


_latest_ways: WeakKeyDictionary[Paths, dict[tuple[int, ...], Floats]] = WeakKeyDictionary()


def along_one_life(paths: Paths, rows: Ints, columns: Ints) -> Floats:
    """The cells on one life's way through the table, as (paths, years).

    The latest few ways are kept, so that a second price for the life, such as at another rate, draws nothing again.
    """
    way = (*rows.tolist(), *columns.tolist())
    latest = _latest_ways.get(paths, {})
    if way in latest:
        return latest[way]
    q = cells_of(paths, rows, columns)
    if q.size <= _MOST_CELLS_OF_A_WAY_KEPT:
        q.flags.writeable = False
        _latest_ways[paths] = dict([*latest.items(), (way, q)][-_WAYS_KEPT:])
    return q


def cell_quantiles(paths: Paths, rows: Ints, levels: Sequence[float]) -> Floats:
    """Return quantiles of q as (levels, rows, years), working a few years at a time to save memory."""
    columns = np.arange(len(paths.central.years))
    cell_count = paths.count * len(rows) * len(columns)
    piece_count = min(len(columns), 1 + cell_count // _CELLS_AT_ONCE)
    quantiles = []
    for piece in np.array_split(columns, piece_count):
        quantiles.append(np.quantile(cells_of(paths, rows[:, None], piece), levels, axis=0))
    return np.concatenate(quantiles, axis=2)


def central_of(what: str, mortality: object) -> Table:
    """Return a Table unchanged, or the central forecast of Paths."""
    return mortality.central if isinstance(mortality, Paths) else require_table(what, mortality)


def with_departures(basis: Table, paths: Paths) -> Paths:
    """Paths around `basis`: in each cell, its q times the path's q over the central forecast's.

    An age that the paths lack takes the nearest, and years before theirs do not depart.
    """
    central = paths.central
    if not basis.years or basis.years[-1] > central.years[-1]:
        raise MortxlError(
            f"The paths end in {central.years[-1]}, so they cannot be applied to every year of {basis}. Simulate with "
            "a longer horizon."
        )
    rows = np.searchsorted(central.ages, basis.ages, side="right") - 1
    columns = np.array(basis.years) - central.years[0]
    departures = _Departures(basis, paths, np.maximum(rows, 0), np.maximum(columns, 0), is_simulated=columns >= 0)
    return Paths(basis, paths.count, departures)


class Dependence(NamedTuple):
    """How some cells depend on the paths that were drawn. Each is min(scale x q in a cell of `source`, ceiling)."""

    source: Paths
    rows: Ints
    columns: Ints
    scale: Floats
    ceiling: Floats
    is_fixed: Flags
    """Where the cell is the same on every path, and equal to its scale."""


def dependence_of(paths: Paths, rows: Ints, columns: Ints) -> Dependence:
    """Trace cells back to their source simulation, so that tables which share one need it drawn only once."""
    if isinstance(paths.surfaces, _Departures):
        return paths.surfaces.dependence(rows, columns)
    ones = np.ones(rows.shape)
    return Dependence(paths, rows, columns, ones, ones, np.zeros(rows.shape, dtype=bool))


@dataclass(frozen=True)
class _Departures:
    basis: Table
    paths: Paths
    rows: Ints
    columns: Ints
    """`rows` and `columns` give the row and column of the paths for each row and column of the basis."""
    is_simulated: Flags

    def __call__(self) -> Iterator[Surface]:
        return (partial(self._of_cells, surface) for surface in self.paths.surfaces())

    def dependence(self, rows: Ints, columns: Ints) -> Dependence:
        q, central_q, departs = self._rates(rows, columns)
        inner = dependence_of(self.paths, self.rows[rows], self.columns[columns])
        return inner._replace(
            scale=np.where(departs, q / central_q * inner.scale, q),
            ceiling=np.where(departs, np.minimum(q / central_q * inner.ceiling, 1), 1),
            is_fixed=inner.is_fixed | ~departs,
        )

    def _of_cells(self, surface: Surface, rows: Ints, columns: Ints) -> Floats:
        q, central_q, departs = self._rates(rows, columns)
        ratio = surface(self.rows[rows], self.columns[columns]) / central_q
        return np.where(departs, np.minimum(q * ratio, 1), q)

    def _rates(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats, Flags]:
        """Return the basis's q, the central q (1 where a cell does not vary by path), and whether each cell varies."""
        q = self.basis.arrays.q[rows, columns]
        central_q = self.paths.central.arrays.q[self.rows[rows], self.columns[columns]]
        departs = self.is_simulated[columns] & (q < 1) & (central_q > 0)
        return q, np.where(departs, central_q, 1), departs


def in_blocks(paths: Paths, rows: Ints, columns: Ints, size: int) -> Iterator[Floats]:
    """A list of cells as (cells, paths), in blocks of `size` paths whatever the simulation's own blocks are."""
    pieces = [slice(first, first + _CELLS_IN_A_PIECE) for first in range(0, max(len(rows), 1), _CELLS_IN_A_PIECE)]

    def cells_in(surface: Surface) -> Floats:
        first = surface(rows[pieces[0]], columns[pieces[0]]).T
        cells = np.empty((len(rows), first.shape[1]))
        cells[pieces[0]] = first
        for piece in pieces[1:]:
            cells[piece] = surface(rows[piece], columns[piece]).T
        return cells

    waiting: Floats = np.zeros((len(rows), 0))
    for drawn in map(cells_in, paths.surfaces()):  # so that a surface is let go before the next is drawn
        waiting = np.hstack([waiting, drawn]) if waiting.shape[1] else drawn
        while waiting.shape[1] >= size:
            yield waiting[:, :size]
            waiting = waiting[:, size:]
    if waiting.shape[1]:
        yield waiting
