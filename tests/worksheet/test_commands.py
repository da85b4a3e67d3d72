"""New workbooks and the self-test, slow results kept, and work in the background."""

import threading
from dataclasses import replace

from mortxl.base.tasks import run_tasks
from mortxl.reports.package import unpack
from mortxl.worksheet.background import Background
from mortxl.worksheet.caches import remembered_answer
from mortxl.worksheet.commands import NEW_BOOKS, carry_out
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.saved_books import sheets_of
from tools.generate import ROOT


def test_the_menus_offer_every_template_but_the_portfolio():
    assert {(book.kind, book.sample) for book in NEW_BOOKS.values()} == {
        (kind, sample) for kind in TEMPLATES if kind != "portfolio" for sample in (False, True)
    }
    assert NEW_BOOKS["new-pricing"].label == "Price a rate card"


def test_a_new_workbook_never_replaces_a_file(tmp_path):
    path = tmp_path / "mine.xlsm"
    assert not carry_out("new-portfolio", {}, [str(path)]).failed
    outcome = carry_out("new-pricing", {}, [str(path)])
    assert outcome.failed and "may hold your work" in outcome.message
    assert Inputs(sheets_of(path)).kind == "portfolio"
    assert "must end in .xlsm." in carry_out("new-pricing", {}, [str(tmp_path / "mine.ods")]).message


def test_the_self_test_is_refused_where_it_cannot_run():
    assert "Excel for Mac" in carry_out("self-test", {}, [], live=False).message
    outcome = carry_out("self-test", {"Self-test": [], "Deaths": []}, [])
    assert "another version" in outcome.message and not outcome.writes


def test_no_shipped_workbook_stores_a_call_to_the_add_in():
    books = [*ROOT.glob("workbooks/*.xls?"), *ROOT.glob("templates/*.xls?")]
    assert books
    for path in books:
        sheets = [data for name, data in unpack(path.read_bytes()).items() if name.startswith("xl/worksheets/")]
        formulas = [text.partition(b"</f>")[0] for data in sheets for text in data.split(b"<f>")[1:]]
        assert not [text for text in formulas if b"MORT_" in text], path.name


def test_a_slow_result_is_kept_by_its_arguments_and_a_failure_is_not():
    calls = []

    def work(deaths):
        calls.append(deaths)
        return 1 / deaths[0][0]

    function = replace(FUNCTIONS["MORT_RISK"], name="MORT_TRIAL", work=work, parameters=("deaths",), required=1)
    answers = [remembered_answer(function, [[[figure]]]) for figure in (2.0, 4.0, 2.0, 0.0, 0.0)]
    assert [each.value for each in answers] == [0.5, 0.25, 0.5, None, None]
    assert [rows[0][0] for rows in calls] == [2, 4, 0, 0]


def test_newer_work_stops_the_older_and_never_gets_its_result():
    background = Background(lambda text: f"busy {text}", lambda reason: f"failed {reason}")
    begun, release, done, threads = threading.Event(), threading.Event(), [], []

    def step(number):
        threads.append(threading.current_thread())
        begun.set()
        release.wait(30)
        done.append(number)

    assert "restarted" in background.reply()
    background.begin(lambda: run_tasks("Old", step, [1, 2, 3]))
    begun.wait(30)
    assert background.reply() == "busy Old: 0 of 3"
    background.begin(lambda: "new")
    release.set()
    threads[0].join(30)
    assert (done, background.reply()) == ([1], "new")
