"""The report's sheets on the data and the chosen model's fit: Data, Parameters and Residuals."""

import numpy as np
import pandas as pd

from mortxl.analysis.review import Review
from mortxl.reports import charts, views
from mortxl.reports.blocks import TEXT, Block
from mortxl.reports.book import Book
from mortxl.reports.parameters import CHARTS, curves, figures, title_of_curve
from mortxl.reports.style import MID_BLUE, MID_RED

_HEADINGS = {"deaths": "Deaths", "exposures": "Exposures (person-years)", "q": "Probability of death, q"}


def data(book: Book, review: Review) -> None:
    """A page of charts; then the figures used, with nothing else in cells, so that `mortxl.read` reads them back."""
    table = review.data
    sheet = book.sheet("Data", "Data", "The figures used, with ages down and years across.", (14,))
    if table.deaths is not None and table.exposures is not None:
        measures = list(_HEADINGS)
        deaths = table.deaths.sum().sum()
        exposure = table.exposures.sum().sum()
        sheet.text(f"In all, {deaths:,.0f} died in {exposure:,.0f} person-years.")
    else:
        measures = ["q"]
    row = sheet.room_for_charts(len(measures))
    sheet.end_page()
    ages_are_numbers = not (table.axis.grouped or table.axis.open_ended)
    draw = charts.lines if ages_are_numbers else charts.bars
    drawn = []
    for measure in measures:
        heading = _HEADINGS[measure]
        sheet.heading(heading)
        placed = sheet.table(views.rates(table, measure), name=f"Observed_{measure}")
        first_and_last_year = [1, len(table.years)]
        drawn.append(draw(placed, first_and_last_year, f"{heading}, first and last year", "Age", heading))
    sheet.charts(drawn, row)
    sheet.worksheet.freeze_panes = "B1"


def parameters(book: Book, review: Review) -> None:
    """The chosen model's formula, statistics and parameters."""
    fit = review.fit
    sheet = book.sheet("Parameters", f"Parameters of {fit.model}", fit.formula, (44, 20, 22, 22))
    for text in fit.notes:
        sheet.text(text, "mx remark")
    sheet.row += 1
    sheet.table(figures(fit))
    row = sheet.room_for_charts(CHARTS, abreast=3)
    sheet.end_page()

    by_name = curves(fit)
    drawn = {}
    for axis in dict.fromkeys(str(curve.index.name) for curve in by_name.values()):
        frame = pd.DataFrame({name: curve for name, curve in by_name.items() if curve.index.name == axis})
        sheet.heading(f"By {axis}")
        rows = [[at, *values] for at, values in zip(frame.index, frame.to_numpy(), strict=True)]
        placed = sheet.table(Block.of([axis.title(), *frame.columns], rows, [TEXT, views.PARAMETER]))
        for position, name in enumerate(frame.columns, 1):
            drawn[name] = charts.lines(placed, [position], title_of_curve(name, by_name[name]), axis.title(), "Value")
    sheet.charts([drawn[name] for name in by_name][:CHARTS], row, abreast=3)


def residuals(book: Book, review: Review) -> None:
    """A heat map, in which a diagonal stripe is a cohort and an upright one a year."""
    fit = review.fit
    values = fit.residuals.to_numpy()
    kind = "ln(observed m / fitted m)" if fit.data.deaths is None else "Deviance residuals"
    remark = f"{kind}: red is more deaths than fitted, blue fewer. A diagonal stripe is a cohort that the model misses."
    sheet = book.sheet("Residuals", f"Residuals of {fit.model}", remark, (10, *[4.6] * values.shape[1]))
    reach = float(np.nanquantile(np.abs(values), 0.98)) or 1.0
    block = Block.matrix("Age", values, fit.data.axis, fit.data.years, "0.0" if reach > 1 else "0.00")
    sheet.freeze(sheet.heat_map(block, reach, MID_BLUE, MID_RED))
    sheet.end_page()
