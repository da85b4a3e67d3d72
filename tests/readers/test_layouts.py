"""One small table, as many people would lay it out. Lines are written here with ' / ' between them."""

import numpy as np
import pytest

import mortxl as mx

Q = [[0.011, 0.012], [0.021, 0.022], [0.031, 0.032]]
DEATHS = [[11, 12], [21, 22], [31, 32]]
EXPOSURES = [[1100, 1200], [2100, 2200], [3100, 3200]]
CELLS = [(year, age, 10 * (age - 59) + year - 1999) for year in (2000, 2001) for age in (60, 61, 62)]


def long(heading, line, *more):
    """A heading and a line for each cell, in which {d} is its deaths, {e} its exposure and {q} its q."""
    cells = [{"n": n, "y": y, "a": a, "d": d, "e": 100 * d, "q": d / 1000} for n, (y, a, d) in enumerate(CELLS, 1)]
    return " / ".join([heading, *(pattern.format(**cell) for pattern in (line, *more) for cell in cells)])


def matrix(heading, line="{a},{0},{1}", values=Q):
    return " / ".join([heading, *(line.format(*row, a=age, n=age - 60) for age, row in enumerate(values, 60))])


RATES = {
    "our own": (matrix("q,2000,2001"), {}),
    "no corner": (matrix(",2000,2001"), {"measure": "q"}),
    "ages last": (matrix("2000,2001,q", "{0},{1},{a}"), {}),
    "backwards": ("q,2001,2000 / 62,.032,.031 / 60,.012,.011 / 61,.022,.021", {}),
    "ages across": ("q,60,61,62 / 2000,.011,.021,.031 / 2001,.012,.022,.032", {}),
    "ages across, French": (
        "Quotients de mortalité pour 100 000 /  / Année;60 ans;61 ans;62 ans / 2000;1 100;2 100;3 100 / "
        "2001 (p);1 200;2 200;3 200 / Source : Insee, 2003",
        {},
    ),
    "ages across, by sex": (
        "qx / sex,year,60,61,62 / F,2000,.1,.1,.1 / ,2001,.1,.1,.1 / M,2000,.011,.021,.031 / ,2001,.012,.022,.032",
        {"sex": "male"},
    ),
    "ages across, under a heading": ("q / Year,Age,, / ,60,61,62 / 2000,.011,.021,.031 / 2001,.012,.022,.032", {}),
    "titles, totals, notes": (
        matrix(
            "Probability of death by age, 2000 to 2001 / ,,, / ,Age,2000,2001,Total / ,All ages,.5,.5,1",
            ",{a},{0},{1},9",
        )
        + " / ,,, / ,1,These figures are provisional / Last updated,2003",
        {},
    ),
    "a summary column": (matrix("q,2000,2001,Average q", "{a},{0},{1},0.5"), {}),
    "a remark on one row": (
        "age,2000,2001, / 60,.011,.012,rate smoothed / 61,.021,.022, / 62,.031,.032,",
        {"measure": "q"},
    ),
    "dates": (matrix("q,2000-01-01,31/12/2001"), {}),
    "R matrix": (matrix('"X2000" "X2001"', '"{a}" {0} {1}'), {"measure": "q"}),
    "pandas index": (matrix(",age,2000,2001", "{n},{a},{0},{1}"), {"measure": "q"}),
    "pandas two-level columns": (
        matrix("sex,female,female,male,male / year,2000,2001,2000,2001 / age,,,,", "{a},.1,.1,{0},{1}"),
        {"measure": "q", "sex": "male"},
    ),
    "merged headings": (
        matrix("Age;2000;;2001; / ;Hombres;Mujeres;Hombres;Mujeres", "{a};.1;{0};.1;{1}"),
        {"measure": "q", "sex": "female"},
    ),
    "compound headings": (matrix("age,qx_2000,qx_2001"), {}),
    "stacked sexes": (
        matrix("q,2000,2001 / Females", "{a},.1,.1") + " /  / " + matrix("Males"),
        {"sex": "male"},
    ),
    "stacked tables": (
        matrix("Table 1: q for men / Age,2000,2001")
        + " /  / "
        + matrix("Table 2: q for women / Age,2000,2001", "{a},.1,.1"),
        {"sex": "male"},
    ),
    "only the second table is headed": (
        matrix("Table 1: q for men / ,2000,2001")
        + " /  / "
        + matrix("Table 2: q for women / Age,2000,2001", "{a},.1,.1"),
        {"sex": "male"},
    ),
    "stacked years": ("Alter;qx / 2000 / 60;0,011 / 61;0,021 / 62;0,031 / 2001 / 60;0,012 / 61;0,022 / 62;0,032", {}),
    "percent signs": ("q (%),2000,2001 / 60,1.1%,1.2% / 61,2.1%,2.2% / 62,3.1%,3.2%", {}),
    "percent heading": ("q (%),2000,2001 / 60,1.1,1.2 / 61,2.1,2.2 / 62,3.1,3.2", {}),
    "1000qx": (long("year,age,1000qx", "{y},{a},{d}"), {}),
    "per, in the title": (matrix("Rates per 1,000 / q,2000,2001", values=DEATHS), {}),
    "per, in a note": (matrix("q,2000,2001", values=DEATHS) + " / Note: per 1 000", {}),
    "a vague heading under a clear title": (long("Probability of dying / year,age,rate", "{y},{a},{q}"), {}),
    "ABS": (
        long(
            ",,Males,,,Females,, / Year,Age,lx,qx,ex,lx,qx,ex / ,,no.,rate,years,no.,rate,years",
            "{y},{a},9,.1,20,9,{q},20",
        ),
        {"sex": "female"},
    ),
    "per, given": (matrix("q,2000,2001", values=DEATHS), {"per": 1000}),
    "Eurostat TSV": (
        matrix(
            "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2000 \t2001 ",
            "A,PROBDEATH,M,Y{a},DK\t{0} p\t{1}  / A,LIFEXP,M,Y{a},DK\t20.1 \t:  / A,PROBDEATH,M,Y{a},SE\t0.1 \t0.1 ",
        ),
        {"population": "dk"},
    ),
    "Eurostat SDMX": (
        long(
            "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            "ESTAT:DEMO(1.0),12/03/24 23:00:00,A,PROBDEATH,F,Y{a},DK,{y},{q},",
            "ESTAT:DEMO(1.0),12/03/24 23:00:00,A,PROBSURV,F,Y{a},DK,{y},0.9,e",
        ),
        {},
    ),
    "Statistics Canada": (
        long(
            "REF_DATE,GEO,Age group,Sex,Element,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,DECIMALS",
            "{y},Canada,{a} years,Both sexes,Death probability between age x and x+1 (qx),"
            "Number,223,v{a},1.{a}.1.3,{q},5",
            "{y},Canada,{a} years,Both sexes,Margin of error of the death probability (m.e.(qx)),"
            "Number,223,w{a},1.{a}.1.4,0.1,5",
        ),
        {},
    ),
    "WPP": (
        long(
            "LocID,Location,Variant,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,qx,px,lx,dx,Lx,ex",
            "208,Denmark,Medium,{y},{y}.5,1,Male,{a},{a},1,{q},0.9,9000,90,8900,20",
        ),
        {},
    ),
    "HLD": (
        long(
            "Country,Region,Year1,Year2,TypeLT,Sex,Age,AgeInt,q(x),l(x),d(x),L(x),e(x)",
            "DNK,0,{y},{y},1,2,{a},1,{q},9000,90,8900,20",
            "DNK,0,{y},{y},1,1,{a},1,0.1,9000,90,8900,20",
        ),
        {"sex": "female"},
    ),
    "CBS": (long("Geslacht;Leeftijd;Perioden;Sterftekans (kans)", "Mannen;{a} jaar;{y}JJ00;{q}"), {}),
    "a change of territory": (long("Year Age qx", "{y}+ {a} {q}", "{y}- {a} 0.5"), {}),
}

COUNTS = {
    "long": (long("year,age,deaths,exposure", "{y},{a},{d},{e}"), {}),
    "any order and case": (long("EXPOSURE|Deaths|AGE|Year", "{e}|{d}|{a}|{y}"), {}),
    "German": (long("sep=; / Jahr;Alter;Gestorbene;Bevölkerung", "{y};{a} Jahre;{d},0;{e},00"), {}),
    "thousands marks": (long("year,age,deaths,exposure", '{y},{a},{d},"{e:,}"'), {}),
    "in thousands": (long("year,age,deaths,exposure (thousands)", "{y},{a},{d},{d}e-1"), {}),
    "R data frame": (long('"Year" "Age" "Dx" "Ex"', '"{n}" {y} {a} {d} {e}'), {}),
    "R twice saved": (long('"","X","year","age","deaths","exposure"', '"{n}",{n},{y},{a},{d},{e}'), {}),
    "measure in a column": (long("year,age,variable,value", "{y},{a},deaths,{d}", "{y},{a},exposure,{e}"), {}),
    "sex in the headings": (
        long("year,age,deaths_m,deaths_f,exposure_m,exposure_f", "{y},{a},1,{d},99,{e}"),
        {"sex": "F"},
    ),
    "expected deaths beside": (long("year,age,deaths,expected deaths,exposure", "{y},{a},{d},7,{e}"), {}),
    "a crude rate beside": (long("year,age,deaths,population,crude rate", "{y},{a},{d},{e},1000"), {}),
    "m and exposure": (long("year,age,mx,exposure", "{y},{a},0.01,{e}"), {}),
    "two choices": (
        long(
            "country,cover,year,age,deaths,exposure",
            "A,full,{y},{a},{d},{e}",
            "A,part,{y},{a},1,99",
            "B,full,{y},{a},2,99",
        ),
        {"population": ["A", "full"]},
    ),
    "a pivot table": (
        "Year,Age,Deaths,Exposure / 2000,60,11,1100 / ,61,21,2100 / ,62,31,3100 / 2000 Total,,63,6300 / "
        "2001,60,12,1200 / ,61,22,2200 / ,62,32,3200 / Grand Total,,129,12900",
        {},
    ),
    "CDC totals": (long("Notes,Year,Age,Sex,Deaths,Population", ",{y},{a},Male,{d},{e} / Total,{y},{a},,1,9"), {}),
    "comments": (long("# year,age / year,age,deaths,exposure", "{y},{a},{d},{e} / # checked for females too"), {}),
    "heading repeated": (long("year,age,deaths,exposure", "{y},{a},{d},{e} / year,age,deaths,exposure"), {}),
    "stacked matrices": (
        matrix("Deaths / Age,2000,2001", values=DEATHS)
        + " /  / "
        + matrix("Exposures / Age,2000,2001", values=EXPOSURES),
        {},
    ),
    "side by side": (
        matrix("Deaths,,,,Exposures / Age,2000,2001,,Age,2000,2001", "{a},{0},{1},,{a},{0}00,{1}00", DEATHS),
        {},
    ),
}

REFUSALS = {
    "which sex": (long("year,age,sex,q", "{y},{a},m,{q}", "{y},{a},f,{q}"), r"'female', 'male'.*sex="),
    "which country": ("country,year,age,q / DK,2000,60,.1 / SE,2001,60,.1", "'DK', 'SE'.*population="),
    "which column": ("q,PMA,PFA / 60,.01,.02 / 61,.01,.02", "column=.*'PMA' .column B., 'PFA'"),
    "m or q": (matrix("age,2000,2001"), "measure=.*'m'.*'q'"),
    "a mortality rate": ("age,mortality rate / 60,.01 / 61,.02", "measure="),
    "which decimal mark": ("age;deaths;exposure / 60;5;1.234 / 61;6;1.235", "line 2.*1.234 or 1234.*decimal="),
    "two decimal marks": ("age;q / 60;0,01 / 61;0,02 / 62;0.03", "line 4.*decimal mark"),
    "a repeated row": ("year,age,q / 2000,60,.1 / 2000,61,.1 / 2000,60,.1", "Age 60 in 2000 .*line 2 and .*line 4"),
    "a repeated year": (matrix("q,2000,2000"), "Age 60 in 2000 appears twice"),
    "a gap in the ages": ("q,2000 / 60,.1 / 61,.1 / 63,.1", "Age 62 is missing"),
    "a negative": ("q,2000,2001 / 60,.1,.1 / 61,.1,-.1", r"line 3 \(age 61 in 2001\).*negative"),
    "a mistyped first age": ("q,2000,2001 / 6O,.1,.1 / 61,.1,.1 / 62,.1,.1", "line 2 holds '6O'"),
    "a mistyped last age": ("age,q / 60,.1 / 61,.1 / 6z,.1", "line 4 holds '6z'"),
    "a lost last age": ("age,q / 60,.1 / 61,.1 / ,.1", "line 4 is blank"),
    "a mistyped year": (matrix("q,2000,2O01"), "'2O01' among the years"),
    "a lost year": (matrix("q,2000,"), "under no heading"),
    "a lost year before a total": (matrix("q,2001,Total", "{a},{0},{1},9"), "under no heading"),
    "a lost lower heading": (matrix("q,2000,,2001, / ,F,M,F", "{a},.1,{0},.1,{1}"), "under no heading"),
    "a two-digit year": ("year,age,q / 99,60,.1 / 99,61,.1", "line 2 holds '99' where a year"),
    "a short line": ("q,2000,2001,2002 / 60,.1,.1,.1 / 61,.1,.1 / 62,.1,.1,.1", "line 3 has 3 fields, not 4"),
    "a triangle without marks": ("q 2000 2001 2002 / 60 .1 .1 .1 / 61 .1 .1 / 62 .1", "line 3 has 3 fields"),
    "a short line and an unused column": (
        "age,deaths,exposure,z / 60,5,900,70 / 61,900,70 / 62,5,900,70",
        "line 3 has 3",
    ),
    "an unquoted comma": ("age,deaths,exposure / 60,5,900 / 61,6,1,200 / 62,7,900", "line 3.*unquoted comma"),
    "an unquoted comma and an unused column": (
        "age,deaths,exposure,flag / 60,5,900, / 61,6,10,200, / 62,7,900,",
        "line 3 has 5 fields",
    ),
    "an open quotation": ('age,q,note / 60,.1,"a / 61,.1, / 62,.1,', "line 2 has a quotation mark"),
    "row numbers or ages": (matrix(",edat,2000,2001", "{n},{a},{0},{1}"), "Two columns"),
    "no ages": ("2000,2001 / 10,11 / 11,12 / 12,13", "No ages"),
    "centred headings": (
        ",,Males,,,Females, / age,mx,qx,lx,mx,qx,lx / 60,.1,.1,9,.2,.2,9 / 61,.1,.1,9,.2,.2,9",
        "not clear which columns 'Males' covers",
    ),
    "tables that do not line up": ("age,deaths,,age,exposure / 60,1,,61,99 / 61,1,,62,99", "different ages"),
    "life expectancies": (matrix("Life expectancy / age,2000,2001", values=DEATHS), "no deaths or death rates"),
    "an improvement scale": (matrix("Improvement rates / age,2000,2001"), "read_scale"),
    "deaths alone": (matrix("deaths,2000,2001", values=DEATHS), "no exposures.*exposures="),
    "rates per 1,000": (matrix("q,2000,2001", values=DEATHS), "per 1,000.*per=1000"),
    "fractions headed as percentages": (matrix("q (%),2000,2001", values=np.array(Q) / 4), "too small.*per="),
    "swapped columns": (long("year,age,exposure,deaths", "{y},{a},{d},{e}"), "swapped"),
    "every fifth age": ("age,qx / 60,.05 / 65,.08 / 70,.1", "nqx"),
}


@pytest.mark.parametrize("layout", RATES)
def test_rates(read, layout):
    text, options = RATES[layout]
    table = read(text, **options)
    assert (table.ages, table.years) == ((60, 61, 62), (2000, 2001))
    np.testing.assert_allclose(table.q, Q, rtol=1e-15)


@pytest.mark.parametrize("layout", COUNTS)
def test_counts(read, layout):
    text, options = COUNTS[layout]
    table = read(text, **options)
    assert (table.ages, table.years) == ((60, 61, 62), (2000, 2001))
    np.testing.assert_allclose(table.deaths, DEATHS, rtol=1e-15)
    np.testing.assert_allclose(table.exposures, EXPOSURES, rtol=1e-15)


@pytest.mark.parametrize("fault", REFUSALS)
def test_refusals(read, fault):
    text, message = REFUSALS[fault]
    with pytest.raises(mx.MortxlError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("<1|1-4|5 to 9 years|10 and over", [0, "1-4", "5-9", "10+"]),
        ("unter 1 Jahr|1 bis unter 5 Jahre|5 bis unter 10|10 Jahre und älter", [0, "1-4", "5-9", "10+"]),
        ("Y_LT1|Y1-4|Y5-9|Y_GE10", [0, "1-4", "5-9", "10+"]),
        ("[0,1)|[1,5)|5\u20139|10 años y más", [0, "1-4", "5-9", "10+"]),
        ("0-1|1-2|2-3|3 and over", [0, 1, 2, "3+"]),
        ("0|1|5|10", [0, "1-4", "5-9", "10-14"]),
        ("60|61|60-61|61+|62+", [60, 61, "62+"]),
        ("Age at time of death, all ages|Age at time of death, 60 years|Age at time of death, 61 years", [60, 61]),
    ],
)
def test_age_labels(read, labels, expected):
    table = read("age;m / " + " / ".join(f"{label};0.01" for label in labels.split("|")))
    assert table.axis.labels == expected


def test_deaths_are_not_rounded(read):
    assert read("age,deaths,exposure / 60,12.37,1000 / 61,1,99").deaths.iloc[0, 0] == 12.37


def test_a_triangle_stays_in_place_and_is_noted(read):
    table = read("q,2000,2001,2002 / 60,.1,.2,.3 / 61,,.2,.3 / 62,NA,-,.3")
    np.testing.assert_array_equal(table.q, [[0.1, 0.2, 0.3], [np.nan, 0.2, 0.3], [np.nan, np.nan, 0.3]])
    assert table.notes[-1] == "There is no figure at age 61 in 2000 (and 2 more cells)."


def test_gaps_are_warned_of_by_place(read):
    with pytest.warns(mx.MortxlWarning) as caught:
        read("year,age,deaths,exposure / 2000,60,1,99 / 2001,60,1,0 / 2003,60,1,99")
    assert [str(warning.message) for warning in caught] == [
        "There are deaths but no exposure at age 60 in 2001, so there is no rate there.",
        "The years jump from 2001 to 2003.",
    ]


def test_a_published_q_spans_its_age_group_and_ours_does_not(read):
    assert read("age,nqx / 60-64,0.05 / 65-69,0.1").q.iloc[0, 0] == pytest.approx(1 - 0.95**0.2)
    assert read("q,2000 / 60-64,0.05 / 65-69,0.1").q.iloc[0, 0] == 0.05


def test_the_total_of_two_sexes_is_their_sum_for_counts_only(read):
    text = "age,sex,deaths,exposure / 60,m,1,100 / 60,f,2,300"
    assert read(text, sex="total").m.iloc[0, 0] == 3 / 400
    with pytest.raises(mx.MortxlError, match="cannot be added"):
        read("age,sex,q / 60,m,.1 / 60,f,.2", sex="total")


def test_q_is_worked_out_from_survivors(read):
    table = read("x,lx,Lx / 100,1000,950 / 101,900,675 / 102,450,225 / 103,0,0 / 104,0,0")
    np.testing.assert_allclose(table.q.iloc[:, 0], [0.1, 0.5, 1])


def test_rates_per_1000_that_could_be_probabilities_are_noted(read):
    assert "per 1,000" in read("age,q / 20,.5 / 21,.6").notes[0]


def test_rows_of_an_unknown_sex_are_noted(read):
    table = read("year,age,sex,q / 2000,60,male,.1 / 2001,60,mael,.1", sex="male")
    assert table.notes == ("The figures from table.csv, line 3 name no known sex, and are left out.",)


def test_initial_exposures_are_made_central(read):
    table = read("age,deaths,initial exposure / 60,10,1000 / 61,20,1000")
    np.testing.assert_allclose(table.q.iloc[:, 0], [0.01, 0.02])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sex": "female"}, "only for 'male'"),
        ({"measure": "m"}, "says that it holds q"),
        ({"population": "Narnia"}, "no population 'Narnia'"),
        ({"sheet": "A"}, "not a workbook"),
        ({"decimal": ";"}, "decimal mark must be"),
    ],
)
def test_an_argument_never_overrules_or_misses_in_silence(read, options, message):
    with pytest.raises(mx.MortxlError, match=message):
        read(matrix("Males / q,2000,2001"), **options)


@pytest.mark.parametrize(("decimal", "exposure"), [(",", 1234), (".", 1.234)])
def test_the_decimal_mark_can_be_given(read, decimal, exposure):
    assert read("age;deaths;exposure / 60;0;1.234 / 61;1;99", decimal=decimal).exposures.iloc[0, 0] == exposure
