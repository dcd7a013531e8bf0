"""Running tasks on a Dask cluster."""

import operator
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from gma_jax.errors import InputError

_CONNECT_SECONDS, _WATCH_SECONDS = 10, 1
# Results wait in the workers' memory until they are saved, so only this many tasks are out at once.
_TASKS_IN_FLIGHT = 1024


def map_on_cluster(task: Callable[[Any], Any], items: Mapping[Any, Any], address: str) -> Iterator[tuple[Any, Any]]:
    """Yield ``(key, task(item))`` as results arrive. Dask runs a lost worker's tasks again elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In the gma_jax checkout, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
        ) from None

    with client, _watching_workers(client, address):
        # As a result of its own, the task is unpickled once a worker, and so compiled once.
        shared = client.submit(lambda: task, pure=False)
        waiting, keys = iter(items.items()), {}
        running = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for key, item in islice(waiting, count):
                future = client.submit(operator.call, shared, item, pure=False)
                keys[future.key] = key
                running.add(future)

        submit(_TASKS_IN_FLIGHT)
        for future in running:
            try:
                result = future.result()
            except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
                raise InputError(f"The cluster lost a task ({error}). Run the same command to resume.") from None
            except (TypeError, AttributeError, ImportError) as error:
                raise InputError(
                    f"A worker could not run the task ({error}). Install the same version of gma_jax everywhere."
                ) from error
            yield keys.pop(future.key), result
            submit(1)


@contextmanager
def _watching_workers(client: Any, address: str) -> Iterator[None]:
    """Say whenever no worker is left, since Dask then waits in silence."""
    finished = threading.Event()

    def watch(had_workers: bool) -> None:
        # A lost scheduler ends the run with an error of its own.
        with suppress(Exception):
            while not finished.wait(_WATCH_SECONDS):
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    message = f"The scheduler at {address} has lost its last worker. Waiting for another."
                    warnings.warn(f"{message} Finished chunks are kept, so it is safe to stop.", stacklevel=1)
                had_workers = has_workers

    if not (has_workers := bool(client.nthreads())):
        warnings.warn(f"The scheduler at {address} has no workers yet. Waiting for one.", stacklevel=1)
    threading.Thread(target=watch, args=(has_workers,), daemon=True).start()
    try:
        yield
    finally:
        finished.set()
