"""A disk that takes no more gives one line, and leaves no part of a file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from mortxl.reports.book import Book

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit and /dev/full")


def errors_of(line, folder):
    command = ["sh", "-c", line.replace("mortxl", '"$0" -B -m mortxl'), sys.executable]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert run.returncode == 2
    return [text for text in run.stderr.splitlines() if not text.startswith(("Note:", "Basis:"))]


def test_a_workbook_is_made_without_temporary_files(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    book = Book("Title")
    book.sheet("Sheet", "Title")
    assert book.content().startswith(b"PK")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["life-table soa:3534 -o out.xlsx", "life-table soa:3534 -o out.csv", "new out.xlsm"]
)
def test_a_limit_on_the_size_of_files(tmp_path, command):
    [error] = errors_of(f"ulimit -f 1; mortxl {command}", tmp_path)
    assert error.startswith("Error:") and "limit on the size" in error
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["models", "--help"])
def test_standard_output_on_a_full_disk(tmp_path, command):
    assert errors_of(f"mortxl {command} > /dev/full", tmp_path) == ["Error: Cannot write the output: the disk is full."]
