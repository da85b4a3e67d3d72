"""These run only under .ci/windows, on the installed wheel: they install the add-in, and break copies of Python."""

import ctypes
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

collect_ignore_glob = [] if os.environ.get("MORTXL_TEST_WINDOWS") else ["test_*.py"]


@pytest.fixture(scope="session")
def mortxl():
    """Runs the installed program, and gives its exit code and all that it printed."""

    # Wine starts its desktop when first asked. If a program asked, the desktop would keep that program's pipe open.
    ctypes.windll.user32.GetDesktopWindow()

    def run(*arguments, folder=None):
        done = subprocess.run(
            [Path(sysconfig.get_path("scripts"), "mortxl.exe"), *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=600,
        )
        return done.returncode, done.stdout

    return run


@pytest.fixture(scope="session")
def places(mortxl):
    """Where the add-in has been installed."""
    from mortxl.excel.install import Places

    code, output = mortxl("install")
    assert code == 0, output
    return Places.here()


@pytest.fixture
def other_python(places, tmp_path):
    """Has the add-in name a second Python, which lacks its library, or has some modules replaced."""
    from mortxl.excel.install import launcher

    def make(has_library=True, **modules):
        home = Path(sys.base_prefix)
        libraries = [*home.glob("python*.dll"), *home.glob("[vu]c*.dll"), *Path(sys.prefix).glob("xlw*.dll")]
        for file in [home / "python.exe", *libraries]:
            shutil.copy(file, tmp_path)
        for name, source in modules.items():
            (tmp_path / f"{name}.py").write_text(source)
        folders = [str(tmp_path)]
        if has_library:
            folders += [each for each in sys.path if each.startswith((sys.base_prefix, sys.prefix))]
        (tmp_path / "python311._pth").write_text("\n".join([*folders, "import site"]), "utf-8")
        places.launcher.write_bytes(launcher(places, str(tmp_path / "python.exe")))

    yield make
    places.launcher.write_bytes(launcher(places, sys.executable))
