"""Long work as a list of tasks: run in order or on an executor, with progress for whoever is watching."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mortxl.base.errors import remedies_in_force, with_remedies
from mortxl.base.notes import Note, collect_notes, replay

Task = TypeVar("Task")
Result = TypeVar("Result")
Watcher = Callable[[str, int, int], None]
"""Called with what is being done, how many tasks are finished, and how many there are."""

_watcher: ContextVar[Watcher | None] = ContextVar("mortxl_progress", default=None)


@contextmanager
def watch_progress(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of all work inside the block to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def run_tasks(
    label: str, work: Callable[[Task], Result], tasks: Sequence[Task], executor: Executor | None = None
) -> list[Result]:
    """Run `work` on each task. Results and notes come back in the order of the tasks, even with an executor.

    For an executor of processes, `work` and the tasks must pickle.
    """
    watcher = _watcher.get() or (lambda *_: None)
    watcher(label, 0, len(tasks))
    remedies = remedies_in_force()
    futures = [executor.submit(_run_one, work, task, remedies) for task in tasks] if executor else []
    results = []
    try:
        for position, task in enumerate(tasks):
            result, notes = futures[position].result() if futures else _run_one(work, task, remedies)
            replay(notes)
            results.append(result)
            watcher(label, position + 1, len(tasks))
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return results


def _run_one(work: Callable[[Task], Result], task: Task, remedies: Mapping[str, str]) -> tuple[Result, list[Note]]:
    with watch_progress(None), with_remedies(remedies), collect_notes() as notes:
        return work(task), notes
