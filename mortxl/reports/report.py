"""The report workbook, for a reviewer who has neither Python nor the add-in."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

from mortxl.analysis.backtest import RankBy
from mortxl.analysis.review import Review, Settings
from mortxl.analysis.risk import DEFAULT_PATHS, DEFAULT_REFITS
from mortxl.analysis.windows import Bands
from mortxl.base.arguments import checked_keywords
from mortxl.base.notes import collect_notes, in_order, replay
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.models.catalogue import DEFAULT_MODEL
from mortxl.models.population import Population
from mortxl.models.reference import References
from mortxl.pricing.terms import Timing
from mortxl.reports import backtest_sheets, model_sheets, price_sheets
from mortxl.reports.backtest_summary import summary_of
from mortxl.reports.book import Book
from mortxl.tables.table import Table, title_of


@checked_keywords
def report(
    data: Table,
    path: PathLike,
    *,
    executor: Executor | None = None,
    model: str = DEFAULT_MODEL,
    models: str | Sequence[str] | None = None,
    train: int = 10,
    test: int = 5,
    step: int = 5,
    bands: Bands = None,
    interest: float | str = 0.02,
    term: int | None = 10,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
    escalation: float | str = 0,
    guarantee: float = 0,
    premium_ages: Sequence[int] | None = None,
    paths: int = DEFAULT_PATHS,
    refits: int = DEFAULT_REFITS,
    seed: int = 1,
    reference: References | None = None,
    together_with: Table | None = None,
    as_priced: bool = False,
    rank_by: RankBy = "mape",
) -> Path:
    """Backtest, forecast and price one population, and write it all to a workbook that needs no add-in.

    Parameters
    ----------
    data : Table
        The population's deaths and exposures, or its rates, by age and year.
    path : str or Path
        The .xlsx file to write. One that is there is replaced, unless the data were read from it.
    executor : concurrent.futures.Executor, optional
        Runs the backtest's windows and the refits side by side. The results are the same without it.
    model : str
        The model that is forecast and priced in full.
    models : str or list, optional
        Those compared with it, as a list or with commas between them. By default, Auto and Su and Yue's eight.
    train : int
        The years fitted in each window of the backtest.
    test : int
        The years forecast after them.
    step : int
        The years from the start of one window to the start of the next.
    bands : str or list, optional
        The bands of ages in which errors are measured: [(65, 84), (85, 99)] or '65-84, 85-99'. By default the
        table's ages, split at 85.
    interest : float or str
        Effective and yearly, as 0.03 or "3%".
    term : int or None
        The years of the annuity priced, which pays 1 a year. None is for life.
    deferral, timing, frequency, escalation, guarantee
        Its other terms, as in `annuity`.
    premium_ages : list of int, optional
        The ages priced. The first is also that of the Audit and Risk sheets. By default, those of 70, 80 and 90
        that the data have.
    paths : int
        The simulated futures behind the bounds and the run-off value at risk.
    refits : int
        The refits behind the one-year value at risk; 0 leaves it out.
    seed : int
        The same seed gives the same simulations.
    reference : Table or list, or with `together_with` a dict of those by sex, optional
        As in `fit`. `model` must be able to use it, and those of `models` that cannot are tried without.
    together_with : Table, optional
        Another population, such as the other sex, that is fitted together with the data.
    as_priced : bool
        Test what is priced: fit each window to all the years before it, and unless `bands` are given, rank the
        models on the ages from the youngest priced.
    rank_by : {"mape", "price"}
        Rank the models by the error in their rates, or by the error in the annuity's price at past dates.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import mortxl as mx
    >>> men = mx.sample(sex="male").select(ages=(65, 98), years=(1993, 2012))
    >>> mx.report(men, "men.xlsx", model="CBD", models="LC", interest="3%", paths=200, refits=0).name
    'men.xlsx'
    """
    settings = Settings(
        model=model,
        models=models,
        train=train,
        test=test,
        step=step,
        bands=bands,
        interest=interest,
        term=term,
        deferral=deferral,
        timing=timing,
        frequency=frequency,
        escalation=escalation,
        guarantee=guarantee,
        premium_ages=premium_ages,
        paths=paths,
        refits=refits,
        seed=seed,
        as_priced=as_priced,
        rank_by=rank_by,
    )
    return write_report(Review(Population.of(data, reference, together_with), settings, executor), path)


def write_report(review: Review, path: PathLike, earlier_notes: Sequence[str] = ()) -> Path:
    """Write the report on a review. `earlier_notes` are the notes from results that the review has already given."""
    check_output(path, review.population.sources, (".xlsx",))
    book = Book(f"Mortality report: {title_of(review.data)}")
    book.add_lambdas()
    with collect_notes() as notes:
        backtest_sheets.about(book, review)
        model_sheets.ranking(book, review)
        model_sheets.errors(book, review)
        model_sheets.data(book, review)
        model_sheets.parameters(book, review)
        model_sheets.residuals(book, review)
        model_sheets.improvements(book, review)
        model_sheets.forecast(book, review)
        audit = None
        if review.priced:
            price_sheets.premiums(book, review)
            audit = price_sheets.audit(book, review)
            price_sheets.risk(book, review)
        summary = summary_of(review)
        of_results = [*review.notes, *review.backtest.notes, *review.forecast.notes]
        said = in_order([*of_results, *earlier_notes, *notes, *review.fit.notes])
        overall, findings = backtest_sheets.checks(book, review, audit, said)
        book.add_summary(summary, findings, overall)
    replay(notes)
    return write_file(path, book.content(), review.population.sources)
