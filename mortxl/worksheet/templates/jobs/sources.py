"""Where a template finds the tables, scales and data that its basis names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.basis.sources import FROM_MODEL, TableSource, is_rate
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes
from mortxl.base.options import BASIS_OPTIONS, SCALE, TABLE, Kind
from mortxl.models.population import Population, doubt_references
from mortxl.pricing.increases import ANY_INDEX, by_index
from mortxl.readers.curves.reading import curve_from_cells
from mortxl.readers.library import PREFIX, in_library, standard_name
from mortxl.readers.reading import scale_from_cells, table_under_heading
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import EVERYONE, TWO_SEXES
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import OWN_TABLES, data_sheets
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.populations import are_fitted_together, population_in, populations_in
from mortxl.worksheet.templates.settings import PASTED, names_a_curve


class WorkbookSource(TableSource):
    """Finds names in the SOA's library and on the workbook's own sheets. A workbook never depends on another file."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self.inputs = inputs
        self.model = inputs.settings.get("model", self.model)
        self.populations: dict[str, Population] = {}

    def with_settings(self, changes: Mapping[str, Any]) -> "WorkbookSource":
        """Return a source in which some settings have other values. It shares the tables already read."""
        changed = WorkbookSource(self.inputs.with_settings(changes))
        changed.already_read = self.already_read
        return changed

    def basis(self, year: int | None = None, **tables: object) -> Basis:
        """The basis that the settings state. `tables` stand in for any that the settings leave to the data."""
        return Basis.from_options(self.basis_options() | tables, self, year)

    def basis_options(self) -> dict[str, Any]:
        """The options of the basis, each by sex."""
        settings = self.inputs.settings
        options: dict[str, Any] = {}
        for name, option in BASIS_OPTIONS.items():
            values = {sex: settings.get(f"{sex}_{name}", settings.get(name)) for sex in TWO_SEXES}
            if option.kind in (TABLE, SCALE):
                values = {sex: self._with_prefix(value, option.kind) for sex, value in values.items()}
            options[name] = values
        for name, option in BASIS_OPTIONS.items():  # a new workbook already has values in some of these cells
            if option.goes_with and all(value is None for value in options[option.goes_with].values()):
                options[name] = None
        return options

    def is_all_from_library(self) -> bool:
        """Whether the basis names nothing on the workbook's own sheets."""
        options = self.basis_options()
        names = [name for name, option in BASIS_OPTIONS.items() if option.kind in (TABLE, SCALE)]
        return all(is_rate(value) or in_library(value) for name in names for value in options[name].values())

    def _with_prefix(self, name: Any, kind: Kind) -> Any:
        """Mark a name as the SOA library's, unless it is our keyword or a heading on the sheet of own tables."""
        if name is None or in_library(name) or (kind is SCALE and (is_rate(name) or name in (PASTED, FROM_MODEL))):
            return name
        has_own_tables = OWN_TABLES in self.inputs.template.inputs and not self.inputs.is_empty(OWN_TABLES)
        if kind is TABLE and has_own_tables:
            try:
                with collect_notes():  # they are given when the table is used
                    self.read_table(name, EVERYONE)
                return name
            except MortxlError:
                return standard_name(name)
        return f"{PREFIX}{name}"

    def read_table(self, name: str, sex: str) -> Table:
        """Read one sex's base table."""
        if in_library(name):
            return super().read_table(name, sex)
        return replace(table_under_heading(self.inputs.grid(OWN_TABLES), name), name=name)

    def table(self, name: str, sex: str) -> Table:
        """Return a base table. One on the workbook's own sheet is used as it is, for either sex."""
        return super().table(name, sex) if in_library(name) else self.read_table(name, sex)

    def read_scale(self, name: str, sex: str) -> Scale:
        """Read one sex's improvement scale."""
        if in_library(name):
            return super().read_scale(name, sex)
        sheet = f"{sex.title()} scale"
        if name != PASTED or sheet not in self.inputs.template.inputs:
            raise MortxlError(f"The improvements {name!r} are none of those that the help beside the setting lists.")
        if self.inputs.is_empty(sheet):
            raise MortxlError(f"Sheet {sheet} is empty. Paste a scale in its cell A4.")
        return replace(scale_from_cells(self.inputs.grid(sheet)), name=f"the scale on sheet {sheet}")

    def has_data(self, sex: str) -> bool:
        """Whether the workbook has national deaths for that sex."""
        return bool(sex) and not self.inputs.is_empty(data_sheets(sex).deaths)

    def population(self, sex: str) -> Population:
        """One sex's data. If the settings fit the sexes together, both are read at once."""
        if "model" not in self.inputs.settings:
            raise MortxlError("This template has no nation's data. Paste a model's improvements as a scale instead.")
        if sex in self.populations:
            return self.populations[sex]
        if not self.inputs.template.is_by_sex:
            self.populations[sex] = population_in(self.inputs)
        elif not sex:
            raise MortxlError("The list gives no sexes, and this template has a nation's data only for each sex.")
        else:
            self.populations |= populations_in(self.inputs, TWO_SEXES if are_fitted_together(self.inputs) else [sex])
        if self.populations.keys() >= set(TWO_SEXES):
            doubt_references(self.populations["female"], self.populations["male"])
        return self.populations[sex]


def rate_or_curve(inputs: Inputs, setting: Any, sheet: str, heading: str | None = None) -> Any:
    """A setting's rate, or a curve on a sheet if the setting says so. It may name that curve's heading after a #."""
    if not names_a_curve(setting):
        return setting
    if inputs.is_empty(sheet):
        raise MortxlError(f"Sheet {sheet} is empty. Paste terms and spot rates in its cell A4.")
    return curve_from_cells(inputs.grid(sheet), setting.partition("#")[2].strip() or heading)


def inflation_in(inputs: Inputs) -> Any:
    """The Inflation setting. Where several indices are on curves, each is the one under its own name."""
    rates = by_index("inflation", inputs.settings["inflation"])
    are_several = sum(map(names_a_curve, rates.values())) > 1
    found = {
        index: rate_or_curve(inputs, rate, "Inflation curve", index if are_several else None)
        for index, rate in rates.items()
    }
    return found[ANY_INDEX] if found.keys() == {ANY_INDEX} else found
