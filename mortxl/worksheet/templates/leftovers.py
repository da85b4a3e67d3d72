"""What is left of a sample once the user's own list or data are in its workbook.

An import clears it. After pasting, which mortxl does not see, a run names it. Saved samples hold the values below.
"""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import collect_notes, note_serious
from mortxl.experience_study import sample as sample_study
from mortxl.readers import sample
from mortxl.readers.formats.grid import tidy
from mortxl.reports.blocks import Block
from mortxl.tables.table import Table
from mortxl.worksheet.templates import provenance, sample_members
from mortxl.worksheet.templates.contents import PASTE_ROW, PREVIOUS, PREVIOUS_MEMBERS, data_sheets
from mortxl.worksheet.templates.inputs import Inputs

LAST_DAY = str(np.datetime64(sample_study.END) - 1)
"""The last day of the sample study."""
_WITH_THE_LIST = {
    "scheme": (sample_members.NAME, sample_study.NAME),
    "by": ("Section",),
    "start": (sample_study.START,),
    "end": (sample_study.END,),
    "last_day": (LAST_DAY,),
    "compare_by": ("Section",),
    "factors": ("size",),
}
_WITH_THE_DATA = {"population": (sample.NAME,), "ages": ("65-98", "55-98"), "years": ("1978-2012",)}
_PREVIOUS_VALUES = ["4.5%", "soa:MP-2019", "soa:MP-2019"]
_WITH_PREVIOUS_DATE = [*_PREVIOUS_VALUES, sample_members.PREVIOUS_DATE.isoformat()]
"""The sample's previous basis from format 4 on, which has a date because the sample has last year's list too."""
_FIRST_AND_LAST_AGE = (50, 99)
_CELLS_COMPARED = 4
"""The number of leading cells that identify a row of either sample list. They include its id and birth date."""


def to_clear(inputs: Inputs, settings: Collection[str], sheets: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the sample's remaining settings and sheets, to be cleared when an import writes the ones given."""
    keys: list[str] = []
    names: list[str] = []
    replaces_list = inputs.template.inputs[0] in sheets and bool(_rows_of_the_sample(inputs)[0] or _is_named(inputs))
    if replaces_list:
        keys += _unchanged(inputs, _WITH_THE_LIST)
        if _has_previous_basis(inputs):
            names.append(PREVIOUS)
        if _has_previous_members(inputs):
            names.append(PREVIOUS_MEMBERS)
    slots = provenance.slots(inputs.template)
    if replaces_list or any(data_sheets(slot).deaths in sheets for slot in slots):
        danish = [slot for slot in slots if holds_the_sample(inputs, slot)]
        names += [name for slot in danish for name in data_sheets(slot)]
        if danish:
            keys += _unchanged(inputs, _WITH_THE_DATA)
    return [key for key in keys if key not in settings], [name for name in names if name not in sheets]


def note_leftovers(inputs: Inputs) -> None:
    """Give a serious note if a list of the user's own is run with parts of the sample."""
    from_sample, own = _rows_of_the_sample(inputs)
    if not own:
        return
    sheet = inputs.template.inputs[0]
    names = [f"{counted(from_sample, 'row')} on sheet {sheet}"] if from_sample else []
    if from_sample or _is_named(inputs):  # otherwise these settings could well be the user's own choice
        names += map(inputs.label_and_cell, _unchanged(inputs, _WITH_THE_LIST))
    if _has_previous_basis(inputs):
        names.append(f"sheet {PREVIOUS}")
    if _has_previous_members(inputs):
        names.append(f"sheet {PREVIOUS_MEMBERS}")
    remedy = "Change them or empty them."
    if "population" in _unchanged(inputs, _WITH_THE_DATA):
        danish = [slot for slot in provenance.slots(inputs.template) if holds_the_sample(inputs, slot)]
        names += [f"the Danish data on sheet {data_sheets(slot).deaths}" for slot in danish]
        if danish:
            remedy += f" To keep the Danish data, add a word to {inputs.label_and_cell('population')}."
    if names:
        problem = f"Sheet {sheet} has your own list, but these are still the sample's: {'; '.join(names)}."
        note_serious(f"{problem} {remedy}", "sample-leftovers")


def note_cut_by_the_sample(inputs: Inputs, slot: str | None, whole: Table, used: Table) -> None:
    """Give a serious note if data were pasted over the sample's, and its ages or years leave some of them out."""
    is_cut = {"ages": len(used.ages) < len(whole.ages), "years": len(used.years) < len(whole.years)}
    keys = [key for key in _unchanged(inputs, _WITH_THE_DATA) if is_cut.get(key)]
    held = provenance.last_held(inputs, slot)
    if not keys or held is None or held.population != sample.NAME or provenance.was_held(inputs, slot, whole):
        return
    names = "; ".join(f"{inputs.label_and_cell(key)} is {tidy(inputs.written(key))}" for key in keys)
    note_serious(f"The sample's settings leave out part of the new data: {names}. Check them.", "sample-leftovers")


def holds_the_sample(inputs: Inputs, slot: str | None) -> bool:
    """Whether a slot has the Danish figures, for just the ages and years with which a sample comes."""
    try:
        with collect_notes():  # they are given when the data are used
            table = inputs.table_on(data_sheets(slot))
    except MortxlError:
        return False
    if (table.ages[0], table.ages[-1]) != _FIRST_AND_LAST_AGE or provenance.from_the_sample(table) is None:
        return False
    return tuple(table.years) == tuple(sample.sample().years)


def _unchanged(inputs: Inputs, values: dict[str, tuple[str, ...]]) -> list[str]:
    return [key for key in inputs.template.settings if key in values and tidy(inputs.written(key)) in values[key]]


def _is_named(inputs: Inputs) -> bool:
    return "scheme" in _unchanged(inputs, _WITH_THE_LIST)


def _has_previous_basis(inputs: Inputs) -> bool:
    rows = inputs.sheets[PREVIOUS][PASTE_ROW:] if PREVIOUS in inputs.template.inputs else []
    return [tidy(row[1]) for row in rows if len(row) > 1 and tidy(row[1])] in (_PREVIOUS_VALUES, _WITH_PREVIOUS_DATE)


def _has_previous_members(inputs: Inputs) -> bool:
    rows = inputs.sheets[PREVIOUS_MEMBERS][PASTE_ROW:] if PREVIOUS_MEMBERS in inputs.template.inputs else []
    starts = {start for start in map(_start_of, rows) if any(start)}
    return bool(starts) and starts <= set(map(_start_of, sample_members.previous_members().rows))


def _rows_of_the_sample(inputs: Inputs) -> tuple[int, int]:
    """How many rows of the list are the sample's, and how many are not."""
    sheet = inputs.template.inputs[0]
    if sheet not in ("Members", "Records"):
        return 0, 0
    starts = [start for start in map(_start_of, inputs.sheets[sheet][PASTE_ROW:]) if any(start)]
    from_sample = sum(start in _sample_starts(sheet) for start in starts)
    return from_sample, len(starts) - from_sample


@cache
def _sample_starts(sheet: str) -> frozenset[tuple[str, ...]]:
    lives = (
        sample_members.simulated_members() if sheet == "Members" else Block.from_frame(sample_study.sample_records())
    )
    return frozenset(map(_start_of, lives.rows))


def _start_of(row: Sequence[Any]) -> tuple[str, ...]:
    return tuple(map(tidy, row[:_CELLS_COMPARED]))
