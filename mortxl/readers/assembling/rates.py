"""A table, a select table or an improvement scale, from published rates or survivors."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, needs_argument, remedy
from mortxl.base.notes import Serious, note, note_serious
from mortxl.readers.assembling.gather import (
    as_frame,
    by_calendar_year,
    figures_in,
    gather_rates,
    is_by_birth_year,
    naming,
)
from mortxl.readers.assembling.refusals import (
    ROUNDED_ONE,
    check_divided,
    check_probabilities,
    contents,
    divided_twice,
    no_rates,
    not_named,
)
from mortxl.readers.checks import note_gaps
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.choosing.durations import Duration, durations_of
from mortxl.readers.choosing.measures import UNNAMED
from mortxl.readers.choosing.pointing import columns_on_offer
from mortxl.readers.choosing.request import RowAges
from mortxl.readers.choosing.shapes import (
    could_be_death_rates,
    fall_like_expectancies,
    glance,
    rises_like_death_rates,
    start_from_a_radix,
)
from mortxl.readers.formats.grid import argument, listed, shown
from mortxl.readers.formats.soa import SoaGrid
from mortxl.readers.layout.labels import Age, group_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import VAGUE, speaks_of
from mortxl.tables.frames import Labelled
from mortxl.tables.plausibility import level_in_old_age
from mortxl.tables.rates import CERTAIN_M, Conversion
from mortxl.tables.scale import Scale
from mortxl.tables.table import Arrays, Selection, Table

_LOWEST_LEVEL = 0.7
_HIGHEST_LEVEL = 8
"""Beyond these multiples of Japanese women's rates, one year's q has probably been confused with five years'."""
_TREND = re.compile(r"trend|lamb?da|\u03bb|^F(?:_[0-9])?\([xy]\)", re.IGNORECASE)
_HIGHEST_TYPICAL_RATE = 0.08
_OLDEST_SELECTED = 105

Columns = list[tuple[Duration, "pd.Series[float]"]]
"""Each duration's figures by the age of their row, with the ultimate ones last."""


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
        f"In {chosen.source}, {rivals} could be death rates too, but {taken} is read. To read one of the others, name "
        f"it with {argument('column')}."
    )


def _with_rates_named(chosen: Chosen) -> Chosen:
    """Decide what unnamed or vaguely named figures are, from the user's arguments or their shape, or else ask."""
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
        note(
            f"The rates are taken to be {request.usual_measure}. To remove the doubt, write q or m in their heading "
            "or in the table's top left cell."
        )
        return request.usual_measure
    if "lx" in chosen.strips and gives_these_survivors(first, chosen.strips["lx"][0], request.per):
        return "q"
    is_standard_table = len({strip.meaning.period for strip in strips}) == 1 and not first.is_of_a_year
    last_rates = glance(first)[1][-1:] / (request.per or first.meaning.per or 1)
    ends_in_certain_death = any(1 <= rate <= ROUNDED_ONE for rate in last_rates)
    if first.meaning.measure == "death rate" and not (is_standard_table and ends_in_certain_death):
        note(f"The death rates in {source} are taken as m. To remove the doubt, write m or q in their heading.")
        return "m"
    if could_be_death_rates(first, request.per) and is_standard_table and (chosen.was_picked or ends_in_certain_death):
        note(
            f"The rates in {source} are taken as q, as in a standard table. To confirm or change that, use "
            f"{argument('measure')}."
        )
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
    """Mark the last age group as open if its q is 1, which is how an abridged life table shows that."""
    last = central.index[-1]
    if last.isdecimal() and chances.index[-1] == last and np.all(chances.to_numpy()[-1] == 1):
        return central.rename(index={last: f"{last}+"})
    return central


def _is_abridged(strip: Strip) -> bool:
    """Whether the rows are groups of ages, as against a sample of single ones."""
    return any(age.width for _, age in strip.rows) or sorted(age.start for _, age in strip.rows)[:3] == [0, 1, 5]


def _for_one_year(chances: Labelled, table: Table, strip: Strip, in_life_table: bool) -> Labelled:
    """Convert each age group's q to a one-year rate if it spans the whole group, as it does in a life table."""
    if strip.meaning.measure == "q":
        text = (
            "Each age group's q is taken as the probability of death in one year. If it spans the whole group, write "
            "nqx in its heading."
        )
        is_too_high = level_in_old_age(table.axis.centres, table.arrays.q) > _HIGHEST_LEVEL
        note(Serious(f"{text} It is very high for one year.", "group-rate-high") if is_too_high else text)
        return chances
    is_headed_nq = any(re.search("(?:n|5|10)q", label.lower()) for label in (*strip.headings, *strip.tags))
    if not (in_life_table or is_headed_nq or table.ages[:3] == (0, 1, 5) or _is_abridged(strip)):
        raise MortxlError(
            "q is given at every fifth or tenth age. Write nqx in its heading if each rate spans the years to the "
            "next age, or q if each is for one year."
        )
    for_one_year = 1 - (1 - chances).pow(1 / np.array(table.axis.widths), axis=0)
    text = (
        "Each age group's q is taken to span the group, and is converted to a one-year rate. If it is already a "
        "one-year rate, write q in its heading."
    )
    is_too_low = level_in_old_age(table.axis.centres, Table.from_q(for_one_year).arrays.q) < _LOWEST_LEVEL
    note(Serious(f"{text} It is very low for a whole group.", "group-rate-low") if is_too_low else text)
    return for_one_year


def _as_published(from_m: Table, from_q: Table) -> Table:
    """Combine a life table's m and q, each as printed. The last age is open if q is 1 there and m is finite."""
    if (from_m.axis, from_m.years) != (from_q.axis, from_q.years):
        raise needs_argument(
            "measure", f"m and q cover different ages or years. Choose one with {argument('measure')}."
        )
    m = np.where(np.isnan(from_m.arrays.m), from_q.arrays.m, from_m.arrays.m)
    q = np.where(np.isnan(from_q.arrays.q), from_m.arrays.q, from_q.arrays.q)
    is_open = from_q.axis.open_ended or bool(((q[-1] == 1) & (m[-1] != CERTAIN_M)).all())
    disagree = abs(q - from_m.arrays.q) > 0.25 * q + 1e-4
    if is_open:
        disagree[-1] = False
    if disagree.sum() > 0.1 * q.size:
        raise needs_argument("measure", f"m and q do not agree with each other. Choose one with {argument('measure')}.")
    return replace(from_q, arrays=Arrays(m, q), axis=replace(from_q.axis, open_ended=is_open))


def q_from_survivors(strips: list[Strip], was_asked: bool) -> Labelled:
    """Derive one-year q from lx, at each age that has survivors and a next row. Leading zeros give no rates."""
    source = strips[0].view.grid.source
    # Lx, the years lived, differs from lx only by its capital.
    strips = [strip for strip in strips if not re.search(r"L[(_]?x", " ".join(strip.headings + strip.tags))] or strips
    figures = figures_in(strips, per=1)
    rates: dict[int | None, dict[Age, float]] = {}
    for year, cells in figures.items():
        rates[year] = {}
        alive = sorted((age.start, survivors) for age, survivors in cells.items() if not np.isnan(survivors))
        starts = sorted({age.start for age in cells})
        next_row = dict(pairwise(starts))
        for (age, now), (later, then) in pairwise(alive):
            if then > now > 0:
                when = f" under {year}" if year else ""
                raise MortxlError(
                    f"{source}: the survivors rise from {now:g} at age {age} to {then:g} at age {later}{when}. "
                    "Correct that, or check that they are survivors."
                )
            if now > 0 and later == next_row[age] and (group := group_of(age, later)):
                rates[year][group] = 1 - (then / now) ** (1 / (later - age))
    ages = sorted({age for cells in rates.values() for age in cells})
    if not ages:
        raise MortxlError(f"{source} needs survivors at two ages or more.")
    if fall_like_expectancies(strips[0]) and not strips[0].own.measure:
        note_serious(
            f"The figures in {source} are read as survivors, but they fall with age as life expectancies or annuity "
            "values do. Check what they are.",
            "not-survivors",
            "measure",
        )
    if not was_asked:
        note(f"{source} is taken to hold survivors, lx, and q is worked out from them.")
    return as_frame(rates, {age: str(age) for age in ages})


def gives_these_survivors(rates: Strip, survivors: Strip, per: float | None) -> bool:
    """Whether a life table's rates are its q, as against its m, going by the highest ages, where those differ."""
    printed_ages, figures = glance(rates)
    ages, alive = glance(survivors)
    compared = np.isin(ages[:-1], printed_ages) & (alive[:-1] > 0)
    alive_now = alive[:-1][compared]
    q = 1 - alive[1:][compared] / alive_now
    printed = figures[np.isin(printed_ages, ages[:-1][compared])] / (per or rates.meaning.per or 1)
    from_q = alive_now @ abs(printed - q)
    from_m = alive_now @ abs(printed - q / (1 - q / 2))
    return bool(from_q < from_m and from_q < 0.01 * (alive_now @ q))


def scale_of(chosen: Chosen, force: bool | None = None) -> Scale:
    """The improvement scale that was chosen. If `force`, q falls by exp(-rate) a year, and not by 1 - rate."""
    source = chosen.source
    per = chosen.request.per
    strips = chosen.first_of("improvement", "rate", None)
    if not strips:
        raise MortxlError(f"{source} holds {contents(chosen)}, not an improvement scale.")
    rates = gather_rates([strip.taken_as("improvement") for strip in strips], per, signed=True)
    if strips[0].own.measure != "improvement" and rises_like_death_rates(strips[0]):
        raise MortxlError(
            f"The figures in {source} rise with age as death rates do, so they are not an improvement scale."
        )
    by_birth_year = is_by_birth_year(strips, chosen.request.by, ask_if_unsure=False)
    with naming(source):
        scale = Scale.from_rates(by_calendar_year(rates) if by_birth_year else rates)
    stated = strips[0].meaning.per
    if stated and not per and 0 < np.nanmax(abs(scale.values)) < 0.001:
        raise divided_twice(source, stated)
    _note_doubts(source, scale, strips[0], force)
    if force:
        scale = replace(scale, values=-np.expm1(-scale.values))
    return replace(scale, sex=chosen.sex)


def _note_doubts(source: str, scale: Scale, first: Strip, force: bool | None) -> None:
    rates = scale.values[~np.isnan(scale.values)]
    if rates.max() <= 0 and rates.min() < 0:
        note_serious(
            f"No rate in {source} is above 0, so mortality would rise at every age. If the source shows improvements "
            "as negative, change their sign.",
            "scale-sign",
        )
    elif np.median(rates) > _HIGHEST_TYPICAL_RATE:
        note_serious(
            f"Most rates in {source} are above 8% a year, which no population has sustained. Check their unit.",
            "scale-unit",
            "per",
        )
    texts = (*first.headings, *first.names, first.view.grid.sheet)
    if force is None and (trend := next(filter(_TREND.search, texts), None)):
        note(
            f"{shown(trend)} is read as yearly rates. In German and Austrian tables a trend F is a force, so that q "
            "is multiplied by exp(-F) each year. If that is meant, "
            f"{remedy('trend-is-force', 'read it with force=True')}."
        )


def select_table(chosen: Chosen) -> Table | None:
    """The select table among the chosen figures; None if they are not by duration."""
    request = chosen.request
    source = chosen.source
    candidates = [strip for measure in (*UNNAMED, "q", "qx", "lx") for strip in chosen.strips.get(measure, [])]
    durations = durations_of(candidates + chosen.rivals, request.by)
    if not durations:
        return None
    if request.measure == "m":
        raise MortxlError(f"{source} is a select table, which must hold q or survivors, not m.")
    rates = {strip: each for strip, each in durations.items() if not _holds_survivors(strip)}
    are_survivors = request.measure == "lx" or len(rates) < min(2, len(durations))
    if are_survivors:
        durations = {strip: each for strip, each in durations.items() if strip not in rates} or durations
    else:
        durations = rates
        check_probabilities(list(durations), request.per)
    columns = _columns(source, durations, 1 if are_survivors else request.per)
    rows = request.rows or _stated_rows(durations) or _guessed_rows(list(durations), columns, are_survivors)
    by_attained_age = _by_attained_age(columns, rows)
    if are_survivors:
        by_attained_age = _q_from_survivors(by_attained_age)
    period = next(iter(durations)).meaning.period
    with naming(source):
        return _table(by_attained_age, period.year if period else None, chosen)


def _holds_survivors(strip: Strip) -> bool:
    is_lx = strip.meaning.measure == "lx" or re.match(r"l[_(]?\[", strip.headings[-1] if strip.headings else "")
    return bool(is_lx) and glance(strip)[1].max(initial=0) >= 1


def _columns(source: str, durations: dict[Strip, Duration], per: float | None) -> Columns:
    numbers = sorted({duration.number for duration in durations.values() if duration.number is not None})
    if not numbers or numbers[0] > 1 or len(numbers) != numbers[-1] - numbers[0] + 1:
        raise MortxlError(
            f"{source} has the durations {numbers}. A select table needs every duration, starting from 0 or from 1."
        )
    columns: Columns = []
    for number in (*numbers, None):
        strips = [strip for strip, duration in durations.items() if duration.number == number]
        if not strips:
            continue
        named = [strip.taken_as("q") if strip.meaning.measure in UNNAMED else strip for strip in strips]
        by_year = figures_in(named, per)
        if len(by_year) > 1 or any(age.width for cells in by_year.values() for age in cells):
            raise MortxlError(f"{source} is a select table, which must be for single ages and one year.")
        (cells,) = by_year.values()
        figures = pd.Series({age.start: figure for age, figure in cells.items()}, dtype=float).dropna()
        columns.append((durations[strips[0]], figures))
    return columns


def _stated_rows(durations: dict[Strip, Duration]) -> RowAges | None:
    """Whether the rows are select or attained ages, if the notation or the heading of the ages says so. A separate
    column of attained ages shows that the rows are select ages.
    """
    notations = {duration.rows for duration in durations.values() if duration.number is not None} - {None}
    ultimate = {duration.rows for duration in durations.values() if duration.number is None} - {None}
    context = next(iter(durations)).context
    attained = speaks_of("attained age", context)
    if len(notations) == 1:
        return notations.pop()
    if "select age" in ultimate or speaks_of("select age", context) or (attained or "").startswith("beside"):
        return "select age"
    return "attained age" if attained else None


def _guessed_rows(strips: list[Strip], columns: Columns, are_survivors: bool) -> RowAges:
    """Guess whether the rows are select or attained ages. Selection wears off, so at any one age the rates rise with
    duration, and often that holds in only one of the two layouts.
    """
    grid = strips[0].view.grid
    if len(columns) == 2 and columns[1][0] == Duration(None, "attained age"):
        return "select age"  # with one select year, the two layouts are the same
    fits_american = not _falls_with_duration(_by_attained_age(columns, "select age"))
    fits_british = not are_survivors and not _falls_with_duration(_by_attained_age(columns, "attained age"))
    # The CMI heads its last column "Durations 2+".
    is_headed_as_british = any(re.search(r"[a-z] ?[0-9]+ ?\+$", strip.label) for strip in strips)
    last_ages = [figures.index.max() for duration, figures in columns if duration.number is not None]
    each_ends_a_year_older = len(last_ages) > 1 and set(np.diff(last_ages)) == {1}
    is_too_old_to_select = last_ages[-1] > _OLDEST_SELECTED and not isinstance(grid, SoaGrid)
    rows: RowAges = "select age"
    if each_ends_a_year_older or (fits_british and (not fits_american or is_headed_as_british or is_too_old_to_select)):
        rows = "attained age"
    if rows == "attained age" or not isinstance(grid, SoaGrid):
        taken = "the age at selection" if rows == "select age" else "the age attained, as in British tables"
        other = "attained age" if rows == "select age" else "select age"
        text = (
            f"{grid.source} is read as a select table, and the age of each row as {taken}. If that is wrong, give "
            f"{other!r} for {argument('rows')}."
        )
        is_a_toss_up = rows == "select age" and fits_american == fits_british
        note(
            Serious(f"{text} Its figures do not show which is right.", "select-layout", "rows")
            if is_a_toss_up
            else text
        )
    return rows


def _falls_with_duration(by_attained_age: pd.DataFrame) -> bool:
    rates: Floats = by_attained_age.to_numpy()
    return bool((rates[:, 1:] < 0.995 * rates[:, :-1]).any())


def _by_attained_age(columns: Columns, rows: RowAges) -> pd.DataFrame:
    """Arrange the figures by attained age, with a column for each duration and then a (maybe empty) ultimate one."""
    period = sum(duration.number is not None for duration, _ in columns)
    shifted = {period: pd.Series(dtype=float)}
    for years_on, (duration, figures) in enumerate(columns):
        is_by_select_age = (duration.rows if duration.number is None and duration.rows else rows) == "select age"
        shifted[years_on] = figures.set_axis(figures.index + years_on) if is_by_select_age else figures
    frame = pd.DataFrame(shifted).sort_index(axis=1)
    return frame.reindex(range(int(frame.index.min()), int(frame.index.max()) + 1))


def _q_from_survivors(alive: pd.DataFrame) -> pd.DataFrame:
    """Derive q from select survivors. A year later, each life is a year older and in the next duration's column."""
    next_columns = [*alive.columns[1:], alive.columns[-1]]
    a_year_later = alive[next_columns].shift(-1).set_axis(alive.columns, axis=1)
    return (1 - a_year_later / alive.replace(0, np.nan)).iloc[:-1]


def _table(rates: pd.DataFrame, year: int | None, chosen: Chosen) -> Table:
    published = rates.iloc[:, -1]
    ultimate = rates.ffill(axis=1).iloc[:, -1]
    stand_ins = ultimate.index[published.isna() & ultimate.notna()]
    if published.isna().all():
        note(f"{chosen.source} has no ultimate rates. The rates of the longest duration at each age are used instead.")
    elif len(stand_ins) > rates.shape[1] or (stand_ins > published.last_valid_index()).any():
        note(
            f"{chosen.source} has no ultimate rates at some ages from {stand_ins[0]} to {stand_ins[-1]}. The rates of "
            "the longest duration are used instead."
        )
    table = Table.from_q(ultimate.to_frame(year) if year else ultimate, conversion=chosen.request.conversion)
    selection = Selection(table.ages[0], rates.to_numpy()[:, :-1], ultimate.to_numpy())
    return replace(table, selection=selection)
