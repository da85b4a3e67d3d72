"""An account of all that a list of lives holds. Whatever could change the result, and was not used, is queried."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import squashed
from mortxl.base.errors import counted
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import argument, is_figure, is_missing, shown, tidy
from mortxl.readers.languages import vocabulary
from mortxl.readers.lists.cells import word_for
from mortxl.readers.lists.dates import written
from mortxl.readers.lists.figures import age_in, bare_figure, clashing_currencies, fraction_in, without_a_year
from mortxl.readers.lists.headings import says, unit_named
from mortxl.readers.lists.records import EVERY_OTHER, Records

AMOUNTS = ("amount", "monthly_amount", "amount_per_payment")
_SAMPLED_CELLS = 500
_MOST_CATEGORIES = 50
_FEWEST_NUMBERED_ROWS = 3
_UNIT_BEFORE = r"[^\w\s]|[A-Z]{3} |kr\.? ?"
_UNIT_AFTER = r"[^\w\s]{1,2}| ?(?:k|m|kr|p\.?a\.?|y|yrs?|years?|mos?|months?)\.?| [A-Z]{3}"
_FIGURE_WITH_A_UNIT = re.compile(rf"\(?(?:{_UNIT_BEFORE})? ?[-+]?[0-9][0-9.,' ]*(?:{_UNIT_AFTER})?\)?")
_OF_A_STATE = ("status", "death_date", "died", "exit_reason")
_FREQUENCIES = ("yearly", "half-yearly", "quarterly", "monthly", "four-weekly", "fortnightly", "weekly")


class AccountLine(NamedTuple):
    """One line of the account."""

    part: str
    """What the line is about: a column, a sheet, text above or below the headings, a tranche or a default."""
    name: str
    reading: str
    """What it was taken for."""
    rows: int | None = None
    """How many rows it concerns."""


def as_frame(entries: Iterable[AccountLine]) -> pd.DataFrame:
    """The account as a table."""
    return pd.DataFrame(list(entries), columns=list(AccountLine._fields)).astype({"rows": "Int64"})


class Subject(NamedTuple):
    """What a list is read for."""

    result: str
    """The name of the result in messages, such as 'The liability'."""
    meanings: Mapping[str, str]
    """A description of each field, by its name."""
    telling_words: str
    """The vocabulary key of the words that, in a heading, show that even a column of text could affect the result."""


def account_for(records: Records, subject: Subject) -> list[AccountLine]:
    """Say what each column was taken for, and give a serious note for each kind of thing that was passed over."""
    fields_at = {position: field for field, positions in records.positions.items() for position in positions}
    entries = []
    queried = {}
    for position, heading in enumerate(records.headings):
        if not heading:
            continue
        column = records.columns[position]
        field = fields_at.get(position)
        if field:
            reading = f"{field}: {subject.meanings[field]}" if field in subject.meanings else field
        elif squashed(heading) in map(squashed, records.grouped_by):
            reading = "Used to group the results."
        elif heading in records.dismissed:
            reading = "Not used, as you chose."
        elif content := _content_that_could_matter(records, heading, column, subject):
            queried[heading] = content
            reading = f"Not used, although it holds {content}."
        else:
            reading = "Not used in the calculation."
        entries.append(AccountLine("column", heading, reading, _count_filled(column)))
    if queried:
        _query_columns(records, queried, subject)
    _query_lives_above(records, subject)
    _query_totals(records)
    return [*entries, *_account_for_text(records), *_account_for_other_sheets(records, subject)]


def _count_filled(column: pd.Series) -> int:
    is_filled = column.notna()
    return int((is_filled & (column != "") if column.dtype.kind == "O" else is_filled).sum())


def _content_that_could_matter(records: Records, heading: str, column: pd.Series, subject: Subject) -> str:
    """What a column holds, in words; or nothing if it has only names, references, categories or zeros."""
    distinct = column.dropna().unique()
    sampled = [tidy(cell) for cell in distinct[:: len(distinct) // _SAMPLED_CELLS + 1]]
    texts = [text for text in sampled if not _is_nothing(text)]
    may_give_status = says(heading, "a state") and not any(map(records.__contains__, _OF_A_STATE))
    if may_give_status and (denials := [text for text in sampled if _is_nothing(text) and not is_missing(text)]):
        return f"entries such as {shown(denials[0])}"
    if not texts or _identifies_rows(heading, column, texts):
        return ""
    if says(heading, "a name") and not _are_mostly(texts, lambda text: "%" in text or is_figure(text)):
        return ""
    if says(heading, "currency") and not any(map(is_figure, texts)):
        return "several currencies" if len(texts) > 1 else ""
    if all(re.fullmatch("[A-Z]{3}", text) for text in texts) and len(clashing_currencies(texts)) == len(texts):
        return "several currencies"
    is_a_flag = set(texts) == {"1"}
    if not is_a_flag and _are_mostly(texts, lambda text: not is_figure(text) and written(text) is not None):
        return "dates"
    if not is_a_flag and _are_mostly(texts, _is_a_quantity):
        return "percentages" if any("%" in text for text in texts) else "numbers"
    terms = [text for text in texts if _is_a_term(text, records)]
    if terms and (len(texts) <= _MOST_CATEGORIES or 2 * len(terms) > len(texts)):
        return f"terms such as {shown(terms[0])}"
    is_telling = says(heading, subject.telling_words) and not says(heading, "harmless")
    if is_telling or heading in records.unheaded or heading in records.not_understood:
        return f"entries such as {shown(texts[0])}"
    return ""


def _is_nothing(text: str) -> bool:
    """Whether a cell is blank, zero or a word for 'no'."""
    return is_missing(text) or not text.strip("0.,/-% ") or word_for("married", ["no"], text) is not None


def _is_a_quantity(text: str) -> bool:
    """Whether text is a figure, with or without a unit, such as '300 Euro', '1200 per month', '2/3' or '12y 3m'."""
    if is_figure(text) or _FIGURE_WITH_A_UNIT.fullmatch(text):
        return True
    if not re.match(r"\W?[0-9]", text):
        return False
    is_a_time = len(re.findall("[0-9]+", text)) > 1 and age_in(text) is not None
    is_money = is_figure(bare_figure(without_a_year(text))) or says(re.sub("[0-9]", "", text), "part of a year")
    return is_a_time or is_money or fraction_in(text) is not None


def _are_mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) >= len(texts)


def _identifies_rows(heading: str, column: pd.Series, texts: list[str]) -> bool:
    """Whether a column holds only references, postcodes or telephone numbers (by its heading), or row numbers."""
    if not all(re.fullmatch(r"[-+()/0-9 ]+|[0-9]{3}\.[0-9]{3}\.[0-9]{4}", text) for text in texts):
        return False
    if says(heading.replace("#", " no "), "identifier"):
        return True
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return len(numbers) >= _FEWEST_NUMBERED_ROWS and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_a_term(text: str, records: Records) -> bool:
    """Whether text is a benefit term such as '50% J&S', 'CPI' or 'quarterly', or a status in a list with no status
    column.
    """
    if re.search("[0-9] ?%", text) or says(text, "a term"):
        return True
    if len(text) < len("dead"):  # a letter or two could stand for anything
        return False
    if "status" not in records and word_for("status", ["deferred", "no longer a member"], text):
        return True
    if "status" not in records and "exit_reason" not in records and word_for("outcome", ["dead", "left"], text):
        return True
    return bool(word_for("frequency", _FREQUENCIES, text) or word_for("timing", ["arrears", "advance"], text))


def _query_columns(records: Records, contents: Mapping[str, str], subject: Subject) -> None:
    names = ", ".join(f"{heading} ({content})" for heading, content in contents.items())
    first = next(iter(contents))
    sentences = [
        f"{subject.result} takes no account of {names}, which could change it.",
        f"With {argument('columns')}, say which field each one holds, or write '{first}=' to confirm that it is not "
        "needed.",
        f"To confirm that none of them is needed, give '{EVERY_OTHER}='.",
    ]
    in_money = [
        heading
        for heading, content in contents.items()
        if content == "numbers" and (heading in records.unheaded or says(heading, "a tranche"))
    ]
    if in_money and "amount" in records:
        amounts = [*(records.headings[position] for position in records.positions["amount"]), in_money[0]]
        mappings = " and ".join(f"'{heading}=amount'" for heading in amounts)
        sentences.append(f"If {in_money[0]} is a further part of the pension a year, give {mappings}.")
    note_serious(" ".join(sentences), "unused-column", "columns")


def _query_lives_above(records: Records, subject: Subject) -> None:
    """Warn of rows above the headings that look like lives, since sorting a sheet can move the headings down."""
    if records.lives_above and not records.dismisses_the_rest:
        note_serious(
            f"{subject.result} leaves out {counted(len(records.lives_above), 'row')} above the headings that may hold "
            f"lives too, from {records.grid.place(records.lives_above[0], 0)}. To include them, move the headings to "
            f"the top. To leave them out, give '{EVERY_OTHER}=' with {argument('columns')}.",
            "lives-above-headings",
            "columns",
        )


def _query_totals(records: Records) -> None:
    """Warn of a row of totals near the end of the list. One that is labelled in English has already been refused."""
    first = max(len(records) - _SAMPLED_CELLS, 0)
    for row, cell in enumerate(records.columns[0].iloc[first:].tolist(), first):
        if isinstance(cell, str) and vocabulary("member heading", "a total").fullmatch(cell.lower().strip(" :")):
            note_serious(
                f"{records.problems.place_of(row)} is labelled {shown(cell)}. If it is a total, delete it.", "total-row"
            )
            return


def _account_for_text(records: Records) -> Iterator[AccountLine]:
    """Account for titles, footers and notes, which may say that amounts are monthly although their heading does not."""
    field = next(filter(records.__contains__, AMOUNTS), None)
    is_open = field == "amount" and not says(records.heading(field), "a year")
    places = (
        ("text above", "The text above the headings", records.text_above),
        ("text below", "The text below the headings", records.text_below),
        ("text elsewhere", "The workbook", records.text_elsewhere if is_open else ()),
    )
    for part, place, texts in places:
        for text in texts:
            if field:
                _query_text(records, field, f"{place} says {shown(text)}", text)
            if field and (says(text, "part of a year") or unit_named(text)):
                yield AccountLine(part, text, "It may give the unit or the period of the amounts.")
            elif part == "text below":
                note(f"{shown(text)} is taken as a remark, and not as a life.")
                yield AccountLine(part, text, "Not used.")


def _query_text(records: Records, field: str, quotation: str, text: str) -> None:
    if records.dismisses_the_rest:
        return
    heading = records.heading(field)
    agrees = field == "amount_per_payment" or (field == "monthly_amount" and says(text, "a month"))
    if says(text, "part of a year") and field not in records.mapped_fields and not agrees:
        period = "month" if field == "monthly_amount" else "year"
        note_serious(
            f"{quotation}, but {heading} is taken as the pension a {period}. Say which it is with "
            f"{argument('columns')}, as '{heading}=amount' for a year or '{heading}=monthly_amount' for a month. "
            "Convert the amounts for any other period to a year's first.",
            "amount-period",
            "columns",
        )
    if says(text, "as at leaving"):
        note_serious(
            f"{quotation}, but {heading} is taken as it stands, with no increases since then. Bring the amounts up to "
            f"date. If they are already up to date, confirm it with {argument('columns')}, as '{EVERY_OTHER}='.",
            "amount-not-revalued",
            "columns",
        )


def _account_for_other_sheets(records: Records, subject: Subject) -> Iterator[AccountLine]:
    if records.other_sheets and not records.dismisses_the_rest:
        note_serious(
            f"{subject.result} leaves out {counted(len(records.other_sheets), 'sheet')} that may hold lives too: "
            f"{', '.join(records.other_sheets)}. To include those lives, copy them into the list on sheet "
            f"{records.grid.sheet}. To leave them out, name that sheet with {argument('sheet')}.",
            "unused-sheet",
            "sheet",
        )
    for sheet in records.other_sheets:
        yield AccountLine("sheet", sheet, "Not used, although it may hold lives.")
