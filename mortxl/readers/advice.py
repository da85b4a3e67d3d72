"""Advice for error messages. The reader tries each piece of advice, and offers it only if it leads to a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from mortxl.base.errors import MortxlError, needs_argument, remedy
from mortxl.base.notes import collect_notes

Arguments = Mapping[str, Any]
"""Keywords of `read`, with their values."""

_QUESTIONS = ("sex", "population", "column", "sheet", "measure", "by")
"""Arguments that choose among the readings of a sound table. Being asked for one of these is progress."""
_DOUBTS = ("implausible-rates", "implausible-counts", "not-survivors", "scale-unit")
"""The codes of notes which show that a reading is not a right one."""
_MOST_STEPS = 3


class Advice(NamedTuple):
    """Arguments that may mend a refusal, and the start of a sentence that says what they are for."""

    purpose: str
    arguments: Arguments

    def __str__(self) -> str:
        spelled = " and ".join(_spelled(name, value) for name, value in self.arguments.items())
        return f"{self.purpose}, pass {spelled}."


class Refusal(MortxlError):
    """An error with advice that has not been tried yet, and so is not in its message.

    A worksheet's range takes no arguments, so its refusals stay without such advice.
    """

    def __init__(
        self, message: str, code: str = "bad-input", argument: str | None = None, advice: Iterable[Advice] = ()
    ) -> None:
        super().__init__(message, code, argument)
        self.advice = list(advice)

    def reworded(self, message: str) -> "Refusal":
        """The same fault and advice in other words."""
        return Refusal(message, self.code, self.argument, self.advice)


def with_cells(purpose: str, cells: str | None) -> list[Advice]:
    """The advice to read only a rectangle, if there is one."""
    return [Advice(purpose, {"cells": cells})] if cells else []


@contextmanager
def advice_tried(read_with: Callable[[Arguments], object]) -> Iterator[None]:
    """Add to a refusal the advice that works. `read_with` reads the source again, with some further arguments."""
    try:
        yield
    except Refusal as refusal:
        sound = [advice for advice in refusal.advice if _leads_to_a_table(read_with, advice.arguments, _MOST_STEPS)]
        message = " ".join([str(refusal), *map(str, sound)])
        if sound and refusal.argument is None:
            raise needs_argument(next(iter(sound[0].arguments)), message) from None
        raise MortxlError(message, refusal.code, refusal.argument) from None


@contextmanager
def about_exposures() -> Iterator[None]:
    """Adapt an error's advice for the exposures file: advice on `cells` becomes advice on `exposures_cells`."""
    try:
        yield
    except Refusal as refusal:
        refusal.advice = [
            Advice(advice.purpose, {"exposures_cells": advice.arguments["cells"]})
            for advice in refusal.advice
            if "cells" in advice.arguments
        ]
        raise


def _leads_to_a_table(read_with: Callable[[Arguments], object], arguments: Arguments, steps: int) -> bool:
    """Whether the arguments give a plausible table, a question about another argument, or more advice that does."""
    with collect_notes() as notes:
        try:
            read_with(arguments)
        except MortxlError as error:
            if error.code == "needs-argument" and error.argument in _QUESTIONS and error.argument not in arguments:
                return True
            further = error.advice if isinstance(error, Refusal) and steps > 1 else []
            return any(_leads_to_a_table(read_with, {**arguments, **each.arguments}, steps - 1) for each in further)
    return not any(text.code in _DOUBTS for text in notes)


def _spelled(name: str, value: str | list[str]) -> str:
    """An argument with its value, as Python and the command line spell it."""
    values = [value] if isinstance(value, str) else value
    quoted = [each if each.replace(":", "").isalnum() else f'"{each}"' for each in values]
    flags = " ".join(f"--{name.replace('_', '-')} {each}" for each in quoted)
    return remedy(name, f"{name}={value!r} ({flags})")
