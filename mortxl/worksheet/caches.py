"""Tables, fits and slow results remembered by the content of their cells, so that a sheet works each out once."""

import hashlib
import json
import marshal
import os
import pickle
import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from mortxl.base.arguments import Span
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note, replay
from mortxl.base.writing import write_file
from mortxl.models.fit import Fit
from mortxl.models.population import Population
from mortxl.readers.files import read, read_scale, source_and_column
from mortxl.readers.library import in_library, standard_name
from mortxl.readers.reading import table_from_counts, table_from_rates
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table
from mortxl.worksheet.cells import Rows, clean, grid, is_one_cell
from mortxl.worksheet.functions.registry import Answer, Function, answer

Made = TypeVar("Made")
_KEPT = 32
_RANGES_KEPT = 256
_FINGERPRINT_DIGITS = 16
_LONGEST_KEY = 200_000
_NEEDS_LONG_WORK = {"deaths", "lives", "records"}


class _Store:
    """A cache of the most recently used values. It has a lock, as abandoned work may use it from another thread."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[bytes, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: bytes) -> Any:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: bytes, value: Any) -> None:
        with self._lock:
            self._values[key] = value
            while len(self._values) > self._size:
                self._values.popitem(last=False)


_tables_and_fits = _Store(_KEPT)
_answers = _Store(_KEPT)
_ranges = _Store(_RANGES_KEPT)
BASES = _Store(_KEPT)
"""The cache of bases. It is separate so that a sheet with many tables does not push its bases out."""


def is_slow(function: Function) -> bool:
    """Whether a worksheet function may fit a model or go through a list of lives."""
    return not _NEEDS_LONG_WORK.isdisjoint(function.parameters)


def remembered_answer(function: Function, values: Sequence[Any]) -> Answer:
    """Return a function's answer, cached if it is slow. A failure is not cached, as its cause may be temporary."""
    if not is_slow(function):
        return answer(function, values)
    key = _key_for((function.name, values))
    found: Answer | None = _answers.get(key)
    if found is None:
        found = answer(function, values)
        if not found.failed:
            _answers.put(key, found)
    return found


def rates(table: Rows, name: str = "table") -> Table:
    """Read a table from a range of q (or of m, if its corner cell says so), or from a standard table's name."""
    if is_one_cell(table) and isinstance(table[0][0], str):
        return remember(("library", table[0][0]), lambda: _library_table(standard_source(name, table[0][0])))
    return remember(("rates", table), lambda: table_from_rates(grid(name, table)))


def standard_source(argument: str, name: object) -> str:
    """A standard table's or scale's name, with soa: in front. In a cell a name is never that of a file."""
    source = standard_name(name) if isinstance(name, str) else ""
    if not in_library(source):
        raise MortxlError(
            f"{argument} is {name!r:.80}, which is not the name of a standard table or scale, such as Pri-2012 "
            "Retiree, MP-2020 or soa:3534. Search for one with MORT_TABLES, or give a range of rates with their ages.",
            "invalid-value",
            argument,
        )
    return source


def keep_range(cells: Rows) -> str:
    """Keep a range's cells, in memory and if possible on disk, and give the fingerprint by which they are found."""
    content = json.dumps(clean(cells), default=str).encode()
    fingerprint = _fingerprint_of(content)
    _ranges.put(fingerprint.encode(), content)
    with suppress(OSError, RuntimeError, MortxlError):  # without the file, a recalculation brings the cells back
        folder = _folder_of_ranges()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_file(folder / f"{fingerprint}.json", content)
        files = [file for file in folder.glob("*.json") if _is_fingerprint(file.stem)]
        for file in sorted(files, key=lambda each: each.stat().st_mtime)[:-_RANGES_KEPT]:
            file.unlink()
    return fingerprint


def kept_range(fingerprint: str) -> Rows:
    """Return the cached cells that have this fingerprint, after checking that they still match it."""
    content = _ranges.get(fingerprint.encode())
    if content is None and _is_fingerprint(fingerprint):
        with suppress(OSError, RuntimeError):
            content = (_folder_of_ranges() / f"{fingerprint}.json").read_bytes()
    if content is None or _fingerprint_of(content) != fingerprint:
        raise MortxlError(
            "This basis was made from a range whose rates are not in memory. Recalculate the workbook that has its "
            "MORT_BASIS formula: press Ctrl+Alt+F9 in Excel, or Ctrl+Shift+F9 in Calc.",
            "basis-not-in-memory",
            "table",
        )
    cells: Rows = json.loads(content)
    return cells


def _fingerprint_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_FINGERPRINT_DIGITS]


def _is_fingerprint(text: str) -> bool:
    return bool(re.fullmatch(f"[0-9a-f]{{{_FINGERPRINT_DIGITS}}}", text))


def _folder_of_ranges() -> Path:
    if chosen := os.environ.get("MORTXL_CACHE"):
        return Path(chosen, "ranges")
    usual = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(usual, "mortxl", "ranges")


def library_scale(name: str) -> Scale:
    """Read an improvement scale from the SOA's library, or take it from the cache."""
    source, column = source_and_column(name)
    return remember(("scale", name), lambda: read_scale(source, column=column))


def _library_table(name: str) -> Table:
    source, column = source_and_column(name)
    table = read(source, column=column)
    note(f"{name} is {table.description}.")
    return table


def data(deaths: Rows, exposures: Rows | None, ages: Span | None = None, years: Span | None = None) -> Table:
    """Read a table of deaths and exposures. If there are no exposures, `deaths` is read as rates."""
    if exposures is None:
        return rates(deaths, "deaths, read as rates because no exposures are given").select(ages, years)
    whole = remember(
        (deaths, exposures), lambda: table_from_counts(grid("deaths", deaths), grid("exposures", exposures))
    )
    return whole.select(ages, years)


def fitted(population: Population, model: str) -> Fit:
    """Fit a model to a population and to any reference or partner that it has, or take the fit from the cache."""
    members = [population] if population.partner is None else [population, population.partner]
    content = [[(table.fingerprint, table.sex) for table in (each.data, *each.reference)] for each in members]
    return remember((content, model), lambda: population.fit(model))


def remember(content: Any, make: Callable[[], Made], store: _Store = _tables_and_fits) -> Made:
    """Return the result of `make`, cached under `content`. Its notes are issued again each time."""
    key = _key_for(content)
    found = store.get(key)
    if found is None:
        with collect_notes() as notes:
            found = (make(), notes)
        store.put(key, found)
    made, notes = found
    replay(notes)
    return made


def _key_for(content: Any) -> bytes:
    # Serialising tells True from 1.0, which equality does not. Version 2 depends on values alone, and is quick.
    try:
        key = marshal.dumps(content, 2)
    except ValueError:  # such as a date among the cells, or rows that carry their date system
        key = pickle.dumps(content)
    if len(key) > _LONGEST_KEY:
        return hashlib.sha256(key).digest()
    return key
