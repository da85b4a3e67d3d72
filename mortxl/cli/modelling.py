"""Commands that fit, forecast and compare models."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.base.errors import with_remedies
from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.cli import flags as shared
from mortxl.cli.flags import deliver, executor_for, expand_wildcards, flags_for, require_output, taken, wrote
from mortxl.cli.populations import PopulationOptions, population_options, sources_of_all
from mortxl.cli.reading import Origin, load, reading_options
from mortxl.cli.sections import CommandWithSections

if TYPE_CHECKING:
    from mortxl.models.population import Population

_PAYMENTS = ("deferral", "timing", "frequency", "escalation", "guarantee")
_STUDIES = ("su-yue", "yang", "huang", "hu")
_premium_ages = click.option("--premium-ages", metavar="70,80,90", callback=shared.ages, help="The ages priced.")
_rank_by = click.option(
    "--rank-by", metavar="mape|price", help="The error in the rates, or in the annuity's past prices. [default: mape]"
)


@click.command()
def models() -> None:
    """List the models."""
    from mortxl.reports import views

    for name, use, formula in views.models().rows:
        click.echo(f"{name}\n    {use}\n    {formula}")
    click.echo("\nAdd a law for the oldest ages as in LC+Gompertz, and options as in 'LC(method=poisson)'.")


@click.command()
@click.argument("source")
@shared.model
@population_options
@reading_options
@shared.output
def fit(source: str, output: str | None, **options: Any) -> None:
    """Fit a model, and give its statistics and parameters.

    SOURCE, here and in every command, is a file, an HMD folder, or the word 'sample'.
    """
    from mortxl.reports import views
    from mortxl.reports.blocks import Block

    model = shared.model_in(options)
    population = _population(source, options)
    require_output(output, population.sources)
    fitted = population.fit(model)
    residuals = Block.matrix("residual", fitted.residuals.to_numpy(), fitted.data.axis, fitted.data.years, "0.00")
    blocks = {"Statistics": views.statistics(fitted), "Parameters": views.parameters(fitted)}
    if output:  # a CSV file holds only the first
        blocks = {
            "Parameters": blocks["Parameters"],
            **blocks,
            "Fitted": views.rates(fitted.table),
            "Residuals": residuals,
        }
    deliver(blocks, output, population.sources, shown=2)


@click.command(cls=CommandWithSections)
@click.argument("source")
@shared.model
@population_options
@click.option("--horizon", type=int, default=60, show_default=True, help="Years ahead.")
@click.option("--max-age", type=int, default=120, show_default=True, help="The last age.")
@click.option("--quantile", type=float, help="Give this quantile of simulated rates, such as 0.95.")
@click.option("--paths", type=int, help="For --quantile. [default: 1000]")
@shared.risks
@shared.seed
@shared.convergence
@click.option("--improvements", is_flag=True, help="Give the yearly improvements, as a scale, instead of q.")
@click.option("--history", is_flag=True, help="Start with the observed rates, for a cohort that lived in those years.")
@reading_options
@shared.workers
@shared.output
def forecast(
    source: str, horizon: int, max_age: int, improvements: bool, history: bool, output: str | None, **options: Any
) -> None:
    """Forecast q by age and year."""
    import mortxl as mx
    from mortxl.analysis.basis.steps import has_own_long_term_rate, with_long_term_rate
    from mortxl.base.arguments import span
    from mortxl.reports import views

    shared.only_with(options, "quantile", "paths", "risks", "seed")
    shared.only_with(options, "long_term_rate", "over", "taper")
    if history and options["quantile"] is not None:
        raise click.UsageError("Give --history or --quantile, not both.")
    model = shared.model_in(options)
    quantile = options.pop("quantile")
    simulation = taken(options, "paths", "risks", "seed")
    long_term_rate = options.pop("long_term_rate")
    over = options.pop("over")
    taper = options.pop("taper")
    ages_tapered = None if taper is None else span("taper", taper)
    model = with_long_term_rate(model, {"long_term_rate": long_term_rate, "over": over, "taper": ages_tapered})
    with executor_for(options) as executor:
        population = _population(source, options)
        require_output(output, population.sources)
        fitted = population.fit(model)
        if quantile is None:
            table = fitted.forecast(horizon, max_age, history=history)
        else:
            table = fitted.simulate(horizon, max_age=max_age, executor=executor, **simulation).quantile(quantile)
    if long_term_rate is not None and not has_own_long_term_rate(model):
        table = mx.converge(table, long_term_rate, 20 if over is None else over, taper=taper)
    block = views.improvements(table) if improvements else views.rates(table)
    deliver({"Forecast": block}, output, population.sources)


@click.command(cls=CommandWithSections)
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, callback=expand_wildcards)
@shared.models
@population_options
@shared.windows
@click.option("--expanding", is_flag=True, help="Fit each window to all the years before it, as a price is fitted.")
@click.option("--fit-ages", metavar="FIRST-LAST", help="Fit only these ages, and extrapolate to the rest.")
@shared.interest
@click.option("--term", metavar="YEARS|life", help="Of the annuity priced at past dates. [default: life]")
@flags_for(CONTRACT_OPTIONS, _PAYMENTS)
@_premium_ages
@_rank_by
@click.option("--paths", type=int, help="For interval coverage; 0 for none. [default: 199]")
@shared.seed
@reading_options
@shared.workers
@shared.output
def backtest(sources: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Rank models by how well they would have forecast, and priced.

    For both sexes, write --sex female,male. They are separate populations unless you add --together.
    """
    import mortxl as mx
    from mortxl.reports import views
    from mortxl.reports.verdict import how_far_out, who_leads

    pricing = _annuity_in(options)
    settings = taken(options, "models", *shared.WINDOWS, "expanding", "fit_ages", "interest", "paths", "seed")
    others = PopulationOptions.taken_from(options)
    with executor_for(options) as executor:
        sexes = options["sex"].split(",") if options["sex"] else [None]
        listed = [Origin(source, options | {"sex": sex}) for source in sources for sex in sexes]
        origins = {str(position): origin for position, origin in enumerate(listed)}
        data = {key: load(*origin) for key, origin in origins.items()}
        populations = list(others.populations(origins, data).values())
        inputs = sources_of_all(populations)
        require_output(output, inputs)
        if len({each.group for each in populations}) > 1:
            raise click.UsageError("--together fits one pair of sexes. Backtest each SOURCE by itself.")
        result = mx.backtest(populations, executor=executor, **settings, **pricing)
    is_csv = output and output.lower().endswith(".csv")
    wanted: tuple[str, ...] = views.BACKTEST_VIEWS
    if is_csv:
        wanted = ("past prices",) if pricing else ("errors",)
    elif not output:
        wanted = ("ranking", "price errors") if pricing else ("ranking",)
    deliver({view.capitalize(): views.backtest(result, view) for view in wanted}, output, inputs, shown=len(wanted))
    said = who_leads(result)
    if pricing:
        said.append(how_far_out(result))
    click.echo(" ".join(said), err=True)


@click.command(cls=CommandWithSections)
@click.argument("source")
@shared.model
@shared.models
@population_options
@shared.windows
@click.option("--as-priced", is_flag=True, help="Backtest on all the history, and on the ages priced.")
@shared.interest
@click.option("--term", metavar="YEARS|life", help="Of the annuity priced. [default: 10]")
@flags_for(CONTRACT_OPTIONS, _PAYMENTS)
@_premium_ages
@_rank_by
@click.option("--paths", type=int, help="For the Risk sheet. [default: 5000]")
@click.option("--refits", type=int, help="For the one-year value at risk; 0 for none. [default: 1000]")
@shared.seed
@reading_options
@shared.workers
@click.option("--output", "-o", metavar="FILE.xlsx", required=True, help="The report to write.")
def report(source: str, output: str, **options: Any) -> None:
    """Write the report workbook for a reviewer."""
    from mortxl.analysis.review import Review, Settings
    from mortxl.base.writing import check_output
    from mortxl.reports.report import write_report

    check_output(output, endings=(".xlsx",))
    settings = taken(options, "model", "models", *shared.WINDOWS, "as_priced", "interest", "paths", "refits", "seed")
    settings |= _annuity_in(options)
    with executor_for(options) as executor, with_remedies({"as_priced": "--as-priced"}):
        review = Review(_population(source, options), Settings(**settings), executor)
        wrote(write_report(review, output))


@click.command()
@click.argument("name", type=click.Choice(_STUDIES))
@click.argument("folder", metavar="DATA_FOLDER")
@click.option("--countries", metavar="USA,JPN", default="", help="Subfolders of DATA_FOLDER. [default: all]")
@click.option("--as-published", is_flag=True, help="Use the readings under which the paper's tables come out.")
@shared.workers
@click.option("--output", "-o", metavar="FILE.xlsx", required=True, help="The workbook to write.")
def study(name: str, folder: str, countries: str, as_published: bool, output: str, **options: Any) -> None:
    """Run a paper's protocol on a folder of HMD countries."""
    from importlib import import_module

    from mortxl.analysis.papers.protocol import run_study
    from mortxl.base.notes import collect_notes, note
    from mortxl.base.writing import check_output
    from mortxl.reports.export import as_text
    from mortxl.reports.paper_book import agreement, write_study

    check_output(output, endings=(".xlsx",))
    protocol = import_module(f"mortxl.analysis.papers.{name.replace('-', '_')}").STUDY
    with executor_for(options) as executor, collect_notes() as notes:
        result = run_study(protocol, folder, countries.replace(",", " ").split(), as_published, executor)
    for text in notes:
        if text.code == "study-incomplete":
            note(text)
    if notes:
        note(f"The workbook's Notes sheet lists {len(notes)} things that were assumed, repaired or chosen.")
    click.echo(as_text(agreement(result)))
    wrote(write_study(result, output))


def _annuity_in(options: dict[str, Any]) -> dict[str, Any]:
    """Take out the flags on the annuity priced, and give those that the user set."""
    given = taken(options, "premium_ages", "term", *_PAYMENTS, "rank_by")
    if "term" in given:
        given["term"] = None if given["term"].lower() == "life" else click.INT(given["term"])
    return given


def _population(source: str, options: dict[str, Any]) -> "Population":
    """Load the population in `source`. `options` may hold only --reference, --together and the reading options."""
    others = PopulationOptions.taken_from(options)
    return others.population(Origin(source, options), load(source, options))
