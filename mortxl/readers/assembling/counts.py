"""A table from deaths and exposures."""

from dataclasses import replace

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.readers.assembling.gather import by_calendar_year, gather_counts, gather_rates, is_by_birth_year, naming
from mortxl.readers.assembling.populations import with_exposures
from mortxl.readers.assembling.refusals import check_divided, contents
from mortxl.readers.checks import note_gaps
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import EXPOSURES
from mortxl.tables.frames import Labelled, to_matrix
from mortxl.tables.plausibility import check_same_cells
from mortxl.tables.table import Table


def holds_counts(chosen: Chosen) -> bool:
    """Whether there are exposures, with the deaths or the central rates that go with them."""
    if "lx" in chosen.strips:
        # A life table's dx and Lx are those of an imaginary cohort, and its ex is a life expectancy.
        return bool(chosen.first_of("deaths") and chosen.first_of("exposure", "initial"))
    if chosen.first_of("ex") and not chosen.first_of(*EXPOSURES):
        return bool(chosen.first_of("deaths", "dx")) and not chosen.first_of("q", "qx")
    return bool(chosen.first_of(*EXPOSURES) and chosen.first_of("deaths", "dx", "m"))


def counts_table(top: Chosen, bottom: Chosen) -> Table:
    """The table of the deaths (or central rates) in `top` and the exposures in `bottom`, which may be the same."""
    request = top.request
    died, rates, lived = _parts(top, bottom)
    _check_same_people(top, bottom, died or rates, lived)
    by_birth_year = is_by_birth_year(died or rates, request.by, ask_if_unsure=False)
    if by_birth_year != is_by_birth_year(lived, request.by, ask_if_unsure=False):
        raise MortxlError(f"One of {top.source} and {bottom.source} is by year of birth, and the other is not.")
    deaths = gather_counts(died) if died else gather_rates(rates, request.per, trimmed=False)
    deaths, exposures = with_exposures(deaths, died or rates, lived, by_birth_year)
    with naming(top.source, bottom.source):
        deaths = _same_open_age(deaths, exposures)
        exposures = _same_open_age(exposures, deaths)
        check_same_cells(to_matrix("deaths", deaths), to_matrix("exposures", exposures))
        if rates:
            check_divided(Table.from_m(deaths), rates, request.per)
            deaths = deaths * exposures
            note(f"{top.source} has no deaths, so they are worked out as m times exposure.")
        if lived[0].meaning.measure == "initial":
            exposures = exposures - deaths / 2
            note("The exposures are initial ones, so half the deaths are subtracted to give central exposures.")
        if by_birth_year:
            deaths = by_calendar_year(deaths)
            exposures = by_calendar_year(exposures)
        table = Table.from_counts(deaths, exposures, conversion=request.conversion)
    if not by_birth_year:
        note_gaps(table)
    return replace(table, sex=top.sex or bottom.sex)


def _parts(top: Chosen, bottom: Chosen) -> tuple[list[Strip], list[Strip], list[Strip]]:
    """Find the deaths (or else the central rates) and the exposures. In a pair of files they need no headings."""
    is_pair = top is not bottom
    measure = top.request.measure if is_pair else None
    died = top.first_of("deaths", "dx")
    if is_pair and measure is None:
        died = died or top.first_of(None)
    rates: list[Strip] = []
    if not died and measure in (None, "m"):
        rates = top.first_of("m", "death rate")
    if not died and measure == "m":
        rates = rates or top.first_of("rate", None)
    lived = bottom.first_of(*EXPOSURES, "ex")
    if is_pair:
        lived = lived or bottom.first_of(None)
    if not (died or rates) or not lived:
        raise _not_counts(top, bottom, bool(lived))
    return [strip.taken_as("deaths") for strip in died], rates, lived


def _check_same_people(top: Chosen, bottom: Chosen, died: list[Strip], lived: list[Strip]) -> None:
    if top.sex and bottom.sex and top.sex != bottom.sex:
        raise MortxlError(
            f"{top.source} is for the sex {top.sex!r}, but {bottom.source} is for {bottom.sex!r}. Give both for the "
            "same sex."
        )
    if died[0].meaning.sex and not lived[0].meaning.sex:
        note(f"The exposures name no sex, and are taken to match the deaths: {top.sex or died[0].meaning.sex}.")
    ours = died[0].names
    theirs = lived[0].names
    if len(ours) == len(theirs) and ours != theirs:
        raise MortxlError(
            f"{top.source} is for {', '.join(ours)}, but {bottom.source} is for {', '.join(theirs)}. Give both for "
            "the same population."
        )


def _same_open_age(own: Labelled, other: Labelled) -> Labelled:
    """Mark the last age as open (110+) if the other of the deaths and the exposures marks it so."""
    last = own.index[-1]
    return own.rename(index={last: f"{last}+"}) if other.index[-1] == f"{last}+" else own


def _not_counts(top: Chosen, bottom: Chosen, has_exposures: bool) -> MortxlError:
    if (top.first_of(*EXPOSURES) and not top.first_of("deaths")) or (bottom.first_of("deaths") and not has_exposures):
        return MortxlError(
            f"{top.source} holds {contents(top)} and {bottom.source} holds {contents(bottom)}. "
            "Deaths and exposures look swapped, or one of them was given twice."
        )
    if not has_exposures:
        return MortxlError(f"{bottom.source} holds {contents(bottom)}, not exposures.")
    return MortxlError(f"Exposures go with deaths or with central rates (m), but {top.source} holds {contents(top)}.")
