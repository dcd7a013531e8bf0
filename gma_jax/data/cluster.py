"""Running tasks on a Dask cluster."""

import operator
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

from gma_jax.errors import InputError

_CONNECT_SECONDS = 10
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

    with client:
        if not client.nthreads():
            warnings.warn(f"The scheduler at {address} has no workers yet. Waiting for one.", stacklevel=1)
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
            yield keys.pop(future.key), result
            submit(1)
