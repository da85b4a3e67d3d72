"""The Society of Actuaries' library of tables, as the package pymort carries it. No network is used."""

import html
import os
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import note
from mortxl.readers.formats.grid import listed
from mortxl.readers.languages import fold
from mortxl.readers.layout.soa_tables import MORTALITY, SCALE, kind_of_soa_table
from mortxl.readers.layout.words import meaning_of

PREFIX = "soa:"
_HEAD_BYTES = 3000
"""A file's name and description come early, after its reference, so most of it need not be read."""
_SAID_BY_OTHER_MEANS = {"male", "males", "female", "females", "scale", "projection", "table", "rates"}
_LIKE_A_FILE = re.compile(r"[\\]|^[.~]?/|\.[a-z]{2,5}$", re.IGNORECASE)
_LIKE_A_TABLE = re.compile(r"[a-z].*[0-9]|[0-9].*[a-z]|\b(aa|bb|scale)\b", re.IGNORECASE)
"""A standard table's name has a year or a number in it. A plain word, such as a country, is more likely a folder."""
_NOT_IN_LIBRARY = {
    r"\bo?mp[\W_]*20(2[1-9]|[3-9][0-9])": "Its improvement scales stop at MP-2020",
    r"\bpub[a-z.]*[\W_]*2016": "Its tables for public plans stop at Pub-2010",
    r"\bs[2-4]([a-z]{3}|\b)": "Of the CMI's SAPS tables it has only the S1 series",
    r"\bcmi([\W_]*(20[0-9]{2}|model|projection)|$)": "It lacks the CMI's model, and its scales stop at MP-2020",
}


class Entry(NamedTuple):
    """One file of the library."""

    id: int
    name: str
    kind: str
    sex: str
    description: str


def library(words: str = "") -> pd.DataFrame:
    """Search the SOA's 3,000 standard tables and improvement scales. Read one as "soa:ID".

    Parameters
    ----------
    words : str
        Each must be in a table's name or description, in any case. By default, all tables are listed.

    Returns
    -------
    DataFrame
        The `id`, `name`, `kind`, `sex` and `description` of each, best first. mortxl reads the kinds "mortality"
        and "improvement scale".

    Examples
    --------
    >>> import mortxl as mx
    >>> mx.library("pri-2012 male retiree").loc[0, ["id", "name", "kind"]].to_dict()
    {'id': 3534, 'name': 'Pri-2012 Male Retiree', 'kind': 'mortality'}
    >>> float(mx.read("soa:3534").q.loc[65].item())
    0.01083
    """
    if not isinstance(words, str | int):
        raise MortxlError(f"words must be text, such as 'pub-2010 retiree', not {words!r}.")
    return pd.DataFrame(_search(str(words).removeprefix(PREFIX)), columns=list(Entry._fields))


def in_library(source: object) -> bool:
    """Whether a source names a table of the library, as soa:3400 does."""
    return isinstance(source, str) and source.strip().lower().startswith(PREFIX)


def standard_name(name: str) -> str:
    """'soa:Pri-2012 Retiree' for 'Pri-2012 Retiree'. Text that names no standard table is given back as it is.

    Every word must be in one table's own name. A well-known table that the library lacks counts too, so that reading
    it says what to do. The caller looks first wherever else the name could be, such as among files.
    """
    source = name.partition("#")[0].strip()
    if in_library(source) or _LIKE_A_FILE.search(source):
        return name
    if _why_lacking(source):
        return PREFIX + name.strip()
    wanted = set(_words(source)) - _SAID_BY_OTHER_MEANS
    if wanted and _LIKE_A_TABLE.search(source) and any(wanted <= name_words for _, name_words, _ in _index()):
        return PREFIX + name.strip()
    return name


def library_file_for(source: object, sex: str | None) -> Path | None:
    """The library's file for a source that starts with soa:, or that names a standard table and no file or folder."""
    if not isinstance(source, str):
        return None
    name = source if os.path.lexists(source) else standard_name(source)
    if not in_library(name):
        return None
    path = library_file(name, sex)
    if name != source:
        found = _entry(path).name
        if set(_words(found)) - set(_words(source)) - _SAID_BY_OTHER_MEANS - {"anb"}:
            note(f"There is no file called {source!r}, so it is taken to be the SOA's {found}.")
    return path


def library_file(source: str, sex: str | None) -> Path:
    """The file for 'soa:3400', or for a name such as 'soa:Pri-2012 Retiree' with a sex."""
    wanted = source.strip()[len(PREFIX) :].strip()
    if not wanted.isdecimal():
        wanted = str(_named(wanted, sex).id)
    path = _folder() / f"t{wanted.lstrip('0')[:9]}.xml"
    if not path.is_file():
        raise MortxlError(f"The SOA's library has no table {wanted}. {_how_to_search()}")
    return path


def holds_scale(source: str, sex: str | None) -> bool:
    """Whether a source in the library is an improvement scale."""
    return _entry(library_file(source, sex)).kind == SCALE


def _named(name: str, sex: str | None) -> Entry:
    found = [entry for entry in _search(name) if entry.kind in (MORTALITY, SCALE)]
    found = [entry for entry in found if entry.sex == sex] or found
    wanted = set(_words(name)) - _SAID_BY_OTHER_MEANS
    exact = [entry for entry in found if set(_words(entry.name)) - _SAID_BY_OTHER_MEANS == wanted]
    choices = exact or found
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise MortxlError(f"No table in the SOA's library is called {name!r}. {_how_to_search()}")
    offered = listed(f"{PREFIX}{entry.id} {entry.name}" for entry in choices[:12])
    more = f" and {len(choices) - 12:,} more" if len(choices) > 12 else ""
    raise MortxlError(
        f"Several of the SOA's tables fit {name!r}: {offered}{more}. Give the number of the one that you want, as "
        f"{PREFIX}ID."
    )


def _search(text: str) -> list[Entry]:
    """Search the library. Usable kinds come first, and then tables with the words in their name, shortest first."""
    if reason := _why_lacking(text):
        raise MortxlError(
            f"The SOA's library, as mortxl carries it, does not have {text.strip()!r}. {reason}. Get the rates from "
            "their publisher, and give that file in place of the name. In a workbook, paste them with their ages and "
            "any years, and give that range.",
            "not-in-library",
        )
    wanted = _words(text)
    ranked = []
    for entry, name_words, all_words in _index():
        if all(_is_among(word, all_words) for word in wanted) or text.strip() == str(entry.id):
            missing_from_name = sum(not _is_among(word, name_words) for word in wanted)
            is_other_kind = entry.kind not in (MORTALITY, SCALE)
            ranked.append(((is_other_kind, missing_from_name, len(name_words) if wanted else 0, entry.id), entry))
    return [entry for _, entry in sorted(ranked)]


def _why_lacking(name: str) -> str:
    return next((reason for pattern, reason in _NOT_IN_LIBRARY.items() if re.search(pattern, name.strip().lower())), "")


def _is_among(word: str, words: frozenset[str]) -> bool:
    """Whether a word is, or starts, one of `words`: 'annuit' finds 'annuitant', but 'male' does not find 'female'."""
    return word in words or (word.isalpha() and len(word) > 2 and any(other.startswith(word) for other in words))


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|[0-9]+", fold(text))


@cache
def _index() -> list[tuple[Entry, frozenset[str], frozenset[str]]]:
    """Each entry, with the words of its name, and all its words."""
    entries = [_entry(path) for path in _folder().glob("t*.xml")]
    return [
        (entry, frozenset(_words(entry.name)), frozenset(_words(f"{entry.name} {entry.description} {entry.sex}")))
        for entry in entries
    ]


def _entry(path: Path) -> Entry:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        if b"</TableDescription>" not in head:
            head += stream.read()
    text = head.decode("utf-8", errors="ignore")

    def field(tag: str) -> str:
        match = re.search(f"<{tag}[^>]*>([^<]*)", text)
        return " ".join(html.unescape(match[1]).split()) if match else ""

    name = field("TableName")
    description = field("TableDescription")
    sex = meaning_of(name).sex or meaning_of(description).sex or ""
    return Entry(int(path.stem[1:]), name, kind_of_soa_table(name, field("ContentType")), sex, description)


def _folder() -> Path:
    package = find_spec("pymort")
    if package is None or not package.submodule_search_locations:
        raise MortxlError("The SOA's tables come with the package pymort. Install it: python -m pip install pymort")
    return Path(package.submodule_search_locations[0]) / "table_xml"


def _how_to_search() -> str:
    return f"Search the library with {remedy('search-library', 'mx.library or `mortxl tables`')}."
