"""The About, Summary and Checks sheets of the report on a population."""

from collections.abc import Sequence

from mortxl.analysis.backtest import windows_in_words
from mortxl.analysis.checks import check_backtest, check_fit, with_warnings
from mortxl.analysis.review import Review
from mortxl.models.population import Population
from mortxl.readers import sample
from mortxl.reports import charts, views
from mortxl.reports.blocks import PERCENT, PRICE, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import (
    ABOUT_WIDTHS,
    ON_CHECKS,
    close_about,
    list_checks,
    list_facts,
    list_notes,
    list_warnings,
    names_of,
)
from mortxl.reports.lambdas import HOW_TO_USE
from mortxl.reports.sheet import Sheet
from mortxl.reports.verdict import verdict, warnings_in_short
from mortxl.tables.rates import UNIFORM
from mortxl.tables.table import Table, title_of

_AGAINST_BEST = "Against best"


def source_of(data: Table) -> str:
    """Where a table came from, with no folder names."""
    if data.sources == (str(sample.PATH),):
        return sample.CREDIT
    return names_of(data.sources)


def about(book: Book, review: Review) -> None:
    """Purpose, data, settings, version and colour key."""
    data = review.data
    given = review.settings
    purpose = "Which model forecast this population best, what an annuity costs on each, and how wrong that could be."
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


def summary(sheet: Sheet, review: Review, overall: Formula, notes: Sequence[str], chart_of_leads: object) -> None:
    """Any serious notes; then which model won, by how much, and what that does to the premium."""
    list_warnings(sheet, warnings_in_short(review, notes))
    for line in verdict(review):
        sheet.text(line)
    sheet.row += 1
    result = sheet.table(Block.of(["Checks", "Overall"], [["See the Checks sheet", overall]]))
    sheet.flags(f"B{result.top + 1}")
    ranking = review.backtest.ranking[["forecast_mape", "fit_mape", "forecast_points", "coverage", "annuity_error"]]
    block = Block.from_frame(ranking)
    if review.priced:
        block = _with_premiums(block, review)
    sheet.heading(f"Ranking, best {'price' if review.rank_by == 'price' else 'forecast'} first")
    placed = sheet.table(block, name="Ranking")
    drawn = [chart_of_leads]
    if review.priced:
        gaps = [i for i, heading in enumerate(block.headings) if str(heading).startswith(_AGAINST_BEST)]
        drawn.append(
            charts.bars(placed, gaps, f"Premium against that on {ranking.index[0]}", "Model", "Difference (%)")
        )
    sheet.charts(drawn)
    sheet.end_page()


def _with_premiums(ranking: Block, review: Review) -> Block:
    """The ranking, with each model's premium at the first three ages, and its difference from the best model's."""
    by_age = review.premiums.set_index(["model", "age"])["premium"].unstack(sort=False)
    prices = by_age.loc[review.backtest.ranking.index].iloc[:, :3]
    gaps = 100 * (prices / prices.iloc[0] - 1)
    headings = [
        *ranking.headings,
        *(f"Premium at {age}" for age in prices),
        *(f"{_AGAINST_BEST} at {age} (%)" for age in prices),
    ]
    rows = [
        [*row, *price, *gap] for row, price, gap in zip(ranking.rows, prices.to_numpy(), gaps.to_numpy(), strict=True)
    ]
    signed = f"+{PERCENT};-{PERCENT};{PERCENT}"
    return Block.of(headings, rows, [*ranking.formats, *[PRICE] * prices.shape[1], signed])


def checks(book: Book, review: Review, audit: Formula | None, notes: Sequence[str]) -> Formula:
    """Every check and note; gives the overall flag."""
    sheet = book.sheet("Checks", "Checks", ON_CHECKS, (46, 10, 96))
    found = [*check_fit(review.fit, review.forecast, review.ages), *check_backtest(review)]
    block = views.checks(with_warnings(found, notes))
    if audit is not None:
        block.rows.append(["Excel's own formulas give the same premium", audit, "Live, from the Audit sheet, to 1e-9."])
    overall = list_checks(sheet, block)
    list_notes(sheet, "Notes: what was assumed, repaired or chosen", notes)
    sheet.end_printing()
    list_notes(sheet, "Notes on fits in the backtest", _notes_on_windows(review))
    return overall


def _notes_on_windows(review: Review) -> list[str]:
    windows = review.backtest.windows
    remarked = windows[(windows["notes"] != "") | (windows["failure"] != "")]
    return [
        f"{row['model']}, {windows_in_words(remarked.loc[[label]])}: {row['failure']} {row['notes']}"
        for label, row in remarked.iterrows()
    ]
