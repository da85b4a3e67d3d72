"""Buttons without Excel, and workbooks saved by earlier releases."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.package import unpack
from mortxl.worksheet import wire
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.inputs import Write, data_writes
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.settings import UNLIKE_MODELS
from tests.marks import slow
from tests.structure import assert_sound
from tests.worksheet.books import FIXTURES, ONE_ANNUITY_SAMPLE, edited, sample_workbook, table

DANES = mx.sample(sex="male").select((65, 98), (1978, 2012))


@pytest.fixture(scope="module")
def filled():
    return sample_workbook("backtest", run=True)


@pytest.mark.parametrize("kind", [slow("backtest"), "pricing", slow("portfolio")])
def test_format_version_1_still_runs(kind, tmp_path):
    """These files are never regenerated. Each asks for LC, whose answers have a closed form."""
    run_workbook(FIXTURES / f"format-1-{kind}.xlsm", out := tmp_path / "out.xlsm")
    assert_sound(out.read_bytes())
    future = mx.fit(DANES, "LC").forecast(60, 120)
    if kind == "backtest":
        assert table(out, "Premiums")[2][1:3] == ("LC", approx(mx.annuity(future, 70, 0.02, 10)))
    elif kind == "pricing":
        assert table(out, "Prices")[1][2] == approx(mx.annuity(future, 65, 0.02, frequency=12, guarantee=5))
    else:
        men = mx.fit(mx.sample(sex="male").select((55, 98), (1978, 2012)), "LC").forecast(66, 120)
        terms = {"timing": "advance", "frequency": 12, "escalation": 0.02}
        assert table(out, "Valuation")[2][:5] == (
            "A002",
            "male",
            84.9,
            8800,
            approx(mx.annuity(men, 84.9, 0.02, **terms)),
        )


@pytest.mark.slow
def test_a_run_touches_only_its_own_sheets_and_leaves_no_old_rows(filled, tmp_path):
    book = edited(tmp_path, filled, Model="CBD", Models_to_compare="LC", Interest=0.03)
    before = book.read_bytes()
    run_workbook(book, tmp_path / "out.xlsm")
    assert book.read_bytes() == before
    assert list(filter(None, table(tmp_path / "out.xlsm", "Ranking")[0][2:])) == ["CBD", "LC"]
    assert len(table(tmp_path / "out.xlsm", "By window")) == 1 + 5 * 3 * 5  # measures, groups of ages and windows
    old, new = unpack(before), unpack((tmp_path / "out.xlsm").read_bytes())
    assert all(new[name] == old[name] for name in old if "worksheets/sheet" not in name and "charts/" not in name)
    assert b"v>CBD</" in new["xl/charts/chart1.xml"] and b"Auto" not in new["xl/charts/chart1.xml"]

    settings = {"Model": "Auto", "Models_to_compare": UNLIKE_MODELS, "Interest": 0.02}
    run_workbook(edited(tmp_path, (tmp_path / "out.xlsm").read_bytes(), **settings), tmp_path / "back.xlsm")
    (tmp_path / "first.xlsm").write_bytes(filled)
    for sheet in ("Ranking", "Premiums", "Forecast"):
        assert table(tmp_path / "back.xlsm", sheet) == table(tmp_path / "first.xlsm", sheet)


@pytest.mark.slow
def test_a_workbook_saved_by_another_program_runs(tmp_path):
    book = load_workbook(edited(tmp_path, ONE_ANNUITY_SAMPLE), keep_vba=True)
    book.create_sheet("Mine")["A1"] = "=Prices!C6*1000"
    book["Settings"].insert_rows(10)
    book.save(tmp_path / "saved.xlsm")
    run_workbook(tmp_path / "saved.xlsm", tmp_path / "out.xlsm")
    assert load_workbook(tmp_path / "out.xlsm")["Mine"]["A1"].value == "=Prices!C6*1000"
    assert table(tmp_path / "out.xlsm", "Prices")[1][2] > 14


@pytest.mark.slow
def test_rates_alone_and_a_larger_matrix(filled, tmp_path):
    whole = mx.sample(sex="female")
    book = edited(
        tmp_path,
        filled,
        *data_writes(mx.Table.from_q(whole.q.loc[20:98])),
        Ages=None,
        Years=None,
        Model="LC",
        Sex="female",
    )
    run_workbook(book, tmp_path / "out.xlsm", "forecast")
    expected = mx.fit(whole.select(ages=(20, 98)), "LC").forecast(1).q.loc[98, 2013]
    assert table(tmp_path / "out.xlsm", "Forecast")[79][:2] == (98, approx(expected))


@pytest.mark.parametrize(
    ("writes", "settings", "message"),
    [
        ([], {"Interest": 2}, "cell B19: Interest is 2, .* write 0.02 or 2%"),
        slow([], {"Model": "Gompretz"}, "cell B15: .*Did you mean Gompertz"),
        slow([], {"Ages": "20-98"}, "cell B12: .*table has 50-99"),
        slow([], {"Ages_to_price": "60"}, "cell B20"),
        slow([], {"Seed": "#REF!"}, "is the error #REF!"),
        ([Write("Deaths", 30, 12, [["#SPILL!"]])], {}, r"cell L30 \(age 75 in 1984\)"),
        slow([Write("Exposures", 4, 1, [], clear=True)], {}, "Sheet Exposures is empty"),
        slow(data_writes(DANES.select(years=(1980, 2012)))[:1], {"Years": None}, "different years"),
        slow(
            [
                write._replace(sheet=name)
                for write, name in zip(data_writes(DANES), ["Exposures", "Deaths"], strict=True)
            ],
            {},
            "swapped",
        ),
    ],
)
def test_a_failed_run_says_where_and_writes_only_its_status(filled, tmp_path, writes, settings, message):
    book = edited(tmp_path, filled, *writes, **settings)
    outcome = attempt("backtest", sheets_of(book))
    assert outcome.failed
    assert [(write.sheet, write.row) for write in outcome.writes] == [("Settings", 6)]
    with pytest.raises(mx.MortxlError, match=message):
        run_workbook(book, tmp_path / "out.xlsm")
    assert not (tmp_path / "out.xlsm").exists()


@pytest.mark.slow
def test_other_workbooks_and_the_input_itself_are_refused(filled, tmp_path):
    book = edited(tmp_path, filled)
    with pytest.raises(mx.MortxlError, match="is an input"):
        run_workbook(book, book)
    version_row = [row and row[0] for row in sheets_of(book)["About"]].index("Format version") + 1
    with pytest.raises(mx.MortxlError, match="newer mortxl"):
        run_workbook(edited(tmp_path, filled, Write("About", version_row, 2, [[99]])), tmp_path / "out.xlsm")
    assert "not a mortxl template" in attempt("backtest", {"Sheet1": []}).message


def test_a_templates_data_can_be_read_as_any_file_can(filled, tmp_path):
    assert mx.read(edited(tmp_path, filled)).select((65, 98), (1978, 2012)).fingerprint == DANES.fingerprint


@given(st.text())
def test_any_text_survives_the_wire(text):
    escaped = wire._escape(text)
    assert escaped.isascii() and escaped.isprintable()
    assert wire._unescape(escaped) == text


@pytest.mark.slow
def test_the_pricing_templates_report_is_on_its_contract(tmp_path):
    book = edited(tmp_path, ONE_ANNUITY_SAMPLE, Model="LC", Paths=20, Timing="advance")
    run_workbook(book, tmp_path / "report.xlsx", "report")
    audit = {row[0]: row[1] for row in load_workbook(tmp_path / "report.xlsx", data_only=True)["Audit"].values}
    price = mx.annuity(mx.fit(DANES, "LC").forecast(60, 120), 65, 0.02, timing="advance", frequency=12, guarantee=5)
    assert audit["Premium from the formulas below"] == approx(price)
