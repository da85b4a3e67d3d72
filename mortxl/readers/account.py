"""An account of a reading: each block and column that was found, what it was taken for, and whether it was used."""

from collections.abc import Iterator

from mortxl.readers.assembling.refusals import MEASURE_NAMES
from mortxl.readers.formats.grid import shown
from mortxl.readers.layout.periods import Period, period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import View
from mortxl.readers.reading import Reading

_MOST_LABELS = 6


def account_of(reading: Reading) -> list[str]:
    """Describe a reading as lines to print. A block with the same layout as the one before gets only one line."""
    by_view: dict[View, list[Strip]] = {}
    for strip in reading.found:
        by_view.setdefault(strip.view, []).append(strip)
    lines = []
    layouts: list[list[str]] = []
    for view, strips in by_view.items():
        ages = [age for strip in strips for _, age in strip.rows]
        years = _years([strip.meaning.period for strip in strips if not strip.own.period])
        title = ", ".join(filter(None, [view.grid.source, f"ages {min(ages)} to {max(ages)}", years]))
        layout = [*(f"{place}: {what}" for place, what in view.passed_over.items()), *_figures(view, strips)]
        if layout in layouts:
            lines.append(f"{title}: likewise")
        else:
            lines += [title, *(f"  {line}" for line in layout)]
            layouts = [layout]
    lines += [f"Sheet {sheet} gave no figures. {why}" for sheet, why in reading.unread_sheets.items()]
    return lines


def _figures(view: View, strips: list[Strip]) -> Iterator[str]:
    """A line for each column and kind of figure. The years of a matrix share one."""
    groups: dict[tuple[object, ...], list[Strip]] = {}
    for strip in strips:
        headings = tuple(heading for heading in strip.headings if not period_of(heading))
        column = strip.column if headings == strip.headings else None
        groups.setdefault((column, headings, _taken_for(strip)), []).append(strip)
    shared_labels = set.intersection(*({*strip.names, *strip.tags} for strip in strips))
    for group in groups.values():
        first = group[0]
        heading = " ".join(heading for heading in first.headings if not period_of(heading))
        labels = list(dict.fromkeys(label for strip in group for label in (*strip.names, *strip.tags) if label))
        labels = [label for label in labels if label not in shared_labels]
        more = f" and {len(labels) - _MOST_LABELS:,} more" if len(labels) > _MOST_LABELS else ""
        what, verdict = _taken_for(first)
        details = [what, _years([strip.own.period for strip in group])]
        if labels:
            details.append(f"labelled {', '.join(map(shown, labels[:_MOST_LABELS]))}{more}")
        names = [_columns(view, group), shown(heading) if heading else ""]
        yield ": ".join([*filter(None, names), f"{', '.join(filter(None, details))} ({verdict})"])


def _taken_for(strip: Strip) -> tuple[str, str]:
    used_as = strip.view.used.get((strip.column, strip.rows[0][0]))
    meaning = used_as or strip.meaning
    parts = [MEASURE_NAMES[meaning.measure], meaning.sex, f"per {meaning.per:,}" if meaning.per else None]
    return ", ".join(filter(None, parts)), "USED" if used_as else "not used"


def _columns(view: View, strips: list[Strip]) -> str:
    if not view.grid.has_addresses:
        return ""
    columns = sorted({strip.column for strip in strips})
    first = view.column_name(columns[0])
    return first if len(columns) == 1 else f"{first} to {view.column_name(columns[-1]).split()[-1]}"


def _years(periods: list[Period | None]) -> str:
    years = [year for period in periods if period for year in (period.first, period.last)]
    if not years:
        return ""
    return str(years[0]) if min(years) == max(years) else f"{min(years)}-{max(years)}"
