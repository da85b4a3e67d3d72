"""Curves whose terms run down a column: side by side, in panels, or in long rows by date and series."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from mortxl.base.curves import LONGEST_PUBLISHED
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import Serious
from mortxl.readers.curves.advice import curve_argument
from mortxl.readers.curves.publishers import EIOPA, Publication, coded_term, in_the_treasurys_style, named_in
from mortxl.readers.curves.quotes import Quotes, checked_term
from mortxl.readers.curves.terms import (
    HOW_OFTEN_PUBLISHED,
    as_written,
    in_a_year,
    is_date,
    is_month,
    labelled_term,
    sortable_dates,
    term_heading_rank,
    words,
    years_in,
)
from mortxl.readers.formats.grid import Grid, is_figure, is_missing, listed, shown, tidy
from mortxl.readers.layout.words import kind_of

_ROWS_OF_TITLES = 60
_SETTING = r"(?:compounding|units?|basis|convention|source|notes?|type|currency):?|.*:"
_SAMPLED_ROWS = 2000

Group = tuple[Publication | None, str, tuple[str, ...]]
"""What the rows of one curve share: their code, their date as written, and their names."""


@dataclass(frozen=True)
class TermColumn:
    """A column of terms, and the rows that have one."""

    column: int
    rows: list[int]
    heading: str = ""
    top: int = 0
    """The first row below the table's headings."""


def term_columns(grid: Grid) -> list[TermColumn]:
    """Find the column of terms, or several with the same heading where tables stand side by side."""
    headed = _headed_columns(grid)
    if headed:
        best = min(headed, key=lambda each: (term_heading_rank(each.heading), each.column))
        return [each for each in headed if _stem(each.heading) == _stem(best.heading)]
    width = max(map(len, grid.rows), default=0)
    filled = [found for column in range(width) if len((found := _terms_in(grid, column, 0)).rows) > 1]
    labelled = [each for each in filled if not is_figure(grid.cell(each.rows[-1], each.column))]
    if labelled:
        return labelled[:1]
    if not filled:
        return []
    if len({tidy(cell) for row in filled[0].rows for cell in grid.rows[row][: filled[0].column] if is_date(cell)}) > 1:
        raise MortxlError(
            f"{grid.source} has dates, but no terms that are understood. Write 'term' in the heading of the terms, or "
            "write each term as '10Y'."
        )
    if len(filled) > 2 and _only_counts_rows(grid, filled[0], filled[1]):
        return [filled[1]]
    return filled[:1]


def _stem(heading: str) -> str:
    return re.sub(r"\.\d+$", "", words(heading))


def _is_term(cell: object) -> bool:
    return is_figure(cell) or labelled_term(cell) is not None or coded_term(cell) is not None


def _terms_in(grid: Grid, column: int, first_row: int, heading: str = "") -> TermColumn:
    rows = [row for row in range(first_row, len(grid.rows)) if _is_term(grid.cell(row, column))]
    while rows and is_date(grid.cell(rows[0], column)) and sum(map(is_figure, grid.rows[rows[0]])) == 1:
        del rows[0]  # a year or a date, as a title
    if rows and coded_term(grid.cell(rows[0], column)) and heading:
        return TermColumn(column, rows, heading, first_row)
    return TermColumn(column, rows, heading, rows[0] if rows else 0)


def _headed_columns(grid: Grid) -> list[TermColumn]:
    found: dict[int, TermColumn] = {}
    for row, cells in enumerate(grid.rows[:_ROWS_OF_TITLES]):
        if any(row >= each.top for each in found.values()):
            break
        for column, cell in enumerate(cells):
            if term_heading_rank(cell) is None:
                continue
            terms = _terms_in(grid, column, row + 1, tidy(cell))
            above = found.get(column)
            if above and in_a_year(terms.heading) is None and term_heading_rank(cell) != 0:
                continue
            if above and in_a_year(terms.heading) is None and tidy(grid.cell(row - 1, column)) == above.heading:
                terms = replace(terms, heading=f"{above.heading} {terms.heading}")
            if _could_be_terms(grid, terms):
                found[column] = terms
    # A title such as 'Long-term basis' gives way to the headings below it.
    beside_others = {column: each for column, each in found.items() if not _is_alone(grid, each)}
    return sorted((beside_others or found).values(), key=lambda each: each.column)


def _is_alone(grid: Grid, terms: TermColumn) -> bool:
    rows = [cells for cells in grid.rows[: terms.top] if sum(bool(tidy(cell)) for cell in cells) > 1]
    return not any(tidy(cell) and terms.heading.endswith(tidy(cell)) for cells in rows for cell in cells)


def _could_be_terms(grid: Grid, terms: TermColumn) -> bool:
    """Whether a column could hold terms. Rates under a heading such as 'Long term' cannot, nor can one figure."""
    cells = {tidy(grid.cell(row, terms.column)): row for row in terms.rows}
    if len(cells) < 2 or any("%" in text for text in cells):
        return False
    return any(not is_figure(text) or grid.number(row, terms.column, "a term") >= 0.25 for text, row in cells.items())


def _only_counts_rows(grid: Grid, first: TermColumn, second: TermColumn) -> bool:
    """Whether a first column is the row numbers that R and pandas write, with the terms beside it."""
    if first.rows != second.rows or first.top == 0 or tidy(grid.cell(first.top - 1, first.column)):
        return False
    terms = [grid.number(row, second.column) for row in second.rows]
    return all(later > earlier and (4 * later).is_integer() for earlier, later in pairwise(terms))


def read_terms(grid: Grid, terms: TermColumn, titles: str, remarks: list[str]) -> dict[int, float]:
    """Read each row's term in years, and add any notes for the user to `remarks`."""
    _check_nothing_between(grid, terms)
    if terms.top and kind_of(tidy(grid.cell(terms.top - 1, terms.column))) == "age":
        remarks.append(
            Serious(f"{grid.source}: its ages were read as terms. Check that it is a yield curve.", "ages-as-terms")
        )
    years = {}
    counts = {}
    for row in terms.rows:
        cell = grid.cell(row, terms.column)
        coded = coded_term(cell)
        label = coded[0] if coded else labelled_term(cell)
        if label is None:
            counts[row] = grid.number(row, terms.column, "a term")
        else:
            years[row] = label
    if counts:
        per_year = in_a_year(terms.heading) or _unit_in_titles(grid, titles, list(counts.values()), remarks)
        years.update({row: years_in(count, per_year) for row, count in counts.items()})
    return {row: checked_term(grid, row, terms.column, years[row]) for row in terms.rows}


def _unit_in_titles(grid: Grid, titles: str, counts: list[float], remarks: list[str]) -> int:
    stated = re.search(r"\b(?:in|by) (years?|months?|weeks|days)\b|\((years|months|weeks|days)\)", titles)
    if stated:
        return in_a_year(stated[0]) or 1
    above = titles.removesuffix(words(grid.sheet))
    hints = re.search(r"month|\bmths\b|\bdays\b", re.sub(HOW_OFTEN_PUBLISHED, "", above))
    if hints and all(count.is_integer() for count in counts):
        raise MortxlError(
            f"{grid.source}: the title leaves the unit of the terms in doubt. Write 'years', 'months' or 'days' in "
            "their heading."
        )
    if max(counts) > LONGEST_PUBLISHED:
        remarks.append(
            Serious(
                f"{grid.source}: the terms run to {max(counts):g} and were read as years. If they are months, write "
                "'months' in their heading.",
                "months-as-years",
            )
        )
    elif _look_like_months(counts):
        remarks.append(
            Serious(
                f"{grid.source}: the terms look like months, but were read as years. Write 'months' or 'years' in "
                "their heading.",
                "months-as-years",
            )
        )
    return 1


def _look_like_months(counts: list[float]) -> bool:
    """Whether the terms look like numbers of months, such as 3, 6, 12, 24 and 60."""
    later = [count for count in counts if count >= 12]
    return len(later) > 2 and all(count % 6 == 0 for count in later)


def _check_nothing_between(grid: Grid, terms: TermColumn) -> None:
    """Refuse a row among the terms that has no term, since it is a mistake or the heading of another table."""
    if coded_term(grid.cell(terms.rows[0], terms.column)):
        return  # among the codes of terms are those of a model's parameters
    for before, after in pairwise(terms.rows):
        for row in range(before + 1, after):
            cell = grid.cell(row, terms.column)
            if not is_missing(cell) or is_figure(grid.cell(row, terms.column + 1)):
                raise needs_argument(
                    "cells",
                    f"{grid.place(row, terms.column)} holds {shown(cell)}, which is not a term. Correct it, or if "
                    f"another table starts there, give the one that you mean with {curve_argument('cells')}.",
                )


def curves_down(grid: Grid) -> list[Quotes]:
    """Find the curves whose terms run down a column. There are none if no column has terms with figures beside it."""
    grid = _lined_up(grid)
    panels = term_columns(grid)
    if not panels:
        return []
    edges = [0, *(panel.column for panel in panels[1:]), max(map(len, grid.rows))]
    titles = _titles(grid, panels)
    found = []
    for panel, left, right in zip(panels, edges, edges[1:], strict=False):
        found += _curves_in(grid, panel, [c for c in range(left, right) if c != panel.column], titles)
    joined = _joined(found) if len(panels) > 1 else found
    dates = sortable_dates(quotes.written_date for quotes in joined)
    named = named_in(titles)
    # One list of terms and rates that names a publisher may have been converted already.
    if named != EIOPA and len(dates) < 2 and len(joined) == len(found):
        named = None
    return [replace(q, date=dates.get(q.written_date, ""), publication=q.publication or named) for q in joined]


def _lined_up(grid: Grid) -> Grid:
    """Remove the blank cells between two columns that were aligned by eye with varying numbers of tabs."""
    places = {tuple(column for column, cell in enumerate(cells) if tidy(cell)) for cells in grid.rows[:_SAMPLED_ROWS]}
    if any(len(filled) > 2 for filled in places) or sum(len(filled) == 2 for filled in places) < 2:
        return grid
    return replace(grid, rows=[[cell for cell in cells if tidy(cell)] for cells in grid.rows])


def _is_title(grid: Grid, row: int, term_column: int) -> bool:
    filled = [cell for cell in grid.rows[row] if tidy(cell)]
    if len(filled) == 1:
        return not (is_date(filled[0]) or is_month(filled[0])) or bool(tidy(grid.cell(row, term_column)))
    label = grid.cell(row, term_column)
    return term_heading_rank(label) is None and bool(re.fullmatch(_SETTING, words(label)))


def _titles(grid: Grid, panels: list[TermColumn]) -> str:
    """Titles, the words over the terms, footnotes and the sheet's name."""
    first = panels[0]
    cells: list[object] = []
    for row in range(first.top):
        cells += grid.rows[row] if _is_title(grid, row, first.column) else [grid.cell(row, first.column)]
    if not coded_term(grid.cell(first.rows[0], first.column)):
        for row in range(max(panel.rows[-1] for panel in panels) + 1, len(grid.rows)):
            cells += [cell for cell in grid.rows[row] if not is_figure(cell)]
    return words(*cells, grid.sheet)


def _curves_in(grid: Grid, panel: TermColumn, columns: list[int], titles: str) -> list[Quotes]:
    heading_rows = [row for row in range(panel.top) if _is_heading(grid, row, panel.column)]
    headings = _headings(grid, heading_rows, columns)
    of_figures = _columns_of_figures(grid, panel, headings)
    if not of_figures:
        return []
    remarks = _rows_left_out(grid, panel, heading_rows, of_figures, titles)
    others = [column for column in columns if column not in of_figures]
    codes = _codes(grid, panel, others)
    if codes:
        terms = {row: years for row, (years, _) in codes.items()}
        if uncoded := [row for row in panel.rows if row not in codes]:
            place = grid.place(uncoded[0], panel.column)
            remarks.append(f"{place}: this row, and any other with no known series code, was left out.")
    else:
        terms = read_terms(grid, panel, titles, remarks)
    if grid.lines is not None and heading_rows:
        _check_widths(grid, panel, heading_rows)
    groups = _groups(grid, panel, terms, {row: curve for row, (_, curve) in codes.items()}, others)
    like_bonds = in_the_treasurys_style(tidy(grid.cell(row, panel.column)) for row in terms)
    beside = words(*(cell for cells in grid.rows[: panel.top] for cell in cells))
    found = []
    for column in of_figures:
        column_date, names = _date_and_names(headings[column])
        if len(groups) > 1 and words(*names) in ("obs value", "value"):
            names = ()
        for (coded, row_date, row_names), rows in groups.items():
            quotes = Quotes(
                grid,
                [terms[row] for row in rows],
                rows,
                [column] * len(rows),
                headings=(*row_names, *names),
                titles=titles,
                written_date=row_date or column_date,
                publication=coded,
                coded=coded is not None,
                like_bonds=like_bonds,
                terms_are_headed=bool(panel.heading) or panel.top == 0,
                beside=beside,
                remarks=tuple(remarks),
            )
            found.append(quotes)
    return found


def _is_heading(grid: Grid, row: int, term_column: int) -> bool:
    """Whether a row holds column headings, and not a title or parameters such as EIOPA's 'LLP, 20, 20'."""
    cells = grid.rows[row]
    if not any(map(tidy, cells)) or _is_title(grid, row, term_column):
        return False
    has_figures = any(is_figure(cell) and not is_date(cell) for cell in cells)
    return not has_figures or term_heading_rank(grid.cell(row, term_column)) is not None


def _headings(grid: Grid, rows: list[int], columns: list[int]) -> dict[int, list[str]]:
    """Each column's headings from the top. An upper one spreads to the right, as a year does over its months."""
    headings: dict[int, list[str]] = {column: [] for column in columns}
    for row in rows:
        text = ""
        for column in columns:
            own = as_written(grid.cell(row, column))
            spreads = row != rows[-1] and tidy(grid.cell(rows[-1], column)) and words(text) not in ("rate", "yield")
            if own or not spreads:
                text = own
            if text:
                headings[column].append(text)
    return headings


def _date_and_names(headings: list[str]) -> tuple[str, tuple[str, ...]]:
    dates = [text for text in headings if is_date(text)]
    months = [text for text in headings if is_month(text)]
    if dates and months and len(dates[-1]) == 4:
        return f"{months[-1]} {dates[-1]}", tuple(text for text in headings if text not in dates + months)
    return dates[-1] if dates else "", tuple(text for text in headings if text not in dates)


def _columns_of_figures(grid: Grid, panel: TermColumn, headings: dict[int, list[str]]) -> list[int]:
    """The columns that could hold rates. In a statistical office's long file, only OBS_VALUE counts."""
    observed = [column for column, texts in headings.items() if words(*texts[-1:]) in ("obs value", "obs.value")]
    if observed:
        return observed
    found = []
    for column in headings:
        figures = (cell for row in panel.rows if is_figure(cell := grid.cell(row, column)))
        if any(not is_date(cell) for cell in figures):
            found.append(column)
    # The terms may be given twice, as in months and in years.
    rates = [column for column in found if not _repeats_the_terms(grid, panel, column, headings[column])]
    return rates or found


def _repeats_the_terms(grid: Grid, panel: TermColumn, column: int, headings: list[str]) -> bool:
    if not headings:
        numbers = [tidy(grid.cell(row, column)) for row in panel.rows]
        return numbers in ([str(start + n) for n in range(len(numbers))] for start in (0, 1))
    return bool(re.fullmatch(r"(?:(?:term|maturity|tenor|in|years?|months?|days)\W*)+", words(headings[-1])))


def _rows_left_out(
    grid: Grid, panel: TermColumn, heading_rows: list[int], columns: list[int], titles: str
) -> list[str]:
    """A note on the figures above and below the terms, unless they are a publisher's parameters."""
    if coded_term(grid.cell(panel.rows[0], panel.column)) or named_in(titles) == EIOPA:
        return []
    above = [row for row in range(panel.top) if row not in heading_rows]
    below = range(panel.rows[-1] + 1, len(grid.rows))
    rows = [row for row in (*above, *below) if any(is_figure(grid.cell(row, column)) for column in columns)]
    for row in rows:
        label = tidy(grid.cell(row, panel.column))
        if row in (panel.top - 1, panel.rows[-1] + 1) and re.match(r"$|[#\d>]", label):
            raise MortxlError(f"{grid.place(row, panel.column)} holds {shown(label)}, which is not a term. Correct it.")
    if not rows:
        return []
    labels = listed(tidy(grid.cell(row, panel.column)) or grid.place(row, panel.column) for row in rows)
    return [
        Serious(f"{grid.source}: the figures beside {labels} have no term, and were left out.", "figures-without-term")
    ]


def _check_widths(grid: Grid, panel: TermColumn, heading_rows: list[int]) -> None:
    """Refuse a row in which a decimal comma has split a rate into two comma-separated fields."""
    width = max(len(grid.rows[row]) for row in heading_rows)
    # Headings that are one short are taken for R's, which has none over its row numbers.
    is_shifted = not tidy(grid.cell(heading_rows[-1], 0)) and not _repeats_the_terms(grid, panel, 0, [])
    if is_shifted and all(tidy(cell).isdecimal() for row in panel.rows for cell in grid.rows[row]) and panel.column:
        width -= 1
    if not all(re.fullmatch(r"-?\d*", tidy(grid.cell(row, width - 1))) for row in panel.rows):
        return
    for row in panel.rows:
        last_and_extra = [tidy(cell) for cell in grid.rows[row][width - 1 : width + 1]]
        if len(last_and_extra) == 2 and re.fullmatch(r"-?\d+,\d+%?", ",".join(last_and_extra)):
            raise MortxlError(f"{grid.place(row, 0)} has more fields than headings. Check for a decimal comma.")


def _codes(grid: Grid, panel: TermColumn, others: list[int]) -> dict[int, tuple[float, Publication]]:
    """Each row's term and curve, if most rows have a publisher's code, as their term or beside it."""
    for column in (panel.column, *others):
        codes = {row: coded for row in panel.rows if (coded := coded_term(grid.cell(row, column)))}
        if 2 * len(codes) <= len(panel.rows):
            continue
        if column == panel.column:
            return codes
        # Whoever added a column of terms may have changed the unit too.
        return {row: (years, replace(curve, per=None)) for row, (years, curve) in codes.items()}
    return {}


def _groups(
    grid: Grid, panel: TermColumn, terms: dict[int, float], codes: dict[int, Publication], others: list[int]
) -> dict[Group, list[int]]:
    """The rows of each curve. Dates, and then names, part them only as far as terms would otherwise repeat."""
    sample = panel.rows[:_SAMPLED_ROWS]
    dated = [column for column in others if all(is_date(grid.cell(row, column)) for row in sample)]
    repeats = len(set(terms.values())) < len(terms)
    if not repeats and not codes:
        dated = [column for column in dated if len({tidy(grid.cell(row, column)) for row in sample}) == 1]
    date_column = _date_column(grid, sample, dated)

    def grouped(name_columns: list[int]) -> dict[Group, list[int]]:
        groups = defaultdict(list)
        for row in terms:
            coded = codes.get(row)
            day = "" if date_column is None else as_written(grid.cell(row, date_column))
            names = (*(tidy(grid.cell(row, column)) for column in name_columns), coded.name if coded else "")
            groups[coded, day, tuple(filter(None, names))].append(row)
        return groups

    def repeated(groups: dict[Group, list[int]]) -> int:
        return sum(len(rows) - len({terms[row] for row in rows}) for rows in groups.values())

    best = grouped([])
    if codes and not repeated(best):
        return best
    labels = [column for column in others if column not in dated and _names_curves(grid, sample, column)]
    if not repeats:
        return grouped([c for c in labels if len({tidy(grid.cell(row, c)) for row in terms}) == 1])
    used: list[int] = []
    for column in labels:
        is_constant = len({tidy(grid.cell(row, column)) for row in terms}) == 1
        trial = grouped([*used, column])
        if (is_constant and not codes) or repeated(trial) < repeated(best):
            used.append(column)
            best = trial
    return best


def _date_column(grid: Grid, rows: list[int], dated: list[int]) -> int | None:
    """Find the column of the curve's date. Its terms share that date, whereas their maturity dates differ."""
    in_full = [column for column in dated if len(tidy(grid.cell(rows[0], column))) > 4] or dated
    return min(in_full, key=lambda column: len({tidy(grid.cell(row, column)) for row in rows}), default=None)


def _names_curves(grid: Grid, rows: list[int], column: int) -> bool:
    """Whether a column has words that rows share, as against a remark or an identifier for each."""
    texts = [tidy(grid.cell(row, column)) for row in rows]
    return not any(map(is_missing, texts)) and 2 * len(set(texts)) <= len(texts)


def _joined(found: list[Quotes]) -> list[Quotes]:
    """Join panels with the same headings into one curve if each continues the last, as the IRS prints them."""
    joined: list[Quotes] = []
    for quotes in found:
        for index, earlier in enumerate(joined):
            same = (earlier.headings, earlier.written_date) == (quotes.headings, quotes.written_date)
            if same and max(earlier.terms) < min(quotes.terms):
                joined[index] = replace(
                    earlier,
                    terms=[*earlier.terms, *quotes.terms],
                    rows=[*earlier.rows, *quotes.rows],
                    columns=[*earlier.columns, *quotes.columns],
                )
                break
        else:
            joined.append(quotes)
    return joined
