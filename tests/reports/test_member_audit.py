"""The Audit sheet follows every term of a member's benefit in plain formulas."""

import datetime
import io

import pandas as pd
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.book import Book
from mortxl.reports.valuation.audit import audit_of_member
from mortxl.schemes.review import SchemeReview
from tests.rig.office import running_office
from tests.scheme.test_terms_against_slow_pricer import COMMON, DAYS, defaults_on, members, valued
from tests.tables_for_tests import improving

BASIS = mx.Basis(improving((50, 110), (2020, 2020)), 0.015, base_year=2020)
MEMBER = {"id": "A1", "status": "deferred", "sex": "male", "birth": "1964-05-25", "amount": 10_000, "count": 3}
MEMBER |= {"age_rating": 4, "form": "50% J&S", "lump_sum": 30_000, "end_date": "2049-05-25"}
TERMS = {
    **{"frequency": 4, "retirement_age": 65, "married": 0.8, "age_gap": 3, "increase_date": "1 April"},
    **{"escalation": "CPI min 0% max 2.5%", "revaluation": "RPI max 5%", "inflation_volatility": 0.015},
    **{"inflation": {"CPI": {1: 0.03, 10: 0.025, 50: 0.024}, "RPI": 0.032}, "interest_before_retirement": 0.065},
    **{"commutation": 0.25, "commutation_factor": 15},
}


def with_every_term(**changes):
    return mx.value_portfolio(pd.DataFrame([MEMBER]), BASIS, 0.05, date="2026-03-31", **TERMS | changes)


def audits(cases):
    """One workbook, with a sheet for each valuation and member."""
    book = Book("Audits")
    verdicts = [audit_of_member(book, SchemeReview(valuation), member).value for valuation, member in cases]
    assert verdicts == ["OK"] * len(cases)
    return book


def test_the_sheet_shows_dates_as_dates_and_money_to_the_cent_and_pastes_no_result():
    valuation = with_every_term()
    content = audits([(valuation, None)]).content()
    stored, written = (load_workbook(io.BytesIO(content), data_only=values)["Audit"] for values in (True, False))
    cells = {row[0].value: row[1] for row in stored.iter_rows()}
    assert cells["Value from the formulas below"].value == approx(valuation.total, rel=1e-12)
    assert cells["Value from mortxl"].number_format == "#,##0.00"
    assert cells["Date of retirement"].value == datetime.datetime(2029, 5, 25)
    assert cells["Next increase date"].value == datetime.datetime(2026, 4, 1)
    assert cells["Most payments that can be made"].value == 80
    assert "entry 1 of the 1 that were valued (A1, deferred, male)" in stored["A2"].value

    first_payment = cells["Payment"].row + 1
    first_rise = cells["Rise"].row + 2
    for row in (*written[first_payment : written.max_row], *written[first_rise : first_payment - 4]):
        assert {cell.data_type for cell in row[1:9]} == {"f"}
    assert written.cell(cells["From (years)"].row + 1, 5).data_type == "n"  # the spouse has no rating
    assert any(str(cell.value).startswith("=MIN(K") for cell in written["E"])


def test_libreoffice_rebuilds_members_with_every_term(libreoffice, tmp_path):
    cases = [(with_every_term(), "A1"), (with_every_term(increase_date=None, fractional="woolhouse"), "A1")]
    for number, day in enumerate(DAYS):
        rows = members(day, seed=9, count=10)
        valuation = valued(rows, day, COMMON | defaults_on(day)[number])
        cases += [(valuation, row["id"]) for row in rows]
    book = audits(cases)
    (path := tmp_path / "audits.xlsx").write_bytes(book.content())
    with running_office(tmp_path) as office:
        office.open(path)
        office.calculate()
        for name, (valuation, member) in zip(book.workbook.sheetnames, cases, strict=True):
            found = {row[0]: row[1] for row in office.read(name)}
            expected = valuation.lives.set_index("id")["value"][member]
            assert found["Value from the formulas below"] == approx(expected, rel=1e-9), name
            assert found["They agree to 1e-9"] == "OK"


def test_changing_an_input_in_libreoffice_gives_the_value_on_that_basis(libreoffice, tmp_path):
    (path := tmp_path / "audit.xlsx").write_bytes(audits([(with_every_term(), None)]).content())
    changes = [
        ("Escalation: cap", 0.05, {"escalation": "CPI min 0% max 5%"}),
        ("Volatility of inflation", 0, {"inflation_volatility": 0}),
        ("Revaluation: cap", 0.02, {"revaluation": "RPI max 2%"}),
        ("Next increase date", 46_296, {"increase_date": "2026-10-01"}),
        ("Share commuted", 0.1, {"commutation": 0.1}),
        ("Proportion married", 0.5, {"married": 0.5}),
        ("Interest before retirement", 0.07, {"interest_before_retirement": 0.07}),
    ]
    with running_office(tmp_path) as office:
        office.open(path)
        names = [row[0] for row in office.read("Audit")]
        changed = {}
        for name, figure, terms in changes:
            changed |= terms
            office.write("Audit", f"B{names.index(name) + 1}", [[figure]])
            found = {row[0]: row[1] for row in office.read("Audit")}
            assert found["Value from the formulas below"] == approx(with_every_term(**changed).total, rel=1e-9), name
