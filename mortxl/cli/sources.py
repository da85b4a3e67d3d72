"""Where the commands find what a basis names. This module imports the core, so commands import it when they run."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import click

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.basis.sources import TableSource
from mortxl.base.errors import MortxlError
from mortxl.base.notes import for_each_of, note, note_serious
from mortxl.cli.basis import by_sex, take_basis_flags
from mortxl.cli.flags import flag_of
from mortxl.cli.populations import PopulationOptions, sources_of_all
from mortxl.cli.reading import Origin, load, without_reading_options
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.models.population import Population, doubt_references
from mortxl.readers.files import source_and_column
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import EVERYONE, TWO_SEXES
from mortxl.tables.table import Table

WHOSE = {"table": "First life", "spouse": "Spouse", "female": "Female", "male": "Male", EVERYONE: ""}


class FileSource(TableSource):
    """The table source for `value` and `experience`, which name tables by --table and a nation's data by --data."""

    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__()
        self.options = options
        self.model = options["model"] or DEFAULT_MODEL
        self.others = PopulationOptions.taken_from(dict(options))
        self.populations: dict[str, Population] = {}

    def basis(self) -> Basis:
        """The basis that the flags state."""
        return Basis.from_options(take_basis_flags(dict(self.options)), self)

    def read_table(self, name: str, sex: str) -> Table:
        """Read one sex's base table."""
        source, column = source_and_column(name)
        with without_reading_options("a base table", "column", "rows", "sex"):
            return load(source, {"sex": sex or None, "column": column, "rows": self.options["rows"]})

    def read_scale(self, name: str, sex: str) -> Scale:
        """Read one sex's improvement scale."""
        with without_reading_options("--scale", "column", "sex"):
            return super().read_scale(name, sex)

    def population(self, sex: str) -> Population:
        """One sex's --data. With --together, both sexes' are read at once."""
        if sex not in self.populations:
            origins = {each: self._origin(each) for each in (TWO_SEXES if sex and self.others.together else [sex])}
            with without_reading_options("--data", "sex"):
                data = load_each(origins)
            self.populations |= self.others.populations(origins, data)
            if self.populations.keys() >= set(TWO_SEXES):
                doubt_references(self.populations["female"], self.populations["male"])
        return self.populations[sex]

    @property
    def read(self) -> list[str]:
        """The files that the models were fitted to."""
        return sources_of_all(self.populations.values())

    def _origin(self, sex: str) -> Origin:
        sources = by_sex("data", self.options["data"])
        source = sources.get(sex, sources.get(EVERYONE))
        if source is None:
            whose = f"{sex} " if sex and sources else ""
            raise MortxlError(f"A model needs a nation's {whose}deaths and exposures. Give them with --data.")
        return Origin(source, {"sex": sex or None, "ages": self.options["ages"], "years": self.options["years"]})


class SourceArgument(FileSource):
    """The table source for `price`, `life-table` and `portfolio`, which read SOURCE and forecast it if it is data."""

    def __init__(self, options: dict[str, Any]) -> None:
        """This takes the flags of the basis and its model out of `options`, and leaves those for reading SOURCE."""
        super().__init__(dict(options))
        self.stated = take_basis_flags(options)
        self.stated["adjust"].setdefault(EVERYONE, "after")
        for name in ("model", "reference", "together"):
            del options[name]
        if self.options["model"] and self.model.lower() != "none" and self.stated["scale"]:
            raise click.UsageError("Give --model or --scale, not both.")

    def is_fitted(self, table: Table) -> bool:
        """Whether a model is fitted to this table. By default one is, if it has deaths and no scale is given."""
        if self.options["model"] is None:
            return table.deaths is not None and not self.stated["scale"]
        return self.model.lower() != "none"

    def is_carried_forward(self, table: Table) -> bool:
        """Whether a table is forecast or improved, as against being used as it stands."""
        return self.is_fitted(table) or bool(self.stated["scale"])

    def bases(self, origins: Mapping[str, Origin], data: Mapping[str, Table]) -> dict[str, Table | Population]:
        """What a basis is given for each life or sex: its table, or the population to which the model is fitted."""
        if self.others.are_given and not all(map(self.is_fitted, data.values())):
            raise click.UsageError("--reference and --together go with a model, and none is fitted here. Give --model.")
        self.populations = self.others.populations(origins, data)
        return {key: each if self.is_fitted(each.data) else each.data for key, each in self.populations.items()}

    def basis_on(self, **tables: object) -> Basis:
        """The basis that the flags state, with these as its table and any spouse's table."""
        return Basis.from_options(self.stated | tables, self)

    def note_flags_not_used(self, sexes: Collection[str], spouses_sexes: Collection[str] = ()) -> None:
        """Name each flag of the basis that is for a life who is not priced."""
        for name, values in self.stated.items():
            is_for_spouses = name.startswith("spouse_")
            sexes_priced = spouses_sexes if is_for_spouses else [*sexes, *spouses_sexes]
            if values and is_for_spouses and not spouses_sexes:
                note_serious(f"{flag_of(name)} is not used, because there is no second life.", "option-not-used", name)
            elif values and not values.keys() & {EVERYONE, *sexes_priced}:
                note(f"{flag_of(name)} is given only for {' and '.join(values)} lives, so it is not used here.")

    def read_scale(self, name: str, sex: str) -> Scale:
        """Read one sex's scale. If it has nothing for that sex, it is used all the same, with a serious note."""
        try:
            return super().read_scale(name, sex)
        except MortxlError as refusal:
            try:
                return super().read_scale(name, EVERYONE)
            except MortxlError:
                raise refusal from None

    def population(self, sex: str) -> Population:
        """Refuse --scale model, because these commands have no --data."""
        raise click.UsageError("--scale model belongs to mortxl value. Here, give the data as SOURCE, and --model.")


def load_each(origins: Mapping[str, Origin]) -> dict[str, Table]:
    """The table of each life or sex. A note that concerns only one of them says which."""
    return for_each_of({key: WHOSE[key] for key in origins}, lambda key: origins[key].load())


def require_different(tables: Iterable[Table], source: str, remedy: str) -> None:
    """Refuse identical tables for different sexes, which a file that names no sex would give."""
    labelled = {(table.sex, table.fingerprint) for table in tables}
    different = {fingerprint for _, fingerprint in labelled}
    if len(different) < len(labelled):
        raise MortxlError(f"{source} holds one table, not one for each sex. {remedy}")
