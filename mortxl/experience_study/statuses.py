"""Studying the lives of some statuses, without losing those whose status now says only that they died or left."""

from collections.abc import Sequence

import numpy as np

from mortxl.base.arguments import squashed
from mortxl.base.arrays import Flags
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.experience_study.deaths import label_of, labels_under, marked_as_gone, marked_dead
from mortxl.experience_study.spells import Ledger
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.lists.cells import word_for
from mortxl.readers.lists.records import Records

_KINDS = ("pensioner", "dependant", "deferred", "active")


def rows_of_status(records: Records, statuses: Sequence[str], died: Flags, has_entry: Flags, ledger: Ledger) -> Flags:
    """The rows to study, which are all of them if no status is asked for."""
    if "status" not in records:
        if statuses:
            raise needs_argument(
                "columns",
                f"{records.source} has no column of statuses. Map one with {argument('columns')}, as "
                f"'HEADING=status'; or leave out {argument('status')}.",
            )
        return np.ones(len(records), dtype=bool)
    codes, labels = labels_under(records, "status")
    of_rows = np.array(labels, dtype=object)[codes]
    kinds = {label: word_for("status", _KINDS, label) for label in labels}
    codes_for_death = {label for label in set(of_rows[died]) - set(of_rows[~died]) if not kinds[label]}
    says_dead = marked_dead(records, "status") | _among(of_rows, codes_for_death)
    says_gone = marked_as_gone(records, "status")
    if not statuses:
        _doubt_mixed_statuses(records, of_rows, kinds, says_dead | says_gone)
        return np.ones(len(records), dtype=bool)

    named = _among(of_rows, _labels_named(records, statuses, kinds))
    names_deaths = (named & says_dead).any()
    ended = ~named & (says_gone if names_deaths else says_dead | says_gone)
    others = ~named & ~ended
    if not others.any():
        return ~others
    # Where only the lives asked for have dates of entry, as with dates of retirement, that date tells them apart.
    entry_tells = has_entry[named & ~says_dead].all() and not has_entry[others].any()
    if entry_tells:
        others |= ~has_entry
    note(f"Records marked {listed(of_rows[others])} are not studied. This affects {records.problems.examples(others)}.")
    if ended.any() and not entry_tells:
        ledger.assume("earlier status not shown, so taken as one of those studied", ended)
        note_serious(
            f"Records marked {listed(of_rows[ended])} do not show their earlier status, and are all studied. "
            f"This affects {records.problems.examples(ended)}. If some had another status, mortality is overstated. "
            "Give each record the status that it had before its exit.",
            "earlier-status-unknown",
            "status",
        )
    return ~others


def _among(of_rows: np.ndarray, labels: set[str]) -> Flags:
    return np.fromiter((label in labels for label in of_rows), dtype=bool, count=len(of_rows))


def _labels_named(records: Records, statuses: Sequence[str], kinds: dict[str, str | None]) -> set[str]:
    """Return the labels that match the statuses asked for, by spelling or by kind: 'pensioner' also matches Retired."""
    named = set()
    for status in statuses:
        word = squashed(label_of(status))
        fitting = {label for label, kind in kinds.items() if label and word in (squashed(label), kind)}
        if not fitting:
            raise MortxlError(
                f"No record has the status {status!r}. The column {records.heading('status')} holds "
                f"{listed(filter(None, kinds))}. Choose among them with {argument('status')}.",
                argument="status",
            )
        named |= fitting
    return named


def _doubt_mixed_statuses(records: Records, of_rows: np.ndarray, kinds: dict[str, str | None], ended: Flags) -> None:
    """Warn if lives not yet retired are studied with others. Without pensioners, 'active' is taken to mean in force."""
    not_yet_paid = ("deferred", "active") if "pensioner" in kinds.values() else ("deferred",)
    is_unpaid = _among(of_rows, {label for label, kind in kinds.items() if kind in not_yet_paid})
    rest = [label for label in dict.fromkeys(of_rows[~is_unpaid & ~ended]) if label]
    if is_unpaid.any() and rest:
        note_serious(
            f"Records marked {listed(of_rows[is_unpaid])} are studied with the rest. This affects "
            f"{records.problems.examples(is_unpaid)}. Deaths before retirement are often not recorded, which gives a "
            f"false slope by age. Name the statuses to study with {argument('status')}, such as {listed(rest)}.",
            "mixed-statuses",
            "status",
        )
