"""Signs that the chosen figures are not what their labels were taken to say."""

import numpy as np

from mortxl.base.notes import note_serious
from mortxl.readers.choosing.shapes import glance
from mortxl.readers.formats.grid import argument, shown
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import EXPOSURES, RATES, VAGUE, speaks_of

_AGES_COMPARED = range(50, 80)
_FEWEST_AGES = 5
_CLEARLY_LOWER = 0.85
"""The ratio of male to female rates below which the sexes look swapped. No nation's is so low at those ages."""


def note_swapped_sexes(source: str, strips: list[Strip], per: float | None) -> None:
    """Warn if the rates suggest that the sexes are swapped. M is male in English but female in Spanish, and the code 1
    may be either.
    """
    last = [strip for strip in strips if strip.meaning.period == strips[-1].meaning.period]
    men = _adult_rates([strip for strip in last if strip.meaning.sex == "male"], per)
    women = _adult_rates([strip for strip in last if strip.meaning.sex == "female"], per)
    ratios = np.array([men[age] / women[age] for age in men if age in women])
    if len(ratios) >= _FEWEST_AGES and (ratios < 1).all() and np.median(ratios) < _CLEARLY_LOWER:
        note_serious(
            f"In {source}, the rates taken as men's are {1 - np.median(ratios):.0%} below the women's, and lower "
            "at every age from 50 to 79. The sexes may be swapped: write 'male' and 'female' in the file.",
            "sexes-swapped",
        )


def _adult_rates(strips: list[Strip], per: float | None) -> dict[float, float]:
    """One sex's rates in one year; none if there are several sets."""
    rates = [strip for strip in strips if strip.meaning.measure in RATES]
    deaths = [strip for strip in strips if strip.meaning.measure == "deaths"]
    exposures = [strip for strip in strips if strip.meaning.measure in EXPOSURES]
    if len(deaths) == len(exposures) == 1:
        lived = _adult_figures(exposures[0])
        return {age: died / lived[age] for age, died in _adult_figures(deaths[0]).items() if age in lived}
    rates = rates or [strip for strip in strips if strip.meaning.measure in (*VAGUE, None)]
    if not rates or len({strip.meaning.measure for strip in rates}) < len(rates):
        return {}
    unit = per or rates[0].meaning.per or 1
    return {age: rate / unit for age, rate in _adult_figures(rates[0]).items() if rate < unit / 2}


def _adult_figures(strip: Strip) -> dict[float, float]:
    return {age: figure for age, figure in zip(*glance(strip), strict=True) if age in _AGES_COMPARED and figure > 0}


def note_other_event(source: str, strips: list[Strip]) -> None:
    """Warn if a label suggests lapses, diagnoses or deaths from one cause, which can look like all-cause mortality."""
    labels = dict.fromkeys(label for strip in strips for label in (*strip.headings, *strip.row_labels))
    if label := speaks_of("other event", labels):
        note_serious(
            f"{shown(label)} in {source} may not be deaths from all causes. To read other figures, name them with "
            f"{argument('column')}.",
            "not-all-causes",
            "column",
        )
