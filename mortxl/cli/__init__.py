"""The command line. Commands import the core inside their bodies, so that --help starts at once."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

import click

from mortxl.base.errors import ANY_ARGUMENT, MortxlError, with_remedies
from mortxl.base.notes import collect_notes
from mortxl.base.options import BASIS_OPTIONS, CONTRACT_OPTIONS
from mortxl.base.version import __version__
from mortxl.base.writing import reason_for
from mortxl.cli import experience, modelling, pricing, spreadsheets, tables, valuation
from mortxl.cli.flags import BASIS_LINE
from mortxl.cli.spreadsheets import demo
from mortxl.cli.tables import check

_REMEDIES = {
    ANY_ARGUMENT: "--{flag}",
    **{name: "--" + name.replace("_", "-") for name in (*BASIS_OPTIONS, *CONTRACT_OPTIONS, "max_age")},
    "needs-improvements": "--scale",
    "needs-period-basis": "use --basis period",
    "search-library": "mortxl tables",
    "is-a-scale": "A scale goes after --scale, beside a table of mortality; mortxl check reads one with --as-scale.",
    "needs-higher-ages": "Give a table that goes on to higher ages, or a --limit-age",
    "needs-group": "Give the group with --reference, or fit the two sexes as one with --together.",
    "needs-history": "price with --model and a --year in the data (or use mortxl forecast --history)",
}
_JOBS = {
    "Start here": (demo, check),
    "Choose a model": (modelling.models, modelling.fit, modelling.forecast, modelling.backtest, modelling.report),
    "Price contracts": (pricing.price, pricing.life_table, pricing.risk),
    "Find and adjust standard tables": (tables.tables, tables.converge),
    "Study and value a scheme": (experience.experience, valuation.value, valuation.portfolio),
    "Work with spreadsheets": (
        *(spreadsheets.new, spreadsheets.run),
        *(spreadsheets.install, spreadsheets.uninstall, spreadsheets.doctor),
    ),
    "Reproduce the research": (modelling.study,),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of the work, not of the alphabet

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))  # so that the descriptions line up from one job to the next
        for job, commands in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(f"{each.name:{width}}", each.get_short_help_str(limit=100)) for each in commands])

    def invoke(self, ctx: click.Context) -> Any:
        from mortxl.cli.flags import progress_bars

        try:
            with _notes_shown(), progress_bars(), with_remedies(_REMEDIES):
                return super().invoke(ctx)
        except MortxlError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@contextmanager
def _notes_shown() -> Iterator[None]:
    with collect_notes() as notes:
        try:
            yield
        finally:
            for text in notes:
                if text.code != BASIS_LINE:
                    click.echo(f"Note: {text}", err=True)
            for text in notes:
                if text.code == BASIS_LINE:
                    click.echo(f"Basis: {text}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mortxl")
def cli() -> None:
    """Mortality models, backtests and annuity prices. Start with: mortxl demo"""


for _command in chain(*_JOBS.values()):
    cli.add_command(_command)


def main() -> None:
    """The `mortxl` program."""
    # A legacy console code page cannot show every population's name, which is no reason to fail.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        # On Windows click would take the brackets in out[1].csv for a wildcard, and write over out1.csv.
        cli(prog_name="mortxl", windows_expand_args=False)
    except OSError as error:
        if not _is_closed_pipe(error):
            with suppress(OSError):  # standard error may be on the same full disk
                click.echo(f"Error: Cannot {_work_that_failed(error)}: {reason_for(error)}.", err=True)
        nowhere = os.open(os.devnull, os.O_WRONLY)  # or Python would complain again as it exits
        for stream in (sys.stdout, sys.stderr):
            os.dup2(nowhere, stream.fileno())
        sys.exit(1 if _is_closed_pipe(error) else 2)


def _work_that_failed(error: OSError) -> str:
    """Say what failed, such as standard output or a temporary file. Named outputs explain their own failures."""
    if error.filename:
        return f"use {error.filename}"
    return "write the output" if error.errno in (errno.ENOSPC, errno.EFBIG) else "finish"


def _is_closed_pipe(error: OSError) -> bool:
    """Whether this is Windows' error for a closed pipe, 'Invalid argument' with no file. click handles only EPIPE."""
    return sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
