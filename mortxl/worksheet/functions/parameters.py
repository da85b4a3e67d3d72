"""The arguments of worksheet functions. One name means one thing in every function."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mortxl.base.arguments import ages_listed
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.base.options import (
    BASIS_OPTIONS,
    CONTRACT_OPTIONS,
    DATE,
    DAY_OF_YEAR,
    INCREASE,
    INFLATION,
    INTEREST,
    MULTIPLIER,
    PROPORTION,
    RATE_OR_CURVE,
    SCHEME_OPTIONS,
    SHARE,
    SPAN,
    TABLE,
    Option,
)
from mortxl.pricing.increases import increase_in_words
from mortxl.pricing.interest import Discount, SegmentRates, interest_from, segment_rates
from mortxl.readers.curves.reading import curve_from_cells
from mortxl.worksheet.cells import Rows, grid, is_one_cell, usable


def _cells(name: str, rows: Rows) -> Rows:
    """Check a single cell, but leave a range as it came, because the caches clean it only the first time."""
    return usable(name, rows) if is_one_cell(rows) else rows


def _one(name: str, rows: Rows) -> Any:
    if not is_one_cell(rows):
        raise MortxlError(f"{name} takes one value, not a range.")
    return usable(name, rows)[0][0]


def _yes_or_no(name: str, rows: Rows) -> bool:
    """Read TRUE or FALSE, which Calc passes as 1 or 0."""
    value = _one(name, rows)
    if isinstance(value, str) and value.upper() in ("TRUE", "FALSE"):
        return value.upper() == "TRUE"
    if value not in (True, False):
        raise MortxlError(f"{name} must be TRUE or FALSE, not {value!r}.")
    return bool(value)


def _list(name: str, rows: Rows) -> list[Any]:
    return [cell for row in usable(name, rows) for cell in row if cell is not None]


def _words(name: str, rows: Rows) -> str:
    return ", ".join(map(str, _list(name, rows)))


def _ages(name: str, rows: Rows) -> list[float]:
    return ages_listed(_one(name, rows) if is_one_cell(rows) else _list(name, rows), name)


def _span(name: str, rows: Rows) -> Any:
    ends = _list(name, rows)
    return ends[0] if len(ends) == 1 else ends


def _interest(name: str, rows: Rows) -> Any:
    if sorted([len(rows), len(rows[0])]) == [1, 3]:
        rates = _list(name, rows)
        if len(rates) == 3:
            note(
                "The three rates of interest are taken as segment rates: for payments due in under 5 years, in 5 to "
                "20 years, and later."
            )
            return segment_rates(*rates)
    interest = interest_from(_growth(name, rows))
    if isinstance(interest, SegmentRates):
        note(f"The text of {name} is taken as {Discount.read(interest).text}.")
    return interest


def _growth(name: str, rows: Rows) -> Any:
    if is_one_cell(rows):
        return _one(name, rows)
    return curve_from_cells(grid(name, rows))


def _inflation(name: str, rows: Rows) -> Any:
    """Read inflation as one rate or curve, as index names beside their rates, or as a curve under each name."""
    if is_one_cell(rows):
        return _one(name, rows)
    if len(rows[0]) == 2 and all(_is_an_index(row[0]) for row in rows):
        return _pairs(name, rows)
    if len(rows) == 2 and all(map(_is_an_index, rows[0])):
        return dict(zip(*usable(name, rows), strict=True))
    indices = [cell for cell in rows[0] if _is_an_index(cell)]
    if len(indices) > 1:
        return {index: curve_from_cells(grid(name, rows), index) for index in indices}
    return _growth(name, rows)


def _is_an_index(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().isalpha() and bool(increase_in_words(cell))


def _pairs(name: str, rows: Rows) -> dict[Any, Any]:
    if len(rows[0]) != 2:
        raise MortxlError(f"{name} takes a range of two columns.")
    pairs = [row for row in usable(name, rows) if row[0] is not None]
    if len(dict(map(tuple, pairs))) < len(pairs):
        raise MortxlError(f"The first column of {name} has the same entry twice. Keep one row for each.")
    return dict(map(tuple, pairs))


def by_age(name: str, rows: Rows) -> Any:
    """Read one figure, or two columns of ages and their figures. Any headings are skipped."""
    if is_one_cell(rows):
        return _one(name, rows)
    has_headings = all(isinstance(cell, str) for cell in rows[0])
    return _pairs(name, rows[1:] if has_headings and len(rows) > 1 else rows)


def _multiplier(name: str, rows: Rows) -> Any:
    return MULTIPLIER.read(name, by_age(name, rows))


def _interests(name: str, rows: Rows) -> Any:
    if is_one_cell(rows):
        return [_interest(name, rows)]
    is_one_line = len(rows) == 1 or len(rows[0]) == 1
    if is_one_line:
        return _list(name, rows)
    return _interest(name, rows)


class Argument(NamedTuple):
    """An argument of a worksheet function: its help text, and how its cells are read as a value."""

    help: str
    read: Callable[[str, Rows], Any] = _one
    zero: str = ""
    """Advice for Calc, which confuses 0 with an empty cell, where the two have different meanings."""
    holds_dates: bool = False
    """Whether it is a date, or a list with dates in it, so that its workbook's date system matters."""


_LEAVE_OUT = 'For the default, leave it out or give "".'
_AS_TEXT = 'If 0 is meant, write "0%".'
_NAMED_TERMS = (
    'If this is the first optional argument, it may instead be named terms such as "sex=male", or a range of products.'
)


def _argument_for(option: Option) -> Argument:
    """The argument for an option of a basis, a contract or a scheme."""
    if option.name == "term":
        return Argument(f"{option.help} {_NAMED_TERMS}", zero=_LEAVE_OUT)
    if option.name in ("kind", "year"):
        return Argument(f"{option.help} {_NAMED_TERMS}")
    if option.kind is MULTIPLIER:
        return Argument(f"{option.help} It may also be two columns: ages, and the multiplier at each.", _multiplier)
    if option.kind in (DATE, DAY_OF_YEAR):
        return Argument(option.help, holds_dates=True)
    if option.kind is INTEREST:
        return Argument(option.help, _interest, _AS_TEXT)
    if option.kind is INFLATION:
        return Argument(
            f"{option.help} It may also be a range, with a curve or a rate under the name of each index.",
            _inflation,
            _AS_TEXT,
        )
    if option.kind in (RATE_OR_CURVE, INCREASE):
        return Argument(
            f"{option.help} It may be a curve in two columns.", _growth, "" if option.default == 0 else _AS_TEXT
        )
    readers = {TABLE: _cells, SPAN: _span}
    return Argument(option.help, readers.get(option.kind, _one), _AS_TEXT if option.kind in (SHARE, PROPORTION) else "")


_OF_A_BASIS = ("before_retirement", "multiplier", "age_rating", "base_year", "over", "taper")
_DECLARED = {**{name: BASIS_OPTIONS[name] for name in _OF_A_BASIS}, **SCHEME_OPTIONS, **CONTRACT_OPTIONS}
ARGUMENTS = {
    **{name: _argument_for(option) for name, option in _DECLARED.items()},
    "deaths": Argument(
        "The deaths, with their headings: ages down the side and years across the top. If there are no exposures, "
        "give a table of q or m instead.",
        _cells,
    ),
    "exposures": Argument("The central exposures, laid out in the same way as the deaths.", _cells),
    "reference_deaths": Argument(
        "The deaths, or rates, of a larger population of the same sex, for Auto, Blend or LiLee to borrow its trend "
        "from.",
        _cells,
    ),
    "reference_exposures": Argument("The exposures that go with reference_deaths.", _cells),
    "other_deaths": Argument(
        "The other sex's deaths, or rates, to be fitted together with the first sex's. The result is still for the "
        "first sex.",
        _cells,
    ),
    "other_exposures": Argument("The exposures that go with other_deaths.", _cells),
    "other_reference_deaths": Argument(
        "The deaths, or rates, of the other sex's reference population. Give them if the first sex has a reference.",
        _cells,
    ),
    "other_reference_exposures": Argument("The exposures that go with other_reference_deaths.", _cells),
    "table": Argument(
        "The mortality to use: a cell with MORT_BASIS; a range of q with its headings (ages down and years across, "
        'or two columns); or a standard table, such as "Pri-2012 Male Retiree" or "soa:3534".',
        _cells,
    ),
    "ages": Argument('The ages to use, as "65-99" or two cells. By default all.', _span),
    "years": Argument('The years to use, as "1970-2009" or two cells. By default all.', _span),
    "measure": Argument('"q" (the default) or "m".'),
    "model": Argument(
        'The model, such as "LC" or "CBD+Gompertz(transition=85)". By default Auto. MORT_MODELS lists them.'
    ),
    "models": Argument(
        "The models to compare, as a range or as text with commas between them. By default Auto and the eight models "
        "of Su and Yue (2019).",
        _words,
    ),
    "other_model": Argument(
        "A second model. If it is given, the result is the first model's figure less the second's, which measures "
        "model risk."
    ),
    "horizon": Argument("The number of years to forecast. By default 60."),
    "max_age": Argument(
        "The last age of the result. By default 120 for a forecast, and the last age of the data for a fit."
    ),
    "history": Argument(
        "If TRUE, the result starts with the observed rates, so that a cohort can be followed from those years. By "
        "default FALSE.",
        _yes_or_no,
    ),
    "probability": Argument(
        "A probability between 0 and 1. For example, 0.95 gives the rates that 95% of simulated paths stay under."
    ),
    "paths": Argument("The number of paths to simulate. By default 1,000, and 5,000 for MORT_RISK."),
    "seed": Argument(
        "The seed for the random numbers. The same seed gives the same paths. By default 1.", zero=_LEAVE_OUT
    ),
    "risks": Argument(
        "The sources of uncertainty to simulate: any of process and drift, and at most one of the bootstraps "
        'semiparametric and block. By default "process, drift".'
    ),
    "refits": Argument(
        "The number of times that the model is refitted for the one-year value at risk; 1,000 is usual. By default "
        "that measure is left out."
    ),
    "train": Argument("The number of years in each fitting period of the backtest. By default 10."),
    "test": Argument("The number of years that are forecast after each fitting period. By default 5."),
    "step_years": Argument("The number of years from one fitting period to the next. By default 5."),
    "bands": Argument(
        'The age bands in which errors are measured, such as "65-84, 85-99". By default the ages are split at 85.',
        _words,
    ),
    "expanding": Argument(
        "If TRUE, every fitting period starts at the first year of the data, so each is longer than the one before.",
        _yes_or_no,
    ),
    "view": Argument(
        'The table to show: "ranking" (the default), "errors", "scores", "windows", "leads", "ratios", "price '
        'errors" or "past prices".'
    ),
    "premium_ages": Argument(
        'The ages at which an annuity is priced, in a range or as "65, 75". By default 70, 80 and 90.', _ages
    ),
    "rank_by": Argument(
        'How the models are ranked: "mape" (the default) for the error in the rates, or "price" for the error in '
        "past annuity prices."
    ),
    "smoothing": Argument(
        "Whittaker's penalty h. A larger value gives smoother rates. By default it is chosen by cross-validation.",
        zero=_LEAVE_OUT,
    ),
    "law": Argument('A law for the oldest ages, such as "Gompertz(transition=80, blend=10)". By default none.'),
    "improvement": Argument(
        'Yearly improvement: one rate, two columns by age, a table by age and year, or a scale such as "MP-2020".',
        _cells,
        _AS_TEXT,
    ),
    "male_improvement": Argument(
        "The improvements for men. If they are given, the argument improvement applies to women only.", _cells, _AS_TEXT
    ),
    "options": Argument(
        'Further assumptions, as text such as "multiplier=90%, male_age_rating=-1, long_term_rate=1.5%", or as two '
        "columns of names and values.",
        usable,
    ),
    "age": Argument(
        "The exact age at the start of the year, which may be fractional. A range gives a grid of results."
    ),
    "start_age": Argument("The exact age at the start of the year."),
    "issue_ages": Argument("The ages at which the annuity is bought, as a range of whole numbers.", _list),
    "deferrals": Argument("The deferral periods in years, as a range. By default 0.", _list),
    "interest": Argument(
        "The interest rate: a yearly rate such as 2%; a yield curve in two columns, of terms and spot rates; or "
        "three segment rates.",
        _interest,
        _AS_TEXT,
    ),
    "interests": Argument(
        "The interest rates: yearly rates in a row or column, or a yield curve. By default 0.5%, 1.5% and 2.5%.",
        _interests,
        _AS_TEXT,
    ),
    "period": Argument("The number of years to survive. A range gives a grid of results."),
    "premium_term": Argument(
        "The number of years for which premiums are paid. By default the term of the cover, or an annuity's "
        f"deferral. {_NAMED_TERMS}"
    ),
    "premium_frequency": Argument("The number of premiums in a year, each paid in advance. By default 1."),
    "curtate": Argument(
        "If TRUE, only whole years are counted. By default the result is the complete expectation of life.", _yes_or_no
    ),
    "lives": Argument(
        "The member list, with its headings. It needs age or date of birth, and amount. It may also have id, status, "
        "sex and each member's own benefit terms.",
        _cells,
        holds_dates=True,
    ),
    "male_table": Argument("The table for men. If it is given, the argument table applies to women only.", _cells),
    "start": Argument(
        "The last year whose improvements are kept unchanged. By default the table's first year. It must be given "
        "for a scale, and for the method MP."
    ),
    "method": Argument(
        'How the improvements converge: "linear" (the default), or by the SOA\'s method, written as "MP", '
        '"MP-2020" or "MP-2019".'
    ),
    "horizontal_years": Argument(
        "For the method MP, the number of years to converge at each age. By default half of the argument over."
    ),
    "diagonal_weight": Argument(
        "For the method MP, the weight given to convergence by cohort. By default 0.5.", zero=_AS_TEXT
    ),
    "words": Argument("Words that must all be in a table's name or description."),
    "source": Argument(
        'A standard table, such as "soa:3534". If a sex is given, it may also be a name such as "Pri-2012 Retiree", '
        "or a cell with MORT_BASIS."
    ),
    "column": Argument("A few words from the heading of the table that you want, if the source holds several."),
    "later_table": Argument("The table that is used for the higher ages, starting at from_age.", _cells),
    "from_age": Argument("The first age that is taken from the later table."),
    "valuation_date": Argument("The valuation date. 31 December means the end of that day.", holds_dates=True),
    "show": Argument(
        "The table to show: totals (default), total, members, details, reading, cash flows, sensitivities, life "
        "expectancies, basis or checks. A heading of the member list gives totals by that column."
    ),
    "columns": Argument(
        "A range of two columns: each heading of yours that is not recognised, and the field that it holds.", _pairs
    ),
    "dates": Argument('"dmy" or "mdy", for dates in text that do not show whether the day or the month is first.'),
    "male_before_retirement": Argument(
        "The table before retirement for men. If it is given, the argument before_retirement applies to women only.",
        _cells,
    ),
    "male_spouse": Argument(
        "The table for husbands and widowers. If it is given, the argument spouse applies to women only.", _cells
    ),
    "records": Argument(
        "The experience records, with their headings. They need the dates of birth, of entry, and of exit or death; "
        "or the ages at entry and exit.",
        _cells,
        holds_dates=True,
    ),
    "first_day": Argument("The first day of the study. By default the earliest date of entry.", holds_dates=True),
    "day_after": Argument(
        "The day after the last day of the study. By default the latest date of exit.", holds_dates=True
    ),
    "part": Argument(
        'The table to show: "exposures" (the default), "deaths", "reconciliation", "problems" or "reading".'
    ),
    "by_amounts": Argument(
        "If TRUE, lives are weighted by their pensions. By default FALSE, except that MORT_RECOMMEND weights by "
        "pensions if the records have them.",
        _yes_or_no,
        zero='If FALSE is meant, write "FALSE", in quotes.',
    ),
    "groups": Argument(
        "How to group the results: any of sex, age, age band, year, size, and the records' own headings. By default "
        "there are no groups.",
        _words,
    ),
    "law_name": Argument('The law to fit: "Gompertz" (the default) or "Hermite".'),
    "factors": Argument(
        "The risk factors to fit: any of sex, size, and the records' own headings. By default none.", _words
    ),
    "dead": Argument("The codes that mean death, if the records do not say so in words.", _list),
    "status": Argument('The statuses to study, such as "Pensioner", or a range of them. By default all.', _list),
    "revalue": Argument(
        "The yearly rate of pension increase. Give it if the amounts of those who died or left are as at their dates "
        "of exit, to bring them up to date.",
        zero=_AS_TEXT,
    ),
    "cell": Argument("A cell with a MORT_ formula. By default the last one calculated.", _cells),
}
