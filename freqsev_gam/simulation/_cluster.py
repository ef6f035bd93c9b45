"""Running tasks on a Dask cluster."""

import operator
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import TypeVar

from .._errors import FreqSevError, warn

T = TypeVar("T")
R = TypeVar("R")


def run_on_cluster(function: Callable[[T], R], tasks: Iterable[T], address: str) -> Iterator[R]:
    """The result of each task, as they finish. The scheduler reruns those of a lost worker.

    The function is itself a task's result, so a worker is sent it once, and its loss is made good.
    """
    try:
        import cloudpickle
        import dask
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise FreqSevError('A scheduler needs Dask: pip install "freqsev-gam[dask]".') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FreqSevError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None

    waiting, running = iter(tasks), as_completed(loop=client.loop)

    def top_up() -> None:
        # A few tasks ahead of each worker and no more, so memory does not grow with the study.
        room = 3 * max(len(client.nthreads()), 2) - running.count()
        for task in islice(waiting, max(room, 0)):
            running.add(client.submit(operator.call, shared, task, pure=False))

    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The run waits for them.")
        try:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                shared = client.submit(pickle.loads, cloudpickle.dumps(function), pure=False)
            top_up()
            for future in running:
                result = future.result()
                future.release()
                yield result
                top_up()
        except (KilledWorker, CancelledError, OSError) as error:
            raise FreqSevError(
                f"The cluster at {address} failed ({error}). The finished chunks are safe, and "
                "the same command resumes."
            ) from error
