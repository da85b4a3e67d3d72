"""The figures bear out their labels, or the user is told. All are from one made-up life table."""

from itertools import pairwise

import numpy as np
import pytest

import mortxl as mx
from mortxl.base.notes import Serious

AGES = range(50, 100)
GROUPS = range(50, 95, 5)
Q = {age: round(0.015 * 1.1 ** (age - 65), 6) for age in AGES}
ALIVE = dict(zip(range(50, 101), np.cumprod([100_000, *(1 - q for q in Q.values())]).round().tolist(), strict=True))
DIED = {age: ALIVE[age] - ALIVE[later] for age, later in pairwise(ALIVE)}


def lines(heading, *patterns, ages=AGES):
    """{x} is the age, {q} men's rate and {w} women's, {l} the survivors, {d} deaths, {q5} five years' q."""
    rows = [
        {"x": x, "end": x + 4, "q": Q[x], "w": 0.6 * Q[x], "l": ALIVE[x], "d": DIED[x], "per_mille": 1000 * Q[x]}
        | {"q5": 1 - ALIVE.get(x + 5, 0) / ALIVE[x]}
        for x in ages
    ]
    return " / ".join([heading, *(pattern.format(**row) for pattern in patterns for row in rows)])


def serious(table):
    return " ".join(note for note in table.notes if isinstance(note, Serious))


@pytest.mark.parametrize(
    "text",
    [
        lines(",Number dying between ages x and x + 1,Probability of dying / Age (years),dx,qx", "{x},{d},{q}"),
        lines("Exact age,Number alive at exact age,Probability of dying / x,lx,qx", "{x},{l},{q}"),
        lines("Number alive at exact age,Age,qx", "{l},{x},{q}"),
        lines(",Males, / Age,Number dying between ages x and x + 1,Probability of dying", "{x},{d},{q}"),
        lines("x,qx,Dx,Nx,Mx", "{x},{q},{l},{l},{l}"),
        lines("Age,Male 1000qx", "{x},{per_mille}"),
        lines("Age,Population,Deaths", "{x},{l},{d}"),
        lines("Age,Alive,Deaths", "{x},{l},{d}"),
        lines("Age,Survivors,Deaths,Person-years lived", "{x},{l},{d},{l}"),
        lines("age,q,note on it", '{x},{q},"0.0012 x 1.09 , 2 or 3 ; per 1,000 of both' + " and so on" * 12 + '"'),
        lines("age,vector,element,value", "{x},v{x}1,qx,{q}", "{x},v{x}2,Odds,0.99"),
    ],
    ids=lambda text: text[:40],
)
def test_q_is_found_and_nothing_else_is_taken_for_it(read, text):
    table = read(text)
    assert table.q.loc[80, "all years"] == pytest.approx(Q[80], rel=1e-3)
    assert (table.deaths, serious(table)) == (None, "")
    assert not any("could be death rates" in note for note in table.notes)


def test_a_population_that_does_not_fall_by_its_deaths_is_no_life_table(read):
    assert read(lines("Age,Population,Deaths", "{x},{l},{per_mille}")).exposures.loc[50].item() == 100_000


def test_figures_under_a_heading_that_speaks_of_age_can_be_pointed_to(read):
    assert read(lines("Age,qx,Risk at exact age", "{x},{q},{w}"), column="Risk").q.loc[65].item() == 0.009


@pytest.mark.parametrize(
    "text",
    [
        lines("sex,age,qx", "2,{x},{q}", "1,{x},{w}"),
        lines("sexo,edad,qx", "V,{x},{q}", "M,{x},{w}"),
        lines("age,male,female", "{x},{w},{q}"),
        lines("sex,age,deaths,exposure", "F,{x},{per_mille},1000", "M,{x},{per_mille},1600"),
    ],
    ids=lambda text: text[:20],
)
@pytest.mark.parametrize("sex", ["female", "male"])
def test_men_who_die_less_than_women_are_doubted(read, text, sex):
    assert "sexes may be swapped" in serious(read(text, sex=sex))


def test_men_who_die_more_than_women_are_not(read):
    assert serious(read(lines("age,male,female", "{x},{q},{w}"), sex="male")) == ""


def test_a_flag_for_one_sex_is_a_choice_and_not_figures(read):
    text = lines("age,female,qx", "{x},0,{q}", "{x},1,{w}")
    with pytest.raises(mx.MortxlError, match="'female 0', 'female 1'"):
        read(text, sex="female")
    assert read(text, sex="female", population="female 1").q.loc[65].item() == 0.009


def test_captions_under_their_tables_are_not_given_to_the_next(read):
    text = " / ".join([lines("age,qx", "{x},{q}"), "Table 1: Males", lines("age,qx", "{x},{w}"), "Table 2: Females"])
    with pytest.raises(mx.MortxlError, match=r"may be below their tables.*cells="):
        read(text, sex="male")
    assert read(text, sex="male", cells="A1:B51").q.loc[65].item() == 0.015


def test_another_event_is_doubted_unless_it_was_chosen(read):
    text = lines("age,COVID-19 deaths,exposure", "{x},{d},{l}")
    assert "may not be deaths from all causes" in serious(read(text))
    assert serious(read(text, column="COVID")) == ""


@pytest.mark.parametrize(("heading", "label"), [("5qx", "{x}"), ("Mortality", "{x}-{end}")])
def test_the_q_of_a_whole_group(read, heading, label):
    table = read(lines(f"age,{heading}", label + ",{q5}", ages=GROUPS), measure="q")
    assert (1 - table.q.loc[65].item()) ** 5 == pytest.approx(ALIVE[70] / ALIVE[65])
    assert serious(table) == ""


@pytest.mark.parametrize(
    ("heading", "figure", "doubt"), [("q", "{q5}", "very high"), ("nqx", "{q}", "very low"), ("q", "{q}", None)]
)
def test_one_years_q_confused_with_five_years_is_doubted(read, heading, figure, doubt):
    found = serious(read(lines(f"age,{heading}", "{x}-{end}," + figure, ages=GROUPS)))
    assert doubt in found if doubt else not found


def test_an_abridged_table_in_which_all_die_ends_in_an_open_group(read):
    assert read("age,mx,qx / 75,0.05,0.22 / 80,0.08,0.33 / 85,0.2,1").axis.extent == "75-85+"
    assert read("age,mx,qx / 75,0.05,0.22 / 80,0.08,0.33 / 85,0.2,0.6").axis.extent == "75-89"


def test_rates_that_end_in_certain_death_are_q(read):
    assert read(lines("age,death rate", "{x},{q}") + " / 100,1").q.loc[65].item() == 0.015


def test_a_select_table_that_fits_both_layouts_is_doubted(read):
    assert "do not show which" in serious(read(lines("age,q_select_0,q_ultimate", "{x},{w},{q}")))


def test_unnamed_durations_are_read_as_advised(read):
    text = lines(",1,2,3", "{x},{w},{q},{q}")
    with pytest.raises(mx.MortxlError, match="by='duration'"):
        read(text)
    assert read(text, by="duration", rows="attained age").select_q.loc[65].tolist()[:2] == [0.009, Q[66]]


def test_unnamed_counts_are_read_as_advised(read):
    text = "age,Claims,Exposure / 65,15,1000"
    with pytest.raises(mx.MortxlError, match="If 'Claims' holds the deaths, pass measure='counts'"):
        read(text)
    assert read(text, measure="counts", column=["Claims", "Exposure"]).m.loc[65].item() == 0.015


def test_logarithms_are_refused_as_such(read):
    with pytest.raises(mx.MortxlError, match="logarithms"):
        read("age,log_mx / 65,-4.2")


def test_rates_by_year_keep_their_empty_oldest_ages(read):
    assert read("m,2000,2001 / 108,0.7,0.8 / 109,.,. / 110+,.,.").axis.extent == "108-110+"
