"""Every example in the README and the manual runs, and every link leads somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from openpyxl import load_workbook

from mortxl.cli import cli
from tests.marks import slow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# These change the machine or take minutes, and have tests of their own. Here their flags are only parsed.
PARSED_ONLY = ("install", "uninstall", "doctor", "study", "demo")
SLOW_PAGES = ("backtests.md", "experience.md", "guide.md", "populations.md", "pricing.md", "risk.md", "schemes.md")
SLOW_PAGES += ("python.md", "rate-cards.md")


def blocks(page):
    return re.findall(r"^```(\w+)( [\w.]+)?\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run(line):
    words = shlex.split(line, comments=True)[1:]
    if words[0] in PARSED_ONLY or re.search(r"hmd/|\.ods|--scheduler", " ".join(words)):
        assert cli.commands[words[0]].make_context(words[0], words[1:]).params
    else:
        result = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize(
    "page",
    [slow(page) if page.name in SLOW_PAGES else page for page in PAGES if blocks(page)],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif file:
            Path(file.strip()).write_text(text, "utf-8")
        else:
            for line in re.findall(r"(?:^|&& python -m )(mortxl .*)", text, re.MULTILINE):
                run(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
def test_the_example_goes_from_records_to_a_valuations_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path(str(ROOT / "examples" / "study_to_valuation.py"))
    # The study works out the effect of its advice by itself, so the two routes check each other.
    effect = made["study"].recommend(made["standard"], valuation=made["on_standard"]).liability["value"]
    assert load_workbook("valuation.xlsx")["Summary"]["A7"].value == pytest.approx(effect["recommended"])
    assert "Recommendation" in load_workbook("study.xlsx").sheetnames
