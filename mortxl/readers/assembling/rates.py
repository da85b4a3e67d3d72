"""A table from published rates: m, q, both, or survivors."""

import re
from dataclasses import replace

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious, note
from mortxl.readers.assembling.gather import figures_in, gather_rates, naming
from mortxl.readers.assembling.generations import by_calendar_year, is_by_birth_year
from mortxl.readers.assembling.refusals import check_divided, check_probabilities, no_rates, not_named
from mortxl.readers.assembling.select_tables import select_table
from mortxl.readers.assembling.survivors import gives_these_survivors, q_from_survivors
from mortxl.readers.checks import note_gaps
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.choosing.measures import UNNAMED
from mortxl.readers.choosing.pointing import columns_on_offer
from mortxl.readers.choosing.shapes import could_be_death_rates, glance, start_from_a_radix
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import VAGUE
from mortxl.tables.frames import Labelled
from mortxl.tables.human import level_in_old_age
from mortxl.tables.rates import CERTAIN_M, Conversion
from mortxl.tables.table import Arrays, Table

_LOWEST_LEVEL = 0.7
_HIGHEST_LEVEL = 8
"""Beyond these multiples of Japanese women's rates, one year's q has probably been confused with five years'."""


def rates_table(chosen: Chosen) -> Table:
    """The table of the rates that were chosen."""
    return replace(select_table(chosen) or _aggregate_table(_with_rates_named(chosen)), sex=chosen.sex)


def _aggregate_table(chosen: Chosen) -> Table:
    request = chosen.request
    m = chosen.first_of("m") if request.measure in (None, "m") else []
    q = chosen.first_of("q", "qx") if request.measure in (None, "q") else []
    survivors = chosen.first_of("lx")
    if not (m or q) and (not survivors or (request.measure != "lx" and chosen.first_of("m", "q", "qx"))):
        raise no_rates(chosen)
    central = gather_rates(m, request.per) if m else None
    chances = None
    if q:
        chances = gather_rates(q, request.per)
        if np.nanmax(chances.to_numpy(), initial=0) > 1:
            check_probabilities(q, request.per)
    elif not m:
        chances = q_from_survivors(survivors, was_asked=request.measure == "lx")
    by_birth_year = is_by_birth_year(m or q or survivors, request.by)
    with naming(chosen.source):
        if by_birth_year:
            central = None if central is None else by_calendar_year(central)
            chances = None if chances is None else by_calendar_year(chances)
        table = _from_both(central, chances, q, bool(survivors), request.conversion)
        if m or q:
            check_divided(table, m or q, request.per)
    if not by_birth_year:
        note_gaps(table)
    if chosen.rivals:
        _note_rivals(chosen, q or m or survivors)
    return table


def _note_rivals(chosen: Chosen, used: list[Strip]) -> None:
    rivals = columns_on_offer(chosen.rivals)
    taken = columns_on_offer(used)
    if rivals == taken:  # they are other rows of one column
        labels_used = {label for strip in used for label in strip.tags}
        labels_of_rivals = {label for strip in chosen.rivals for label in strip.tags}
        rivals = listed(sorted(labels_of_rivals - labels_used))
        taken = listed(sorted(labels_used - labels_of_rivals))
    note(
        f"In {chosen.source}, {rivals} could be death rates too, but {taken} is read. "
        f"To take another, pass {argument('column')}."
    )


def _with_rates_named(chosen: Chosen) -> Chosen:
    """Settle what figures with no name, or a vague one, are: by the user's word, by their shape, or by asking."""
    request = chosen.request
    strips = chosen.first_of(*UNNAMED)
    has_survivors = "lx" in chosen.strips
    only_survivors = has_survivors and (request.measure == "lx" or not (request.measure or chosen.first_of(*VAGUE)))
    if not strips or only_survivors or chosen.first_of("m", "q", "qx"):
        return chosen
    measure = request.measure or _guess(chosen, strips)
    spans_groups = measure == "q" and (has_survivors or _is_abridged(strips[0]))
    measure = "qx" if spans_groups else measure
    return chosen._replace(strips={**chosen.strips, measure: [strip.taken_as(measure) for strip in strips]})


def _guess(chosen: Chosen, strips: list[Strip]) -> str:
    request = chosen.request
    source = chosen.source
    first = strips[0]
    if len({strip.meaning.period for strip in strips}) < len(strips):
        figures_in(strips, request.per)  # to ask which column, before asking what it is
    if start_from_a_radix(strips):
        return "lx"
    if request.usual_measure:
        note(f"The rates are taken to be {request.usual_measure}. To be sure, write q or m in their corner or heading.")
        return request.usual_measure
    if "lx" in chosen.strips and gives_these_survivors(first, chosen.strips["lx"][0], request.per):
        return "q"
    is_standard_table = len({strip.meaning.period for strip in strips}) == 1 and not first.is_of_a_year
    ends_in_certain_death = glance(first)[1][-1:].tolist() == [request.per or first.meaning.per or 1]
    if first.meaning.measure == "death rate" and not (is_standard_table and ends_in_certain_death):
        note(f"The death rates in {source} are taken as m. Head them m or q to be sure.")
        return "m"
    if could_be_death_rates(first, request.per) and is_standard_table and (chosen.was_picked or ends_in_certain_death):
        note(f"The rates in {source} are taken as q, as in a standard table. Say so with {argument('measure')}.")
        return "q"
    raise not_named(source, first, request.per)


def _from_both(
    central: Labelled | None, chances: Labelled | None, q: list[Strip], in_life_table: bool, conversion: Conversion
) -> Table:
    from_m = None if central is None else Table.from_m(central, conversion=conversion)
    if from_m and chances is None:
        return from_m
    if from_m and from_m.axis.grouped:
        assert central is not None and chances is not None
        return Table.from_m(_open_if_all_die(central, chances), conversion=conversion)
    assert chances is not None
    from_q = Table.from_q(chances, conversion=conversion)
    if q and from_q.axis.grouped:
        from_q = Table.from_q(_for_one_year(chances, from_q, q[0], in_life_table), conversion=conversion)
    return _as_published(from_m, from_q) if from_m else from_q


def _open_if_all_die(central: Labelled, chances: Labelled) -> Labelled:
    """An abridged life table shows that its last group is open by a q of 1."""
    last = central.index[-1]
    if last.isdecimal() and chances.index[-1] == last and np.all(chances.to_numpy()[-1] == 1):
        return central.rename(index={last: f"{last}+"})
    return central


def _is_abridged(strip: Strip) -> bool:
    """Whether the rows are groups of ages, as against a sample of single ones."""
    return any(age.width for _, age in strip.rows) or sorted(age.start for _, age in strip.rows)[:3] == [0, 1, 5]


def _for_one_year(chances: Labelled, table: Table, strip: Strip, in_life_table: bool) -> Labelled:
    """The q of age groups, which a life table prints for the whole width of the group."""
    if strip.meaning.measure == "q":
        text = "Each age group's q is taken as that of one year. Head it nqx if it spans the whole group."
        is_too_high = level_in_old_age(table.axis.centres, table.arrays.q) > _HIGHEST_LEVEL
        note(Serious(f"{text} It is very high for one year.") if is_too_high else text)
        return chances
    is_headed_nq = any(re.search("(?:n|5|10)q", label.lower()) for label in (*strip.headings, *strip.tags))
    if not (in_life_table or is_headed_nq or table.ages[:3] == (0, 1, 5) or _is_abridged(strip)):
        raise MortxlError(
            "q is given at every fifth or tenth age. Head it nqx if each spans the years to the next age, "
            "or q if each is for one year."
        )
    for_one_year = 1 - (1 - chances).pow(1 / np.array(table.axis.widths), axis=0)
    text = "Each age group's q is taken to span the group, and is made a one-year rate. Head it q if it is one."
    is_too_low = level_in_old_age(table.axis.centres, Table.from_q(for_one_year).arrays.q) < _LOWEST_LEVEL
    note(Serious(f"{text} It is very low for a whole group.") if is_too_low else text)
    return for_one_year


def _as_published(from_m: Table, from_q: Table) -> Table:
    """A life table's m and q, each as printed. Its last age is open if all die there at a finite rate."""
    if (from_m.axis, from_m.years) != (from_q.axis, from_q.years):
        raise MortxlError(f"m and q cover different ages or years. Choose one with {argument('measure')}.")
    m = np.where(np.isnan(from_m.arrays.m), from_q.arrays.m, from_m.arrays.m)
    q = np.where(np.isnan(from_q.arrays.q), from_m.arrays.q, from_q.arrays.q)
    is_open = from_q.axis.open_ended or bool(((q[-1] == 1) & (m[-1] != CERTAIN_M)).all())
    disagree = abs(q - from_m.arrays.q) > 0.25 * q + 1e-4
    if is_open:
        disagree[-1] = False
    if disagree.sum() > 0.1 * q.size:
        raise MortxlError(f"m and q do not agree with each other. Choose one with {argument('measure')}.")
    return replace(from_q, arrays=Arrays(m, q), axis=replace(from_q.axis, open_ended=is_open))
