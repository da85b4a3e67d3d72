"""`mortxl price` with products. This module imports the core, so the command imports it when it runs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import click

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.rate_card import RateCard, rate_card
from mortxl.base.arguments import choice, squashed
from mortxl.base.errors import MortxlError
from mortxl.base.notes import notes_so_far
from mortxl.cli.basis import files_named, note_basis
from mortxl.cli.contracts import LOADINGS, LOOKUP, TERMS, read_growth, read_interest
from mortxl.cli.flags import deliver, require_output, taken, wrote
from mortxl.cli.reading import Origin
from mortxl.cli.sources import SourceArgument, load_each, require_different
from mortxl.pricing.products import Products, products_in_rows, terms_in_text
from mortxl.readers.files import source_and_column
from mortxl.readers.formats.grid import Grid, is_figure, tidy
from mortxl.readers.formats.sources import File, each_file_read_once, find_path, grids_of
from mortxl.readers.formats.text import decode, split_text
from mortxl.reports import rate_card_views as views
from mortxl.reports.blocks import PRICE, TEXT, Block
from mortxl.reports.rate_card import write_rate_card_report
from mortxl.tables.sexes import EVERYONE, TWO_SEXES, other_sex, sex_or_everyone
from mortxl.tables.table import Table

_SPOUSES_AGE = ("spouse_age", "age_gap")
_ONE_FOR_EACH_SEX = "Add --male-table, or to use it for everyone give --sex total."


def price_rate_card(source: str, ages: list[float], output: str | None, options: dict[str, Any]) -> None:
    """Price the products that the options name, and print or write the card."""
    spouse_source, male_source = options.pop("spouse_table"), options.pop("male_table")
    inputs = files_named(options) + ([source_and_column(options["products"])[0]] if options["products"] else [])
    products = _products_given(options.pop("products"), options.pop("product"))
    interest, _ = read_interest(options)
    loadings = taken(options, *LOADINGS)
    year = options.pop("year")
    defaults = taken(options, *TERMS, *LOOKUP, "spouse_sex")
    if options["sex"] and squashed(options["sex"]) != "total":
        defaults["sex"] = options["sex"]
        options["sex"] = None
    if male_source and options["sex"]:
        raise click.UsageError("Give --sex total or --male-table, not both.")
    products = _with_defaults(products, defaults)
    for terms in products.values():
        inputs += read_growth(terms, "escalation") + read_growth(terms, "inflation")
    files = SourceArgument(options)
    if files.stated["scale"] and year is None and not all("year" in terms for terms in products.values()):
        raise click.UsageError("The basis has improvements, so a rate card needs the year of the valuation: --year.")

    def read(sources: dict[str, str]) -> dict[str, Any]:
        origins = {sex: Origin(name, options | {"sex": sex or options["sex"]}) for sex, name in sources.items()}
        data = load_each(origins)
        require_different(data.values(), next(iter(sources.values())), _ONE_FOR_EACH_SEX)
        bases = files.bases(origins, data)
        inputs.extend(files.read)
        loaded.extend(data.values())
        return bases

    loaded: list[Table] = []
    with each_file_read_once():
        sexes, spouses_sexes = ({EVERYONE}, {EVERYONE}) if options["sex"] else _sexes_in(products)
        if male_source:
            tables = {"table": read({"female": source, "male": male_source})}
        else:
            tables = {"table": read(dict.fromkeys(sorted(sexes if spouse_source else sexes | spouses_sexes), source))}
        if sexes == {EVERYONE} and not male_source and sex_or_everyone(loaded[0].sex):
            products = _with_defaults(products, {"sex": loaded[0].sex})  # SOURCE says whose table it is
            _, spouses_sexes = _sexes_in(products)
        if spouse_source and not any(map(_has_spouse, products.values())):
            raise click.UsageError("--spouse-table goes with a product on two lives, and there is none.")
        if spouse_source:
            tables["spouse_table"] = read(dict.fromkeys(sorted(spouses_sexes), spouse_source))
    require_output(output, inputs)

    card = rate_card(Basis.from_options(files.stated | tables, files, year), ages, interest, products, **loadings)
    files.note_flags_not_used(sexes, spouses_sexes if any(map(_has_spouse, products.values())) else ())
    _deliver(card, output, [*inputs, *(file for table in loaded for file in table.sources)])
    for whose, lookup in views.tables_used(card):
        note_basis(lookup.table, lookup.year, all(map(files.is_carried_forward, loaded)), whose)


def _products_given(file: str | None, texts: Iterable[str]) -> Products:
    """Return the products in the file, followed by those given with --product."""
    products = read_products(file) if file else {}
    for text in texts:
        name, colon, terms = (part.strip() for part in text.partition(":"))
        if not name or not colon or "=" in name:
            raise click.UsageError(f"--product is a name and terms, as 'Men: sex=male, guarantee=10'; not {text!r}.")
        if name in products:
            raise MortxlError(f"Two products are called {name!r}. Give each its own name.")
        try:
            products[name] = terms_in_text(terms)
        except MortxlError as error:
            raise error.reworded(f"{name}: {error}") from None
    return products


def read_products(source: str) -> Products:
    """The products in a text file or a workbook. A sheet's name may follow a # sign."""
    name, sheet = source_and_column(source)
    file = File.at(find_path("--products", name))
    grids = [grid for grid in grids_of(file, sheet, None, ("Products",)) if any(map(_filled, grid.rows))]
    if not grids:
        raise MortxlError(f"{file.name} is empty.")
    if len(grids) > 1:
        sheets = ", ".join(grid.sheet for grid in grids)
        raise MortxlError(f"{file.name} has several sheets ({sheets}). Name the products' sheet, as {name}#SHEET.")
    rows = _table_in(grids[0] if grids[0].sheet else _split_after_names(file, grids[0]))
    try:
        return products_in_rows(rows)
    except MortxlError as error:
        raise error.reworded(f"{grids[0].source}: {error}") from None


def _split_after_names(file: File, grid: Grid) -> Grid:
    """Split a text file again at semicolons or commas, if a name such as 'Joint 50%' caused a split at spaces."""
    firsts = [tidy(row[0]) for row in grid.rows if row]
    for separator in ";,":
        if 2 * sum(separator in first for first in firsts) > len(firsts):
            again = split_text(file.name, f"sep={separator}\n{decode(file.name, file.content())}", None)
            return replace(again, lines=[line - 1 for line in again.lines or ()])
    return grid


def _filled(row: Sequence[object]) -> list[int]:
    return [column for column, cell in enumerate(row) if tidy(cell)]


def _table_in(grid: Grid) -> list[list[object]]:
    """The cells from the row of the products' names down, without any title above them or empty columns beside."""
    filled = {number: columns for number, row in enumerate(grid.rows) if (columns := _filled(row))}
    left = min(columns[0] for columns in filled.values())
    top = next((number for number, columns in filled.items() if columns != [left]), 0)
    rows = [[tidy(cell) if isinstance(cell, str) else cell for cell in row[left:]] for row in grid.rows[top:]]
    corner, *names = map(tidy, rows[0] or [None])
    could_be_years = any(name[:1].isdigit() or is_figure(name) for name in names)
    if squashed(corner) == "term" and not could_be_years:  # it heads the names of terms, and is not one of them
        rows[0][0] = corner = ""
    if squashed(corner) in ("", "product", "products", "name", "terms"):
        if top == max(filled):
            raise MortxlError(f"{grid.source} names some products, but has no rows of terms under their names.")
        for number, columns in filled.items():
            if number > top and set(columns) - {left, *filled[top]}:
                raise MortxlError(
                    f"{grid.place(number, columns[-1])} has a value in a column with no product's name above it. "
                    "Name the product, or if the value has a decimal comma, write it with a point."
                )
    return rows


def _with_defaults(products: Products, defaults: dict[str, Any]) -> Products:
    """Fill in each product's terms from the defaults. A default for the spouse is left out of a single-life product,
    and a default age or age gap is left out of one that gives its own.
    """
    some_have_spouses = any(_has_spouse(defaults | terms) for terms in products.values())
    completed = {}
    for name, terms in products.items():
        unwanted = [*_SPOUSES_AGE] if terms.keys() & _SPOUSES_AGE else []
        if some_have_spouses and not _has_spouse(defaults | terms):
            unwanted = [*_SPOUSES_AGE, "spouse_sex"]
        completed[name] = {term: value for term, value in defaults.items() if term not in unwanted} | terms
    return completed


def _has_spouse(terms: dict[str, Any]) -> bool:
    return terms.get("survivor") not in (None, 0, "0", "0%")


def _sexes_in(products: Products) -> tuple[set[str], set[str]]:
    """The sexes of the first lives and of the spouses; or everyone, if no product gives a sex."""
    if not any(terms.keys() & {"sex", "spouse_sex"} for terms in products.values()):
        return {EVERYONE}, {EVERYONE}
    sexes, spouses_sexes = set[str](), set[str]()
    for name, terms in products.items():
        if "sex" not in terms:
            raise MortxlError(f"{name}: This product gives no sex. Give it one, or give --sex for those with none.")
        sex = choice(f"{name}: sex", terms["sex"], TWO_SEXES)
        sexes.add(sex)
        if _has_spouse(terms):
            spouses_sexes.add(choice(f"{name}: spouse_sex", terms.get("spouse_sex", other_sex(sex)), TWO_SEXES))
    return sexes, spouses_sexes


def _deliver(card: RateCard, output: str | None, inputs: list[str]) -> None:
    if output is None:
        incomes = f"Income a year for {views.money(card.loadings.purchase_price)}"
        blocks = {"Factors": views.by_age(card.factors, PRICE), incomes: views.by_age(card.incomes, views.INCOME)}
        deliver(blocks, None, inputs, shown=2)
    elif output.lower().endswith(".csv"):
        rows = [
            [product, age, card.factors[product].loc[age], card.incomes[product].loc[age]]
            for product in card.products
            for age in card.factors.index.tolist()
        ]
        deliver({"Rates": Block.of(["Product", "Age", "Factor", "Income"], rows, [TEXT])}, output, inputs)
    else:
        wrote(write_rate_card_report(card, output, notes_so_far(), inputs))
