"""A portfolio's total on every simulated path, without valuing every life on every path.

With uniform deaths, survival from a whole age is a straight line between whole years. So the total is a
fixed combination of the survival chances of whole-age cohorts at whole years (the nodes): linear for
members, with products of two for spouses. The combination is built once and then applied to each path.

A fractional age takes its exact central survival, moved on each path as the two ages beside it move. A life with
its own multiplier likewise moves as the two multipliers beside it do, on a ladder of them.
"""

import math
from collections.abc import Iterator
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mortxl.base.arrays import Floats, Ints
from mortxl.pricing.survival import ages_at_start_of_year
from mortxl.schemes.batches import Group, Priced
from mortxl.tables.lookup import Cells, Lookup

_NODES_AT_ONCE = 2_000_000
_WIDEST_RUNG = 1.1
"""Where lives have many multipliers, each on the ladder is at most this many times the one before."""


class _Beside(NamedTuple):
    """A whole position next to a fractional one, and its weight."""

    position: Ints
    weight: Floats


class _Nodes:
    """One table's nodes: by multiplier, cohort and year."""

    def __init__(self, lookup: Lookup, multipliers: pd.Series) -> None:
        self.lookup = lookup
        self.ladder = _ladder(np.unique(np.append(multipliers, 1.0)))
        # Ages are those on 1 January, which later in the year may be a year below the table's first.
        self.youngest = lookup.table.ages[0] - math.ceil(lookup.year_gone)
        self.central = self._from_q(lookup.rates(self._cells()).q)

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

    def on_paths(self, simulated: Lookup, paths_at_once: int) -> Iterator[Floats]:
        """As (paths, nodes), in blocks of this size whatever the simulation's own blocks are."""
        each_path = chain.from_iterable(simulated.simulated_q(self._cells()))
        while block := list(islice(each_path, paths_at_once)):
            yield self._from_q(np.stack(block)).reshape(len(block), -1)

    def _cells(self) -> Cells:
        """Each cohort (down) in each year from now (across). No payment depends on a cell off the table."""
        years_ahead = np.arange(self.lookup.table.ages[-1] - self.youngest + 2)
        ages_now = self.youngest + years_ahead[:, None]
        return self.lookup.cells(ages_now + years_ahead, years_ahead).nearest()

    def _from_q(self, q: Floats) -> Floats:
        """From q whose last two axes are cohorts and years."""
        q = q[..., None, :, :]
        if len(self.ladder) > 1:
            q = np.where(q == 1, 1.0, np.minimum(self.ladder[:, None, None] * q, 1))
        survives = np.ones((*q.shape[:-1], q.shape[-1] + 1))
        survives[..., 1:] -= q
        survives[..., 1] = 1 - (1 - self.lookup.year_gone) * q[..., 0]
        return np.asarray(np.cumprod(survives, axis=-1), dtype=float)


def _ladder(multipliers: Floats) -> Floats:
    """These distinct multipliers themselves, or fewer that span them."""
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
        """Payments made in full to a member, and in part to a widowed spouse.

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
        totals = []
        paths_at_once = max(_NODES_AT_ONCE // self.node_count, 8)
        blocks = [table.on_paths(lookup, paths_at_once) for table, lookup in zip(self.tables, simulated, strict=True)]
        for block_of_each_table in zip(*blocks, strict=True):
            nodes = np.hstack(block_of_each_table)
            while_both_live = np.einsum("pn,pn->p", nodes @ self.products, nodes)
            totals.append(nodes @ self.linear - while_both_live)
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
