"""A cell's formula as a tree, and the cells that it refers to."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

OURS = "org.mortxl.functions."
_ENGLISH = 2  # com.sun.star.sheet.FormulaLanguage
_OPERATORS_AND_FUNCTIONS = 1 | 4 | 8 | 16  # com.sun.star.sheet.FormulaMapGroup
# Positions in com.sun.star.sheet.FormulaMapGroupSpecialOffset. Older versions of Calc lack the last.
_SPECIAL = {0: "value", 3: "add-in", 6: "missing", 8: "space", 13: "space"}
# com.sun.star.sheet.ReferenceFlags
_RELATIVE = {"Sheet": 16, "Column": 1, "Row": 4}
_DELETED = 2 | 8 | 32
_PRECEDENCE = {
    **dict.fromkeys(("=", "<>", "<", ">", "<=", ">="), 1),
    **{"&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5, "~": 7, "!": 7, ":": 7},
}
_SIGN_PRECEDENCE = 6
_DEEPEST_NAME = 8


class Node(NamedTuple):
    """A node of a formula's tree. `kind` is "value", "cell", "range", "other", an operator, a function's English name,
    or a name that starts with OURS.
    """

    kind: str
    parts: tuple[Node, ...] = ()
    content: Any = None

    def walk(self) -> Iterator[Node]:
        """This node and all those under it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def has_call(self) -> bool:
        """Whether it calls a MORT_ function other than MORT_WHY."""
        return any(each.kind.startswith(OURS) and each.kind != f"{OURS}mortwhy" for each in self.walk())


class Formulas:
    """Reads the formulas of one document. A defined name is replaced by what it stands for."""

    def __init__(self, document: Any) -> None:
        self.document = document
        self._names: dict[int, dict[int, Any]] = {}
        mapper = document.createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
        named = mapper.getAvailableMappings(_ENGLISH, _OPERATORS_AND_FUNCTIONS)
        special = mapper.getAvailableMappings(_ENGLISH, 0)
        self._kinds = {entry.Token.OpCode: entry.Name for entry in named}
        self._kinds.update({entry.Token.OpCode: _SPECIAL[i] for i, entry in enumerate(special) if i in _SPECIAL})

    def of(self, cell: Any) -> Node:
        """The tree of a cell's formula."""
        return self._tree(cell.getTokens(), cell.getCellAddress(), 0)

    def _tree(self, tokens: Any, origin: Any, depth: int) -> Node:
        pieces = [self._piece(token, origin, depth) for token in tokens]
        waiting = [piece for piece in reversed(pieces) if piece.kind != "space"]
        try:
            tree = _expression(waiting, 0)
            if not waiting:
                return tree
        except IndexError:
            pass
        return Node("other", tuple(pieces))

    def _piece(self, token: Any, origin: Any, depth: int) -> Node:
        kind = self._kinds.get(token.OpCode, "other")
        data = token.Data
        structure = getattr(data, "typeName", "").rpartition(".")[2]
        if structure == "NameToken":
            return self._defined(data, origin, depth)
        if structure == "SingleReference":
            return self._reference("cell", (data, data), origin)
        if structure == "ComplexReference":
            return self._reference("range", (data.Reference1, data.Reference2), origin)
        if structure:
            return Node("other")
        if kind == "add-in":
            return Node(str(data).lower())
        if kind in ("value", "missing"):
            return Node("value", content=data)
        return Node(kind)

    def _defined(self, token: Any, origin: Any, depth: int) -> Node:
        if token.Sheet not in self._names:
            owner = self.document if token.Sheet < 0 else self.document.getSheets().getByIndex(token.Sheet)
            self._names[token.Sheet] = {each.TokenIndex: each for each in owner.NamedRanges.createEnumeration()}
        found = self._names[token.Sheet].get(token.Index)
        if found is None or depth == _DEEPEST_NAME:
            return Node("other")
        return Node("()", (self._tree(found.getTokens(), origin, depth + 1),))

    def _reference(self, kind: str, corners: tuple[Any, Any], origin: Any) -> Node:
        if any(corner.Flags & _DELETED for corner in corners):
            return Node("other")
        left, right = sorted(_position(corner, origin, "Column") for corner in corners)
        top, bottom = sorted(_position(corner, origin, "Row") for corner in corners)
        sheet, last_sheet = (_position(corner, origin, "Sheet") for corner in corners)
        if sheet != last_sheet or min(left, top, sheet) < 0:
            return Node("other")
        return Node(kind, content=self.document.getSheets().getCellRangeByPosition(left, top, right, bottom, sheet))


def _expression(waiting: list[Node], floor: int) -> Node:
    """Parse an expression from the end of the list, up to an operator whose precedence is not above `floor`."""
    tree = _operand(waiting)
    while waiting:
        kind = waiting[-1].kind
        if kind == "%":
            waiting.pop()
            tree = Node("/", (tree, Node("value", content=100.0)))
        elif _PRECEDENCE.get(kind, 0) > floor:
            waiting.pop()
            tree = Node(kind, (tree, _expression(waiting, _PRECEDENCE[kind])))
        else:
            break
    return tree


def _operand(waiting: list[Node]) -> Node:
    if waiting[-1].kind in (";", ")"):
        return Node("value")
    first = waiting.pop()
    if first.kind in ("+", "-"):
        signed = _expression(waiting, _SIGN_PRECEDENCE)
        return signed if first.kind == "+" else Node("-", (Node("value", content=0.0), signed))
    if first.kind == "(":
        return Node("()", _arguments(waiting))
    if waiting and waiting[-1].kind == "(":
        waiting.pop()
        return Node(first.kind, _arguments(waiting))
    return first


def _arguments(waiting: list[Node]) -> tuple[Node, ...]:
    """Parse a function's arguments, up to and including the closing bracket."""
    found = [_expression(waiting, 0)]
    while waiting.pop().kind != ")":
        found.append(_expression(waiting, 0))
    return tuple(found)


def _position(reference: Any, origin: Any, axis: str) -> int:
    if reference.Flags & _RELATIVE[axis]:
        return int(getattr(origin, axis) + getattr(reference, f"Relative{axis}"))
    return int(getattr(reference, axis))
