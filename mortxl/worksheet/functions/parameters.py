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
    """A range is left as it came, as the caches clean it only the first time."""
    return usable(name, rows) if is_one_cell(rows) else rows


def _one(name: str, rows: Rows) -> Any:
    if not is_one_cell(rows):
        raise MortxlError(f"{name} takes one value, not a range.")
    return usable(name, rows)[0][0]


def _yes_or_no(name: str, rows: Rows) -> bool:
    """Calc hands over TRUE and FALSE as 1 and 0."""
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
            note("The three rates of interest are taken as segment rates: for under 5 years, under 20, and later.")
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
    """One rate or curve; or indices' names beside their rates; or a curve under the name of each index."""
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
        raise MortxlError(f"The first column of {name} has the same thing twice.")
    return dict(map(tuple, pairs))


def by_age(name: str, rows: Rows) -> Any:
    """One figure, or two columns of some ages and theirs. Any headings are passed over."""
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
    """Its help, and how its cells become a value."""

    help: str
    read: Callable[[str, Rows], Any] = _one
    zero: str = ""
    """Where 0 is valid and an empty cell means something else: what to write in Calc, which confuses the two."""
    holds_dates: bool = False
    """Whether it is a date, or a list with dates in it, so that its workbook's date system matters."""


_LEAVE_OUT = 'For the default, leave it out or pass "".'
_AS_TEXT = 'If 0 is meant, write "0%".'
_NAMED_TERMS = 'As the first optional argument, it may be named terms instead: "sex=male", or a range of products.'


def _argument_for(option: Option) -> Argument:
    """The argument for an option of a basis, a contract or a scheme."""
    if option.name == "term":
        return Argument(f"{option.help} {_NAMED_TERMS}", zero=_LEAVE_OUT)
    if option.name in ("kind", "year"):
        return Argument(f"{option.help} {_NAMED_TERMS}")
    if option.kind is MULTIPLIER:
        return Argument(f"{option.help} Or two columns, of some ages and theirs.", _multiplier)
    if option.kind in (DATE, DAY_OF_YEAR):
        return Argument(option.help, holds_dates=True)
    if option.kind is INTEREST:
        return Argument(option.help, _interest, _AS_TEXT)
    if option.kind is INFLATION:
        return Argument(f"{option.help} Or a range, with a curve or a rate under each index.", _inflation, _AS_TEXT)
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
        "Deaths with their headings: ages down, years across. With no exposures, a table of q or m.", _cells
    ),
    "exposures": Argument("Central exposures, laid out as the deaths are.", _cells),
    "reference_deaths": Argument(
        "The deaths, or rates, of a larger population of the same sex, for Auto, Blend or LiLee to borrow from.", _cells
    ),
    "reference_exposures": Argument("The exposures that go with reference_deaths.", _cells),
    "other_deaths": Argument(
        "The other sex's deaths, or rates, to be fitted together with these. The result is still for the first.", _cells
    ),
    "other_exposures": Argument("The exposures that go with other_deaths.", _cells),
    "other_reference_deaths": Argument("The other sex's reference, if the first has one.", _cells),
    "other_reference_exposures": Argument("The exposures that go with other_reference_deaths.", _cells),
    "table": Argument(
        "A MORT_BASIS; q with its headings, as ages down and years across or as two columns; or a standard table, "
        'such as "Pri-2012 Male Retiree" or "soa:3534".',
        _cells,
    ),
    "ages": Argument('The ages to use, as "65-99" or two cells. By default all.', _span),
    "years": Argument('The years to use, as "1970-2009" or two cells. By default all.', _span),
    "measure": Argument('"q" (the default) or "m".'),
    "model": Argument('Such as "LC" or "CBD+Gompertz(transition=85)". By default Auto. MORT_MODELS lists them.'),
    "models": Argument(
        "A range of models, or text with commas between them. By default Auto and Su and Yue's eight.", _words
    ),
    "other_model": Argument("If given, the result is the model's figure less this one's: the model risk."),
    "horizon": Argument("Years ahead. By default 60."),
    "max_age": Argument("The last age of the result. By default 120 for a forecast, and the data's for a fit."),
    "history": Argument("TRUE starts with the observed rates, for a cohort that lived in those years.", _yes_or_no),
    "probability": Argument("Between 0 and 1: 0.95 gives the rates that 95% of paths stay under."),
    "paths": Argument("How many futures to simulate. By default 1,000, and 5,000 for MORT_RISK."),
    "seed": Argument("The same seed gives the same paths. By default 1.", zero=_LEAVE_OUT),
    "risks": Argument('Some of process, drift, and semiparametric or block (bootstraps). By default "process, drift".'),
    "refits": Argument("Refits for the one-year value at risk: 1,000 is usual. By default it is left out."),
    "train": Argument("Years fitted in each window. By default 10."),
    "test": Argument("Years forecast in each window. By default 5."),
    "step_years": Argument("Years between windows. By default 5."),
    "bands": Argument('Bands of ages, such as "65-84, 85-99". By default split at 85.', _words),
    "expanding": Argument("TRUE fits each window to all the years before it, as a price is fitted.", _yes_or_no),
    "view": Argument(
        '"ranking" (the default), "errors", "scores", "windows", "leads", "ratios", "price errors" or "past prices".'
    ),
    "premium_ages": Argument('The ages priced, in a range or as "65, 75". By default 70, 80 and 90.', _ages),
    "rank_by": Argument('"mape" (the default), for the error in the rates; or "price", for that in past prices.'),
    "smoothing": Argument("Whittaker's penalty h. By default chosen by cross-validation.", zero=_LEAVE_OUT),
    "law": Argument('A law for the oldest ages, such as "Gompertz(transition=80, blend=10)". By default none.'),
    "improvement": Argument(
        'Yearly improvement: one rate, two columns by age, a table by age and year, or a scale such as "MP-2020".',
        _cells,
        _AS_TEXT,
    ),
    "male_improvement": Argument("If given, the improvements for men; the first are then for women.", _cells, _AS_TEXT),
    "options": Argument(
        'Such as "multiplier=90%, male_age_rating=-1, long_term_rate=1.5%"; or two columns, of names and values.',
        usable,
    ),
    "age": Argument("Exact age at the start of the year; it may be fractional. A range gives a grid of results."),
    "start_age": Argument("Exact age at the start of the year."),
    "issue_ages": Argument("Whole ages, in a range.", _list),
    "deferrals": Argument("Years of deferral, in a range. By default 0.", _list),
    "interest": Argument(
        "A yearly rate such as 2%; a yield curve in two columns, of terms and spot rates; or three segment rates.",
        _interest,
        _AS_TEXT,
    ),
    "interests": Argument(
        "Yearly rates in a row or column, or a yield curve. By default 0.5%, 1.5% and 2.5%.", _interests, _AS_TEXT
    ),
    "period": Argument("Years survived. A range gives a grid of results."),
    "premium_term": Argument(f"Years of premiums. By default the cover, or an annuity's deferral. {_NAMED_TERMS}"),
    "premium_frequency": Argument("Premiums a year, in advance. By default 1."),
    "curtate": Argument("TRUE counts whole years only. By default the complete expectation.", _yes_or_no),
    "lives": Argument(
        "Members under headings: age or date of birth, amount, and any of id, status, sex and their own terms.",
        _cells,
        holds_dates=True,
    ),
    "male_table": Argument("If given, the table for men; the first is then for women.", _cells),
    "start": Argument("The last year that is kept as it is. By default the table's first; a scale and MP need it."),
    "method": Argument('"linear" (the default); or the SOA\'s, as "MP", or by its edition as "MP-2020" or "MP-2019".'),
    "horizontal_years": Argument("For the method MP: years to converge at each age. By default half of over."),
    "diagonal_weight": Argument("For MP: the weight of convergence by cohort. By default 0.5.", zero=_AS_TEXT),
    "words": Argument("Words that must all be in a table's name or description."),
    "source": Argument('Such as "soa:3534"; or, with a sex, a name such as "Pri-2012 Retiree" or a MORT_BASIS.'),
    "column": Argument("Some words of a heading, where the source holds several tables."),
    "later_table": Argument("The table from that age on.", _cells),
    "from_age": Argument("The first age that is taken from the later table."),
    "valuation_date": Argument("A date. 31 December means that day's close.", holds_dates=True),
    "show": Argument(
        "totals (default), total, members, details, reading, cash flows, sensitivities, life expectancies, basis, "
        "checks; or a heading."
    ),
    "columns": Argument(
        "Two columns: headings of yours that are not recognised, and the field that each holds.", _pairs
    ),
    "dates": Argument('"dmy" or "mdy", for dates in text that do not show whether the day or the month is first.'),
    "male_before_retirement": Argument("If given, that for men; the one before is then for women.", _cells),
    "male_spouse": Argument("If given, the table for husbands and widowers; the one before is then for women.", _cells),
    "records": Argument(
        "Under headings: birth, entry, and exit or date of death; or entry and exit ages.", _cells, holds_dates=True
    ),
    "first_day": Argument("The study's first day. By default the first entry.", holds_dates=True),
    "day_after": Argument("The day after the study's last. By default the last exit.", holds_dates=True),
    "part": Argument('"exposures" (the default), "deaths", "reconciliation", "problems" or "reading".'),
    "by_amounts": Argument(
        "TRUE weights lives by their pensions. By default FALSE; to recommend, TRUE if there are any.",
        _yes_or_no,
        zero='If FALSE is meant, write "FALSE", in quotes.',
    ),
    "groups": Argument("Some of sex, age, age band, year, size, and the records' headings. By default none.", _words),
    "law_name": Argument('"Gompertz" (the default) or "Hermite".'),
    "factors": Argument("Risk factors: some of sex, size, and the records' headings. By default none.", _words),
    "dead": Argument("The codes that mean death, if the records do not say so in words.", _list),
    "status": Argument('The statuses to study, such as "Pensioner", or a range of them. By default all.', _list),
    "revalue": Argument(
        "The yearly increase, if the amounts of those who died or left are as at their exits.", zero=_AS_TEXT
    ),
    "cell": Argument("A cell with a MORT_ formula. By default the last one calculated.", _cells),
}
