"""Yang, Yue and Huang (2010): the age-shift model against LC, Renshaw-Haberman and CBD."""

from collections.abc import Iterator

from mortxl.analysis.measures import half_bic, mape
from mortxl.analysis.papers.protocol import Exhibit, Figure, Study, five_year_groups, years_within
from mortxl.analysis.underestimation import model_risk, underestimation
from mortxl.models.fitting import fit
from mortxl.tables.table import Table

_MODELS = {
    "LC": "LC",
    "APC1": "RH(estimator=period first)",
    "APC2": "RH(estimator=cohort first)",
    "APC-M": "RH",
    "CBD": "CBD",
    "PCA": "AgeShift",
}
_LAST_YEAR = {"TWN": 2005, "JPN": 2006, "USA": 2004, "CAN": 2004, "GBR_NP": 2003, "FRATNP": 2005}
_USUAL_LAST_YEAR = 2005
_INTEREST = 0.03
_ISSUE_AGES = range(20, 91, 10)
_DEFERRALS = (0, 10, 20, 30)


def _figures(table: Table, country: str, as_published: bool) -> Iterator[Figure]:
    first_year = 1950 if as_published else 1970
    years = years_within(table, first_year, 2000)
    groups = five_year_groups(table)
    unseen = groups.select(years=years_within(table, 2001, _LAST_YEAR.get(country, _USUAL_LAST_YEAR)))
    models = dict(_MODELS)
    if as_published and country == "USA":
        models["PCA"] = "AgeShift(shifts=2)"
    for name, model in models.items():
        yield from _model_errors(name, model, groups.select(years=years), unseen)
    yield from _price_shortfalls(table.select((0, 99), years), models)


def _model_errors(name: str, model: str, seen: Table, unseen: Table) -> Iterator[Figure]:
    fits = {ages: fit(seen.select(ages), model) for ages in ("0-99", "60-99")}
    for ages, own_fit in fits.items():
        # The errors at 60-99 are part of the fit to all ages, except for CBD, which is a model of old age.
        measured = own_fit if name == "CBD" else fits["0-99"]
        forecast = measured.forecast(len(unseen.years))
        yield Figure("Fit MAPE", name, ages, _mape_of_m(measured.table, measured.data, ages))
        yield Figure("Forecast MAPE", name, ages, _mape_of_m(forecast, unseen, ages))
        yield Figure("BIC", name, ages, half_bic(own_fit))


def _mape_of_m(modelled: Table, observed: Table, ages: str) -> float:
    return mape(modelled.select(ages).arrays.m, observed.select(ages).arrays.m)


def _price_shortfalls(single_ages: Table, models: dict[str, str]) -> Iterator[Figure]:
    age_shift = fit(single_ages, models["PCA"])
    lee_carter = fit(single_ages, models["LC"])
    shortfalls = underestimation(age_shift, _ISSUE_AGES, _INTEREST, _DEFERRALS)
    for deferral in _DEFERRALS:
        for age, shortfall in shortfalls[deferral].items():
            yield Figure("Underestimation", f"deferred {deferral}", age, shortfall)
    not_deferred = model_risk(age_shift, lee_carter, _ISSUE_AGES, _INTEREST)[0]
    for age, gap in not_deferred.items():
        yield Figure("Model risk", "PCA less LC", age, gap)


_NAMES = "APC-M, APC1 and APC2 are Renshaw-Haberman fitted jointly, period first and cohort first; PCA is AgeShift."
_PRICES = f"Whole life from 2001, on single ages, to age 100. The paper states no interest; this is at {_INTEREST:.0%}."
STUDY = Study(
    "yang",
    "Yang, Yue and Huang (2010), the age-shift model",
    "Models are fitted from 1950, not from 1970 as the text says. The USA has two cut-off years.",
    (
        Exhibit("Fit MAPE", f"Tables 2-3: five-year groups, to 2000. {_NAMES}", "MAPE of m (%)"),
        Exhibit("BIC", "Tables 4-5: the Poisson log-likelihood less (K/2) ln N. Higher is better.", "BIC", "#,##0"),
        Exhibit("Forecast MAPE", "Tables 6-7: from 2001 to the paper's last year, or 2005.", "MAPE of m (%)"),
        Exhibit("Underestimation", f"Figures 7-8, on AgeShift. {_PRICES}", "Shortfall (%)", chart="line", item="Age"),
        Exhibit("Model risk", f"Figures 9-10. {_PRICES}", "Percentage points", chart="line", item="Age"),
    ),
    _figures,
)
