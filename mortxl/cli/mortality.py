"""The options that turn a source into the table on which something is priced."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.cli.flags import BasisLine, convergence, only_with, taken, together
from mortxl.cli.populations import Others, population_options
from mortxl.cli.reading import Origin

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from mortxl.analysis.population import Population
    from mortxl.analysis.reach import Reach
    from mortxl.models.fit import Fit
    from mortxl.tables.scale import Scale
    from mortxl.tables.table import Table

RULES = ("year", "basis", "limit_age")
_WHOSE = {"table": "First life", "spouse": "Spouse", "female": "Female", "male": "Male"}
Made = TypeVar("Made")
year = click.option("--year", type=int, help="The year at whose start ages are measured. [default: the table's first]")
mortality_options = together(
    click.option(
        "--model", "-m", metavar="TEXT", help="Or none. [default: Auto for deaths and exposures, none for rates]"
    ),
    population_options,
    click.option("--scale", metavar="FILE|RATE", help="Project SOURCE by this improvement scale, instead of a model."),
    click.option("--base-year", type=int, help="The year of SOURCE's rates, for --scale."),
    convergence,
    click.option("--multiplier", type=float, help="0.75 for 75% of the table."),
    click.option("--age-rating", type=int, help="Years added to each life's age."),
    year,
    click.option("--basis", metavar="cohort|period", help="[default: cohort]"),
    click.option("--limit-age", type=int, help="The age that nobody reaches, for a table that does not end."),
)


@dataclass(frozen=True)
class Changes:
    """What the options ask to be done to a source's table. None is an option that was not given."""

    model: str | None = None
    scale: str | None = None
    base_year: int | None = None
    long_term_rate: str | None = None
    over: int | None = None
    taper: str | None = None
    multiplier: float | None = None
    age_rating: int | None = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Changes":
        """Take them out of a command's options."""
        only_with(options, "scale", "base_year")
        only_with(options, "long_term_rate", "over", "taper")
        return cls(**taken(options, *(each.name for each in fields(cls))))

    @property
    def files(self) -> list[str]:
        """The scale's, if it is one."""
        return [self.scale] if self.scale and _names_a_file(self.scale) else []

    def model_for(self, table: "Table") -> str | None:
        """The model to fit, if any."""
        from mortxl.models.catalogue import DEFAULT_MODEL

        if self.model is None:
            return DEFAULT_MODEL if table.deaths is not None and self.scale is None else None
        if self.model.lower() == "none":
            return None
        if self.scale is not None:
            raise click.UsageError("Give --model or --scale, not both.")
        return self.model


class Prepared(NamedTuple):
    """A table to price on, and the fit that it came from, if any."""

    table: "Table"
    fit: "Fit | None" = None


def for_each_table(keys: "Iterable[str]", work: "Callable[[str], Made]") -> dict[str, Made]:
    """Do some work for each life or sex, so that its notes say whose table they concern."""
    from mortxl.base.whose_notes import for_each_of

    return for_each_of({key: _WHOSE.get(key, key) for key in keys}, work)


def load_each(origins: dict[str, Origin]) -> dict[str, "Table"]:
    """The table of each life or sex."""
    return for_each_table(origins, lambda key: origins[key].load())


def populations_of(
    origins: dict[str, Origin], data: dict[str, "Table"], changes: Changes, others: Others
) -> dict[str, "Population"]:
    """Each life's or sex's table, with any other populations that its model draws on."""
    if others.are_given and not all(changes.model_for(table) for table in data.values()):
        raise click.UsageError("--reference and --together go with a model, and none is fitted here. Give --model.")
    return others.populations(origins, data)


def prepare(population: "Population", changes: Changes, reach: "Reach") -> Prepared:
    """A source's table, forecast or projected as far as the price needs, and then adjusted. A note gives the basis."""
    import mortxl as mx

    table, fitted = _carried_forward(population, changes, reach.rated(changes.age_rating or 0))
    if changes.long_term_rate is not None:
        table = mx.converge(
            table, changes.long_term_rate, 20 if changes.over is None else changes.over, taper=changes.taper
        )
    if changes.multiplier is not None or changes.age_rating is not None:
        multiplier = 1 if changes.multiplier is None else changes.multiplier
        table = mx.adjust(table, multiplier, changes.age_rating or 0)
    is_carried_forward = fitted is not None or changes.scale is not None
    note_basis(table, reach.start, is_carried_forward)
    return Prepared(table, fitted)


def note_basis(table: "Table", year: int | None, is_carried_forward: bool = True) -> None:
    """Say which table is priced on, and from which year."""
    if len(table.years) <= 1:
        rates = f"The rates of {table.years[0]}" if table.years else "The same rates"
        note(BasisLine(f"{table.description}. {rates} serve every year; --scale would improve them."))
        return
    start = year or table.years[0]
    words = f"{table.description}. Ages are at the start of {start} (see --year)."
    if not is_carried_forward:
        words += " The rates are as they stand; --model would forecast them, and --scale improve them."
    elif table.forecast_from is not None and start < table.forecast_from:
        words += f" The rates are the observed ones up to {table.forecast_from - 1}, and then forecast."
    note(BasisLine(words))


def _carried_forward(population: "Population", changes: Changes, reach: "Reach") -> Prepared:
    import mortxl as mx
    from mortxl.analysis.reach import forecast_for
    from mortxl.models.projection.indices import MIN_YEARS

    data = population.data
    model = changes.model_for(data)
    if model:
        fitted = population.fit(model)
        if len(data.years) < MIN_YEARS:
            note(f"{model} is fitted but not forecast, as that needs {MIN_YEARS} years of data.")
            table = fitted.extend(reach.last_age_in(data))
        else:
            table = forecast_for(fitted, reach)
        return Prepared(_at_ages_priced(table, reach), fitted)
    if changes.scale:
        scale = mx.read_scale(changes.scale) if _names_a_file(changes.scale) else changes.scale
        return Prepared(_projected(_at_ages_priced(data, reach), scale, changes.base_year, reach))
    return Prepared(data)


def _projected(base: "Table", scale: "Scale | str", base_year: int | None, reach: "Reach") -> "Table":
    import mortxl as mx
    from mortxl.base.limits import MAX_HORIZON
    from mortxl.base.notes import collect_notes

    with collect_notes():  # the core knows which year a table's rates are for
        first_year = mx.project(base, 0, 1, base_year).years[0]
    years_ahead = reach.last_year(first_year, base.ages[-1]) - first_year
    return mx.project(base, scale, min(max(years_ahead, 1), MAX_HORIZON), base_year)


def _at_ages_priced(table: "Table", reach: "Reach") -> "Table":
    """So that a scale or a long-term rate brings no notes on other ages. The highest are kept or left out whole."""
    from mortxl.tables.ages import ENDS_FROM

    if table.axis.grouped or table.selection is not None or reach.youngest not in table.ages[:-1]:
        return table
    last_age = table.ages[-1]
    if reach.youngest <= reach.oldest < min(last_age, ENDS_FROM):
        last_age = int(reach.oldest)
    return table.select(ages=(reach.youngest, last_age))


def _names_a_file(scale: str) -> bool:
    """As against a rate, such as 1.5%."""
    return Path(scale).exists() or any(letter.isalpha() for letter in scale)


def require_different(tables: "Iterable[Table]", source: str, remedy: str) -> None:
    """A file that names no sex gives the same table whichever is asked for."""
    labelled = {(table.sex, table.fingerprint) for table in tables}
    different = {fingerprint for _, fingerprint in labelled}
    if len(different) < len(labelled):
        raise MortxlError(f"{source} holds one table, not one for each sex. {remedy}")
