"""Sorting a grid's rows into titles, headings, data and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mortxl.base.arguments import MAX_AGE
from mortxl.base.errors import MortxlError
from mortxl.readers.advice import Refusal, with_cells
from mortxl.readers.formats.grid import is_figure, is_missing, shown, tidy
from mortxl.readers.layout.labels import Age, age_of, is_part_of_year, is_total, is_unknown_age
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.view import View, counts_up, filled
from mortxl.readers.layout.words import Meaning, is_remark, kind_of, meaning_of_title, meanings_of

_MOST_INFANT_ROWS = 20
_WIDEST_GROUP = 10
_DAY_AND_MONTH = re.compile(r"[0-9]{1,2}[-. ]+[A-Za-z]{3}|[A-Za-z]{3}[-. ]+[0-9]{1,2}")


class Caption(NamedTuple):
    """The text over a block of rows, and what it says together with the text before it."""

    text: str = ""
    meaning: Meaning = Meaning()


class Row(NamedTuple):
    """A row of data. Its age is None if it is left blank to mean 'as above'."""

    position: int
    age: Age | None
    caption: Caption


@dataclass
class Section:
    """Rows of data under one set of heading rows."""

    headings: list[int]
    title: list[str]
    rows: list[Row] = field(default_factory=list)


def find_sections(view: View) -> tuple[list[Section], list[str]]:
    """The sections from top to bottom, and the lines of text under the last."""
    sections: list[Section] = []
    waiting: list[int] = []
    caption = Caption()
    last_data = -2
    start = _first_data_row(view)
    infants = _rows_within_first_year(view)
    for index, cells in enumerate(view.rows):
        if not cells:
            continue
        if index in infants:
            view.passed_over[view.row_name(index)] = "part of the first year of life"
            continue
        if waiting and _numbers_the_columns(view, index):
            view.passed_over[view.row_name(index)] = "the numbers of the columns"
            continue
        label = view.cell(index, view.age_column)
        follows_data = last_data == index - 1
        age = age_of(label) if index >= start else None
        if age and sections and not follows_data and _is_footnote(cells):
            age = None
        elif not age and (index > start or _is_below_headings(view, index, waiting, start)):
            if is_total(label) or is_unknown_age(label):
                _pass_over_sum(view, index)
                if follows_data:
                    last_data = index
                continue
            if is_figure(label) and any(map(is_total, cells[: view.age_column])):
                view.passed_over.setdefault("rows of totals", "figures that belong to no single age")
                continue
            if _is_stray_data(view, index, follows_data, sections):
                if tidy(label) or not sections:
                    raise _not_an_age(view, index)
                sections[-1].rows.append(Row(index, None, caption))
                last_data = index
                continue
        if not age:
            waiting.append(index)
            continue
        if waiting or not sections:
            caption = _open_block(view, waiting, sections, caption)
            waiting = []
        sections[-1].rows.append(Row(index, age, caption))
        last_data = index
    return sections, _lines(view, waiting)


def _rows_within_first_year(view: View) -> set[int]:
    """Rows for days, weeks or months of age. A bare number has the unit of the row above, until the age 0."""

    def label(index: int) -> str:
        own = tidy(view.cell(index, view.age_column))
        beside = view.cell(index, view.age_column + 1)
        has_unit_beside = own.isdecimal() and isinstance(beside, str) and not beside.isascii()
        return own + tidy(beside) if has_unit_beside else own

    rows = range(len(view.rows))
    marked = [index for index in rows if is_part_of_year(label(index))]
    found = set(marked)
    for first in marked:
        for index in rows[first + 1 : first + _MOST_INFANT_ROWS]:
            age = age_of(label(index))
            if age and age.start == 0:
                found.update(range(first, index))
            if not is_part_of_year(label(index)) and not (age and age.start):
                break
    if len(found) > 2 * _MOST_INFANT_ROWS and 2 * len(found) > len(rows):
        raise MortxlError(f"{view.grid.source} gives its ages in months or weeks. mortxl needs years of age.")
    return found


def _numbers_the_columns(view: View, index: int) -> bool:
    """Whether a row under the headings is 1, 2, 3..., where the ages below do not go on from it."""
    own = age_of(view.cell(index, view.age_column))
    texts = list(filled(view.rows[index]).values())
    if not own or len(texts) < 3 or not counts_up(texts) or index + 1 == len(view.rows):
        return False
    following = age_of(view.cell(index + 1, view.age_column))
    return following is not None and not own.start < following.start <= own.start + _WIDEST_GROUP


def _first_data_row(view: View) -> int:
    top = 0 if view.heading_row is None else view.heading_row + 1
    for index in range(top, len(view.rows)):
        others = (cell for column, cell in enumerate(view.rows[index]) if column != view.age_column)
        if age_of(view.cell(index, view.age_column)) and (top or any(map(is_figure, others))):
            while index > top and age_of(view.cell(index - 1, view.age_column)):
                index -= 1
            return index
    return len(view.rows)


def _is_below_headings(view: View, index: int, above: Sequence[int], start: int) -> bool:
    """Whether a row above the first age is placed where data could be."""
    if view.heading_row is not None:
        return index > view.heading_row
    figures = [cell for cell in view.rows[index] if is_figure(cell)]
    under_years = bool(above) and sum(bool(period_of(cell)) for cell in view.rows[above[-1]]) > 1
    return under_years or (index == start - 1 and not all(map(period_of, figures)))


def _is_footnote(cells: Sequence[object]) -> bool:
    """Whether a row is a numbered footnote, whose number must not be read as an age."""
    texts = list(filled(cells).values())
    return len(texts) == 2 and len(texts[1].split()) > 2 and not is_missing(texts[1])


def _is_stray_data(view: View, index: int, follows_data: bool, sections: Sequence[Section]) -> bool:
    """Whether a row with no age holds data all the same, and so must not be passed over."""
    cells = view.rows[index]
    label = tidy(view.cell(index, view.age_column))
    figures = [cell for column, cell in enumerate(cells) if column != view.age_column and is_figure(cell)]
    if not figures or kind_of(label) in ("age", "x") or (is_remark(label) and not label.startswith("#")):
        return False
    if not sections and not label and counts_up(cells):  # durations, under a heading that spans them
        return False
    if sections and any(filled(cells) == filled(view.rows[row]) for row in sections[-1].headings):
        return False
    if all(map(period_of, figures)) and not follows_data and (not label or kind_of(label) or sections):
        return False
    if follows_data or (index + 1 < len(view.rows) and age_of(view.cell(index + 1, view.age_column))):
        return True
    return not sections or len(filled(cells)) >= len(filled(view.rows[sections[-1].rows[-1].position]))


def _not_an_age(view: View, index: int) -> MortxlError:
    label = view.cell(index, view.age_column)
    mend = f"Write ages as 65, 1-4 or 110+, up to {MAX_AGE}, or delete the row."
    if (period_of(label) and not is_figure(label)) or _DAY_AND_MONTH.fullmatch(tidy(label)):
        mend = "Excel may have turned a group such as 1-4 into a date: format the column as text."
    return Refusal(
        f"{view.place(index, view.age_column)} holds {shown(label)}, which is not an age. {mend}",
        advice=with_cells("To leave it out", view.cells_without_last_row(index)),
    )


def _pass_over_sum(view: View, index: int) -> None:
    label = view.cell(index, view.age_column)
    view.passed_over.setdefault(f"rows {shown(label)}", "figures that belong to no single age")
    text = f"The figures for the age {shown(label)} in {view.grid.source} belong to no single age, and are left out."
    if is_unknown_age(label) and text not in view.notes:
        view.notes.append(text)


def _open_block(view: View, above: list[int], sections: list[Section], before: Caption) -> Caption:
    """Read the text above a block of data and return its caption. Start a new section if the text has headings."""
    headings = _heading_rows(view, above, sections[-1].headings if sections else None)
    lines = _lines(view, sorted(set(above) - set(headings)))
    if not sections:
        lines = [*view.title, *lines]
    if headings or not sections:
        sections.append(Section(headings, lines))
    else:
        lines = [line for line in lines if len(line.split()) <= 6 and not is_remark(line)]
    if not lines:
        return before
    return Caption(lines[-1], meaning_of_title(lines).over(before.meaning))


def _heading_rows(view: View, above: list[int], earlier: list[int] | None) -> list[int]:
    """Those rows over a block that head columns, as against titles that span them all."""
    if view.turned and earlier is None:
        return above
    found: list[int] = []
    for index in reversed(above):
        texts = filled(view.rows[index])
        stub = [text for column, text in texts.items() if column <= view.age_column]
        beside = len(texts) > len(stub)
        labelled = all(map(kind_of, stub))
        if earlier is None and not found:
            heads = len(texts) > 1 and (labelled or index >= (view.heading_row or 0))
        elif not found:
            heads = len(texts) > 1 and (labelled or any(texts == filled(view.rows[row]) for row in earlier or ()))
        else:
            heads = beside and labelled and found[-1] == index + 1
        named = index == view.heading_row and beside
        if heads or named or (len(texts) > 1 and _spans_groups(list(texts.values()))):
            found.append(index)
    return found[::-1]


def _spans_groups(texts: list[str]) -> bool:
    """Whether a row names several sexes, years or measures."""
    meanings = meanings_of(text for text in texts if len(text.split()) <= 4).values()
    measures = {meaning.measure for meaning in meanings if meaning.measure}
    sexes = {meaning.sex for meaning in meanings if meaning.sex}
    periods = {meaning.period for meaning in meanings if meaning.period}
    return max(len(measures), len(sexes), len(periods)) > 1


def _lines(view: View, rows: Sequence[int]) -> list[str]:
    return [line for index in rows if (line := " ".join(filled(view.rows[index]).values()))]
