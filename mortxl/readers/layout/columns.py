"""Telling the columns of a section apart: those that label the rows, and those that hold figures."""

from collections.abc import Sequence
from typing import NamedTuple

from mortxl.base.errors import MortxlError
from mortxl.readers.advice import Refusal, with_cells
from mortxl.readers.formats.grid import check_cells, is_figure, is_missing, shown, tidy
from mortxl.readers.layout.labels import age_of, is_total
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.sections import Section
from mortxl.readers.layout.triangles import check_not_triangles
from mortxl.readers.layout.view import View, filled, is_mostly_ages, steps_like_ages
from mortxl.readers.layout.words import Meaning, kind_of, meanings_of, speaks_of

_KEYS = ("year", "last year", "sex", "population", "duration")
_LONGEST_LABEL = 120


class Column(NamedTuple):
    """A column and what its headings say."""

    position: int
    kind: str | None = None
    meaning: Meaning = Meaning()
    headings: tuple[str, ...] = ()
    """The column's headings from the top down, including those that span it from the left."""
    own: str = ""
    """The lowest heading that stands right above it."""
    named: bool = False
    """Whether a heading right above it names a measure, a sex or a year."""


class Columns(NamedTuple):
    """A section's columns, by what they are for."""

    ages: Column
    keys: list[Column]
    """Labels of the rows, such as the year or the sex."""
    figures: list[Column]
    aside: list[Column]
    """Figures beside a matrix or a column of values, which are read only if the user points to them."""
    other_ages: list[Column]


def sort_columns(view: View, section: Section, pointed: bool) -> Columns:
    """Sort a section's columns into ages, labels and figures. If the user has `pointed` to a column of a workbook,
    faults in the other columns do not stop the reading.
    """
    columns = _read_headings(view, section)
    check_not_triangles(view, section, [column.own for column in columns])
    roles = [_role(view, section, column, columns) for column in columns]

    def having(*wanted: str) -> list[Column]:
        return [column for column, role in zip(columns, roles, strict=True) if role in wanted]

    keys = [*having("key"), *(_as_words(column) for column in having("words"))]
    keys += [column._replace(kind="year") for column in having("years")]
    unnamed = having("unnamed")
    figures = having("figures")
    flags = [column for column in figures if _is_flag_of_sex(view, section, column)]
    numbered = _numbered_keys(view, section, keys, [*unnamed, *flags])
    keys = sorted([*keys, *(column._replace(kind="number") for column in numbered)], key=lambda key: key.position)
    unnamed = [column for column in unnamed if column not in numbered]
    figures = [column for column in figures if column not in numbered]
    years_above = {period_of(heading) for column in figures for heading in column.headings} - {None}
    is_matrix = len(years_above) > 1 or any(period_of(column.own) for column in figures)
    if is_matrix:  # beside which a column such as "Average q" is a summary, and not the table
        undated = [column for column in figures if not column.meaning.period]
        unnamed += [column for column in undated if _has_figures(view, section, column)]
        figures = [column for column in figures if column.meaning.period]
    if not pointed or view.grid.lines is not None:
        _check_unnamed(view, section, unnamed, figures, is_matrix)
    ages = columns[view.age_column]
    if is_matrix or any(column.kind == "value" for column in figures):
        return Columns(ages, keys, figures, unnamed, having("other ages"))
    before_ages = [column for column in unnamed if column.position < view.age_column]
    figures += [column for column in unnamed if column.position > view.age_column]
    if not figures:  # so the ages come last
        figures = [column for column in before_ages if column.own]
        before_ages = [column for column in before_ages if not column.own]
    return Columns(ages, keys, sorted(figures, key=lambda column: column.position), before_ages, having("other ages"))


def _role(view: View, section: Section, column: Column, columns: list[Column]) -> str:
    if column.position == view.age_column:
        return "ages"
    if column.kind == "notes":
        view.passed_over[view.column_name(column.position)] = f"{shown(column.own)}: remarks or codes"
        return "notes"
    if column.kind in ("age", "x") and _holds_ages(view, section, column):
        return "other ages"
    if column.kind in _KEYS:
        return "key"
    if column.named and _has_figures(view, section, column):
        return "figures"
    cells = _cells(view, section, column)
    if column.position == view.age_column + 1 and _holds_units_of_age(cells):
        return "units"
    if _holds_words(cells) and (not column.named or _labels_rows(column, cells)):
        if _holds_remarks(section, cells):
            view.passed_over[view.column_name(column.position)] = f"{shown(column.own)}: remarks or codes"
            return "notes"
        return "words"
    if column.named or (column.kind == "value" and any(map(is_figure, cells))):
        return "figures"
    if column.position < len(columns) - 1 and _holds_years(view, section, column, columns):
        return "years"
    if not any(map(is_figure, cells)):
        return "empty"
    if not column.own and len(cells) > 2 and list(map(age_of, cells)) == [row.age for row in section.rows]:
        return "other ages"
    return "figures" if column.meaning.names_column and column.own else "unnamed"


def _as_words(column: Column) -> Column:
    return column._replace(kind="population" if column.meaning.measure == "population" else None)


def _is_flag_of_sex(view: View, section: Section, column: Column) -> bool:
    """Whether a column is an indicator of sex, such as one headed 'female' that holds 1 for women and 0 for men."""
    names_only_a_sex = bool(column.meaning.sex) and column.meaning == Meaning(sex=column.meaning.sex)
    return names_only_a_sex and all(
        tidy(view.cell(row.position, column.position)) in ("0", "1") for row in section.rows
    )


def _numbered_keys(view: View, section: Section, keys: list[Column], unnamed: list[Column]) -> list[Column]:
    """The columns of whole numbers, such as a quintile, that tell apart rows which would otherwise be the same."""
    candidates = []
    for column in unnamed:
        texts = [tidy(cell) for cell in _cells(view, section, column)]
        if column.own and all(map(str.isdecimal, texts)) and 1 < len(set(texts)) <= len(texts) / 2:
            candidates.append((column, texts))
    if not candidates:
        return []
    known: list[Sequence[object]] = [[(row.age, row.caption) for row in section.rows]]
    known += [_cells(view, section, key) for key in keys]
    found = []
    for column, texts in candidates:
        if len(set(zip(*known, texts, strict=True))) > len(set(zip(*known, strict=True))):
            if speaks_of("birth year", [column.own]):
                raise MortxlError(
                    f"{view.grid.source} splits each age and year by {shown(column.own)}, as Lexis triangles do. "
                    "Add up the parts of each, and delete that column.",
                    "lexis-triangles",
                )
            found.append(column)
            known.append(texts)
    return found


def _read_headings(view: View, section: Section) -> list[Column]:
    width = max(len(view.rows[row]) for row in (*section.headings, *(row.position for row in section.rows)))
    check_cells(view.grid.source, width * (len(section.rows) + len(section.headings) ** 2))
    columns = [Column(position) for position in range(width)]
    lowest = filled(view.rows[section.headings[-1]]) if section.headings else {}
    for index in section.headings:
        texts = filled(view.rows[index])
        has_headings_under = index != section.headings[-1]
        if has_headings_under:
            texts = _less_inputs(texts, view.age_column)
        corner = texts.get(view.age_column, "")
        meanings = meanings_of(texts.values(), of_sex=kind_of(corner) == "sex")
        covering = texts
        if has_headings_under:
            _check_spans(view, index, texts, meanings, lowest)
            covering = _spanned(texts, lowest, view.age_column, width)
        for position, text in covering.items():
            column = columns[position]
            meaning = meanings[text]
            if meaning.period and column.meaning.period not in (None, meaning.period):
                if period_of(text) and any(map(period_of, column.headings)):
                    raise MortxlError(
                        f"{view.place(index, position)} gives a second year for the figures under it. Keep one year "
                        "for each column."
                    )
                if not period_of(text):  # in "2012 IAM" over "qx(2002)", neither is sure to be the year
                    meaning = meaning._replace(period=None)
            column = column._replace(meaning=meaning.over(column.meaning), headings=(*column.headings, text))
            columns[position] = _under_own_heading(column, text, meaning) if position in texts else column
    return columns


def _less_inputs(texts: dict[int, str], age_column: int) -> dict[int, str]:
    """Remove a sheet's input cells, such as 'Born:' and '1960', which stand over some columns but are not headings."""
    inputs = set()
    for position, text in texts.items():
        is_input = text.endswith(":") and not kind_of(text) and is_figure(texts.get(position + 1))
        if is_input and position > age_column:
            inputs.update([position, position + 1])
    return {position: text for position, text in texts.items() if position not in inputs}


def _spanned(texts: dict[int, str], lowest: dict[int, str], first_ages: int, width: int) -> dict[int, str]:
    """The heading over each column, where each spans the blanks to its right as a merged cell does.

    One that starts over figures stops at the ages of the next table.
    """
    covering = {}
    text = ""
    starts_over_figures = False
    for position in range(width):
        is_ages = kind_of(lowest.get(position, "")) == "age"
        if position in texts:
            text = texts[position]
            starts_over_figures = position > first_ages and not is_ages
        elif kind_of(text) or (is_ages and starts_over_figures):
            text = ""
        if text:
            covering[position] = text
    return covering


def _under_own_heading(column: Column, text: str, meaning: Meaning) -> Column:
    kind = kind_of(text)
    # "Year" or "Sex" over a row of years or sexes names that row, not the column under it; and so does "Duration".
    if kind is None and not meaning.names_column and not (column.kind == "duration" and text[0].isdecimal()):
        kind = column.kind
    is_unit = kind == "year" and column.meaning.measure in ("other", "lx", "ex")  # of a life expectancy
    return column._replace(kind=None if is_unit else kind, own=text, named=column.named or meaning.names_column)


def _check_spans(
    view: View, index: int, texts: dict[int, str], meanings: dict[str, Meaning], lowest: dict[int, str]
) -> None:
    """Refuse headings that are centred over their groups: spanning right would pair the wrong columns."""
    groups = [position for position, text in texts.items() if meanings[text].names_column]
    if len(groups) < 2 or view.turned or lowest.keys() <= texts.keys():
        return
    first = min(position for position in texts if position > view.age_column or position == groups[0])
    covered = {text for position, text in lowest.items() if position >= first}
    for position, text in lowest.items():
        if position < first and text in covered and not kind_of(text):
            raise MortxlError(
                f"It is not clear which columns {shown(texts[first])} covers, in {view.place(index, first)}. "
                "Put each such heading over the first of its columns."
            )


def _cells(view: View, section: Section, column: Column) -> list[object]:
    return [view.cell(row.position, column.position) for row in section.rows]


def _has_figures(view: View, section: Section, column: Column) -> bool:
    return any(is_figure(view.cell(row.position, column.position)) for row in section.rows)


def _holds_ages(view: View, section: Section, column: Column) -> bool:
    cells = _cells(view, section, column)
    if column.kind == "age":
        return is_mostly_ages(cells)
    return steps_like_ages(cells) or len(cells) == 1


def _holds_words(cells: list[object]) -> bool:
    words = any(isinstance(cell, str) and not is_missing(cell) and not cell.startswith("#") for cell in cells)
    return words and not any(map(is_figure, cells)) and not all(map(period_of, filter(tidy, cells)))


def _holds_remarks(section: Section, cells: list[object]) -> bool:
    """Whether some words are whole sentences, or codes that each go with one age. Neither labels a set of figures."""
    labels = set(map(tidy, cells))
    if any(len(label) > _LONGEST_LABEL for label in labels):
        return True
    ages = [row.age for row in section.rows]
    return len(set(ages)) > 2 and len(set(zip(map(tidy, cells), ages, strict=True))) == len(labels)


def _holds_units_of_age(cells: list[object]) -> bool:
    """Whether a column holds only the word for years of age, as one does in Japan's life tables."""
    texts = {tidy(cell) for cell in cells} - {""}
    return bool(texts) and all(not text.isascii() and age_of(f"0{text}") for text in texts)


def _labels_rows(column: Column, cells: list[object]) -> bool:
    """Whether words under a heading such as 'Population' are names, and not figures gone wrong."""
    return not column.meaning.period and not any(digit.isdigit() for cell in cells for digit in tidy(cell))


def _holds_years(view: View, section: Section, column: Column, columns: list[Column]) -> bool:
    given = [cell for cell in _cells(view, section, column) if tidy(cell)]
    ages = [row.age for row in section.rows]
    dated = any(other.kind == "year" or other.meaning.period for other in columns)
    # After the ages, counts in the thousands could pass for years; but years come round again.
    placed = column.position < view.age_column or 2 * len(set(map(tidy, given))) <= len(given)
    # With a year of birth for each age, the rows are still told apart by their ages alone.
    is_one_to_an_age = len(given) > 2 and len(set(map(tidy, given))) == len(given) == len(set(ages))
    return bool(given) and not dated and placed and not is_one_to_an_age and all(map(period_of, given))


def _is_jotting(view: View, section: Section, column: Column, named: list[Column]) -> bool:
    """Whether a few figures stand beside whole rows of a worksheet. In text, a comma may have pushed them out."""
    rows = [row.position for row in section.rows if is_figure(view.cell(row.position, column.position))]
    are_whole = all(tidy(view.cell(row, other.position)) for row in rows for other in named)
    return view.grid.lines is None and 2 * len(rows) < len(section.rows) and are_whole


def _check_unnamed(view: View, section: Section, unnamed: list[Column], named: list[Column], is_matrix: bool) -> None:
    """Refuse figures under no known heading, where they show that others may be lost or shifted."""
    years = [column.position for column in named] if is_matrix else []
    headed = {view.age_column, *(column.position for column in (*named, *unnamed) if column.own or column in named)}
    ages_are_guessed = view.heading_row is None and len(unnamed) + len(named) > 1
    for column in unnamed:
        cells = _cells(view, section, column)
        row = next(row.position for row, cell in zip(section.rows, cells, strict=True) if is_figure(cell))
        if column.position < view.age_column:
            continue
        if ages_are_guessed and all(map(age_of, cells)) and steps_like_ages(cells):
            raise Refusal(
                f"Two columns of {view.grid.source} could be the ages. Write 'age' in the heading of the right one.",
                advice=with_cells(
                    f"If they are in {view.column_name(column.position)}", view.cells_from_column(column.position)
                ),
            )
        if not named or is_total(column.own):
            continue
        is_past_the_table = column.position > max(other.position for other in named)
        without_it = view.cells_before_column(column.position) if is_past_the_table else None
        if not column.own and column.position - 1 in headed:
            stray = (
                f"{view.place(row, column.position)} holds {shown(view.cell(row, column.position))} under no heading"
            )
            if is_past_the_table and _is_jotting(view, section, column, named):
                view.notes.append(f"{stray}. That column is left out.")
                continue
            slipped = ", or look for a stray separator or an unquoted comma in that row" if view.grid.lines else ""
            raise Refusal(
                f"{stray}. Give that column a heading{slipped}.",
                advice=with_cells("If it is not part of the table", without_it),
            )
        if years and column.position >= min(years) - 1 and column.own:
            if column.position < max(years) or any(character.isdigit() for character in column.own):
                raise Refusal(
                    f"{view.place(section.headings[-1], column.position)} holds {shown(column.own)} among the years, "
                    "but that is not a year. Correct it, or delete its figures.",
                    advice=with_cells("To leave it out", without_it),
                )
            view.notes.append(f"The figures headed {shown(column.own)} in {view.grid.source} are left out.")
