"""A contract's terms by name: in a line of text, or in a table that has a column for each product."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from mortxl.base.arguments import squashed
from mortxl.base.errors import MortxlError, suggest
from mortxl.base.options import CONTRACT_OPTIONS, Option

Products = dict[str, dict[str, Any]]
"""Each product's terms, under its name."""
_OTHER_NAMES = {
    "spouse's share": "survivor",
    "spouse share": "survivor",
    "payments": "frequency",
    "improvement": "scale",
}
_BEFORE_A_NAME = re.compile(r"[,;](?=\s*[^\W\d][\w '()-]*=)")
"""A comma separates two terms only if a name follows it, since a value may have a decimal comma or be a list."""


def terms_in_text(text: str, options: Mapping[str, Option] = CONTRACT_OPTIONS) -> dict[str, Any]:
    """The terms in text such as 'sex=male, guarantee=10'. It is parsed, and never evaluated."""
    return named_terms(pairs_in_text(text), options)


def pairs_in_text(text: str) -> list[tuple[str, str]]:
    """Each name and its value, as they are written."""
    pairs = []
    for item in filter(str.strip, _BEFORE_A_NAME.split(text.strip(" ,;"))):
        name, sign, value = item.partition("=")
        if not sign or "=" in value:
            raise MortxlError(
                "Terms are written as name=value with commas between them, such as sex=male, guarantee=10, and not "
                f"as {item.strip()!r}."
            )
        pairs.append((name, value))
    return pairs


def products_in_rows(rows: Sequence[Sequence[Any]], options: Mapping[str, Option] = CONTRACT_OPTIONS) -> Products:
    """The products in a table with the names of terms down its first column. A first row may name the products."""
    products: Products = {}
    for name, terms in filter(None, product_columns(rows, options)):
        if name in products:
            raise MortxlError(f"Two products are called {name!r}. Give each its own name.")
        products[name] = terms
    return products


def product_columns(
    rows: Sequence[Sequence[Any]], options: Mapping[str, Option]
) -> list[tuple[str, dict[str, Any]] | None]:
    """The name and the terms in each column of such a table after its first, or None where the column is empty."""
    width = max(map(len, rows), default=0)
    filled = [[*row, *[None] * (width - len(row))] for row in rows if not all(map(_is_empty, row))]
    if width < 2 or not filled:
        raise MortxlError(
            "A table of products has the names of terms down its first column, and one product in each further column."
        )
    headings: list[Any] = [None] * width
    if _is_empty(filled[0][0]) or _is_heading(str(filled[0][0]), options):
        headings = filled.pop(0)
    if any(_is_empty(row[0]) for row in filled):
        raise MortxlError("A row of the table of products has values, but no name of a term in its first column.")
    products: list[tuple[str, dict[str, Any]] | None] = []
    for column in range(1, width):
        if _is_empty(headings[column]) and all(_is_empty(row[column]) for row in filled):
            products.append(None)
            continue
        name = f"Product {column}" if _is_empty(headings[column]) else str(headings[column]).strip().removesuffix(".0")
        products.append((name, named_terms([(str(row[0]), row[column]) for row in filled], options)))
    if not any(products):
        raise MortxlError("The table of products has no product in it. Fill in a column.")
    return products


def named_terms(pairs: Iterable[tuple[str, Any]], options: Mapping[str, Option] = CONTRACT_OPTIONS) -> dict[str, Any]:
    """Terms under their options' own names. An empty value is a term that is not given."""
    terms: dict[str, Any] = {}
    for written, value in pairs:
        name = _option_called(written, options)
        if name is None:
            message = f"There is no term called {written.strip()!r}.{suggest(written.strip(), options)}"
            raise MortxlError(f"{message} The terms are {', '.join(options)}.", "unknown-argument", written.strip())
        if name in terms:
            raise MortxlError(f"The term {name} is given twice.", "invalid-value", name)
        terms[name] = None if _is_empty(value) else _value_of(value, options[name])
    return {name: value for name, value in terms.items() if value is not None}


def _option_called(written: str, options: Mapping[str, Option]) -> str | None:
    """A term may go by its name or by its label in a template, in any case and spacing, and with a unit in brackets."""
    names = {**_OTHER_NAMES, **{option.label: name for name, option in options.items() if option.label}}
    known = {_plain(each): name for each, name in names.items() if name in options}
    known |= {_plain(name): name for name in options}
    return known.get(_plain(written))


def _plain(name: str) -> str:
    return squashed(name.replace("\u2019", "'").replace("(years)", ""))


def _is_heading(corner: str, options: Mapping[str, Option]) -> bool:
    """Whether the top-left cell is a heading. A misspelt term must not count as one, or its row would be ignored."""
    return _option_called(corner, options) is None and squashed(corner) in ("product", "products", "name", "terms")


def _value_of(value: Any, option: Option) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().strip("\"'")
    if option.kind.number_type:
        with suppress(ValueError):  # words, such as monthly, are left for the price to read or refuse
            return float(text.replace(",", "."))
    return text


def _is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
