"""Saying why some figures are not a table of death rates. Advice is given only if following it would give one."""

import numpy as np

from mortxl.base.errors import MortxlError, needs_argument, remedy
from mortxl.readers.advice import Advice, Refusal
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.choosing.pointing import columns_on_offer
from mortxl.readers.choosing.shapes import could_be_death_rates, fall_like_expectancies, glance, survivors_in
from mortxl.readers.formats.grid import argument, shown
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import EXPOSURES, VAGUE
from mortxl.tables.plausibility import advice_on_units, fault_in_rates
from mortxl.tables.table import Table

MEASURE_NAMES: dict[str | None, str] = {
    **dict.fromkeys(VAGUE, "rates"),
    **dict.fromkeys(EXPOSURES, "exposures"),
    **dict.fromkeys(("q", "qx"), "q"),
    **dict.fromkeys(("deaths", "dx"), "deaths"),
    "m": "m",
    "ex": "exposures or life expectancies",
    "improvement": "improvement rates",
    "lx": "survivors",
    "other": "other life table figures",
    None: "figures of no stated kind",
}
ROUNDED_ONE = 1.0001
"""A q up to this is a 1 that was spoilt by rounding."""
_MOST_COLUMNS_TRIED = 4


def _as_counts(chosen: Chosen, known: Strip) -> list[Advice]:
    """For deaths without exposures, or the reverse, suggest other columns that may hold the missing figures."""
    names = []
    for other in chosen.found:
        if other.meaning.measure != known.meaning.measure and other.meaning.sex in (None, known.meaning.sex):
            names.append((_name_beside(known, other), _name_beside(other, known)))
    advice = []
    for own, other_name in list(dict.fromkeys(names))[:_MOST_COLUMNS_TRIED]:
        if known.meaning.measure in EXPOSURES:
            missing, columns = "deaths", [other_name, own]
        else:
            missing, columns = "exposures", [own, other_name]
        advice.append(Advice(f"If {shown(other_name)} holds the {missing}", {"measure": "counts", "column": columns}))
    return advice


def _name_beside(strip: Strip, other: Strip) -> str:
    """What `column` takes to tell one strip from another: a heading or a label that only it has, or its letter."""
    theirs = (*other.headings, *other.tags)
    own = (label for label in (*strip.headings, *strip.tags) if label and label not in theirs and not period_of(label))
    return next(own, strip.view.grid.letter(strip.column))


def _as_survivors(strip: Strip) -> list[Advice]:
    return [Advice("For survivors", {"measure": "lx"})] if survivors_in(strip) else []


def how_to_read_a_scale() -> str:
    """The advice for a scale that was given in place of a table."""
    return remedy("is-a-scale", "An improvement scale is read by read_scale.")


def contents(chosen: Chosen) -> str:
    """What the figures are, in words."""
    return " and ".join(dict.fromkeys(MEASURE_NAMES[measure] for measure in chosen.strips))


def no_rates(chosen: Chosen) -> MortxlError:
    """The error for a source whose figures are all named, but not as the death rates that are wanted."""
    source = chosen.source
    if stated := chosen.first_of("m", "q", "qx"):
        return MortxlError(
            f"{source} says that it holds {MEASURE_NAMES[stated[0].meaning.measure]}, not {chosen.request.measure}. "
            f"Leave out {argument('measure')}."
        )
    if chosen.first_of("improvement"):
        return MortxlError(
            f"{source} is an improvement scale, not a table of mortality. {how_to_read_a_scale()}", "is-a-scale"
        )
    if deaths := chosen.first_of("deaths", "dx"):
        return Refusal(
            f"{source} holds deaths but no exposures. Give them in a column headed 'exposure', "
            f"or in another file with {argument('exposures')}.",
            "needs-argument",
            "exposures",
            _as_counts(chosen, deaths[0]),
        )
    strips = [strip for own in chosen.strips.values() for strip in own]
    exposures = chosen.first_of(*EXPOSURES)
    return Refusal(
        f"{source} holds {contents(chosen)}, but no deaths or death rates: it has {columns_on_offer(strips)}. "
        "Give deaths with their exposures, or rates headed m or q.",
        advice=_as_counts(chosen, exposures[0]) if exposures else [],
    )


def not_named(source: str, strip: Strip, per: float | None) -> MortxlError:
    """The error for unnamed figures. It suggests the readings under which they would be human mortality."""
    ages, figures = glance(strip)
    as_rates = f"give {argument('measure')}: 'm' for central death rates or 'q' for probabilities of death."
    opening = f"{source} does not say what its figures are."
    if could_be_death_rates(strip, per) or not figures.any():
        return needs_argument("measure", f"{opening} For rates {as_rates}")
    if figures.max() < 1:
        fault = fault_in_rates(ages, figures[:, None] / (per or strip.meaning.per or 1)) or "some are negative"
        return needs_argument(
            "per",
            f"{opening} They are not like death rates: {fault}."
            f"{advice_on_units(ages, figures[:, None])} {how_to_read_a_scale()}",
        )
    if fall_like_expectancies(strip) and (figures % 1).any():
        return MortxlError(
            f"{opening} They fall with age as life expectancies or annuity values do, and mortxl cannot get death "
            "rates from those. Give rates headed m or q, survivors headed lx, or a column headed deaths."
        )
    readings = [f"For deaths, give {argument('exposures')}."]
    units = advice_on_units(ages, figures[:, None])
    if units and (figures % 1).any():  # whole numbers are far more often deaths
        readings.append(f"For rates {as_rates}{units}")
    return Refusal(" ".join([opening, *readings]), "needs-argument", "exposures", _as_survivors(strip))


def check_probabilities(strips: list[Strip], per: float | None) -> None:
    """Refuse a q above 1 and name its cell, unless all the rates seem to be in other units."""
    for strip in strips:
        grid = strip.view.grid
        ages, figures = glance(strip)
        unit = per or strip.meaning.per or 1
        limit = unit * ROUNDED_ONE
        if figures.max(initial=0) <= limit:
            continue
        if advice_on_units(ages, figures[:, None] / unit):
            return
        row, age = next((row, age) for row, age in strip.rows if age.start == ages[(figures > limit).argmax()])
        at = strip.view.locate(row, strip.column)
        when = f" in {strip.meaning.period.year}" if strip.meaning.period else ""
        fault = f"{grid.place(*at)} (age {age}{when}) holds {shown(grid.cell(*at))}, but a probability cannot exceed 1."
        if (figures > limit).mean() > 0.5:
            raise Refusal(f"{fault} Check what these figures are.", advice=_as_survivors(strip))
        raise MortxlError(f"{fault} Correct the cell.")


def check_divided(table: Table, strips: list[Strip], per: float | None) -> None:
    """Refuse rates that were divided twice: cells formatted as percentages are fractions, whatever the heading says."""
    stated = strips[0].meaning.per
    if not stated or per:
        return
    ages = table.axis.centres
    rates = table.arrays.m
    all_under_1 = np.nanmax(table.arrays.q) * stated <= 1
    is_doubtful = fault_in_rates(ages, rates) or (table.ages[-1] >= 80 and all_under_1)
    if is_doubtful and not fault_in_rates(ages, rates * stated):
        raise divided_twice("the table", stated)


def divided_twice(source: str, stated: int) -> MortxlError:
    """The error for rates that are plain fractions, although their heading says that they are per 100, 1,000 or so."""
    return needs_argument(
        "per",
        f"{source} says that its rates are per {stated:,}, but they are too small for that. "
        f"Correct the heading, or say what they are per with {argument('per')}: 1 for plain fractions.",
    )
