"""Huang, Yue and Yang (2008): Lee-Carter against reduction factors and APC."""

from collections.abc import Iterator

from mortxl.analysis.measures import mape
from mortxl.analysis.papers.protocol import Exhibit, Figure, Study, five_year_groups, years_within
from mortxl.models.fitting import fit
from mortxl.tables.table import Table

_MODELS = {
    "LC": "LC",
    "RF CMI": "RF",
    "RF quadratic": "RF(form=quadratic)",
    "RF cubic": "RF(form=cubic)",
    "APC sequential": "APC(estimator=sequential)",
    "APC intrinsic": "APC(estimator=intrinsic)",
}
_BY_TERMS = {"LC": "LC", "PCA": "LC(terms=2)"}
_GRADES = "The paper grades a MAPE under 10 as excellent, to 20 as good, to 50 as reasonable, and then as bad."


def _figures(table: Table, country: str, as_published: bool) -> Iterator[Figure]:
    groups = five_year_groups(table)
    yield from _fit_errors("Fit MAPE", groups.select(years=years_within(table, 1971, 2003)), _MODELS)
    yield from _fit_errors("More terms", groups.select(years=years_within(table, 1971, 2004)), _BY_TERMS)

    seen = groups.select(years=years_within(table, 1971, 2000))
    unseen = groups.select(years=(2001, 2004))
    for name, model in _MODELS.items():
        forecast = fit(seen, model).forecast(len(unseen.years))
        yield Figure("Forecast MAPE", name, "0-99", mape(forecast.arrays.m, unseen.arrays.m))


def _fit_errors(exhibit: str, data: Table, models: dict[str, str]) -> Iterator[Figure]:
    for name, model in models.items():
        fitted = fit(data, model).table
        yield Figure(exhibit, name, "0-99", mape(fitted.arrays.m, data.arrays.m))


STUDY = Study(
    "huang",
    "Huang, Yue and Yang (2008), on Lee-Carter, reduction factors and APC",
    "Nothing is changed, because no other reading of this paper is known to give its tables.",
    (
        Exhibit("Fit MAPE", f"Table 1: five-year groups, 1971-2003. {_GRADES}", "MAPE of m (%)"),
        Exhibit("Forecast MAPE", f"Table 2: fitted to 1971-2000, tested on 2001-2004. {_GRADES}", "MAPE of m (%)"),
        Exhibit("More terms", "Table 3: the fit in 1971-2004; PCA is Lee-Carter with two terms.", "MAPE of m (%)"),
    ),
    _figures,
)
