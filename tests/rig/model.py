"""The add-in's VBA in pyOpenVBA's model of Excel, where a test can set the clock and stand for what Excel would say."""

import re

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel._calc import from_vba
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, error

# What the model lacks becomes a variable, which a test sets.
REPLACED = {
    "Application.EnableCancelKey": "RigCancelKey",
    "DoEvents": "RigCancelKey = RigCancelKey",
    "Application.Caller": "RigCaller",
    'Application.CommandBars("Standard").Controls(1).Enabled': "Not RigToolbarDisabled",
    "book.Date1904": "(book.Name = RigBookOf1904)",
    "host.ActiveProtectedViewWindow": "RigProtectedView",
    "cell.Worksheet.Evaluate(cell.Formula)": "RigEvaluate(cell)",
    "Application.GetSaveAsFilename(InitialFileName:=stem & ending)": "RigChosen",
}
RIG = """
Public RigCancelKey, RigChosen, RigBookOf1904, RigToolbarDisabled As Boolean
Public RigCaller As Object, RigProtectedView As Object, RigHost As Object, RigEvaluator As Object
Public Function RigEvaluate(cell)
RigEvaluate = RigEvaluator.Evaluate(cell.Formula)
End Function
"""
_SETTER = "Public Sub Set{0}(value)\nIf IsObject(value) Then Set {0} = value Else {0} = value\nEnd Sub\n"
_SET_BY_TESTS = (
    "RigChosen",
    "RigBookOf1904",
    "RigToolbarDisabled",
    "RigCaller",
    "RigProtectedView",
    "RigHost",
    "RigEvaluator",
)
XLWINGS = "Public Function XLPy()\nSet XLPy = RigHost.Start()\nEnd Function"


def modules_in(addin):
    with ExcelFile(addin) as book:
        return {name: book.get_module(name) for name in book.module_names()}


def modelled_excel(modules, host, xlwings=XLWINGS):
    """With our own modules, and `xlwings` in place of that module. It reaches Python through `host`."""
    excel = ExcelApplication()
    excel.add_workbook()
    ours = {name: source for name, source in modules.items() if name.startswith("Mort")}
    for old, new in REPLACED.items():
        assert any(old in source for source in ours.values()), old
        ours = {name: source.replace(old, new) for name, source in ours.items()}
    rig = RIG + "".join(map(_SETTER.format, _SET_BY_TESTS))
    for name, source in (ours | {"Rig": rig, "xlwings": xlwings}).items():
        excel.add_module(source, name=name)
    excel.run("SetRigHost", host)
    excel.run("SetRigEvaluator", Evaluator(excel))
    return excel


class Evaluator(VBAObject):
    """The model's formulas cannot call VBA, so a formula is run as a VBA expression, on the active sheet."""

    def __init__(self, excel):
        self.excel = excel

    @method
    def Evaluate(self, formula):
        if len(formula) > 255:
            return VBAErrorValue(2015)
        return as_vba(self.excel.evaluate(_as_expression(formula)))


def enter(excel, address, formula):
    """Put a formula in a cell, and calculate it with that cell as the caller. The cell then shows the result."""
    sheet = excel.sheet().sheet
    cell = sheet.vba_get("Range", [address])
    cell.vba_set("Formula", formula)
    cell.vba_get("Value2")  # The model works the formula out once, and then keeps whatever value the cell has.
    excel.run("SetRigCaller", cell)
    result = excel.evaluate(_as_expression(formula))
    sheet.cell(int(cell.vba_get("Row")), int(cell.vba_get("Column"))).value = from_vba(result)
    return cell


def _as_expression(formula):
    pieces = formula[1:].split('"')
    pieces[::2] = [re.sub(r"\b[A-Z]\d+(:[A-Z]\d+)?\b", r'Range("\g<0>")', piece) for piece in pieces[::2]]
    return '"'.join(pieces)


def as_vba(value, first=1):
    """A list of rows as Range.Value2 gives it, or with `first` 0 as COM does."""
    if value is None:
        return EMPTY
    if isinstance(value, list):
        bounds = [(first, first + len(value) - 1), (first, first + len(value[0]) - 1)]
        return VBAArray(bounds, items=[as_vba(cell) for column in zip(*value, strict=True) for cell in column])
    return float(value) if type(value) is int else value


class ScriptedPython(VBAObject):
    """Gives its replies in turn; an exception among them is a failed call."""

    def __init__(self, *replies):
        self.replies = list(replies)
        self.can_start = True
        self.starts = 0
        self.calls = []

    @method
    def Start(self):
        self.starts += 1
        if not self.can_start:
            raise error(1000, "Python process exited")
        return self

    @method
    def CallUDF(self, module, procedure, arguments):
        self.calls.append((procedure, arguments.items))
        reply = self.replies.pop(0)
        if isinstance(reply, Exception):
            raise error(462, str(reply))
        return as_vba(reply, first=0)
