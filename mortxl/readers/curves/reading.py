"""Reading a yield curve. How it is quoted goes by the user's word, else the file's, else its publisher's custom."""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import median_low
from typing import get_args

from mortxl.base.arguments import SUSPECT_RATE, MeantRate, checked_keywords, choice, squashed
from mortxl.base.errors import MortxlError, needs_argument, with_remedies
from mortxl.base.notes import collect_notes, note, note_serious, replay
from mortxl.base.writing import PathLike
from mortxl.readers.choosing.request import DecimalMark, decimal_mark
from mortxl.readers.curves.across import curves_across
from mortxl.readers.curves.choosing import choose_curve, several_sheets
from mortxl.readers.curves.down import curves_down
from mortxl.readers.curves.publishers import EIOPA, Compounding, CurveMeasure, Kind, Rates, named_in, spot_rates
from mortxl.readers.curves.quotes import (
    Quotes,
    curve_argument,
    stated_compoundings,
    stated_kinds,
    stated_measure,
    stated_per,
)
from mortxl.readers.curves.terms import as_written, words
from mortxl.readers.formats.grid import Grid, is_figure, listed, tidy
from mortxl.readers.formats.sources import File, files_in, find_path, grids_of
from mortxl.readers.layout.blocks import cut_to

_ROWS_OF_TITLES = 10
UNITS = {1: "fractions", 100: "percent", 10000: "basis points"}
# Unmarked figures that peak in this range are too large for fractions or discount factors, and too small for points.
_PLAINLY_PERCENT = (1.5, 25)
_BOND_WORDS = r"swap|\bytm\b|yields? to maturity|redemption|constant maturity"
_KIND_NAMES = {"par": "par yields", "discount": "discount factors"}


class YieldCurve(dict[float, float]):
    """Yearly effective spot rates by term in years."""

    notes: tuple[str, ...] = ()
    """What was chosen or assumed in reading it."""
    measure: CurveMeasure | None = None
    """'nominal', 'real' or 'inflation', if the file says."""


@dataclass(frozen=True)
class Quoting:
    """What the user has said of a curve. None leaves the file to speak."""

    kind: Kind | None = None
    compounding: Compounding | None = None
    per: int | None = None


@checked_keywords
def read_curve(
    source: PathLike,
    *,
    sheet: str | None = None,
    column: str | None = None,
    cells: str | None = None,
    date: str | datetime.date | None = None,
    kind: Kind | None = None,
    compounding: Compounding | None = None,
    per: float | None = None,
    decimal: DecimalMark | None = None,
) -> YieldCurve:
    r"""Read a yield curve as its publisher gives it, for use as any `interest`.

    An argument is needed only where the file leaves a choice, and the refusal then lists the choices.
    Whatever is assumed is a warning, and is kept in the curve's `notes`.

    Parameters
    ----------
    source : str or Path
        A text file or workbook, with terms down a column or across a row.
    sheet : str, optional
        The sheet, if several hold curves.
    column : str, optional
        The curve, if there are several: its heading, some words of it, or its letter. Also "real" or "inflation".
    cells : str, optional
        The rectangle that holds the terms and the rates, such as "B10:C160" or "Rates!B10:C160".
    date : str or date, optional
        A day such as "2024-12-31", or a month or year for its last curve. By default the latest.
    kind : {"spot", "par", "forward", "instantaneous forward", "discount"}, optional
        What the figures are. A forward rate runs from the term before to its own.
    compounding : {"annual", "half-yearly", "quarterly", "monthly", "continuous"}, optional
        By default as the headings say, or as the publisher quotes, or else annual. Par bonds pay this often.
    per : float, optional
        1 for fractions, 100 for percent, 10000 for basis points.
    decimal : {".", ","}, optional
        The decimal mark, to overrule the file's.

    Returns
    -------
    dict
        Yearly effective spot rates by term in years. It also has `notes`, and `measure`, which is "nominal",
        "real", "inflation", or None if the file does not say.

    Examples
    --------
    >>> import mortxl as mx, pathlib
    >>> _ = pathlib.Path("curve.csv").write_text("term,Euro (%),Sterling (%)\n6M,2,4\n10Y,3,4.5\n")
    >>> mx.read_curve("curve.csv", column="Euro")
    {0.5: 0.02, 10.0: 0.03}
    """
    given = _checked(kind, compounding, per)
    file = _file(source)
    named_sheet, _, address = tidy(cells).rpartition("!")
    sheet = named_sheet.strip("'") or sheet
    grids = _grids(file, None if sheet is None else tidy(sheet), decimal_mark(decimal))
    wanted_column = None if column is None else tidy(column)
    wanted_date = None if date is None else as_written(date)
    with collect_notes() as notes:
        if cells is not None:
            found = _curves_at(file.name, grids, address)
        else:
            found = _curves_of_sheets(file.name, grids, wanted_column)
        curve = _spot_curve(choose_curve(file.name, found, wanted_column, wanted_date, given.kind), given)
    curve.notes = tuple(notes)
    replay(notes)
    return curve


def curve_from_cells(grid: Grid) -> Rates:
    """From a worksheet's range, which must speak for itself."""
    return _spot_curve(choose_curve(grid.source, _some_curves(grid), None, None, None), Quoting())


def _checked(kind: str | None, compounding: str | None, per: float | None) -> Quoting:
    if isinstance(per, bool) or per not in (None, *UNITS):
        raise MortxlError(f"per must be 1, 100 or 10000, not {per!r}.")
    if isinstance(compounding, str) and squashed(compounding) == "semiannual":
        compounding = "half-yearly"
    return Quoting(
        kind=None if kind is None else choice("kind", kind, get_args(Kind)),
        compounding=None if compounding is None else choice("compounding", compounding, get_args(Compounding)),
        per=None if per is None else int(per),
    )


def _file(source: PathLike) -> File:
    """The file that is named, or the only one in a zip archive."""
    path = find_path("source", source)
    inside = next(files_in(path), None)
    if inside is None:
        return File.at(path)
    if len(inside) != 1 or path.is_dir():
        names = listed(file.name for file in inside) or "nothing"
        raise MortxlError(f"{path.name} holds {names}. Give one file, unpacked from any zip archive.")
    return inside[0]


def _grids(file: File, sheet: str | None, decimal: str | None) -> list[Grid]:
    with with_remedies({"sheet": curve_argument("sheet")}):
        grids = grids_of(file, sheet, decimal)
    return [_with_decimal_mark(grid) for grid in grids if grid.rows] or grids[:1]


def _with_decimal_mark(grid: Grid) -> Grid:
    """No rate is in thousands, so the comma in 2,125 is a decimal mark."""
    if grid.usual_decimal:
        return grid
    has_commas = any(isinstance(cell, str) and "," in cell and is_figure(cell) for row in grid.rows for cell in row)
    return replace(grid, usual_decimal="," if has_commas else ".")


def _curves_in(grid: Grid) -> list[Quotes]:
    return curves_across(grid) or curves_down(grid)


def _some_curves(grid: Grid) -> list[Quotes]:
    found = _curves_in(grid)
    if not found:
        raise _no_curve(grid.source)
    return found


def _no_curve(source: str) -> MortxlError:
    return MortxlError(
        f"{source} holds no yield curve. One has two or more terms, down a column or across a row, each with its rate."
    )


def _curves_at(source: str, grids: list[Grid], address: str) -> list[Quotes]:
    """The curves in a rectangle. A publisher's title still counts, from outside it."""
    if len(grids) > 1:
        raise several_sheets(source, [grid.sheet for grid in grids])
    found = _some_curves(cut_to(grids[0], address))
    for cells in grids[0].rows[:_ROWS_OF_TITLES]:
        title = words(*cells)
        if named := named_in(title):
            return [replace(q, titles=f"{title} {q.titles}", publication=q.publication or named) for q in found]
    return found


def _curves_of_sheets(source: str, grids: list[Grid], column: str | None) -> list[Quotes]:
    """The curves of every sheet, unless the first has a plain one. A faulty sheet may be the one meant."""
    if len(grids) == 1:
        return _some_curves(grids[0])
    found: dict[str, list[Quotes]] = {}
    faults: dict[str, MortxlError] = {}
    for grid in grids:
        try:
            if curves := _curves_in(grid):
                found[grid.sheet] = curves
        except MortxlError as error:
            faults[grid.sheet] = error
    sheets = [grid.sheet for grid in grids if grid.sheet in found or grid.sheet in faults]
    if not sheets:
        raise _no_curve(source)
    first = found.get(grids[0].sheet)
    if column is None and first and len(sheets) > 1 and _is_plain(first):
        note(
            f"{source}: the first sheet, {sheets[0]!r}, was taken, and not {listed(sheets[1:])}. "
            f"For another, pass {curve_argument('sheet')}."
        )
        return first
    everything = [quotes for curves in found.values() for quotes in curves]
    if faults and not any(quotes.publication for quotes in everything):
        fault = next(iter(faults.values()))
        raise MortxlError(f"{fault} {several_sheets(source, sheets)}" if len(sheets) > 1 else str(fault))
    return everything


def _is_plain(curves: list[Quotes]) -> bool:
    """Whether a sheet is someone's own list of terms and rates."""
    return not any(quotes.across or (quotes.publication and len(curves) > 1) for quotes in curves)


def _spot_curve(quotes: Quotes, given: Quoting) -> YieldCurve:
    source = quotes.grid.source
    replay(quotes.remarks)
    figures = _figures(quotes)
    kind, compounding, per = conventions(quotes, figures, given)
    fractions = {term: figure / per for term, figure in figures.items()}
    for term, fraction in fractions.items():
        if abs(fraction) >= (2 if kind == "discount" else 1):
            raise needs_argument(
                "per",
                f"{source}: {figures[term]:g} at {term:g} years is too large for a yield curve in {UNITS[per]}. "
                f"Correct it, or pass {curve_argument('per')}.",
            )
    try:
        spots = spot_rates(fractions, kind, compounding)
    except MortxlError as error:
        raise needs_argument("kind", f"{source}: {error} Check {curve_argument('kind')} and the figures.") from None
    curve = YieldCurve(sorted(spots.items()))
    high = {term: MeantRate(rate) for term, rate in curve.items() if abs(rate) >= SUSPECT_RATE}
    if high:
        curve.update(high)
        note(f"{source}: the spot rates reach {max(high.values(), key=abs):.0%} a year.")
    curve.measure = stated_measure(quotes)
    if curve.measure == "real":
        note(f"{source}: this is a curve of real rates, for payments that rise with prices.")
    if curve.measure == "inflation":
        note(f"{source}: this is a curve of inflation, not of interest.")
    return curve


def _figures(quotes: Quotes) -> Rates:
    """Each term's figure. Term 0 discounts nothing, and is dropped."""
    grid = quotes.grid
    figures: Rates = {}
    for term, row, column in quotes.cells():
        figure = grid.number(row, column, "a rate")
        if math.isnan(figure):
            continue
        if term in figures:
            raise needs_argument(
                "cells",
                f"{grid.place(row, column)}: a yield curve has each term once, but {term:g} comes again. "
                f"If there are several curves, point to one with {curve_argument('cells')}.",
            )
        figures[term] = figure
    if len(figures) < 2:
        place = grid.place(quotes.rows[0], quotes.columns[0])
        raise MortxlError(f"{place}: a yield curve needs rates at two or more terms.")
    # Published curves often start late, as real ones do, so only the later gaps are worth a note.
    start = min(figures) if quotes.publication else 0
    missing = sorted({term for term in quotes.terms if term > start} - set(figures))
    if missing:
        note(f"{grid.source} has no rate at {_some(missing)} years, so the curve is without those terms.")
    return {term: figure for term, figure in figures.items() if term > 0}


def _some(terms: Iterable[float]) -> str:
    texts = [f"{term:.4g}" for term in terms]
    return ", ".join(texts if len(texts) <= 5 else [*texts[:3], "...", texts[-1]])


def conventions(quotes: Quotes, figures: Rates, given: Quoting) -> tuple[Kind, Compounding, int]:
    """The kind of the figures, their compounding and what they are per. What is assumed is noted."""
    kind = _kind(quotes, figures, given.kind)
    if kind == "discount":
        return kind, "annual", _per_of_factors(quotes, given.per)
    compounding = given.compounding or _compounding(quotes, kind)
    per = _per(quotes, figures, given.per)
    _note_reading(quotes, given, kind, compounding, per)
    return kind, compounding, per


def _kind(quotes: Quotes, figures: Rates, given: Kind | None) -> Kind:
    stated = stated_kinds(quotes)
    source = quotes.grid.source
    argument = curve_argument("kind")
    if given == "forward" and stated == ["instantaneous forward"]:
        return stated[0]
    if given:
        return given
    if stated == ["discount"] and max(figures.values()) < SUSPECT_RATE:
        note_serious(
            f"{source} speaks of discount factors, but its figures are small and were read as spot rates.",
            "curve-kind",
            "kind",
        )
        return "spot"
    if stated == ["forward"]:
        raise MortxlError(
            f"{source} holds forward rates. If each runs from the term before to its own, pass 'forward' as "
            f"{argument}; if each is the rate at its term, 'instantaneous forward'."
        )
    if len(stated) > 1:
        raise MortxlError(f"{source} speaks of {listed(stated)} rates. Say which these are, with {argument}.")
    if stated:
        return stated[0]
    if quotes.publication and quotes.publication.kind:
        return quotes.publication.kind
    if quotes.across and quotes.written_date:
        raise MortxlError(
            f"{source} does not say what its rates are, and bonds' yields are not spot rates. "
            f"Say with {argument}: {listed(get_args(Kind))}."
        )
    if quotes.like_bonds or re.search(_BOND_WORDS, f"{words(*quotes.headings)} {quotes.titles}"):
        note_serious(
            f"{source} was read as spot rates. If it holds swap rates or bond yields, pass 'par' as {argument}.",
            "curve-kind",
            "kind",
        )
    return "spot"


def _compounding(quotes: Quotes, kind: Kind) -> Compounding:
    stated = stated_compoundings(quotes)
    source = quotes.grid.source
    argument = curve_argument("compounding")
    if len(stated) == 1:
        return stated[0]
    if "annual" in stated:
        note_serious(
            f"{source} speaks of {listed(stated)} compounding, and was read as annual. Or pass {argument}.",
            "curve-compounding",
            "compounding",
        )
        return "annual"
    if not stated and quotes.publication and quotes.publication.compounding:
        return quotes.publication.compounding
    if not stated and kind == "instantaneous forward":
        return "continuous"
    if stated or quotes.publication or kind == "par":
        what = "how often its bonds pay coupons" if kind == "par" else "how its rates are compounded"
        raise MortxlError(f"{source} does not make plain {what}. Say with {argument}: {listed(get_args(Compounding))}.")
    named = named_in(f"{quotes.titles} {words(*quotes.headings)}")
    if named and named.compounding not in (None, "annual"):
        note_serious(
            f"{source} was read as annual rates, but it names {named.publisher}, whose compounding is "
            f"{named.compounding}. If the rates are as published, pass {named.compounding!r} as {argument}.",
            "curve-compounding",
            "compounding",
        )
    elif named and named.compounding is None:
        note(f"{source} was read as annual rates. Check that with {named.publisher}, or pass {argument}.")
    return "annual"


def _marked_terms(quotes: Quotes) -> set[float]:
    """The terms whose figures have a % sign of their own, which has made them fractions."""
    return {term for term, row, column in quotes.cells() if "%" in tidy(quotes.grid.cell(row, column))}


def _per_of_factors(quotes: Quotes, given: int | None) -> int:
    if _marked_terms(quotes):
        return 1
    return given or stated_per(words(*quotes.headings)) or 1


def _per(quotes: Quotes, figures: Rates, given: int | None) -> int:
    source = quotes.grid.source
    ask = f"Say with {curve_argument('per')}: 1 if 2% is written 0.02, 100 if 2, or 10000 if 200."
    if marked := _marked_terms(quotes):
        for term, figure in figures.items():
            if term not in marked and abs(figure) >= SUSPECT_RATE:
                raise MortxlError(
                    f"{source}: the rate for {term:g} years is {figure:g}, with no % sign as others have."
                )
        return 1
    if given:
        return given
    sizes = [abs(figure) for figure in figures.values()]
    published = quotes.publication.per if quotes.publication else None
    own = stated_per(words(*quotes.headings))
    in_titles = None if quotes.coded else stated_per(quotes.titles)
    stated = own or in_titles or published
    if stated == 1:
        return 1
    if max(sizes) < SUSPECT_RATE:
        # A cell that shows 2% holds 0.02, so under such a heading small figures could be either.
        if stated:
            says = "the heading says" if own or in_titles else "its publisher writes"
            raise MortxlError(f"{source}: {says} {UNITS[stated]}, but the rates are as small as fractions. {ask}")
        return 1
    if stated:
        return stated
    low, high = _PLAINLY_PERCENT
    if stated_per(quotes.beside) == 100 or (low <= max(sizes) < high and median_low(sizes) >= SUSPECT_RATE):
        note(f"{source}: the rates were read as percentages. If they are not, pass {curve_argument('per')}.")
        return 100
    raise needs_argument(
        "kind",
        f"{source} does not give the unit of its rates, which reach {max(sizes):g}. {ask} "
        f"For discount factors, pass 'discount' as {curve_argument('kind')}.",
    )


def _note_reading(quotes: Quotes, given: Quoting, kind: Kind, compounding: Compounding, per: int) -> None:
    """One note, unless the file or the user has said it all, or the file is a plain list of annual spot rates."""
    source = quotes.grid.source
    reading = f"{_KIND_NAMES.get(kind, f'{kind} rates')} with {compounding} compounding"
    overrule = f"If that is wrong, pass {curve_argument('kind')} or {curve_argument('compounding')}."
    kind_is_said = given.kind or stated_kinds(quotes)
    compounding_is_said = given.compounding or stated_compoundings(quotes)
    publication = quotes.publication
    if publication == EIOPA or (kind_is_said and compounding_is_said):
        pass
    elif publication:
        unit = f", in {UNITS[per]}" if per > 1 else ""
        note(f"{source} was taken for a curve of {publication.publisher}, and read as {reading}{unit}. {overrule}")
    elif quotes.written_date and not compounding_is_said:
        note(f"{source} was read as {reading}. {overrule}")
    if kind == "par":
        note(f"{source}: par yields are not spot rates. They were interpolated in straight lines, and bootstrapped.")
    if kind == "instantaneous forward":
        note(f"{source}: the forward rates were joined by straight lines, so the spot rates are approximate.")
