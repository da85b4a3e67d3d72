"""Install, uninstall and doctor, against simulated Windows and Mac home folders."""

import sys
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from mortxl.cli import cli
from mortxl.excel import doctor, install


def run(command):
    result = CliRunner().invoke(cli, [command], catch_exceptions=False)
    return result.exit_code, result.output


def pretend(monkeypatch, platform, home, python):
    for module in (install, doctor):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform, executable=str(python)))
    monkeypatch.setattr(Path, "home", lambda: home)
    monkeypatch.setattr(doctor, "starts", lambda python, modules: doctor.Finding("ok", "started"))
    for name, folder in {"USERPROFILE": "", "APPDATA": "AppData/Roaming", "LOCALAPPDATA": "AppData/Local"}.items():
        monkeypatch.setenv(name, str(home / folder))


@pytest.fixture
def windows(monkeypatch, tmp_path):
    python = tmp_path / "my venv" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    python.touch()
    (library := python.parent.parent / f"xlwings64-{version('xlwings')}.dll").touch()
    pretend(monkeypatch, "win32", tmp_path, python)
    assert run("install")[0] == 0
    addin = tmp_path / "AppData/Roaming/Microsoft/Excel/XLSTART/mortxl.xlam"
    return SimpleNamespace(
        home=tmp_path, python=python, library=library, addin=addin, settings=tmp_path / ".mortxl/mortxl.conf"
    )


def test_on_windows(windows):
    assert windows.settings.read_bytes() == f'"INTERPRETER_WIN","{windows.python}"\r\n'.encode()
    (other := windows.addin.with_name("PERSONAL.XLSB")).touch()
    advice = run("doctor")[1]
    assert all(block in advice for block in ("child processes", "Block Win32 API calls", "signed macros"))
    assert run("uninstall")[1].count("Removed") == 2
    assert list(other.parent.iterdir()) == [other]
    assert run("uninstall") == (0, "It was not installed.\n")
    assert "not installed" in run("doctor")[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda here, _: here.library.unlink(), "virtual environment"),
        (lambda _, patch: patch.setattr(doctor.sysconfig, "get_platform", lambda: "win-arm64"), "x64 build"),
        (lambda here, _: here.python.unlink(), "does not name a Python that exists"),
        (lambda here, _: here.addin.write_bytes(b"x"), "cannot be read"),
        (lambda _, patch: patch.setattr(doctor, "__version__", "9.9"), "mortxl install"),
        (
            lambda here, _: (here.home / "AppData/Local/Packages/Microsoft.Office.Desktop_8w").mkdir(parents=True),
            "Store",
        ),
    ],
)
def test_doctor_finds(windows, monkeypatch, spoil, message):
    spoil(windows, monkeypatch)
    code, output = run("doctor")
    assert code == 1
    assert any(line.startswith("problem") and message in line for line in output.splitlines())


def test_an_add_in_that_excel_has_open_is_left_whole(windows, monkeypatch):
    def locked(*_):
        raise PermissionError

    before = windows.addin.read_bytes()
    monkeypatch.setattr(Path, "replace", locked)
    code, output = run("install")
    assert code == 2
    assert "If Excel is open" in output
    assert [path.read_bytes() for path in windows.addin.parent.iterdir()] == [before]


@pytest.mark.parametrize("python", ["C:/R&D/python.exe", "C:/東京/python.exe"])
def test_a_path_that_excel_cannot_start_is_refused(monkeypatch, tmp_path, python):
    pretend(monkeypatch, "win32", tmp_path, python)
    monkeypatch.setattr(install.locale, "getencoding", lambda: "cp1252")
    code, output = run("install")
    assert code == 2
    assert "plain path" in output
    assert not list(tmp_path.iterdir())


def test_on_a_mac(monkeypatch, tmp_path):
    pretend(monkeypatch, "darwin", tmp_path, "/Users/x/it's here/python")
    assert run("install")[0] == 0
    script = (tmp_path / "Library/Application Scripts/com.microsoft.Excel/mortxl.applescript").read_text("ascii")
    assert r"""do shell script "'/Users/x/it'\"'\"'s here/python' -P -m mortxl.excel.mac""" in script
    assert len(list(tmp_path.glob("Library/Group Containers/*/*/Startup.localized/Excel/mortxl.xlam"))) == 1
    monkeypatch.setattr(doctor.sys, "executable", "/usr/bin/python3")
    assert "another Python" in run("doctor")[1]
    assert run("uninstall")[1].count("Removed") == 2


def test_a_mac_that_refuses_access_says_what_to_allow(monkeypatch, tmp_path):
    def refused(path, *_, **__):
        raise PermissionError(1, "Operation not permitted", str(path))

    pretend(monkeypatch, "darwin", tmp_path, "/usr/bin/python3")
    monkeypatch.setattr(install, "build_addin", bytes)
    with monkeypatch.context() as patch:
        for action in ("mkdir", "unlink", "exists"):
            patch.setattr(Path, action, refused)
        outputs = [run(command)[1] for command in ("install", "uninstall", "doctor")]
    for output in outputs:
        assert "Operation not permitted" in output and "choose Allow" in output and "close" not in output.lower()


def test_on_linux_it_points_to_libreoffice(monkeypatch, tmp_path):
    pretend(monkeypatch, "linux", tmp_path, sys.executable)
    assert run("install") == (2, "Error: Excel runs on Windows and macOS only. For LibreOffice, add --libreoffice.\n")
