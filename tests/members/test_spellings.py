"""Amounts, rates, ages and dates as administrators and their programs write them."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, serious
from mortxl.experience_study.fields import EXPERIENCE_LIST
from mortxl.readers.formats.grid import Grid
from mortxl.readers.formats.text import split_text
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import one_date, written
from mortxl.readers.lists.records import ListKind, read_records
from mortxl.schemes.fields import MEMBER_LIST

FILES = Path(__file__).with_name("spellings")
KIND = ListKind(["id", "amount", "age", "spouse_age", "term", "birth", "escalation", "survivor"], [["id"]])
READERS = {
    "amount": lambda records: cells.money(records, "amount"),
    "birth": lambda records: cells.dates(records, {"birth": 2010})["birth"].astype(str),
    "escalation": lambda records: cells.rates(records, "escalation", 0, {"level": 0.0}.get, most_as_fraction=0.25),
    "survivor": lambda records: cells.rates(records, "survivor", most_as_fraction=1),
}


def read(lives, field, kind=KIND, **options):
    """A field's values, and the notes. A bad row is an error."""
    with collect_notes() as notes:
        records = read_records(lives, kind, **options)
        values = READERS[field](records) if field in READERS else cells.numbers(records, field)
    records.problems.refuse()
    return values.tolist(), notes


def column(field, *entries, heading=None):
    grid = Grid([["id", heading or field], *(["a", entry] for entry in entries)])
    return read(grid, field, columns={heading or field: field})


def codes(notes):
    return [note.code for note in serious(notes)]


def test_amounts():
    whole = ["12 000 kr", "kr. 12.000", "12.000,-", "12.000.-", "12 000:-", "Fr. 12'000.\u2013", "CHF 12\u2019000.00"]
    whole += ["CAD 12000", " $ 12,000.00 ", "US$12,000", "\u00c2\u00a312,000", "12\u00a0000,00 \u20ac", "Rs. 12,000/-"]
    whole += [
        "\u20b912,000",
        "12 000 z\u0142",
        "R 12 000",
        "R$ 12.000,00",
        "12,000\u5186",
        "\u00a312,000 p.a.",
        "'12000",
    ]
    whole += ["+00012000.00", "1.2E+04", "12000 eur", "EUR 12.000,--"]
    others = {"1,20,000": 120_000, "Rs 1,02,03,456.50": 10_203_456.5, " $ -   ": 0, "($1,200.50)": -1200.5}
    others |= {"$ (12.50)": -12.5, "-\u00a312": -12, "1.200,50-": -1200.5}
    for text, amount in (dict.fromkeys(whole, 12_000) | others).items():
        values, notes = column("amount", text, "950")
        assert (values, codes(notes)) == ([amount, 950], []), text


@pytest.mark.parametrize("text", ["12k", "12 m", "12 $ 5", "1000 a month", "12,000 CR", "1-2", "ABC 12", "$", "n/a"])
def test_what_is_not_plainly_an_amount_is_a_bad_row(text):
    with pytest.raises(MortxlError, match="row 2"):
        column("amount", text, "950")


def test_unknown_amounts_can_be_allowed():
    records = read_records(Grid([["id", "amount"], ["a", "n/a"], ["b", "5"], ["c", "many"]]), KIND)
    np.testing.assert_array_equal(cells.money(records, "amount", may_be_unknown=True), [np.nan, 5, np.nan])
    assert list(records.problems.by_row) == [2]


def test_what_a_program_writes_for_an_empty_cell_is_one():
    values, notes = column("spouse_age", "NULL", ".", "NA", "\\N", "61")
    assert np.isnan(values[:4]).all() and len(notes) == 4
    assert column("birth", "NULL", "NaT", "\\N", "00/01/1900", "0000-00-00 00:00:00")[0] == ["NaT"] * 5


def test_several_currencies_are_serious():
    for one, other in [("\u00a3100", "$100"), ("USD 100", "100 CAD"), ("C$1", "US$1"), ("5 kr", "\u20ac5")]:
        assert codes(column("amount", one, other)[1]) == ["several-currencies"]
    assert not column("amount", "$100", "USD 200", "US$3", "4")[1]


@pytest.mark.parametrize("name", ["thousands_semicolon.csv", "thousands_tab.txt", "thousands_text.xlsx"])
def test_thousands_in_records(name):
    values, notes = read(FILES / name, "amount", EXPERIENCE_LIST)
    assert (values, codes(notes)) == ([12_000, 4300, 950], [])


def test_a_column_has_one_decimal_mark():
    assert codes(read(split_text("a.csv", "id,amount\na,12.000\nb,950\n", None), "amount")[1]) == ["thousands-mark"]
    assert read(split_text("a.csv", "id,amount\na,12.000\nb,950.5\n", None), "amount") == ([12, 950.5], [])
    assert read(split_text("a.csv", 'id,amount\na,"12.000,-"\nb,4.300\n', None), "amount") == ([12_000, 4300], [])
    with pytest.raises(MortxlError, match="decimal mark"):
        column("amount", "1.5", "2.5", "3,5")


@pytest.mark.parametrize(
    ("heading", "entries", "percentages", "is_serious"),
    [
        ("Rise %", ["0.1"], [0.1], False),
        ("Rise %", ["0.1", "0.5", "3", "2%", "level"], [0.1, 0.5, 3, 2, 0], False),
        ("Rise percent", ["0.03", "0"], [0.03, 0], True),
        ("Rise %", [0.03, 0.025], [3, 2.5], False),
        ("Rise %", [3.0, 0.5], [3, 0.5], False),
        ("Rise %", [0.1], [0.1], True),
        ("Rise %", [0.03, 0.1], [3, 10], True),
        ("Rise %", [0.03, 3.0], [0.03, 3], True),
        ("Rise", ["3", "3%"], [3, 3], False),
        ("Rise", ["0.1", "3%"], [10, 3], True),
        ("Rise", ["0.03", "3%"], [3, 3], False),
        ("Rise", ["0.03", "3", "3%"], [0.03, 3, 3], True),
        ("Rise", ["(0.5%)", "(0.5)%", "3% p.a.", "2.5 per cent"], [-0.5, -0.5, 3, 2.5], False),
        ("Rise %", ["(0.5)", "-1"], [-0.5, -1], False),
    ],
)
def test_one_unit_holds_for_a_column_of_increases(heading, entries, percentages, is_serious):
    values, notes = column("escalation", *entries, heading=heading)
    assert (values, codes(notes)) == (approx(np.array(percentages) / 100), ["rate-unit"] * is_serious)


def test_shares():
    assert column("survivor", "50", "100", heading="Share %") == ([0.5, 1], [])
    values, notes = column("survivor", "0.5", "1", heading="Share %")
    assert values == [0.5, 1] and "0.5 is 50%" in notes[0] and not codes(notes)
    assert codes(column("survivor", "0.5", "50", heading="Share %")[1]) == ["rate-unit"]
    assert column("survivor", "2/3", "66 2/3%", "66\u2154%", "\u00bd")[0] == approx([2 / 3] * 3 + [0.5])


def test_a_workbooks_formats_say_which_numbers_are_percentages(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "Escalation %"])
        for row, (figure, form) in enumerate([(0.1, "0.0%"), (0.1, "0.0"), (3, '0"%"'), (0.03, "0%")], 1):
            sheet.write_row(row, 0, ["a", figure], book.add_format({"num_format": form}))
    assert read(tmp_path / "a.xlsx", "escalation") == (approx([0.1, 0.001, 0.03, 0.03]), [])


def test_ages_in_years_and_months():
    spelt = ["71 yrs, 6 mos", "71y6m", "71Y 06M", "71 years and 6 months", "71 ans 6 mois", "71\u6b726\u500b\u6708"]
    assert column("age", *spelt)[0] == column("spouse_age", *spelt)[0] == [71.5] * 6
    for field, text in [("age", "71y13m"), ("age", "71/6"), ("term", "71y6m")]:
        with pytest.raises(MortxlError, match="not a number"):
            column(field, text)


DATE_FORMS = [
    *("%d%m%Y", "%Y%m%d", "%Y%m%d.0", "%Y%m%d000000", "%d%b%Y:00:00:00", "%d%b%y:00:00:00.000", "%d.%m.%Y."),
    *("%d-%b-%y 12.00.00.000000 AM", "%b %d %Y 12:00AM", "%Y-%m-%d 00:00:00.000", "%Y-%m-%d-00.00.00.000000"),
    *("%Y-%m-%dZ", "%Y-%m-%d+01:00", "%Y-%m-%dT00:00:00Z", "%a %b %d 00:00:00 GMT %Y", "%d/%m/%Y, 00:00"),
    *("#%d/%m/%Y#", "%d/%m-%Y", "%d.%m.%Y 0.00.00", "%A, %B %d, %Y", "%d %m %Y", "%Y. %m. %d."),
]


@given(st.dates(date(1911, 1, 1), date(2010, 12, 31)))
def test_a_date_is_the_same_however_it_is_written(day):
    days = (day - date(1899, 12, 30)).days
    for cell in [*map(day.strftime, DATE_FORMS), f"{days}.0", f"{days},00", days + 0.5, float(f"{day:%d%m%Y}")]:
        assert written(cell).as_date("dmy", 2010) == day, cell


def test_the_order_of_day_and_month():
    assert column("birth", "05251952", 1021950.0)[0] == ["1952-05-25", "1950-01-02"]
    assert column("birth", "01/02/1950", heading="Born (dd/mm/yyyy)")[0] == ["1950-02-01"]
    with pytest.raises(MortxlError, match="day or the month"):
        column("birth", "01021950")


def test_a_date_with_no_day_is_noted_and_is_no_valuation_date():
    values, notes = column("birth", "May 1952", "MAY1952", "1952-05", "05/1952", "1952-05-00", "maj 1952", "1952M05")
    assert set(values) == {"1952-05-15"} and "In 7 rows" in notes[0] and "no day" in notes[0]
    with pytest.raises(MortxlError, match="must be a date"):
        one_date("date", "March 2026")
    assert not any(map(written, ["25 May", "1952", 1952.5, "050552", "Mark 2000 plan", "12.50"]))


def test_files_as_they_come():
    for name in ("accounting_format.csv", "currency_code.csv"):
        assert read(FILES / name, "amount", MEMBER_LIST) == ([12_000, 4300, 950], [])
    assert read(FILES / "month_names.csv", "birth", EXPERIENCE_LIST)[0][:2] == ["1942-05-25", "1951-11-03"]
    assert read(FILES / "age_years_months.csv", "age", MEMBER_LIST)[0] == [71.5, 66.25]
    assert read(FILES / "serial_point_zero.csv", "birth", MEMBER_LIST)[0] == ["1952-05-25", "1971-11-03", "1949-02-07"]
    assert read(FILES / "escalation_0.1.csv", "escalation", MEMBER_LIST)[0] == [0.001]
    assert read(FILES / "1904_general.xlsx", "birth", MEMBER_LIST)[0] == ["1952-05-25", "1971-11-03", "1949-02-07"]


@pytest.mark.parametrize("separator", ",;|\t")
def test_a_text_file_is_split_as_its_headings_are(separator):
    rows = [("Full name", "Date of birth", "Pension"), *[("A B Smith", "25 May 1952", "12 000 kr")] * 3]
    text = "Scheme A, at 31 March\n" + "\n".join(map(separator.join, rows))
    assert split_text("a.txt", text, None).rows[1:] == rows


def test_decimal_commas_between_spaces_are_no_separators():
    text = "Age q,male q,female\n65 0,012 0,013\n66 0,014 0,015"
    assert split_text("a.txt", text, None).rows[1] == ("65", "0,012", "0,013")
