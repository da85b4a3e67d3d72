"""A study's workbook: each of the paper's tables, with its figures beside ours."""

from pathlib import Path

import pandas as pd

from mortxl.analysis.papers.protocol import Exhibit, StudyResult
from mortxl.base.version import __version__
from mortxl.base.writing import PathLike, write_file
from mortxl.reports import charts
from mortxl.reports.backtest_sheets import source_of
from mortxl.reports.blocks import TEXT, Block
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import list_notes
from mortxl.reports.sheet import Sheet


def write_study(result: StudyResult, path: PathLike) -> Path:
    """Write the workbook that reproduces a paper: About, Agreement, a sheet for each exhibit, and Notes."""
    study = result.study
    book = Book(study.paper)
    sheet = book.sheet("About", f"Study: {study.name}", study.paper, (22, 62, 68))
    if result.as_published:
        sheet.text(f"As published, to reconcile with the paper and not for use. {study.readings}")
    else:
        sheet.text(
            "Every figure is worked out the correct way. Where the paper's tables follow other readings, they differ."
        )
    sheet.text(f"Made by mortxl {__version__}. Today's data are revisions of those that the paper used.", "mx remark")
    sheet.heading("Data")
    rows = [(name, source_of(table), table.fingerprint) for name, table in result.data.items()]
    sheet.table(Block.of(["Population", "Files", "SHA-256 of the figures"], rows))
    differences = agreement(result)
    if differences.rows:
        remark = "The size of our difference from the paper, over the populations for which it has figures."
        sheet = book.sheet("Agreement", "Agreement with the paper", remark, (26, 18, 22))
        sheet.freeze(sheet.table(differences))
    for exhibit in study.exhibits:
        figures = result.figures[result.figures["table"] == exhibit.name]
        if len(figures):
            _exhibit(book, exhibit, figures)
    if result.notes:
        list_notes(book.sheet("Notes", "Notes"), "What was assumed, repaired or chosen", result.notes)
    return write_file(path, book.content(), [source for table in result.data.values() for source in table.sources])


def agreement(result: StudyResult) -> Block:
    """The median and largest difference from the paper, by table and model."""
    compared = result.figures.dropna(subset="difference")
    sizes = compared["difference"].abs().groupby([compared["table"], compared["model"]], sort=False)
    units = {each.name: "% of the paper's" if each.relative else each.unit for each in result.study.exhibits}
    rows = [(table, model, units[str(table)], len(gaps), gaps.median(), gaps.max()) for (table, model), gaps in sizes]
    return Block.of(["Table", "Model", "Unit", "Figures", "Median", "Largest"], rows, [TEXT, TEXT, TEXT, TEXT, "0.0"])


def _exhibit(book: Book, exhibit: Exhibit, figures: pd.DataFrame) -> None:
    sheet = book.sheet(exhibit.name, exhibit.name, f"{exhibit.caption} Unit: {exhibit.unit}.", (22, 16))
    if exhibit.chart:
        _means(sheet, exhibit, figures)
    sheet.heading("By population")
    sheet.table(_by_population(exhibit, figures))


def _by_population(exhibit: Exhibit, figures: pd.DataFrame) -> Block:
    """A row for each population and model. Each item has our figure, and the paper's if it gives any."""
    items = list(figures["item"].unique())
    if figures["paper"].notna().any():
        difference = "difference (%)" if exhibit.relative else "difference"
        endings = {"ours": "ours", "paper": "paper", "difference": difference}
        formats = [exhibit.number_format, exhibit.number_format, "+0.0;-0.0;0.0"]
    else:
        endings = {"ours": ""}
        formats = [exhibit.number_format]
    rows = []
    for (country, sex, model), own in figures.groupby(["country", "sex", "model"], sort=False):
        by_item = own.set_index("item").reindex(items)[list(endings)]
        rows.append([f"{country}, {sex}", model, *by_item.to_numpy().ravel()])
    headings = [f"{item} {ending}".strip() for item in items for ending in endings.values()]
    return Block.of(["Population", "Model", *headings], rows, [TEXT, TEXT, *formats * len(items)])


def _means(sheet: Sheet, exhibit: Exhibit, figures: pd.DataFrame) -> None:
    means = figures.pivot_table("ours", "model", "item", sort=False, dropna=False)
    sheet.heading("Our mean over the populations")
    if exhibit.chart == "line":
        means = means.T.set_axis([int(item) for item in means.columns]).rename_axis(exhibit.item)
    placed = sheet.table(Block.from_frame(means, exhibit.number_format))
    title = f"{exhibit.name}: our mean over the populations"
    columns = range(1, means.shape[1] + 1)
    if exhibit.chart == "line":
        sheet.charts([charts.lines(placed, columns, title, exhibit.item, exhibit.unit)])
    else:
        sheet.charts([charts.bars(placed, columns, title, "Model", exhibit.unit)])
