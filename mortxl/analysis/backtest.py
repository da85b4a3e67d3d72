"""The rolling backtest: fit on some years, forecast the next, compare with what happened, and rank the models."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from mortxl.analysis.leads import DIFFERENCES, RATIOS, leads_over
from mortxl.analysis.measures import annuity_values
from mortxl.analysis.past_prices import PremiumAges, ages_to_price, past_annuities
from mortxl.analysis.windows import Bands, WindowTrial, read_bands, try_window
from mortxl.base.arguments import MAX_HORIZON, MAX_YEARS, Span, choice, whole
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import Note, collect_notes, note, replay
from mortxl.base.showing import SummaryText, in_brief, plot_of, summary_of
from mortxl.base.tasks import run_tasks
from mortxl.models.catalogue import parse_models
from mortxl.models.estimation.observations import closed_ages
from mortxl.models.model import Model
from mortxl.models.population import Population, grouped, uses_reference
from mortxl.models.reference import References, reference_for
from mortxl.pricing.contracts import Contract
from mortxl.pricing.interest import Discount, Interest
from mortxl.pricing.terms import Timing
from mortxl.tables.checks import dispersion
from mortxl.tables.table import Table, require_table, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Populations = Table | Population | Sequence[Table | Population] | Mapping[str, Table]
RankBy = Literal["mape", "price"]
RANKINGS: tuple[RankBy, ...] = ("mape", "price")
WINDOWS_HAVE_NOTES = "windows-have-notes"
"""The code of the note that stands for them all. A workbook that lists them leaves it out."""
_FEWEST_PATHS = 19
"""The fewest whose lowest and highest make a 90% interval."""
_MOST_PATHS = 20_000
_LARGEST_SEED = 2**52
_ERROR_COLUMNS = [
    "population",
    "model",
    "train_start",
    "phase",
    "ages",
    "rmse",
    "mape",
    "coverage",
    "annuity_error",
    "failure",
]
_WINDOW_COLUMNS = [
    "population",
    "model",
    "train_start",
    "fit_rmse",
    "fit_mape",
    "forecast_rmse",
    "forecast_mape",
    "coverage",
    "annuity_error",
    "aic_rss",
    "aic",
    "transition_age",
    "converged",
    "failure",
    "notes",
]
_OUTCOME_COLUMNS = ["population", "model", "train_start", "ages", "year", "forecast", "observed"]
_PRICE_COLUMNS = ["population", "model", "train_start", "year", "age", "years_seen", "premium", "actual", "error"]
_POINTS_BY_PLACE = (3, 2, 1)
_TIED = 1e-9
"""Errors that differ by less than this share of themselves are tied."""
_RANKED_DECIMALS = 9
_SCORED = ["rmse", "mape"]
_AVERAGED = ["forecast_mape", "forecast_rmse", "fit_mape", "annuity_error", "coverage", "aic_rss"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` gives. Errors are on q; MAPE, coverage and annuity error are in percent.

    Windows that are `expanding` all start together, so there `train_end` takes the place of `train_start`.

    Attributes
    ----------
    errors : DataFrame
        A row for each `population`, `model`, `train_start`, `phase` ('fit' or 'forecast') and band of `ages`, with
        its `rmse` and `mape`. A forecast also has the `coverage` of its 90% intervals, and the `annuity_error`:
        the mean absolute error in the value of an annuity over the test years. `failure` says why a row is empty.
    windows : DataFrame
        A row for each population, model and train_start: the errors over all the bands' ages, Su and Yue's AIC
        (`aic_rss`), the likelihood's `aic`, the `transition_age`, whether the fit `converged`, and its `notes`.
    scores : DataFrame
        For each population, phase, band, `measure` and model, the mean error over the windows (`value`), and its
        `points`: 3, 2 and 1 for the three least. Ties share.
    ranking : DataFrame
        A row for each model, best first by `rank_by`. One that failed in any window is last.
    notes : tuple of str
        What was assumed, and what failed.
    leads : DataFrame
        For each ranked model, how far its error is `behind` the best's, in points; the `low` and `high` of a 90%
        interval for that, which allows for the windows' overlap; and whether `ratios` shows it to be `worse`.
    outcomes : DataFrame
        For each population, model, train_start, band of `ages` and `year` forecast: the mean q over the band, as
        `forecast` and as `observed`.
    ratios : DataFrame
        For each ranked model, the geometric mean `ratio` of its error to the best's, with a 90% interval from
        `ratio_low` to `ratio_high`; the `windows_lost` to the best; and whether it `lost_latest`. It is `worse` if
        that interval is above 1 and it lost the latest window.
    past_prices : DataFrame
        For each population, model, train_start and `age`: the annuity's `premium` at the start of `year` on that
        window's fit, its `actual` cost on the rates that followed, and the premium's `error` in percent. Both cover
        only the `years_seen`, which end with the term or where the data do.
    price_errors : DataFrame
        For each model, least error first: the mean of those errors (`bias`), which is negative if it charged too
        little; their mean size (`price_error`); and the `worst`. It is empty if the data show no payment.
    rank_by : {"mape", "price"}
        Whether `ranking`, `best`, `leads` and `ratios` go by `forecast_mape` or by `price_error`.
    untested_years : tuple of int
        The last years of the data, which come after every window's test.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
    >>> result = mx.backtest(data, ["LC", "CBD"], paths=0)
    >>> result.windows[["model", "train_start"]].to_numpy().tolist()
    [['LC', 1993], ['CBD', 1993], ['LC', 1998], ['CBD', 1998]]
    """

    errors: pd.DataFrame
    windows: pd.DataFrame
    scores: pd.DataFrame
    ranking: pd.DataFrame
    notes: tuple[str, ...]
    leads: pd.DataFrame = field(default_factory=pd.DataFrame)
    outcomes: pd.DataFrame = field(default_factory=pd.DataFrame)
    ratios: pd.DataFrame = field(default_factory=pd.DataFrame)
    past_prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    price_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    rank_by: RankBy = "mape"
    untested_years: tuple[int, ...] = ()

    @property
    def window_key(self) -> str:
        """The column that tells one window from another."""
        return _window_key(self.windows)

    @property
    def best(self) -> str:
        """The model with the least forecast MAPE, or with the least price error if the ranking is by that.

        Returns
        -------
        str
            The model's text, which `mortxl.fit` takes.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
        >>> mx.backtest(data, ["LC", "CBD"], paths=0).best
        'CBD'
        """
        if pd.isna(self.ranking["forecast_mape"].iloc[0]):
            raise MortxlError("Every model failed in some window, so there is no best one. See the notes.")
        return str(self.ranking.index[0])

    def summary(self) -> SummaryText:
        """Which model leads, whether its lead is real, each model's errors, and the notes.

        Returns
        -------
        str
            It shows as text at a prompt, and as tables in a notebook. Serious notes come first.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
        >>> mx.backtest(data, ["LC", "CBD"], paths=0).summary().splitlines()[0]
        'Backtest on Denmark, male'
        """
        return summary_of(self)

    def plot(self, kind: Literal["outcomes", "errors"] = "outcomes") -> "Figure":
        """Draw the backtest. It needs matplotlib.

        Parameters
        ----------
        kind : {"outcomes", "errors"}
            The best three models' forecasts against what happened, for each population and band of ages; or each
            model's mean error.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
        >>> figure = mx.backtest(data, ["LC", "CBD"], paths=0).plot()
        """
        return plot_of(self, kind)

    def __repr__(self) -> str:
        models = counted(len(self.ranking), "model")
        leader = f"led by {self.leads.index[0]}" if len(self.leads) else "none ranked"
        return in_brief("Backtest", f"{models}, {leader}", self.notes)

    def _repr_html_(self) -> str:
        return self.summary().html


def backtest(
    data: Populations,
    models: str | Sequence[str | Model] | None = None,
    train: int = 10,
    test: int = 5,
    step: int = 5,
    bands: Bands = None,
    *,
    fit_ages: Span | None = None,
    interest: Interest = 0.02,
    paths: int = 199,
    seed: int = 1,
    executor: Executor | None = None,
    reference: References | None = None,
    together: bool | Mapping[str, Table] = False,
    expanding: bool = False,
    premium_ages: PremiumAges = None,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
    escalation: float | str = 0,
    guarantee: float = 0,
    rank_by: RankBy = "mape",
) -> Backtest:
    """Fit each model to `train` years and forecast the next `test`, from the first year on in steps of `step`.

    Parameters
    ----------
    data : Table, or a list or dict of them
        The populations. A dict gives them their names.
    models : str or list, optional
        The models' texts, as a list or with commas between them. By default, Auto and Su and Yue's eight.
    train : int
        The years fitted in each window.
    test : int
        The years forecast after them.
    step : int
        The years from the start of one window to the start of the next.
    bands : str or list, optional
        The bands of ages in which errors are measured: [(65, 84), (85, 99)] or '65-84, 85-99'. By default the
        table's ages, split at 85.
    fit_ages : (first, last), optional
        Models see only these ages, and extrapolate to the higher ones. They start at the table's first age.
    interest : float, str, Series or dict
        The yearly rate, or spot rates by term, for the errors in annuities' values.
    paths : int
        The simulations behind each interval's coverage: at least 19, or 0 for none.
    seed : int
        The same seed gives the same simulations.
    executor : concurrent.futures.Executor, optional
        Runs the windows side by side. The results are the same without it.
    reference : Table or list, or a dict of those by population, optional
        As in `fit`, for the models that can use one. Each window sees only its training years of it.
    together : bool, or a dict of Tables
        Fit the populations together, as `fit` does a dict. They need the same ages and years. A dict adds others
        that are fitted with them, and not scored.
    expanding : bool
        Fit each window to all the years before those that it forecasts, as a price is fitted to all the data.
        `train` is then the years in the first.
    premium_ages : list of int, optional
        The ages at which an annuity is priced on each window's fit, and set against its cost on the rates that
        followed. By default, those of 70, 80 and 90 that the data have.
    term : float, optional
        Its years of payment; by default for life. It is followed for as much of that as the data show.
    deferral, timing, frequency, escalation, guarantee
        Its other terms, as in `annuity`.
    rank_by : {"mape", "price"}
        Rank the models by the error in their rates over the test years, or by the error in that annuity's price.

    Returns
    -------
    Backtest
        The errors, scores and ranking. A model that fails in a window is noted, and stops no other.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
    >>> result = mx.backtest(data, ["LC", "CBD"], train=10, test=5)
    >>> result.ranking["forecast_mape"].round(1).to_dict()
    {'CBD': 3.9, 'LC': 4.8}
    >>> priced = mx.backtest(data, ["LC", "CBD"], premium_ages=[65], interest="3%", rank_by="price")
    >>> priced.past_prices.query("model == 'LC'")[["year", "years_seen"]].to_numpy().tolist()
    [[2003.0, 10.0], [2008.0, 5.0]]
    """
    train = whole("train", train, 1, MAX_YEARS)
    test = whole("test", test, 1, MAX_HORIZON)
    step = whole("step", step, 1, MAX_YEARS)
    chosen = parse_models(models)
    discount = Discount.read(interest)
    paths = whole("paths", paths, _FEWEST_PATHS if paths else 0, _MOST_PATHS)
    seed = whole("seed", seed, 0, _LARGEST_SEED)
    contract = Contract.read("annuity", term, deferral, timing, frequency, escalation, guarantee)
    rank_by = choice("rank_by", rank_by, RANKINGS)

    with collect_notes() as notes:
        populations = {name: each.with_data(closed_ages) for name, each in _whole(data, reference, together).items()}
        if any(each.reference for each in populations.values()):
            note_models_without_reference(chosen)
        trials = []
        for name, population in populations.items():
            table = population.data
            age_bands = read_bands(bands, table)
            ages_priced = ages_to_price(table, premium_ages)
            _check_population(population, fit_ages)
            for start in _window_starts(name, table, train, test, step):
                last_seen = start + train - 1
                unseen = table.select(years=(last_seen + 1, last_seen + test))
                known = population.between(table.years[0] if expanding else start, last_seen)
                seen = known.data.arrays
                window = WindowTrial(
                    population=name,
                    model=chosen[0],
                    start=start,
                    train=known,
                    test=unseen,
                    bands=age_bands,
                    fit_ages=fit_ages,
                    discount=discount,
                    costs=annuity_values(unseen, discount),
                    paths=paths,
                    seed=seed + start,  # each window has its own numbers, so that their errors average out
                    per_death=dispersion(table.axis, seen.m, seen.exposures) if paths else 1.0,
                    annuities=past_annuities(table, last_seen + 1, ages_priced, contract, discount),
                )
                trials += [window._replace(model=model) for model in chosen]
        if rank_by == "price" and not any(trial.annuities for trial in trials):
            raise MortxlError(
                f"The models cannot be ranked by price: after no window do the data show a payment of a "
                f"{contract.text} that depends on survival. That needs single ages, and ages and years that run past "
                "any deferral or guarantee. Change the annuity or the ages priced, or rank by mape."
            )
        results = run_tasks("Backtesting", try_window, trials, executor)
        windows = pd.DataFrame([result.summary for result in results], columns=_WINDOW_COLUMNS)
        errors = pd.DataFrame([row for result in results for row in result.errors], columns=_ERROR_COLUMNS)
        outcomes = pd.DataFrame([row for result in results for row in result.outcomes], columns=_OUTCOME_COLUMNS)
        prices = pd.DataFrame([row for result in results for row in result.prices], columns=_PRICE_COLUMNS)
        if (windows["failure"] != "").all():
            raise MortxlError(f"No model could be backtested. {windows['failure'].iloc[0]}")
        scores = score_models(errors)
        ranking = rank_models(windows, scores)
        prices_by_window = _prices_by_window(prices)
        price_errors = _price_errors(prices, prices_by_window, ranking)
        if rank_by == "price":
            if price_errors["price_error"].isna().all():
                raise MortxlError("The models cannot be ranked by price, as each failed in some window.")
            ranking = ranking.loc[price_errors.index]
            leads = leads_over(prices_by_window, price_errors, train, test, expanding, "price_error")
        else:
            leads = leads_over(windows, ranking, train, test, expanding)
        if expanding:
            errors, windows, outcomes, prices = (
                _by_last_year(each, train) for each in (errors, windows, outcomes, prices)
            )
        _note_failures(windows)
        _note_remarks(windows)
        _note_unpriced(price_errors, ranking)
    replay(notes)
    return Backtest(
        errors=errors,
        windows=windows,
        scores=scores,
        ranking=ranking,
        notes=tuple(notes),
        leads=leads[DIFFERENCES],
        outcomes=outcomes,
        ratios=leads[RATIOS],
        past_prices=prices,
        price_errors=price_errors,
        rank_by=rank_by,
        untested_years=_untested_years(populations, outcomes),
    )


def windows_in_words(rows: pd.DataFrame) -> str:
    """Some rows of `Backtest.windows`, such as 'from 1980, 1985'; or if they are expanding, 'to 1989, 1994'."""
    key = _window_key(rows)
    years = ", ".join(map(str, rows[key]))
    return f"from {years}" if key == "train_start" else f"to {years}"


def _window_key(rows: pd.DataFrame) -> str:
    return "train_start" if "train_start" in rows else "train_end"


def _whole(
    data: Populations, reference: References | None, together: bool | Mapping[str, Table]
) -> dict[str, Population]:
    """Each population that is scored, with its reference and its group."""
    scored = _by_name(data)
    fitted = _by_name(together) | scored if isinstance(together, Mapping) else scored
    if reference is not None:
        fitted = {name: Population(each.data, reference_for(name, reference)) for name, each in fitted.items()}
    return grouped(fitted, wanted=scored) if together else {name: fitted[name] for name in scored}


def _by_name(data: Populations) -> dict[str, Population]:
    if isinstance(data, Mapping):
        named = {str(name): Population(require_table(f"The population {name}", each)) for name, each in data.items()}
    else:
        named = {}
        for position, each in enumerate(data if isinstance(data, list | tuple) else [data], start=1):
            given = each if isinstance(each, Population) else Population(require_table("The data to backtest", each))
            title = given.name or title_of(given.data)
            named[f"{title} ({position})" if title in named else title] = given
    if not named:
        raise MortxlError("There is no population to backtest.")
    return named


def note_models_without_reference(models: list[Model]) -> None:
    """For models that are compared on data with a reference. It is refused if none of them can use it."""
    borrowers = [model.text for model in models if uses_reference(model)]
    if not borrowers:
        raise MortxlError("None of these models can use a reference. Auto, Blend and LiLee can.")
    if len(borrowers) < len(models):
        note(f"The reference is used by {' and '.join(borrowers)}. The other models cannot use one.")


def _check_population(population: Population, fit_ages: Span | None) -> None:
    table = population.data
    if population.group and any(each.data.years != table.years for each in population.group.members.values()):
        raise MortxlError("Populations that are backtested together need the same years.")
    if table.select(ages=fit_ages).ages[0] != table.ages[0]:
        raise MortxlError(f"fit_ages must start at the table's first age, {table.ages[0]}.")
    if (table.arrays.q == 0).any():
        note("Cells with no deaths are left out of MAPE, which divides by the observed rate.")


def _window_starts(name: str, table: Table, train: int, test: int, step: int) -> range:
    """For each window, the first of the `train` years before those that it forecasts."""
    years = table.years
    needed = train + test
    if len(years) < needed:
        raise MortxlError(
            f"{name} has {len(years)} years, and a backtest that trains on {train} and tests on {test} needs "
            f"{needed}. Use more years, or a shorter train or test."
        )
    last_start = years[-1] - needed + 1
    return range(years[0], last_start + 1, step)


def _by_last_year(rows: pd.DataFrame, train: int) -> pd.DataFrame:
    renamed = rows.rename(columns={"train_start": "train_end"})
    return renamed.assign(train_end=rows["train_start"] + train - 1)


def _note_failures(windows: pd.DataFrame) -> None:
    window_key = _window_key(windows)
    has_failed = windows["failure"] != ""
    all_failed = has_failed.groupby([windows["population"], windows[window_key]]).transform("all")
    for name, rows in windows[all_failed].groupby("population", sort=False):
        when = windows_in_words(rows.drop_duplicates(window_key))
        note(f"Every model failed on {name}, training {when}, so that is left out. {rows['failure'].iloc[0]}")
    for (population, model), rows in windows[has_failed & ~all_failed].groupby(["population", "model"], sort=False):
        when = windows_in_words(rows)
        note(f"{model} is not ranked on {population}: it failed on training {when}. {rows['failure'].iloc[0]}")


def _note_remarks(windows: pd.DataFrame) -> None:
    remarked = windows[(windows["notes"] != "") & (windows["failure"] == "")]
    if remarked.empty:
        return
    first = remarked.iloc[0]
    text = (
        f"{len(remarked)} of the backtest's {len(windows)} fits have notes, listed with its windows. "
        f"The first, for {first['model']} {windows_in_words(remarked[:1])}: {first['notes']}"
    )
    note(Note(text, WINDOWS_HAVE_NOTES))


def _note_unpriced(price_errors: pd.DataFrame, ranking: pd.DataFrame) -> None:
    for model in price_errors.index[price_errors["price_error"].isna()]:
        if not ranking["failures"][model]:
            note(f"{model} has no price error: in some window it could not forecast to the end of the annuity.")


def _untested_years(populations: Mapping[str, Population], outcomes: pd.DataFrame) -> tuple[int, ...]:
    """The years that come after the last test of any population."""
    last_tested = outcomes.groupby("population")["year"].max()
    later = {year for name, last in last_tested.items() for year in populations[str(name)].data.years if year > last}
    return tuple(sorted(later))


def _prices_by_window(prices: pd.DataFrame) -> pd.DataFrame:
    """For each population, model and window, the means over the ages priced."""
    figures = prices.assign(bias=prices["error"], price_error=prices["error"].abs())
    by_window = figures.groupby(["population", "model", "train_start"], sort=False)
    return by_window[["bias", "price_error", "years_seen"]].mean().reset_index()


def _price_errors(prices: pd.DataFrame, by_window: pd.DataFrame, ranking: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, least error first, averaged as the ranking is. One that is not ranked has no figures."""
    if prices.empty:
        return pd.DataFrame(columns=["bias", "price_error", "worst"], index=ranking.index[:0], dtype=float)
    errors = _means_over_populations(by_window, ["bias", "price_error"])
    largest_first = prices.sort_values("error", key=np.abs, ascending=False)
    errors["worst"] = largest_first.groupby("model")["error"].first()
    errors = errors.loc[ranking.index]
    errors.loc[errors["price_error"].isna() | ranking["forecast_mape"].isna()] = np.nan
    return _least_first(errors, "price_error")


def score_models(errors: pd.DataFrame) -> pd.DataFrame:
    """A row for each population, phase, band, measure and model: its mean error over the windows, and its points."""
    keys = ["population", "phase", "ages"]
    means = _means_over_windows(errors, keys, _SCORED)
    scores = means.reset_index().melt([*keys, "model"], var_name="measure")

    contest = [*keys, "measure"]
    values = scores["value"].to_numpy()
    points = np.zeros(len(scores))
    for rows in scores.groupby(contest).indices.values():
        points[rows] = _points(values[rows])
    return scores[[*contest, "model", "value"]].assign(points=points)


def rank_models(windows: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, best first by forecast MAPE, averaged over windows and then over populations."""
    ranking = _means_over_populations(windows, _AVERAGED)
    points = scores.groupby(["phase", "model"])["points"].sum()
    ranking["forecast_points"] = points["forecast"]
    ranking["fit_points"] = points["fit"]
    failed = windows["failure"] != ""
    ranking["failures"] = failed.groupby(windows["model"]).sum()
    return _least_first(ranking, "forecast_mape")


def _least_first(by_model: pd.DataFrame, measure: str) -> pd.DataFrame:
    return by_model.loc[by_model[measure].round(_RANKED_DECIMALS).sort_values(kind="stable").index]


def _means_over_populations(windows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """For each model, the mean over each population's windows, and then over the populations."""
    means = _means_over_windows(windows, ["population"], columns)
    overall = means.groupby("model", sort=False).mean()
    if means.notna().to_numpy().all():
        return overall
    # A population that has no such figure for any model leaves the others to count.
    some_model_has = means.notna().groupby("population").transform("any")
    lacking = means.isna() & some_model_has
    incomplete = lacking.groupby("model").any()
    return overall.mask(incomplete)


def _means_over_windows(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """By `keys` and model. A model that lacks a window which another has gets NaN, and so gains nothing by it."""
    values = rows[columns]
    by_model = [rows[key] for key in (*keys, "model")]
    means = values.groupby(by_model, sort=False).mean()
    if values.notna().to_numpy().all():
        return means
    by_window = [rows[key] for key in (*keys, "train_start")]
    some_model_has = values.notna().groupby(by_window).transform("any")
    lacking = values.isna() & some_model_has
    incomplete = lacking.groupby(by_model).any()
    return means.mask(incomplete)


def _points(errors: Floats) -> Floats:
    """Tied models share the points of the places that they fill. A model with no error to show gets none."""
    points = np.zeros(len(errors))
    for model, error in enumerate(errors):
        if np.isnan(error):
            continue
        ahead = np.count_nonzero(errors < error * (1 - _TIED))
        tied = np.count_nonzero(np.isclose(errors, error, rtol=_TIED, atol=0))
        points[model] = sum(_POINTS_BY_PLACE[ahead : ahead + tied]) / tied
    return points
