"""The layout finder: any grid becomes strips of figures by age, each with what is known about it.

A matrix gives a strip for each year's column; a long file gives one for each year, sex and measure.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat

from mortxl.base.errors import MortxlError
from mortxl.readers.advice import Refusal, with_cells
from mortxl.readers.formats.grid import Grid, is_figure, shown, tidy
from mortxl.readers.languages import EAST_ASIAN
from mortxl.readers.layout.blocks import views_of
from mortxl.readers.layout.columns import Column, Columns, sort_columns
from mortxl.readers.layout.labels import Age, is_total
from mortxl.readers.layout.periods import FIRST_YEAR, LAST_YEAR, in_taiwans_calendar, notes_on_years, period_of
from mortxl.readers.layout.sections import Caption, Section, find_sections
from mortxl.readers.layout.view import NoTable, View
from mortxl.readers.layout.words import VAGUE, Meaning, kind_of, meaning_of, meanings_of, sexes_in_legend, speaks_of

_HMD_TITLE = re.compile(
    r"(.{1,100}?), (?:(?:Deaths|Exposure to risk|Death rates|Life tables) \((?:period )?\d+x\d+\)|Population size \()"
)
_ISO_SEXES = {"1": Meaning(sex="male"), "2": Meaning(sex="female")}


@dataclass(frozen=True, eq=False)
class Strip:
    """Figures down one column of a view."""

    view: View
    column: int
    rows: list[tuple[int, Age]]
    meaning: Meaning
    own: Meaning = Meaning()
    """The part of the meaning that its own headings and labels give. The rest is from a title or a name."""
    names: tuple[str, ...] = ()
    """Labels that name a population. Strips that differ in these are never joined."""
    tags: tuple[str, ...] = ()
    """Other labels of its rows, which matter only if two strips give the same cell."""
    headings: tuple[str, ...] = ()
    context: tuple[str, ...] = ()
    """The titles over it, and the headings of its ages and years."""
    aside: bool = False
    """Whether it is read only if the user points to it."""

    @property
    def has_year_in_name(self) -> bool:
        """Whether its year is part of a heading such as qx(1994), which names a table's base year."""
        period = self.own.period
        if period is None or any(map(period_of, self.headings)):
            return False
        return any(str(period.first) in heading for heading in self.headings)

    @property
    def is_of_a_year(self) -> bool:
        """Whether a year heads it or labels its rows."""
        return self.own.period is not None and not self.has_year_in_name

    @property
    def place(self) -> str:
        """Where it starts, for a message."""
        return self.view.place(self.rows[0][0], self.column)

    @property
    def label(self) -> str:
        """The name by which `column` chooses this strip: its headings, or else its column letter."""
        return " ".join(self.headings) or self.view.grid.letter(self.column)

    @property
    def row_labels(self) -> tuple[str, ...]:
        """Its tags, less the last, which is the caption over its block."""
        return self.tags[:-1]

    def taken_as(self, measure: str | None) -> "Strip":
        """The same figures as another measure."""
        return replace(self, meaning=self.meaning._replace(measure=measure), aside=False)


def find_strips(grid: Grid, outside: Meaning | None = None, pointed: bool = False) -> list[Strip]:
    """All the figures by age in a grid. `outside` is what the name of its sheet says."""
    strips = [strip for view in views_of(grid) for strip in _strips_in(view, outside or Meaning(), pointed)]
    if all(strip.aside for strip in strips):
        raise NoTable(f"{grid.source} has ages, but no figures beside them.")
    return strips


def _strips_in(view: View, outside: Meaning, pointed: bool) -> list[Strip]:
    sections, footer = find_sections(view)
    strips = [strip for section in sections for strip in _strips_of_section(view, section, outside, pointed)]
    undated = not any(strip.meaning.period for strip in strips)
    below = Meaning()
    for line in footer:
        said = meaning_of(line)
        below = below.over(Meaning(period=said.period if ":" in line and undated else None, per=said.per))
    if below == Meaning():
        return strips
    return [replace(strip, meaning=strip.meaning.over(below)) for strip in strips]


def _strips_of_section(view: View, section: Section, outside: Meaning, pointed: bool) -> Iterator[Strip]:
    columns = sort_columns(view, section, pointed)
    keys = columns.keys
    _check_lengths(view, section, columns.figures)
    groups = _group_rows(view, section, keys)
    said = [
        _read_key(view, key, {labels[i]: rows[0][0] for (_, labels), rows in groups.items()})
        for i, key in enumerate(keys)
    ]
    _account_for_labels(view, section, columns)
    spoken = [column.meaning for column in columns.figures] + [each for labels in said for each in labels.values()]
    names_measures = any(meaning.measure not in (None, *VAGUE, "improvement", "other") for meaning in spoken)
    country = tuple(match[1].strip() for line in section.title if (match := _HMD_TITLE.match(line)))
    corner = columns.ages.meaning._replace(period=None)
    context = (
        *section.title,
        *columns.ages.headings,
        *(key.own for key in keys if key.kind == "year"),
        *(f"beside {column.own}" for column in columns.other_ages),
    )
    for (caption, labels), rows in groups.items():
        around = corner.over(outside).over(caption.meaning)
        if names_measures:  # so a column that does not is not what the title speaks of
            around = around._replace(measure=None)
        keyed = _join_keys(keys, [meanings[label] for meanings, label in zip(said, labels, strict=True)])
        labelled = list(zip(keys, labels, strict=True))
        names = country + tuple(label for key, label in labelled if key.kind == "population")
        tags = [label for key, label in labelled if key.kind in (None, "sex")]
        tags += [f"{key.own} {label}" for key, label in labelled if key.kind in ("number", "duration")]
        for column in (*columns.figures, *columns.aside):
            own = Meaning(period=keyed.period).over(column.meaning).over(keyed)
            yield Strip(
                view,
                column.position,
                rows,
                meaning=own.over(around),
                own=own if names_measures else own.over(corner),
                names=names,
                tags=(*tags, caption.text),
                headings=column.headings,
                context=context,
                aside=column in columns.aside,
            )


def _account_for_labels(view: View, section: Section, columns: Columns) -> None:
    """Record what the columns of labels were taken for, and note what their words reveal."""
    source = view.grid.source
    kinds = {None: "labels", "number": "labels", "sex": "sexes", "population": "populations", "last year": "years"}
    taken_for = [(columns.ages, "ages"), *((column, "other ages") for column in columns.other_ages)]
    taken_for += [(key, kinds.get(key.kind, f"{key.kind}s")) for key in columns.keys]
    for column, what in taken_for:
        view.passed_over[view.column_name(column.position)] = f"{shown(column.own)}: {what}" if column.own else what
    headings = [heading for column in columns.figures for heading in column.headings]
    view.notes.extend(notes_on_years(source, [*section.title, *headings]))
    if heading := speaks_of("age reached", [*columns.ages.headings, *section.title]):
        view.notes.append(
            f"{source} gives ages reached in the year ({shown(heading)}). They are not ages at death, which are half "
            "a year lower on average, so the rates are too low for each age. Use figures by age last birthday."
        )
    if speaks_of("next birthday", columns.ages.headings):
        view.notes.append(
            f"{source} gives ages next birthday, and they are not converted: a life aged 64 is in the row for 65."
        )


def _group_rows(
    view: View, section: Section, keys: list[Column]
) -> dict[tuple[Caption, tuple[str, ...]], list[tuple[int, Age]]]:
    """The rows that share their labels. A blank label means 'as above', as in a pivot table."""
    groups: dict[tuple[Caption, tuple[str, ...]], list[tuple[int, Age]]] = {}
    carried = [key.kind is not None or key.position < view.age_column for key in keys]
    labels = ("",) * len(keys)
    age: Age | None = None
    by_key = [[tidy(view.cell(row.position, key.position)) for row in section.rows] for key in keys]
    for row, own in zip(section.rows, zip(*by_key, strict=True) if keys else repeat(()), strict=False):
        if not row.age or not all(own):
            stub = view.rows[row.position][: view.age_column]
            if any(is_total(cell) and tidy(cell) not in own for cell in stub):
                view.passed_over.setdefault("rows of totals", "figures that belong to no single age")
                continue
            if not row.age and not _has_new_label(own, labels, carried):
                _pass_over_ageless(view, row.position, age)
                continue
            own = tuple(new or (old if carry else "") for new, old, carry in zip(own, labels, carried, strict=True))
        labels = own
        age = row.age or age
        if age:
            groups.setdefault((row.caption, labels), []).append((row.position, age))
    years = [i for i, key in enumerate(keys) if key.kind == "year"]
    return {group: rows for group, rows in groups.items() if not any(is_total(group[1][i]) for i in years)}


def _has_new_label(own: tuple[str, ...], above: tuple[str, ...], carried: list[bool]) -> bool:
    """Whether a row with a blank age has a label, such as its measure, that sets it apart from the row above."""
    return any(new and (carry or (old and new != old)) for new, old, carry in zip(own, above, carried, strict=True))


def _pass_over_ageless(view: View, row: int, last_age: Age | None) -> None:
    """Figures with no age are refused, unless they follow an open group, after which no age can be missing."""
    if not last_age or not last_age.is_open:
        raise Refusal(
            f"{view.place(row, view.age_column)} is blank, but has figures beside it. Give their age, "
            "or write 'Total' if they are totals.",
            advice=with_cells("To leave them out", view.cells_without_last_row(row)),
        )
    view.passed_over[view.row_name(row)] = f"figures under the last age, {last_age}"


def _read_key(view: View, key: Column, labels: dict[str, int]) -> dict[str, Meaning]:
    """What each label in a column says. `labels` gives a row in which each stands."""
    if key.kind in ("year", "last year"):
        return _read_years(view, key, labels)
    # A column that labels only some rows holds remarks.
    if key.kind in ("population", "number", "duration") or (key.kind is None and "" in labels):
        return dict.fromkeys(labels, Meaning())
    if key.kind == "sex" and (legend := sexes_in_legend(" ".join(key.headings))):
        return {label: Meaning(sex=legend.get(label)) for label in labels}
    if key.kind == "sex" and labels.keys() <= _ISO_SEXES.keys():
        view.notes.append(f"In {view.grid.source}, sex 1 is taken as male and 2 as female, as in ISO 5218.")
        return _ISO_SEXES
    meanings = meanings_of(labels, of_sex=key.kind == "sex")
    if key.kind == "sex":
        return {label: Meaning(sex=meaning.sex) for label, meaning in meanings.items()}
    return {label: meaning._replace(period=period_of(label)) for label, meaning in meanings.items()}


def _read_years(view: View, key: Column, labels: dict[str, int]) -> dict[str, Meaning]:
    written = {label: label for label in labels}
    if re.search(f"[{EAST_ASIAN}]", key.own):
        written = {label: in_taiwans_calendar(label) for label in labels}
    for label, row in labels.items():
        if not period_of(written[label]):
            raise MortxlError(
                f"{view.place(row, key.position)} holds {shown(label)} where a year should be. "
                f"Write years in full, from {FIRST_YEAR} to {LAST_YEAR}."
            )
    view.notes.extend(notes_on_years(view.grid.source, written.values()))
    is_understood = kind_of(key.own) or speaks_of("birth year", [key.own])
    if key.own and not is_understood:
        view.notes.append(f"The column headed {shown(key.own)} in {view.grid.source} is taken to hold the years.")
    return {label: Meaning(period=period_of(written[label])) for label in labels}


def _join_keys(keys: list[Column], meanings: list[Meaning]) -> Meaning:
    joined = Meaning()
    # Columns that are headed as years or sexes outrank words that turn up in other columns.
    for key, meaning in sorted(zip(keys, meanings, strict=True), key=lambda pair: pair[0].kind is None):
        if key.kind == "last year" and joined.period and meaning.period:
            joined = joined._replace(period=joined.period._replace(last=meaning.period.last))
        joined = joined.over(meaning)
    return joined


def _check_lengths(view: View, section: Section, values: list[Column]) -> None:
    """Refuse a line with too few or too many fields, since nothing shows which figure belongs in which column."""
    grid = view.grid
    if grid.lines is None or not values:
        return
    if view.turned:
        lines = [view.turned[column.position] for column in values]
        last_read = section.rows[-1].position
    else:
        lines = [row.position for row in section.rows]
        last_read = max(column.position for column in [column for column in values if column.named] or values)
    lengths = Counter(len(grid.rows[index]) for index in lines)
    usual = lengths.most_common(1)[0][0]
    fewest = last_read + 1
    most = math.inf
    if len(lengths) > 1 and usual > fewest:
        # A surplus field pushes a figure into the columns that are not read, where it would go unseen.
        with_figures = (column for index in lines for column, cell in enumerate(grid.rows[index]) if is_figure(cell))
        fewest = max(fewest, max(with_figures, default=0) + 1)
        most = max([usual, *(len(view.rows[row]) for row in section.headings)])
    too_long = [index for index in lines if len(grid.rows[index]) > most]
    too_short = [index for index in lines if len(grid.rows[index]) < fewest]
    if too_long or too_short:
        odd = (too_long or too_short)[0]
        raise MortxlError(
            f"{grid.place(odd, 0)} has {len(grid.rows[odd])} fields, not {min(max(fewest, usual), most)}, so "
            "its figures cannot be placed. Mark each missing figure with NA, and look for a stray separator."
        )
