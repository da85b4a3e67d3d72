"""Commands for workbooks and the add-in."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

from mortxl.base.writing import with_home
from mortxl.cli.flags import wrote
from mortxl.cli.paths import unused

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
