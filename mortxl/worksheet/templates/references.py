"""A template's data with what their fits draw on: any reference on its sheets, and the other sex."""

from collections.abc import Sequence
from dataclasses import replace

from mortxl.analysis.population import Population, doubt_references, paired, uses_reference
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious, collect_notes, note, replay
from mortxl.base.whose_notes import for_each_of, with_name
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table
from mortxl.worksheet.templates import provenance
from mortxl.worksheet.templates.contents import REFERENCE, data_sheets, reference_slot
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.populations import data_in, if_record_is_wrong
from mortxl.worksheet.templates.settings import YES

_SEXES = ("female", "male")


def population_in(inputs: Inputs, sex: str | None = None) -> Population:
    """Where a template has sheets for each sex, that of `sex`."""
    if sex is None:
        return _alone(inputs, None)
    return populations_in(inputs, [sex])[sex]


def populations_in(inputs: Inputs, sexes: Sequence[str]) -> dict[str, Population]:
    """Those of some sexes. If the settings fit the two together, both are read."""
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
    """Whether the template has that setting, and it says so."""
    return inputs.settings.get("together") == YES


def how_to_give_a_group(inputs: Inputs) -> str:
    """What to do in this workbook when LiLee has no reference."""
    if not inputs.template.references:
        return "This workbook has no sheets for the group. Make one that has with: mortxl new"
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
        note(Serious("The add-in is older than this workbook, so any reference is left out. Run: mortxl install"))
    if inputs.is_empty(sheets.deaths) and inputs.is_empty(sheets.exposures):
        return Population(data)
    model = inputs.settings["model"]
    if not uses_reference(model):
        problem = f"{model} cannot use a reference. Choose Auto or LiLee, or empty the reference sheets."
        raise inputs.at("model", MortxlError(problem))
    return Population(data, (_reference(inputs, slot, data),))


def _reference(inputs: Inputs, slot: str, data: Table) -> Table:
    """All its ages and years. Figures that name no sex keep the one with which they were first used."""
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
