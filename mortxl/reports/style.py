"""The look of every workbook. Colours are RRGGBB."""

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
PALE_BLUE = "BDD0EB"
MID_BLUE = "6F97D1"
MID_RED = "E06A5A"
SERIES = ("1F3864", "D9822B", "2E8B8B", "A23B72", "7F7F7F", "5B9BD5", "70AD47", "BF9000", "C00000")
PASSED = "OK"
FAILED = "LOOK"


def flag(passed: bool) -> str:
    """The word that shows a check's result."""
    return PASSED if passed else FAILED
