"""What users' programs, scripts and worksheets may depend on, one promise a line."""

import inspect

import click

import mortxl as mx
from mortxl.analysis.backtest import Backtest
from mortxl.analysis.review import Settings
from mortxl.cli import cli
from mortxl.models.catalogue import JOINS, MODELS
from mortxl.pricing.terms import Terms
from mortxl.schemes.valuation import Valuation
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates.settings import SETTINGS

MEMBERS = {
    mx.Basis: "table description notes year",
    mx.RateCard: "factors incomes basis notes summary plot",
    mx.ExperienceStudy: "lives deaths notes reconciliation problems reading table exposure actual_expected shape "
    "fit recommend summary plot",
    mx.FittedLaw: "name formula params standard_errors loglik aic levels table",
    mx.Recommendation: "summary multipliers tables liability by_amounts",
    mx.Table: "from_counts from_m from_q select m q deaths exposures ages years name sex conversion notes "
    "fingerprint select_q description plot to_frame",
    mx.Scale: "from_rates rates years name sex",
    mx.Paths: "central quantile q_at",
    mx.Fit: "extend forecast scale simulate simulate_one_year params loglik deviance aic bic residuals model "
    "formula data table n_params converged transition_age notes summary plot",
    Backtest: "errors windows scores ranking best notes leads outcomes summary plot",
    Valuation: "lives details reading total cash_flows scenarios notes year duration basis totals life_expectancies "
    "sensitivities roll_forward change_to summary plot",
}


def arguments(name, function):
    """A line for each argument, so that one can be added at the end without breaking a promise."""
    yield name
    for position, each in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        if each.kind is not each.VAR_KEYWORD:
            place = "keyword" if each.kind is each.KEYWORD_ONLY else position
            yield f"{name} {place} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")


def surface():
    for name in mx.__all__:
        yield from (
            arguments(f"mx.{name}", getattr(mx, name)) if inspect.isfunction(getattr(mx, name)) else [f"mx.{name}"]
        )
    yield from arguments("mx.Basis", mx.Basis)
    for owner, names in MEMBERS.items():
        for name in names.split():
            assert hasattr(owner, name) or name in owner.__annotations__, name
            member = getattr(owner, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield from arguments(f"{owner.__name__}.{name}", member) if is_method else [f"{owner.__name__}.{name}"]
    yield from (f"contract keyword {name}" for name in Terms.__annotations__)
    yield from arguments("mx.report setting", Settings)
    for kind in (*MODELS, *JOINS):
        name = f"model {'+' * (kind in JOINS)}{kind.name}"
        yield from arguments(name, kind)
        yield from (f"{name} alias {alias}" for alias in kind.aliases)
    for name, command in cli.commands.items():
        yield f"mortxl {name}"
        for each in command.params:
            yield from (
                f"mortxl {name} {flag}"
                for flag in (each.opts if isinstance(each, click.Option) else [each.name.upper()])
            )
    for name, function in FUNCTIONS.items():
        yield name
        yield from (
            f"{name} {i} {each}" + " required" * (i < function.required) for i, each in enumerate(function.parameters)
        )
    yield from (f"template setting {key}: {setting.label}" for key, setting in SETTINGS.items())
