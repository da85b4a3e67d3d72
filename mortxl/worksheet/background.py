"""Work on a thread of its own, for a host whose calls time out if they take long."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from mortxl.base.tasks import watch_progress
from mortxl.worksheet.functions.registry import reason_for

Reply = TypeVar("Reply")
_WAIT_SECONDS = 0.25


class _Abandoned(BaseException):
    """Stops work that newer work has replaced, past the handler that reports failures."""


class Background(Generic[Reply]):
    """Runs one piece of work at a time. `busy` makes a reply from the progress so far, and `failed` from a reason."""

    def __init__(self, busy: Callable[[str], Reply], failed: Callable[[str], Reply]) -> None:
        self._busy = busy
        self._failed = failed
        self._thread: threading.Thread | None = None
        self._replies: list[Reply] = []

    def begin(self, work: Callable[[], Reply]) -> None:
        """Begin some work, and give up any other."""
        self._replies = [self._busy("Working")]  # a new list, which earlier work cannot reach
        self._thread = threading.Thread(target=self._run, args=(work, self._replies), daemon=True)
        self._thread.start()

    def give_up(self) -> None:
        """Abandon the current work, which stops when it next reports its progress."""
        self._thread = None

    def reply(self) -> Reply:
        """Return the result, or the progress so far if the work has not finished after a short wait."""
        if self._thread is None:
            return self._failed("Python was restarted while it worked, so nothing was changed. Try again.")
        self._thread.join(_WAIT_SECONDS)
        return self._replies[-1]

    def _run(self, work: Callable[[], Reply], replies: list[Reply]) -> None:
        def report(label: str, done: int, total: int) -> None:
            if self._thread is not threading.current_thread():
                raise _Abandoned
            replies.append(self._busy(f"{label}: {done} of {total}"))

        try:
            with watch_progress(report):
                replies.append(work())
        except _Abandoned:
            pass
        except Exception as error:
            replies.append(self._failed(reason_for(error)))
