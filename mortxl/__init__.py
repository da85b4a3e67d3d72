"""Mortality models, backtests and annuity prices. See README.md for a tour."""

from importlib import import_module
from typing import TYPE_CHECKING

from mortxl.base.errors import MortxlError as MortxlError
from mortxl.base.errors import MortxlWarning as MortxlWarning
from mortxl.base.version import __version__ as __version__

# The rest load on first use, so that `mortxl --help` need not wait for pandas.
_HOMES = {
    "Basis": "analysis.basis.basis",
    "Backtest": "analysis.backtest",
    "backtest": "analysis.backtest",
    "experience": "experience_study.study",
    "ExperienceStudy": "experience_study.study",
    "FittedLaw": "experience_study.laws",
    "Recommendation": "experience_study.recommendation",
    "sample_records": "experience_study.sample",
    "gompertz_check": "analysis.gompertz",
    "premiums": "analysis.premiums",
    "longevity_risk": "analysis.risk",
    "model_risk": "analysis.underestimation",
    "price_bounds": "analysis.bounds",
    "underestimation": "analysis.underestimation",
    "RateCard": "analysis.rate_card",
    "rate_card": "analysis.rate_card",
    "Fit": "models.fit",
    "fit": "models.fitting",
    "adjust": "tables.adjustments",
    "converge": "tables.convergence",
    "join": "tables.joining",
    "improvements": "tables.improvement",
    "project": "tables.improvement",
    "life_expectancy": "pricing.life_tables",
    "life_table": "pricing.life_tables",
    "survival": "pricing.life_tables",
    "Valuation": "schemes.valuation",
    "scheme_risk": "schemes.risk",
    "value_portfolio": "schemes.portfolio",
    "annuity": "pricing.prices",
    "cash_flows": "pricing.prices",
    "duration": "pricing.prices",
    "insurance": "pricing.prices",
    "segment_rates": "pricing.interest",
    "SegmentRates": "pricing.interest",
    "net_premium": "pricing.prices",
    "library": "readers.library",
    "read": "readers.files",
    "read_curve": "readers.curves.reading",
    "read_scale": "readers.files",
    "sample": "readers.sample",
    "report": "reports.report",
    "experience_report": "reports.experience.report",
    "rate_card_report": "reports.rate_card",
    "valuation_report": "reports.valuation.report",
    "Paths": "tables.paths",
    "Scale": "tables.scale",
    "Table": "tables.table",
}

if TYPE_CHECKING:
    from mortxl.analysis.backtest import Backtest as Backtest
    from mortxl.analysis.backtest import backtest as backtest
    from mortxl.analysis.basis.basis import Basis as Basis
    from mortxl.analysis.bounds import price_bounds as price_bounds
    from mortxl.analysis.gompertz import gompertz_check as gompertz_check
    from mortxl.analysis.premiums import premiums as premiums
    from mortxl.analysis.rate_card import RateCard as RateCard
    from mortxl.analysis.rate_card import rate_card as rate_card
    from mortxl.analysis.risk import longevity_risk as longevity_risk
    from mortxl.analysis.underestimation import model_risk as model_risk
    from mortxl.analysis.underestimation import underestimation as underestimation
    from mortxl.experience_study.laws import FittedLaw as FittedLaw
    from mortxl.experience_study.recommendation import Recommendation as Recommendation
    from mortxl.experience_study.sample import sample_records as sample_records
    from mortxl.experience_study.study import ExperienceStudy as ExperienceStudy
    from mortxl.experience_study.study import experience as experience
    from mortxl.models.fit import Fit as Fit
    from mortxl.models.fitting import fit as fit
    from mortxl.pricing.interest import SegmentRates as SegmentRates
    from mortxl.pricing.interest import segment_rates as segment_rates
    from mortxl.pricing.life_tables import life_expectancy as life_expectancy
    from mortxl.pricing.life_tables import life_table as life_table
    from mortxl.pricing.life_tables import survival as survival
    from mortxl.pricing.prices import annuity as annuity
    from mortxl.pricing.prices import cash_flows as cash_flows
    from mortxl.pricing.prices import duration as duration
    from mortxl.pricing.prices import insurance as insurance
    from mortxl.pricing.prices import net_premium as net_premium
    from mortxl.readers.curves.reading import read_curve as read_curve
    from mortxl.readers.files import read as read
    from mortxl.readers.files import read_scale as read_scale
    from mortxl.readers.library import library as library
    from mortxl.readers.sample import sample as sample
    from mortxl.reports.experience.report import experience_report as experience_report
    from mortxl.reports.rate_card import rate_card_report as rate_card_report
    from mortxl.reports.report import report as report
    from mortxl.reports.valuation.report import valuation_report as valuation_report
    from mortxl.schemes.portfolio import value_portfolio as value_portfolio
    from mortxl.schemes.risk import scheme_risk as scheme_risk
    from mortxl.schemes.valuation import Valuation as Valuation
    from mortxl.tables.adjustments import adjust as adjust
    from mortxl.tables.convergence import converge as converge
    from mortxl.tables.improvement import improvements as improvements
    from mortxl.tables.improvement import project as project
    from mortxl.tables.joining import join as join
    from mortxl.tables.paths import Paths as Paths
    from mortxl.tables.scale import Scale as Scale
    from mortxl.tables.table import Table as Table


if not TYPE_CHECKING:  # hidden from type checkers, which would otherwise accept any name, however misspelt
    __all__ = ["MortxlError", "MortxlWarning", "__version__", *_HOMES]

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mortxl' has no attribute {name!r}")
        value = getattr(import_module(f"mortxl.{_HOMES[name]}"), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted(__all__)
