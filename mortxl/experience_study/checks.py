"""Signs that records which can be read still miss some exits, deaths or amounts. Each becomes a serious note."""

import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.notes import note_serious
from mortxl.experience_study.deaths import marked_as_gone, marked_dead
from mortxl.readers.formats.grid import argument, is_figure, is_missing
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import written
from mortxl.readers.lists.headings import recognised, says
from mortxl.readers.lists.records import Records

_SAMPLED_ROWS = 2000
_OTHER_DATES = ("spouse_birth", "guarantee_end", "retirement_date")
_TIMES_AS_COMMON = 2


def doubt_unused_columns(records: Records) -> None:
    """One that the user has mapped to nothing is not queried."""
    others = records.others()
    doubtful = [
        str(heading)
        for heading in others.columns
        if heading not in records.dismissed and _could_end_a_spell(str(heading), others[heading])
    ]
    if doubtful:
        note_serious(
            f"The study takes no account of {', '.join(doubtful)}, which could say who left or died. Map it to "
            f"exit or death_date with {argument('columns')}; or to nothing, as '{doubtful[0]}=', if it does not.",
            "unused-exit-column",
            "columns",
        )


def _could_end_a_spell(heading: str, column: pd.Series) -> bool:
    """By its heading; or in any language, because it has dates for only some lives."""
    if says(heading, "harmless") or recognised([heading], _OTHER_DATES, {}):
        return False
    sampled = column.iloc[:: max(len(column) // _SAMPLED_ROWS, 1)]
    entries = [cell for cell in sampled if not (pd.isna(cell) or is_missing(cell))]
    if says(heading, "ends a spell"):
        return bool(entries)
    are_dates = all(written(cell) and not is_figure(cell) for cell in entries)
    return are_dates and 0 < len(entries) < len(sampled)


def doubt_words(records: Records, has_exit: Flags, death_is_known: Flags) -> None:
    """A status, or a reason for exit, that the dates and the other columns do not bear out."""
    for field in ("exit_reason", "status"):
        if field not in records:
            continue
        heading = records.heading(field)
        stays_on = marked_as_gone(records, field) & ~has_exit
        if stays_on.any():
            note_serious(
                f"{heading} says that some lives have left, but they have no date of exit. They are observed to "
                f"the end, which understates mortality: {records.problems.examples(stays_on)}.",
                "leaver-without-date",
            )
        uncounted = marked_dead(records, field) & ~death_is_known
        if uncounted.any():
            uncounted &= ~_is_of_a_life_with(records, death_is_known)
        if uncounted.any():
            note_serious(
                f"{heading} says that some lives are dead, but the column that marks deaths does not, so they "
                f"count as alive: {records.problems.examples(uncounted)}.",
                "status-contradicts-death",
            )


def _is_of_a_life_with(records: Records, rows: Flags) -> Flags:
    """The records that share an id with one of these rows."""
    ids = pd.Series(cells.texts(records, "id"))
    return (ids.isin(ids[rows]) & (ids != "")).to_numpy()


def doubt_amounts_of_the_dead(records: Records, amounts: Floats, died: Flags) -> None:
    """Administrators often set a pension to 0 when it stops."""
    is_zero = amounts == 0
    if not (is_zero & died).any():
        return
    share_of_living = 0.0 if died.all() else is_zero[~died].mean()
    if is_zero[died].mean() > _TIMES_AS_COMMON * share_of_living:
        note_serious(
            f"Some who died have an amount of 0, which understates mortality by amounts: "
            f"{records.problems.examples(is_zero & died)}. Give the pension before death, or study by lives.",
            "no-amount-at-death",
        )
