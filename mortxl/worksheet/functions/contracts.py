"""The contracts that a formula states: their terms by position or by name, and ranges of them as a grid of results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from mortxl.base.arguments import ages_listed, squashed, yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.base.notes import for_each_of, note
from mortxl.base.options import CONTRACT_OPTIONS, Kind, Option
from mortxl.pricing.increases import Increase
from mortxl.pricing.products import product_columns, terms_in_text
from mortxl.worksheet.cells import Rows, is_one_cell, usable
from mortxl.worksheet.functions.basis_text import one_table
from mortxl.worksheet.functions.parameters import ARGUMENTS

_NUMBER = Kind("NUMBER", number_type=float)
_OPTIONS = {
    **CONTRACT_OPTIONS,
    **{name: Option(name, _NUMBER, "") for name in ("premium_term", "premium_frequency", "start_age", "curtate")},
}
_NO_RESULT_WITHOUT = ("age", "period", "interest")
_SEGMENTS = 3


class _Product(NamedTuple):
    name: str
    terms: dict[str, Any]


@dataclass(frozen=True)
class Contracts:
    """The contracts in one formula. A column against a row makes a grid; ranges of one shape pair cell by cell."""

    values: dict[str, Rows]
    """Each argument that is given by position, as rows of values."""
    products: list[list[_Product | None]]
    """The terms that are given by name. None is an empty column among the products."""

    @classmethod
    def read(cls, given: Mapping[str, Rows], terms: tuple[str, ...], places: int = 1) -> "Contracts":
        """Read contracts from the arguments. `terms` lists the optional arguments, and any of the first `places` of
        them may hold named terms instead.
        """
        by_position = dict(given)
        products: list[list[_Product | None]] = [[_Product("", {})]]
        for place in terms[:places]:
            if place in given and _holds_named_terms(place, given[place]):
                products = _products(usable("A named term", by_position.pop(place)), terms)
                break
        for product in (each for row in products for each in row if each):
            for name, value in product.terms.items():
                if name in by_position:
                    message = f"{name} is given both by name and by position. Give it only once."
                    raise MortxlError(message, "invalid-value", name)
                if name in ("spouse", "curtate"):
                    product.terms[name] = _value(name, [[value]])
        return cls({name: _values(name, cells) for name, cells in by_position.items()}, products)

    @property
    def ages(self) -> list[Any]:
        """Each age that is to be priced."""
        return list(dict.fromkeys(age for row in self.values["age"] for age in row if age is not None))

    def only(self) -> dict[str, Any]:
        """The arguments of one contract, for a function whose result is already a table."""
        for name, cells in self._ranges().items():
            if not is_one_cell(cells):
                raise MortxlError(f"This function gives a table for one contract, so {name} cannot be a range here.")
        return self._arguments_at(0, 0) or {}

    def results(self, work: Callable[..., Any]) -> Any:
        """Apply `work` to each contract, giving one value or rows. A blank age or an empty product gives a blank."""
        height, width = self._shape()
        results: list[list[Any]] = [[""] * width for _ in range(height)]
        places: dict[str, list[tuple[int, int]]] = {}
        for row in range(height):
            for column in range(width):
                if product := _cell_at(self.products, row, column):
                    places.setdefault(product.name, []).append((row, column))

        def fill_in(name: str) -> None:
            for row, column in places[name]:
                arguments = self._arguments_at(row, column)
                try:
                    results[row][column] = "" if arguments is None else work(**arguments)
                except MortxlError as error:
                    raise error.reworded(f"{name}: {error}" if len(places) > 1 else str(error)) from None

        for_each_of({name: name for name in places}, fill_in)
        return results[0][0] if is_one_cell(results) else results

    def _ranges(self) -> dict[str, Rows]:
        return {**self.values, "the products": self.products}

    def _shape(self) -> tuple[int, int]:
        shapes = {name: (len(cells), len(cells[0])) for name, cells in self._ranges().items()}
        height, width = map(max, zip(*shapes.values(), strict=True))
        if any(down not in (1, height) or across not in (1, width) for down, across in shapes.values()):
            sizes = [f"{name} ({shape[0]} by {shape[1]})" for name, shape in shapes.items() if shape != (1, 1)]
            raise MortxlError(
                f"The ranges of {' and '.join(sizes)} do not fit together. Use one shape, or a column and a row."
            )
        return height, width

    def _arguments_at(self, row: int, column: int) -> dict[str, Any] | None:
        """Return the arguments of the contract at one place in the grid. A blank term is left out."""
        values = {name: _cell_at(cells, row, column) for name, cells in self.values.items()}
        if any(values[name] is None for name in _NO_RESULT_WITHOUT if name in values):
            return None
        given = {name: value for name, value in values.items() if value is not None}
        return given | _cell_at(self.products, row, column).terms


def _holds_named_terms(place: str, cells: Rows) -> bool:
    """Whether an argument holds named terms: text that is neither its own value nor a slip in a single cell."""
    if any(isinstance(cell, str) and "=" in cell for row in cells for cell in row):
        return True
    own_words = {"", *map(squashed, _OPTIONS[place].kind.choices)}
    return len(cells[0]) > 1 and any(isinstance(row[0], str) and squashed(row[0]) not in own_words for row in cells)


def _products(cells: Rows, allowed: tuple[str, ...]) -> list[list[_Product | None]]:
    """Read products from cells that each hold one product's text, or from a table with a column for each."""
    if all(cell is None or "=" in str(cell) for row in cells for cell in row):
        return [[cell and _Product(f'For "{cell}"', dict(_in_text(cell, allowed))) for cell in row] for row in cells]
    columns = product_columns(cells, _options(allowed))
    names = [column[0] for column in columns if column]
    products: list[_Product | None] = []
    for number, column in enumerate(columns, 1):
        if column is None:
            products.append(None)
        else:
            name, terms = column
            products.append(_Product(name if names.count(name) == 1 else f"{name} (product {number})", terms))
    return [products]


@lru_cache(maxsize=256)
def _in_text(text: str, allowed: tuple[str, ...]) -> Mapping[str, Any]:
    """Parse a product's terms. They are cached, as a rate card made cell by cell repeats the text at every age."""
    return terms_in_text(text, _options(allowed))


def _options(allowed: tuple[str, ...]) -> dict[str, Option]:
    return {name: _OPTIONS[name] for name in (*allowed, "sex")}


def _values(name: str, cells: Rows) -> Rows:
    """An argument's value for each of its cells; or its one value, if the range is a table or a curve."""
    if name == "age" and is_one_cell(cells) and isinstance(cells[0][0], str):
        return [[age] for age in ages_listed(usable(name, cells)[0][0])]
    if is_one_cell(cells) or name in ("spouse", "inflation"):
        return [[_value(name, cells)]]
    if name in ("interest", "escalation"):
        if not _are_flat_rates(name, usable(name, cells)):
            return [[_value(name, cells)]]
        note(
            f"Each cell of {name} is taken as a flat rate with a result of its own. For a yield curve, give two "
            "columns: the terms and the spot rates."
        )
    return [[None if cell is None else _value(name, [[cell]]) for cell in row] for row in usable(name, cells)]


def _value(name: str, cells: Rows) -> Any:
    return one_table(cells, name) if name == "spouse" else ARGUMENTS[name].read(name, cells)


def _are_flat_rates(name: str, cells: Rows) -> bool:
    """Whether a range is one row or column of rates, which can be neither a curve nor three segment rates."""
    line = [cell for row in cells for cell in row]
    if (len(cells) > 1 and len(cells[0]) > 1) or (name == "interest" and len(line) == _SEGMENTS):
        return False
    try:
        for cell in line:
            if cell is not None:
                (Increase.read if name == "escalation" else yearly_rate)(name, cell)
    except MortxlError:
        return False
    return True


def _cell_at(cells: Rows, row: int, column: int) -> Any:
    """Return the cell at a row and column. A single row serves every row, and a single column every column."""
    own_row = cells[0] if len(cells) == 1 else cells[row]
    return own_row[0] if len(own_row) == 1 else own_row[column]
