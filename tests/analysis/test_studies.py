"""The four studies against the figures in their papers."""

import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.analysis.measures import half_bic
from mortxl.analysis.papers import hu, huang, su_yue, yang
from mortxl.analysis.papers.protocol import run_study
from mortxl.reports.paper_book import write_study
from tests.structure import assert_sound


def studied(module, real_data, tmp_path, countries, as_published=True):
    result = run_study(module.STUDY, real_data / "data" / "hmd", countries.split(), as_published)
    assert not [text for text in result.notes if "incomplete" in text]
    path = write_study(result, tmp_path / "study.xlsx")
    assert_sound(path.read_bytes())
    assert {exhibit.name for exhibit in module.STUDY.exhibits} < set(load_workbook(path, read_only=True).sheetnames)
    return result.figures.set_index(["table", "model", "item", "country", "sex"]).sort_index()


@pytest.mark.slow
def test_su_and_yue_as_published(real_data, tmp_path):
    gaps = studied(su_yue, real_data, tmp_path, "USA GBR_NP JPN")["difference"].abs()
    for model in ("LC", "LC+Logistic"):
        errors = gaps.loc[["Fit RMSE", "Fit MAPE", "Forecast RMSE", "Forecast MAPE"], model]
        assert errors.count() == 48
        assert errors.median() <= 2
        assert errors.max() <= 8
    assert gaps["Premiums", "Actual cost"].count() == 18
    assert gaps["Premiums", "Actual cost"].max() <= 1


@pytest.mark.slow
def test_su_and_yue_by_default_are_correct(real_data, tmp_path):
    ours = studied(su_yue, real_data, tmp_path, "usa", as_published=False)["ours"]
    assert ours["Forecast MAPE", "LC", "85-99", "USA", "male"] == approx(3.66, abs=0.005)
    assert ours["Premiums", "Actual cost", "70", "USA", "male"] == approx(7.4207, abs=5e-5)
    assert ours["Scores"].sum() == approx(2 * 2 * 2 * 2 * 6)


def test_the_published_readings_have_no_model_text():
    assert mx.fit(mx.sample().select(ages=(65, 95)), su_yue._PublishedCBD().text).formula.startswith(
        "logit q(x,t) = k1(t) + (x - mean"
    )


@pytest.mark.slow
def test_yang_yue_and_huang(real_data, tmp_path):
    figures = studied(yang, real_data, tmp_path, "JPN USA GBR_NP FRATNP").loc["Fit MAPE"]
    expected = {
        ("LC", "JPN", "male"): (5.13, 5.48),
        ("LC", "USA", "male"): (3.97, 4.09),
        ("LC", "GBR_NP", "male"): (4.53, 4.65),
        ("PCA", "JPN", "female"): (5.35, 5.44),
        ("PCA", "GBR_NP", "male"): (4.06, 4.14),
        ("PCA", "FRATNP", "female"): (4.40, 4.36),
    }
    for (model, country, sex), pair in expected.items():
        assert tuple(figures.loc[(model, "0-99", country, sex), ["ours", "paper"]]) == approx(pair, abs=0.005)


@pytest.mark.slow
def test_huang_yue_and_yang_find_lee_carter_better_than_the_cmi_factor(real_data, tmp_path):
    errors = studied(huang, real_data, tmp_path, "TWN").loc["Forecast MAPE"]
    for column in ("ours", "paper"):
        assert (errors.loc["LC", column] < errors.loc["RF CMI", column]).all()


@pytest.mark.slow
def test_hu(real_data, tmp_path, monkeypatch):
    monkeypatch.setattr(hu, "_MODELS", hu._MODELS | {"HU": "HU(terms=1)"})  # six ARIMA searches a fit are slow
    figures = studied(hu, real_data, tmp_path, "GBR_NP")
    assert figures.loc[("BIC", "LC", "65-89", "GBR_NP"), "ours"].tolist() == approx([-14139, -14310], abs=0.5)
    assert figures.loc[("BIC", "LC", "65-89", "GBR_NP"), "paper"].tolist() == [-14142, -14266]
    assert figures.loc[("Annuity", "at 1.5%", "best estimate", "GBR_NP", "female"), "difference"] == approx(0, abs=1)


@pytest.mark.parametrize(
    ("country", "sex", "price"), [("GBR_NP", "female", 14.28), ("JPN", "male", 13.50), ("POL", "male", 11.22)]
)
def test_hus_annuity_from_lee_carter_on_the_last_22_years(hmd, country, sex, price):
    data = hmd(country, sex).select(ages=(65, 89), years=(1988, 2009))
    fit = mx.fit(mx.Table.from_counts(data.deaths, data.exposures, conversion="constant force"), "LC(method=poisson)")
    assert mx.annuity(fit.forecast(20), 67, 0.015, 20) == approx(price, abs=0.005)
    assert half_bic(fit) == approx(fit.loglik - 35 * 6.309918, abs=1e-3)  # 70 parameters, ln 550


def test_an_unknown_country_lists_those_there_are(real_data):
    with pytest.raises(mx.MortxlError, match="It has CAN, FRATNP"):
        run_study(hu.STUDY, real_data / "data" / "hmd", ["XYZ"])
