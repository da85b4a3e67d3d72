"""A template's data with any reference, under a name and a sex that nothing in the workbook contradicts."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, collect_notes, for_each_of, note, note_serious, replay, with_name
from mortxl.models.population import Population, doubt_references, paired, uses_reference
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table, title_of
from mortxl.worksheet.templates import provenance
from mortxl.worksheet.templates.contents import REFERENCE, data_sheets, reference_slot
from mortxl.worksheet.templates.inputs import Inputs, Write
from mortxl.worksheet.templates.leftovers import note_cut_by_the_sample
from mortxl.worksheet.templates.provenance import Known
from mortxl.worksheet.templates.settings import YES

_REPLACE_THEM = "A setting does not change the data: press Import data, or paste the others."
_SEXES = ("female", "male")


def data_in(inputs: Inputs, slot: str | None = None) -> Table:
    """Return the data for the chosen ages and years. If the template has sheets for each sex, `slot` is the sex."""
    table = whole = labelled(inputs, slot)
    inputs.data_used[slot] = table
    for key in ("ages", "years"):
        try:
            table = table.select(**{key: inputs.settings[key]})
        except MortxlError as error:
            raise inputs.at(key, error) from None
    note_cut_by_the_sample(inputs, slot, whole, table)
    if table.years and table.years[-1] < whole.years[-1]:
        ends = f"ends in {table.years[-1]}, but the data go on to {whole.years[-1]}"
        note(Note(f"{inputs.label_and_cell('years')} {ends}. The later years are not used.", "unused-years", "years"))
    return table


def filled_slots(inputs: Inputs) -> list[str | None]:
    """Return the slots that have anything on their sheet of deaths."""
    return [slot for slot in provenance.slots(inputs.template) if not inputs.is_empty(data_sheets(slot).deaths)]


def remember_all(inputs: Inputs) -> list[Write]:
    """Return the writes that record, after a run, the name and sex of each population that it used."""
    if inputs.data_used and not inputs.sheets["Record"]:
        note("The add-in is older than mortxl, so whose data these are was not checked. Run: mortxl install")
        return []
    writes = []
    for slot, table in inputs.data_used.items():
        writes += provenance.remembering(inputs.template, slot, table)
    return writes


def labelled(inputs: Inputs, slot: str | None) -> Table:
    """All of a slot's ages and years, with their name and sex."""
    table = inputs.table_on(data_sheets(slot))
    sex = slot or inputs.settings["sex"]
    if _is_on_both_sexes_sheets(inputs):
        note_serious(
            "The sheets for women and for men hold the same figures, so both are valued on one table.",
            "same-figures-for-both-sexes",
        )
        return replace(table, name=inputs.settings["population"], sex=sex)
    if table.sex != "total":  # by its own headings, where that word may mean something else
        _require_sex(inputs, slot, Known("", table.sex))
    known = _whose(inputs, slot, table)
    if known is None:
        table = replace(table, name=inputs.settings["population"], sex=sex or table.sex)
        _query_new_figures(inputs, slot, table)
        return table
    _require_sex(inputs, slot, known)
    return replace(table, name=_name_for(inputs, known), sex=sex or known.sex or table.sex)


def _whose(inputs: Inputs, slot: str | None, table: Table) -> Known | None:
    """Identify the population and sex of some figures. In order, the evidence is the record of this slot, that of the
    other sex's slot, an earlier run, and the sample.
    """
    for each in (slot, *provenance.slots(inputs.template)):
        if provenance.was_held(inputs, each, table):
            return provenance.last_held(inputs, each)
    earlier = list(provenance.from_earlier_runs(inputs, slot)) if inputs.version == 1 else []
    # Format 1 let outputs be made under different settings, so one that agrees is enough.
    agreeing = [known for known in earlier if _agrees(known, inputs.settings["population"], inputs.settings["sex"])]
    known = next(iter(agreeing + earlier), None)
    in_sample = provenance.from_the_sample(table)
    if known and in_sample:
        return known._replace(sex=in_sample.sex, sex_cell="")
    return known or in_sample


def _agrees(known: Known, name: str, sex: str | None) -> bool:
    is_other_sex = sex is not None and known.sex not in (None, sex)
    return not is_other_sex and _can_be_one(known.population, name)


def _can_be_one(name: str, other: str) -> bool:
    """Whether one name has all the words of the other, as 'Denmark, insured' has those of 'Denmark'."""
    words = set(re.findall(r"\w+", name.casefold()))
    other_words = set(re.findall(r"\w+", other.casefold()))
    return words <= other_words or other_words <= words


def _require_sex(inputs: Inputs, slot: str | None, known: Known) -> None:
    sheet = data_sheets(slot).deaths
    if are_opposite(slot, known.sex):
        remedy = if_record_is_wrong(f"they are {slot}", known.sex_cell)
        raise MortxlError(f"The figures on sheet {sheet} are {known.sex}. Are the two sexes' sheets swapped?{remedy}")
    sex = inputs.settings.get("sex")
    if slot is None and sex is not None and known.sex not in (None, sex):
        remedy = if_record_is_wrong(f"they are {sex}", known.sex_cell)
        problem = f"Sex is {sex}, but the figures on sheet {sheet} are {known.sex}."
        raise inputs.at("sex", MortxlError(f"{problem} {_REPLACE_THEM}{remedy}"))


def _name_for(inputs: Inputs, known: Known) -> str:
    """Return the Population setting if it can be these figures' name. If it names the other sex's data instead, return
    the name on record; otherwise raise an error.
    """
    name: str = inputs.settings["population"]
    if _can_be_one(known.population, name):
        return name or known.population
    if inputs.template.is_by_sex and any(_goes_by(inputs, slot, name) for slot in filled_slots(inputs)):
        return known.population
    problem = f"Population is {name!r}, but the figures in this workbook are those of {known.population!r}."
    remedy = if_record_is_wrong("you only want to rename them", known.population_cell)
    raise inputs.at("population", MortxlError(f"{problem} {_REPLACE_THEM}{remedy}"))


def _goes_by(inputs: Inputs, slot: str | None, name: str) -> bool:
    held = provenance.last_held(inputs, slot)
    return held is not None and bool(held.population) and _can_be_one(held.population, name)


def if_record_is_wrong(condition: str, cell: str) -> str:
    """How to overrule the Record sheet, if one of its cells is the evidence."""
    if not cell:
        return ""
    return (
        f" If {condition}, write that in cell {cell} of sheet Record too. If that sheet is hidden, right-click any "
        "sheet's tab and choose Unhide (in LibreOffice, Show Sheet)."
    )


def _query_new_figures(inputs: Inputs, slot: str | None, table: Table) -> None:
    """Give a serious note if figures were pasted over others, and the settings still describe the old ones."""
    held = provenance.last_held(inputs, slot)
    if held is None or not (table.name or table.sex):
        return
    if (held.population, held.sex) == (table.name, table.sex):
        sheet = data_sheets(slot).deaths
        note_serious(
            f"Sheet {sheet} has new figures, still labelled {title_of(table)!r}. Check that they are.",
            "label-may-be-stale",
        )


def _is_on_both_sexes_sheets(inputs: Inputs) -> bool:
    if len(filled_slots(inputs)) < 2:
        return False
    with collect_notes():  # each sex's are given when it is used
        women = inputs.table_on(data_sheets("female"))
        men = inputs.table_on(data_sheets("male"))
    return women.fingerprint == men.fingerprint


def population_in(inputs: Inputs, sex: str | None = None) -> Population:
    """Return the template's population, or that of `sex` if the template has sheets for each sex."""
    if sex is None:
        return _alone(inputs, None)
    return populations_in(inputs, [sex])[sex]


def populations_in(inputs: Inputs, sexes: Sequence[str]) -> dict[str, Population]:
    """Return the population of each of `sexes`. If the settings fit the two sexes together, both are read."""
    together = are_fitted_together(inputs)
    for sex in _SEXES:
        sheet = data_sheets(sex).deaths
        if together and inputs.is_empty(sheet):
            raise inputs.at("together", MortxlError(f"This needs both sexes, and sheet {sheet} is empty."))
    names = {sex: sex.title() for sex in (_SEXES if together else sexes)}
    alone = for_each_of(names, lambda sex: _alone(inputs, sex))
    if len(alone) == len(_SEXES):
        doubt_references(alone["female"], alone["male"])
    if not together:
        return alone
    try:
        return paired(alone, wanted=sexes)
    except MortxlError as error:
        raise inputs.at("together", error) from None


def are_fitted_together(inputs: Inputs) -> bool:
    """Whether the template has the setting to fit the sexes together, and it is set to Yes."""
    return inputs.settings.get("together") == YES


def how_to_give_a_group(inputs: Inputs) -> str:
    """What to do in this workbook when LiLee has no reference."""
    if not inputs.template.references:
        return "This workbook has no sheets for the group. Make a new workbook, and import this one into it."
    if inputs.template.is_by_sex:
        return "Paste the group on the reference sheets, or set Fit the sexes together to Yes."
    return "Paste the group on the sheets Reference deaths and Reference exposures."


def _alone(inputs: Inputs, sex: str | None) -> Population:
    data = data_in(inputs, sex)
    slot = reference_slot(sex)
    sheets = data_sheets(slot)
    if sheets.deaths not in inputs.template.inputs:
        return Population(data)
    if not inputs.sheets[sheets.deaths] and not inputs.sheets["Record"]:
        note_serious(
            "The add-in is older than this workbook, so any reference is left out. Run: mortxl install", "old-add-in"
        )
    if inputs.is_empty(sheets.deaths) and inputs.is_empty(sheets.exposures):
        return Population(data)
    model = inputs.settings["model"]
    if not uses_reference(model):
        problem = f"{model} cannot use a reference. Choose Auto, Blend or LiLee, or empty the reference sheets."
        raise inputs.at("model", MortxlError(problem))
    return Population(data, (_reference(inputs, slot, data),))


def _reference(inputs: Inputs, slot: str, data: Table) -> Table:
    """Read all the reference's ages and years. Figures that name no sex keep the one they were first used with."""
    sheets = data_sheets(slot)
    with collect_notes() as notes:
        table = inputs.table_on(sheets)
    replay(with_name("The reference", text) for text in notes)
    known = provenance.from_the_sample(table) or provenance.Known("", table.sex)
    if known.sex is None and slot == REFERENCE and provenance.was_held(inputs, slot, table):
        known = provenance.last_held(inputs, slot) or known
    if are_opposite(known.sex, data.sex):
        remedy = if_record_is_wrong(f"it is {data.sex}", known.sex_cell)
        raise MortxlError(
            f"The data are {data.sex}, but the reference on sheet {sheets.deaths} is {known.sex}. "
            f"Paste the other sex's.{remedy}"
        )
    if slot == REFERENCE:
        inputs.data_used[slot] = replace(table, name="", sex=known.sex or data.sex)
    return replace(table, name=f"sheet {sheets.deaths}", sex=None)
