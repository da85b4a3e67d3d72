"""Which column of a list of lives is which. The usual headings are in readers/languages."""

import re
from collections.abc import Mapping, Sequence

from mortxl.base.arguments import choice, squashed
from mortxl.base.errors import MortxlError, needs_argument, suggest
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.words import words_of

Columns = Mapping[str, str | None]
"""For a heading in the user's list, the field that it holds; or None, to leave it alone. See also codes.py."""
_NEVER_IN_PERCENT = ("amount", "monthly_amount", "amount_per_payment", "spouse_amount")
_UNITS = re.compile(r" (?:gbp|usd|eur|chf|cad|aud|yrs|years|(?:dd mm|mm dd) yy(?:yy)?|yyyy mm dd|y n|m f)$")
_SIGN = "[$\u00a3\u20ac]"
_IN_THOUSANDS = re.compile(rf"(?<![0-9])(?<![0-9][,. '])000s?\b|{_SIGN} ?k\b|\b[kt] ?{_SIGN}(?! ?[0-9])", re.IGNORECASE)
_IN_MILLIONS = re.compile(rf"{_SIGN} ?mm?\b|\bm{_SIGN}", re.IGNORECASE)


def fields_of(
    source: str,
    headings: Sequence[str],
    fields: Sequence[str],
    columns: Columns,
    guessed: Sequence[str] | None = None,
    tentative: Sequence[str] = (),
) -> dict[str, list[int]]:
    """The positions of each field that is there: as the user maps it, or by its own name, or by a usual heading.

    Only the user can give a field several columns. `guessed` limits the fields that a usual heading can give.
    Of two columns that could be the same `tentative` field, the first is taken.
    """
    mapped = _mapped(source, headings, fields, columns)
    found: dict[str, list[int]] = {}
    for position, field in mapped.items():
        if field:
            found.setdefault(field, []).append(position)
    for recognise, sought in ((_own_name, fields), (_usual_heading, guessed or fields)):
        taken = {*mapped, *(position for positions in found.values() for position in positions)}
        wanted = [field for field in sought if field not in found]
        for position, heading in enumerate(headings):
            field = None if position in taken else recognise(heading, wanted)
            if field and field in found and field not in tentative:
                _refuse_twice(source, field, headings[found[field][0]], heading)
            elif field:
                found.setdefault(field, [position])
    return found


def recognised(headings: Sequence[str], fields: Sequence[str], columns: Columns) -> set[str]:
    """The fields that a row would give if it were the row of headings."""
    mapped = {squashed(heading): squashed(field or "") for heading, field in columns.items()}
    found = set()
    for heading in filter(None, headings):
        field = _own_name(mapped.get(squashed(heading), heading), fields) or _usual_heading(heading, fields)
        if field:
            found.add(field)
    return found


def _mapped(source: str, headings: Sequence[str], fields: Sequence[str], columns: Columns) -> dict[int, str | None]:
    positions = {squashed(heading): position for position, heading in enumerate(headings)}
    mapped = {}
    for heading, field in columns.items():
        if squashed(heading) not in positions:
            backwards = (
                (f" In {argument('columns')}, your heading comes first and mortxl's name for it comes second.")
                if heading in fields
                else ""
            )
            raise MortxlError(
                f"{source} has no column {heading!r}.{suggest(heading, headings)}{backwards} "
                f"Its headings are {listed(filter(None, headings))}."
            )
        mapped[positions[squashed(heading)]] = choice(f"The field for {heading!r}", field, fields) if field else None
    return mapped


def _own_name(heading: str, fields: Sequence[str]) -> str | None:
    return next((field for field in fields if squashed(field) == squashed(heading)), None)


def _usual_heading(heading: str, fields: Sequence[str]) -> str | None:
    """The field that a usual heading names. A % sign matters: 'Spouse pension %' is a share, not an amount."""
    if "%" in heading:
        without_sign = _usual_heading(heading.replace("%", " "), fields)
        in_words = _usual_heading(heading.replace("%", " percent "), fields)
        return in_words or (None if without_sign in _NEVER_IN_PERCENT else without_sign)
    words = _UNITS.sub("", words_of(heading))
    return next((field for field in fields if words and vocabulary("member", field).fullmatch(words)), None)


def says(heading: str, thing: str) -> bool:
    """Whether a heading has, anywhere in it, one of the words for something under [member heading]."""
    return bool(vocabulary("member heading", thing).search(words_of(heading)))


def unit_named(text: str) -> float | None:
    """The unit of money that a heading or a title names, such as 1,000 for thousands."""
    if says(text, "thousands") or _IN_THOUSANDS.search(text):
        return 1e3
    if says(text, "millions") or _IN_MILLIONS.search(text):
        return 1e6
    return 0.01 if says(text, "hundredths") else None


def _refuse_twice(source: str, field: str, first: str, second: str) -> None:
    if squashed(first) == squashed(second):
        raise MortxlError(f"{source} has two columns called {field}. Rename one, or delete it.")
    if field != "id":  # any one of several references will do
        raise needs_argument(
            "columns",
            f"{source} has both {first!r} and {second!r}, either of which could be the {field}. "
            f"Say which with {argument('columns')}, as '{first}={field}'.",
        )


def columns_from(pairs: Sequence[str]) -> dict[str, str | None]:
    """Read a column mapping from texts such as 'Pension p.a.=amount'. With nothing after =, a column is unused."""
    columns = {}
    for pair in filter(str.strip, pairs):
        heading, sign, field = pair.rpartition("=")
        if not sign:
            raise MortxlError(
                f"A column is mapped as HEADING=FIELD, such as 'Pension p.a.=amount', and not as {pair!r}."
            )
        columns[heading.strip()] = field.strip() or None
    return columns
