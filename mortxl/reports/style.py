"""The look of every workbook. Colours are RRGGBB."""

from mortxl.base.errors import remedy

FONT = "Calibri"
NAVY = "1F3864"
GREY = "595959"
RULE = "D9D9D9"
WHITE = "FFFFFF"
INPUT_TEXT = "0000FF"
INPUT_FILL = "FFF9DB"
GOOD_TEXT = "1E6B34"
GOOD_FILL = "DDF0DF"
BAD_TEXT = "9C0006"
BAD_FILL = "FFD9D9"
BAND = "EEF3FA"
LINK = "0563C1"
PALE_BLUE = "BDD0EB"
MID_BLUE = "6F97D1"
MID_RED = "E06A5A"
SERIES = ("1F3864", "D9822B", "2E8B8B", "A23B72", "7F7F7F", "5B9BD5", "70AD47", "BF9000", "C00000")
PASSED = "OK"
FAILED = "REVIEW"
AS_RELEASED = {"failed-check": "LOOK"}
"""The old word for a failed check. Formulas and workbooks of formats 1 to 3 keep it, as users' cells may test for it.
"""


def flag(passed: bool) -> str:
    """The word that shows a check's result."""
    return PASSED if passed else remedy("failed-check", FAILED)
