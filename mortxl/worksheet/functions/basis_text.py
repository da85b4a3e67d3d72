"""A basis as one line of text, which passes from cell to cell: Basis [table=2012 IAM Basic; scale=G2; year=2027].

The text is all that a formula is given, so a basis is always made by reading it. A standard table stands in it by
name, and a range by its fingerprint. The closing bracket shows that the text has not been cut short.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.analysis.basis.basis import Basis, read_options
from mortxl.analysis.basis.sources import TableSource, is_rate
from mortxl.base.arguments import SUSPECT_RATE, whole
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note
from mortxl.base.options import BASIS_OPTIONS, CONTRACT_OPTIONS, MULTIPLIER, SCALE, SPAN, TABLE, Option
from mortxl.pricing.products import named_terms, pairs_in_text
from mortxl.readers.reading import scale_from_cells
from mortxl.tables.sexes import EVERYONE, TWO_SEXES
from mortxl.tables.table import Table
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows, grid, is_one_cell

RANGE = "range:"
_OPENING = re.compile(r"\s*basis\s*\[", re.IGNORECASE)
_FOR_ONE_SEX = re.compile(r"\s*(female|male|women|men)(?:['\u2019]s)?[\s_:]+(.+)", re.IGNORECASE)
_SEXES = {"female": "female", "women": "female", "male": "male", "men": "male"}
_OPTIONS = {**BASIS_OPTIONS, "year": CONTRACT_OPTIONS["year"]}
_FIRST = ("table", "scale", "year")
_NEEDS_YEAR = "The basis has improvements, so it needs the year of the valuation. Give MORT_BASIS a year, such as 2027."


def basis_text(options: Mapping[str, Any], year: int | None) -> str:
    """The text for options as `Basis.from_options` takes them, with standard tables and scales by their names."""
    stated = read_options(options)
    if year is None and any(stated[sex]["scale"] is not None for sex in TWO_SEXES):
        raise needs_argument("year", _NEEDS_YEAR)
    items = []
    for name in dict.fromkeys([*_FIRST, *BASIS_OPTIONS]):
        if name == "year":
            items += [] if year is None else [f"year={whole('year', year, 0, 9999)}"]
            continue
        given = {sex: stated[sex][name] for sex in TWO_SEXES if stated[sex][name] is not None}
        written = {f"{sex}_": _written(BASIS_OPTIONS[name], value) for sex, value in given.items()}
        if len(written) == 2 and written["female_"] == written["male_"]:
            written = {"": written["male_"]}
        items += [f"{whose}{name}={text}" for whose, text in written.items()]
    return f"Basis [{'; '.join(items)}]"


def is_basis(cells: Rows) -> bool:
    """Whether an argument is the text of a basis."""
    return is_one_cell(cells) and isinstance(cells[0][0], str) and bool(_OPENING.match(cells[0][0]))


def basis_in(text: str) -> Basis:
    """The basis that a text states. A note says which tables its names stand for."""
    return caches.remember(text, lambda: _read(text), caches.BASES)


def table_or_basis(cells: Rows) -> Table | Basis:
    """Read the argument `table` of a function that can price on either a table or a basis."""
    return basis_in(cells[0][0]) if is_basis(cells) else caches.rates(cells)


def one_table(cells: Rows, name: str = "table", sex: str | None = None) -> Table:
    """Read one table from a range, from a standard table's name, or from the rates of one sex in a basis."""
    if not is_basis(cells):
        return caches.rates(cells, name)
    basis = basis_in(cells[0][0])
    if basis.states("before_retirement") or any(map(basis.spouses_differ, TWO_SEXES)):
        note("Only the members' table after retirement is taken from the basis.")
    try:
        return basis.table(sex)
    except MortxlError as error:
        if (error.code, error.argument) != ("needs-argument", "sex"):
            raise
        raise error.reworded(
            f"{name} takes the rates of one sex here, but the basis differs for men and women. "
            'Choose one, as in MORT_TABLE(basis, "male").'
        ) from None


def pairs_in_basis(text: str) -> list[tuple[str, str]]:
    """Return the pairs of names and values between the brackets of a basis's text."""
    inside = text.partition("[")[2].rstrip()
    if not inside.endswith("]"):
        raise MortxlError(
            "The text of the basis is incomplete: it does not end with its bracket. Refer to the cell that holds "
            "MORT_BASIS."
        )
    return pairs_in_text(inside[:-1])


def options_among(pairs: Iterable[tuple[str, Any]]) -> tuple[dict[str, Any], Any]:
    """The options of a basis, and its year. A name such as male_multiplier gives one sex its own value."""
    by_sex: dict[str, list[tuple[str, Any]]] = {EVERYONE: [], "female": [], "male": []}
    for written, value in pairs:
        found = _FOR_ONE_SEX.fullmatch(written)
        by_sex[_SEXES[found[1].lower()] if found else EVERYONE].append((found[2] if found else written, value))
    options: dict[str, Any] = {}
    for sex, own in by_sex.items():
        for name, value in named_terms(own, BASIS_OPTIONS if sex else _OPTIONS).items():
            options.setdefault(name, {})[sex] = value
    for name, values in options.items():
        if len(values) == len(by_sex):
            raise MortxlError(f"{name} is given for men, for women, and also for everyone. Leave one of them out.")
    year = options.pop("year", {}).get(EVERYONE)
    return options, year


def _read(text: str) -> Basis:
    options, year = options_among(pairs_in_basis(text))
    if "table" not in options:
        raise needs_argument("table", "The text of the basis names no table. Make it with MORT_BASIS.")
    if year is None and "scale" in options:
        raise needs_argument("year", _NEEDS_YEAR)
    for name, values in options.items():
        found = {sex: _found(BASIS_OPTIONS[name], value, sex) for sex, value in values.items()}
        options[name] = found[EVERYONE] if found.keys() == {EVERYONE} else found
    basis = Basis.from_options(options, TableSource(), year)
    note(basis.description)
    if year is None and basis.changes_by_year:
        raise needs_argument("year", _NEEDS_YEAR)
    if isinstance(options["table"], Table) and not options["table"].sex:
        note("The basis has one range of rates for both men and women. Give male_table if they should differ.")
    return basis


def _names_rates(option: Option, value: object) -> bool:
    """Whether a value stands for a table or a scale, as against being a figure or a word."""
    return option.kind is TABLE or (option.kind is SCALE and not is_rate(value))


def _found(option: Option, value: str, sex: str) -> Any:
    """Resolve a fingerprint to its rates, or a name to its form in the library. A name is never read as a file."""
    if not _names_rates(option, value):
        return value
    if not value.startswith(RANGE):
        return caches.standard_source(option.name, value)
    cells = caches.kept_range(value.removeprefix(RANGE))
    called = f"the range for {sex} lives" if sex else "the range given"
    if option.kind is SCALE:
        return replace(scale_from_cells(grid("improvement", cells)), name=called)
    return replace(caches.rates(cells, option.name), name=called)


def _written(option: Option, value: Any) -> str:
    """A value as text that is read back as exactly the same."""
    if _names_rates(option, value):
        if not str(value).startswith(RANGE):
            caches.standard_source(option.name, value)
        return str(value).strip()
    if isinstance(value, str):
        return value.strip()
    if option.kind is SPAN:
        return f"{value[0]}-{value[1]}"
    if option.kind.number_type:
        return str(value)
    if hasattr(value, "items"):
        return ", ".join(f"{_in_full(age)}:{_written(option, each)}" for age, each in value.items())
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise MortxlError(f"{option.name} must be a rate or the name of a standard scale, not {value!r:.60}.")
    percent = _in_full(round(100 * value, 10))
    is_plausible = option.kind is MULTIPLIER or abs(value) < SUSPECT_RATE  # a % sign would say that 200% is meant
    return f"{percent}%" if is_plausible and float(percent) / 100 == value else _in_full(value)


def _in_full(figure: float) -> str:
    return np.format_float_positional(float(figure), trim="-")
