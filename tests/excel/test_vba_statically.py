"""Two independent static checks of the VBA, and what the add-in must and must not contain."""

import re

import pytest
from defusedxml.ElementTree import fromstring
from oletools.olevba import VBA_Parser
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyvbaanalysis import ConditionalCompilationEnvironment, analyze_office_file

import mortxl as mx
from mortxl.excel import vba_source
from mortxl.excel.addin import build_addin
from mortxl.reports.package import unpack
from mortxl.worksheet.commands import HELP_BUTTONS, NEW_BOOKS
from mortxl.worksheet.templates.contents import BUTTONS, macro_name
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.writing.macros import template_module
from tests.structure import assert_sound
from tests.worksheet.books import blank_template


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vba")
    (folder / "mortxl.xlam").write_bytes(build_addin())
    (folder / "book.xlsm").write_bytes(blank_template("backtest"))
    return folder / "mortxl.xlam", folder / "book.xlsm"


def modules_of(path):
    return {
        name.rpartition(".")[0]: code for _, _, name, code in VBA_Parser(path.name, path.read_bytes()).extract_macros()
    }


@pytest.mark.slow
@pytest.mark.parametrize("mac", [False, True])
def test_pyvbaanalysis_finds_nothing(files, mac):
    for path in files:
        found = analyze_office_file(path, conditional_compilation=ConditionalCompilationEnvironment({"Mac": mac}))
        ours = [
            each.message for name, faults in found.items() if name not in ("xlwings", "Dictionary") for each in faults
        ]
        assert [text for text in ours if "'AppleScriptTask'" not in text] == []  # it does not know the Mac's library
        assert not [each for each in found.get("xlwings", []) if each.severity.value == "error"]


def test_pyopenvba_compiles_every_module():
    application = ExcelApplication()
    application.add_workbook()
    modules = vba_source.addin_modules() | {"MortTemplate": template_module("MortTemplate.bas")}
    for name, source in modules.items():
        application.add_module(source, name=name)
        assert max(map(len, source.splitlines())) < 1023
    assert application.run("MortUnescape", application.run("MortEscape", "Tromsø\t\\")) == "Tromsø\t\\"


def test_the_add_in_is_sound_and_its_ribbon_calls_what_exists(files):
    assert_sound(files[0].read_bytes())
    buttons = list(fromstring(unpack(files[0].read_bytes())["customUI/customUI.xml"]).iterfind(".//{*}button"))
    new = {key: book.label for key, book in NEW_BOOKS.items()}
    assert {each.get("tag"): each.get("label") for each in buttons} == new | BUTTONS | HELP_BUTTONS
    assert len({each.get("id") for each in buttons}) == len(buttons)
    assert all(f"Public Sub {each.get('onAction')}(" in modules_of(files[0])["MortButtons"] for each in buttons)


def test_the_add_in_goes_by_our_name_and_its_ribbon_has_the_namespace_of_its_relationship(files):
    parts = unpack(files[0].read_bytes())
    assert b"office/2007/relationships/ui/extensibility" in parts["_rels/.rels"]
    assert b"office/2009/07/customui" in parts["customUI/customUI.xml"]
    assert not [name for name, data in parts.items() if name.endswith(".xml") and b"felix" in data.lower()]
    assert not [name for name, data in parts.items() if name.endswith(".xml") and re.search(b"myaddin|Conda", data)]
    assert b'Name="mortxl"' in parts["xl/vbaProject.bin"]
    with ExcelFile(files[0]) as book:
        assert (book.vba_project().name, book.validate()) == ("mortxl", [])


def test_a_workbook_cannot_choose_what_is_run(files):
    modules = modules_of(files[0])
    command = re.search(r"Function XLPyCommand.*?End Function", modules["xlwings"], re.DOTALL)[0]
    assert "ActiveWorkbook" not in command and '"cmd.exe' not in command
    assert re.search(r'tail = " -B -P -c ""import pythoncom, xlwings; xlwings.serve', command)
    assert 'source = "sheet"' not in modules["xlwings"] and 'source = "directory"' not in modules["xlwings"]
    assert not any("RunPython" in code for name, code in modules.items() if name.startswith("Mort"))


def test_a_patch_that_no_longer_applies_stops_the_build(monkeypatch, tmp_path):
    source = (vba_source.xlwings_folder() / "xlwings_custom_addin.bas").read_text("utf-8")
    (tmp_path / "xlwings_custom_addin.bas").write_text(source.replace('source = "sheet"', 'source = "tab"'), "utf-8")
    monkeypatch.setattr(vba_source, "xlwings_folder", lambda: tmp_path)
    with pytest.raises(mx.MortxlError, match="no sheet holds settings"):
        vba_source.xlwings_module()


@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_template_holds_only_our_forwarding_macros(kind, tmp_path):
    (path := tmp_path / "book.xlsm").write_bytes(blank_template(kind))
    code = "".join(modules_of(path).values())
    assert "xlwings" not in code
    drawing = unpack(path.read_bytes())["xl/drawings/vmlDrawing1.vml"].decode()
    assert re.findall(r"\[0\]!(\w+)", drawing) == [macro_name(button) for button in TEMPLATES[kind].buttons]
    assert all(f'Sub {macro_name(button)}()\r\n    Forward "{button}"' in code for button in BUTTONS)
