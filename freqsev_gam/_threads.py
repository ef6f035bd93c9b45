"""One large fit on several threads, with the same bits as on one.

The rows are cut into parts by their number alone. Each part has its own sums, and those are added
in order. There are as many threads as BLAS may use, so whatever holds BLAS to one, such as
``OMP_NUM_THREADS`` or a worker of a study, holds these too.
"""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

_LEAST_ROWS = 32_768  # of a part, for it to be worth handing to another thread
_MOST_PARTS = 16

_helpers = contextvars.ContextVar[tuple[ThreadPoolExecutor, int] | None]("helpers", default=None)
_ONE_FIT = threading.Lock()  # BLAS's limit belongs to the whole process


def one_thread() -> Any:
    """A context with BLAS on one thread, so that results do not depend on the core count."""
    return _controller().limit(limits=1)


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the controller looks.

    return ThreadpoolController()


def count_parts(n_rows: int, least_rows: int = 0) -> int:
    """A power of two, which shares out evenly."""
    most = min(n_rows // max(least_rows, _LEAST_ROWS), _MOST_PARTS)
    return 1 << max(most.bit_length() - 1, 0)


def row_parts(n_rows: int) -> list[slice]:
    count = count_parts(n_rows)
    return [slice(n_rows * j // count, n_rows * (j + 1) // count) for j in range(count)]


@contextmanager
def on_threads(n_rows: int) -> Iterator[None]:
    """A context in which ``each`` has the threads, and BLAS has one."""
    threads = 1
    if count_parts(n_rows) > 1:
        blas = _controller().select(user_api="blas").info()
        threads = min((library["num_threads"] for library in blas), default=1)
    if threads == 1 or not _ONE_FIT.acquire(blocking=False):
        yield
        return
    pool = ThreadPoolExecutor(count := min(threads, _MOST_PARTS) - 1)
    before = _helpers.set((pool, count))
    try:
        with one_thread():
            yield
    finally:
        _helpers.reset(before)
        _ONE_FIT.release()
        pool.shutdown()


def each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """The results in order. Only work that lets go of the interpreter's lock gains by threads."""
    if len(items) < 2 or (helpers := _helpers.get()) is None:
        return [work(item) for item in items]
    (pool, count), waiting = helpers, deque(range(len(items)))
    results: dict[int, R] = {}

    def share() -> None:
        _helpers.set(None)  # the work may call ``each`` itself
        while (j := _next(waiting)) is not None:
            results[j] = work(items[j])

    # The context carries numpy's settings for errors.
    tasks = [pool.submit(contextvars.copy_context().run, share) for _ in items[1 : count + 1]]
    contextvars.copy_context().run(share)
    for task in tasks:
        task.result()
    return [results[j] for j in range(len(items))]


def _next(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
