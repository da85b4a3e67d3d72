"""A portfolio's total on every simulated path, without valuing every life on every path.

With uniform deaths, survival from a whole age is a straight line between whole years. So the total is a
fixed combination of the survival chances of whole-age cohorts at whole years (the nodes): linear for
members, with products of two for spouses. The combination is built once and then applied to each path.
Only the nodes that it uses are worked out, and tables that depart as one simulation does share its draws.

A fractional age takes its exact central survival, moved on each path as the two ages beside it move. A life with
its own multiplier likewise moves as the two multipliers beside it do, on a ladder of them.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.pricing.survival import ages_at_start_of_year
from mortxl.schemes.batches import Group, Priced
from mortxl.tables.lookup import Cells, Lookup
from mortxl.tables.paths import Paths, dependence_of, in_blocks

_NODES_AT_ONCE = 2_000_000
_FEWEST_PATHS_AT_ONCE = 8
_MOST_PATHS_AT_ONCE = 100
_WIDEST_RUNG = 1.1
"""Where lives have many multipliers, each on the ladder is at most this many times the one before."""


class _Beside(NamedTuple):
    """A whole position next to a fractional one, and its weight."""

    position: Ints
    weight: Floats


class _Nodes:
    """One table's nodes, which are its survival probabilities by multiplier, cohort and year."""

    def __init__(self, lookup: Lookup, multipliers: pd.Series) -> None:
        self.lookup = lookup
        self.ladder = _ladder(np.unique(np.append(multipliers, 1.0)))
        # Ages are those on 1 January, which later in the year may be a year below the table's first.
        self.youngest = lookup.table.ages[0] - math.ceil(lookup.year_gone)
        self.central = self._from_q(lookup.rates(self.cells()).q)

    def around(self, payees: Group, times: Floats) -> tuple[Ints, Floats]:
        """For each payment, the nodes from which its payee's survival is interpolated, and their weights."""
        _, cohort_count, year_count = self.central.shape
        year_gone = self.lookup.year_gone
        multipliers = np.ones((1, 1)) if payees.multiplier is None else payees.multiplier
        rung = np.interp(multipliers, self.ladder, np.arange(len(self.ladder)))
        cohort = ages_at_start_of_year(self.lookup, payees.ages) - self.youngest
        # The first node is at the valuation, and the rest are at the ends of calendar years.
        year = np.where(times < 1 - year_gone, times / (1 - year_gone), times + year_gone)
        nodes = []
        weights = []
        for by_rung, by_age, by_time in product(
            _beside(rung, len(self.ladder)), _beside(cohort, cohort_count), _beside(year, year_count)
        ):
            nodes.append((by_rung.position * cohort_count + by_age.position) * year_count + by_time.position)
            weights.append(by_rung.weight * by_age.weight * by_time.weight)
        return np.stack(nodes, axis=-1), np.stack(weights, axis=-1)

    def cells(self) -> Cells:
        """Return the cell for each cohort (down) and future year (across). No payment needs one off the table."""
        years_ahead = np.arange(self.lookup.table.ages[-1] - self.youngest + 2)
        ages_now = self.youngest + years_ahead[:, None]
        return self.lookup.cells(ages_now + years_ahead, years_ahead).nearest()

    def _from_q(self, q: Floats) -> Floats:
        """Calculate the survival probabilities at each multiplier, from q by cohort and year."""
        q = _multiplied(q, self.ladder[:, None, None])
        survives = np.ones((*q.shape[:-1], q.shape[-1] + 1))
        survives[..., 1:] -= q
        survives[..., 1] = 1 - (1 - self.lookup.year_gone) * q[..., 0]
        return np.asarray(np.cumprod(survives, axis=-1), dtype=float)


def _multiplied(q: Floats, multipliers: Floats) -> Floats:
    return np.where(q == 1, 1.0, np.minimum(multipliers * q, 1))


def _ladder(multipliers: Floats) -> Floats:
    """Return the grid of multipliers for interpolation: these values, or fewer that span their range."""
    rungs = math.ceil(math.log(multipliers[-1] / multipliers[0], _WIDEST_RUNG)) + 1
    if len(multipliers) <= rungs:
        return multipliers
    return np.geomspace(multipliers[0], multipliers[-1], rungs)


def _beside(positions: Floats, count: int) -> list[_Beside]:
    """The whole positions below and above, out of `count`; only those below, if none is fractional."""
    positions = np.clip(positions, 0, count - 1)
    below = positions.astype(int)
    fraction = positions - below
    if not fraction.any():
        return [_Beside(below, 1 - fraction)]
    return [_Beside(below, 1 - fraction), _Beside(np.minimum(below + 1, count - 1), fraction)]


class _NeededNodes:
    """The cohorts that some payment depends on, each as far as the last year in which one does.

    They are in order of year, and within a year the cohorts that are followed longest come first. So each year's
    nodes are the first so many of the year before's, times the chance of surviving from one to the other.
    """

    def __init__(self, tables: list[_Nodes], has_weight: list[Flags], simulated: list[Lookup]) -> None:
        self._sources: list[Paths] = []
        first_number = 0
        frames = []
        for table, of_table, lookup in zip(tables, has_weight, simulated, strict=True):
            frames.append(self._of_table(table, of_table, lookup, first_number))
            first_number += table.central.size
        nodes = pd.concat(frames).rename_axis("number")
        nodes = nodes.sort_values(["year", "last_year", "number"], ascending=[True, False, True])
        self.numbers = nodes.index.to_numpy()
        """The positions of the needed nodes among the nodes of all the tables."""
        self._year_ends = np.cumsum(np.bincount(nodes["year"]))
        self._scale, self._ceiling, self._multiplier, self._part_of_year = (
            nodes[name].to_numpy()[:, None] for name in ("scale", "ceiling", "multiplier", "part_of_year")
        )

        # Nodes share the cells that they depend on, and each cell is worked out once. Last comes a q of 1 for the
        # nodes whose rate is fixed.
        departs = ~nodes["is_fixed"].to_numpy()
        by_cell = nodes[departs].groupby(["source", "column", "row"])
        self._cells = by_cell.size().index.to_frame(index=False)
        self._cell_of_node = np.full(len(nodes), len(self._cells))
        self._cell_of_node[departs] = by_cell.ngroup()

    def _of_table(self, table: _Nodes, has_weight: Flags, simulated: Lookup, first_number: int) -> pd.DataFrame:
        """A row for each node needed, with how the rate in the year that leads up to it depends on the paths."""
        assert isinstance(simulated.mortality, Paths)
        shape = table.central.shape
        years = np.arange(shape[-1])
        last_years = np.where(has_weight.reshape(shape), years, -1).max(axis=-1)
        rung, cohort, year = np.nonzero(years <= last_years[:, :, None])
        cells = Cells._make(each[cohort, year - 1] for each in table.cells())
        rate = dependence_of(simulated.mortality, cells.rows, cells.columns)
        if rate.source not in self._sources:
            self._sources.append(rate.source)
        columns = {
            "year": year,
            "last_year": last_years[rung, cohort],
            "source": np.full(year.shape, self._sources.index(rate.source)),
            "row": rate.rows,
            "column": rate.columns,
            "scale": np.where(cells.certain_death, 1, rate.scale),
            "ceiling": np.where(cells.certain_death, 1, rate.ceiling),
            "is_fixed": rate.is_fixed | cells.certain_death | (year == 0),
            "multiplier": table.ladder[rung],
            "part_of_year": np.where(year == 1, 1 - simulated.year_gone, 1),
        }
        return pd.DataFrame(columns, index=first_number + np.ravel_multi_index((rung, cohort, year), shape))

    def on_paths(self) -> Iterator[Floats]:
        """Yield the survival probabilities as arrays of (nodes, paths), a block of paths at a time."""
        paths_at_once = int(np.clip(_NODES_AT_ONCE // len(self.numbers), _FEWEST_PATHS_AT_ONCE, _MOST_PATHS_AT_ONCE))
        blocks = []
        for number, source in enumerate(self._sources):
            cells = self._cells[self._cells["source"] == number]
            blocks.append(in_blocks(source, cells["row"].to_numpy(), cells["column"].to_numpy(), paths_at_once))
        for block_of_each_source in zip(*blocks, strict=True):
            yield self._from_cells(np.vstack([*block_of_each_source, np.ones(block_of_each_source[0].shape[1])]))

    def _from_cells(self, simulated_q: Floats) -> Floats:
        nodes = np.empty((len(self.numbers), simulated_q.shape[1]))
        alive = nodes[: self._year_ends[0]]
        alive[:] = 1
        has_multipliers = (self._multiplier != 1).any()
        for first, end in pairwise(self._year_ends):
            q = simulated_q[self._cell_of_node[first:end]]
            q *= self._scale[first:end]
            np.minimum(q, self._ceiling[first:end], out=q)
            if has_multipliers:
                q = _multiplied(q, self._multiplier[first:end])
            if first == self._year_ends[0]:
                q *= self._part_of_year[first:end]
            alive = np.multiply(alive[: end - first], 1 - q, out=nodes[first:end])
        return nodes


class ScenarioTotals:
    """Collects payments, and then gives their total present value on each path.

    With n the nodes of all the tables end to end, a path's total is n . linear - n . products . n.
    """

    def __init__(self, lookups: list[Lookup], benefits: pd.DataFrame) -> None:
        self.tables = []
        for number, lookup in enumerate(lookups):
            self.tables.append(_Nodes(lookup, benefits["multiplier"][benefits["table"] == number]))
        sizes = [nodes.central.size for nodes in self.tables]
        self.first_nodes = np.cumsum([0, *sizes[:-1]])
        self.node_count = sum(sizes)
        self.linear = np.zeros(self.node_count)
        self.products = sparse.csr_array((self.node_count, self.node_count))

    def add(self, priced: Priced, pensions: Floats) -> None:
        """Add a batch's payments, which are made in full to a member and in part to a widowed spouse.

        With M and S their chances of being alive, each is worth value_if_paid x (kept x M + share x S x (R - M)). R is
        the member's chance of reaching retirement where the spouse's pension needs that, and is otherwise 1.
        """
        contract = priced.contract
        value_if_paid = pensions * priced.value_if_paid
        member_alive = self._from_nodes(priced.members, priced.schedule.must_be_alive_at, 1.0)
        self.linear += (contract.member_share * value_if_paid).ravel() @ member_alive
        if priced.lump_sum is not None and priced.lump_sum_value_if_paid is not None:
            self.linear += self._from_nodes(priced.members, priced.lump_sum.times, priced.lump_sum_value_if_paid).sum(0)
        if priced.spouses is None:
            return
        spouse_value = self._from_nodes(priced.spouses, priced.schedule.times, contract.spouse_share * value_if_paid)
        self.products += member_alive.T @ spouse_value
        if contract.spouse_needs_start:
            retirement = np.broadcast_to(contract.deferral, value_if_paid.shape)
            self.products -= self._from_nodes(priced.members, retirement, 1.0).T @ spouse_value
        else:
            self.linear += spouse_value.sum(axis=0)

    def values(self, simulated: list[Lookup]) -> Floats:
        """The total on each path of the tables that were priced on, or of other paths around the same tables."""
        has_weight = (self.linear != 0) | (abs(self.products).sum(axis=0) + abs(self.products).sum(axis=1) != 0)
        has_weight[0] = True  # so that there is a node, even if nothing is paid
        needed = _NeededNodes(self.tables, np.split(has_weight, self.first_nodes[1:]), simulated)
        linear = self.linear[needed.numbers]
        products = self.products[needed.numbers][:, needed.numbers]
        members = np.flatnonzero(np.diff(products.indptr))
        products = products[members]
        totals = []
        for nodes in needed.on_paths():
            while_both_live = np.einsum("np,np->p", nodes[members], products @ nodes)
            totals.append(linear @ nodes - while_both_live)
        return np.concatenate(totals)

    def _from_nodes(self, payees: Group, times: Floats, factor: Floats | float) -> sparse.csr_array:
        """A row for each payment, which gives `factor` times its payee's chance of being alive, from the nodes."""
        number = next(i for i, table in enumerate(self.tables) if table.lookup is payees.lookup)
        table = self.tables[number]
        nodes, weights = table.around(payees, times)

        # Scale the weights so that the central forecast gives the exact chance, not the interpolated one.
        interpolated = np.einsum("lpn,lpn->lp", weights, table.central.ravel()[nodes])
        outlives_nodes = interpolated < 1e-100  # and so takes the first of all, which is always 1
        nodes[outlives_nodes] = 0
        weights *= (factor * payees.survival.at(times) / np.where(outlives_nodes, 1, interpolated))[..., None]

        row_starts = np.arange(0, nodes.size + 1, nodes.shape[-1])
        columns = (nodes + self.first_nodes[number]).ravel()
        return sparse.csr_array((weights.ravel(), columns, row_starts), shape=(len(row_starts) - 1, self.node_count))
