"""What the user has asked for, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from mortxl.base.arguments import choice, number
from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import tidy
from mortxl.readers.layout.words import meanings_of
from mortxl.tables.rates import CONVERSIONS, UNIFORM, Conversion
from mortxl.tables.sexes import SEXES, Sex

Measure = Literal["m", "q", "lx", "counts"]
By = Literal["year", "birth year", "duration"]
RowAges = Literal["select age", "attained age"]
"""The ages down a select table: American rows are the age at selection, British rows the age attained."""
DecimalMark = Literal[".", ","]
Labels = str | int | Sequence[str | int]

_Word = TypeVar("_Word", bound=str)


@dataclass(frozen=True)
class Request:
    """The arguments of `read`. None means that the value is to be worked out from the source."""

    sex: Sex | None = None
    measure: Measure | None = None
    population: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    cells: str | None = None
    by: By | None = None
    rows: RowAges | None = None
    per: float | None = None
    decimal: DecimalMark | None = None
    conversion: Conversion = UNIFORM
    usual_measure: Literal["m", "q"] | None = None
    """What rates are taken to be if nothing says, in place of asking."""

    @classmethod
    def checked(cls, **arguments: Any) -> "Request":
        """Check the arguments of `read` or `read_scale`, as the user typed them. Any may be left out."""
        sex, cells, per = arguments.get("sex"), arguments.get("cells"), arguments.get("per")
        if isinstance(sex, str):
            sex = meanings_of([sex], of_sex=True)[sex].sex or sex
        return cls(
            sex=_optional("sex", sex, SEXES),
            measure=_optional("measure", arguments.get("measure"), get_args(Measure)),
            population=_labels(arguments.get("population")),
            columns=_labels(arguments.get("column")),
            cells=None if cells is None else tidy(cells),
            by=_optional("by", arguments.get("by"), get_args(By)),
            rows=_optional("rows", arguments.get("rows"), get_args(RowAges)),
            per=None if per is None else number("per", per, 1),
            decimal=decimal_mark(arguments.get("decimal")),
            conversion=choice("conversion", arguments.get("conversion", UNIFORM), CONVERSIONS),
        )

    @property
    def points(self) -> bool:
        """Whether the user has pointed to the figures."""
        return bool(self.columns or self.cells)


def decimal_mark(decimal: object) -> DecimalMark | None:
    """Check the argument `decimal`, which must be '.', ',' or None."""
    if decimal is None:
        return None
    if decimal not in (".", ","):
        raise MortxlError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    return "." if decimal == "." else ","


def _optional(name: str, value: object, choices: Sequence[_Word]) -> _Word | None:
    return None if value is None else choice(name, value, choices)


def _labels(labels: Labels | None) -> tuple[str, ...]:
    if labels is None:
        return ()
    return tuple(map(tidy, labels)) if isinstance(labels, list | tuple) else (tidy(labels),)
