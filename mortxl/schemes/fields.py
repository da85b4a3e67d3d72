"""The fields that a member list may have, and which columns are left alone although their headings suggest one."""

from collections.abc import Callable
from functools import partial

from mortxl.base.arrays import Flags
from mortxl.base.errors import needs_argument
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists import cells
from mortxl.readers.lists.account import AMOUNTS
from mortxl.readers.lists.dates import Dates, ValuationDate
from mortxl.readers.lists.layout import ListKind
from mortxl.readers.lists.records import Records
from mortxl.schemes import row_terms
from mortxl.schemes.amounts import counts_of_lives, keep_amounts_asked_for

FIELDS = {
    "id": "the member's reference",
    "status": "whether the pension is in payment",
    "sex": "the member's sex",
    "age": "the exact age at the valuation",
    "birth": "the date of birth",
    "death_date": "the date of death",
    "amount": "the pension a year",
    "monthly_amount": "the pension a month",
    "amount_per_payment": "each payment of the pension",
    "retirement_age": "the age at which the pension starts",
    "retirement_date": "the date on which the pension starts",
    "term": "the years for which the pension is paid",
    "deferral": "the years until the pension starts",
    "timing": "whether it is paid in advance or in arrears",
    "frequency": "the payments in a year",
    "escalation": "the yearly increase in payment",
    "revaluation": "the yearly increase until retirement",
    "guarantee": "the years of guarantee that are left",
    "guarantee_end": "the date on which the guarantee ends",
    "guarantee_period": "the years of guarantee from retirement",
    "spouse_age": "the spouse's exact age",
    "spouse_birth": "the spouse's date of birth",
    "spouse_sex": "the spouse's sex",
    "survivor": "the share that continues to a spouse",
    "spouse_amount": "the spouse's pension",
    "married": "the chance that there is a spouse",
    "multiplier": "the member's percentage of the basis's mortality",
    "loading": "the member's extra mortality",
    "count": "the number of lives that the row stands for",
    "cap": "the highest yearly increase in payment",
    "floor": "the lowest yearly increase in payment",
    "increase_date": "the day on which the pension rises",
    "next_payment": "the date of the next payment",
    "end_date": "the date after which nothing is paid",
    "form": "the form of payment",
    "lump_sum": "a separate lump sum at retirement",
    "lump_sum_multiple": "a separate lump sum, as a multiple of the pension",
    "commutation": "the share that is given up for cash at retirement",
    "commutation_factor": "the cash for each 1 a year that is given up",
    "age_rating": "the years that are added to the member's age",
}
_OF_PAYMENTS = ("increase_date", "next_payment", "end_date")
_DATES = ("birth", "spouse_birth", "death_date", "retirement_date", "guarantee_end", *_OF_PAYMENTS)
_YOUNGEST_WITH_TWO_DIGIT_YEAR = 16
_LONGEST_USUAL_GUARANTEE = 30
"""A guarantee period above this many years is more likely to be stated in months."""


def _numbers_between(low: float, high: float, field: str, records: Records) -> bool:
    figures = cells.numbers(records, field)
    return not ((figures < low) | (figures > high)).any()


def _are_shares_commuted(records: Records) -> bool:
    """Whether the column holds shares commuted. One of only 0s and 1s more likely says whether a member commutes."""
    shares = cells.rates(records, "commutation", most_as_fraction=1)
    is_a_flag = (shares == 1).any() and not ((shares > 0) & (shares < 1)).any()
    return _rates_between(0, 1, "commutation", records) and not is_a_flag


def _rates_between(low: float, high: float, field: str, records: Records) -> bool:
    figures = cells.rates(records, field, most_as_fraction=high)
    return not ((figures < low) | (figures > high)).any()


def _are_whole_ratings(records: Records) -> bool:
    is_fractional: Flags = cells.numbers(records, "age_rating") % 1 > 0
    return _numbers_between(-20, 30, "age_rating", records) and not is_fractional.any()


def _can_be_read(read: Callable[[Records], object], records: Records) -> bool:
    """Read a column and return True. Any cell that cannot be read is recorded as a bad row."""
    read(records)
    return True


_TENTATIVE: dict[str, Callable[[Records], bool]] = {
    "guarantee_period": partial(_numbers_between, 0, _LONGEST_USUAL_GUARANTEE, "guarantee_period"),
    "loading": partial(_rates_between, -0.99, row_terms.GREATEST_MULTIPLIER, "loading"),
    "count": partial(_can_be_read, counts_of_lives),
    "cap": partial(_can_be_read, partial(row_terms.limits, field="cap", which=0)),
    "floor": partial(_can_be_read, partial(row_terms.limits, field="floor", which=0)),
    "form": partial(_can_be_read, row_terms.forms),
    "lump_sum": lambda records: not (cells.money(records, "lump_sum") < 0).any(),
    "lump_sum_multiple": partial(_numbers_between, 0, 30, "lump_sum_multiple"),
    "commutation": _are_shares_commuted,
    "commutation_factor": partial(_numbers_between, 0, 100, "commutation_factor"),
    "age_rating": _are_whole_ratings,
}
"""Fields whose usual headings may hold something else, each with a test of whether its cells make sense."""
MEMBER_LIST = ListKind(tuple(FIELDS), required=(("age", "birth"), AMOUNTS), tentative=(*_TENTATIVE, *_OF_PAYMENTS))


def settle_fields(records: Records, valuation_date: ValuationDate | None) -> None:
    """Leave alone each column that cannot be used, or that does not seem to hold what its heading suggests."""
    keep_amounts_asked_for(records)
    for field, makes_sense in _TENTATIVE.items():
        records.leave_alone_unless(field, makes_sense)
    if valuation_date is None:
        _pass_over_without_date(records)
        return
    for field in _OF_PAYMENTS:
        records.leave_alone_unless(field, partial(_are_dates_of_payments, field, valuation_date))


def _are_dates_of_payments(field: str, valuation_date: ValuationDate, records: Records) -> bool:
    """Whether a column's dates concern payments. An end date in the past is more likely the end of service."""
    records.positions = {
        name: at for name, at in records.positions.items() if name not in _OF_PAYMENTS or name == field
    }
    days = dates_in(records, valuation_date)[field]
    return field != "end_date" or not (days < valuation_date.day).any()


def _pass_over_without_date(records: Records) -> None:
    """With no valuation date, ignore the dates, and any retirement age that may be only a record and defer nothing."""
    if "age" not in records:
        raise needs_argument(
            "date",
            f"{records.source} has dates under {records.heading('birth')!r}. Give the valuation date with "
            f"{argument('date')}.",
        )
    records.leave_alone(_DATES)
    if records.is_plain:
        records.leave_alone(["monthly_amount", "amount_per_payment"])
        is_meant = records.heading("retirement_age") == "retirement_age" and "deferral" not in records
        if "status" not in records and not is_meant:
            records.leave_alone(["retirement_age"])


def dates_in(records: Records, valuation_date: ValuationDate | None) -> dict[str, Dates]:
    """Each field of dates that the list has."""
    if valuation_date is None:
        return {}
    present = [field for field in _DATES if field in records]
    recurring = {}
    if "increase_date" in present and (days := row_terms.days_of_year(records, "increase_date")) is not None:
        recurring["increase_date"] = days
    latest_birth = valuation_date.year - _YOUNGEST_WITH_TWO_DIGIT_YEAR
    latest_years = {"birth": latest_birth, "spouse_birth": latest_birth, "death_date": valuation_date.year + 5}
    in_full = {field: latest_years.get(field, valuation_date.year + 50) for field in present if field not in recurring}
    return cells.dates(records, in_full) | recurring
