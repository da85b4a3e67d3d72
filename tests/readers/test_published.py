"""Publishers' own files, against figures looked up in them."""

import math

import pytest

import mortxl as mx
from tests.marks import slow

AUSTRIA = "Austria_JaehrlicheSterbetafeln_1947-2022.xlsx"
ONS = "nationallifetables3yearuk.xlsx"


@pytest.mark.parametrize(
    ("country", "deaths", "exposure"),
    [
        ("USA", 20753.00, 1258078.48),
        ("GBR_NP", 4221.00, 312120.49),
        ("JPN", 10366.83, 841239.49),
        ("POL", 3567.00, 124651.17),
        ("FRATNP", 3899.00, 270121.11),
        ("CAN", 2023.00, 152695.91),
        ("ISL", 13.00, 1218.33),
        ("TWN", 1233.00, 75325.12),
        ("GBRTENW", 3636.00, 277379.33),
    ],
)
def test_hmd_males_aged_65_in_2009(hmd, country, deaths, exposure):
    table = hmd(country, "male")
    assert (table.deaths.loc[65, 2009], table.exposures.loc[65, 2009]) == (deaths, exposure)
    assert (table.axis.extent, table.notes) == ("0-110+", ())


@pytest.mark.parametrize(
    ("name", "options", "age", "year", "figures"),
    [
        ("../hmd/USA/Mx_1x1.txt", {"sex": "male"}, 65, 2009, {"m": 0.016496}),
        ("LT_Deaths_5x1.txt", {"sex": "male"}, 65, 2010, {"deaths": 2400, "exposures": 59307.09}),
        ("LT_Deaths_5x1.txt", {"sex": "female"}, 1, 2010, {"deaths": 16, "exposures": 56730.44}),
        ("UK_mltper_1x1.txt", {}, 65, 2010, {"m": 0.01317, "q": 0.01309}),
        ("JMD_Deaths_1x1.txt", {"sex": "male"}, 65, 2020, {"deaths": 7580.59, "exposures": 753377.44}),
        (ONS, {"sex": "male", "sheet": "2017-2019"}, 65, 2018, {"m": 0.012097, "q": 0.012025}),
        (ONS, {"sex": "female", "sheet": "2017-2019"}, 65, 2018, {"q": 0.007988}),
        slow(ONS, {"sex": "male"}, 65, 1981, {"q": 0.030132}),
        ("PerLifeTables_M_Hist_TR2020.csv", {}, 0, 1900, {"q": 0.145957}),
        ("PerLifeTables_M_Hist_TR2020.csv", {"sex": "male"}, 65, 2010, {"q": 0.016}),
        ("cdc_wonder_2016.txt", {"sex": "male"}, 65, 2016, {"deaths": 26756, "exposures": 1651159}),
        ("cdc_wonder_2016.txt", {"sex": "female"}, 0, 2016, {"deaths": 10294, "exposures": 1939667}),
        ("soa_t17.xml", {}, 65, "all years", {"q": 0.01145}),
        ("soa_t17.csv", {}, 0, "all years", {"q": 0.00245}),
        (AUSTRIA, {"sex": "male", "measure": "q"}, 0, 1947, {"q": 0.086051}),
        ("Sterbetafel2022-2024.csv", {"sex": "male"}, 0, 2023, {"q": 0.00338118}),
        ("Sterbetafel2022-2024.csv", {"sex": "female"}, 65, 2023, {"q": 0.00829459}),
    ],
)
def test_formats(real_data, name, options, age, year, figures):
    table = mx.read(real_data / "data" / "formats" / name, **options)
    assert {what: getattr(table, what).loc[age, year] for what in figures} == figures


def test_figures_that_are_quoted_rounded(real_data):
    folder = real_data / "data" / "formats"
    france = mx.read(folder / "france_dc.csv", exposures=folder / "france_expo.csv")
    assert (round(france.deaths.loc[65, 2010], 4), france.exposures.loc[65, 2010]) == (1865.0655, 294499.53)
    assert (round(france.deaths.loc[0, 1816], 3), france.exposures.loc[0, 1816]) == (76332.214, 408224.22)
    assert round(mx.read(folder / AUSTRIA, sheet="F", measure="q").q.loc[65, 2010], 7) == 0.0080586


def test_scale_mp_2020(real_data):
    scale = mx.read_scale(real_data / "data" / "formats" / "soa_t3610.xml")
    assert scale.rates.loc[65, [1951, 2020, 2036]].tolist() == [0.0082, -0.0025, 0.0131]


PUB = "pub-2010-headcount-mort-rates.xlsx"
US_ANNUITIES = "USA_Annuities.xls"
DAV = "Germany_Annuities_DAV_2004R.xlsx"


@pytest.mark.parametrize(
    ("name", "options", "q65"),
    [
        (PUB, {"sheet": "PubG.H-2010", "sex": "male", "column": "Healthy Retiree"}, 0.01125),
        (PUB, {"sheet": "PubG.H-2010", "sex": "male", "column": "Contingent Survivor"}, 0.01569),
        (PUB, {"sheet": "PubG.H-2010", "cells": "B5:L108", "column": "J", "measure": "q"}, 0.01125),
        ("USA_RP2014_MP2014_PensionPlan.xlsx", {"column": "Total Males Healthy Annuitant"}, 0.011013),
        (US_ANNUITIES, {"sheet": "1971 IAM", "sex": "male"}, 0.017405),
        (US_ANNUITIES, {"sheet": "1983a - GAM", "sex": "male", "column": "GAM"}, 0.015592),
        (US_ANNUITIES, {"sheet": "2012 IAR", "sex": "male", "column": "2012 IAM Mortality"}, 0.008106),
        (DAV, {"sheet": "Basistafeln", "sex": "male", "column": ["Aggregattafel", "1. Ordnung"]}, 0.008886),
        ("Austria_Annuities_AVOe2005R.csv", {"column": "qx2001"}, 0.00903346),
        ("Austria_Annuities_AVOe2005R.csv", {"column": "qy2001", "sex": "female"}, 0.00444622),
        ("DAV1994T.csv", {"sex": "male"}, 0.027073),
        ("DAV1994T.csv", {"sex": "female"}, 0.013054),
        ("korea_life_table_2012.xlsx", {"sex": "male"}, 0.01275),
    ],
)
def test_standard_tables(real_data, name, options, q65):
    table = mx.read(real_data / "data" / "standards" / name, **options)
    assert round(table.q.loc[65].item(), 8) == q65


def test_french_generations(real_data):
    men = mx.read(real_data / "data" / "standards" / "TGF05-TGH05.xls", sex="male")
    assert men.q.loc[65, 2025] == pytest.approx(1 - 94287 / 94702)
    assert mx.survival(men, 65, 1, year=2025) == pytest.approx(94287 / 94702)


def test_standard_scales(real_data):
    folder = real_data / "data" / "standards"
    mp = mx.read_scale(folder / "mortality-improvement-scale-mp-2018-rates.xlsx", sex="male")
    assert (mp.rates.loc[65, 2020], mp.sex) == (0.0005, "male")
    with pytest.warns(mx.MortxlWarning, match="force=True"):
        assert mx.read_scale(folder / DAV, sheet="Trends", column="F(x)").rates.loc[65].item() == 0.02591357
    trend = mx.read_scale(folder / DAV, sheet="Trends", column="J", force=True)
    assert 1 - trend.rates.loc[65].item() == pytest.approx(math.exp(-0.02591357))
    assert mx.read_scale(folder / US_ANNUITIES, sheet="2012 IAR", sex="male").rates.loc[65].item() == 0.015
