"""What headings, labels and side notes are taken to say. Lines are written here with ' / ' between them."""

import pytest

import mortxl as mx


def q_of(table):
    return table.q.iloc[:, 0].to_dict()


@pytest.mark.parametrize(
    "heading", ["Death prob", "Prob. of dying", "Prob death", "Quotient de mortalité pour 100 000 survivants"]
)
def test_names_of_q(read, heading):
    per = 100_000 if "000" in heading else 1
    assert q_of(read(f"age,{heading} / 65,{0.015 * per} / 66,{0.016 * per}")) == pytest.approx({65: 0.015, 66: 0.016})


@pytest.mark.parametrize(
    ("heading", "male", "female"),
    [
        ("Sex (1 = female; 2 = male)", 2, 1),
        ("Sex (male=0; female=1)", 0, 1),
        ("Sex: 1-female 2-other word", 2, 1),
        ("Sex: 1-male 2-other word", 1, 2),
        ("Geschlecht", "Mann", "Frau"),
    ],
)
def test_sexes_in_a_column(read, heading, male, female):
    text = f"{heading},age,q / {male},65,0.015 / {female},65,0.008"
    assert (q_of(read(text, sex="male")), q_of(read(text, sex="female"))) == ({65: 0.015}, {65: 0.008})


def test_men_and_women_among_the_sexes_is_the_total(read):
    assert q_of(read("sex,age,q / Men,65,0.015 / Men and women,65,0.011 / Women,65,0.008", sex="total")) == {65: 0.011}


def test_pointing_to_the_other_sex_by_its_letter_is_noted(read):
    text = "age,PMA92,PFA92 / 65,0.015,0.008"
    assert "'PFA92' looks female" in read(text, sex="male", column="PFA92").notes[0]
    assert not any("looks" in note for note in read(text, sex="female", column="PFA92").notes)


@pytest.mark.parametrize(
    ("label", "year"), [("2016 tot 2021", 2018), ("2016 tot 2020", 2017), ("2016:2020", 2018), ("2016 a 2020", 2018)]
)
def test_spans_of_years(read, label, year):
    assert read(f"year,age,q / {label},65,0.015").years == (year,)


@pytest.mark.parametrize("years", [(2019, 2020), (2010, 2015, 2020)])
def test_headings_that_differ_only_in_a_run_of_years_are_those_years(read, years):
    headings = ",".join(f"Swiss {year} table" for year in years)
    assert read(f"q,{headings} / 65{',0.015' * len(years)}").years == years


def test_editions_of_a_table_are_not_its_years(read):
    with pytest.raises(mx.MortxlError, match="column="):
        read("age,GAM 1971,GAM 1983,GAM 1994 / 65,0.021,0.015,0.014", measure="q")


def test_years_under_an_unknown_heading_are_noted(read):
    table = read("Gads,age,q / 2000,65,0.015 / 2001,65,0.014")
    assert table.notes == ("The column headed 'Gads' in table.csv is taken to hold the years.",)


def test_a_year_of_birth_beside_each_age_does_not_make_years(read):
    table = read("Jg,age,q / 1955,65,0.015 / 1954,66,0.016 / 1953,67,0.017")
    assert (table.years, q_of(table)) == ((), {65: 0.015, 66: 0.016, 67: 0.017})


@pytest.mark.parametrize("heading", ["YearOfBirth", "birth_yr", "byear", "Born", "annee_naissance", "anno nascita"])
def test_names_of_the_year_of_birth(read, heading):
    assert read(f"{heading},age,q / 1950,65,0.012 / 1951,65,0.011").q.loc[65, 2016] == 0.011


def test_columns_that_each_name_a_year_of_birth(read):
    assert read("q,Born 1950,Born 1951 / 65,0.012,0.011").q.loc[65, 2016] == 0.011


@pytest.mark.parametrize(
    "title", ["Foreign-born men", "Of 100000 born alive", "A cohort study", "Hommes nés en France"]
)
def test_other_talk_of_birth_leaves_the_years_alone(read, title):
    assert read(f"{title} / q,2000,2001 / 65,0.012,0.011").years == (2000, 2001)


@pytest.mark.parametrize("heading", ["mu_x", "μx", "Force of mortality"])
def test_a_force_of_mortality_is_no_rival_to_q(read, heading):
    table = read(f"age,qx,{heading} / 65,0.015,0.0145 / 66,0.016,0.0155", sex="male")
    assert (q_of(table), table.notes) == ({65: 0.015, 66: 0.016}, ())


def test_rivals_in_other_rows_are_named_by_their_labels(read):
    rows = " / ".join(f"{age},qx,0.015 / {age},Margin of error,0.002 / {age},Glatt,0.016" for age in (65, 66))
    (note,) = read(f"age,element,value / {rows}").notes
    assert "'Glatt' could be death rates too, but 'qx' is read" in note


def test_a_blank_age_beside_a_new_measure_is_the_age_above(read):
    table = read("age,element,value / 65,mx,0.0151 / ,qx,0.015 / 66,mx,0.0161 / ,qx,0.016")
    assert q_of(table) == {65: 0.015, 66: 0.016}


def test_rates_with_no_name_are_q_if_they_give_the_survivors_though_one_is_missing(read):
    table = read("age,death rate,lx / 90,0.2,1000 / 91,0.25,800 / 92,0.3,600 / 93,,420")
    assert q_of(table) == {90: 0.2, 91: 0.25, 92: 0.3}


def test_populations_are_offered_by_name_before_code(read):
    with pytest.raises(mx.MortxlError, match="'Norway', 'Sweden'"):
        read('Area,"Region, subregion, country or area",age,q / 578,Norway,65,0.011 / 752,Sweden,65,0.012')


def test_several_counts_are_chosen_as_advised(read):
    text = "age,Deaths lives,Exposure lives,Deaths amounts,Exposure amounts / 65,10,1000,80,9000"
    with pytest.raises(mx.MortxlError, match="name both the deaths and the exposures"):
        read(text)
    assert read(text, column=["Deaths lives", "Exposure lives"]).m.iloc[0, 0] == 0.01


def test_a_row_that_numbers_the_columns_is_not_an_age(read):
    assert q_of(read("age,lx,qx / 1,2,3 / 0,1000,0.004 / 1,996,0.001")) == {0: 0.004, 1: 0.001}
    assert read("age,deaths,exposure / 1,2,3 / 2,1,9").ages == (1, 2)


def test_rates_may_stand_before_the_ages(read):
    assert q_of(read("AM92,age / 0.015,65 / 0.016,66", measure="q")) == {65: 0.015, 66: 0.016}


def test_the_second_half_of_a_page_has_the_title_of_the_first(workbook):
    rows = [["Females"], ["age", "qx", None, "age", "qx"], [60, 0.01, None, 62, 0.012], [61, 0.011, None, 63, 0.013]]
    table = mx.read(workbook({"Sheet1": rows}))
    assert (table.sex, q_of(table)) == ("female", {60: 0.01, 61: 0.011, 62: 0.012, 63: 0.013})


def test_an_input_over_a_column_does_not_head_it(workbook):
    rows = [[None, None, "Born:", 1960], ["age", "lx", "dx", "qx"], [65, 1000, 15, 0.015], [66, 985, 16, 0.016]]
    assert mx.read(workbook({"Sheet1": rows})).years == ()


def test_a_heading_does_not_span_the_next_table(workbook):
    rows = [[None, "Males"], ["age", "qx", "age", "qx"], [65, 0.015, 65, 0.008], [66, 0.016, 66, 0.009]]
    assert q_of(mx.read(workbook({"Sheet1": rows}), sex="male")) == {65: 0.015, 66: 0.016}


def test_months_in_a_side_note_do_not_make_a_table_monthly(workbook):
    rows = [["age", "qx", None, "Month"], [65, 0.015, None, 1], [66, 0.016, None, 2]]
    assert q_of(mx.read(workbook({"Sheet1": rows}), column="qx")) == {65: 0.015, 66: 0.016}


def test_ages_that_are_not_whole_are_refused_by_their_place(read):
    with pytest.raises(mx.MortxlError, match=r"line 2 holds '65.5'. Write ages in whole years"):
        read("age,q / 65.5,0.015 / 66.5,0.016")


@pytest.mark.parametrize("q50", [0.002, 0.005, 0.02])
def test_only_the_unit_that_gives_ordinary_rates_is_advised(read, q50):
    rows = " / ".join(f"{age},{1000 * q50 * (0.3 / q50) ** ((age - 50) / 48):.3f}" for age in range(50, 100))
    with pytest.raises(mx.MortxlError, match=r"with per=1000 \(--per\)"):
        read(f"age,q / {rows}")


def test_years_headed_as_such_are_not_durations(read):
    assert read("qx / age,Year 2019,Year 2020 / 65,0.015,0.014").q.loc[65, 2020] == 0.014


def test_a_year_that_ends_every_heading_is_the_tables(read):
    text = "age,Time at risk 2022,Number who died 2022,Probability of death at age x 2022 / 65,1000,15,0.015"
    assert read(text).q.loc[65, 2022] == 0.015


@pytest.mark.parametrize(
    "labels",
    [("&lt;1 year", "1-4", "5+"), ("0", "1_4", "5_plus"), ("[0]", "[1-4]", "[5+]"), ("0 . . .", "1-4....", "5+")],
)
def test_ages_as_databases_and_printers_write_them(read, labels):
    assert read(" / ".join(["age,m", *(f"{label},0.001" for label in labels)])).axis.labels[1:] == ["1-4", "5+"]


def test_a_group_that_became_a_day_and_month_is_explained(read):
    with pytest.raises(mx.MortxlError, match="into a date"):
        read("age,m / 0,0.004 / 04-Jan,0.001 / 5-9,0.001")


def test_ages_next_birthday_are_noted(read):
    assert "next birthday, and they are not converted" in read("Age next birthday,qx / 65,0.015").notes[0]


def test_central_european_words_in_their_code_page(write):
    path = write("Wiek;Mężczyźni;Kobiety\n65;0,015;0,008".encode("cp1250"))
    assert q_of(mx.read(path, sex="male")) == {65: 0.015}


def test_a_column_is_not_offered_as_a_way_to_choose_among_rows(read):
    with pytest.raises(mx.MortxlError, match=r"Choose with sex=\.$"):
        read("sex,age,q / M,65,0.015 / F,65,0.008")


def test_a_sex_may_label_a_select_table(case):
    table = mx.read(case("select_british.csv"), sex="male")
    assert (table.sex, table.select_q.loc[65].tolist()) == ("male", [0.008, 0.011])


def test_a_row_of_units_under_the_headings(read):
    assert q_of(read("Age,Male qx,Female qx / (unit),(unit),(unit) / 65,0.015,0.008", sex="female")) == {65: 0.008}


def test_a_row_of_totals_that_adds_up_the_ages_too(read):
    assert read("Area,Age,Deaths,Exposure / N,80,5,90 / N,81,6,80 / Total,161,11,170").ages == (80, 81)


def test_full_width_figures(read):
    wide = "".join(chr(ord(plain) + 0xFEE0) for plain in "0.015")
    assert q_of(read(f"age,q / 65,{wide}")) == {65: 0.015}


def test_one_stray_byte_does_not_overrule_a_byte_order_mark(write):
    assert mx.read(write("Männer,q\n".encode("utf-8-sig").replace(b",q", b" \xff") + b"age,q\n65,0.015")).sex == "male"
