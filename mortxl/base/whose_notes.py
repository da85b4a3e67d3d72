"""Notes on several tables, each saying whose table it concerns."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from mortxl.base.notes import collect_notes, replay

Made = TypeVar("Made")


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
