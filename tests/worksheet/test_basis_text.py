"""MORT_BASIS: what its text says, who takes it, and that it never stands for other rates."""

import subprocess
import sys

import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.base.options import BASIS_OPTIONS
from mortxl.excel import udfs
from mortxl.excel.udfs import MORT_ANNUITY, MORT_BASIS
from mortxl.experience_study.sample import sample_records
from mortxl.readers.files import read_grids
from mortxl.reports.blocks import Block
from mortxl.worksheet import caches
from mortxl.worksheet.functions.basis_text import basis_in, basis_text
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer
from tests import slow_pricer as slow
from tests.rig.sheets import assert_same_cells
from tests.worksheet.cards import BASIS, life

WOMEN = [["age", "q"], [98, 0.1], [99, 0.2], [100, 1.0]]
MEN = [["age", "q"], [98, 0.5], [99, 0.5], [100, 1.0]]
EVERY_OPTION = {
    "table": {"female": "soa:3533", "male": "soa:3534"},
    "before_retirement": {"female": "soa:3531", "male": "soa:3532"},
    "multiplier": {"female": {60: 0.8, 90.0: 1 / 0.9}, "male": 0.1 + 0.7},
    "age_rating": {"male": -1},
    "scale": {"female": 1e-5, "male": "soa:3610"},
    "spouse_table": {"female": "soa:2582", "male": "soa:2581"},
    "spouse_multiplier": "95%",
    "spouse_age_rating": 2,
    "base_year": 2012,
    "long_term_rate": {60: 0.0125, 100: 1 / 300},
    "over": 15,
    "taper": (85, 110),
    "converge_from": 2025,
    "adjust": "after",
}


@pytest.fixture
def restart(monkeypatch, tmp_path):
    """Empties the memory, as a new Python would have it. The folder of ranges is this test's own."""

    def forget():
        for store in (caches._ranges, caches.BASES, caches._tables_and_fits):
            store._values.clear()

    monkeypatch.setenv("MORTXL_CACHE", str(tmp_path))
    forget()
    return forget


@pytest.mark.slow
def test_usual_names_make_a_text_that_works_in_a_new_process(restart):
    text = MORT_BASIS("2012 IAM Basic", "G2", 2027.0, "multiplier=0.9")
    assert text == "Basis [table=2012 IAM Basic; scale=G2; year=2027; multiplier=90%]"
    ranges = MORT_BASIS(WOMEN, male_table=MEN)
    code = "import sys; from mortxl.excel.udfs import MORT_ANNUITY as a; "
    code += "print(a(sys.argv[1], 70, 0.04, 'sex=female'), a(sys.argv[2], 98, 0, 'sex=male'))"
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", code, text, ranges], text=True)
    assert list(map(float, printed.split())) == approx([slow.Policy(life("female", 70)).value(0.04), 0.75])


def test_every_option_is_written_exactly():
    assert EVERY_OPTION.keys() == BASIS_OPTIONS.keys()
    from_text = basis_in(basis_text(EVERY_OPTION, 2027))
    from_python = mx.Basis(**EVERY_OPTION, year=2027)
    for sex in ("female", "male"):
        terms = {"sex": sex, "deferral": 10, "survivor": 0.5, "age_gap": 3}
        assert mx.annuity(from_text, 55, 0.04, **terms) == mx.annuity(from_python, 55, 0.04, **terms)
    assert basis_text({"table": "soa:3534", "scale": {}, "over": {"male": None}}, None) == "Basis [table=soa:3534]"


def test_options_in_text_in_two_columns_and_for_one_sex():
    expected = "Basis [table=soa:3534; female_multiplier=95%; male_multiplier=90%; male_age_rating=-1]"
    assert MORT_BASIS("soa:3534", options="multiplier=95%, male_multiplier=0.9; Men's age rating=-1") == expected
    rows = [["Multiplier", 0.95], [None, None], ["Men: multiplier", 0.9], ["male_age_rating", -1.0], ["Taper", None]]
    assert MORT_BASIS("soa:3534", options=rows) == expected
    assert MORT_BASIS("Basis [table=soa:3534; male_age_rating=-1]", options=rows[:3]) == expected
    assert MORT_BASIS("soa:3534", None, 2027, "improvement=1.5%") == MORT_BASIS("soa:3534", 0.015, 2027)


def test_a_text_that_is_too_long_to_nest_says_so():
    by_age = ", ".join(f"{age}:{age}%" for age in range(60, 100))
    made = answer(FUNCTIONS["MORT_BASIS"], ["soa:3534", None, None, f"multiplier={by_age}"])
    assert "more than 255 characters" in made.message
    assert udfs.MORT_SURVIVAL(made.value, 65, 1) == approx(1 - 0.65 * 0.01083)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["soa:3534", "soa:3610"], "needs the year"),
        (["soa:3534", 0.01], "needs the year"),
        ([[["q", 2026, 2027], [99, 0.5, 0.4], [100, 1, 1]]], "needs the year"),
        (["soa:3534", 2, 2027], "which would be 200%"),
        (["soa:3534", None, None, "multiplier=90"], "write 0.75"),
        (["soa:3534", None, 2027, "year=2028"], "given twice"),
        (["soa:3534", None, None, "multiplyer=90%"], "Did you mean multiplier"),
        (["soa:3534", None, None, "age_rating=1, male_age_rating=2, female_age_rating=3"], "also for everyone"),
        (["soa:3534", None, 2027, None, None, 0.01], "none for women"),
        (["pyproject.toml"], "not the name of a standard table"),
        ([3534.0], "not the name of a standard table"),
        (["soa:3534", "MP-2021", 2027], "stop at MP-2020"),
    ],
)
def test_refusals(arguments, words):
    refusal = answer(FUNCTIONS["MORT_BASIS"], arguments)
    assert refusal.failed
    assert words in refusal.message


def test_an_edited_text_means_what_it_says_or_is_refused(restart):
    text = MORT_BASIS(WOMEN, options="multiplier=50%", male_table=MEN)
    assert MORT_ANNUITY(text.replace("50%", "200%"), 98, 0, "sex=female") == approx(0.8 + 0.8 * 0.6)
    for length in range(1, len(text)):
        assert answer(FUNCTIONS["MORT_ANNUITY"], [text[:length], 98, 0, "sex=female"]).failed
    with pytest.raises(mx.MortxlError, match="needs the year"):
        MORT_ANNUITY(MORT_BASIS(*BASIS).replace("; year=2027", ""), 65, 0.04, "sex=male")


def test_a_spouse_takes_the_other_range_and_one_range_for_both_is_noted(restart):
    terms = "sex=male, survivor=joint, age_gap=0"
    assert MORT_ANNUITY(MORT_BASIS(WOMEN, male_table=MEN), 98, 0, terms) == approx(0.5 * 0.9 + 0.25 * 0.72)
    assert "both men and women" in answer(FUNCTIONS["MORT_ANNUITY"], [MORT_BASIS(MEN), 98, 0, terms]).message
    improved = MORT_BASIS(MEN, [["age", "improvement"], [98, 0.2], [99, 0.1]], 2021, "base_year=2020")
    assert udfs.MORT_SURVIVAL(improved, 98, 2) == approx((1 - 0.5 * 0.8) * (1 - 0.5 * 0.9**2))


def test_a_fingerprint_never_gives_other_rates(restart, tmp_path):
    text = MORT_BASIS(MEN)
    (kept,) = tmp_path.glob("ranges/*")
    assert MORT_BASIS([*MEN[:2], [99, 0.5 + 1e-15], MEN[3]]) != text
    restart()
    assert MORT_ANNUITY(text, 98, 0) == approx(0.75)
    restart()
    kept.write_text(kept.read_text().replace("0.5", "0.4"))
    for lost in (text, text.replace(kept.stem, "0" * 16), text.replace(kept.stem, kept.stem[:8])):
        with pytest.raises(mx.MortxlError, match=r"Ctrl\+Alt\+F9 in Excel, or Ctrl\+Shift\+F9 in Calc") as refusal:
            MORT_ANNUITY(lost, 98, 0)
        assert refusal.value.code == "basis-not-in-memory"
    assert MORT_BASIS(MEN) == text
    assert MORT_ANNUITY(text, 98, 0) == approx(0.75)


def test_a_range_outlasts_the_other_caches_with_no_folder_to_keep_it_in(restart, tmp_path):
    (tmp_path / "ranges").write_text("A file is in the way.")
    text = MORT_BASIS(MEN)
    for number in range(40):
        MORT_BASIS([[0, number / 100], [1, 1]])
    assert MORT_ANNUITY(text, 98, 0) == approx(0.75)


def test_only_the_latest_ranges_stay_on_disk(restart, tmp_path, monkeypatch):
    monkeypatch.setattr(caches, "_RANGES_KEPT", 2)
    for number in range(4):
        MORT_BASIS([[0, number / 100], [1, 1]])
    assert len(list(tmp_path.glob("ranges/*"))) == 2


def test_functions_of_one_table_take_a_basis_of_one_sex():
    both, men = MORT_BASIS(*BASIS), MORT_BASIS("soa:2581", "soa:2583", 2027, "multiplier=90%")
    cells = udfs.MORT_TABLE(both, "male")
    assert cells[0][1] == 2027
    assert cells[66][2] == approx(life("male", 65).rates.q(65, 2028))
    assert udfs.MORT_ADJUST(men, 0.5)[66][2] == approx(cells[66][2] / 2)
    assert_same_cells(udfs.MORT_IMPROVEMENT(men)[60:70], udfs.MORT_IMPROVEMENT(cells)[60:70])
    assert_same_cells(udfs.MORT_CONVERGE(men, 0.01)[60:70], udfs.MORT_CONVERGE(cells, 0.01)[60:70])
    assert udfs.MORT_PROJECT(MORT_BASIS(MEN), 0.1, 1, 2020)[1] == approx([98, 0.5, 0.45])
    assert [row[1] for row in udfs.MORT_JOIN(MORT_BASIS(WOMEN), MORT_BASIS(MEN), 99)[1:]] == [0.1, 0.5, 1]
    with pytest.raises(mx.MortxlError, match="MORT_TABLE"):
        udfs.MORT_ADJUST(both, 0.5)


def test_lists_of_lives_take_a_basis():
    text = MORT_BASIS(*BASIS)
    lives = [["sex", "age", "amount"], ["male", 70, 100], ["female", 80, 10]]
    values = [100 * slow.Policy(life("male", 70)).value(0.04), 10 * slow.Policy(life("female", 80)).value(0.04)]
    assert [row[-1] for row in udfs.MORT_PORTFOLIO(lives, text, 0.04)[1:]] == approx(values)
    assert udfs.MORT_VALUE(lives, text, 0.04, "2027-01-01", show="total") == approx(sum(values))
    with pytest.raises(mx.MortxlError, match="give male_table to MORT_BASIS"):
        udfs.MORT_PORTFOLIO(lives, text, 0.04, "soa:3534")


def test_an_experience_study_takes_a_basis():
    records, period = Block.from_frame(sample_records(200)).cells, ("2016-01-01", "2026-01-01")
    text = MORT_BASIS("soa:3533", male_table="soa:3534")
    for function in (udfs.MORT_ACTUAL_EXPECTED, udfs.MORT_RECOMMEND):
        assert_same_cells(function(records, text, *period), function(records, "soa:3533", *period, "soa:3534"))


def test_the_notes_of_a_basis_come_with_each_price():
    text = MORT_BASIS("soa:3534", "soa:3610", 2027, "base_year=2020")
    for _ in range(2):
        with collect_notes() as notes:
            MORT_ANNUITY(text, 65, 0.04)
        assert notes[0].code == "base-year-contradicted"
        assert any("Pri-2012 Male Retiree, improved from 2020" in each for each in notes)


def test_a_scale_that_the_library_lacks_is_brought_as_a_file_or_a_range(real_data):
    folder = real_data / "data" / "standards"
    base, scale = (read_grids(folder / name)[0].rows for name in ("IRS_base_2012.csv", "MP2021_Adj_Males.csv"))
    q = next(float(row[2]) for row in base[2:] if float(row[0]) == 70)
    at_70 = next(row for row in scale[1:] if str(row[0]).startswith("70"))
    for year, fall in zip(scale[0][1:], at_70[1:], strict=True):
        if str(year)[:4].isdigit() and 2012 < int(str(year)[:4]) <= 2027:
            q *= 1 - float(fall)
    files = mx.Basis(f"{folder}/IRS_base_2012.csv#Male HA", folder / "MP2021_Adj_Males.csv", 2027, base_year=2012)
    assert mx.survival(files, 70, 1, sex="male") == approx(1 - q, rel=1e-12)
    text = MORT_BASIS([[row[0], row[2]] for row in base[1:]], scale, 2027, "base_year=2012")
    assert udfs.MORT_SURVIVAL(text, 70, 1, "sex=male") == approx(1 - q, rel=1e-12)
