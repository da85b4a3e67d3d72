"""What all the templates share: their sheets, settings, Summary, display, and the words of their messages."""

import io
import re
from datetime import date
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook
from pytest import approx

from mortxl.analysis.checks import Check
from mortxl.base.notes import Note, Serious, collect_notes
from mortxl.base.options import MULTIPLIER
from mortxl.readers.formats.grid import SheetRows
from mortxl.reports import charts
from mortxl.reports.blocks import MONEY, TEXT, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import close_about, list_checks, list_facts, list_notes
from mortxl.reports.summary import (
    CHART_DATA,
    TOTAL,
    Chart,
    Headline,
    Summary,
    SummaryLayout,
    height_for,
    row_heights,
    slots_of,
)
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import answer
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.contents import PREVIOUS
from mortxl.worksheet.templates.display import ColumnSpan, Display, chart_corners
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.outputs import OutputTable, Results, fill_outputs
from mortxl.worksheet.templates.patching import patched
from mortxl.worksheet.templates.provenance import source_in_words
from mortxl.worksheet.templates.sample_books import _sheets_in
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.settings import SETTINGS
from mortxl.worksheet.templates.writing.examples import EXAMPLES
from tests.marks import slow
from tests.structure import assert_sound
from tests.worksheet.books import FIXTURES, blank_template, sample_workbook

LONG = "This sentence goes on for a good while. " * 9
BASIS = {"male_table": "Pri-2012 Retiree", "female_table": "Pri-2012 Retiree"}
VALUATION = {**BASIS, "date": "2026-03-31", "discount": 0.04, "sensitivities": "No"}
MEMBERS = [["sex", "age", "pension"], ["M", 70.5, 1000], ["F", 66.2, 2000]]
RECORDS = [
    ["sex", "date of birth", "date of entry", "date of death"],
    ["M", "1940-05-06", "2010-01-01", "2020-12-31"],
    ["F", "1941-07-08", "2010-01-01", "2021-01-01"],
]


@cache
def blank_cells(kind):
    return _sheets_in(blank_template(kind))


@cache
def blank_book(kind):
    return load_workbook(io.BytesIO(blank_template(kind)))


def filled(kind, pasted=(), **settings):
    """A new workbook's cells, with tables pasted in A4 of some sheets."""
    sheets = {name: SheetRows(map(list, rows), rows.day_zero) for name, rows in blank_cells(kind).items()}
    for name, rows in dict(pasted).items():
        sheets[name] = [[], [], [], *rows]
    for key, value in settings.items():
        sheets["Settings"][Inputs(sheets).row_of(SETTINGS[key].label) - 1][1] = value
    return sheets


def written(writes, sheet):
    return next(write.cells for write in writes if write.sheet == sheet and write.clear)


@pytest.mark.parametrize(
    "kind", [slow("backtest"), "pricing", slow("portfolio"), slow("valuation"), slow("experience")]
)
def test_a_new_workbook_shows_only_what_the_user_needs(kind):
    template = TEMPLATES[kind]
    assert_sound(blank_template(kind))
    optional = [name for name in template.inputs if name not in template.needed_inputs]
    shown = [sheet.title for sheet in blank_book(kind) if sheet.sheet_state == "visible"]
    assert shown == ["About", "Settings", *template.needed_inputs, "Summary", *optional]
    inputs = Inputs(blank_cells(kind))
    assert all(inputs.is_empty(name, below_headings=name == PREVIOUS) for name in optional)
    assert not any(
        "INDEX" in name.value and "LAMBDA" not in name.value for name in blank_book(kind).defined_names.values()
    )


def test_no_section_can_be_taken_for_a_setting_and_all_help_is_in_sentences():
    for template in TEMPLATES.values():
        assert not {heading for heading, _ in template.sections} & {SETTINGS[key].label for key in template.settings}
    assert all(re.fullmatch(r"[A-Z].{25,}\.", setting.help) for setting in SETTINGS.values())
    assert max(len(argument.help) for argument in ARGUMENTS.values()) <= 255


def test_only_spans_and_names_are_formatted_as_text():
    as_text = {key for each in TEMPLATES.values() for key in each.settings if SETTINGS[key].number_format == "@"}
    spans = {"ages", "years", "taper", "bands", "premium_ages", "study_ages"}
    names = {"scheme", "population", "columns", "by", "member", "compare_by", "factors", "dead", "status"}
    assert as_text == spans | names | {"sheet", "label", "increase_date"}


@pytest.mark.slow
def test_every_choice_in_a_drop_down_works():
    for key in TEMPLATES["valuation"].settings:
        for value in set(SETTINGS[key].suggestions) - {"pasted"}:
            inputs = Inputs(filled("valuation", **VALUATION | {key: value}))
            with collect_notes():
                assert inputs.settings[key] is not None
                if key.startswith("male_"):
                    WorkbookSource(inputs).basis(2026).table("male")


@pytest.mark.parametrize(
    ("text", "meant"),
    [("97,5%", 0.975), ("0,975", 0.975), ("60:80,5%,90:100%", {60: 0.805, 90: 1}), ("60:0.8,90:1", {60: 0.8, 90: 1})],
)
def test_a_multiplier_may_have_a_decimal_comma(text, meant):
    assert MULTIPLIER.read("multiplier", text) == approx(meant)


@pytest.mark.slow
def test_settings_typed_as_numbers_and_dates_give_the_same_as_text():
    as_text = {"discount": "4%", "male_multiplier": "97,5%", "male_scale": "1%", "in_payment": "2%", "survivor": "50%"}
    as_text |= {"married": "80%", "increase_date": "1 April", "revaluation": "inflation", "inflation": "3%"}
    as_cells = {"discount": 0.04, "male_multiplier": 0.975, "male_scale": 0.01, "in_payment": 0.02, "survivor": 0.5}
    as_cells |= {"married": 0.8, "increase_date": "1 April", "revaluation": "inflation", "inflation": 0.03}
    as_cells |= {"date": 46112.0}
    outcomes = [
        attempt("value", filled("valuation", {"Members": MEMBERS}, **VALUATION | each, age_gap=3))
        for each in (as_text, as_cells)
    ]
    assert written(outcomes[0].writes, "Member values") == written(outcomes[1].writes, "Member values")


def test_a_fraction_typed_into_a_cell_of_percentages_is_doubted():
    previous = {PREVIOUS: [["Setting", "Previous value"], ["Discount rate", 0.0004]]}
    with collect_notes() as notes:
        Inputs(filled("valuation", previous, **VALUATION, male_multiplier=0.0095, survivor=0.5)).doubt_small_rates()
    assert [text.argument for text in notes] == ["male_multiplier", "discount"]


def test_a_study_ends_at_the_close_of_its_last_day():
    assert Inputs(filled("experience", **BASIS, last_day="2020-12-31")).settings["end"] == np.datetime64("2021-01-01")
    assert Inputs(filled("experience", **BASIS)).settings["end"] is None


@pytest.mark.slow
def test_an_older_studys_end_is_imported_as_its_last_day():
    old = FIXTURES / "format-3-experience.xlsm"
    sheets = filled("experience")
    row = Inputs(sheets).row_of("Last day")
    (cells,) = [each.cells for each in attempt("import", sheets, [str(old)]).writes if each[:2] == ("Settings", row)]
    assert np.datetime64(cells[0][0]) + 1 == Inputs(sheets_of(old)).settings["end"]


@pytest.mark.parametrize("sheet", ["Members", "Records"])
def test_the_examples_of_lists_can_be_read(sheet):
    rows = [[cell or None for cell in row] for row in EXAMPLES[sheet]]
    if sheet == "Members":
        outcome = attempt("value", filled("valuation", {sheet: rows}, **VALUATION, survivor=0.5, married=0))
    else:
        outcome = attempt("study", filled("experience", {sheet: rows}, **BASIS, last_day="2024-12-31"))
    assert not outcome.failed, outcome.message


def with_column(rows, heading, *cells):
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)]


@pytest.mark.parametrize(
    ("kind", "pasted", "settings", "named"),
    [
        ("valuation", {"Members": [["sex", "years old", "money"], ["M", 70, 1]]}, {}, "columns"),
        ("valuation", {"Members": with_column(MEMBERS, "Salary", 1, 2)}, {}, "columns"),
        ("valuation", {"Members": [["sex", "born", "pension"], ["M", "01/02/1950", 1]]}, {}, "dates"),
        ("valuation", {"Members": MEMBERS}, {"survivor": 0.5}, "age_gap"),
        ("valuation", {"Members": MEMBERS}, {"in_payment": "CPI"}, "inflation"),
        ("valuation", {"Members": MEMBERS}, {"commutation_factor": 15}, None),
        ("valuation", {"Members": with_column(MEMBERS, "status", "deferred", "active")}, {}, "retirement_age"),
        ("valuation", {"Members": [*MEMBERS, ["M", 30, 1]]}, {"retirement_age": 65}, None),
        ("valuation", {"Members": MEMBERS, "Yield curve": [[1, 0.3], [2, 0.4]]}, {"discount": "curve"}, None),
        ("experience", {"Records": [*RECORDS, ["M", "1942-02-03", "2010-01-01", None]]}, {}, None),
        ("experience", {"Records": RECORDS}, {"status": "Pensioner"}, "status"),
        ("experience", {"Records": RECORDS}, {"revalue": 0.02}, "revalue"),
        ("backtest", {"Deaths": [["Age", 2000, 2001], [65, 500, 510], [66, 520, 530]]}, {}, None),
        ("backtest", {"Deaths": [["Age", "Men", "Women"], [65, 0.01, 0.02], [66, 0.02, 0.03]]}, {}, None),
        ("backtest", {"Deaths": [["Age", "A", "B"], [65, 0.01, 0.02], [66, 0.02, 0.03]]}, {}, None),
    ],
)
def test_a_buttons_message_names_a_setting_and_never_a_keyword_or_a_flag(kind, pasted, settings, named):
    usual = {"valuation": VALUATION, "experience": BASIS}.get(kind, {})
    sheets = filled(kind, pasted, **usual | settings)
    outcome = attempt(TEMPLATES[kind].main, sheets)
    said = outcome.message if outcome.failed else " ".join(row[2] for row in written(outcome.writes, "Checks"))
    assert "a fault in mortxl" not in said
    # What the user is to type under Your headings stands in quotes.
    assert not re.search(r"--[a-z]|(?<!\S)[a-z_]+=", re.sub(r"(?<!\w)'[^']*'", "", said)), said
    if named:
        assert f"the setting {Inputs(sheets).label_and_cell(named)}" in said


def test_a_formula_names_its_own_argument_and_keeps_its_word_for_a_failed_check():
    function = FUNCTIONS["MORT_VALUE"]

    def value(**given):
        given = {"lives": MEMBERS, "table": "soa:3534", "interest": 0.04, "valuation_date": "2026-03-31"} | given
        return answer(function, [given.get(name) for name in function.parameters])

    assert "the argument age_gap" in value(survivor=0.5).message
    checks = value(lives=[*MEMBERS, ["M", 80, 0]], show="checks").value
    assert {row[1] for row in checks[1:]} == {"OK", "LOOK"}


def outputs_of(tables, checks=(), notes=(), answer=None):
    inputs = Inputs(filled("valuation", **VALUATION))
    return fill_outputs(inputs, "value", Results(LONG, tables, ["A line."], list(checks), notes, (), answer), [])


def test_each_note_is_given_once_and_whole_in_a_row_that_fits_it():
    doubts = [Serious(LONG.strip(), "one"), Serious("Another doubt.", "two")]
    _, writes, display = outputs_of([], [Check("A topic", True, "It is so.")], [*doubts, Note("It was assumed.")])
    rows = written(writes, "Checks")
    assert [row[1:] for row in rows[2:]] == [
        *(["OK", "It is so."], ["REVIEW", doubts[0]], ["REVIEW", doubts[1]], [None, "It was assumed."])
    ]
    heights = display.row_heights["Checks"]
    assert heights[8] > 3 * 13 and heights[2] > 2 * 13 and heights[9] < 20


def test_a_table_with_no_rows_hides_its_sheet():
    tables = [OutputTable("Risk", Block.of(["A"], []), ()), OutputTable("Results", Block.of(["A"], [[1]]), ())]
    assert outputs_of(tables)[2].sheets_shown == {"Risk": False, "Results": True, "Checks": True}


def summary_on(layout, remarks=("Bear this in mind.",)):
    width = len(layout.table_formats)
    table = Block.of([f"Column {at}" for at in range(width)], [["One", *range(1, width)], [TOTAL, *range(1, width)]])
    drawn = {
        chart: Block.of(
            ["X", *"abcdefgh"[: chart.most_columns]], [[at, *[1.5] * chart.most_columns][:9] for at in (1, 2)]
        )
        for chart in layout.charts
    }
    figures = tuple(Headline(f"Figure {at}", at + 0.5, LONG[:80]) for at in range(4))
    return Summary(layout, "A title", figures, LONG, "A table", table, drawn, remarks)


@pytest.mark.slow
def test_a_templates_summary_and_its_reports_have_the_same_cells():
    summary = summary_on(TEMPLATES["valuation"].summary)
    _, writes, display = outputs_of([], [Check("A topic", False, "Something was found.")], answer=summary)
    content = patched(blank_template("valuation"), writes, display=display)
    assert_sound(content)
    report = Book("A report")
    report.add_summary(summary, ["Something was found."], Formula('"REVIEW"', "REVIEW"))

    def seen(content):
        sheet = load_workbook(io.BytesIO(content), data_only=True).active
        cells = (cell for row in sheet.iter_rows(min_row=4) for cell in row if cell.value is not None)
        assert sheet.title == "Summary"
        return {
            cell.coordinate: (cell.value, cell.number_format, cell.font.sz, sheet.row_dimensions[cell.row].hidden)
            for cell in cells
        }

    assert seen(content) == seen(report.content())
    assert len(seen(content)) > 25 and not any(hidden for *_, hidden in seen(content).values())


BARS = Chart(charts.bars, "Bars", "X", "Y", 3, 2)
LAYOUT = SummaryLayout((MONEY,) * 4, (TEXT, MONEY), 4, (BARS, BARS._replace(title="More", most_columns=5)))


@given(st.integers(0, 30), st.integers(0, 30))
def test_a_summary_drops_no_finding_and_hides_only_empty_rows(finding_count, remark_count):
    findings = [f"Finding {at}." for at in range(finding_count)]
    remarks = [f"Remark {at}." for at in range(remark_count)]
    slots = list(slots_of(LAYOUT, summary_on(LAYOUT, remarks), findings))
    assert re.findall(r"(?:Finding|Remark) \d+\.", " ".join(str(at.value) for at in slots)) == findings + remarks
    heights = row_heights(slots)
    assert {at.row for at in slots if heights[at.row]} == {at.row for at in slots if at.value is not None}
    assert height_for(LONG * 100, 10) <= 409


def test_no_two_charts_share_a_row_or_a_column():
    (top, left), (next_top, next_left) = chart_corners(list(LAYOUT.charts)).values()
    assert next_top > top + BARS.most_rows and next_left > left + BARS.most_columns


def test_a_display_is_applied_to_a_saved_workbook_and_can_be_undone():
    content = (FIXTURES / "format-3-pricing-blank.xlsm").read_bytes()
    for is_shown in (False, True):
        wanted = Display(
            {"Checks": {7: 40 * is_shown}},
            [ColumnSpan("Checks", 5, 6, not is_shown)],
            {"Prices": is_shown},
            {"Forecast_q": ("Checks", "$A$5:$C$9")},
            "Checks" if is_shown else "About",
        )
        content = patched(content, [], display=wanted)
        assert_sound(content)
        book = load_workbook(io.BytesIO(content))
        sheet = book["Checks"]
        assert sheet.row_dimensions[7].hidden == sheet.column_dimensions["F"].hidden == (not is_shown)
        assert (book["Prices"].sheet_state == "visible") == is_shown
        assert [each.title for each in book if each.sheet_view.tabSelected] == [book.active.title] == [wanted.front]
    assert sheet.row_dimensions[7].height == 40
    assert book.defined_names["Forecast_q"].value == "'Checks'!$A$5:$C$9"


@pytest.mark.slow
def test_an_import_and_a_run_fit_the_names_and_a_report_knows_the_source(tmp_path):
    (book := tmp_path / "book.xlsm").write_bytes(sample_workbook("backtest"))
    (blank := tmp_path / "blank.xlsm").write_bytes(blank_template("backtest"))
    run_workbook(blank, imported := tmp_path / "imported.xlsm", "import", [str(book)])
    run_workbook(imported, out := tmp_path / "out.xlsm", "forecast")
    for path, names in ((imported, ["Deaths", "Exposures"]), (out, ["Deaths", "Forecast_q"])):
        result = load_workbook(path)
        for name in names:
            ((sheet, area),) = result.defined_names[name].destinations
            rows = [row for row in result[sheet].iter_rows(min_row=6) if row[0].value is not None]
            corner = [cell for cell in rows[-1] if cell.value is not None][-1].coordinate
            assert area.replace("$", "").endswith(f":{corner}")
    sheets = sheets_of(out)
    assert "Sheet Deaths was imported from book.xlsm." in source_in_words(Inputs(sheets))
    sheets["Deaths"][10][5] += 1
    assert "book.xlsm, but has been changed since. Sheet Exposures" in source_in_words(Inputs(sheets))


def test_a_reports_about_sheet_follows_the_summary_and_links_to_every_sheet():
    book = Book("A report")
    about = book.sheet("About", "About")
    list_facts(about, "Data", [("SHA-256", "ab" * 32)])
    close_about(about)
    checks = book.sheet("Checks", "Checks")
    overall = list_checks(checks, Block.of(["Check", "Result", "Detail"], [["A topic", "REVIEW", "A doubt."]]))
    list_notes(checks, "Notes", ["A doubt.", "A note."])
    book.sheet("Cash flows", "Expected payments")
    book.add_summary(summary_on(LAYOUT), ["A doubt."], overall)
    assert_sound(content := book.content())
    saved = load_workbook(io.BytesIO(content))
    assert saved.sheetnames == ["Summary", "About", "Checks", "Cash flows", CHART_DATA]
    links = {cell.value: cell.hyperlink.location for cell in saved["About"]["A"] if cell.hyperlink}
    assert links == {name: f"'{name}'!A1" for name in ("Summary", "Checks", "Cash flows")}
    assert date.today().isoformat() in about.all_text() and "ab" * 7 not in about.all_text()
    assert [checks.all_text().count(text) for text in ("A doubt.", "A note.")] == [1, 1]
