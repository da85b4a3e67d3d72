"""The Audit sheet of a valuation's report: one row of the member list, rebuilt in plain formulas."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

from mortxl.base.arguments import MAX_AGE
from mortxl.base.errors import MortxlError
from mortxl.pricing.survival import ROUNDING
from mortxl.reports.audit import END, NEXT_PAYMENT, START, WIDTHS, Audited, MemberTerms, write_audit
from mortxl.reports.audit_rates import NEXT_INCREASE
from mortxl.reports.audit_survival import AgeRating, AuditedLife
from mortxl.reports.blocks import Formula
from mortxl.reports.book import Book
from mortxl.schemes.mortality import NO_TABLE, SchemeMortality
from mortxl.schemes.payment_dates import date_after
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.scheme import Scheme

Benefit = Mapping[Any, Any]
"""One row of a scheme's benefits."""


def audit_of_member(book: Book, review: SchemeReview, member: str | None) -> Formula:
    """Write the Audit sheet for the most valuable row with this id, or in the whole list if `member` is None. Return a
    formula for the check's result.
    """
    lives, scheme = review.valuation.lives, review.scheme
    candidates = lives if member is None else lives[lives["id"] == str(member)]
    if candidates.empty:
        raise MortxlError(f"No member has the id {member!r}.")
    row = int(candidates.index[int(candidates["value"].argmax())])
    benefits, pricer = scheme.prepared
    benefit = benefits.iloc[row].to_dict()

    rating = _age_rating(benefit, scheme.mortality)
    on_tables = [AuditedLife(pricer.lookups[benefit["table"]], benefit["age"], benefit["multiplier"], rating=rating)]
    if benefit["spouse_table"] != NO_TABLE:
        on_tables.append(AuditedLife(pricer.lookups[benefit["spouse_table"]], benefit["spouse_age"]))
    terms = _member_terms(benefit, scheme)
    audited = Audited(
        lives=on_tables,
        contract=pricer.contract_of(benefits.loc[[row]]).of_one_life(),
        discount=pricer.discount,
        value=float(lives["value"][row]),
        amount=benefit["amount"] / terms.count,
        revaluation=benefit["revaluation"],
        member=terms,
    )
    return write_audit(book.sheet("Audit", "Audit of one member", _remark(benefit, scheme, row), WIDTHS), audited)


def _remark(benefit: Benefit, scheme: Scheme, row: int) -> str:
    """Describe the audited row. Its place is given in the source list, not on the report's own Members sheet."""
    members = scheme.members
    tranche = f"tranche {members.others['tranche'].iloc[row]}" if "tranche" in members.others else ""
    who = ", ".join(filter(None, [benefit["id"], benefit["status"], benefit["sex"], tranche]))
    sentences = [
        f"This rebuilds entry {row + 1:,} of the {len(members.rows):,} that were valued{f' ({who})' if who else ''} "
        f"in plain formulas. In the source of the member list, not in this report, it is at "
        f"{members.problems.place_of(row)}."
    ]
    own_form = members.rows["form"].iloc[row]
    form = own_form if members.rows["form"].notna().iloc[row] else scheme.defaults.form
    if form and benefit["status"] != "dependant":
        sentences.append(f"The form of payment is {form.text}.")
    if benefit["revaluation"].index:
        sentences.append(f"Revaluation is {benefit['revaluation'].text}, over the whole period until retirement.")
    sentences.append("Each q is from the basis. The ages, the years and the list of payments are fixed.")
    return " ".join(sentences)


def _member_terms(benefit: Benefit, scheme: Scheme) -> MemberTerms:
    count = benefit["count"] or 1.0
    given_up = benefit["commutation"] * benefit["amount"]
    return MemberTerms(
        count=count,
        married=benefit["married"],
        lump_sum=benefit["separate_lump_sum"] / count,
        commutation_factor=benefit["commuted_cash"] / given_up if given_up else 0.0,
        end_time=benefit["end_time"] if benefit["end_time"] <= MAX_AGE else math.inf,
        discount_before_retirement=scheme.discount_before_retirement,
        dates=_dates(benefit, scheme),
    )


def _dates(benefit: Benefit, scheme: Scheme) -> dict[str, datetime.date]:
    """Return the dates behind the row's times. Times count from the start, so none is returned without its date."""
    valuation_date = scheme.members.valuation_date
    if valuation_date is None:
        return {}
    fields = {START: "deferral", NEXT_PAYMENT: "first_payment", NEXT_INCREASE: "next_increase", END: "end_time"}
    dates = {}
    for name, field in fields.items():
        time = benefit[field] + benefit["retirement_offset"]
        if time <= MAX_AGE and (date := date_after(valuation_date.day, time)):
            dates[name] = date
    return dates if START in dates else {}


def _age_rating(benefit: Benefit, mortality: SchemeMortality) -> AgeRating | None:
    key = mortality.key_for("spouses" if benefit["status"] == "dependant" else "retired", benefit["sex"])
    if not benefit["age_rating"] or key is None:
        return None
    table = mortality.table(key)
    before = mortality.key_for("before retirement", benefit["sex"])
    changes_at = max(math.floor(benefit["age"] + benefit["deferral"] + ROUNDING), table.ages[0])
    return AgeRating(int(benefit["age_rating"]), table, mortality.table(before) if before else table, changes_at)
