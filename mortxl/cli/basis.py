"""The flags that state a mortality basis, and the files that supply it."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from mortxl.base.notes import Note, note
from mortxl.base.options import BASIS_OPTIONS, SCALE, TABLE
from mortxl.cli.flags import BASIS_LINE, Decorator, flag_of, together
from mortxl.cli.populations import population_options

if TYPE_CHECKING:
    from mortxl.tables.table import Table

_SEXES = ("female", "male")
BY_SEX = "Each option marked * may be given for one sex, as in --multiplier male=95% --multiplier female=90%."
_FOR_VALUING_ONLY = ("multiplier", "before_retirement", "spouse_table", "spouse_multiplier", "spouse_age_rating")


def basis_flags(leave_out: Iterable[str] = (), adjust: str = "before") -> Decorator:
    """A flag for each option of a basis. `adjust` is the order that the command has always had."""
    options = {**BASIS_OPTIONS, "adjust": BASIS_OPTIONS["adjust"]._replace(default=adjust)}
    return together(
        *(
            click.option(flag_of(name), metavar=option.kind.placeholder, multiple=True, help=f"* {option.help}")
            for name, option in options.items()
            if name not in leave_out
        )
    )


_sources = together(
    click.option(
        "--rows",
        metavar="select-age|attained-age",
        help="Whether the rows of a select table are by age at selection or by age attained.",
    ),
    click.option(
        "--data",
        metavar="SOURCE",
        multiple=True,
        help="* A nation's deaths and exposures. With --scale model, the improvements are those of --model on these.",
    ),
    click.option("--model", "-m", metavar="TEXT", help="The model that is fitted to --data. [default: Auto]"),
    click.option("--ages", metavar="FIRST-LAST", help="The ages of --data to fit."),
    click.option("--years", metavar="FIRST-LAST", help="The years of --data to fit."),
    population_options,
)
valuation_basis_flags = together(basis_flags(), _sources)
standard_table_flags = together(basis_flags(leave_out=_FOR_VALUING_ONLY), _sources)


def by_sex(name: str, texts: Iterable[str]) -> dict[str, str]:
    """The values of a repeated flag, under the sex that each is given for, or under '' if it is for everyone."""
    values: dict[str, str] = {}
    for text in texts:
        whom, sign, value = text.partition("=")
        sex = whom.strip().lower()
        if not sign or sex not in _SEXES:
            sex, value = "", text
        if values.setdefault(sex, value) != value:
            raise click.UsageError(f"{flag_of(name)} is given twice. For one sex, write male=... or female=...")
    return values


def take_basis_flags(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Take a basis's flags out of a command's options, and give the values of each by sex."""
    stated = {}
    for name in BASIS_OPTIONS:
        texts = by_sex(name, options.pop(name, ()))
        stated[name] = {sex: _value_of(name, text) for sex, text in texts.items()}
    for name, option in BASIS_OPTIONS.items():
        if option.goes_with and stated[name] and not stated[option.goes_with]:
            raise click.UsageError(f"{flag_of(name)} goes with {flag_of(option.goes_with)}, which is not given.")
    return stated


def _value_of(name: str, text: str) -> Any:
    """Read the value of a basis flag. Nothing after a sex's = sign means that it is not given for that sex."""
    kind = BASIS_OPTIONS[name].kind
    if not text:
        return None
    try:
        value = kind.number_type(text) if kind.number_type else text
    except ValueError:
        raise click.UsageError(f"{flag_of(name)} takes whole years, such as 2 or male=2; not {text!r}.") from None
    return kind.read(flag_of(name), value)


def files_named(options: dict[str, Any]) -> list[str]:
    """Whatever the options name that could be a file, with or without a sex before it and a column after it."""
    lists_and_curves = ("members", "curve", "inflation", "interest_before_retirement")
    texts = [options[name] for name in lists_and_curves if options.get(name)]
    texts += re.findall("=([^,;]+)", options.get("inflation") or "")
    sources = [name for name, option in BASIS_OPTIONS.items() if option.kind in (TABLE, SCALE)]
    for name in (*sources, "data", "reference", "was"):
        texts += [text.rpartition("=")[2] for text in options.get(name) or ()]
    return [*texts, *(text.partition("#")[0] for text in texts)]


def note_basis(table: "Table", year: int | None, is_carried_forward: bool = True, whose: str = "") -> None:
    """Say which table is priced on, and from which year."""
    if len(table.years) <= 1:
        rates = f"The rates of {table.years[0]}" if table.years else "The same rates"
        words = f"{table.description}. {rates} serve every year; to allow for improvements, give --scale."
    else:
        start = year or table.years[0]
        words = f"{table.description}. Ages are at the start of {start} (see --year)."
        if not is_carried_forward:
            words += (
                " The rates are used as they stand. To forecast them, give --model; to apply an improvement scale, "
                "give --scale."
            )
        elif table.forecast_from is not None and start < table.forecast_from:
            words += f" The rates are the observed ones up to {table.forecast_from - 1}, and then forecast."
    note(Note(f"{whose}: {words}" if whose else words, BASIS_LINE))
