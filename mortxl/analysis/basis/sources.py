"""Where a basis finds the tables, scales and data that it names."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from mortxl.base.errors import MortxlError, remedy, with_remedies
from mortxl.base.notes import Note, collect_notes, replay
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.models.population import Population
from mortxl.readers.files import read, read_scale, source_and_column
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table

FROM_MODEL = "model"
"""In place of a scale, this word stands for the improvements of a model that is fitted to a nation's data."""
_RATE = re.compile(r"\s*[-+]?[0-9]*[.,]?[0-9]+\s*%?\s*")
_Found = TypeVar("_Found")


def is_rate(value: object) -> bool:
    """Whether a value is a rate, as against the name of a file or a table."""
    return not isinstance(value, str) or bool(_RATE.fullmatch(value))


class TableSource:
    """Finds names in the SOA's library and among files. The commands and the templates each extend it.

    A sex of '' means everyone. Nothing is read twice.
    """

    model = DEFAULT_MODEL
    """The model that is fitted to a population."""

    def __init__(self) -> None:
        self.already_read: dict[tuple[str, str, str], tuple[Any, list[Note]]] = {}

    def read_table(self, name: str, sex: Any) -> Table:
        """Read one sex's base table."""
        source, column = source_and_column(name)
        return read(source, sex=sex or None, column=column)

    def read_scale(self, name: str, sex: Any) -> Scale:
        """Read one sex's improvement scale."""
        source, column = source_and_column(name)
        return read_scale(source, sex=sex or None, column=column)

    def population(self, sex: str) -> Population:
        """The nation's data for one sex, from which a model gives improvements and risk."""
        raise MortxlError(
            f"{remedy('scale-is-model', 'Give the result of mortxl.fit as the scale')}, to use a model's improvements."
        )

    def scale(self, name: str, sex: str) -> Scale:
        """The improvement scale of that name."""
        return self._once(self.read_scale, name, sex)

    def table(self, name: str, sex: str) -> Table:
        """The base table of that name. A source that holds only a unisex table gives it for either sex."""
        try:
            with with_remedies({"column": f"a heading after the name, as '{name}#HEADING'"}):
                table = self._once(self.read_table, name, sex)
            return replace(table, sex=table.sex or sex or None)
        except MortxlError as error:
            refusal = error
        try:
            only_table = self._once(self.read_table, name, "")
        except MortxlError:
            raise refusal from None
        if only_table.sex == "total":
            return only_table
        if are_opposite(sex, only_table.sex):
            raise for_other_sex(name, sex)
        raise refusal

    def _once(self, reader: Callable[[str, str], _Found], name: str, sex: str) -> _Found:
        key = (reader.__name__, name, sex)
        if key not in self.already_read:
            with collect_notes() as notes:
                self.already_read[key] = (reader(name, sex), notes)
        found, notes = self.already_read[key]
        replay(notes)
        return found


def for_other_sex(name: str, sex: str) -> MortxlError:
    """The refusal of a table that is labelled with the opposite sex to the lives'."""
    labelled = "male" if sex == "female" else "female"
    return MortxlError(
        f"{name} is for {labelled} lives, but there are {sex} lives to value, as members or as spouses. Give a table "
        "for each sex, or a name that leaves the sex out, such as 'soa:Pri-2012 Retiree'."
    )
