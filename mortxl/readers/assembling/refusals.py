"""Saying why some figures are not a table of death rates. Advice is given only if following it would give one."""

import numpy as np

from mortxl.base.errors import MortxlError, needs_argument, remedy
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.choosing.pointing import columns_on_offer
from mortxl.readers.choosing.shapes import could_be_death_rates, glance, survivors_in
from mortxl.readers.formats.grid import argument, shown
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


def _by_pointing() -> str:
    return f" If both are there under other headings, pass measure='counts' and name the two with {argument('column')}."


def how_to_read_a_scale() -> str:
    """The advice for a scale that was given in place of a table."""
    return remedy("is-a-scale", "An improvement scale is read by read_scale.")


def contents(chosen: Chosen) -> str:
    """What the figures are, in words."""
    return " and ".join(dict.fromkeys(MEASURE_NAMES[measure] for measure in chosen.strips))


def no_rates(chosen: Chosen) -> MortxlError:
    """For a source whose figures are all named, but as something else."""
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
    if chosen.first_of("deaths", "dx"):
        return needs_argument(
            "exposures",
            f"{source} holds deaths but no exposures. Give them in a column headed 'exposure', "
            f"or in another file with {argument('exposures')}.{_by_pointing()}",
        )
    strips = [strip for own in chosen.strips.values() for strip in own]
    counts = _by_pointing() if chosen.first_of(*EXPOSURES) else ""
    return MortxlError(
        f"{source} holds {contents(chosen)}, but no deaths or death rates: it has {columns_on_offer(strips)}. "
        f"Give deaths with their exposures, or rates headed m or q.{counts}"
    )


def not_named(source: str, strip: Strip, per: float | None) -> MortxlError:
    """For figures that nothing names: the readings under which they would be human mortality."""
    ages, figures = glance(strip)
    as_rates = f"pass {argument('measure')}: 'm' for central death rates or 'q' for probabilities of death."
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
    readings = [f"For deaths pass {argument('exposures')}."]
    if survivors_in(strip):
        readings.append("For survivors pass measure='lx' (--measure lx).")
    units = advice_on_units(ages, figures[:, None])
    if units and (figures % 1).any():  # whole numbers are far more often deaths
        readings.append(f"For rates {as_rates}{units}")
    return needs_argument("exposures", " ".join([opening, *readings]))


def check_probabilities(strips: list[Strip], per: float | None) -> None:
    """Name the cell of a q above 1, unless all the rates are in other units."""
    for strip in strips:
        grid = strip.view.grid
        ages, figures = glance(strip)
        limit = per or strip.meaning.per or 1
        if figures.max(initial=0) <= limit:
            continue
        if advice_on_units(ages, figures[:, None] / limit):
            return
        row, age = next((row, age) for row, age in strip.rows if age.start == ages[(figures > limit).argmax()])
        at = strip.view.locate(row, strip.column)
        when = f" in {strip.meaning.period.year}" if strip.meaning.period else ""
        advice = "Correct the cell."
        if (figures > limit).mean() > 0.5:
            advice = "For survivors pass measure='lx'." if survivors_in(strip) else "Check what these figures are."
        raise MortxlError(
            f"{grid.place(*at)} (age {age}{when}) holds {shown(grid.cell(*at))}, but a probability cannot exceed 1. "
            f"{advice}"
        )


def check_divided(table: Table, strips: list[Strip], per: float | None) -> None:
    """Cells formatted as percentages are fractions already, whatever their heading says."""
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
    """For fractions under a heading that says they are not."""
    return needs_argument(
        "per",
        f"{source} says that its rates are per {stated:,}, but they are too small for that. "
        f"Correct the heading, or say what they are per with {argument('per')}: 1 for plain fractions.",
    )
