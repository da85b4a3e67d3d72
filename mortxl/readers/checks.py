"""What is odd about a table that was read, though not wrong enough to refuse it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mortxl.base.arrays import Flags
from mortxl.base.notes import Serious, in_order, note, replay
from mortxl.tables.frames import describe_cells
from mortxl.tables.plausibility import advice_on_units, fault_in_counts, fault_in_rates
from mortxl.tables.table import Table

# From about here even a whole nation's data have empty cells, which is no news.
_THIN_AGE = 100


def with_notes(table: Table, notes: Iterable[str]) -> Table:
    """The table with the notes of its reading and any doubt that it is mortality. They are passed on to the user."""
    table = replace(table, notes=in_order([*notes, *_unlike_mortality(table)]))
    replay(table.notes)
    return table


def odd_features(table: Table) -> Iterator[str]:
    """What a careful user would look at before fitting, beyond the table's own notes."""
    m, _, deaths, _ = table.arrays
    ages = np.array(table.ages)[:, None]
    if deaths is None and len(table.years) < 2:
        yield from _found(table, np.isnan(m) & (ages >= _THIN_AGE), "There is no rate at {}.")
    yield from _found(table, (m == 0) & (ages < _THIN_AGE), "Nobody dies at {}.")
    yield from _found(table, (m > 1) & (ages < _THIN_AGE), "The death rate is above 1 at {}.")
    if len(table.years) > 2:
        # A slipped digit stands out from the years on both sides; with few deaths, so does chance.
        solid = m > 0 if deaths is None else deaths >= 20
        before = m[:, :-2]
        now = m[:, 1:-1]
        after = m[:, 2:]
        spike = (now > 4 * np.maximum(before, after)) & solid[:, 1:-1]
        dip = (now < np.minimum(before, after) / 4) & solid[:, :-2] & solid[:, 2:]
        jumps = np.pad(spike | dip, ((0, 0), (1, 1)))
        yield from _found(
            table,
            jumps,
            "The rate is over four times, or under a quarter of, those of the years before and after it at {}.",
        )
    for column, (earlier, later) in enumerate(pairwise(table.years)):
        if deaths is not None and np.array_equal(deaths[:, column], deaths[:, column + 1]):
            yield f"{earlier} and {later} have the same deaths at every age."
            break


def note_gaps(table: Table) -> None:
    """Say where figures or years are missing."""
    m, _, deaths, exposures = table.arrays
    young = np.array(table.ages)[:, None] < _THIN_AGE
    missing = np.isnan(m)
    if deaths is not None and exposures is not None:
        unexposed = (deaths > 0) & ~(exposures > 0)
        replay(_found(table, unexposed & young, "There are deaths but no exposure at {}, so there is no rate there."))
        missing = np.isnan(deaths + exposures) & ~unexposed
    replay(_found(table, missing & young, "There is no figure at {}."))
    steps = np.diff(table.years)
    if steps.size and steps.max() > steps.min():
        first = int((steps > steps.min()).argmax())
        note(f"The years jump from {table.years[first]} to {table.years[first + 1]}.")


def _unlike_mortality(table: Table) -> Iterator[str]:
    _, q, deaths, exposures = table.arrays
    ages = table.axis.centres
    if deaths is not None and exposures is not None:
        if fault := fault_in_counts(ages, deaths, exposures):
            yield Serious(
                f"These counts are unlike human mortality: {fault}. Check what they are, and their units.",
                "implausible-counts",
            )
    elif fault := fault_in_rates(ages, np.where(q < 1, q, np.nan)):
        advice = advice_on_units(ages, q) or " Check what they are, and their units."
        yield Serious(f"These rates are unlike human mortality: {fault}.{advice}", "implausible-rates")


def _found(table: Table, where: Flags, message: str) -> Iterator[str]:
    if where.any():
        yield message.format(describe_cells(where, table.axis, table.years))
