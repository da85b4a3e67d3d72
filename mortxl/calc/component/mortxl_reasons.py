"""Why a cell failed, or what its result assumed: the words of MORT_WHY and of Explain cell.

A function is not told which cell called it. So each reason for failure gets an error number of its own, shown as
Err:1001 and so on, and a cell's notes are traced through its formula.
"""

from __future__ import annotations

import struct
from typing import Any

from mortxl_calls import UNSURE, Calls, Note, notes_of
from mortxl_formulas import OURS, Formulas, Node

_FIRST_ERROR = 1001
_KEPT = 8000
_FORMULAS = 16  # com.sun.star.sheet.CellFlags.FORMULA
_ERROR_RESULTS = 4  # com.sun.star.sheet.FormulaResult.ERROR
_ARGUMENT_ERRORS = (504, 511)
_UNKNOWN_NAME = 525
_SHOWN = {503: "#NUM!", 519: "#VALUE!", 524: "#REF!", 525: "#NAME?", 532: "#DIV/0!", 32767: "#N/A"}
_MOST_STEPS = 5
_LABELS = {"error": "Error", "serious": "Serious", "unknown": "Not known", "routine": "Note"}
"""The label for each severity, in the order in which notes are shown."""
_NO_NOTES = "No error, and no notes."
_PAGE = 1800


class Reasons:
    """Explains cells' errors and notes. `needs` maps each function's method to a sentence on its arguments."""

    def __init__(self, needs: dict[str, str]) -> None:
        self._needs = needs
        self._reasons: list[str] = []
        self.calls = Calls()

    def error_for(self, reason: str) -> float:
        """Return the Calc error that stands for a reason: a NaN with the error's number in its low bits."""
        if reason not in self._reasons and len(self._reasons) < _KEPT:
            self._reasons.append(reason)
        position = self._reasons.index(reason) if reason in self._reasons else _KEPT
        return float(struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | _FIRST_ERROR + position))[0])

    def of(self, document: Any, cells: Any) -> str:
        """Return the reason for any error in the first cell of a range, and that cell's notes."""
        formulas = Formulas(document)
        cell = _holder(cells.getCellByPosition(0, 0))
        if not cell.getError() and not formulas.of(cell).has_call():
            return "That cell has no MORT_ formula."
        return " ".join(text for _, text in _in_order(self._notes(formulas, cell))) or _NO_NOTES

    def of_selection(self, document: Any, selection: Any) -> str:
        """List each distinct note in a selection, with its cells. For one cell, the text is that of MORT_WHY."""
        if selection.supportsService("com.sun.star.sheet.SheetCell"):
            return self.of(document, selection)
        if not hasattr(selection, "queryContentCells"):
            return "Select some cells first."
        formulas = Formulas(document)
        sheet = document.getCurrentController().getActiveSheet().getRangeAddress().Sheet
        traced: dict[str, list[Note] | None] = {}
        places: dict[Note, set[tuple[int, int]]] = {}
        for cell in selection.queryContentCells(_FORMULAS).getCells().createEnumeration():
            address = cell.getCellAddress()
            if address.Sheet != sheet:
                continue
            holder = _holder(cell)
            name = holder.AbsoluteName
            if name not in traced:
                traced[name] = self._notes(formulas, holder) if formulas.of(holder).has_call() else None
            for note in traced[name] or ():
                places.setdefault(note, set()).add((address.Row, address.Column))
        if all(notes is None for notes in traced.values()):
            return "Those cells have no MORT_ formula."
        lines = [f"{_LABELS[note[0]]}, in {as_ranges(places[note])}: {note[1]}" for note in _in_order(list(places))]
        return "\n\n".join(lines) or _NO_NOTES

    def _notes(self, formulas: Formulas, cell: Any) -> list[Note]:
        shown = None if cell.getError() else cell.getDataArray()[0][0]
        notes = notes_of(formulas.of(cell), shown, self.calls, formulas.document.isAutomaticCalculationEnabled())
        if shown is not None:
            return list(notes)
        return [("error", self._of_error(formulas, cell, _MOST_STEPS)), *(note for note in notes if note != UNSURE)]

    def _of_error(self, formulas: Formulas, cell: Any, steps: int) -> str:
        """Explain a cell's error. Calc does not call a function if an argument holds an error, so such an error is
        traced to the cell that it comes from.
        """
        error = cell.getError()
        formula = formulas.of(_holder(cell))
        source = _failed_precedent(formula)
        is_ours = _FIRST_ERROR <= error < _FIRST_ERROR + len(self._reasons)
        if is_ours and (source is None or source.getError() != error or not steps):
            return self._reasons[error - _FIRST_ERROR]
        if source is not None:
            address = source.AbsoluteName.rpartition(".")[2].replace("$", "")
            place = f"Sheet {source.getSpreadsheet().getName()}, cell {address} holds {_shown(source.getError())}."
            earlier = formulas.of(_holder(source))
            if steps and (earlier.has_call() or _failed_precedent(earlier) is not None):
                return f"{place} {self._of_error(formulas, source, steps - 1)}"
            return f"{place} Correct that cell."
        if error == _UNKNOWN_NAME:
            return "Calc does not know a name in the formula. Check the spelling of its functions and ranges."
        called = {node.kind for node in formula.walk()}
        needs = [text for method, text in self._needs.items() if OURS + method.lower() in called]
        if error in _ARGUMENT_ERRORS and needs:
            return " ".join(["An argument is missing, or there are too many.", *needs])
        return f"{_shown(error)} is Calc's own error, from a part of the formula that is not mortxl's."


def as_ranges(cells: set[tuple[int, int]]) -> str:
    """Describe cells, given by row and column from 0, as a few ranges such as 'B6:J36, L2'."""
    left = set(cells)
    ranges = []
    for top, first in sorted(cells):
        if (top, first) not in left:
            continue
        bottom, last = top, first
        while (top, last + 1) in left:
            last += 1
        while all((bottom + 1, column) in left for column in range(first, last + 1)):
            bottom += 1
        left -= {(row, column) for row in range(top, bottom + 1) for column in range(first, last + 1)}
        ranges.append(":".join(dict.fromkeys([f"{_letters(first)}{top + 1}", f"{_letters(last)}{bottom + 1}"])))
    return ", ".join(ranges)


def pages(text: str) -> list[str]:
    """Split text into pages for a message box, which does not scroll. Pages break between notes if possible."""
    found = []
    while len(text) > _PAGE:
        ends = (text.rfind("\n\n", 0, _PAGE), text.rfind(" ", 0, _PAGE), _PAGE)
        end = next(each for each in ends if each > 0)
        found.append(text[:end])
        text = text[end:].lstrip()
    return [*found, text]


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _in_order(notes: list[Note]) -> list[Note]:
    """Return the notes without duplicates, the most severe first."""
    return sorted(dict.fromkeys(notes), key=lambda note: list(_LABELS).index(note[0]))


def _holder(cell: Any) -> Any:
    """The cell that holds this cell's formula: itself, or the first cell of its array."""
    if not cell.getArrayFormula():
        return cell
    cursor = cell.getSpreadsheet().createCursorByRange(cell)
    cursor.collapseToCurrentArray()
    return cursor.getCellByPosition(0, 0)


def _shown(error: int) -> str:
    """Return the text of an error, such as '#N/A'. While Calc is calculating, the cell itself gives only '...'."""
    return _SHOWN.get(error, f"Err:{error}")


def _failed_precedent(formula: Node) -> Any:
    """The first cell with an error among those that a formula names, or None. queryPrecedents mixes sheets up."""
    for node in formula.walk():
        if node.kind in ("cell", "range"):
            failed = node.content.queryFormulaCells(_ERROR_RESULTS).getCells().createEnumeration()
            if failed.hasMoreElements():
                return failed.nextElement()
    return None
