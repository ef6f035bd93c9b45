"""Running independent tasks on the cores of one machine, with a progress bar."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import joblib
from tqdm import tqdm

from ._errors import FreqSevError
from ._threads import one_thread

T = TypeVar("T")
R = TypeVar("R")

_given: list[Callable[[Any], Any]] = []  # in a worker, the function that it was started with


def worker_count(n_jobs: int) -> int:
    """The number of workers meant; -1 is every core."""
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise FreqSevError(
            f"The number of jobs must be 1 or more, or -1 for all cores: {n_jobs!r}."
        )
    return int(joblib.effective_n_jobs(n_jobs))


def run_tasks(
    function: Callable[[T], R], tasks: Iterable[T], n_jobs: int, send_once: bool = False
) -> Iterator[R]:
    """The result of each task, in order, as they come. Each task runs on one thread.

    With ``send_once`` a worker gets the function as it starts, and not with every task. That needs
    new workers, so it is for a function that holds much data.
    """
    workers = worker_count(n_jobs)
    if workers == 1:
        return (_on_one_thread(function, task) for task in tasks)
    _supply_streams()
    given, work = ((function,), _call_given) if send_once else ((), function)
    with joblib.parallel_config(
        backend="loky",
        inner_max_num_threads=1,
        initializer=_start_worker,
        initargs=(os.getpid(), *given),
    ):
        pool = joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
        results: Iterator[R] = pool(joblib.delayed(_on_one_thread)(work, t) for t in tasks)
    return results


def _call_given(task: Any) -> Any:
    return _given[0](task)


def _supply_streams() -> None:
    """joblib needs both streams to start a worker, and a program with windows has neither."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115


def _start_worker(parent: int, *given: Callable[[Any], Any]) -> None:
    """Have this worker end when its parent does. A parent that is killed cannot see to that."""

    def watch() -> None:
        _wait_for_end(parent)
        os.kill(os.getpid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)

    _given[:] = given
    _supply_streams()
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        with contextlib.suppress(OSError):  # it has ended already
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
    else:
        # An orphan gets a new parent. The signal, which does nothing, is for one born an orphan.
        first = os.getppid()
        with contextlib.suppress(ProcessLookupError):
            while os.getppid() == first:
                os.kill(parent, 0)
                time.sleep(0.2)


def _on_one_thread(function: Callable[[T], R], task: T) -> R:
    with one_thread():
        return function(task)


def progress_bar(total: int, unit: str, show: bool | None, initial: int = 0) -> Any:
    """A bar with the time left. By default it shows in terminals and notebooks, after a second."""
    if sys.stderr is None:  # under pythonw.exe, and in programs with windows
        return tqdm(total=total, disable=True)
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        total=total,
        initial=initial,
        unit=unit,
        disable=not (watched if show is None else show),
        delay=1 if show is None else 0,
        leave=False,
    )
