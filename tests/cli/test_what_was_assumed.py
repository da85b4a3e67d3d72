"""The command line says what it assumed, keeps its notes few, and looks after its inputs."""

import os
import stat
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.cli import cli
from tests.doubtful_data import ending_in_covid, reported_late, rising_among_the_young, write_counts
from tests.worksheet.books import to_review

MEN = "sample --sex male --ages 60-95 --years 1993-2012"
DATA = mx.sample(sex="male").select(ages=(60, 95), years=(1993, 2012))
FIT = mx.fit(DATA, "LC")
LONG_FORECAST = FIT.forecast(150, 120, history=True)
BASE = mx.Table.from_q(FIT.extend(120).q[2012])


@pytest.fixture(autouse=True)
def in_a_new_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    BASE.q["all years"].rename("q").to_csv("base.csv")
    Path("lives.csv").write_text("sex,age,amount\nm,70,1000\nf,80,500\n", "utf-8")


def run(line, code=0):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def notes(line):
    return [text.removeprefix("Note: ") for text in run(line).stderr.splitlines() if text.startswith("Note: ")]


def first_row(line):
    run(f"{line} -o out.csv")
    return pd.read_csv("out.csv").iloc[0]


@pytest.mark.parametrize(
    "command",
    ["fit", "forecast", "price --age 65", "life-table", "risk --age 65 --paths 1000 --refits 0"],
)
@pytest.mark.parametrize(
    ("data", "start"),
    [(reported_late, "Deaths in 2012, the last year"), (ending_in_covid, "The data end in the Covid")],
)
def test_a_doubt_about_the_data_comes_first(command, data, start):
    write_counts("data.csv", male=data())
    assert notes(f"{command} data.csv -m LC")[0].startswith(start)


@pytest.mark.slow
def test_a_note_on_one_of_two_tables_says_which():
    write_counts("data.csv", male=reported_late(), female=mx.sample(sex="female").select((60, 95), (1993, 2012)))
    doubt, tail = notes("portfolio lives.csv data.csv -m LC --risk --paths 1000 --refits 0")[:2]
    assert doubt.startswith("Male: Deaths in 2012")
    assert tail.startswith("A model that has no formula")
    couple = "price data.csv -m LC --sex female --age 65 --spouse-age 68 --survivor last"
    assert notes(f"{couple} --spouse-sex male")[0].startswith("Spouse: Deaths in 2012")
    assert "valued on the first life's table (female)" in run(couple).stderr


@pytest.mark.parametrize("command", ["price --age 65", "life-table"])
def test_clean_data_get_their_basis_and_no_note(command):
    assert run(f"{command} {MEN} -m CBD").stderr.splitlines() == [
        "Basis: CBD on Denmark, male, ages 60-95, 1993-2012. Ages are at the start of 2013 (see --year)."
    ]


def test_risk_gives_its_basis_and_year():
    shown = run(f"risk {MEN} -m CBD --age 65 --year 2020 --paths 100 --refits 0").stderr.splitlines()
    assert shown[-1].startswith("Basis: CBD on Denmark, male, ages 60-95, 1993-2012. Ages are at the start of 2020")


def test_no_notes_on_ages_or_years_that_are_not_priced():
    write_counts("data.csv", male=rising_among_the_young())
    assert notes("price data.csv -m LC --age 60 --term 10")[0].startswith("Doubtful forecast")
    assert notes("price data.csv -m LC --age 60 --term 2") == []
    assert notes("price data.csv -m LC --age 80 --term 16") == []
    assert notes("price data.csv -m LC --age 80 --term 16 --long-term-rate 3%") == []
    assert "logistic tail" in notes("price data.csv -m LC --age 80 --term 17")[0]
    assert "Doubtful" in notes("price data.csv -m LC --age 80 --term 16 --spouse-age 60 --survivor last")[0]

    pd.DataFrame(0.01, index=pd.Index(range(60, 91), name="improvement"), columns=range(2013, 2031)).to_csv("s.csv")
    projected = "price base.csv --scale s.csv --base-year 2012 --year 2021 --age 81"
    assert notes(f"{projected} --term 10") == []
    assert [text[:20] for text in notes(f"{projected} --term 11")] == ["The scale covers age", "The scale ends in 20"]


@pytest.mark.slow
@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    age=st.sampled_from([64, 65.5, 80, 99.25, 109, 112]),
    rating=st.sampled_from([0, -3, 4]),
    by_model=st.booleans(),
    terms=st.fixed_dictionaries(
        {"year": st.sampled_from([2012, 2013, 2075])},
        optional={
            "term": st.sampled_from([1, 7, 60]),
            "deferral": st.sampled_from([0.5, 5]),
            "guarantee": st.just(1),
            "basis": st.just("period"),
            "frequency": st.just(12),
            "timing": st.just("advance"),
            "limit_age": st.sampled_from([115, 121]),
            "spouse_age": st.sampled_from([63.5, 90]),
        },
    ),
)
def test_a_price_is_the_same_as_on_a_table_of_every_age_and_year(age, rating, by_model, terms):
    if "spouse_age" in terms:
        terms = terms | {"survivor": "last"}
    whole = LONG_FORECAST if by_model else mx.project(BASE, 0.01, 150, 2012)
    source = f"{MEN} -m LC" if by_model else "base.csv --scale 1% --base-year 2012"
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in terms.items())
    found = first_row(f"price {source} --age {age} --age-rating {rating} {flags}")
    assert found["Price"] == approx(mx.annuity(mx.adjust(whole, 1, rating), age, 0.02, **terms), rel=1e-12)


@pytest.mark.parametrize("source", ["base.csv", f"{MEN.replace('1993', '2012')} -m Gompertz"])
def test_no_year_is_shown_on_rates_that_are_not_projected(source):
    result = run(f"price {source} --age 65 --year 2026")
    assert "2026" not in result.stdout
    assert "--scale" in result.stderr
    assert "--model" not in result.stderr


def test_the_year_is_shown_when_the_first_of_a_history_is_taken():
    assert notes(f"life-table {MEN} -m none --basis period --limit-age 96")[0].startswith(
        "Ages are at the start of 1993"
    )


def test_a_cohort_follows_the_observed_rates_and_then_the_forecast():
    alive = (1 - DATA.q.loc[65, 2011]) * (1 - DATA.q.loc[66, 2012]) * (1 - FIT.forecast(1).q.loc[67, 2013])
    contract = "--age 65 --year 2011 --kind pure-endowment --term 3 -i 0%"
    assert first_row(f"price {MEN} -m LC {contract}")["Price"] == approx(alive)
    assert "observed ones up to 2012" in run(f"price {MEN} -m LC {contract}").stderr
    run(f"forecast {MEN} -m LC --history -o q.csv")
    assert first_row(f"price q.csv {contract}")["Price"] == approx(alive)
    assert "price with --model and a --year in the data" in run(f"price {MEN} -m none {contract}", 2).stderr
    assert "not both" in run(f"forecast {MEN} --history --quantile 0.9", 2).stderr
    assert "end the years at 2010" in run(f"risk {MEN} -m LC --age 65 --year 2011", 2).stderr


def test_a_deferral_that_is_an_age_and_the_stress_of_a_death_benefit():
    assert "to start at 65, give 5" in notes(f"price {MEN} -m LC --age 60 --deferral 65")[0]
    run(f"risk {MEN} -m LC --age 65 --kind death --term 10 --paths 100 --refits 0 -o out.csv")
    stressed = mx.insurance(mx.adjust(FIT.forecast(10), 1.15), 65, 0.02, 10)
    assert pd.read_csv("out.csv", index_col=0)["Value"]["stress"] == approx(stressed)


SCHEME = "value lives.csv --date 2013-01-01 -i 3% --table base.csv --base-year 2012 -m LC"


@pytest.mark.slow
@pytest.mark.parametrize("use", ["--scale model", "--scale 1% --risk --paths 100 --refits 0"])
def test_a_scheme_is_doubted_by_sex_and_only_at_the_ages_that_it_has(use):
    write_counts("data.csv", male=reported_late(), female=rising_among_the_young("female"))
    Path("lives.csv").write_text("sex,age,amount\nm,80,1000\nf,80,500\n", "utf-8")
    result = run(f"{SCHEME} --data data.csv {use} -o report.xlsx")
    assert result.stderr.count("Deaths in 2012") == result.stderr.count("Note: Male: Deaths in 2012") == 1
    assert "Doubtful" not in result.output
    assert "All checks passed" not in result.stdout
    assert to_review("report.xlsx")[0].startswith("Male: Deaths in 2012")
    Path("lives.csv").write_text("sex,age,amount\nm,80,1000\nf,60,500\n", "utf-8")
    assert "Note: Female: Doubtful forecast" in run(f"{SCHEME} --data data.csv {use}").stderr


@pytest.fixture
def no_work(monkeypatch):
    def work(*arguments, **keywords):
        pytest.fail("The work began before the output was checked.")

    for name in ("fit", "backtest", "project", "value_portfolio"):
        monkeypatch.setattr(mx, name, work)
    monkeypatch.setattr("mortxl.models.population.Population.fit", work)
    monkeypatch.setattr("mortxl.analysis.review.backtest", work)
    monkeypatch.setattr("mortxl.schemes.jobs.value_portfolio", work)
    monkeypatch.setattr("mortxl.experience_study.study.experience", work)


WITH_INPUTS = [
    ("fit {}", "data.csv"),
    ("forecast {}", "data.csv"),
    ("backtest {}", "data.csv"),
    ("life-table {}", "data.csv"),
    ("price {} --age 65", "data.csv"),
    ("risk {} --age 65", "data.csv"),
    ("price data.csv --age 65 --curve {}", "curve.csv"),
    ("risk data.csv --age 65 --curve {}", "curve.csv"),
    ("portfolio lives.csv data.csv --sex male --curve {}", "curve.csv"),
    ("portfolio {} data.csv --sex male", "lives.csv"),
    ("portfolio lives.csv sample --male-table {}", "data.csv"),
    ("price sample --age 65 --spouse-age 60 --survivor last --spouse-table {}", "data.csv"),
    ("price base.csv --age 65 --base-year 2012 --scale {}", "scale.csv"),
    ("life-table base.csv --base-year 2012 --scale {}", "scale.csv"),
    ("value lives.csv --date 2013-01-01 -i 3% --table male={}#q", "base.csv"),
    ("value lives.csv --date 2013-01-01 --table base.csv --curve {}", "curve.csv"),
    (f"{SCHEME} --risk --data {{}}", "data.csv"),
    (f"{SCHEME} --was scale={{}}", "scale.csv"),
    *(
        (f"{name} sample --sex male --reference {{}}", "data.csv")
        for name in ("fit", "forecast", "backtest", "life-table")
    ),
    ("price sample --sex male --age 65 --reference {}", "data.csv"),
    ("risk sample --sex male --age 65 --reference {}", "data.csv"),
    ("portfolio lives.csv sample --sex male --reference male={}", "data.csv"),
    (f"{SCHEME} --risk --data sample --reference male={{}}#DK", "data.csv"),
    ("experience sample --table {}", "base.csv"),
    ("fit deaths.csv --exposures {}", "exposures.csv"),
]


@pytest.mark.parametrize(("line", "file"), WITH_INPUTS)
def test_no_input_is_written_over_however_it_is_spelt(no_work, line, file):
    write_counts("data.csv", male=DATA)
    DATA.deaths.rename_axis("deaths").to_csv("deaths.csv")
    DATA.exposures.rename_axis("exposures").to_csv("exposures.csv")
    Path("curve.csv").write_text("term,rate\n1,1%\n30,3%\n", "utf-8")
    Path("scale.csv").write_text("age,improvement\n60,1%\n61,1%\n", "utf-8")
    os.link(file, "linked.csv")
    before = Path(file).read_bytes()
    for given_as, output in ((f"~/{file}", file), (file, f"~/{file}"), (file, "linked.csv")):
        assert "is an input" in run(f"{line.format(given_as)} -o {output}", 2).stderr
    assert Path(file).read_bytes() == before


@pytest.mark.parametrize(
    "command",
    ["fit", "forecast", "backtest", "price --age 65", "life-table", "risk --age 65", "portfolio lives.csv", "report"],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(no_work, command):
    Path("kept.xlsx").write_bytes(b"kept")
    Path("kept.xlsx").chmod(stat.S_IRUSR)
    for output, reason in (("no/out.xlsx", "does not exist"), ("out.pdf", "must end in"), ("kept.xlsx", "read-only")):
        assert reason in run(f"{command} {MEN} -o {output}", 2).stderr
    assert Path("kept.xlsx").read_bytes() == b"kept"


@pytest.mark.slow
def test_a_workbook_in_the_home_folder_keeps_its_earlier_results():
    run("new ~/book.xlsm --sample -t pricing")
    Path("book-results.xlsm").write_bytes(b"edited")
    run("run ~/book.xlsm")
    assert Path("book-results.xlsm").read_bytes() == b"edited"
    assert Path("book-results-2.xlsm").exists()
    assert "is an input" in run("run ~/book.xlsm -o book.xlsm", 2).stderr


@pytest.mark.parametrize(
    ("command", "flags", "said"),
    [
        ("price soa:3534 --age 65 -i 3%", "--multiplier female=50%", "--multiplier is given only for female lives"),
        ("life-table soa:3534", "--age-rating female=2", "--age-rating is given only for female lives"),
        ("price soa:3534 --age 65 -i 3%", "--spouse-multiplier 50%", "--spouse-multiplier is not used"),
        ("price soa:3534 --age 65 -i 3% --product A:", "--spouse-age-rating 2", "--spouse-age-rating is not used"),
        ("value lives.csv --date 2026-01-01 -i 3% --table base.csv", "--ages 60-90", "--ages is not used"),
        ("experience sample --study-ages 70-71", "--age-rating 2", "--age-rating is not used"),
    ],
)
def test_a_flag_that_has_no_effect_is_named(command, flags, said):
    with_flags = run(f"{command} {flags}")
    assert said in with_flags.stderr
    assert with_flags.stdout.splitlines()[:3] == run(command).stdout.splitlines()[:3]


def test_a_spouse_on_other_rates_has_a_line_of_its_own():
    lines = run("price base.csv --age 70 -i 3% --spouse-age 68 --survivor 50% --spouse-multiplier 80%").output
    assert [("times 80%" in line) for line in lines.splitlines() if "First life:" in line or "Spouse:" in line] == [
        False,
        True,
    ]
