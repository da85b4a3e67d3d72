"""mortxl's error and warning classes, and the wording of the advice that each interface gives its user."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

ANY_ARGUMENT = "any-argument"
"""The key of the template by which an interface names any other argument. The template may hold {name} or {flag}."""
_remedies: ContextVar[Mapping[str, str] | None] = ContextVar("mortxl_remedies", default=None)


class MortxlError(ValueError):
    """Input that cannot be used. The message says what is wrong, where, and what to do.

    Programs should go by `code`, the kind of fault, and by `argument`, the one at fault if that is known.
    """

    severity = "error"

    def __init__(self, message: str, code: str = "bad-input", argument: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.argument = argument

    def reworded(self, message: str) -> "MortxlError":
        """The same fault in other words, such as with its place in front."""
        return MortxlError(message, self.code, self.argument)


class MortxlWarning(UserWarning):
    """Something was assumed or repaired, or a result needs a second look. It has its note's attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in ("code", "severity", "argument"):
            raise AttributeError(name)
        return getattr(self.args[0], name)


def needs_argument(name: str, message: str) -> MortxlError:
    """An error that the user can mend by giving that argument."""
    return MortxlError(message, "needs-argument", name)


@contextmanager
def with_remedies(remedies: Mapping[str, str]) -> Iterator[None]:
    """Inside the block, messages advise in these words. Each key is a message's code, or an argument's name."""
    token = _remedies.set({**remedies_in_force(), **remedies})
    try:
        yield
    finally:
        _remedies.reset(token)


def remedies_in_force() -> Mapping[str, str]:
    """The wording of advice for the interface that is in use, by message code or argument name."""
    return _remedies.get() or {}


def remedy(code: str, in_python: str) -> str:
    """Advice on a fault, in the terms of the user's interface: a keyword, a flag or a cell."""
    return remedies_in_force().get(code, in_python)


def suggest(word: str, known: Iterable[str], closeness: float = 0.5) -> str:
    """' Did you mean X?' for the nearest of `known`, or nothing if none is near."""
    spelling = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), spelling, n=1, cutoff=closeness)
    return f" Did you mean {spelling[nearest[0]]}?" if nearest else ""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as '1 row' or '1,200 rows'."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
