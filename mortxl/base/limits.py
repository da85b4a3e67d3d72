"""Limits on sizes, set well above real use so that a slip is refused at once."""

MAX_AGE = 150
WIDEST_AGE_GAP = 30
MAX_YEARS = 3_000
MAX_FIT_YEARS = 300
MAX_HORIZON = 300
MAX_PATHS = 1_000_000
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 10_000_000
