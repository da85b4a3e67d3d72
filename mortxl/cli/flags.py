"""Options that several commands share, and their results on the way out."""

import glob
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortxl.base.arguments import ages_listed, payments_a_year
from mortxl.base.errors import MortxlError
from mortxl.base.notes import in_order, note_serious
from mortxl.base.options import BASIS_OPTIONS, INFLATION, PROPORTION, VOLATILITY, Kind, Option
from mortxl.base.tasks import watch_progress
from mortxl.base.writing import check_output

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from mortxl.reports.blocks import Block
    from mortxl.tables.table import Table

Decorator = Callable[[Any], Any]
BASIS_LINE = "basis"
"""The code of a note that only says what a result stands on. It is shown under any others."""


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def flag_of(name: str) -> str:
    """The flag for an option: --age-rating for age_rating."""
    return f"--{name.replace('_', '-')}"


def flags_for(options: Mapping[str, Option], names: Iterable[str]) -> Decorator:
    """A flag for each of some declared options."""
    return together(*(_flag_for(options[name]) for name in names))


def _flag_for(option: Option) -> Decorator:
    kind = option.kind
    flag = partial(click.option, flag_of(option.name), metavar=kind.placeholder, help=option.help)
    if kind in (INFLATION, VOLATILITY, PROPORTION):
        return flag(multiple=True, callback=lambda _context, _parameter, texts: one_text(texts))
    return flag(type=_type_of(kind))


def one_text(texts: Sequence[str]) -> str | None:
    """Join the values of a flag that is repeated for each index or sex. Otherwise return its last value."""
    if len(texts) > 1 and all("=" in text for text in texts):
        return "; ".join(texts)
    if len(texts) > 1 and any("=" in text for text in texts):
        raise click.UsageError(f"Give one value for all, or a value for each, but not both: {', '.join(texts)}.")
    return texts[-1] if texts else None


def _type_of(kind: Kind) -> Callable[[str], Any] | None:
    if kind.read is payments_a_year:
        return lambda text: int(text) if str(text).isdecimal() else text
    return kind.number_type


def taken(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove some options, and give those of them that the user set, so that the core's own defaults apply."""
    removed = {name: options.pop(name, None) for name in names}
    return {name: value for name, value in removed.items() if value is not None}


def model_in(options: dict[str, Any]) -> str:
    """Take --model out of a command's options."""
    from mortxl.models.catalogue import DEFAULT_MODEL

    model: str | None = options.pop("model")
    return DEFAULT_MODEL if model is None else model


def only_with(options: Mapping[str, Any], main: str, *others: str) -> None:
    """Refuse an option that would be ignored, because the one that it qualifies is not there."""
    if options[main] is not None and options[main] is not False:
        return
    for name in others:
        if options[name] is not None:
            raise click.UsageError(f"{flag_of(name)} goes with {flag_of(main)}, which is not given.")


def print_findings(notes: Iterable[str]) -> None:
    """Print what `mortxl check` found odd, with the serious notes first."""
    remarks = in_order(notes)
    click.echo("\nWorth a look:" if remarks else "\nNothing looks odd.")
    for remark in remarks:
        click.echo(f"- {remark}")


def note_not_used(options: Mapping[str, Any], names: Iterable[str], reason: str) -> None:
    """Name any of these flags that were given, and say why they have no effect."""
    for name in names:
        if options.get(name):
            note_serious(f"{flag_of(name)} is not used, because {reason}.", "option-not-used", name)


def ages(context: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    """The ages in '70,80,90' or '55-85'."""
    return None if text is None else ages_listed(text, parameter.opts[0])


def _writable(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    require_output(path, inputs=())
    return path


def require_output(path: str | None, inputs: Iterable[str]) -> None:
    """Refuse an output that cannot be written, or that is an input, before any long work."""
    if path is not None:
        check_output(path, inputs, (".csv", ".xlsx"))


model = click.option("--model", "-m", metavar="TEXT", help="The model, such as LC or 'CBD+Gompertz'. [default: Auto]")
models = click.option(
    "--models",
    metavar="TEXT",
    help="The models, with commas between them. [default: Auto and the eight of Su and Yue (2019)]",
)
interest = click.option(
    "--interest", "-i", metavar="RATE", help="The yearly interest rate, such as 0.02 or 2%. [default: 2%]"
)
seed = click.option("--seed", type=int, help="For simulations. [default: 1]")
output = click.option(
    "--output", "-o", metavar="FILE", callback=_writable, help="Write a .csv or .xlsx file instead of printing."
)
WINDOWS = ("train", "test", "step", "bands")
windows = together(
    click.option("--train", type=int, help="The number of years in each fitting period. [default: 10]"),
    click.option("--test", type=int, help="The number of years forecast after each fitting period. [default: 5]"),
    click.option("--step", type=int, help="The number of years from one fitting period to the next. [default: 5]"),
    click.option(
        "--bands", metavar="65-84,85-99", help="The age bands in which errors are measured. [default: split at 85]"
    ),
)
risks = click.option(
    "--risks",
    metavar="TEXT",
    help="The sources of uncertainty: any of process and drift, and at most one of semiparametric and block. "
    "[default: process,drift]",
)
convergence = flags_for(BASIS_OPTIONS, ("long_term_rate", "over", "taper"))
workers = together(
    click.option(
        "--jobs", "-j", type=click.IntRange(1, 61), default=1, help="The number of processes that share the work."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster instead; needs the dask extra."),
)


@contextmanager
def executor_for(options: dict[str, Any]) -> Iterator["Executor | None"]:
    """Provide the executor that --jobs or --scheduler asks for, and remove both from `options`."""
    jobs = options.pop("jobs")
    scheduler = options.pop("scheduler")
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise MortxlError("--scheduler needs Dask. Install mortxl with its dask extra.") from None
        try:
            client = Client(scheduler, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MortxlError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs > 1:
        import os
        import signal
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        os.environ.setdefault("OMP_NUM_THREADS", "1")  # or each process would start a thread for every core
        # Workers ignore Ctrl-C, which this process handles by cancelling what they have not started.
        with ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            yield pool
    else:
        yield None


def deliver(blocks: Mapping[str, "Block"], output: str | None, inputs: Iterable[str], shown: int = 1) -> None:
    """Write all the blocks to `output`, or print the first `shown`."""
    from mortxl.base.notes import notes_so_far
    from mortxl.reports.export import as_text, write_blocks

    if output is not None:
        wrote(write_blocks(blocks, output, inputs, notes_so_far()))
        return
    printed = list(blocks)[:shown]
    if len(printed) == 1:
        click.echo(as_text(blocks[printed[0]]))
    else:
        click.echo("\n\n".join(f"{name}\n{as_text(blocks[name])}" for name in printed))


def sources_of(tables: Iterable["Table"]) -> list[str]:
    """Return the files from which these tables were read."""
    return [source for table in tables for source in table.sources]


def wrote(path: object) -> None:
    """Say where a file went."""
    click.echo(f"Wrote {path}", err=True)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show a bar for each piece of long work inside the block, if standard error is a terminal."""
    bars: dict[str, Any] = {}

    def show(label: str, done: int, total: int) -> None:
        from tqdm import tqdm

        if label not in bars:
            bars[label] = tqdm(desc=label, total=total, delay=0.5, leave=False, disable=None)
        bars[label].update(done - bars[label].n)
        if done == total:
            bars.pop(label).close()

    try:
        with watch_progress(show):
            yield
    finally:
        for bar in bars.values():
            bar.close()


def unused(path: Path) -> Path:
    """`path`, numbered if need be: a name that we chose must not replace a file that the user may have edited."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def expand_wildcards(context: click.Context, parameter: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    """Expand wildcards on Windows. An existing file's name, or a pattern that matches nothing, is kept as it is."""
    if sys.platform != "win32":
        return names
    found: list[str] = []
    for name in names:
        path = os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser fails on Excel's ~$ files)
        matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
        found += matches or [name]
    return tuple(found)
