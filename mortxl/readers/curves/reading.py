"""Reading a yield curve. Its conventions come from the user, or else the file, or else its publisher's custom."""

import datetime
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import get_args

from mortxl.base.arguments import SUSPECT_RATE, MeantRate, checked_keywords, choice, squashed
from mortxl.base.curves import YieldCurve, counts_from_zero, curve_doubts
from mortxl.base.errors import MortxlError, needs_argument, with_remedies
from mortxl.base.notes import Serious, collect_notes, note, note_serious, replay
from mortxl.base.writing import PathLike
from mortxl.readers.choosing.request import DecimalMark, decimal_mark
from mortxl.readers.curves.across import curves_across
from mortxl.readers.curves.advice import WITHOUT_ARGUMENTS, curve_argument, say
from mortxl.readers.curves.choosing import choose_curve, several_sheets
from mortxl.readers.curves.conventions import UNITS, Quoting, conventions
from mortxl.readers.curves.down import curves_down
from mortxl.readers.curves.publishers import Compounding, Kind, Rates, named_in, spot_rates
from mortxl.readers.curves.quotes import Quotes, stated_measure
from mortxl.readers.curves.terms import as_written, date_in, words
from mortxl.readers.formats.grid import Grid, is_figure, listed, tidy
from mortxl.readers.formats.sources import File, files_in, find_path, grids_of
from mortxl.readers.layout.blocks import cut_to

_ROWS_OF_TITLES = 10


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
    Whatever is assumed is a warning, and is kept in the curve's `notes` and in those of any result on it.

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
        Yearly effective spot rates by term in years. It also has `notes`; `measure`, which is "nominal",
        "real", "inflation", or None if the file does not say; and its `name`, `date` and file's path in `sources`.

    Examples
    --------
    >>> import mortxl as mx, pathlib
    >>> _ = pathlib.Path("curve.csv").write_text("term,Euro (%),Sterling (%)\n6M,2,4\n10Y,3,4.5\n")
    >>> mx.read_curve("curve.csv", column="Euro")
    {0.5: 0.02, 10.0: 0.03}
    """
    given = _checked(kind, compounding, per)
    file = _file(source)
    given = replace(given, file=file)
    named_sheet, _, address = tidy(cells).rpartition("!")
    sheet = named_sheet.strip("'") or sheet
    grids = _grids(file, None if sheet is None else tidy(sheet), decimal_mark(decimal))
    wanted_column = None if column is None else tidy(column)
    wanted_date = None if date is None else as_written(date)

    def chosen(found: list[Quotes]) -> Quotes:
        return choose_curve(file.name, found, wanted_column, wanted_date, given.kind)

    with collect_notes() as notes:
        if cells is None:
            curve = _spot_curve(chosen(_curves_of_sheets(file.name, grids, wanted_column)), given)
        elif len(grids) > 1:
            raise several_sheets(file.name, [grid.sheet for grid in grids])
        else:
            curve = _curve_at(grids[0], address, chosen, given)
    curve.notes = tuple(notes)
    curve.sources = (str(file.path),)
    replay(notes)
    return curve


def curve_from_cells(grid: Grid, column: str | None = None) -> YieldCurve:
    """Read a curve from a worksheet range, by its cells alone. `column` is the heading of one of several curves."""
    with collect_notes() as notes, with_remedies(WITHOUT_ARGUMENTS):
        curve = _spot_curve(choose_curve(grid.source, _some_curves(grid), column, None, None), Quoting())
    curve.notes = tuple(notes)
    replay(notes)
    return curve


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
    """Give the grid a default decimal mark. No rate is in thousands, so the comma in 2,125 is a decimal mark."""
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
        f"{source} holds no yield curve. A curve has two or more terms, down a column or across a row, each with its "
        "rate."
    )


def _curve_at(sheet: Grid, address: str, chosen: Callable[[list[Quotes]], Quotes], given: Quoting) -> YieldCurve:
    """The curve in a rectangle. The headings above it still count, unless no curve can be read with them."""
    rectangle = cut_to(sheet, address)
    quotes = None
    fault = None
    with collect_notes() as notes:
        try:
            quotes = chosen(_curves_with_publisher(sheet, _with_headings(sheet, rectangle)))
            curve = _spot_curve(quotes, given)
        except MortxlError as error:
            fault = error
    if fault is None:
        replay(notes)
        return curve
    curve = _spot_curve(chosen(_curves_with_publisher(sheet, rectangle)), given)
    if quotes:
        note_serious(
            f"The headings above {address} were not used, but they raise a doubt about how the curve was read. {fault}",
            "curve-kind",
        )
    return curve


def _with_headings(sheet: Grid, rectangle: Grid) -> Grid:
    """A rectangle with the nearest rows of words above it. Any rows of figures in between are blank."""
    top = rectangle.first_row - sheet.first_row
    left = rectangle.first_column - sheet.first_column
    width = max(map(len, rectangle.rows), default=0)
    whole = sheet.cut(slice(0, top + len(rectangle.rows)), slice(left, left + width))
    above: list[Sequence[object]] = [[] for _ in range(top)]
    has_headings = not any(map(is_figure, rectangle.rows[0]))
    for row in reversed(range(top)):
        cells = whole.rows[row]
        if not any(map(is_figure, cells)):
            above[row] = cells
            has_headings = has_headings or any(map(tidy, cells))
        elif has_headings:
            break
    first = next((row for row, cells in enumerate(above) if any(map(tidy, cells))), top)
    return replace(whole, rows=[*above, *rectangle.rows]).cut(slice(first, None), slice(None))


def _curves_with_publisher(sheet: Grid, rectangle: Grid) -> list[Quotes]:
    """Find the curves in a rectangle, applying any publisher's title that stands at the top of the sheet."""
    found = _some_curves(rectangle)
    for cells in sheet.rows[:_ROWS_OF_TITLES]:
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
            f"{source}: the first sheet, {sheets[0]!r}, was taken, and not {listed(sheets[1:])}. To choose another, "
            f"give {curve_argument('sheet')}."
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
    with_term_zero = _figures(quotes)
    figures = {term: figure for term, figure in with_term_zero.items() if term > 0}
    kind, compounding, per = conventions(quotes, figures, given)
    if kind != "discount" and counts_from_zero(with_term_zero):
        left_out = f"{source} has a rate at term 0, which is not used. If that is the first year's, add 1 to each term."
        note(left_out if quotes.terms_are_headed and kind != "forward" else Serious(left_out, "curve-from-zero"))
    fractions = {term: figure / per for term, figure in figures.items()}
    for term, fraction in fractions.items():
        if abs(fraction) >= (2 if kind == "discount" else 1):
            units = [unit for unit in UNITS if max(map(abs, figures.values())) < unit]
            other_unit = f", or if the unit is wrong, {say('per', *units)}" if units else ""
            raise needs_argument(
                "per",
                f"{source}: {figures[term]:g} at {term:g} years is too large for a yield curve in {UNITS[per]}. "
                f"Correct it{other_unit}.",
            )
    try:
        spots = spot_rates(fractions, kind, compounding)
    except MortxlError as error:
        raise needs_argument("kind", f"{source} was read as {kind!r} figures, but {error} Check them.") from None
    curve = YieldCurve(sorted(spots.items()))
    high = {term: MeantRate(rate) for term, rate in curve.items() if abs(rate) >= SUSPECT_RATE}
    if high:
        curve.update(high)
        note(f"{source}: the spot rates reach {max(high.values(), key=abs):.0%} a year. Check their unit.")
    curve.measure = stated_measure(quotes)
    curve.name = f"{source} ({quotes.name[:80]})" if quotes.name else source
    curve.date = quotes.date or quotes.written_date or date_in(f"{words(*quotes.headings)} {quotes.titles}")
    replay(curve_doubts(curve.name, list(curve.items()), curve.measure))
    if curve.measure == "real":
        note(f"{source}: this is a curve of real rates, for payments that rise with prices.")
    if curve.measure == "inflation":
        note(f"{source}: this is a curve of inflation, not of interest.")
    return curve


def _figures(quotes: Quotes) -> Rates:
    """Each term's figure."""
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
        note(f"{grid.source} has no rate at {_some(missing)} years, so those terms are left out of the curve.")
    return figures


def _some(terms: Iterable[float]) -> str:
    texts = [f"{term:.4g}" for term in terms]
    return ", ".join(texts if len(texts) <= 5 else [*texts[:3], "...", texts[-1]])
