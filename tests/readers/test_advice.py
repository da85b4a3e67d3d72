"""The advice in a refusal is followed, as a user would follow it, and the figure that comes of it is checked."""

import ast
import re

import pytest

import mortxl as mx
from mortxl.base.notes import collect_notes, serious

RATES = {age: round(0.01 * 1.1 ** (age - 65), 6) for age in range(63, 69)}


@pytest.fixture(autouse=True)
def quietly():
    with collect_notes():
        yield


def lines(top, row, *bottom):
    rows = [row.format(age=age, q=q, more=2 * q, deaths=round(q * 10_000)) for age, q in RATES.items()]
    return "\n".join([top, *rows, *bottom]) + "\n"


def refusal_of(path, **options):
    with pytest.raises(mx.MortxlError) as refusal:
        mx.read(path, **options)
    return str(refusal.value)


def followed(path, **options):
    """The table that comes of passing every argument that the refusal spells out."""
    advised = re.findall(r"(\w+)=('[^']*'|\[[^]]*\]) \(--", refusal_of(path, **options))
    assert advised
    return mx.read(path, **options, **{name: ast.literal_eval(value) for name, value in advised})


def codes(table):
    return [text.code for text in serious(table.notes)]


@pytest.mark.parametrize(
    "text",
    [
        lines("age,q", "{age},{q}", "Checksum,0.07"),
        lines("age,q", "{age},{q}", ",0.07"),
        lines("age,2020,", "{age},{q},7").replace("age", "q"),
        lines("q,2020,2021x", "{age},{q},{more}"),
        lines("age,q", "{age},{q}") + lines("age,q", "{age},{more}"),
    ],
    ids=["a last row", "a last row with no age", "no heading", "not a year", "two tables"],
)
def test_the_cells_that_are_advised_hold_the_whole_table(write, text):
    assert followed(write(text)).q.iloc[:, 0].to_dict() == RATES


def test_the_cells_of_a_workbook_are_advised_with_their_sheet(workbook):
    rows = [["age", "q"], *map(list, RATES.items()), ["Checksum", 0.07]]
    assert followed(workbook({"Read me": [["Draft"]], "My rates": rows})).q.iloc[:, 0].to_dict() == RATES


def test_a_fault_in_the_exposures_advises_their_own_cells(write):
    exposures = write(lines("age,exposure", "{age},10000", "Checksum,60000"), "lived.csv")
    assert followed(write(lines("age,deaths", "{age},{deaths}")), exposures=exposures).m.loc[65].item() == 0.01


@pytest.mark.parametrize(
    "text",
    [
        lines("age,q", "{age},{q}").replace("66,", "6b,"),
        lines("age,q", "{age},{q}").replace("66,", ","),
        lines("age,q", "{age},{q}").replace("66,", "65,"),
        lines("age,deaths,exposure", "{age},{deaths},9000\n{age},{deaths},9100"),
        lines("q,2020,2O21,2022", "{age},{q},{q},{q}"),
        lines("age,q", "{age},{more}e3", "Checksum,7"),
    ],
    ids=["a bad age", "no age", "an age twice", "each age twice", "a bad year", "no rates"],
)
def test_no_cells_are_advised_that_would_lose_figures_or_give_no_table(write, text):
    assert "cells=" not in refusal_of(write(text))


@pytest.mark.parametrize("options", [{}, {"cells": "A1:A6"}])
def test_no_cells_are_advised_where_there_are_no_ages(case, options):
    assert "cells=" not in refusal_of(case("survivors_no_ages.csv"), **options)


@pytest.mark.parametrize("top", ["age,deaths,Gadi,Serial", "age,Miris,exposure,Serial"])
def test_only_a_column_that_gives_mortality_is_advised_as_the_other_count(write, top):
    assert followed(write(lines(top, "{age},{deaths},10000,{age}000000"))).m.loc[65].item() == 0.01


def test_no_columns_are_advised_for_deaths_alone(write):
    assert "counts" not in refusal_of(write(lines("age,deaths", "{age},{deaths}")))


def test_survivors_are_advised_only_if_they_give_mortality(write):
    assert followed(write("age,value\n65,90000\n66,89100\n67,88120\n")).q.loc[65].item() == pytest.approx(0.01)
    assert "lx" not in refusal_of(write("age,value\n30,90000\n31,50000\n32,20000\n"))


def test_life_expectancies_are_not_offered_as_survivors(case):
    path = case("expectancy_not_survivors.csv")
    message = refusal_of(path)
    assert "life expectancies" in message
    assert "=" not in message
    assert "not-survivors" in codes(mx.read(path, measure="lx"))


def test_durations_are_advised_if_they_give_a_select_table(write):
    table = followed(write(lines("age,1,2", "{age},{q},{more}")))
    assert table.select_q.loc[65].tolist() == [0.01, 0.02]


@pytest.mark.parametrize("heading", ["duration (int)", "Policy_Duration", "dur_yrs", "Years since entry"])
def test_a_select_table_in_long_form_is_read_whole(case, write, heading):
    path = write(case("select_long.csv").read_text().replace("duration (int)", heading))
    assert mx.read(path, rows="select age").select_q.loc[65].tolist() == [0.006, 0.008, 0.01]


def test_ultimate_rates_in_long_form(write):
    table = mx.read(write(lines("issue age,duration (int),qx", "{age},0,{q}\n{age},ult,{more}")))
    assert (table.select_q.loc[65].item(), table.q.loc[66].item()) == (0.01, 0.02)


def test_one_duration_of_some_counts_is_not_offered_as_a_population(write):
    message = refusal_of(write(lines("age,duration,deaths,exposure", "{age},0,{deaths},9000\n{age},1,{deaths},8000")))
    assert "added up over the durations" in message
    assert "population=" not in message


def test_a_suffix_gives_the_sex(case):
    path = case("sex_in_suffix.csv")
    assert "only for 'female'" in refusal_of(path, column="XY2020_FEM", sex="male")
    assert "XY2020_MAS" in refusal_of(path, sex="male")
    assert mx.read(path, column="XY2020", sex="male").q.loc[65].item() == 0.010
    assert mx.read(path, column="ZZ", sex="female").q.loc[65].item() == 0.007


@pytest.mark.parametrize(
    ("name", "heading", "sex", "is_doubted"),
    [
        ("DeathRates_M_2030.csv", "q", "female", True),
        ("DeathRates_M_2030.csv", "q", "male", False),
        ("rates-f.csv", "q", "male", True),
        ("rates_m.csv", "q", "female", True),
        ("rates.csv", "XY2020_FEM", "male", True),
        ("rates_m.csv", "m", "female", False),
        ("M7 fit.csv", "q", "female", False),
        ("rates M F.csv", "q", "female", False),
        ("rates.csv", "M(x)", "female", False),
    ],
)
def test_a_name_that_suggests_the_other_sex_is_a_serious_note(write, name, heading, sex, is_doubted):
    path = write(lines(f"age,{heading}", "{age},{q}"), name)
    table = mx.read(path, sex=sex, measure="m" if heading[0] in "mM" else "q")
    assert codes(table) == ["sex-contradicts-name"] * is_doubted


def test_years_down_the_side_of_a_file_named_for_the_other_sex(case):
    assert codes(mx.read(case("DeathRates_M_2030.csv"), sex="female", measure="q")) == ["sex-contradicts-name"]


def test_a_long_projection_may_fall_below_any_nations_rates_but_not_at_a_stroke(case, read):
    assert not mx.read(case("long_projection.csv"), measure="q").notes
    assert codes(read("q,2020,2021 / 65,0.01,0.0001 / 66,0.011,0.00011")) == ["implausible-rates"]


def test_a_q_just_over_one_is_one(case, read):
    table = mx.read(case("q_just_over_one.csv"), measure="q")
    assert table.q.loc[120].tolist() == [1, 1]
    assert sum("just above 1" in text for text in table.notes) == 1
    with pytest.raises(mx.MortxlError, match="cannot exceed 1"):
        read("age,q / 118,0.8 / 119,0.9 / 120,1.01")


def test_a_stray_figure_beside_a_worksheets_table_is_noted(case, workbook):
    table = mx.read(case("stray_zero.xlsx"), measure="q")
    assert table.q.loc[67].tolist() == [0.0144, 0.0139, 0.0155]
    assert any("E4" in text for text in table.notes)
    slipped = [["q", 2019, 2020], [65, 0.012, 0.012], [66, 0.013, 0.013], [67, None, 0.014, 0.014]]
    assert "under no heading" in refusal_of(workbook({"Rates": slipped}))
