"""Lists that could be taken for something else: each is right, or queried, or refused with advice that works."""

import pytest
from pytest import approx

import mortxl as mx
from tests.members.valuing import BY_SEX, TABLE, annuity, queries, value
from tests.tables.messages import refusal

ONE = {"age": [70], "Annual pension": 1200}
WITH_SPOUSE = annuity(70, spouse=TABLE, spouse_age=67, survivor=0.5)


@pytest.mark.parametrize("heading", ["Date of death", "DOD", "Date de décès", "Sterbedatum"])
def test_a_member_who_has_died_is_not_valued(heading):
    lives = ONE | {"age": [70] * 3, heading: ["", "00/00/0000", "2024-12-31"]}
    assert refusal(value, lives).startswith(f"1 row cannot be valued, so nothing was:\nrow 2: {heading} is 2024-12-31")
    assert "valued as alive" in " ".join(value(ONE | {heading: "2025-01-01"}).notes)


@pytest.mark.parametrize(
    "columns",
    [
        {"Spouse's pension %": 50},
        {"Spouse pension (%)": "50%"},
        {"Spouse pension": "50%"},
        {"Spouse pension": 600},
        {"Spouse %": 50},
        {"Survivor percent": 50},
        {"J&S %": 0.5},
        {"Survivor monthly benefit": 50},
        {"Partnerpensioen": 600},
        {"Taux de réversion": "50%"},
        {"survivor": 1, "Married %": 50},
    ],
    ids=str,
)
def test_half_to_a_spouse_however_it_is_written(columns):
    assert value(ONE | {"spouse_age": 67} | columns).total == approx(1200 * WITH_SPOUSE)


@pytest.mark.parametrize("spouse", [{"Spouse amount": 50}, {"Spouse pension p.a.": 600}], ids=str)
def test_a_spouses_amount_is_for_the_members_period_unless_it_says(spouse):
    assert value({"age": [70], "Monthly benefit": 100, "spouse_age": 67} | spouse).total == approx(1200 * WITH_SPOUSE)


def test_a_spouses_amount_that_makes_no_sense():
    assert "add % to its heading" in queries(value(ONE | {"Spouse pension": 50}, age_gap=3))
    assert "more than the member's" in refusal(value, ONE | {"Annual pension": 0, "Spouse pension": 500})
    assert "spouse is under 16" in queries(value(ONE | {"Spouse age": 0}, survivor=0.5))
    assert "If it is a dummy" in refusal(value, ONE | {"Spouse DOB": "1900-01-01"}, survivor=0.5)
    assert "taken to be the husband" in " ".join(value(ONE, survivor=0.5, age_gap=3).notes)


def test_a_widow_is_given_no_spouse():
    widow = ONE | {"Status": "Widow", "Spouse pension": 1200}
    assert value(widow, age_gap=3).total == approx(1200 * annuity(70))
    assert "passing to a spouse" in queries(value(widow | {"Spouse age": 75}))


def test_a_child_is_not_quietly_paid_for_life():
    child = ONE | {"age": [19], "Status": "Dependant"}
    assert "valued for life" in queries(value(child))
    assert not queries(value(child | {"term": 4}))
    assert "Check the date of birth" in queries(value({"DOB": ["2024-05-25"], "amount": 1}))


@pytest.mark.parametrize("heading", ["Pension", "Amount"])
def test_an_amount_beside_a_frequency_may_be_each_payment(heading):
    lives = {"age": [70, 70], heading: 100, "Frequency": ["M", "Quarterly"]}
    assert f"as '{heading}=amount_per_payment'" in queries(value(lives))
    expected = [1200 * annuity(70, frequency=12), 400 * annuity(70, frequency=4)]
    assert value(lives, columns={heading: "amount_per_payment"}).lives["value"].tolist() == approx(expected)
    assert not queries(value(lives, columns={heading: "amount"}))


@pytest.mark.parametrize(
    ("word", "a_year"),
    [
        *[("Yearly", 1), ("Half-yearly", 2), ("Quarterly", 4), ("Monthly", 12)],
        *[("Four-weekly", 13), ("4 weekly", 13), ("Lunar", 13), ("Fortnightly", 26), ("Weekly", 52)],
    ],
)
def test_a_frequency_in_words_gives_that_many_payments(word, a_year):
    for_a_year_certain = {"age": [70], "Payment amount": 100, "Frequency": word, "term": 1, "guarantee": 1}
    valuation = value(for_a_year_certain)
    assert valuation.cash_flows["payments"].tolist() == approx([100 * a_year], rel=1e-12)
    assert valuation.total == approx(sum(100 / 1.03 ** (n / a_year) for n in range(1, a_year + 1)), rel=1e-12)


def test_the_period_of_an_amount_is_never_assumed_in_silence():
    assert "Accrued benefit is taken as the pension a year" in value({"age": [70], "Accrued benefit": 9}).notes[0]
    assert value(ONE).notes == ()
    assert "monthly_amount" in queries(value({"age": [70], "Net monthly": 9}, columns={"Net monthly": "amount"}))
    assert "needs a frequency" in refusal(value, {"age": [70], "Payment amount": 9})


def test_yearly_and_monthly_columns_fill_each_others_gaps_and_must_agree():
    lives = {"age": 70, "Annual benefit": [1200, 0, None, 1200], "Monthly benefit": [None, 100, 100, 100]}
    assert value(lives).lives["amount"].tolist() == [1200] * 4
    both = {"age": [70], "Accrued benefit": 90, "Monthly benefit": 100}
    assert "as 'Monthly benefit=monthly_amount'" in refusal(value, both)
    assert value(both, columns={"Monthly benefit": "monthly_amount"}).lives["amount"].item() == 1200


def test_a_pension_at_leaving_is_not_the_pension_today():
    deferred = {"age": [50], "Status": "Deferred", "NRA": 65}
    at_leaving = value(deferred | {"Pension at DOL": 9}, columns={"Pension at DOL": "amount"})
    assert "no increases since" in queries(at_leaving)
    assert "include their revaluation" in " ".join(value(deferred | {"amount": 9, "Date of leaving": "2001"}).notes)


def test_codes_are_asked_about_and_can_be_explained():
    lives = {"Status": ["A", "d", "P", "W"], "Sex": [0, 0, 0, 1], "age": 60, "amount": 1, "COLA": "Table B"}
    assert "as 'Status:W=MEANING'" in refusal(value, lives, retirement_age=65)
    codes = {"Status:A": "active", "status: D": "deferred", "Status:W": "widow", "Sex:0": "male", "Sex:1": "F"}
    assert "as 'COLA:Table B=MEANING'" in refusal(value, lives, retirement_age=65, columns=codes)
    valuation = value(lives, BY_SEX, retirement_age=65, columns=codes | {"COLA:Table B": "2%"})
    deferred = annuity(60, deferral=5, escalation=0.02)
    expected = [deferred, deferred, annuity(60, escalation=0.02), annuity(60, BY_SEX["female"], escalation=0.02)]
    assert valuation.lives["value"].tolist() == approx(expected)


def test_p_beside_retired_may_be_preserved():
    assert "not 'P'" in refusal(value, {"Status": ["P", "Retired"], "age": 60, "amount": 1})


def test_marital_status_in_letters():
    lives = ONE | {"age": [70] * 3, "Marital status": ["M", "S", "Unknown"]}
    expected = [WITH_SPOUSE, annuity(70), (WITH_SPOUSE + annuity(70)) / 2]
    assert value(lives, survivor=0.5, age_gap=3, married=0.5).lives["factor"].tolist() == approx(expected)


@pytest.mark.parametrize(
    "heading", ["Post 88 GMP", "Form of payment", "Spouse date of death", "Deceased", "Guarantee period", "Currency"]
)
def test_an_unused_column_that_could_matter_is_queried_until_it_is_dismissed(heading):
    lives = ONE | {"age": [70, 71], heading: ["5", "Y"]}
    assert f"takes no account of {heading}" in queries(value(lives))
    assert not queries(value(lives, columns={heading: None}))
    assert not queries(value(lives | {heading: ["0.00", "N"]}))


def test_names_references_and_categories_are_not_queried():
    others = {"Spouse surname": "Lee", "Pension type": "Ill health", "Zip code": 90210, "Address": "12 March Road"}
    assert not queries(value(ONE | others))


@pytest.mark.parametrize(
    "text",
    [
        "Ref,Age,Pension\n1,70,100\n2,72,150\nTotal pensioners,71,249",
        "Ref,Name,Age,Pension\n1,A,70,100\n2,B,72,150\n,Subtotal: staff,71,249",
        "Team,Name,Age,Pension\nX,A,70,100\nX,B,72,150\nX,Total for X,71,250",
    ],
)
def test_a_total_with_a_mean_age_is_refused(csv, text):
    assert "line 4: it looks like a total" in refusal(value, csv(text))


def test_a_total_with_no_label_and_headings_that_come_again(csv):
    assert "sum of all the others" in queries(value({"age": 70, "amount": [1, 2, 3, 4, 10]}))
    assert "line 3: it repeats the headings" in refusal(value, csv("Age,Pension\n70,1\nAge,Pension\n71,2"))


@pytest.mark.parametrize(
    ("separator", "amounts", "expected"),
    [
        (";", ["12.000", "950"], [12000, 950]),
        (";", ["12.000 €", "950,50 €"], [12000, 950.5]),
        (";", ["£12,000", "£950"], [12000, 950]),
        ("\t", ["12,000", "950"], [12000, 950]),
        (";", ["12.125", "1950.125"], [12.125, 1950.125]),
    ],
)
def test_marks_for_thousands(csv, separator, amounts, expected):
    rows = [["Sex", "DOB", "Pension"], *(["M", "25/05/1955", amount] for amount in amounts)]
    assert value(csv("\n".join(map(separator.join, rows)))).lives["amount"].tolist() == expected


def test_a_retirement_date_on_a_birthday_is_that_age():
    """In years of the calendar it may fall a day short of 65, and so put a year on the wrong table."""
    lives = {"Status": "Deferred", "DOB": ["1963-01-25", "1963-05-25", "1964-02-10"], "amount": 1}
    basis = {"date": "2026-03-31", "before_retirement": mx.adjust(TABLE, 0.5)}
    by_date = value(lives | {"NRD": ["2028-01-25", "2028-05-25", "2029-02-10"]}, **basis)
    assert by_date.lives["value"].tolist() == approx(value(lives | {"NRA": 65}, **basis).lives["value"].tolist())


def test_a_repeated_member_is_queried_with_tranches_in_columns():
    lives = {"id": "A", "age": [70, 70], "Old": 1, "New": 2}
    assert "on more than one row" in queries(value(lives, columns={"Old": "amount", "New": "amount"}))


@pytest.mark.parametrize(
    "extra",
    [
        {"NRA": 65},
        {"Retirement age": 65},
        {"Retirement date": "2019-05-01"},
        {"Date of birth": "01/02/1960"},
        {"Spouse DOB": "1960-01-01"},
        {"Spouse pension": 0.5},
        {"Pension increase": "LPI"},
        {"Gender": "U"},
        {"DOB": "1960-01-01", "Born": 1960},
        {"Marital status": "Separated"},
        {"Monthly amount": "see file"},
        {"Valuation": 1234},
        {"Status": "Active"},
        {"Status": "In force"},
    ],
    ids=str,
)
def test_a_plain_list_with_no_date_is_valued_on_its_own_columns(extra):
    lives = {"age": [60, 60], "amount": 1, "deferral": [None, 3]} | extra
    assert value(lives, date=None, year=2025).total == approx(annuity(60) + annuity(60, deferral=3))


def test_what_a_plain_list_passes_over_is_said():
    plain = {"age": [60], "amount": 1, "Gender": "F", "NRA": 65}
    valuation = value(plain, BY_SEX, date=None, year=2025)
    assert valuation.total == approx(annuity(60, BY_SEX["female"]))
    assert "takes no account of NRA (numbers)," in queries(valuation)
    mapped = value(plain, date=None, year=2025, columns={"NRA": "retirement_age"})
    assert mapped.total == approx(annuity(60, deferral=5))


def test_widows_on_a_table_for_men_are_queried():
    widows = ONE | {"Status": "Widow", "Sex": "F"}
    assert "One table (male) is used for all female lives" in queries(value(widows, spouse_table=mx.read("soa:3536")))


def test_in_a_plain_list_only_the_fields_own_name_defers():
    plain = {"age": [60], "amount": 1}
    recorded = value(plain | {"Retirement age": 65}, date=None, year=2025)
    assert recorded.total == approx(annuity(60))
    assert "takes no account of Retirement age" in queries(recorded)
    assert value(plain | {"retirement_age": 65}, date=None, year=2025).total == approx(annuity(60, deferral=5))
