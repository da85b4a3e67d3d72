"""The demo: each of the three jobs on a sample, with its workbook and its report."""

from pathlib import Path

import click

from mortxl.base.errors import MortxlError
from mortxl.base.writing import check_output, with_home, write_file
from mortxl.cli.flags import wrote
from mortxl.cli.paths import unused


@click.command()
@click.option(
    "--output", "-o", "folder", metavar="FOLDER", default="mortxl-demo", show_default=True, help="Where to write."
)
def demo(folder: str) -> None:
    """Write sample workbooks and reports.

    It backtests the Danish sample, studies simulated pensioners' deaths, and values a simulated scheme.
    """
    place = with_home(folder)
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MortxlError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    _demo_backtest(place)
    _demo_study(place)
    _demo_valuation(place)


def _demo_backtest(folder: Path) -> None:
    from mortxl.base.notes import collect_notes
    from mortxl.reports import views
    from mortxl.reports.blocks import Block
    from mortxl.reports.export import as_text
    from mortxl.reports.report import write_report
    from mortxl.reports.verdict import verdict
    from mortxl.worksheet.templates.sample_books import sample_backtest

    report = check_output(unused(folder / "report.xlsx"))
    with collect_notes() as notes:  # they are on the Checks sheets
        review, workbook = sample_backtest()
        ranking = review.backtest.ranking[["forecast_mape", "fit_mape", "forecast_points", "coverage"]]
        click.echo(f"{review.data!r}\n\n{as_text(Block.from_frame(ranking))}\n")
        click.echo(f"A {review.contract}, at {review.interest:.0%}:\n{as_text(views.grid(review.premiums))}\n")
        click.echo("\n".join(verdict(review)))
        wrote(write_report(review, report, notes))
    wrote(write_file(unused(folder / "backtest.xlsm"), workbook))


def _demo_study(folder: Path) -> None:
    from mortxl.base.notes import collect_notes
    from mortxl.reports.experience import views
    from mortxl.reports.experience.report import write_experience_report
    from mortxl.worksheet.templates.sample_books import sample_study

    with collect_notes() as notes:  # they are on the Checks sheets
        review, workbook = sample_study()
        click.echo("\n".join(["", f"{review.name}:", *views.headline(review)]))
        wrote(write_experience_report(review, unused(folder / "experience-report.xlsx"), notes))
    wrote(write_file(unused(folder / "experience.xlsm"), workbook))


def _demo_valuation(folder: Path) -> None:
    from mortxl.base.notes import collect_notes
    from mortxl.reports.export import as_text
    from mortxl.reports.valuation import views
    from mortxl.reports.valuation.report import write_valuation_report
    from mortxl.worksheet.templates.sample_books import sample_valuation

    with collect_notes() as notes:  # they are on the Checks sheets
        review, workbook = sample_valuation()
        click.echo(
            f"\n{review.name}, on Pri-2012 with Scale MP-2020:\n{as_text(views.totals(review.totals['status']))}"
        )
        click.echo("\n".join(views.headline(review)))
        wrote(write_valuation_report(review, unused(Path(folder, "valuation-report.xlsx")), notes=notes))
    wrote(write_file(unused(Path(folder, "valuation.xlsm")), workbook))
