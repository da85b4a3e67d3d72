"""The one registry of worksheet functions. The VBA, the Calc extension, help and docs all derive from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from inspect import Parameter, Signature, getdoc, signature
from typing import Any, NamedTuple, TypeVar

from mortxl.base.errors import ANY_ARGUMENT, MortxlError, with_remedies
from mortxl.base.notes import Note, collect_notes
from mortxl.readers.formats.grid import DAY_ZERO_1900, SheetRows
from mortxl.readers.lists.dates import day_number_as_text
from mortxl.reports.blocks import Block, Cell, plain
from mortxl.reports.style import AS_RELEASED
from mortxl.worksheet.cells import as_rows, is_blank, is_one_cell
from mortxl.worksheet.functions.parameters import ARGUMENTS

Work = TypeVar("Work", bound=Callable[..., Any])
Result = Cell | list[list[Cell]]
_LONGEST_IN_AN_ARRAY = 255
"""Excel turns a whole array from VBA into #VALUE! if any text in it is longer."""
_IN_A_FORMULA = {
    "needs-group": "Give the group as reference_deaths and reference_exposures, or the other sex as other_deaths and "
    "other_exposures.",
    "needs-history": "make the forecast with its argument history set to TRUE",
    "needs-higher-ages": "Give a table that goes on to higher ages, or the argument limit_age",
    "needs-improvements": "MORT_BASIS or MORT_PROJECT",
    "needs-period-basis": 'give "period" as the argument basis',
    "search-library": "MORT_TABLES",
    "extend-ages": "the argument max_age",
}
_ALONE = "a copy of the table that stands alone on its sheet"
_OUTSIDE = "the option '{name}', which the command line and Python have but a spreadsheet does not"
IN_A_SPREADSHEET = {
    ANY_ARGUMENT: _OUTSIDE,
    **{name: _OUTSIDE.format(name=name) for name in ("rows", "by")},
    **dict.fromkeys(["cells", "exposures_cells", "sheet", "population"], _ALONE),
    "column": "a copy of the table that has only the columns that you want",
    "sex": "a copy of the table that has only the sex that you want",
    "measure": "a label in the table's top left cell",
    "per": "a title above the table, such as 'per 1,000'",
    "decimal": "a copy of the table in which the figures are numbers and not text",
    "exposures": "their exposures",
    "rates-per": "divide them by that",
    "trend-is-force": "turn each into the rate 1 - exp(-F) first",
    "needs-ultimate-table": "and use that",
    "is-a-scale": "An improvement scale cannot stand in for a table of mortality. Give it as the improvements.",
}
"""The words that replace the readers' argument names in messages, where a formula or template has no such option."""
_KEYWORDS = {"valuation_date": "date", "first_day": "start", "day_after": "end"}
"""The core's names for the arguments that have other names in formulas."""
_READ_FROM_A_TABLE = ("sex", "measure", "column")
"""A function's argument with one of these names may do another job than the reader's."""


class Named(str):
    """The name of a range, as an argument in a function's example."""


@dataclass(frozen=True)
class Function:
    """A worksheet function: ranges and values in, a value or a labelled array out."""

    name: str
    group: str
    work: Callable[..., Any]
    parameters: tuple[str, ...]
    required: int
    """How many of the first parameters cannot be left out."""
    example: tuple[object, ...]
    reads_cells: bool = False
    """Whether it is given its arguments as cells, because any of them may be a range or hold named terms."""

    @property
    def summary(self) -> str:
        """The one-line description of the function, taken from its docstring."""
        return getdoc(self.work) or ""

    @cached_property
    def signature(self) -> Signature:
        """The function's signature as a spreadsheet sees it, in which optional arguments default to a blank."""
        kind = Parameter.POSITIONAL_OR_KEYWORD
        required = [Parameter(name, kind) for name in self.parameters[: self.required]]
        optional = [Parameter(name, kind, default=None) for name in self.parameters[self.required :]]
        return Signature([*required, *optional])

    @property
    def example_formula(self) -> str:
        """The example as it would be typed, without its '='."""
        return f"{self.name}({', '.join(map(_as_typed, self.example))})"

    @property
    def dated_parameters(self) -> list[str]:
        """The parameters that may hold dates as numbers of days."""
        return [name for name in self.parameters if ARGUMENTS[name].holds_dates]

    @cached_property
    def remedies(self) -> dict[str, str]:
        """The words in which its messages advise the user."""
        own = {_KEYWORDS.get(name, name): f"the argument {name}" for name in self.parameters}
        if "source" not in own:
            own = {name: words for name, words in own.items() if name not in _READ_FROM_A_TABLE}
        if "columns" in own:
            own["columns"] += " (a range with each heading on the left, and what follows the = sign on the right)"
        return {**IN_A_SPREADSHEET, **_IN_A_FORMULA, **AS_RELEASED, **own}

    def in_date_systems(self, values: Sequence[Any], day_zeros: Mapping[str, date]) -> list[Any]:
        """The arguments, given the day from which some of them count their dates.

        That day becomes part of their content, so no cache can confuse equal numbers from two date systems.
        """
        dated = list(values)
        for position, name in enumerate(self.parameters[: len(values)]):
            day_zero = day_zeros.get(name, DAY_ZERO_1900)
            if day_zero == DAY_ZERO_1900:
                continue
            rows = as_rows(values[position])
            if is_one_cell(rows):
                dated[position] = day_number_as_text(rows[0][0], day_zero)
            else:
                dated[position] = SheetRows(map(list, rows), day_zero)
        return dated

    def __call__(self, *values: Any) -> Result:
        """Call the function with arguments as a spreadsheet passes them, and return a result that it can show."""
        with with_remedies(self.remedies):
            result = self.work(**self._arguments(values))
        if isinstance(result, Block):
            result = result.cells
        if isinstance(result, list):
            return [[_array_cell(cell) for cell in row] for row in result]
        return plain(result)

    def _arguments(self, values: Sequence[Any]) -> dict[str, Any]:
        """Read the arguments into a dictionary by name. A blank counts as an argument left out."""
        given = {}
        for name, value in zip(self.parameters, values, strict=False):
            rows = as_rows(value)
            if not is_blank(rows):
                given[name] = rows if self.reads_cells and name != "table" else ARGUMENTS[name].read(name, rows)
        for name in self.parameters[: self.required]:
            if name not in given:
                raise MortxlError(f"{self.name} needs {name}, which is empty. {ARGUMENTS[name].help}")
        return given


FUNCTIONS: dict[str, Function] = {}


def worksheet(
    group: str, *example: object, further: Sequence[str] = (), reads_cells: bool = False
) -> Callable[[Work], Work]:
    """Register a function as MORT_<ITS NAME>. `further` lists, in order, the optional arguments in its **keywords."""

    def register(work: Work) -> Work:
        own = [each for each in signature(work).parameters.values() if each.kind is not Parameter.VAR_KEYWORD]
        required = [each for each in own if each.default is Parameter.empty]
        name = f"MORT_{work.__name__.upper()}"
        parameters = (*(each.name for each in own), *further)
        FUNCTIONS[name] = Function(name, group, work, parameters, len(required), example, reads_cells)
        return work

    return register


class Answer(NamedTuple):
    """A result and its notes, or the reason why there is none."""

    value: Result
    message: str
    """The reason for a failure, or all the notes as one text."""
    failed: bool = False
    notes: tuple[Note, ...] = ()
    code: str = ""
    """The code of the MortxlError, if that is why it failed."""


def answer(function: Function, values: Sequence[Any]) -> Answer:
    """Call a function without ever raising, because every failure must reach the user as an error with a reason."""
    try:
        with collect_notes() as notes:
            value = function(*values)
        return Answer(value, " ".join(notes), notes=tuple(notes))
    except Exception as error:
        return Answer(None, reason_for(error), failed=True, code=error.code if isinstance(error, MortxlError) else "")


def reason_for(error: Exception) -> str:
    """Return the message to show the user for an exception."""
    if isinstance(error, MortxlError):
        return str(error)
    return f"This is a fault in mortxl; please report it. {type(error).__name__}: {error}"


def _as_typed(argument: object) -> str:
    if isinstance(argument, str) and not isinstance(argument, Named):
        return f'"{argument}"'
    return str(argument)


def _array_cell(value: object) -> Cell:
    cell = plain(value)
    if cell is None:
        return ""
    if isinstance(cell, str) and len(cell) > _LONGEST_IN_AN_ARRAY:
        return cell[: _LONGEST_IN_AN_ARRAY - 3] + "..."
    return cell
