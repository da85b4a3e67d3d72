"""Commands for workbooks, the add-in and the demo."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mortxl.base.errors import MortxlError
from mortxl.base.writing import check_output, with_home, write_file
from mortxl.cli.flags import unused, wrote

if TYPE_CHECKING:
    from mortxl.worksheet.findings import Finding

_TEMPLATES = ("backtest", "pricing", "portfolio", "valuation", "experience", "self-test")
_BUTTONS = ("import", "forecast", "backtest", "price", "value", "study", "report")
_libreoffice = click.option("--libreoffice", is_flag=True, help="For LibreOffice Calc instead of Excel.")


@click.command()
@click.argument("file", required=False)
@click.option("--template", "-t", type=click.Choice(_TEMPLATES), default=_TEMPLATES[0], show_default=True)
@click.option("--sample", is_flag=True, help="Fill the inputs with a sample.")
def new(file: str | None, template: str, sample: bool) -> None:
    """Make a workbook from a template.

    FILE.xlsm is for Excel, and FILE.ods for LibreOffice.
    """
    from mortxl.calc.ods import as_ods
    from mortxl.worksheet.commands import SELF_TEST, write_new_book

    ending = ".xlsx" if template == SELF_TEST else ".xlsm"
    wrote(write_new_book(file or f"{template}{ending}", template, sample, as_ods))


@click.command()
@click.argument("workbook")
@click.option("--button", type=click.Choice(_BUTTONS), help="[default: the one that fills every output]")
@click.option("--file", "files", multiple=True, help="For import: the data, and then any separate exposures.")
@click.option("--output", "-o", metavar="FILE", help="[default: a new file beside WORKBOOK]")
def run(workbook: str, button: str | None, files: tuple[str, ...], output: str | None) -> None:
    """Do a button's work without Excel. WORKBOOK is left as it is."""
    from mortxl.worksheet.templates.saved_books import run_workbook

    source = with_home(workbook)
    usual = f"{source.stem}-report.xlsx" if button == "report" else f"{source.stem}-results{source.suffix}"
    target = output or unused(source.parent / usual)
    click.echo(run_workbook(source, target, button, files))
    wrote(target)


@click.command()
@_libreoffice
def install(libreoffice: bool) -> None:
    """Install the add-in for this Python. Close the spreadsheet program first."""
    if libreoffice:
        from mortxl.calc import extension

        extension.install()
        click.echo("Installed. Restart LibreOffice, and in Calc's mortxl menu choose New workbook.")
    else:
        from mortxl.excel import install as installer

        click.echo(f"Installed {installer.install().addin}. Restart Excel, and on its mortxl tab press New workbook.")
    _show(_findings(libreoffice))


@click.command()
@_libreoffice
def uninstall(libreoffice: bool) -> None:
    """Remove the add-in. Workbooks are left alone."""
    from mortxl.calc import extension
    from mortxl.excel import install as installer

    removed: list[object] = []
    if not libreoffice:
        removed += installer.uninstall()
    elif extension.uninstall():
        removed.append("the extension")
    click.echo("\n".join(f"Removed {each}" for each in removed) or "It was not installed.")


@click.command()
@_libreoffice
def doctor(libreoffice: bool) -> None:
    """Find out why the add-in does not work. Exits with 1 if something is wrong."""
    _show(_findings(libreoffice))


def _findings(libreoffice: bool) -> Iterable["Finding"]:
    from mortxl.calc import extension
    from mortxl.excel.doctor import examine

    return extension.examine() if libreoffice else examine()


def _show(findings: Iterable["Finding"]) -> None:
    states = set()
    for state, text in findings:
        click.echo(f"{state:8}{text}")
        states.add(state)
    if "problem" in states:
        raise click.exceptions.Exit(1)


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
