"""Signs that records which can be read still miss some exits, deaths or amounts. Each becomes a serious note."""

import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.notes import note_serious
from mortxl.experience_study.deaths import marked_as_gone, marked_dead
from mortxl.readers.lists import cells
from mortxl.readers.lists.records import Records

_TIMES_AS_COMMON = 2


def doubt_words(records: Records, has_exit: Flags, death_is_known: Flags) -> None:
    """Warn of a status or a reason for exit that the dates and other columns do not support."""
    for field in ("exit_reason", "status"):
        if field not in records:
            continue
        heading = records.heading(field)
        stays_on = marked_as_gone(records, field) & ~has_exit
        if stays_on.any():
            note_serious(
                f"{heading} says that some lives have left, but they have no date of exit. They are observed to "
                "the end of the study, which understates mortality. "
                f"This affects {records.problems.examples(stays_on)}.",
                "leaver-without-date",
            )
        uncounted = marked_dead(records, field) & ~death_is_known
        if uncounted.any():
            uncounted &= ~_is_of_a_life_with(records, death_is_known)
        if uncounted.any():
            note_serious(
                f"{heading} says that some lives are dead, but the column that marks deaths does not, so they "
                f"count as alive. This affects {records.problems.examples(uncounted)}.",
                "status-contradicts-death",
            )


def _is_of_a_life_with(records: Records, rows: Flags) -> Flags:
    """The records that share an id with one of these rows."""
    ids = pd.Series(cells.texts(records, "id"))
    return (ids.isin(ids[rows]) & (ids != "")).to_numpy()


def doubt_amounts_of_the_dead(records: Records, amounts: Floats, died: Flags) -> None:
    """Warn if amounts of 0 are much commoner among the dead, as administrators often zero a pension that stops."""
    is_zero = amounts == 0
    if not (is_zero & died).any():
        return
    share_of_living = 0.0 if died.all() else is_zero[~died].mean()
    if is_zero[died].mean() > _TIMES_AS_COMMON * share_of_living:
        note_serious(
            "Some lives who died have an amount of 0, which understates mortality by amounts. This affects "
            f"{records.problems.examples(is_zero & died)}. Give the pension that was paid before "
            "each death, or study by lives.",
            "no-amount-at-death",
        )
