"""Whether each member's pension is in payment, from the words that administrators use."""

import numpy as np

from mortxl.base.notes import Serious, note
from mortxl.readers.formats.grid import listed
from mortxl.readers.lists import cells
from mortxl.readers.lists.codes import how_to_explain
from mortxl.readers.lists.records import Records

IN_PAYMENT = ("pensioner", "dependant")
NOT_YET_PAID = ("deferred", "active")
_GONE = "no longer a member"


def statuses_of(records: Records, is_dated: bool) -> cells.Words:
    """A word that is not known is refused; except in a plain list of annuities, where it is only a label."""
    labels = cells.texts(records, "status")
    known = _meanings(set(labels) - {""})
    unknown = sorted(label for label, status in known.items() if status is None)

    def not_known(row: int) -> str:
        advice = how_to_explain(records.heading("status"), labels[row])
        return f"status must be one of {', '.join(IN_PAYMENT + NOT_YET_PAID)}, not {labels[row]!r}. {advice}"

    if unknown and (is_dated or "retirement_age" in records):
        records.problems.add(np.isin(labels, unknown), not_known)
    elif unknown:
        note(Serious(f"The status {listed(unknown[:5])} is not known, so those rows are valued as if they had none."))
    statuses = np.array([known.get(label) or label for label in labels], dtype=object)
    records.problems.add(
        statuses == _GONE, lambda row: f"its status is {labels[row]!r}. Delete the row, or correct it."
    )
    return statuses


def _meanings(labels: set[str]) -> dict[str, str | None]:
    """Beside another word for a pensioner, P may be preserved and R refunded, so neither is guessed."""
    known = {label: cells.word_for("status", (*IN_PAYMENT, *NOT_YET_PAID, _GONE), label) for label in labels}
    for_pensioners = {label.lower() for label, status in known.items() if status == "pensioner"}
    if len(for_pensioners) > 1:
        known |= {label: None for label in labels if label.lower() in ("p", "r")}
    return known
