"""Running many paths of unequal length on a fixed number of lanes.

In one flat batch every path pays for the slowest, and a large batch falls out of the cache. Here a lane that has
finished takes the next path from the queue. A path's result does not depend on its lane or its neighbours.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.laws.contact import History
from gma_jax.micromechanics.strength.legs import RUNNING, Path
from gma_jax.micromechanics.vectors import Vector, select

_STEPS_BETWEEN_CHECKS = 4
# With this many lanes, a CPU vectorises better across them than across each one's contacts.
_LEAST_SIDE_BY_SIDE = 48


class Outcome(NamedTuple):
    """How a path ended."""

    stress: Vector
    steps: Array
    status: Array


class _Pool(NamedTuple):
    tickets: Array
    """Each lane's place in the queue; past its end, the lane is idle."""
    issued: Array
    walkers: Any
    histories: History
    outcomes: Outcome


def run_pool(
    advance: Callable[[Path, Any, History], tuple[Any, History]],
    paths: Path,
    walkers: Any,
    intact: History,
    count: Array | int,
    lanes: int,
) -> Outcome:
    """Advance each of the first ``count`` walkers until its status is no longer ``RUNNING``.

    ``advance`` must end every path within a bounded number of steps. It takes one walker, or several side by side
    as ``respond`` does.
    """
    lanes = min(lanes, len(walkers.status))
    node_axis = 0 if lanes >= _LEAST_SIDE_BY_SIDE else 1
    intact = tuple(jnp.repeat(jnp.expand_dims(values, 1 - node_axis), lanes, 1 - node_axis) for values in intact)
    advance_all = jax.vmap(advance) if node_axis else jax.numpy_rank_promotion("allow")(advance)

    take_paths, take_walkers = _taker(paths), _taker(walkers)

    def step_and_refill(pool: _Pool, _: None) -> tuple[_Pool, None]:
        moved, histories = advance_all(take_paths(pool.tickets), pool.walkers, pool.histories)
        outcomes = jax.tree.map(
            lambda rows, values: rows.at[pool.tickets].set(values, mode="drop", unique_indices=True),
            pool.outcomes,
            _outcome(moved),
        )
        queue = jnp.cumsum(moved.status != RUNNING)
        # Read back from the sum, or XLA would work out the status again for every field that is replaced.
        free = jnp.diff(queue, prepend=0) > 0
        tickets = jnp.where(free, pool.issued + queue - 1, pool.tickets)
        fresh = take_walkers(tickets)
        moved, histories = select(free, fresh, moved), select(jnp.expand_dims(free, node_axis), intact, histories)
        return _Pool(tickets, pool.issued + queue[-1], moved, histories, outcomes), None

    tickets = jnp.arange(lanes)
    return jax.lax.while_loop(
        lambda pool: jnp.min(pool.tickets) < count,
        lambda pool: jax.lax.scan(step_and_refill, pool, length=_STEPS_BETWEEN_CHECKS)[0],
        _Pool(tickets, jnp.int64(lanes), take_walkers(tickets), intact, _outcome(walkers)),
    ).outcomes


def _taker(tree: Any) -> Callable[[Array], Any]:
    """A function from tickets to those rows. The leaves lie in one table, since each look-up is compiled apart."""
    leaves, structure = jax.tree.flatten(tree)
    table = jnp.concatenate([leaf.reshape(len(leaf), -1).astype(leaves[0].dtype) for leaf in leaves], axis=1)
    ends = np.cumsum([leaf[0].size for leaf in leaves])

    def take(tickets: Array) -> Any:
        columns = jnp.split(jax.lax.optimization_barrier(table.at[tickets].get(mode="clip").T), ends[:-1])
        rows = (
            part.T.reshape(-1, *leaf.shape[1:]).astype(leaf.dtype) for part, leaf in zip(columns, leaves, strict=True)
        )
        return jax.tree.unflatten(structure, rows)

    return take


def _outcome(walker: Any) -> Outcome:
    return Outcome(walker.stress, walker.steps, walker.status)
