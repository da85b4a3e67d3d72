"""Reading a list of annuitants: its headings, its cells and its bad rows."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import static

# At no interest, 1 a year from age 70 is worth 0.9 for a woman and 0.5 for a man.
TABLES = {"female": static([0.1, 1], 70), "male": static([0.5, 1], 70)}


def value(lives, **named):
    return mx.value_portfolio(lives, TABLES, 0, **named)


def frame(**columns):
    return pd.DataFrame({"age": [70], "amount": 10, "sex": "male"} | columns)


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "lives.xlsx")
        return tmp_path / "lives.xlsx"

    return write


def test_ways_to_write_a_sex():
    sexes = ["M", "man", "Male", "f", "Woman", "FEMALE"]
    lives = value(frame(age=[70] * 6, sex=sexes)).lives
    assert lives["sex"].tolist() == ["male"] * 3 + ["female"] * 3
    assert lives["value"].tolist() == approx([5, 5, 5, 9, 9, 9])
    assert lives["id"].tolist() == [""] * 6


def test_titles_blank_rows_short_rows_and_loosely_written_headings(csv):
    file = csv("Scheme A\nage\n AMOUNT ,Sex,,Age,Spouse Age,spouse-sex,Survivor\n10,m,,70,70,f,50%\n,,,\n100,f,,70\n")
    assert value(file).lives["value"].tolist() == approx([10 * (0.5 + 0.5 * 0.5 * 0.9), 90])
    assert notes(value, str(file)) == []


def test_headings_are_sought_in_the_first_50_rows(csv):
    assert value(csv("a,b,c\n" * 49 + "age,amount,sex\n70,10,m\n")).total == 5
    assert "lives.csv needs a row of headings" in refusal(value, csv("a,b,c\n" * 50 + "age,amount,sex\n70,10,m\n"))


def test_a_spouse_with_no_share_is_ignored():
    assert value(frame(spouse_age=20, survivor=0)).total == value(frame(survivor=0)).total == 5


def test_the_sheet_with_annuitants_is_found(workbook):
    headings = ["age", "amount", "sex"]
    assert value(workbook(About=[["Scheme A"]], Men=[headings, [70, 10, "m"]])).total == 5
    file = workbook(Men=[headings, [70, 10, "m"]], Women=[headings, [70, 10, "f"]])
    assert value(file, sheet="Women").total == approx(9)
    assert refusal(value, file).startswith("Several sheets hold lives: Men, Women.")
    assert "About needs a row of headings" in refusal(value, workbook(About=[["Scheme A"]], More=[["none"]]))
    assert "Men, row 3: the pension amount is empty." in refusal(
        value, workbook(Men=[headings, [70, 1, "m"], [70, None, "m"]])
    )


@pytest.mark.parametrize(
    ("lives", "message"),
    [
        ([70, 10], "A list of lives is a file or a DataFrame, not a list."),
        (frame().iloc[:0], "has headings but no lives."),
        (
            frame().drop(columns="amount"),
            "needs a row of headings with age or birth, and amount or monthly_amount. It has 'age'",
        ),
        (frame(Age=70), "has two columns called age."),
        (frame(sexx="m").drop(columns="sex"), "has a column 'sexx'. Did you mean sex?"),
        (frame(age=[None]), "row 0: age is empty."),
        (frame(amount=-1), "row 0: the pension amount must be at least 0"),
        (frame(term="n/a"), "row 0: term is 'n/a'. Give a number, or leave the cell empty."),
        (frame(term="ten"), "row 0: term holds"),
        (frame(sex="x"), "row 0: sex must be one of female, male"),
        (frame(spouse_sex="x"), "row 0: spouse_sex must be one of female, male"),
        (frame(spouse_age=70), "row 0: a spouse's pension needs both the spouse's age and the spouse's share"),
        (frame(spouse_age=70, survivor=2), "row 0: survivor is 2"),
        (frame(sex=""), "row 0: the sex is empty, and the tables are for female and male lives."),
        (frame(spouse_age=60, survivor=1, spouse_sex="f"), "row 0: spouse_age is 60, but the table covers"),
        (frame(age=[70, 72]).set_axis(["Ann", "Bob"]), "1 row cannot be valued, so nothing was:\nrow Bob: age is 72"),
    ],
)
def test_refusals(lives, message):
    assert message in refusal(value, lives)


def test_a_bad_line_is_named_once_with_its_reason(csv):
    lines = refusal(value, csv("age,amount,sex\nold,1,m\n70,1,m,5\n70,1,Grand total\n70,1,m,\n")).splitlines()
    assert lines[0] == "3 rows cannot be valued, so nothing was:"
    assert lines[1].startswith("lives.csv, line 2: age holds")
    assert lines[2] == "lives.csv, line 3: it has more cells than there are headings."
    assert lines[3].startswith("lives.csv, line 4: it looks like a total")


def test_only_twenty_bad_rows_are_named():
    def lines(count):
        return refusal(value, frame(age=[60] * count)).splitlines()

    assert lines(20)[-1].startswith("row 19: ")
    assert lines(21)[-2].startswith("row 19: ")
    assert lines(21)[-1] == "... and 1 more."
    assert "covers ages 70-71. Give a table for younger ages" in lines(20)[-1]
    assert lines(2)[0].startswith("2 rows ")


def test_other_columns_and_repeated_ids_are_noted():
    lives = frame(age=[70] * 5, id=["", "", "A", "B", "B"], ages="?", terminal="y")
    valuation = value(lives)
    assert valuation.total == 25
    assert valuation.notes == (
        "The id B is on more than one row. Every row is valued.",
        "These columns have no effect on the values: ages, terminal.",
    )
    assert notes(value, frame(idx=1)) == ["These columns have no effect on the values: idx."]
