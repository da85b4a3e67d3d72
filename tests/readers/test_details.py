"""Arguments and corners that the tests of whole layouts do not reach."""

import numpy as np
import pytest

import mortxl as mx
from mortxl.readers.checks import odd_features
from mortxl.readers.formats.grid import listed


def test_a_missing_q_comes_from_m_and_the_others_stay_as_printed(read):
    table = read("age,mx,qx / 65,0.02,0.0197 / 66,0.03, / 67,0.04,0.039")
    np.testing.assert_allclose(table.q.iloc[:, 0], [0.0197, 0.03 / 1.015, 0.039])


def test_a_scale_in_unmarked_percentages(write):
    assert mx.read_scale(write("age,improvement\n65,1.5"), per=100).rates.loc[65].item() == 0.015


@pytest.mark.parametrize(
    ("rate", "doubt"), [(-0.01, "No rate in table.csv is above 0"), (0.1, "table.csv are above 8%")]
)
def test_a_scale_of_the_wrong_sign_or_size_is_doubted(write, rate, doubt):
    with pytest.warns(mx.MortxlWarning, match=doubt):
        mx.read_scale(write(f"age,improvement\n65,{rate}"))


def test_a_select_table_keeps_its_year(read):
    assert read("Year: 2015 / [x],q[x],q[x]+1,qx+2 / 65,0.008,0.011,0.014").years == (2015,)


def test_select_survivors_that_die_out(read):
    assert read("[x],l[x],lx+1 / 98,100,60 / 99,50,20 / 100,10,0 / 101,0,0").q.loc[100].item() == 1


@pytest.mark.parametrize(("printed", "measure"), [((0.02, 0.03), "q"), ((0.02 / 0.99, 0.03 / 0.985), "m")])
def test_survivors_show_whether_death_rates_are_m_or_q(read, printed, measure):
    table = read(f"age,death rate,lx / 70,{printed[0]},10000 / 71,{printed[1]},9800 / 72,,9506")
    assert getattr(table, measure).loc[70].item() == pytest.approx(printed[0])


def test_rates_of_two_sexes_have_no_total(read):
    with pytest.raises(mx.MortxlError, match=r"^table.csv has rates for 'female' and 'male'"):
        read("age,qx,qy / 65,0.015,0.008", sex="total")


@pytest.mark.parametrize("deaths", ["deaths", "dx"])
def test_per_does_not_apply_to_counts(read, deaths):
    with pytest.raises(mx.MortxlError, match="counts, not rates"):
        read(f"age,{deaths},exposure / 65,15,1000", per=1000)


def test_rates_given_as_exposures_are_not_called_swapped(write):
    with pytest.raises(mx.MortxlError, match=r"b.csv holds q, not exposures"):
        mx.read(write("age,deaths\n65,15", "a.csv"), exposures=write("age,q\n65,0.015", "b.csv"))


def test_a_year_pasted_twice(read):
    table = read("year,age,deaths,exposure / 2000,65,15,1000 / 2001,65,15,1100")
    assert list(odd_features(table)) == ["2000 and 2001 have the same deaths at every age."]


def test_two_years_over_one_column(read):
    with pytest.raises(mx.MortxlError, match="line 2 gives a second year"):
        read("year,2000,2001 / age,2010,2011 / 65,0.015,0.014", measure="q")


def test_two_editions_some_years_apart_are_not_two_years(read):
    with pytest.raises(mx.MortxlError, match="column="):
        read("age,GAM 1971,GAM 1983 / 65,0.021,0.015", measure="q")


def test_three_tables_side_by_side_keep_their_own_ages(read):
    text = "age,A,age,B,age,C / 60,0.01,20,0.001,60,0.02 / 61,0.011,21,0.002,61,0.022"
    assert read(text, column="F", measure="q").q.iloc[:, 0].to_dict() == {60: 0.02, 61: 0.022}


def test_durations_over_ages_that_have_no_heading_beside_other_labels(read):
    table = read(",,0,1,2+ / Male,60,0.006,0.009,0.012 / Male,61,0.007,0.010,0.013")
    assert table.select_q.loc[61].tolist() == [0.007, 0.010]


def test_a_title_over_ages_that_run_across(read):
    table = read("Females / ,Age, / q,60,61 / 2000,0.011,0.021")
    assert (table.sex, table.q.loc[61, 2000]) == ("female", 0.021)


def test_a_long_list_of_choices_is_cut_short():
    assert listed(map(str, range(63))).endswith("'59' and 3 more")


def test_an_exported_soa_table_has_its_sex_from_its_description(write):
    text = "Table Name:,Test\nContent Type:,Annuitant Mortality\nTable Description:,Female\nRow->AxisName:,Age\n\n"
    assert mx.read(write(text + "Row\\Column,1\n65,0.008")).sex == "female"


def test_several_soa_tables_have_their_sexes_from_their_own_descriptions(write):
    tables = [
        f"Table Description:,{sex}\nRow->AxisName:,Age\nRow\\Column,1\n65,{q}\n"
        for sex, q in [("Male", 0.015), ("Female", 0.008)]
    ]
    path = write("\n".join(["Table Name:,Test\nContent Type:,Annuitant Mortality", *tables]))
    assert mx.read(path, sex="female").q.loc[65].item() == 0.008


def test_a_scale_by_its_cells_and_as_a_force(write):
    path = write("age,trend,,age,trend\n65,0.01,,65,0.02")
    assert mx.read_scale(path, cells="D1:E2", force=True).rates.loc[65].item() == pytest.approx(1 - np.exp(-0.02))


def test_a_scale_read_as_a_table_is_sent_to_its_reader(read):
    with pytest.raises(mx.MortxlError, match="read_scale"):
        read("age,q / 65,-0.002")


def test_a_data_frame_of_deaths_alone_is_refused():
    with pytest.raises(mx.MortxlError, match="For deaths, give exposures="):
        mx.read(mx.sample().deaths)


def test_a_column_that_is_pointed_to_has_the_sex_asked_for_despite_the_title(read):
    table = read("Males / age,qx,Widows / 65,0.015,0.008", column="Widows", sex="female", measure="q")
    assert (table.sex, table.q.loc[65].item()) == ("female", 0.008)
    assert "says male. It is read as female" in table.notes[0]


def test_a_table_with_its_own_title_does_not_take_its_neighbours(read):
    text = "Adults,,Females, / age,qx,age,qx / 60,0.01,20,0.001 / 61,0.011,21,0.002"
    assert read(text, column="D").sex == "female"


def test_a_table_with_other_headings_does_not_take_its_neighbours_title(read):
    assert read("Males / age,qx,age,Children / 60,0.01,0,0.004 / 61,0.011,1,0.001", column="D").sex is None


def test_a_quoted_figure_after_a_space(read):
    assert read('age, deaths, exposure / 65, 15, "1,000.5"').exposures.loc[65].item() == 1000.5


def test_a_span_of_years_across_a_century(read):
    assert "1999-2001 is taken as 2000" in read("year,age,q / 1999/01,65,0.015").notes[0]


def test_a_column_of_sexes_outranks_a_word_in_an_earlier_column(read):
    assert read("group,sex,age,q / Widows of men,F,65,0.008").sex == "female"


def test_ages_under_the_name_of_the_measure_need_no_note(read):
    assert read("q,2000,2001 / 65,0.015,0.014").notes == ()


def test_sexes_over_ages_that_run_across(read):
    table = read("qx /  / ,Male,,Female, / Age,60,61,60,61 / 2000,0.011,0.012,0.006,0.007", sex="female")
    assert table.q[2000].to_dict() == {60: 0.006, 61: 0.007}
