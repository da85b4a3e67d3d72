"""Notes: what was assumed or repaired, on its way to the user.

A note is a Python warning unless someone is collecting. Collection uses a context variable, because
`warnings.catch_warnings` is not safe when fits run on several threads.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self, TypeVar

from mortxl.base.errors import MortxlWarning

CONVENTION = "convention"
"""The code of a note that states a method's usual rule, and so says nothing about these data."""
Made = TypeVar("Made")
_collector: ContextVar[list["Note"] | None] = ContextVar("mortxl_notes", default=None)


class Note(str):
    """What was assumed or repaired. It is its own text, and has attributes so that no code need read that text."""

    severity = "routine"
    code: str
    argument: str | None
    """The argument at fault, if there is one."""
    model: str | None
    """The model that it concerns, if there is one."""
    whose = ""
    """The life, sex or population with whose name it starts."""

    def __new__(
        cls, text: str, code: str = "assumption", argument: str | None = None, model: str | None = None
    ) -> Self:
        """Create a note with its code, and the argument and model that it concerns."""
        made = super().__new__(cls, text)
        made.code, made.argument, made.model = code, argument, model
        return made


class Serious(Note):
    """A note that the result may well be wrong, as against one that says what was assumed. These come first."""

    severity = "serious"


def as_note(text: str) -> Note:
    """Convert plain text to a routine note. A note is returned unchanged."""
    return text if isinstance(text, Note) else Note(text)


def note(text: str) -> None:
    """Give the user a note: add it to those being collected, or else issue it as a Python warning."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(MortxlWarning(as_note(text)), stacklevel=_depth_of_caller())
    elif text not in collected:
        collected.append(as_note(text))
        if isinstance(text, Serious):
            collected[:] = in_order(collected)
    elif isinstance(text, Serious):  # it must not be hidden by the same words as a routine note
        collected[:] = in_order([text if each == text else each for each in collected])


def note_serious(text: str, code: str, argument: str | None = None, model: str | None = None) -> None:
    """Tell the user that the result may well be wrong."""
    note(Serious(text, code, argument, model))


def serious(notes: Iterable[str]) -> list[Serious]:
    """The serious notes among some, each once."""
    return [text for text in dict.fromkeys(notes) if isinstance(text, Serious)]


def in_order(notes: Iterable[str]) -> tuple[Note, ...]:
    """Each note once: the serious ones, and then the rest."""
    return tuple(sorted(dict.fromkeys(map(as_note, notes)), key=lambda text: not isinstance(text, Serious)))


def replay(notes: Iterable[str]) -> None:
    """Pass on notes that were collected earlier, such as those of a cached result."""
    for text in in_order(notes):
        note(text)


def notes_so_far() -> list[Note]:
    """The notes gathered so far by the innermost `collect_notes` block."""
    return list(_collector.get() or ())


@contextmanager
def collect_notes() -> Iterator[list[Note]]:
    """Gather the notes made inside the block, each once. They go no further unless replayed."""
    collected: list[Note] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


@contextmanager
def serious_notes_only(name: str) -> Iterator[None]:
    """Drop the routine notes of a side calculation, which would confuse, and pass on its serious ones under `name`."""
    already_given = notes_so_far()
    with collect_notes() as notes:
        yield
    replay(with_name(name, text) for text in serious(notes) if text not in already_given)


def _depth_of_caller() -> int:
    """The stack level of the user's own line, so that the warning points there."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("mortxl."):
        frame, depth = frame.f_back, depth + 1
    return depth


def for_each_of(names: Mapping[str, str], work: Callable[[str], Made]) -> dict[str, Made]:
    """Do some work for each key of `names`. A note that does not hold for all of them starts with the key's name."""
    results = {}
    notes: dict[str, list[Note]] = {}
    try:
        for key, name in names.items():
            with collect_notes() as notes[name]:
                results[key] = work(key)
    finally:
        replay(with_names(notes))
    return results


def with_names(notes_by_name: Mapping[str, Sequence[str]]) -> list[str]:
    """Merge the lists of notes, prefixing each note with its list's name unless it appears in every list."""
    if len(notes_by_name) == 1:
        return list(*notes_by_name.values())
    named = []
    for name, own in notes_by_name.items():
        for text in own:
            holds_for_all = all(text in others for others in notes_by_name.values())
            is_named = as_note(text).whose in notes_by_name
            named.append(text if holds_for_all or is_named else with_name(name, text))
    return named


def with_name(name: str, text: str) -> Note:
    """The same note, starting with the name of the life, sex or population that it concerns."""
    own = as_note(text)
    named = type(own)(f"{name}: {text}", own.code, own.argument, own.model)
    named.whose = name
    return named
