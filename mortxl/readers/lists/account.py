"""An account of all that a list of lives holds. Whatever could change the result, and was not used, is queried."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.errors import counted
from mortxl.base.notes import note_serious
from mortxl.readers.formats.grid import argument, is_figure, is_missing, shown, tidy
from mortxl.readers.lists.cells import word_for
from mortxl.readers.lists.dates import written
from mortxl.readers.lists.headings import says, unit_named
from mortxl.readers.lists.records import EVERY_OTHER, Records

AMOUNTS = ("amount", "monthly_amount", "amount_per_payment")
_SAMPLED_CELLS = 500
_MOST_CATEGORIES = 50
_FEWEST_NUMBERED_ROWS = 3
_UNIT_BEFORE = r"[^\w\s]|[A-Z]{3} |kr\.? ?"
_UNIT_AFTER = r"[^\w\s]{1,2}| ?(?:k|m|kr|p\.?a\.?|y|yrs?|years?|mos?|months?)\.?| [A-Z]{3}"
_FIGURE_WITH_A_UNIT = re.compile(rf"\(?(?:{_UNIT_BEFORE})? ?[-+]?[0-9][0-9.,' ]*(?:{_UNIT_AFTER})?\)?")
_FREQUENCIES = ("yearly", "half-yearly", "quarterly", "monthly", "four-weekly", "fortnightly", "weekly")


class AccountLine(NamedTuple):
    """One line of the account."""

    part: str
    """What the line is about: a column, a sheet, text above the headings, a tranche or a default."""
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
    """Such as 'The liability'."""
    meanings: Mapping[str, str]
    """Each field in words."""
    telling_words: str
    """The key of the words that make even a column of text matter, if its heading has one."""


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
        elif heading in records.dismissed:
            reading = "Not used, as you chose."
        elif content := _content_that_could_matter(records, heading, column, subject):
            queried[heading] = content
            reading = f"Not used, although it holds {content}."
        else:
            reading = "Not used."
        entries.append(AccountLine("column", heading, reading, _count_filled(column)))
    if queried:
        _query_columns(records, queried, subject)
    return [*entries, *_account_for_text_above(records), *_account_for_other_sheets(records, subject)]


def _count_filled(column: pd.Series) -> int:
    is_filled = column.notna()
    return int((is_filled & (column != "") if column.dtype.kind == "O" else is_filled).sum())


def _content_that_could_matter(records: Records, heading: str, column: pd.Series, subject: Subject) -> str:
    """What a column holds, in words; or nothing if it has only names, references, categories or zeros."""
    distinct = column.dropna().unique()
    sampled = [tidy(cell) for cell in distinct[:: len(distinct) // _SAMPLED_CELLS + 1]]
    texts = [text for text in sampled if not _is_nothing(text)]
    if not texts or _identifies_rows(heading, column, texts):
        return ""
    if says(heading, "currency") and not any(map(is_figure, texts)):
        return "several currencies" if len(texts) > 1 else ""
    is_a_flag = set(texts) == {"1"}
    if not is_a_flag and _are_mostly(texts, lambda text: not is_figure(text) and written(text) is not None):
        return "dates"
    if not is_a_flag and _are_mostly(texts, lambda text: is_figure(text) or _FIGURE_WITH_A_UNIT.fullmatch(text)):
        return "percentages" if any("%" in text for text in texts) else "numbers"
    terms = [text for text in texts if _is_a_term(text, records)]
    if terms and (len(texts) <= _MOST_CATEGORIES or 2 * len(terms) > len(texts)):
        return f"terms such as {shown(terms[0])}"
    if heading in records.unheaded or (says(heading, subject.telling_words) and not says(heading, "harmless")):
        return f"entries such as {shown(texts[0])}"
    return ""


def _is_nothing(text: str) -> bool:
    """Blank, 0 or no."""
    return is_missing(text) or not text.strip("0.,/-% ") or word_for("married", ["no"], text) is not None


def _are_mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) >= len(texts)


def _identifies_rows(heading: str, column: pd.Series, texts: list[str]) -> bool:
    """References, postcodes and telephone numbers are known by their heading, and row numbers by counting up."""
    if not all(re.fullmatch(r"[-+()0-9 ]+", text) for text in texts):
        return False
    if says(heading, "identifier"):
        return True
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return len(numbers) >= _FEWEST_NUMBERED_ROWS and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_a_term(text: str, records: Records) -> bool:
    """Such as '50% J&S', 'CPI' or 'quarterly'; or a status, if the list has no column for those."""
    if re.search("[0-9] ?%", text) or says(text, "a term"):
        return True
    if len(text) < len("dead"):  # a letter or two could stand for anything
        return False
    if "status" not in records and word_for("status", ["deferred", "no longer a member"], text):
        return True
    return bool(word_for("frequency", _FREQUENCIES, text) or word_for("timing", ["arrears", "advance"], text))


def _query_columns(records: Records, contents: Mapping[str, str], subject: Subject) -> None:
    names = ", ".join(f"{heading} ({content})" for heading, content in contents.items())
    first = next(iter(contents))
    sentences = [
        f"{subject.result} takes no account of {names}, which could change it.",
        f"With {argument('columns')}, map each to a field, or dismiss it as '{first}='.",
        f"To dismiss them all, give '{EVERY_OTHER}='.",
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


def _account_for_text_above(records: Records) -> Iterator[AccountLine]:
    """A title may say that the amounts are monthly, although their heading does not."""
    field = next(filter(records.__contains__, AMOUNTS), None)
    for text in records.text_above:
        is_settled = field is None or field in records.mapped_fields or records.dismisses_the_rest
        agrees = field == "amount_per_payment" or (field == "monthly_amount" and says(text, "a month"))
        if field and says(text, "part of a year") and not is_settled and not agrees:
            heading = records.heading(field)
            period = "month" if field == "monthly_amount" else "year"
            note_serious(
                f"The text above the headings says {shown(text)}, but {heading} is taken as the pension a {period}. "
                f"Say which it is with {argument('columns')}, as '{heading}=amount' for a year or "
                f"'{heading}=monthly_amount' for a month.",
                "amount-period",
                "columns",
            )
        if field and (says(text, "part of a year") or unit_named(text)):
            yield AccountLine("text above", text, "It may give the unit or the period of the amounts.")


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
