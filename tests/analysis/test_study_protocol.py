"""Running a study over made-up HMD folders, and setting its figures beside a paper's."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.analysis.papers import protocol
from mortxl.analysis.papers.protocol import Exhibit, Figure, Study, five_year_groups, run_study, years_within
from mortxl.base.notes import collect_notes, note
from mortxl.base.tasks import watch_progress
from mortxl.cli import cli
from tests.analysis.by_hand import population, spy_on
from tests.structure import assert_sound


def write_country(folder):
    """1,000 lives of each sex at each age, of whom 10 women and 20 men die."""
    folder.mkdir(parents=True)
    for name, female, male in (("Deaths", 10, 20), ("Exposures", 1000, 1000)):
        lines = [f"Nowhere, {name} (period 1x1)", "", "Year Age Female Male Total"]
        lines += [f"{year} {age} {female} {male} {female + male}" for year in (2000, 2001) for age in (60, 61)]
        (folder / f"{name}_1x1.txt").write_text("\n".join(lines))


@pytest.fixture
def folder(tmp_path):
    for name in ("usa", "JPN", ".hidden"):
        write_country(tmp_path / "hmd" / name)
    (tmp_path / "hmd" / "notes.txt").write_text("Not a country.")
    return tmp_path / "hmd"


@pytest.fixture
def paper(tmp_path, monkeypatch):
    published = tmp_path / "published"
    published.mkdir()
    rows = ["table,country,sex,model,item,value", "Deaths,USA,male,LC,60,-16", "Flag,USA,male,LC,61,4"]
    (published / "made_up.csv").write_text("\n".join([*rows, "Deaths,CAN,male,LC,60,1"]))
    monkeypatch.setattr(protocol, "files", lambda package: tmp_path)


def deaths_and_flag(table, country, as_published):
    yield Figure("Deaths", "LC", 60, table.deaths.loc[60, 2000])
    yield Figure("Flag", "LC", 61, {True: 7, False: 5}[as_published] + len(country))


STUDY = Study(
    "made-up", "Nobody", "", (Exhibit("Deaths", "", ""), Exhibit("Flag", "", "", relative=False)), deaths_and_flag
)


def test_each_figure_stands_beside_the_papers(folder, paper):
    result = run_study(STUDY, folder, ["usa", "USA"], as_published=True)
    expected = [
        ["Deaths", "USA", "male", "LC", "60", 20, -16, 100 * 36 / 16],
        ["Flag", "USA", "male", "LC", "61", 10, 4, 6],
        ["Deaths", "USA", "female", "LC", "60", 10, np.nan, np.nan],
        ["Flag", "USA", "female", "LC", "61", 10, np.nan, np.nan],
    ]
    for found, row in zip(result.figures.to_numpy().tolist(), expected, strict=True):
        assert found == approx(row, nan_ok=True)
    assert result.figures.columns[-3:].tolist() == ["ours", "paper", "difference"]
    assert (result.study, result.as_published, result.notes) == (STUDY, True, ())
    assert {name: table.sex for name, table in result.data.items()} == {"usa, male": "male", "usa, female": "female"}


def test_the_command_writes_the_studys_workbook(folder, paper, tmp_path, monkeypatch):
    monkeypatch.setattr("mortxl.analysis.papers.hu.STUDY", STUDY)
    out = tmp_path / "study.xlsx"
    result = CliRunner().invoke(cli, ["study", "hu", str(folder), "-o", str(out)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert_sound(out.read_bytes())
    assert {"Deaths", "Flag"} < set(load_workbook(out).sheetnames)


def test_by_default_every_country_is_studied_on_the_plain_reading(folder, paper, monkeypatch):
    last_flags = replace(STUDY, overall=lambda figures: figures[figures["table"] == "Flag"])
    progress = []
    with ThreadPoolExecutor(1) as executor, watch_progress(lambda *state: progress.append(state)):
        submitted = spy_on(monkeypatch, executor, "submit")
        figures = run_study(last_flags, folder, executor=executor).figures
    assert figures[["country", "ours"]].to_numpy().tolist() == [["JPN", 8], ["JPN", 8], ["USA", 8], ["USA", 8]]
    assert len(submitted) == 4
    assert progress[-1] == ("Studying", 4, 4)


def test_the_published_figures_come_with_the_package(folder):
    """Huang, Yue and Yang (2008), table 1."""
    (folder / "usa").rename(folder / "TWN")
    study = Study("huang", "", "", (Exhibit("Fit MAPE", "", ""),), lambda *_: [Figure("Fit MAPE", "LC", "0-99", 6)])
    assert run_study(study, folder, ["TWN"]).figures["paper"].tolist() == [5.49, 5.69]


def test_one_countrys_own_folder(folder, tmp_path):
    write_country(tmp_path / "can" / "STATS")
    assert protocol._country_folders(folder / "usa", ["USA"]) == [(folder / "usa").resolve()]
    assert protocol._country_folders(tmp_path / "can", ()) == [(tmp_path / "can").resolve()]


def test_a_population_that_cannot_be_finished_keeps_what_it_has(folder, paper):
    def figures(table, country, as_published):
        note("Odd.")
        yield Figure("Deaths", "LC", 60, 1)
        if table.sex == "male":
            raise mx.MortxlError("Too few.")

    with collect_notes() as notes:
        result = run_study(replace(STUDY, figures=figures), folder, ["JPN"])
    assert len(result.figures) == 2
    assert notes == ["JPN, male: the study is incomplete. Too few.", "JPN, male: Odd.", "JPN, female: Odd."]
    assert result.notes == tuple(notes)


def test_refusals(folder):
    def fail(table, country, as_published):
        raise mx.MortxlError("Too few.")

    with pytest.raises(mx.MortxlError, match=r"^No population could be studied\. JPN, male: .*Too few"):
        run_study(replace(STUDY, figures=fail), folder, ["JPN"])
    with pytest.raises(mx.MortxlError, match=r"has no country xyz\. It has (JPN, USA|USA, JPN)\.$"):
        run_study(STUDY, folder, ["JPN", "xyz"])
    with pytest.raises(mx.MortxlError, match="is not a folder"):
        run_study(STUDY, folder / "notes.txt")


@pytest.mark.parametrize(
    ("asked", "given"), [((2001, 2008), (2001, 2008)), ((1990, 2005), (2000, 2005)), ((2003, 2020), (2003, 2009))]
)
def test_the_protocols_years_are_cut_to_the_data(asked, given):
    with collect_notes() as notes:
        assert years_within(population(years=(2000, 2009)), *asked) == given
    assert [f"cut to {given[0]}-{given[1]}" in text for text in notes] == ([] if asked == given else [True])


def test_five_year_groups_add_deaths_and_exposures():
    deaths = pd.DataFrame({2000: np.arange(1.0, 106)})
    table = mx.Table.from_counts(deaths, 1000 + deaths)
    groups = five_year_groups(table)
    assert groups.ages == tuple(range(0, 100, 5))
    assert groups.deaths[2000].tolist() == [5 * (age + 3) for age in groups.ages]
    assert groups.exposures[2000].tolist() == [5 * (age + 1003) for age in groups.ages]
    with pytest.raises(mx.MortxlError, match="needs deaths and exposures"):
        five_year_groups(mx.Table.from_m(table.m))
