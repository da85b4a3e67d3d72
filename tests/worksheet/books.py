"""Editing a template as a user would, and reading its results. A workbook is built, or parsed, once."""

import io
from contextlib import closing
from functools import cache, lru_cache
from pathlib import Path

from openpyxl import load_workbook

from mortxl.worksheet.templates import sample_books
from mortxl.worksheet.templates.inputs import Write
from mortxl.worksheet.templates.patching import patched
from mortxl.worksheet.templates.writing import blank

FIXTURES = Path(__file__).parent.parent / "fixtures"

# Each gives bytes, so no test can change what another gets.
blank_template = cache(blank.blank_template)
sample_workbook = cache(sample_books.sample_workbook)
# Up to format 3 the pricing template priced one annuity, and those workbooks must go on working.
ONE_ANNUITY_BLANK = (FIXTURES / "format-3-pricing-blank.xlsm").read_bytes()
ONE_ANNUITY_SAMPLE = (FIXTURES / "format-3-pricing.xlsm").read_bytes()


@lru_cache(maxsize=16)
def setting_rows(content):
    """The row of each label on the Settings sheet, found without parsing the other sheets."""
    with closing(load_workbook(io.BytesIO(content), read_only=True)) as book:
        sheet = book["Settings"]
        sheet.reset_dimensions()
        labels = [label for (label,) in sheet.iter_rows(max_col=1, values_only=True)]
    return {label: labels.index(label) + 1 for label in labels}


def edited(folder, content, *writes, **settings):
    changes = [
        Write("Settings", setting_rows(content)[label.replace("_", " ")], 2, [[value]])
        for label, value in settings.items()
    ]
    (path := folder / "book.xlsm").write_bytes(patched(content, [*writes, *changes]))
    return path


@lru_cache(maxsize=2)
def _values_in(content):
    return load_workbook(io.BytesIO(content), data_only=True)


def table(path, sheet):
    rows = _values_in(Path(path).read_bytes())[sheet].iter_rows(min_row=5, values_only=True)
    return [row for row in rows if any(cell is not None for cell in row)]


def to_review(path):
    """The findings that a Summary lists under its charts."""
    lines = [row[0] for row in table(path, "Summary")]
    return lines[lines.index("To review") + 1 :] if "To review" in lines else []
