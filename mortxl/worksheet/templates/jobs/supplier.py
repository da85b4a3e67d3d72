"""Where a template finds the tables, scales and data that its basis names."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from mortxl.analysis.population import Population, doubt_references
from mortxl.analysis.schemes.stated import fit_for_basis, source_and_column
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay
from mortxl.models.fit import Fit
from mortxl.readers.files import read, read_scale
from mortxl.readers.library import in_library
from mortxl.readers.ranges import scale_from_cells, table_under_heading
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import Sex
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import OWN_TABLES, data_sheets
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.references import are_fitted_together, population_in, populations_in
from mortxl.worksheet.templates.scheme_settings import PASTED

_SEXES: dict[str | None, Sex] = {"female": "female", "male": "male"}
_Read = TypeVar("_Read", Table, Scale)


class Workbook:
    """In the SOA's library, and on its own sheets. A workbook never depends on another file."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.populations: dict[str, Population] = {}
        self.fits: dict[str, Fit] = {}
        self._library: dict[tuple[object, str, str], tuple[Any, list[str]]] = {}

    def with_settings(self, changes: Mapping[str, Any]) -> "Workbook":
        """As if some settings had other values. What has been read from the library is not read again."""
        changed = Workbook(self.inputs.with_settings(changes))
        changed._library = self._library
        return changed

    def table(self, name: str, sex: str) -> Table:
        """A base table."""
        if in_library(name):
            return self._from_library(read, name, sex)
        if OWN_TABLES not in self.inputs.template.inputs:
            raise MortxlError(f"{name!r} is not a standard table, such as soa:3534. Find one with MORT_TABLES.")
        if self.inputs.is_empty(OWN_TABLES):
            raise MortxlError(f"{name!r} does not start with soa:, and the {OWN_TABLES} sheet is empty.")
        return replace(table_under_heading(self.inputs.grid(OWN_TABLES), name), name=name)

    def scale(self, name: str, sex: str) -> Scale:
        """An improvement scale."""
        if in_library(name):
            return self._from_library(read_scale, name, sex)
        sheet = f"{sex.title()} scale"
        if name != PASTED or sheet not in self.inputs.template.inputs:
            raise MortxlError(f"The improvements {name!r} are none of those that the help beside the setting lists.")
        if self.inputs.is_empty(sheet):
            raise MortxlError(f"Sheet {sheet} is empty. Paste a scale in its cell A4.")
        return replace(scale_from_cells(self.inputs.grid(sheet)), name=f"the scale on sheet {sheet}")

    def has_data(self, sex: str) -> bool:
        """Whether a nation's deaths are there for that sex."""
        return bool(sex) and not self.inputs.is_empty(data_sheets(sex).deaths)

    def fit(self, sex: str) -> Fit:
        """The model, fitted once to that sex's data; if the settings say so, to both sexes' at once."""
        if "model" not in self.inputs.settings:
            raise MortxlError("This template has no nation's data. Paste a model's improvements as a scale instead.")
        if sex not in self.fits:
            for each, population in self._read(sex).items():
                self.fits[each] = fit_for_basis(population, self.inputs.settings["model"])
        return self.fits[sex]

    def _from_library(self, reader: Callable[..., _Read], name: str, sex: str) -> _Read:
        key = (reader, name, sex)
        if key not in self._library:
            source, column = source_and_column(name)
            with collect_notes() as notes:
                self._library[key] = (reader(source, sex=_SEXES.get(sex), column=column), notes)
        found, notes = self._library[key]
        replay(notes)
        return found

    def _read(self, sex: str) -> dict[str, Population]:
        if not self.inputs.template.is_by_sex:
            return {sex: population_in(self.inputs)}
        if not sex:
            raise MortxlError("The list gives no sexes, and this template has a nation's data only for each sex.")
        found = populations_in(self.inputs, ["female", "male"] if are_fitted_together(self.inputs) else [sex])
        self.populations |= found
        if len(self.populations) == len(_SEXES):
            doubt_references(self.populations["female"], self.populations["male"])
        return found
