"""A workbook knows whose data it holds, and stops if its settings say otherwise."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.cell import coordinate_to_tuple

import mortxl as mx
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.inputs import Write, data_writes
from mortxl.worksheet.templates.provenance import has_landmarks, landmarks_of
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from tests.doubtful_data import write_counts
from tests.worksheet.books import FIXTURES, ONE_ANNUITY_BLANK, blank_template, edited, sample_workbook, table, to_review

QUICK = {"Model": "LC", "Ages": None, "Years": None}


def swedes(sex):
    """Made up, so that only the workbook's own record can say whose they are."""
    danes = mx.sample(sex=sex).select(ages=(60, 95), years=(1998, 2012))
    return mx.Table.from_counts(danes.deaths * 0.9, danes.exposures)


def after(book, button=None, files=()):
    """The workbook's content once a button is pressed."""
    run_workbook(book, book.with_name("out.xlsm"), button, files)
    return book.with_name("out.xlsm").read_bytes()


def heading(folder, sheet="Forecast"):
    return sheets_of(folder / "out.xlsm")[sheet][1][0]


def refusal(book, button="forecast"):
    outcome = attempt(button, sheets_of(book), [str(book.with_name("report.xlsx"))])
    assert outcome.failed
    assert [write.sheet for write in outcome.writes] == ["Settings"]
    return outcome.message


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = write_counts(tmp_path_factory.mktemp("data") / "data.csv", female=swedes("female"), male=swedes("male"))
    pd.read_csv(path).assign(country="Sweden").to_csv(path, index=False)
    return str(path)


@pytest.fixture(scope="module")
def imported(file, tmp_path_factory):
    """Swedish men, imported and not yet run."""
    book = edited(tmp_path_factory.mktemp("book"), ONE_ANNUITY_BLANK, Sex="male", **QUICK)
    return after(book, "import", [file])


@pytest.mark.parametrize("button", ["backtest", "forecast", "report"])
def test_the_samples_men_are_not_headed_female(tmp_path, button):
    message = refusal(edited(tmp_path, sample_workbook("backtest"), Sex="female"), button)
    assert "cell B11: Sex is female, but the figures on sheet Deaths are male" in message
    assert "Import data" in message
    assert not (tmp_path / "report.xlsx").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"Sex": "female"}, "cell B10: Sex is female, but .* are male"),
        ({"Sex": "total"}, "cell B10: Sex is total, but .* are male"),
        ({"Population": "Norway"}, "cell B9: Population is 'Norway', but .* those of 'Sweden'"),
    ],
)
def test_settings_that_contradict_an_import_stop_the_run(imported, tmp_path, settings, message):
    assert re.search(message, refusal(edited(tmp_path, imported, **settings), "price"))


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        ({"Sex": None, "Population": None}, "Sweden, male"),
        ({"Population": "SWEDEN (insured)"}, "SWEDEN (insured), male"),
    ],
)
def test_an_empty_setting_or_a_fuller_name_contradicts_nothing(imported, tmp_path, settings, title):
    after(edited(tmp_path, imported, **settings), "forecast")
    assert f": {title}, ages" in heading(tmp_path)


def test_importing_the_other_sex_is_the_remedy(imported, file, tmp_path):
    women = after(edited(tmp_path, imported, Sex="female"), "import", [file])
    after(edited(tmp_path, women))
    assert "Sweden, female" in heading(tmp_path)
    expected = mx.annuity(mx.fit(swedes("female"), "LC").forecast(60, 120), 70, 0.02, 10)
    assert table(tmp_path / "out.xlsm", "Prices")[1][2] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(("label", "value"), [("Sex", "female"), ("Population", "Norway")])
def test_a_wrong_record_is_put_right_as_the_message_says(imported, tmp_path, label, value):
    cell = re.search(r"cell (\w+) of sheet Record", refusal(edited(tmp_path, imported, **{label: value})))[1]
    after(edited(tmp_path, imported, Write("Record", *coordinate_to_tuple(cell), [[value]]), **{label: value}))
    assert value in heading(tmp_path)


@pytest.mark.slow
def test_pasted_data_are_known_from_their_first_run_and_after_a_correction(tmp_path):
    pasted = data_writes(swedes("male"))
    ran = after(edited(tmp_path, ONE_ANNUITY_BLANK, *pasted, Sex="male", **QUICK))
    corrected = Write("Deaths", 10, 5, [[500.0]])
    assert "are male" in refusal(edited(tmp_path, ran, corrected, Sex="female"))


@pytest.mark.slow
def test_new_figures_take_new_settings_and_are_queried_under_the_old(imported, tmp_path):
    women = data_writes(swedes("female"))
    after(edited(tmp_path, imported, *women, Sex="female"))
    assert "Sweden, female" in heading(tmp_path)
    assert "new figures" not in str(table(tmp_path / "out.xlsm", "Checks"))

    after(edited(tmp_path, imported, *women))
    assert "new figures, still labelled 'Sweden, male'" in str(table(tmp_path / "out.xlsm", "Summary"))
    assert table(tmp_path / "out.xlsm", "Checks")[1][:2] == ("Overall", "LOOK")  # as format 3 words it


def test_a_pasted_caption_that_names_the_other_sex(tmp_path):
    captions = [Write(sheet, 3, 1, [["Females"]]) for sheet in ("Deaths", "Exposures")]
    book = edited(tmp_path, ONE_ANNUITY_BLANK, *data_writes(swedes("female")), *captions, Sex="male")
    assert "Sex is male, but the figures on sheet Deaths are female" in refusal(book)


@pytest.mark.slow
def test_a_portfolios_sexes_cannot_be_swapped_or_copied_unseen(file, tmp_path):
    quick = QUICK | {"Paths": 1000}
    both = after(edited(tmp_path, sample_workbook("portfolio"), **quick), "import", [file])
    swapped = [*data_writes(swedes("male"), "female"), *data_writes(swedes("female"), "male")]
    assert "sheet Female deaths are male. Are the two" in refusal(edited(tmp_path, both, *swapped), "price")
    assert "those of 'Sweden'" in refusal(edited(tmp_path, both, Population="Norway"), "price")
    one_life = Write("Portfolio", 5, 1, [["A", "female", 70, 1000]], clear=True)
    after(edited(tmp_path, both, *swapped[:2], one_life))
    assert "hold the same figures" in to_review(tmp_path / "out.xlsm")[0]


@pytest.mark.slow
def test_a_portfolio_may_take_each_sex_from_a_file_of_its_own(tmp_path):
    one_life = Write("Portfolio", 5, 1, [["A", "female", 70, 1000]])
    content = edited(tmp_path, blank_template("portfolio"), one_life, **QUICK).read_bytes()
    for sex, name in (("female", "Lund"), ("male", "Umea")):
        rates = swedes(sex).q.stack().rename("q").reset_index().assign(country=name)
        rates.to_csv(tmp_path / "rates.csv", index=False)
        content = after(edited(tmp_path, content, Sex=sex), "import", [str(tmp_path / "rates.csv")])
    after(edited(tmp_path, content))
    assert re.search("Lund, female.*Umea, male", heading(tmp_path, "Valuation"))


@pytest.mark.slow
def test_data_that_are_named_only_after_their_file_may_be_given_a_name(tmp_path):
    file = str(write_counts(tmp_path / "export.csv", male=swedes("male")))
    imported = after(edited(tmp_path, ONE_ANNUITY_BLANK, **QUICK), "import", [file])
    named = after(edited(tmp_path, imported, Population="Sweden"))
    assert "Sweden, male" in heading(tmp_path)
    assert "those of 'Sweden'" in refusal(edited(tmp_path, named, Population="Norway"))


@pytest.mark.slow
def test_a_valuation_knows_its_nations_data(tmp_path):
    book = edited(tmp_path, sample_workbook("valuation"), Population="Norway")
    assert "those of 'Denmark'" in refusal(book, "value")


def test_data_that_a_run_does_not_use_neither_stop_it_nor_change_their_label(imported, tmp_path):
    priced = after(edited(tmp_path, imported, Sex="female", Standard_table="soa:3533"))
    assert "are male" in refusal(edited(tmp_path, priced, Standard_table=None))


@pytest.mark.parametrize("kind", ["backtest", "pricing"])
def test_format_1_knows_the_sample_without_a_record(tmp_path, kind):
    book = edited(tmp_path, (FIXTURES / f"format-1-{kind}.xlsm").read_bytes(), Sex="female")
    assert "are male" in refusal(book)


@pytest.mark.slow
def test_format_1_knows_its_data_from_the_record_of_its_last_run(tmp_path):
    old = (FIXTURES / "format-1-pricing.xlsm").read_bytes()
    ran = after(edited(tmp_path, old, *data_writes(swedes("male")), Population="Sweden", **QUICK))
    labels = [row and row[0] for row in sheets_of(tmp_path / "out.xlsm")["Record"]]
    as_released = Write("Record", labels.index("Whose data are on") + 1, 1, [], clear=True)
    assert "are male" in refusal(edited(tmp_path, ran, as_released, Sex="female"))
    assert "those of 'Sweden'" in refusal(edited(tmp_path, ran, as_released, Population="Norway"))
    after(edited(tmp_path, ran, as_released, *data_writes(swedes("female")), Sex="female"))
    assert "Sweden, female" in heading(tmp_path)


def test_an_add_in_that_does_not_send_the_record_leaves_it_alone_and_says_so(imported, tmp_path):
    sheets = sheets_of(edited(tmp_path, imported, Sex="female")) | {"Record": []}
    cells = [cell for write in attempt("forecast", sheets).writes for row in write.cells for cell in row]
    assert "Whose data are on" not in cells
    assert any("mortxl install" in cell for cell in cells if isinstance(cell, str))


@pytest.mark.slow
@given(st.integers(0, 60), st.integers(1974, 1990), st.integers(60, 98), st.integers(1995, 2011))
def test_landmarks_outlast_a_correction_and_a_new_year_but_fit_no_other_population(youngest, first, age, year):
    men = mx.sample(sex="male").select(ages=(youngest, 98))
    marks = landmarks_of(men.select(years=(first, 2011)))
    deaths = men.deaths.copy()
    deaths.loc[age, year] += 1
    assert has_landmarks(mx.Table.from_counts(deaths, men.exposures), marks)
    assert not has_landmarks(replace(mx.sample(sex="female"), sex="male"), marks)
    assert not has_landmarks(mx.sample(sex="total"), marks)
