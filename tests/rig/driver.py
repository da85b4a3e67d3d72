"""Drives a headless LibreOffice for the tests. It runs in a Python that has UNO: JSON lines in and out."""

import json
import runpy
import sys
import time
import traceback

import uno
from com.sun.star.beans import NamedValue, PropertyValue


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        for _ in range(600):
            try:
                self.context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except Exception:
                time.sleep(0.1)
        self.desktop = self.service("com.sun.star.frame.Desktop")
        self.documents = []

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(name, self.context)

    def cells(self, sheet, area):
        return self.documents[-1].Sheets.getByName(sheet).getCellRangeByName(area)

    def open(self, path):
        options = properties(MacroExecutionMode=4)
        self.documents.append(self.desktop.loadComponentFromURL(uno.systemPathToFileUrl(path), "_blank", 0, options))

    def adopt(self, path):
        """A document that the extension has opened."""
        (found,) = [each for each in self.desktop.Components if uno.fileUrlToSystemPath(each.URL) == path]
        self.documents.append(found)

    def menu_addresses(self):
        """What the mortxl menu calls, in its order, as LibreOffice has read it."""

        def under(node):
            entries = [node.Submenu.getByName(name) for name in sorted(node.Submenu.ElementNames)]
            return [address for entry in entries for address in under(entry) or [entry.URL]]

        path = properties(nodepath="/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar")
        provider = self.service("com.sun.star.configuration.ConfigurationProvider")
        menus = provider.createInstanceWithArguments("com.sun.star.configuration.ConfigurationAccess", path)
        return [address for address in under(menus.getByName("org.mortxl")) if address != "private:separator"]

    def close_last(self):
        self.documents.pop().close(True)

    def close_all(self):
        while self.documents:
            self.close_last()

    def calculate(self):
        self.documents[-1].calculateAll()

    def read(self, sheet, area=None):
        """Values; an error as its text."""
        page = self.documents[-1].Sheets.getByName(sheet)
        cursor = page.createCursor()
        cursor.gotoStartOfUsedArea(False)
        cursor.gotoEndOfUsedArea(True)
        end = cursor.RangeAddress
        cells = self.cells(sheet, area) if area else page.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow)
        return [
            [cells.getCellByPosition(j, i).String if value is None else value for j, value in enumerate(row)]
            for i, row in enumerate(cells.DataArray)
        ]

    def write(self, sheet, area, rows):
        self.cells(sheet, area).DataArray = tuple(map(tuple, rows))

    def type(self, sheet, cell, text):
        self.cells(sheet, cell).setPropertyValue("FormulaLocal", text)

    def type_array(self, sheet, area, text):
        first = self.cells(sheet, area).getCellByPosition(0, 0)
        first.setPropertyValue("FormulaLocal", text)
        self.cells(sheet, area).ArrayFormula = first.Formula

    def click(self, label):
        """Run whatever is bound to the button with this label."""
        form = self.documents[-1].Sheets.getByName("Settings").DrawPage.Forms.getByIndex(0)
        (index,) = [i for i in range(form.Count) if form.getByIndex(i).Label == label]
        document = self.documents[-1]
        if address := form.getByIndex(index).TargetURL:
            self.service("com.sun.star.frame.DispatchHelper").executeDispatch(
                document.CurrentController.Frame, address, "", 0, ()
            )
        else:
            document.ScriptProvider.getScript(form.getScriptEvents(index)[0].ScriptCode).invoke((), (), ())

    def macro(self, name):
        project = self.documents[-1].BasicLibraries.ProjectName
        address = f"vnd.sun.star.script:{project}.{name}?language=Basic&location=document"
        return self.documents[-1].ScriptProvider.getScript(address).invoke((), (), ())[0]

    def press(self, button, file):
        """The extension's button, with the answer to its file dialog."""
        self.service("org.mortxl.Buttons").execute((NamedValue(button, file),))

    def explain(self, sheet, *areas):
        """What the extension's Explain cell says when these cells are selected."""
        selection = self.documents[-1].createInstance("com.sun.star.sheet.SheetCellRanges")
        selection.addRangeAddresses(tuple(self.cells(sheet, area).RangeAddress for area in areas), False)
        self.documents[-1].CurrentController.setActiveSheet(self.documents[-1].Sheets.getByName(sheet))
        self.documents[-1].CurrentController.select(selection)
        return self.service("org.mortxl.Buttons").execute((NamedValue("explain", ""),))

    def fill(self, sheet, area, text):
        """Type a formula in the first cell, and copy it across and down."""
        cells = self.cells(sheet, area)
        cells.getCellByPosition(0, 0).setPropertyValue("FormulaLocal", text)
        cells.fillAuto(uno.Enum("com.sun.star.sheet.FillDirection", "TO_RIGHT"), 1)
        cells.fillAuto(uno.Enum("com.sun.star.sheet.FillDirection", "TO_BOTTOM"), 1)

    def shown(self, sheet, rows, columns):
        """Whether a sheet is shown, its first rows' heights in points or 0 if hidden, and which columns are hidden."""
        page = self.documents[-1].Sheets.getByName(sheet)
        lines = [page.Rows.getByIndex(row) for row in range(rows)]
        heights = [line.Height * 72 / 2540 if line.IsVisible else 0 for line in lines]
        return page.IsVisible, heights, [not page.Columns.getByIndex(column).IsVisible for column in range(columns)]

    def display(self, module, steps):
        """Carry out steps with the extension's own module."""
        return runpy.run_path(module)["display"](self.documents[-1], steps)

    def area_named(self, name):
        return self.documents[-1].NamedRanges.getByName(name).ReferredCells.AbsoluteName

    def front(self):
        return self.documents[-1].CurrentController.ActiveSheet.Name

    def is_merged(self, sheet, cell):
        return self.cells(sheet, cell).IsMerged

    def charted(self, sheet):
        """For each chart, the figures of each series that it draws."""

        def figures(chart):
            (system,) = chart.EmbeddedObject.FirstDiagram.CoordinateSystems
            series = [each for kind in system.ChartTypes for each in kind.DataSeries]
            drawn = [each.DataSequences[-1].Values.Data for each in series if each.DataSequences]
            return [list(values) for values in drawn if values]

        return [figures(chart) for chart in self.documents[-1].Sheets.getByName(sheet).Charts]

    def define(self, name, content):
        self.documents[-1].NamedRanges.addNewByName(name, content, self.cells("Scratch", "A1").CellAddress, 0)

    def save(self, path, kind):
        self.documents[-1].storeToURL(uno.systemPathToFileUrl(path), properties(FilterName=kind))


driver = Driver(sys.argv[1])
for line in sys.stdin:
    method, arguments = json.loads(line)
    try:
        reply = {"value": getattr(driver, method)(*arguments)}
    except Exception:
        reply = {"error": traceback.format_exc()}
    print(json.dumps(reply), flush=True)
