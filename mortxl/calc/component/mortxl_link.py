"""The connection to the worker process, which is restarted if it dies and stopped if it does not answer."""

from __future__ import annotations

import json
import os
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_REST = 3.0
"""Seconds after a hang in which calls fail at once, so that a sheet of formulas does not wait once for each."""


class WorkerError(Exception):
    """The worker gave no answer."""


class Link:
    """A connection to the worker process. It must not be used from two threads at once."""

    def __init__(self, command: list[str], patience: float) -> None:
        self.command = command
        self.patience = patience
        self.process: subprocess.Popen[bytes] | None = None
        self.hung_at = float("-inf")

    def ask(self, request: dict[str, Any], progress: Callable[..., None] = lambda *_: None) -> Any:
        """Send a request and return the result. Requests change nothing, so one is resent if the worker died."""
        if time.monotonic() - self.hung_at < _REST:
            raise WorkerError("Python had just stopped answering. Press Ctrl+Shift+F9 to try again.")
        for _ in range(2):
            replies: queue.Queue[dict[str, Any]] = queue.Queue()
            # Even writing can block, so all of the exchange is on a thread that can be left behind.
            threading.Thread(target=_exchange, args=(self._worker(), request, replies), daemon=True).start()
            try:
                while "progress" in (reply := replies.get(timeout=self.patience)):
                    progress(*reply["progress"])
            except queue.Empty:
                self._stop()
                self.hung_at = time.monotonic()
                raise WorkerError(f"Python gave no answer for {self.patience:g} seconds, and was stopped.") from None
            if "result" in reply:
                return reply["result"]
            self._stop()
        raise WorkerError("Python stopped without answering. In a terminal, run: mortxl doctor --libreoffice")

    def _worker(self) -> subprocess.Popen[bytes]:
        if self.process is None:
            ours = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")  # LibreOffice's, that is
            try:
                self.process = subprocess.Popen(
                    self.command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={key: value for key, value in os.environ.items() if key not in ours},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            except OSError as error:
                raise WorkerError(f"Python did not start ({error}). Run: mortxl install --libreoffice") from None
        return self.process

    def _stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None


def _exchange(process: Any, request: dict[str, Any], replies: queue.Queue[dict[str, Any]]) -> None:
    """Send a request and queue the replies. The last is the result, or is empty if the worker has gone."""
    with suppress(OSError, ValueError):
        process.stdin.write(json.dumps(request).encode() + b"\n")
        process.stdin.flush()
        for line in process.stdout:
            reply = json.loads(line)
            replies.put(reply)
            if "result" in reply:
                return
    replies.put({})
