"""The amounts that weight a study's records. A record whose amount cannot be used still counts by lives."""

from dataclasses import replace

import numpy as np

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious
from mortxl.experience_study.checks import doubt_amounts_of_the_dead
from mortxl.experience_study.fields import AMOUNTS, with_own_problems
from mortxl.experience_study.spells import Ledger, Spells
from mortxl.readers.formats.grid import argument, is_figure
from mortxl.readers.lists import cells
from mortxl.readers.lists.headings import says
from mortxl.readers.lists.records import Records
from mortxl.tables.recipe import percent

_CELLS_LOOKED_AT = 200
_FEWEST_DEATHS_FOR_A_TREND = 50
_STANDARD_ERRORS = 3
_LEAST_NOTABLE_INCREASE = 0.01


def amounts_in(records: Records, died: Flags, wanted: Flags, ledger: Ledger) -> Floats | None:
    """Each row's amount a year, which is 0 where it has none. `wanted` marks the rows that the notes are about."""
    if not any(field in records for field in AMOUNTS):
        _doubt_unmapped_amounts(records)
        return None
    lenient = with_own_problems(records)
    amounts = _total_of(lenient, "amount")
    if "monthly_amount" in records:
        amounts = np.where(np.isnan(amounts), 12 * _total_of(lenient, "monthly_amount"), amounts)
    faults = {row: fault for row, fault in sorted(lenient.problems.by_row.items()) if wanted[row]}
    amounts[list(lenient.problems.by_row)] = np.nan
    is_empty = np.isnan(amounts)
    if is_empty.all():
        records.leave_alone(AMOUNTS)
        if faults:
            note_serious(f"No amount can be read, so the study is by lives. {next(iter(faults.values()))}", "no-amount")
        return None
    ledger.find(np.array(list(faults), dtype=int), list(faults.values()), "counted only by lives")
    doubt_amounts_of_the_dead(records, np.where(wanted, amounts, np.nan), died)
    ledger.assume("no amount, so counted only by lives", is_empty)
    if (is_empty & wanted).any():
        rows = records.problems.examples(is_empty & wanted)
        note_serious(f"A record with no amount counts only by lives. This affects {rows}.", "no-amount")
    return np.where(is_empty, 0.0, amounts)


def _total_of(records: Records, field: str) -> Floats:
    """The sum of a field's tranches, which is NaN where all are empty."""
    total = np.full(len(records), np.nan)
    tranches = range(len(records.positions.get(field, ())))
    for which in tranches:
        figures = cells.money(records, field, which)
        records.problems.add(figures < 0, f"{records.heading(field, which)} is negative.")
        total = np.where(np.isnan(total), figures, total + np.nan_to_num(figures))
    if len(tranches) > 1:
        note(f"{' and '.join(records.heading(field, which) for which in tranches)} are added together.")
    return total


def _doubt_unmapped_amounts(records: Records) -> None:
    headings = [
        str(heading)
        for heading, column in records.others().items()
        if says(str(heading), "an amount")
        and not says(str(heading), "not an amount")
        and heading not in records.dismissed
        and any(map(is_figure, column.dropna().head(_CELLS_LOOKED_AT)))
    ]
    if headings:
        pairs = " and ".join(f"'{heading}=amount'" for heading in headings)
        note_serious(
            f"The study is by lives, and takes no account of {', '.join(headings)}. To weight by amounts, map each "
            f"part of the amount with {argument('columns')}, as {pairs}. The parts are then added together.",
            "unused-amount-column",
            "columns",
        )


def revalued(spells: Spells, rate: float, end: np.datetime64 | None, source: str) -> Spells:
    """Raise each amount from its record's exit to the date of the records, at which the living have theirs."""
    if not rate:
        return spells
    day_count = spells.day_count
    if spells.amounts is None or not day_count.has_years or spells.counts is not None:
        reason = "has no amounts" if spells.amounts is None else "has no dates of exit"
        raise MortxlError(
            f"{source} {reason}, so nothing can be revalued. Leave out {argument('revalue')}.", argument="revalue"
        )
    if end is None:
        latest = spells.exits.max()
    else:  # a later exit may be only planned, but a later death or entry has happened
        latest = max(day_count.time_of(end), spells.entries.max(), spells.exits[spells.died].max(initial=-np.inf))
    years = np.maximum(latest - spells.exits, 0) / day_count.a_year
    return replace(spells, amounts=spells.amounts * (1 + rate) ** years)


def level_in_words(rate: float | None) -> str:
    """What a study by amounts assumes of the dates at which the amounts stand."""
    if rate:
        return f"The amounts of those who died or left are revalued at {percent(rate)} a year from their exits."
    assumed = "All the amounts are assumed to be at one date's level."
    if rate is not None:
        return assumed
    return (
        f"{assumed} If the pensions of those who died are as at their deaths, and the others have risen since, the "
        f"ratio by amounts is too low. In that case, give the yearly increase with {argument('revalue')}."
    )


def doubt_level_of_amounts(spells: Spells) -> None:
    """Warn if later deaths have larger amounts, allowing for sex and birth. That suggests amounts as at death."""
    if spells.amounts is None or not spells.day_count.has_years or spells.counts is not None:
        return
    dead = spells.died & (spells.amounts > 0)
    if dead.sum() < _FEWEST_DEATHS_FOR_A_TREND:
        return
    a_year = spells.day_count.a_year
    terms = np.column_stack([spells.exits / a_year, spells.day_count.births / a_year, spells.sexes])[dead]
    terms -= terms.mean(axis=0)
    logs = np.log(spells.amounts[dead])
    logs -= logs.mean()
    inverse = np.linalg.pinv(terms.T @ terms)
    slopes = inverse @ terms.T @ logs
    standard_error = np.std(logs - terms @ slopes) * np.sqrt(abs(inverse[0, 0]))
    if slopes[0] > max(_STANDARD_ERRORS * standard_error, _LEAST_NOTABLE_INCREASE):
        note_serious(
            f"The amounts of those who died rise by about {np.expm1(slopes[0]):.0%} for each later year of death. If "
            "they are as at death, the ratio by amounts is too low. Give the pensions' yearly increase with "
            f"{argument('revalue')}, or give 0% if all are at one date's level.",
            "amounts-as-at-death",
            "revalue",
        )
