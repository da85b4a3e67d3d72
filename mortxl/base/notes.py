"""Notes: what was assumed or repaired, on its way to the user.

A note is a Python warning unless someone is collecting. Collection uses a context variable, because
`warnings.catch_warnings` is not safe when fits run on several threads.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mortxl.base.errors import MortxlWarning

_collector: ContextVar[list[str] | None] = ContextVar("mortxl_notes", default=None)
Made = TypeVar("Made")


class Serious(str):
    """A note that the result may well be wrong, as against one that says what was assumed. These come first."""


def note(text: str) -> None:
    """Tell the user something, by whichever face they are using."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(text, MortxlWarning, stacklevel=_depth_of_caller())
    elif text not in collected:
        collected[:] = in_order([*collected, text])


def in_order(notes: Iterable[str]) -> tuple[str, ...]:
    """Each note once: the serious ones, and then the rest."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda text: not isinstance(text, Serious)))


def replay(notes: Iterable[str]) -> None:
    """Pass on notes that were collected earlier, such as those of a cached result."""
    for text in in_order(notes):
        note(text)


def notes_so_far() -> list[str]:
    """What the innermost collector holds."""
    return list(_collector.get() or ())


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block, each once. They go no further unless replayed."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def _depth_of_caller() -> int:
    """The stack level of the user's own line, so that the warning points there."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("mortxl."):
        frame, depth = frame.f_back, depth + 1
    return depth


def for_each_of(names: Mapping[str, str], work: Callable[[str], Made]) -> dict[str, Made]:
    """Do some work for each key of `names`. A note that does not hold for all of them starts with the key's name."""
    results = {}
    notes: dict[str, list[str]] = {}
    try:
        for key, name in names.items():
            with collect_notes() as notes[name]:
                results[key] = work(key)
    finally:
        replay(with_names(notes))
    return results


def with_names(notes_by_name: Mapping[str, Sequence[str]]) -> list[str]:
    """All the notes: as they are if they hold under every name, and otherwise after their own."""
    named = []
    for name, own in notes_by_name.items():
        for text in own:
            holds_for_all = all(text in others for others in notes_by_name.values())
            is_named = text.startswith(tuple(f"{each}: " for each in notes_by_name))
            named.append(text if holds_for_all or is_named else with_name(name, text))
    return named


def with_name(name: str, text: str) -> str:
    """A note that is as serious as before."""
    return type(text)(f"{name}: {text}")
