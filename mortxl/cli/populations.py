"""--reference and --together: the other populations that a fit draws on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from mortxl.base.errors import MortxlError, with_remedies
from mortxl.base.notes import collect_notes, replay
from mortxl.cli import flags as shared
from mortxl.cli.reading import Origin, without_reading_options

if TYPE_CHECKING:
    from mortxl.models.population import Population
    from mortxl.tables.table import Table

_OTHER_SEX = {"female": "male", "male": "female"}
population_options = shared.together(
    click.option(
        "--reference",
        metavar="SOURCE",
        multiple=True,
        help="A larger population for Auto, Blend or LiLee to borrow its trend from. May be repeated, or given "
        "as male=SOURCE. Add #LABEL to choose a country.",
    ),
    click.option("--together", is_flag=True, help="Fit the two sexes of the data together."),
)


@dataclass(frozen=True)
class PopulationOptions:
    """The values of --reference and --together."""

    reference: tuple[str, ...]
    together: bool

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "PopulationOptions":
        """Remove --reference and --together from a command's options, and return their values."""
        return cls(options.pop("reference"), bool(options.pop("together")))

    @property
    def are_given(self) -> bool:
        """Whether --reference or --together is given."""
        return bool(self.reference) or self.together

    def population(self, origin: Origin, data: "Table") -> "Population":
        """Build the population for a command that reads one table."""
        return self.populations({"": origin}, {"": data})[""]

    def populations(self, origins: Mapping[str, Origin], data: Mapping[str, "Table"]) -> dict[str, "Population"]:
        """Build each table's population. --together pairs a female and a male table, or else a source's two sexes."""
        from mortxl.models.population import doubt_references, paired

        alone = {key: self._alone(table) for key, table in data.items()}
        by_sex = {str(each.data.sex): each for each in alone.values()}
        if len(alone) == 2 and by_sex.keys() == _OTHER_SEX.keys():
            doubt_references(by_sex["female"], by_sex["male"])
            if self.together:
                both = paired(by_sex, wanted=list(by_sex))
                return {key: both[str(table.sex)] for key, table in data.items()}
        if self.together:
            return {key: self._with_other_sex(each, origins[key]) for key, each in alone.items()}
        return alone

    def _alone(self, data: "Table") -> "Population":
        from mortxl.models.population import Population

        names = _for_sex(self.reference, data.sex)
        if self.reference and not names:
            lives = f"{data.sex} lives" if data.sex else "data that name no sex"
            raise click.UsageError(f"--reference names nothing for {lives}. Give a reference for them too.")
        return Population(data, tuple(_reference(name, data) for name in names))

    def _with_other_sex(self, own: "Population", origin: Origin) -> "Population":
        from mortxl.base.notes import with_name
        from mortxl.models.population import doubt_references, paired

        sex = str(own.data.sex)
        if sex not in _OTHER_SEX:
            raise click.UsageError(
                f"--together fits one sex with the other, but {origin.source} is read as neither female nor male. "
                "Choose the sex, or leave --together out."
            )
        other_sex = _OTHER_SEX[sex]
        try:
            with collect_notes() as notes:
                other = Origin(origin.source, origin.reading | {"sex": other_sex}).load()
        except MortxlError as error:
            raise MortxlError(f"--together needs the {other_sex} figures too. {error}") from None
        if other.fingerprint == own.data.fingerprint:
            raise MortxlError(f"--together needs both sexes, but {origin.source} is read as one table.")
        replay(with_name(other_sex, text) for text in notes if text not in own.data.notes)
        by_sex = {sex: own, other_sex: self._alone(other)}
        doubt_references(by_sex["female"], by_sex["male"])
        return paired(by_sex, wanted=[sex])[sex]


def sources_of_all(populations: Iterable["Population"]) -> list[str]:
    """The files on which their fits depend."""
    return [source for each in populations for source in each.sources]


def _for_sex(texts: Iterable[str], sex: str | None) -> list[str]:
    """The sources that are given for everyone, or as in male=SOURCE for this sex. Each counts once."""
    names = []
    for text in texts:
        before, sign, after = text.partition("=")
        whom = before.strip().lower()
        if not sign or whom not in _OTHER_SEX:
            names.append(text)
        elif whom == sex:
            names.append(after)
    return list(dict.fromkeys(names))


def _reference(name: str, data: "Table") -> "Table":
    """Read a reference population at all its ages and years, for the same sex as the data."""
    from mortxl.base.notes import with_name
    from mortxl.readers.files import source_and_column

    source, label = source_and_column(name)
    origin = Origin(source, {"sex": data.sex, "population": label, "conversion": data.conversion})
    by_label = with_remedies({"population": f"a label after the name, as '{source}#LABEL'"})
    try:
        with collect_notes() as notes, by_label, without_reading_options("--reference", "sex", "population"):
            table = origin.load()
    except MortxlError as error:
        raise error.reworded(f"--reference: {error}") from None
    replay(with_name("The reference", text) for text in notes)
    if label and label.casefold() not in table.name.casefold():
        return replace(table, name=f"{table.name}#{label}")
    return table
