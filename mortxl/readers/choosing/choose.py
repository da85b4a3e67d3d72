"""Choosing one population's figures among all that a source holds, or saying what the choices are."""

from typing import NamedTuple

from mortxl.base.errors import needs_argument
from mortxl.readers.choosing.checks import note_other_event, note_swapped_sexes
from mortxl.readers.choosing.measures import Purpose, as_counts, relevant, settled
from mortxl.readers.choosing.pointing import in_columns, of_population, several_populations
from mortxl.readers.choosing.request import Request
from mortxl.readers.choosing.sexes import note_name_of_other_sex, of_sex
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import EXPOSURES
from mortxl.tables.sexes import Sex


class Chosen(NamedTuple):
    """One population's strips by measure. Under None are figures that nothing names."""

    source: str
    request: Request
    sex: Sex | None
    strips: dict[str | None, list[Strip]]
    rivals: list[Strip]
    """Figures under no known heading that could be death rates too."""
    was_picked: bool
    """Whether the user picked these figures out from others."""

    def first_of(self, *measures: str | None) -> list[Strip]:
        """The strips of the first of these measures that there is; none if there is none."""
        return next((self.strips[measure] for measure in measures if measure in self.strips), [])


def choose(source: str, found: list[Strip], request: Request, purpose: Purpose = "table") -> Chosen:
    """The strips of the columns, population and sex that were asked for."""
    if request.measure == "counts":
        strips = as_counts(source, found, request)
    elif request.columns:
        strips = in_columns(source, found, request.columns)
        if request.sex:
            note_name_of_other_sex(strips, found, request.sex)
    else:
        strips = [strip for strip in found if not strip.aside]
    strips, rivals = relevant(settled(strips, request, purpose), request, purpose)
    for name in request.population:
        strips = of_population(strips, name)
    of_any_sex = strips
    strips, sex = of_sex(source, strips, rivals, request)
    _check_sheets(source, strips)
    if len({strip.names for strip in strips}) > 1:
        raise several_populations(source, [strip.names for strip in strips])
    if purpose == "table" and sex in ("female", "male"):
        note_swapped_sexes(source, of_any_sex, request.per)
    if purpose == "table" and not request.columns and not request.population:
        note_other_event(source, strips)
    by_measure: dict[str | None, list[Strip]] = {}
    for strip in strips:
        by_measure.setdefault(strip.meaning.measure, []).append(strip)
    views = {strip.view for strip in strips}
    rivals = [strip for strip in rivals if strip.view in views and strip.meaning.sex in (None, sex)]
    return Chosen(source, request, sex, by_measure, rivals, was_picked=request.points or len(strips) < len(found))


def _check_sheets(source: str, strips: list[Strip]) -> None:
    """Sheets are joined only if each holds another year or sex, or deaths in one meet exposures in another."""
    sheets: dict[str, list[Strip]] = {}
    for strip in strips:
        sheets.setdefault(strip.view.grid.sheet, []).append(strip)
    if len(sheets) == 1:
        return
    measures = [frozenset(strip.meaning.measure for strip in own) for own in sheets.values()]
    periods = [frozenset(strip.meaning.period for strip in own) for own in sheets.values()]
    sexes = [frozenset(strip.meaning.sex for strip in own) for own in sheets.values()]
    only_counts = frozenset().union(*measures) <= {"deaths", *EXPOSURES}
    paired = len(set(measures)) == 2 and {"deaths"} in measures and only_counts
    each_has_one_year = all(len(own) == 1 and None not in own for own in periods)
    parts = set(zip(measures, sexes, periods if each_has_one_year else [None] * len(sheets), strict=True))
    alike = len(set(measures)) == 1 and len({None in own for own in sexes}) == 1
    # A year in a table's heading, as in qx(1994), is the base year of a table of its own.
    has_base_years = any(strip.has_year_in_name for strip in strips)
    if len(parts) < len(sheets) or not (paired or alike) or (has_base_years and not paired):
        raise needs_argument(
            "sheet", f"{source} has tables on the sheets {listed(sheets)}. Choose with {argument('sheet')}."
        )
