"""The About and Checks sheets of the report on a population."""

from collections.abc import Sequence

from mortxl.analysis.backtest import WINDOWS_HAVE_NOTES
from mortxl.analysis.checks import check_backtest, check_fit, findings_of, with_warnings
from mortxl.analysis.review import Review
from mortxl.base.notes import as_note
from mortxl.models.population import Population
from mortxl.readers import sample
from mortxl.reports import views
from mortxl.reports.backtest_views import notes_on_windows
from mortxl.reports.blocks import Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import (
    ABOUT_WIDTHS,
    ON_CHECKS,
    close_about,
    list_checks,
    list_facts,
    list_notes,
    names_of,
)
from mortxl.reports.lambdas import HOW_TO_USE
from mortxl.tables.rates import UNIFORM
from mortxl.tables.table import Table, title_of


def source_of(data: Table) -> str:
    """Where a table came from, with no folder names."""
    if data.sources == (str(sample.PATH),):
        return sample.CREDIT
    return names_of(data.sources)


def about(book: Book, review: Review) -> None:
    """Write the About sheet: the purpose, data, settings, version and colour key."""
    data = review.data
    given = review.settings
    purpose = "This report shows which model forecast the population best, and what an annuity costs on each model."
    sheet = book.sheet("About", f"Mortality report: {title_of(data)}", purpose, ABOUT_WIDTHS)
    facts = {
        "Population": title_of(data),
        "Source": source_of(data),
        "Ages and years": f"{data.axis.extent}, {data.years[0]}-{data.years[-1]}",
        "SHA-256 of the figures": data.fingerprint,
        "From m to q": "q = m / (1 + m/2)" if data.conversion == UNIFORM else "q = 1 - exp(-m)",
        "To price on it": f"The forecast is named Forecast_q: =LIFE_ANNUITY(Forecast_q, 70, 2%). {HOW_TO_USE}",
    }
    list_facts(sheet, "Data", [*facts.items(), *_other_populations(review.population)])
    sheet.heading("Settings")
    trained = f"All earlier years (at least {given.train:g})" if given.as_priced else f"{given.train:g} years"
    settings = {
        "Model forecast and priced": review.model,
        "Models compared": ", ".join(review.models),
        "Backtest": f"{trained} to train and {given.test:g} years to test, every {given.step:g} years",
        "Ranked by": "The error in the annuity's price" if review.rank_by == "price" else "The MAPE of the forecast q",
        "Bands of ages": ", ".join(review.backtest.errors["ages"].unique()),
        "Annuity": f"A {review.contract}, from ages {', '.join(map(str, review.ages))}",
        "Interest": f"{review.interest:.3%} a year",
        "Simulation": f"{review.paths:,} paths with process and drift risk; {review.refits:,} one-year refits",
        "Seed": given.seed,
    }
    sheet.table(Block.of(["Setting", "Value"], list(settings.items())), inputs=True)
    close_about(sheet)


def _other_populations(population: Population) -> list[tuple[str, str]]:
    """A row for each table that the fits draw on, besides the data."""
    tables = [("Reference", table) for table in population.reference]
    if population.partner is not None:
        tables.append(("Fitted together with", population.partner.data))
        tables += [("Its reference", table) for table in population.partner.reference]
    rows = []
    for role, table in tables:
        extent = f"ages {table.axis.extent}, {table.years[0]}-{table.years[-1]}"
        rows.append((role, f"{title_of(table)}, {extent} (SHA-256 {table.fingerprint[:16]}). {source_of(table)}"))
    return rows


def checks(book: Book, review: Review, audit: Formula | None, notes: Sequence[str]) -> tuple[Formula, list[str]]:
    """Write the Checks sheet, with each check and note once. Return the overall flag and failed checks' findings."""
    sheet = book.sheet("Checks", "Checks", ON_CHECKS, (30, 10, 112))
    found = with_warnings([*check_fit(review.fit, review.forecast, review.ages), *check_backtest(review)], notes)
    block = views.checks(found)
    if audit is not None:
        compared = "The Audit sheet rebuilds one premium in plain formulas, and compares it with mortxl's to 1e-9."
        block.rows.append(["Audit of one premium", audit, compared])
    overall = list_checks(sheet, block)
    in_checks = {text for check in found for text in check.notes}
    others = [text for text in notes if text not in in_checks and as_note(text).code != WINDOWS_HAVE_NOTES]
    list_notes(sheet, "Notes: what was assumed, repaired or chosen", others)
    sheet.end_printing()
    list_notes(sheet, "Notes on fits in the backtest", notes_on_windows(review.backtest))
    return overall, findings_of(found)
