"""A private headless LibreOffice, with a watchdog."""

import json
import os
import shutil
import signal
import subprocess
import threading
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from mortxl.calc import office

UNO_PYTHON = "/usr/bin/python3"
PATIENCE = 180


def require_libreoffice():
    has_uno = (
        Path(UNO_PYTHON).exists()
        and not subprocess.run([UNO_PYTHON, "-c", "import uno"], capture_output=True).returncode
    )
    if not (has_uno and shutil.which("soffice")):
        pytest.skip("needs LibreOffice Calc with python3-uno and its Python script provider, as on Debian")


def private_settings(home):
    """Variables that keep LibreOffice's profile and extensions inside `home`."""
    (home / "shared").mkdir(parents=True, exist_ok=True)
    return {
        "HOME": str(home),
        "XDG_CONFIG_HOME": str(home / "config"),
        "MORTXL_CACHE": str(home / "cache"),
        "UNO_SHARED_PACKAGES": (home / "shared").as_uri(),
    }


class Office:
    """Each method of driver.Driver, called in the other process."""

    def __init__(self, driver, stop, home):
        self.driver, self.stop, self.home = driver, stop, home

    def __getattr__(self, method):
        def call(*arguments):
            watchdog = threading.Timer(PATIENCE, self.stop)  # a blocked UNO call ignores signals
            watchdog.start()
            try:
                print(json.dumps([method, arguments], default=str), file=self.driver.stdin, flush=True)
                reply = json.loads(self.driver.stdout.readline())
            finally:
                watchdog.cancel()
            assert "error" not in reply, reply["error"]
            return reply["value"]

        return call


@contextmanager
def running_office(home, **variables):
    require_libreoffice()
    pipe, environment = f"mortxl{uuid.uuid4().hex}", office.environment() | private_settings(home) | variables
    command = ["soffice", "--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"]
    with (home / "soffice.log").open("w") as log:
        process = subprocess.Popen(command, env=environment, start_new_session=True, stdout=log, stderr=log)
    driver_command = [UNO_PYTHON, str(Path(__file__).with_name("driver.py")), pipe]
    driver = subprocess.Popen(driver_command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def stop():
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        driver.kill()

    try:
        yield Office(driver, stop, home)
    finally:
        stop()
        process.wait()
        driver.communicate()
