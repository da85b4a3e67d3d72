"""Populations that are counted at the turn of the year, and deaths that are split into Lexis triangles."""

import shutil

import pytest

import mortxl as mx
from mortxl.base.notes import collect_notes, serious

DEATHS = "Deaths\nAge,2010,2011\n80,60,66\n81,70,77\n"
COUNTS = "80,1000,1200,1600\n81,900,1000,1300\n"
MEANS = [[1100, 1400], [950, 1150]]


@pytest.fixture(autouse=True)
def quietly():
    with collect_notes():
        yield


@pytest.fixture
def paired(write):
    def read(population, name="people.csv", deaths=DEATHS, **options):
        return mx.read(write(deaths, "died.csv"), exposures=write(population, name), **options)

    return read


def codes(table):
    return [text.code for text in serious(table.notes)]


def test_the_hmds_population_is_averaged_over_each_year(case):
    table = mx.read(case("january_deaths.txt"), exposures=case("january_population.txt"), sex="male")
    assert table.years == (2010, 2011)
    assert table.m.loc[90].tolist() == pytest.approx([510 / 2700, 510 / 3300])
    assert any("1 January" in text for text in table.notes)
    assert not codes(table)


def test_a_year_with_only_one_count_is_kept_under_a_serious_note(case):
    table = mx.read(case("january_deaths.txt"), exposures=case("january_population_trimmed.txt"), sex="male")
    assert table.m.loc[90].tolist() == pytest.approx([510 / 2700, 510 / 3000])
    assert codes(table) == ["population-not-averaged"]
    assert "2011" in table.notes[0]


def test_an_hmd_folder_without_exposures_uses_its_population(case, tmp_path):
    shutil.copy(case("january_deaths.txt"), tmp_path / "Deaths_1x1.txt")
    shutil.copy(case("january_population.txt"), tmp_path / "Population.txt")
    assert mx.read(tmp_path, sex="total").m.loc[90, 2010] == pytest.approx(910 / 5900)


def test_the_population_of_another_country_is_refused(case, write):
    other = write(case("january_population.txt").read_text().replace("Examplia", "Otheria"), "Population.txt")
    with pytest.raises(mx.MortxlError, match="Otheria"):
        mx.read(case("january_deaths.txt"), exposures=other, sex="male")


@pytest.mark.parametrize("title", ["Examplia, Population size (abridged)\tLast modified: 31 Dec 2021\n\n", ""])
def test_each_year_is_averaged_within_its_own_territory(paired, title):
    counts = {"1958": 1000, "1959-": 1100, "1959+": 2000, "1960": 2200}
    rows = "".join(f"  {year}  {age}  {n}  {n}  {2 * n}\n" for year, n in counts.items() for age in (80, 81))
    deaths = "Deaths\nAge,1958,1959\n80,60,120\n81,70,140\n"
    table = paired(f"{title}  Year  Age  Female  Male  Total\n{rows}", "p.txt", deaths, sex="male")
    assert table.exposures.loc[80].tolist() == [1050, 2100]


@pytest.mark.parametrize(
    "top",
    [
        "Population on 1 January by age and sex\nAge,2010,2011,2012",
        "Dataset: Population on 1 January by age and sex [demo_pjan]\nAge,2010,2011,2012",
        "Resident population\nAs at 31 December\nAge,2009,2010,2011",
        "Population 01.01.\nAge,2010,2011,2012",
        "Population au 1er janvier\nAge,2010,2011,2012",
        "Popolazione residente al 1° gennaio\nEtà,2010,2011,2012",
        "Bevolking op 1 januari\nLeeftijd,2010,2011,2012",
        "Population at 31 December\nAge,2009,2010,2011",
        "Bevölkerung am Jahresende\nAlter,2009,2010,2011",
        "年底人口數\n年齡,2009,2010,2011",
        "Bevölkerung\nAlter,31.12.2009,31.12.2010,31.12.2011",
        "Age,2010-01-01,2011-01-01,2012-01-01",
    ],
)
def test_the_day_of_the_count_is_found_in_titles_and_dates(paired, top):
    assert paired(f"{top}\n{COUNTS}").exposures.to_numpy().tolist() == MEANS


def test_eurostats_downloads_are_known_by_their_code(paired):
    cells = [(f"Y{line[:2]}", line.split(",")[1:]) for line in COUNTS.split()]
    packed = "freq,unit,age,sex,geo\\TIME_PERIOD\t2010 \t2011 \t2012 \n"
    packed += "".join(f"A,NR,{age},M,DK\t" + " \t".join(counts) + " p\n" for age, counts in cells)
    long = "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    for age, counts in cells:
        for year, count in enumerate(counts, 2010):
            long += f"ESTAT:DEMO_PJAN(1.0),31/12/24 23:00:00,A,NR,{age},M,DK,{year},{count},\n"
    assert paired(packed, "estat_demo_pjan.tsv").exposures.to_numpy().tolist() == MEANS
    assert paired(long).exposures.to_numpy().tolist() == MEANS


@pytest.mark.parametrize(
    "title",
    [
        "Mid-year population",
        "Population (last updated 1 January 2020)",
        "Average population: the mean of the counts on 1 January",
        "Population from 1 January to 31 December",
        "Data as at 31 December",
        "Exposure to risk of the population on 1 January",
    ],
)
def test_other_dates_leave_the_figures_as_they_are(paired, title):
    table = paired(f"{title}\nAge,2010,2011\n80,1000,1200\n81,900,1000\n")
    assert table.exposures.loc[80].tolist() == [1000, 1200]
    assert not codes(table)


def test_years_that_are_all_written_as_dates_say_nothing_of_the_count(read):
    table = read("date,age,deaths,population / 2010-01-01,80,60,1000 / 2011-01-01,80,66,1200")
    assert table.exposures.loc[80].tolist() == [1000, 1200]


def test_columns_of_one_file(read):
    long = read("year,age,deaths,population on 1 January / 2010,80,60,1000 / 2011,80,66,1200 / 2012,80,,1600")
    assert long.exposures.loc[80].to_dict() == {2010: 1100, 2011: 1400}
    assert not codes(long)
    both = "age,deaths,population 1 January,population 31 December"
    assert read(f"{both} / 80,60,1000,1200 / 81,70,900,1000").exposures.loc[80].item() == 1100
    assert read(f"{both},average population / 80,60,1000,1200,1090 / 81,70,900,1000,940").m.loc[80].item() == 60 / 1090


def test_deaths_of_several_years_never_get_the_exposure_of_one(paired):
    with pytest.raises(mx.MortxlError, match="different years"):
        paired(f"Population on 1 January\nAge,2010,2011,2012\n{COUNTS}", deaths="Deaths\nAge,2010-2011\n80,126\n81,147")


@pytest.mark.parametrize("years", ["2010,2011,2012", "2009,2010,2011"])
def test_the_advice_for_an_extra_year_gives_the_means(paired, years):
    population = f"Age,{years}\n{COUNTS}"
    with pytest.raises(mx.MortxlError, match="in a line above") as refusal:
        paired(population)
    title = str(refusal.value).split("'")[1]
    assert paired(f"{title}\n{population}").exposures.to_numpy().tolist() == MEANS


@pytest.mark.parametrize("name", ["lexis_with_population.csv", "lexis_deaths.txt"])
@pytest.mark.parametrize("options", [{}, {"sex": "male"}, {"population": "Triangle 1"}, {"column": "E"}])
def test_triangles_are_refused_as_triangles(case, name, options):
    with pytest.raises(mx.MortxlError, match="Lexis triangles") as refusal:
        mx.read(case(name), **options)
    assert refusal.value.code == "lexis-triangles"


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Year,Age,Lexis", "2010,{age},{code}"),
        ("Year,Age,Part,K", "2010,{age},{code},{born}"),
        ("Year,Age,Part", "2010,{age},Triangle {part}"),
        ("Age,Year of birth", "{age},{born}"),
    ],
)
def test_triangles_are_known_by_their_codes_or_their_cohorts(read, headings, row):
    halves = list(enumerate(["TL", "TU"]))
    rows = [
        row.format(age=age, code=code, part=half + 1, born=2010 - age - half)
        for age in (80, 81, 82)
        for half, code in halves
    ]
    with pytest.raises(mx.MortxlError, match="Lexis triangles"):
        read(" / ".join([f"{headings},Deaths,Exposure", *(f"{each},30,500" for each in rows)]))


def test_one_year_of_birth_to_each_age_and_year_is_no_triangle(read):
    rows = [f"{year},{age},{year - age},RR,60,1000" for year in (2010, 2011) for age in (80, 81, 82)]
    assert read(" / ".join(["Year,Age,Cohort,Lexis,Deaths,Exposure", *rows])).m.loc[80, 2010] == 0.06
