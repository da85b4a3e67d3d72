"""The figure, panels and maps on which every plot is drawn. Only this folder imports matplotlib."""

import io
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mortxl.reports import style
from mortxl.tables.ages import AgeAxis

COLOURS = [f"#{colour}" for colour in style.SERIES]
NAVY, ORANGE, GREY = f"#{style.NAVY}", COLOURS[1], f"#{style.GREY}"
BLUE_TO_RED = LinearSegmentedColormap.from_list("mortxl", [f"#{style.MID_BLUE}", "white", f"#{style.MID_RED}"])
WITH_COMMAS = FuncFormatter(lambda value, _: f"{value:,.10g}" if abs(value) < 1000 else f"{value:,.0f}")
_MOST_ABREAST = 3
_LETTERS_AN_INCH = 9


class ResultFigure(Figure):
    """A figure that pyplot does not hold, and so is freed with its last use, but that can still be shown."""

    def show(self, warn: bool = True) -> None:
        """Open it in a window, through pyplot."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            make: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=make)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def literal(text: object) -> str:
    """A user's text, which matplotlib must neither read as mathematics nor leave out of a legend."""
    escaped = str(text).replace("$", r"\$") if rcParams["text.parse_math"] else str(text)
    return f" {escaped}" if escaped.startswith("_") else escaped


def panels(title: str, count: int = 1) -> tuple[Figure, list[Axes]]:
    """A new figure with that many panels."""
    abreast = 2 if count == 4 else min(count, _MOST_ABREAST)
    rows = -(-count // abreast)
    width, height = (8, 5) if count == 1 else (4.6 * abreast, 3.6 * rows + 0.5)
    figure = ResultFigure(figsize=(width, height), layout="constrained")
    figure.suptitle(literal(fill(title, int(width * _LETTERS_AN_INCH))), color=NAVY, fontweight="bold")
    made = [figure.add_subplot(rows, abreast, place + 1) for place in range(count)]
    for axes in made:
        axes.set_prop_cycle(color=COLOURS * 3, linestyle=[dash for dash in ("-", "--", ":") for _ in COLOURS])
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=f"#{style.RULE}", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return figure, made


def label(axes: Axes, title: str, x_title: str, y_title: str, legend: bool = False) -> None:
    """Put the words on a panel."""
    axes.set_title(literal(title), fontsize="medium")
    axes.set_xlabel(literal(x_title))
    axes.set_ylabel(literal(fill(y_title, 40)))
    if legend:
        axes.legend(fontsize="small", frameon=False)


def line(axes: Axes, curve: pd.Series, name: object = None, **look: Any) -> None:
    """A Series against its index. A single value, which would make no line, is a dot."""
    marker = "o" if curve.count() == 1 else None
    axes.plot(curve.index, curve.to_numpy(), marker=marker, label=None if name is None else literal(name), **look)


def dots(axes: Axes, curve: pd.Series, name: object = None, colour: str = ORANGE) -> None:
    """Observations against their index."""
    shown = None if name is None else literal(name)
    axes.plot(curve.index, curve.to_numpy(), marker="o", linestyle="", markersize=3, color=colour, label=shown)


def log_scale(axes: Axes) -> None:
    """For rates that are already drawn, with plain numbers up the side. A rate of 0 is left out."""
    axes.set_yscale("log", nonpositive="mask")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 1000 * low else (1, 2, 5)))
    axes.yaxis.set_major_formatter(WITH_COMMAS)
    axes.yaxis.set_minor_formatter(WITH_COMMAS if high < 4 * low else NullFormatter())


def heat_map(axes: Axes, cells: pd.DataFrame, ages: AgeAxis, reach: float, key: str, red_is_high: bool) -> None:
    """Ages up and years across, with full colour at `reach` either side of 0. A cell with no figure is grey."""
    years = np.arange(int(cells.columns[0]), int(cells.columns[-1]) + 1)
    mesh = axes.pcolormesh(
        np.append(years, years[-1] + 1) - 0.5,
        np.append(ages.starts, ages.ends[-1] + 1) - 0.5,
        np.ma.masked_invalid(cells.reindex(index=ages.starts, columns=years).to_numpy()),
        cmap=BLUE_TO_RED if red_is_high else BLUE_TO_RED.reversed(),
        vmin=-reach,
        vmax=reach,
    )
    axes.set_facecolor(f"#{style.RULE}")
    axes.grid(False)
    axes.figure.colorbar(mesh, ax=axes, label=key, extend="both")
    label(axes, "", "Year", "Age")
