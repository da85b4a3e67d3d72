"""The notes of the calls that one formula made.

Calc does not tell a function which cell called it, and a formula cannot make Calc work out another again. So every
call is recorded under its arguments, and a formula's calls are found by working out their arguments here. An argument
that cannot be worked out matches any, and then the notes are given only if all the calls that match agree on them.
"""

from __future__ import annotations

import hashlib
import marshal
import operator
from collections import OrderedDict
from collections.abc import Sequence
from itertools import zip_longest
from math import isclose
from typing import Any, NamedTuple

from mortxl_formulas import OURS, Node

Note = tuple[str, str]
"""A severity and a text."""
UNSURE = (
    "unknown",
    "mortxl cannot be sure which notes belong to this formula. Press Ctrl+Shift+F9. If this message stays, put each "
    "MORT_ call, and each argument that uses another function, in a cell of its own.",
)
_KEPT = 50_000
_UNKNOWN, _FAILED, _EMPTY = object(), object(), object()
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_COMPARISONS = {"=": (0,), "<>": (-1, 1), "<": (-1,), ">": (1,), "<=": (-1, 0), ">=": (0, 1)}
_CHOOSING = ("IF", "IFS", "CHOOSE", "SWITCH")
_CATCHING = ("IFERROR", "IFNA")
_PASSING_ERRORS_ON = (
    *("ROUND", "ROUNDUP", "ROUNDDOWN", "MROUND", "INT", "ABS", "LN", "EXP", "TEXT"),
    *("MIN", "MAX", "SUM", "SUMPRODUCT", "AVERAGE", "INDEX", "TRANSPOSE"),
)
"""If one of these gave a result, the calls in its arguments were made."""


class _Call(NamedTuple):
    result: Any
    first_cell: Any
    notes: tuple[Note, ...]


def key_of(value: Any) -> Any:
    """Return a key for an argument: a single value as it is, or a digest of a range of several cells."""
    if not isinstance(value, tuple):
        return value
    if len(value) == 1 and len(value[0]) == 1:
        return value[0][0]
    return hashlib.sha256(marshal.dumps(value, 2)).digest()


class Calls:
    """The calls most lately made, by function and arguments."""

    def __init__(self) -> None:
        self._calls: OrderedDict[tuple[Any, ...], _Call] = OrderedDict()
        self.is_complete = True

    def record(self, method: str, keys: Sequence[Any], rows: Any, notes: Sequence[Note]) -> None:
        """Record a call and its notes. `keys` holds `key_of` each argument, and `rows` is None if it failed."""
        key = _without_omitted([OURS + method.lower(), *keys])
        result, first_cell = (_FAILED, _FAILED) if rows is None else (key_of(rows), rows[0][0])
        self._calls[key] = _Call(result, first_cell, tuple(notes))
        self._calls.move_to_end(key)
        if len(self._calls) > _KEPT:
            self._calls.popitem(last=False)
            self.is_complete = False

    def matching(self, wanted: list[Any]) -> list[_Call]:
        """Return the recorded calls that have this function and these arguments. An unknown one matches any."""
        if _UNKNOWN not in wanted:
            found = self._calls.get(_without_omitted(wanted))
            return [found] if found else []
        return [
            call
            for key, call in self._calls.items()
            if all(mine is _UNKNOWN or mine == theirs for mine, theirs in zip_longest(wanted, key))
        ]


def _without_omitted(key: list[Any]) -> tuple[Any, ...]:
    while key[-1] is None:
        key = key[:-1]
    return tuple(key)


def notes_of(formula: Node, shown: Any, calls: Calls, is_calculated: bool) -> list[Note]:
    """Return the notes of a formula's calls. `shown` is the cell's value, or None for an error. `is_calculated` says
    that the cell cannot be out of date.
    """
    tracer = _Tracer(calls, _FAILED if shown is None else shown)
    tracer.value(formula, is_made=is_calculated and calls.is_complete and shown is not None, is_shown=True)
    return tracer.notes


class _Tracer:
    """Follows a formula as Calc does, and gathers the notes of the calls on its way."""

    def __init__(self, calls: Calls, shown: Any) -> None:
        self._calls = calls
        self._shown = shown
        self.notes: list[Note] = []

    def value(self, node: Node, is_made: bool, is_shown: bool = False) -> Any:
        """Evaluate a node and gather its notes. `is_made` says that its calls are on record and gave results, and
        `is_shown` that its value is the one shown in the cell.
        """
        if node.kind == "value":
            return key_of(node.content)
        if node.kind == "cell":
            return _cell_value(node.content.getCellByPosition(0, 0))
        if node.kind == "()" and len(node.parts) == 1:
            return self.value(node.parts[0], is_made, is_shown)
        if node.kind.startswith(OURS) and node.has_call():
            return self._call(node, is_made, is_shown)
        if node.kind in _CHOOSING and node.parts:
            return self._choice(node, is_made, is_shown)
        if node.kind in _CATCHING and len(node.parts) == 2:
            return self._caught(node, is_made, is_shown)
        if node.kind in (*_ARITHMETIC, *_COMPARISONS, "&") and len(node.parts) == 2:
            return _operated(node.kind, *(self.value(part, is_made) for part in node.parts))
        for part in node.parts:
            if part.has_call():
                self.value(part, is_made and node.kind in _PASSING_ERRORS_ON)
        return _UNKNOWN

    def _call(self, node: Node, is_made: bool, is_shown: bool) -> Any:
        arguments = [self._argument(part, is_made) for part in node.parts]
        if _FAILED in arguments:  # Calc does not call a function whose arguments hold an error.
            return _FAILED
        found = self._calls.matching([node.kind, *arguments])
        if _UNKNOWN in arguments:
            found = [call for call in found if is_made and call.result is not _FAILED]
        if is_shown:
            found = [call for call in found if call.first_cell == self._shown]
        if len({call.notes for call in found}) != 1:
            self.notes.append(UNSURE)
            return _UNKNOWN
        self.notes += found[0].notes
        return found[0].result if len({call.result for call in found}) == 1 else _UNKNOWN

    def _argument(self, node: Node, is_made: bool) -> Any:
        """Return the key of an argument's value, as the function received it."""
        while node.kind == "()" and len(node.parts) == 1:
            node = node.parts[0]
        if node.kind == "range":
            rows = node.content.getDataArray()
            return _FAILED if any(None in row for row in rows) else key_of(rows)
        value = self.value(node, is_made)
        return 0.0 if value is _EMPTY else value

    def _choice(self, node: Node, is_made: bool, is_shown: bool) -> Any:
        condition, *branches = node.parts
        test = self.value(condition, is_made)
        if test is _FAILED:
            return _FAILED
        if node.kind == "IF" and isinstance(test, float):
            chosen = branches[:1] if test else branches[1:2]
            return self.value(chosen[0], is_made, is_shown) if chosen else test
        calling = [branch for branch in branches if branch.has_call()]
        if len(calling) == 1 and is_shown and self._gives_what_is_shown(calling[0], is_made):
            return self._shown
        if calling:
            self.notes.append(UNSURE)
        return _UNKNOWN

    def _caught(self, node: Node, is_made: bool, is_shown: bool) -> Any:
        tried, otherwise = node.parts
        if is_shown and self._gives_what_is_shown(tried, is_made):
            return self._shown
        value = self.value(tried, is_made=False)
        if value is _FAILED and node.kind == "IFERROR":
            return self.value(otherwise, is_made, is_shown)
        if value not in (_FAILED, _UNKNOWN):
            return value
        if otherwise.has_call():
            self.notes.append(UNSURE)
        return _UNKNOWN

    def _gives_what_is_shown(self, node: Node, is_made: bool) -> bool:
        """Return whether a branch of the formula gives the cell's value. Its notes are kept only if it does."""
        trial = _Tracer(self._calls, self._shown)
        is_taken = bool(trial.value(node, is_made, is_shown=True) == self._shown)
        if is_taken:
            self.notes += trial.notes
        return is_taken


def _cell_value(cell: Any) -> Any:
    if cell.getType().value == "EMPTY":
        return _EMPTY
    return _FAILED if cell.getError() else cell.getDataArray()[0][0]


def _operated(sign: str, left: Any, right: Any) -> Any:
    """An operator's result on two single values, where Calc's settings cannot change it."""
    if _FAILED in (left, right):
        return _FAILED
    blank = "" if sign == "&" or (sign in _COMPARISONS and str in (type(left), type(right))) else 0.0
    left, right = (blank if each is _EMPTY else each for each in (left, right))
    if not all(isinstance(each, (str, float)) for each in (left, right)):
        return _UNKNOWN
    if sign == "&":
        return "".join(each if isinstance(each, str) else f"{each:.15g}" for each in (left, right))
    if isinstance(left, float) and isinstance(right, float):
        if sign in _COMPARISONS:
            order = 0 if isclose(left, right, rel_tol=2**-48) else (left > right) - (left < right)
            return float(order in _COMPARISONS[sign])
        try:
            return float(_ARITHMETIC[sign](left, right))
        except (ArithmeticError, TypeError):
            return _UNKNOWN
    differ_only_in_case = left != right and str(left).lower() == str(right).lower()
    if sign in ("=", "<>") and not differ_only_in_case:
        return float((left == right) == (sign == "="))
    return _UNKNOWN
