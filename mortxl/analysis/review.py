"""The main job in one object: backtest the models, fit the chosen one, forecast and price.

The report, the workbook's buttons and the demo all draw on it, so they cannot disagree.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import pandas as pd

from mortxl.analysis.backtest import RANKINGS, Backtest, RankBy, backtest
from mortxl.analysis.past_prices import ages_to_price
from mortxl.analysis.premiums import FitOf, premium_grid
from mortxl.analysis.priced_range import MAX_AGE_PRICED, horizon_for
from mortxl.analysis.risk import DEFAULT_PATHS, DEFAULT_REFITS, longevity_risk
from mortxl.analysis.windows import AgeBand, Bands, read_bands, usual_bands
from mortxl.base.arguments import MAX_PATHS, choice, whole, yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, Serious, as_note, collect_notes, note, replay
from mortxl.models.catalogue import DEFAULT_MODEL, parse_model, parse_models
from mortxl.models.estimation.observations import closed_ages
from mortxl.models.fit import Fit
from mortxl.models.model import Model
from mortxl.models.population import Population, uses_reference
from mortxl.pricing.contracts import Contract
from mortxl.pricing.prices import annuity
from mortxl.pricing.terms import Terms, Timing
from mortxl.tables.checks import DOUBTFUL_FORECAST
from mortxl.tables.paths import Paths
from mortxl.tables.table import Table

_HINDSIGHT_YEARS = 20
"""The number of years fitted when pricing a term that has since expired, as in Su and Yue."""
_FEWEST_HINDSIGHT_YEARS = 5
_RETIREMENT_AGE = 65
_FEWEST_AGES_RANKED = 10
_CONTRACT_TERMS = ("deferral", "timing", "frequency", "escalation", "guarantee")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every choice in a review. These are the keywords of `mortxl.report`."""

    model: str = DEFAULT_MODEL
    """The model that is forecast and priced in full."""
    models: str | Sequence[str] | None = None
    """The models that are compared with the one priced."""
    train: int = 10
    test: int = 5
    step: int = 5
    bands: Bands = None
    interest: float | str = 0.02
    term: int | None = 10
    """The term of the annuity priced, in years; None for a whole-life annuity."""
    deferral: float = 0
    timing: Timing = "arrears"
    frequency: int = 1
    escalation: float | str = 0
    guarantee: float = 0
    premium_ages: Sequence[int] | None = None
    paths: int = DEFAULT_PATHS
    refits: int = DEFAULT_REFITS
    """The number of refits for the one-year value at risk; 0 leaves that measure out."""
    seed: int = 1
    as_priced: bool = False
    """Whether the backtest fits all the history, and unless `bands` say otherwise scores the ages priced."""
    rank_by: RankBy = "mape"


@dataclass
class Review:
    """The backtest, fit, forecast and prices for one population, each calculated when first needed."""

    population: Population
    settings: Settings = field(default_factory=Settings)
    executor: Executor | None = None

    def __post_init__(self) -> None:
        settings = self.settings
        self.data = self.population.data
        self.model = parse_model(settings.model).text
        if self.population.reference and not uses_reference(self.model):
            raise MortxlError(
                f"{self.model}, the model to be priced, cannot use a reference. Auto, Blend and LiLee can."
            )
        self.models = [model.text for model in parse_models(settings.models)]
        if self.model not in self.models:
            self.models.insert(0, self.model)
        self.interest = yearly_rate("interest", settings.interest)
        self.term = None if settings.term is None else whole("term", settings.term, 1, MAX_AGE_PRICED)
        self.terms: dict[str, Any] = {name: getattr(settings, name) for name in _CONTRACT_TERMS}
        """The keywords of the annuity priced, besides its term."""
        self.annuity = Contract.read(term=self.term, **self.terms)
        self.paths = whole("paths", settings.paths, 1, MAX_PATHS)
        self.refits = whole("refits", settings.refits, 0)
        self.ages = ages_to_price(self.data, settings.premium_ages)
        self.rank_by = choice("rank_by", settings.rank_by, RANKINGS)
        self._other_fits: dict[str, Fit] = {}
        self.priced = not self.data.axis.grouped
        self.notes: tuple[str, ...] = ()
        if not self.priced:
            self.notes = ("These data are in age groups and pricing needs single ages, so there are no premiums.",)
        replay(self.notes)

    @property
    def contract(self) -> str:
        """The annuity priced, in words."""
        return self.annuity.text

    @cached_property
    def bands(self) -> list[AgeBand]:
        """The ages on which the models are ranked."""
        with collect_notes():  # the backtest gives them
            tested = closed_ages(self.data)
        youngest_priced = min(self.ages)
        if self.settings.as_priced and self.settings.bands is None and self.priced:
            latest_start = max(tested.ages[-1] - _FEWEST_AGES_RANKED + 1, tested.ages[0])
            return usual_bands(tested, min(youngest_priced, latest_start))
        return read_bands(self.settings.bands, tested)

    @cached_property
    def backtest(self) -> Backtest:
        """The backtest of the model priced and of those compared with it."""
        settings = self.settings
        return backtest(
            self.population,
            self.models,
            train=settings.train,
            test=settings.test,
            step=settings.step,
            bands=self.bands,
            interest=settings.interest,
            seed=settings.seed,
            executor=self.executor,
            expanding=settings.as_priced,
            premium_ages=self.ages,
            term=self.term,
            rank_by=self.rank_by,
            **self.terms,
        )

    @cached_property
    def fit(self) -> Fit:
        """The model priced, fitted to all the data."""
        return self.population.fit(self.model)

    def fit_of(self, model: str | Model) -> Fit:
        """Return any model's fit to all the data, fitting it only once."""
        text = parse_model(model).text
        if text == self.model:
            return self.fit
        if text not in self._other_fits:
            self._other_fits[text] = self.population.fit_to_compare(model)
        return self._other_fits[text]

    @cached_property
    def forecast(self) -> Table:
        """The forecast to age 120, long enough for the whole life of the youngest age priced and of age 65."""
        return self.fit.forecast(horizon_for(*self.ages, _RETIREMENT_AGE), MAX_AGE_PRICED)

    @cached_property
    def simulation(self) -> Paths:
        """The simulated paths around the central forecast."""
        return self.fit.simulate(len(self.forecast.years), self.paths, self.settings.seed, MAX_AGE_PRICED)

    @cached_property
    def premiums(self) -> pd.DataFrame:
        """The premiums by age and model, for annuities that start in the year after the data."""
        return self._premiums_and_notes[0]

    @property
    def doubted_rivals(self) -> list[str]:
        """The models that are only compared, and whose own fit or forecast is in doubt."""
        notes = self._premiums_and_notes[1] if self.priced else []
        doubted = {text.model for text in notes if self._is_about_a_rival(text)}
        return [model for model in self.models if model in doubted]

    @cached_property
    def _premiums_and_notes(self) -> tuple[pd.DataFrame, list[Note]]:
        """The premiums and their notes. A doubt about a rival model becomes routine, as no answer rests on it."""
        with collect_notes() as notes:
            grid = self._premiums_from(None, self.population, self.fit_of)
        for text in notes:
            if self._is_about_a_rival(text):
                note(Note(text, text.code, text.argument, text.model))
            elif not self._repeats_the_forecasts_doubt(text):
                note(text)
        return grid, notes

    def _is_about_a_rival(self, text: Note) -> bool:
        """Whether a note is a doubt about a model that is neither the one chosen nor the best."""
        is_of_another = isinstance(text, Serious) and text.model in self.models and text.model != self.model
        return is_of_another and text.model != self.backtest.ranking.index[0]

    def _repeats_the_forecasts_doubt(self, text: Note) -> bool:
        """Whether a note on the premiums' shorter forecast only repeats a doubt about the full forecast."""
        if text.code != DOUBTFUL_FORECAST or text.model != self.model:
            return False
        return any(as_note(own).code == DOUBTFUL_FORECAST for own in self.forecast.notes)

    @property
    def hindsight_year(self) -> int | None:
        """The last year from which the data cover the contract, if enough come before it to fit."""
        years = self.data.years
        if self.term is None:
            return None
        length = math.ceil(self.annuity.deferral + self.term)
        if len(years) < length + _FEWEST_HINDSIGHT_YEARS:
            return None
        return years[-length]

    @cached_property
    def hindsight(self) -> pd.DataFrame | None:
        """Premiums as they would have been set in `hindsight_year`, against their actual cost."""
        year = self.hindsight_year
        if year is None:
            return None
        try:
            known_then = self.population.between(year - _HINDSIGHT_YEARS, self.data.years[-1])
            with collect_notes() as notes:
                grid = self._premiums_from(year, known_then)
        except MortxlError as error:
            note(f"Premiums cannot be set against the actual cost from {year}. {error}")
            return None
        # A doubt about those older fits is none about today's prices, so it is passed on as a routine note.
        replay(f"With hindsight, from {year}: {text}" for text in notes if isinstance(text, Serious))
        return grid

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The longevity risk of the annuity at the first age priced, if it is paid for life."""
        return longevity_risk(
            self.fit,
            lambda table: annuity(table, self.ages[0], self.settings.interest, **self.terms),
            self.paths,
            self.refits,
            self.settings.seed,
            horizon=len(self.forecast.years),
            executor=self.executor,
        )

    def _premiums_from(self, year: int | None, population: Population, fit_of: FitOf | None = None) -> pd.DataFrame:
        terms = cast(Terms, {"kind": "annuity", "term": self.term, **self.terms})
        return premium_grid(population, self.models, self.ages, self.settings.interest, year, terms, fit_of)
