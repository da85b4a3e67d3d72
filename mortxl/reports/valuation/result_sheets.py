"""The valuation report's sheets of results."""

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.reports import charts
from mortxl.reports.audit import WIDTHS, Audited, AuditedLife, write_audit
from mortxl.reports.blocks import MONEY, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.valuation import views
from mortxl.reports.valuation.front_sheets import specimen_rates
from mortxl.schemes.assignment import NO_TABLE
from mortxl.schemes.members import LINKED
from mortxl.schemes.review import SchemeReview

_MOST_MEMBERS_LISTED = 50_000


def results(book: Book, review: SchemeReview) -> None:
    """Totals by group, the data behind them, and what the mortality basis means."""
    sheet = book.sheet("Results", "Results", views.headline(review)[0], (26, 16, 14, 16, 16))
    sheet.heading("Liability by group")
    sheet.table(views.all_totals(review), name="Results")
    sheet.new_page()
    sheet.heading("The member data, to agree with the administrator's")
    sheet.table(views.membership(review))
    sheet.heading("Life expectancy after retirement")
    sheet.table(views.expectancies(review.expectancies))
    sheet.heading("Specimen rates: q in the year of the valuation")
    sheet.table(specimen_rates(review))


def sensitivities(book: Book, review: SchemeReview) -> None:
    """One assumption at a time; and the change from the previous basis."""
    sheet = book.sheet("Sensitivities", "Sensitivities", "Each row changes one assumption.", (30, 16, 16))
    placed = sheet.table(views.changes(review.sensitivities), name="Sensitivities")
    drawn = [charts.bars(placed, [3], "Change in the liability", "Assumption", "Change (%)")]
    if review.change is not None:
        sheet.heading("From the previous basis: each step keeps those before it")
        placed = sheet.table(views.changes(review.change))
        drawn.append(charts.bars(placed, [3], "Change from the previous basis", "Step", "Change (%)"))
    sheet.charts(drawn)
    sheet.end_page()


def risk(book: Book, review: SchemeReview) -> None:
    """If it was measured."""
    if review.risk is None:
        return
    remark = (
        "The run-off and one-year values at risk are of the trend: a model's simulated departures, applied to this "
        "basis. Own deaths is the chance in when these members die, if the basis is right. The stress is mortality "
        "20% lower. None of them allows for the basis being wrong today."
    )
    sheet = book.sheet("Risk", "Longevity risk", remark, (26, 16, 16, 16))
    placed = sheet.table(Block.from_frame(review.risk, MONEY), name="Capital")
    sheet.charts([charts.bars(placed, [3], "Capital for longevity risk", "Measure", "Over the best estimate (%)")])
    sheet.end_page()


def cash_flows(book: Book, review: SchemeReview) -> None:
    """The Summary's chart reads these."""
    sheet = book.sheet("Cash flows", "Expected payments", "By year from the valuation date.", (12, 18, 18))
    sheet.freeze(sheet.table(views.cash_flows(review.valuation), name="Cash_flows"))
    sheet.end_page_within_table()


def members(book: Book, review: SchemeReview) -> None:
    """Every row's value, unless there are too many for a report."""
    count = len(review.valuation.lives)
    if count > _MOST_MEMBERS_LISTED:
        note(f"The report does not list the {count:,} rows. They are in Valuation.lives, or in a .csv output.")
        return
    sheet = book.sheet("Members", "Value of each row", "In the order of the list.", (16,))
    sheet.freeze(sheet.table(views.members(review)))
    sheet.end_page_within_table()


def audit(book: Book, review: SchemeReview, member: str | None) -> Formula:
    """One row's value in plain formulas; gives the live verdict."""
    lives = review.valuation.lives
    candidates = lives if member is None else lives[lives["id"] == str(member)]
    if candidates.empty:
        raise MortxlError(f"No member has the id {member!r}.")
    row = int(candidates.index[int(candidates["value"].argmax())])
    benefits, pricer = review.scheme.prepared
    benefit = benefits.iloc[row].to_dict()
    on_tables = [AuditedLife(pricer.lookups[benefit["table"]], benefit["age"], benefit["multiplier"])]
    if benefit["spouse_table"] != NO_TABLE:
        on_tables.append(AuditedLife(pricer.lookups[benefit["spouse_table"]], benefit["spouse_age"]))
    audited = Audited(
        lives=on_tables,
        contract=pricer.contract_of(benefits.loc[[row]]).of_one_life(),
        discount=pricer.discount,
        value=float(lives["value"][row]),
        amount=benefit["amount"],
        revaluation=None if benefit["revaluation"] == LINKED else benefit["revaluation"],
    )
    who = ", ".join(filter(None, [benefit["id"], benefit["status"], benefit["sex"]]))
    remark = (
        f"{who or 'One member'} ({review.scheme.roll.problems.place_of(row)}), rebuilt in plain formulas. Each q is "
        "from the basis. Discount factors on a curve, and increases that follow inflation, are given as figures."
    )
    return write_audit(book.sheet("Audit", "Audit of one member", remark, WIDTHS), audited)
