"""The bands of ages in which a backtest measures its errors."""

from collections.abc import Sequence

from mortxl.base.arguments import Span, span
from mortxl.base.errors import MortxlError
from mortxl.tables.table import Table

AgeBand = tuple[int, int]
"""A first and a last age."""
Bands = str | Sequence[Span] | None
_OLDEST_OLD = 85


def read_bands(bands: Bands, table: Table) -> list[AgeBand]:
    """Those given, each once; or else the usual ones."""
    if bands is None:
        return usual_bands(table, table.ages[0])
    if isinstance(bands, str):
        bands = bands.replace(";", ",").split(",")
    age_bands = list(dict.fromkeys(span("A band of ages", band) for band in bands))
    if not age_bands:
        raise MortxlError("bands is empty. Give at least one band of ages, such as 65-84.")
    for band in age_bands:
        table.select(ages=band)  # which refuses ages that the table lacks
    return age_bands


def usual_bands(table: Table, first: int) -> list[AgeBand]:
    """The table's ages from `first` on, split at 85."""
    last = int(table.axis.ends[-1])
    if first < _OLDEST_OLD and _OLDEST_OLD in table.ages:
        return [(first, _OLDEST_OLD - 1), (_OLDEST_OLD, last)]
    return [(first, last)]


def rows_in(band: AgeBand, ages: Sequence[int]) -> list[bool]:
    """For each age, whether the band has it."""
    first, last = band
    return [first <= age <= last for age in ages]
