"""The extension's two services, the worksheet functions and the buttons. Both only forward to the worker."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import uno
import unohelper
from com.sun.star.lang import Locale, XLocalizable, XServiceName
from com.sun.star.sheet import XAddIn
from com.sun.star.task import XJob, XJobExecutor
from mortxl_calls import key_of
from mortxl_link import Link, WorkerError
from mortxl_reasons import Reasons, pages
from mortxl_sheets import as_cell, display, read_cells, write_cells
from org.mortxl import XFunctions

_SETTINGS = json.loads(Path(__file__).with_name("settings.json").read_text("utf-8"))
_FUNCTIONS = _SETTINGS["functions"]
_LINK = Link(_SETTINGS["command"], _SETTINGS["patience"])
_OK, _OK_AND_CANCEL = 1, 2  # com.sun.star.awt.MessageBoxButtons
_BASIS = "MORT_BASIS"
_BASES: dict[str, tuple[Any, ...]] = {}
"""The arguments of the latest MORT_BASIS calls and their keys, by the text that they gave."""
_BASES_KEPT = 100


def _needs(function: dict[str, Any]) -> str:
    names = [name for name, _ in function["arguments"]]
    required = function["required"]
    return f"Write {function['name']}({'; '.join(names[:required] + [f'[{name}]' for name in names[required:]])})."


_REASONS = Reasons({method: _needs(function) for method, function in _FUNCTIONS.items()})


class Functions(unohelper.Base, XFunctions, XAddIn, XServiceName, XLocalizable):
    """The service that provides the worksheet functions. Its MORT_ methods are added below, from the settings."""

    def __init__(self, context: Any) -> None:
        self.locale = Locale("en", "US", "")

    def mortWhy(self, document: Any, cells: Any) -> str:
        return str(_REASONS.of(document, cells))

    def getServiceName(self) -> str:
        return "org.mortxl.Functions"

    def setLocale(self, locale: Any) -> None:
        self.locale = locale

    def getLocale(self) -> Any:
        return self.locale

    def getProgrammaticFuntionName(self, name: str) -> str:  # the interface's own spelling
        return next((method for method, each in _FUNCTIONS.items() if each["name"] == name), "")

    def getDisplayFunctionName(self, method: str) -> str:
        return str(_FUNCTIONS.get(method, {}).get("name", ""))

    def getFunctionDescription(self, method: str) -> str:
        return str(_FUNCTIONS.get(method, {}).get("help", ""))

    def getDisplayArgumentName(self, method: str, position: int) -> str:
        return _argument(method, position)[0]

    def getArgumentDescription(self, method: str, position: int) -> str:
        return _argument(method, position)[1]

    def getProgrammaticCategoryName(self, method: str) -> str:
        return "Add-In"

    getDisplayCategoryName = getProgrammaticCategoryName


def _argument(method: str, position: int) -> list[str]:
    """Return the name and the help text of a function's argument."""
    if method not in _FUNCTIONS:
        return ["", ""]
    if method == "mortWhy":  # Calc counts the document too
        position = 0
    elif _FUNCTIONS[method]["takes_dates"]:
        position = max(position - 1, 0)
    return list(_FUNCTIONS[method]["arguments"][position])


def _day_zero(document: Any) -> str:
    """The day from which a document counts its dates."""
    day = document.getPropertyValue("NullDate")
    return f"{day.Year:04}-{day.Month:02}-{day.Day:02}"


def _ask(name: str, values: tuple[Any, ...], keys: list[Any], day_zero: str | None) -> Any:
    """A range is slow to send, so it goes as its digest. Its cells follow only if the worker does not have them."""
    digests = [{"range": key.hex()} if isinstance(key, bytes) else values[i] for i, key in enumerate(keys)]
    request = {"function": name, "values": digests, "day_zero": day_zero}
    answer = _LINK.ask(request)
    if answer is None:
        ranges = {key.hex(): values[i] for i, key in enumerate(keys) if isinstance(key, bytes)}
        answer = _LINK.ask({**request, "ranges": ranges})
    return answer


def _answer(name: str, values: tuple[Any, ...], keys: list[Any], day_zero: str | None = None) -> Any:
    """The worker's answer. If it has lost the rates behind a basis, it is given that MORT_BASIS call again."""
    answer = _ask(name, values, keys, day_zero)
    if answer["code"] == "basis-not-in-memory":
        for key in keys:
            if key in _BASES:
                _answer(_BASIS, *_BASES.pop(key))
        answer = _ask(name, values, keys, day_zero)
    if name == _BASIS and not answer["failed"]:
        _BASES.pop(answer["value"], None)
        _BASES[answer["value"]] = (values, keys)
        if len(_BASES) > _BASES_KEPT:
            del _BASES[next(iter(_BASES))]
    return answer


def _forwarder(method: str, name: str) -> Any:
    def forward(self: Any, *values: Any) -> Any:
        day_zero = None
        if _FUNCTIONS[method]["takes_dates"]:
            day_zero = _day_zero(values[0])
            values = values[1:]
        keys = [key_of(value) for value in values]
        try:
            answer = _answer(name, values, keys, day_zero)
        except WorkerError as error:
            answer = {"failed": True, "message": str(error)}
        if answer["failed"]:
            _REASONS.calls.record(method, keys, None, [("error", answer["message"])])
            return ((_REASONS.error_for(answer["message"]),),)
        value = answer["value"]
        cells = value if isinstance(value, list) else [[value]]
        rows = tuple(tuple(as_cell(cell) for cell in row) for row in cells)
        _REASONS.calls.record(method, keys, rows, [tuple(map(sys.intern, note)) for note in answer["notes"]])
        return rows

    return forward


for _method, _function in _FUNCTIONS.items():
    if _method != "mortWhy":
        setattr(Functions, _method, _forwarder(_method, _function["name"]))


class Buttons(unohelper.Base, XJobExecutor, XJob):
    """What the menu and a template's buttons run."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def trigger(self, button: str) -> None:
        """Press a button from a link. Any document may hold a link, so it can name a button and nothing more."""
        self._press(button, "")

    def execute(self, arguments: tuple[Any, ...]) -> str | None:
        """Press a button from a script. The one argument has the button as its name and the file as its value. Explain
        cell returns its text instead of showing it.
        """
        if arguments[0].Name == "explain":
            document = self._desktop().getCurrentComponent()
            return str(_REASONS.of_selection(document, document.getCurrentSelection()))
        self._press(arguments[0].Name, arguments[0].Value)
        return None

    def _press(self, button: str, file: str) -> None:
        document = self._desktop().getCurrentComponent()
        if button == "explain":
            _explain(document)
        elif button.startswith("new-"):
            self._open_new(document, button, file, ".ods")
        elif button == "self-test":
            self._self_test(document, file)
        elif button == "import":
            self._import(document, file)
        elif button == "report":
            self._report(document, file)
        else:
            self._finish(document, self._work(document, button, []))

    def _open_new(self, document: Any, button: str, file: str, ending: str) -> Any:
        """Create and open a new workbook. Return its document, or None if the user cancels or the work fails."""
        chosen = file or self._choose("Save the new workbook", button[len("new-") :] + ending)
        if not chosen:
            return None
        outcome = self._work(document, button, [chosen])
        if outcome["failed"]:
            _show(document, outcome["message"], "WARNINGBOX")
            return None
        return self._open(chosen)

    def _open(self, file: str) -> Any:
        return self._desktop().loadComponentFromURL(uno.systemPathToFileUrl(file), "_default", 0, ())

    def _report(self, document: Any, file: str) -> None:
        chosen = file or self._choose("Save the report", "Mortality report.xlsx", beside=document.getURL())
        if not chosen:
            return
        # Calc would go on showing the old report in place of the new.
        if any(getattr(each, "URL", "") == uno.systemPathToFileUrl(chosen) for each in self._desktop().getComponents()):
            _show(document, f"{chosen} is open. Close it, or choose another name.", "WARNINGBOX")
            return
        outcome = self._work(document, "report", [chosen])
        self._finish(document, outcome)
        if not outcome["failed"]:
            self._open(chosen)

    def _self_test(self, document: Any, file: str) -> None:
        if not document.getSheets().hasByName(_SETTINGS["self_test_sheet"]):
            document = self._open_new(document, "new-self-test", file, ".xlsx")
        if document is not None:
            self._finish(document, self._work(document, "self-test", []))

    def _import(self, document: Any, file: str) -> None:
        chosen = file or self._choose("Choose a file of deaths, rates or members")
        if not chosen:
            return
        outcome = self._work(document, "import", [chosen])
        if outcome["wants_exposures"] and not file:
            second = self._choose("Now choose the exposures")
            if second:
                outcome = self._work(document, "import", [chosen, second])
        self._finish(document, outcome)

    def _work(self, document: Any, button: str, files: list[str]) -> Any:
        """Have the worker carry out a button, with its progress on the status bar, and return the outcome."""
        bar = document.getCurrentController().getFrame().createStatusIndicator()
        bar.start("mortxl", 100)

        def progress(label: str, done: int, total: int) -> None:
            bar.setText(f"mortxl: {label}")
            bar.setValue(100 * done // max(total, 1))

        try:
            sheets = document.getSheets()
            wanted = [] if button.startswith("new-") else _LINK.ask({})
            cells: dict[str, Any] = {
                name: read_cells(sheets.getByName(name)) if name in wanted else [] for name in sheets.getElementNames()
            }
            request = {"button": button, "sheets": cells, "files": files, "day_zero": _day_zero(document)}
            outcome = _LINK.ask({**request, "can_display": True}, progress)
            locked = [name for name, *_ in outcome["writes"] if sheets.getByName(name).isProtected()]
            if locked:
                raise WorkerError(f"Sheet {locked[0]} is protected, so nothing was changed. Unprotect it.")
            return outcome
        except WorkerError as error:
            return {"message": str(error), "writes": [], "failed": True, "wants_exposures": False}
        finally:
            bar.end()

    def _finish(self, document: Any, outcome: dict[str, Any]) -> None:
        not_shown = self._apply(document, outcome["writes"], outcome.get("display") or [])
        if not_shown:
            warning = (
                "The results are written, but some may be hidden and named ranges may be out of date. If the workbook "
                f"is protected, unprotect it and press the button again. Calc refused a change to sheet {not_shown[0]}."
            )
            _show(document, warning, "WARNINGBOX")
        if outcome["failed"]:
            _show(document, outcome["message"], "WARNINGBOX")

    def _desktop(self) -> Any:
        return self.context.getByName("/singletons/com.sun.star.frame.theDesktop")

    def _apply(self, document: Any, writes: list[list[Any]], steps: list[list[Any]]) -> list[str]:
        """Write the cells and change the display as one step of Undo, and only then recalculate. Return the sheets
        whose display could not be changed.
        """
        automatic = document.isAutomaticCalculationEnabled()
        undo = document.getUndoManager()
        document.enableAutomaticCalculation(False)
        undo.enterUndoContext("mortxl")
        try:
            for name, *write in writes:
                write_cells(document.getSheets().getByName(name), *write)
            not_shown: list[str] = display(document, steps)
        finally:
            undo.leaveUndoContext()
            document.enableAutomaticCalculation(automatic)
        document.calculateAll()
        return not_shown

    def _choose(self, title: str, new_name: str = "", beside: str = "") -> str:
        """Ask for a file to open or, given `new_name`, one to save next to the URL `beside`. Return '' on Cancel."""
        manager = self.context.getServiceManager()
        # 10 is the dialog that saves and adds the ending; 0 the one that opens.
        kind = (uno.Any("short", 10 if new_name else 0),)
        picker = uno.invoke(
            manager, "createInstanceWithArgumentsAndContext", ("com.sun.star.ui.dialogs.FilePicker", kind, self.context)
        )
        picker.setTitle(title)
        if beside.startswith("file:"):
            picker.setDisplayDirectory(beside.rpartition("/")[0])
        if new_name:
            picker.appendFilter("Workbook", "*" + Path(new_name).suffix)
            picker.setDefaultName(new_name)
        return str(uno.fileUrlToSystemPath(picker.getSelectedFiles()[0])) if picker.execute() else ""


def _explain(document: Any) -> None:
    *earlier, last = pages(_REASONS.of_selection(document, document.getCurrentSelection()))
    if all(_show(document, f"{page}\n\nPress OK to see more.", "MESSAGEBOX", _OK_AND_CANCEL) for page in earlier):
        _show(document, last, "INFOBOX")


def _show(document: Any, text: str, kind: str, buttons: int = _OK) -> bool:
    """Show a message box, and return whether the user pressed OK."""
    window = document.getCurrentController().getFrame().getContainerWindow()
    box = uno.Enum("com.sun.star.awt.MessageBoxType", kind)
    return bool(window.getToolkit().createMessageBox(window, box, buttons, "mortxl", text).execute())


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(
    Functions, "org.mortxl.Functions", ("com.sun.star.sheet.AddIn", "org.mortxl.Functions")
)
g_ImplementationHelper.addImplementation(Buttons, "org.mortxl.Buttons", ("org.mortxl.Buttons",))
