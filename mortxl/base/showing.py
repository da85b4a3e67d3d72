"""How a result shows itself in Python.

The words and the drawings are made in `reports`, which imports the results. `summary_of` and `plot_of` are the only
calls that go the other way. They load their modules by name on first use, so a calculation never waits for them.
"""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Self

from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import serious

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SummaryText(str):
    """Text that shows as it is laid out at a prompt, and as tables in a notebook."""

    html: str

    def __new__(cls, text: str, html: str = "") -> Self:
        """From the same summary in its two forms."""
        made = super().__new__(cls, text)
        made.html = html
        return made

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summary_of(result: object, *arguments: object) -> SummaryText:
    """A result's summary, from reports/python/summaries.py."""
    return import_module("mortxl.reports.python.summaries").summary(result, *arguments)


def plot_of(result: object, *arguments: object) -> "Figure":
    """A result's plot, from reports/python/plots.py."""
    try:
        import_module("matplotlib.figure")
    except ImportError as error:
        raise MortxlError(
            f"A plot needs matplotlib, which could not be loaded ({error}). Install it with: pip install matplotlib",
            "needs-matplotlib",
        ) from error
    return import_module("mortxl.reports.python.plots").plot(result, *arguments)


def in_brief(kind: str, text: str, notes: Iterable[str]) -> str:
    """A result's repr, which says if there is a serious note to read."""
    count = len(serious(notes))
    return f"<{kind}: {text}; {counted(count, 'serious note')}>" if count else f"<{kind}: {text}>"
