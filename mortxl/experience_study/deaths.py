"""Who died: from a flag or a status. A word that could mean death is never taken for life."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mortxl.base.arguments import squashed
from mortxl.base.arrays import Flags
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import argument, is_missing, listed, tidy
from mortxl.readers.lists.cells import word_for
from mortxl.readers.lists.dates import written
from mortxl.readers.lists.records import Records

_LIVING_STATUSES = ("pensioner", "dependant", "deferred", "active", "no longer a member")
_FLAGS = {"1": True, "0": False, "": False}
_CELLS_LOOKED_AT = 200


def move_dates_of_death(records: Records) -> None:
    """Treat a column headed 'Died' as the date of death if it holds dates."""
    if "died" not in records or "death_date" in records:
        return
    distinct = records.cells("died").dropna().head(100 * _CELLS_LOOKED_AT).unique()[:_CELLS_LOOKED_AT]
    if any(written(cell) for cell in distinct):
        records.positions["death_date"] = records.positions.pop("died")


def died_by_flag_or_status(records: Records, dead: Sequence[str]) -> Flags | None:
    """Mark the deaths, or return None if only a date of death can show them. `dead` are the user's words for death."""
    if "died" in records:
        return _by_words(records, "died", dead)
    field = "exit_reason" if "exit_reason" in records else "status"
    if field not in records:
        return None
    if "death_date" in records and not dead and not any(map(_meaning, labels_under(records, field)[1])):
        return None
    return _by_words(records, field, dead)


def marked_dead(records: Records, field: str) -> Flags:
    """The rows with a plain word for death under a field."""
    codes, labels = labels_under(records, field)
    return np.array([bool(_meaning(label)) for label in labels])[codes]


def marked_as_gone(records: Records, field: str) -> Flags:
    """The rows with a plain word for having left alive."""

    def means_gone(label: str) -> bool:
        is_gone = word_for("outcome", ["left"], label) or word_for("status", ["no longer a member"], label)
        return bool(is_gone) and not _meaning(label)

    codes, labels = labels_under(records, field)
    return np.array([means_gone(label) for label in labels])[codes]


def labels_under(records: Records, field: str) -> tuple[np.ndarray, list[str]]:
    """Each row's code, and the label of each code. The last is for an empty cell."""
    codes, distinct = records.distinct(field)
    return codes, [*map(label_of, distinct.tolist()), ""]


def label_of(cell: object) -> str:
    """Return a cell as text, with numbers normalised so that 1 and 1.0 give the same label."""
    if is_missing(cell):
        return ""
    with suppress(ValueError):
        return f"{float(tidy(cell)):g}"
    return tidy(cell)


def _meaning(label: str) -> bool | None:
    """Whether a word means death; None if it is not known."""
    word = word_for("outcome", ("dead", "claim", "alive", "left"), label)
    if word is not None:
        return word in ("dead", "claim")
    return False if word_for("status", _LIVING_STATUSES, label) else None


def _flag_meaning(label: str) -> bool | None:
    answer = word_for("outcome", ("yes", "no"), label)
    return _FLAGS.get(label, None if answer is None else answer == "yes")


def _by_words(records: Records, field: str, dead: Sequence[str]) -> Flags:
    codes, labels = labels_under(records, field)
    heading = records.heading(field)
    offered = (
        f"The column {heading} holds {listed(filter(None, labels))}. Say which mean death, with {argument('dead')}."
    )
    if dead:
        words = {squashed(label_of(word)) for word in dead}
        if not words <= set(map(squashed, labels)):
            raise MortxlError(f"No record is marked {listed(map(tidy, dead))}. {offered}")
        return np.array([squashed(label) in words or bool(_meaning(label)) for label in labels])[codes]

    is_numeric = set(labels) <= _FLAGS.keys()
    meanings = [_meaning(label) for label in labels]
    if field == "died" or is_numeric:
        meanings = [
            _flag_meaning(label) if each is None else each for label, each in zip(labels, meanings, strict=True)
        ]
    unknown = [label for label, meaning in zip(labels, meanings, strict=True) if label and meaning is None]
    if not any(meanings) or (unknown and any(label[:1].isdigit() for label in unknown)):
        raise MortxlError(f"It is not clear from {records.source} who died. {offered}")
    claims = [label for label in labels if word_for("outcome", ["claim"], label)]
    if claims:
        note(f"Under {heading}, {listed(claims)} is taken as a death. Any other kind of claim needs another word.")
    if field != "died" and is_numeric:
        note(f"Under {heading}, 1 is taken as a death, and 0 as no death.")
    if unknown and field == "died":
        is_unknown = np.array([label in unknown for label in labels])[codes]
        records.problems.add(is_unknown, lambda row: f"{heading} is {labels[codes[row]]!r}, which is not yes or no.")
    elif unknown:
        note_serious(
            f"The status {listed(unknown)} is taken as alive. If it means death, say so with {argument('dead')}.",
            "unknown-status",
        )
    return np.array([bool(meaning) for meaning in meanings])[codes]
