"""The populations that a model borrows from: checked against the data, and cut to its ages and years."""

from collections.abc import Mapping, Sequence

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note, note_serious
from mortxl.models.estimation.observations import closed_ages
from mortxl.models.projection.indices import MIN_YEARS
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table, require_table, title_of

Reference = Table | Sequence[Table]
References = Reference | Mapping[str, Reference]
"""One reference for every population, or one for each by its name."""
_FEWEST_AGES = 3


def reference_for(name: str | None, references: References | None) -> tuple[Table, ...]:
    """The tables that the population of that name borrows from. A population fitted alone has no name."""
    if references is None:
        return ()
    if isinstance(references, Mapping):
        if name is None:
            raise MortxlError("For one population, reference is a Table or a list of them, not a dict.")
        if name not in references:
            raise MortxlError(f"reference has no entry for {name!r}. It has: {', '.join(map(repr, references))}.")
        references = references[name]
    listed = references if isinstance(references, list | tuple) else [references]
    if not listed:
        raise MortxlError("reference is empty. Give at least one Table, or leave it out.")
    return tuple(require_table("A reference", each) for each in listed)


def doubt_sex(reference: Sequence[Table], data: Table) -> None:
    """Warn if every reference is of the opposite sex to the data. A group may hold both sexes."""
    if reference and all(are_opposite(each.sex, data.sex) for each in reference):
        note_serious(
            f"The reference is of {reference[0].sex} lives, and the data are of {data.sex} lives.",
            "reference-of-other-sex",
            "reference",
        )


def cut_to_data(reference: Table, data: Table) -> Table:
    """The reference at the data's ages, up to the data's last year. Its earlier years are kept."""
    title = f"The reference {title_of(reference)}"
    if not (reference.years and data.years):
        raise MortxlError(
            "A model borrows the trend of its reference, so both the reference and the data need rates by calendar "
            "year."
        )
    with collect_notes():  # an open age group matters only if the data reach it, which is noted below
        reference = closed_ages(reference)

    last_year = min(reference.years[-1], data.years[-1])
    if last_year - reference.years[0] + 1 < MIN_YEARS:
        raise MortxlError(
            f"{title} starts in {reference.years[0]}. It needs {MIN_YEARS} years up to {data.years[-1]}, "
            "where the data end."
        )
    if last_year < data.years[-1]:
        note(f"{title} ends in {last_year}, before the data do, so its own forecast is used for the later years.")

    axis = reference.axis
    shared = (axis.ends >= data.ages[0]) & (axis.centres <= data.axis.ends[-1])
    if axis.starts[0] > data.ages[0] or shared.sum() < _FEWEST_AGES:
        raise MortxlError(
            f"{title} has ages {axis.extent}, and the data {data.axis.extent}. A reference must reach down to the "
            f"data's first age and share at least {_FEWEST_AGES} ages. Select other ages of the data."
        )
    if axis.ends[-1] < data.axis.ends[-1]:
        note(f"{title} stops at age {axis.ends[-1]}, so its rates at higher ages are extrapolated by a logistic tail.")
    rows = shared.nonzero()[0]
    ages = (axis.starts[rows[0]], int(axis.ends[rows[-1]]))
    return reference.select(ages=ages, years=(reference.years[0], last_year))
