"""What stands around a list, and beside its fields: rows of units, footers, other sheets, and words in any language."""

from datetime import date

import pytest
from click.testing import CliRunner
from pytest import approx

from mortxl.cli import cli
from mortxl.reports import views
from mortxl.reports.export import as_text
from tests.members.test_accounting import TWO, codes, workbook
from tests.members.valuing import BY_SEX, annuity, value
from tests.tables.messages import refusal

HEADINGS = "Ref,Sex,DOB,Pension\n"
ROWS = "A1,M,1955-01-01,12\nA2,M,1950-01-01,6\n"
CELLS = [["Ref", "Sex", "DOB", "Pension"], ["A1", "M", date(1955, 1, 1), 12], ["A2", "M", date(1950, 1, 1), 6]]


def times(factor):
    return approx(factor * (12 * annuity(70) + 6 * annuity(75)))


@pytest.mark.parametrize(
    ("units", "factor", "queried"),
    [
        (",M/F,yyyy-mm-dd,\u00a3 p.a.", 1, []),
        ("text,code,date,USD", 1, []),
        (",,,$ per month", 12, []),
        (",,,Monthly", 12, []),
        ("---,---,----------,-------", 1, []),
        (",-,-,Monthly", 12, []),
        (",,,\u00a3'000", 1000, ["amount-unit"]),
        (",,,per week", 1, ["amount-period"]),
        (",m/w,TT.MM.JJJJ,EUR mtl.", 1, ["amount-period"]),
    ],
)
def test_a_row_of_units_under_the_headings(csv, units, factor, queried):
    valuation = value(csv(f"{HEADINGS}{units}\n{ROWS}"))
    assert (valuation.total, codes(valuation)) == (times(factor), queried)


def test_a_heading_that_is_mapped_keeps_the_unit_under_it(csv):
    lives = csv("Age,Annual pension,Rise\nyears,$,%\n70,100,0.5\n")
    assert value(lives, columns={"Rise": "escalation"}).total == approx(100 * annuity(70, escalation=0.005))


def test_headings_that_are_merged_down_over_two_rows(tmp_path):
    rows = [["Ref", "Sex", "DOB", "Benefits"], [None, None, None, "Annual pension"], *CELLS[1:]]
    assert value(workbook(tmp_path, Data=rows)).total == times(1)
    rows = [CELLS[0], [None, None, None, "Pre 97", "Post 97"], *([*row, row[3]] for row in CELLS[1:])]
    lives = workbook(tmp_path, Data=rows)
    assert codes(value(lives)) == ["unused-column"]
    assert value(lives, columns={"Pension": "amount", "Pension Post 97": "amount"}).total == times(2)


@pytest.mark.parametrize("row", ["A0,M,,", ",M,,", "A0,,,", ",,,TBC", "Mr John Smith", "A0 M 1950-01-01 9"])
def test_a_life_that_lacks_cells_is_no_row_of_units_and_no_footer(csv, row):
    for text in (f"{HEADINGS}{row}\n{ROWS}", f"{HEADINGS}{ROWS}{row}\n"):
        assert "1 row cannot be valued" in refusal(value, csv(text))


@pytest.mark.parametrize("footer", ["*** End of report ***", "Produced on 3 March 2026", "Seite 1 von 1"])
def test_a_footer_is_shown_in_the_reading(csv, footer):
    valuation = value(csv(f"{HEADINGS}{ROWS}\n{footer}\n"))
    assert (valuation.total, codes(valuation)) == (times(1), [])
    assert footer in valuation.reading["name"].tolist()


@pytest.mark.parametrize(
    ("text", "queried"),
    [
        *((text, ["amount-period"]) for text in ("Fortnightly", "Amounts pcm", "Per kwartaal", "Montants par mois")),
        *((text, ["amount-unit"]) for text in ("in Tsd. EUR", "T\u20ac", "in duizenden", "en milliers")),
        ("Pensions at date of leaving", ["amount-not-revalued"]),
        *((text, []) for text in ("Run at 3:15 PM", "For the month of March", "Month end extract")),
    ],
)
def test_titles_and_footers(csv, text, queried):
    for content in (f"{text}\n{HEADINGS}{ROWS}", f"{HEADINGS}{ROWS}Note: {text}\n"):
        assert codes(value(csv(content))) == queried
        assert codes(value(csv(content), columns={"*": None})) == []


@pytest.mark.parametrize("name", ["Monthly pensions", "Data"])
def test_a_period_in_the_name_of_the_sheet_or_on_a_sheet_of_notes(tmp_path, name):
    notes = [["Pension", "The monthly amount" if name == "Data" else "Gross"]]
    lives = workbook(tmp_path, **{name: CELLS}, Notes=notes)
    assert codes(value(lives)) == ["amount-period"]
    followed = value(lives, columns={"Pension": "monthly_amount"})
    assert (followed.total, codes(followed)) == (times(12), [])


@pytest.mark.parametrize("other", [CELLS[1:], [["Wer", "Wann", "Wert"], *(row[1:] for row in CELLS[1:])]])
def test_another_sheet_of_lives_with_no_known_headings(tmp_path, other):
    assert codes(value(workbook(tmp_path, Data=CELLS, More=other))) == ["unused-sheet"]


def test_lives_above_the_headings_and_a_total_in_german_are_queried(csv):
    assert codes(value(csv(f"A0,M,1951-01-01,9\n{HEADINGS}{ROWS}"))) == ["lives-above-headings"]
    assert codes(value(csv(f"{HEADINGS}{ROWS}Summe,M,1952-01-01,18\n"))) == ["total-row"]


def test_names_addresses_and_references_raise_no_alarm():
    references = ("SIN", "BSN", "PLZ", "Huisnummer", "EE#", "MEMBNO", "Employer code", "Bank account", "Code postal")
    others = {heading: [80331, 10115] for heading in references} | {
        "Sort code": ["20-11-45", "30-12-50"],
        "Phone": ["555.123.4567", "555.987.6543"],
        "Address 2": ["Flat 2 14 Mayfield Rd", "3 10 Decatur St"],
        "Name": ["J S Bach", "A Child"],
        "Employer": ["C & L Motors", "Acme"],
        "Naam partner": ["Jansen", "Smit"],
    }
    assert codes(value(TWO | others)) == []


def test_terms_and_quantities_in_other_words_are_queried():
    others = {
        "Reference salary": [31000, 22000],
        "Lives no": [12, 7],
        "Zahlungsart": ["vorsch\u00fcssig", "nachsch\u00fcssig"],
        "Soort": ["tijdelijk", "levenslang"],
        "Option": ["A", "B"],
        "Option name": ["50% J&S", "Life"],
        "Alive": ["N", "Y"],
        "Paid in": ["USD", "CAD"],
        "Stops": ["age 65", "life"],
        "Extra": ["1200 per month", "300 per month"],
        "Part": ["1/2", "2/3"],
    }
    reading = value(TWO | others).reading
    assert reading["name"][reading["reading"].str.contains("although")].tolist() == list(others)


@pytest.mark.parametrize("day", ["2025-01-01", None])
def test_check_gives_the_reading_of_a_valuation(csv, day):
    lives = csv("age,amount,Gender,NRA,Escalation\n70,100,M,65,2%\n71,50,F,65,\n")
    arguments = ["check", str(lives), *(["--date", day] if day else [])]
    output = CliRunner().invoke(cli, arguments, catch_exceptions=False).output
    reading = value(lives, BY_SEX, date=day, year=None if day else 2025).reading
    assert "default" in reading["part"].tolist()
    assert as_text(views.reading(reading)) in output
