"""Projected Adam through a surrogate: the paper's identification, and the first stage of calibration."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from gma_jax.arrays import is_whole_number, refuse_where
from gma_jax.data import Dataset
from gma_jax.errors import InputError
from gma_jax.micromechanics import Envelopes, as_rows, is_traced, pickled_in_float64
from gma_jax.surrogate import Encoding, Operator, Surrogate, member_radii, relmse, unit_vectors

MAX_TRAJECTORY_POINTS = 50_000_000
# A bound holds a start if the loss would fall by this share over a tenth of the box's width beyond it.
_HOLDING_SHARE = 0.05
# A lower loss is within a surrogate's own error.
_NOTABLE_LOSS = 2e-3


class _Descents(NamedTuple):
    xi: Array
    """(m, k, p)"""
    loss: Array
    """(m, k) The loss on the surrogate. A low one does not prove a match, so check ``xi`` with the simulator."""
    scale: Array
    """(m, k) The factor on the surrogate's stresses; 1 unless it was fitted."""
    converged: Array
    """(m, k) False where ``max_iterations`` came first. A start that stops at a bound counts as converged."""
    iterations: Array
    """(m, k)"""
    trajectory: Array
    """(m, k, cap + 1, p) The parameters at each iteration. They stay the same after convergence."""
    loss_history: Array
    """(m, k, cap + 1)"""


@pickled_in_float64
class Identification(_Descents):
    """The result for each of m targets and k starts."""

    held_by_bounds: Any = None
    """(m, k, p) Which parameters were stopped by the surrogate's bounds. It is an attribute, but not a tuple item."""


def _identification(descents: Any, held_by_bounds: Any) -> Identification:
    found = Identification(*descents)
    found.held_by_bounds = held_by_bounds
    return found


def _flatten(found: Identification) -> tuple[tuple[Any, Any], None]:
    return (tuple(found), found.held_by_bounds), None


jax.tree_util.register_pytree_node(Identification, _flatten, lambda _, children: _identification(*children))


def identify(
    surrogate: Surrogate,
    targets: Dataset | Envelopes,
    starts: Any = 10,
    *,
    loss: str = "relmse",
    fit_scale: bool = False,
    learning_rate: float = 0.1,
    tolerance: float = 1e-8,
    max_iterations: int = 2000,
    seed: int = 0,
) -> Identification:
    """Find the parameters of envelopes through a surrogate. The defaults are the paper's.

    It solves ``xi* = argmin relMSE(F(xi), target)`` with the Adam optimiser, within the surrogate's bounds, which are
    mapped to ``x`` in [-1, 1]^p. A start has converged once ``|clip(x - gradient) - x| < tolerance``. It warns if a
    bound keeps a target's best result from matching.

    Args:
        surrogate: A surrogate of plane-stress envelopes.
        targets: m envelopes in the surrogate's unit: a result of ``simulate_envelopes``, or a ``Dataset``, whose own
            ``xi`` is ignored.
        starts: A number k of draws from the surrogate's training data, or the (k, p) starts themselves.
        loss: ``"relmse"``, or ``"log"`` for the mean square of the logarithm of the ratio of radii.
        fit_scale: Also fit a factor on the stresses, for targets in another unit.
        learning_rate: The learning rate of Adam.
        tolerance: The length of the projected gradient below which a start has converged.
        max_iterations: The greatest number of iterations from each start.
        seed: The seed with which the starts are drawn.

    Returns:
        ``xi`` (m, k, p) for each target and start, with its loss and trajectory. Check ``xi`` with the simulator.
    """
    if isinstance(targets, Envelopes):
        space, radius = surrogate.encoding.space, np.reshape(targets.radius, (-1, len(targets.angles)))
        targets = Dataset(space, np.tile(space.lower, (len(radius), 1)), np.asarray(targets.angles), np.asarray(radius))
    if not isinstance(targets, Dataset):
        raise InputError(
            f"targets is a {type(targets).__name__}. Give a result of simulate_envelopes, or a Dataset. "
            "Dataset.from_clouds makes one from arrays of points, and gma.calibrate takes measured points directly."
        )
    options = (loss, fit_scale, learning_rate, tolerance, max_iterations, seed)
    found = descend_from_starts(surrogate, targets, starts, *options)
    if not is_traced(found) and found.loss.size:
        best = np.arange(len(found.loss)), np.argmin(np.asarray(found.loss), axis=1)
        held = np.asarray(found.held_by_bounds)[best] & (np.asarray(found.loss)[best] > _NOTABLE_LOSS)[:, None]
        if held.any():
            names = ", ".join(np.array(surrogate.encoding.space.names)[held.any(axis=0)])
            warnings.warn(
                f"For {held.any(axis=1).sum()} of {len(held)} targets, the best result is held by the bounds of "
                f"{names}, and does not match the target. The target may lie outside the surrogate's box of "
                "parameters. See the result's held_by_bounds, and train on wider bounds if needed."
                + " If only the target's size lies outside, give fit_scale=True."
                * (not fit_scale),
                stacklevel=2,
            )
    return found


def descend_from_starts(
    surrogate: Surrogate,
    targets: Dataset,
    starts: Any = 10,
    loss: str = "relmse",
    fit_scale: bool = False,
    learning_rate: float = 0.1,
    tolerance: float = 1e-8,
    max_iterations: int = 2000,
    seed: int = 0,
) -> Identification:
    """``identify`` without its warning."""
    space = surrogate.encoding.space
    if loss not in ("relmse", "log"):
        raise InputError(f'Unknown loss {loss!r}. Use "relmse" or "log".')
    if not (learning_rate > 0 and tolerance >= 0 and max_iterations >= 1):
        raise InputError("Give a positive learning_rate and max_iterations, and a tolerance of zero or more.")
    if is_whole_number(starts):
        pool = surrogate.provenance["training_sample"]
        if not 1 <= starts <= len(pool):
            raise InputError(f"The surrogate keeps {len(pool)} training materials. Ask for 1 to that many starts.")
        starts = np.random.default_rng(seed).permutation(pool)[:starts]
    starts = as_rows(starts, "starts", space.names).reshape(-1, len(space.names))
    refuse_where(
        ~space.contains(starts),
        "starts",
        f"is outside the surrogate's box ({space.describe()}). Give starts within it.",
    )
    refuse_where(~targets.observed.any(axis=1), "targets", "has no points. Remove it.")
    if len(targets) * len(starts) * max_iterations > MAX_TRAJECTORY_POINTS:
        raise InputError(
            f"The trajectories would have over {MAX_TRAJECTORY_POINTS:,} points. Give fewer targets in each call."
        )
    directions = unit_vectors(np.broadcast_to(targets.angles, targets.radius.shape))
    data = (2 * space.to_unit(starts) - 1, directions, np.nan_to_num(targets.radius))
    settings = (surrogate.network, surrogate.encoding, loss, fit_scale, int(max_iterations))
    return _identify(*settings, surrogate.weights, *data, learning_rate, tolerance)


def projected_adam(
    objective: Callable[[Array], Array], start: Array, learning_rate: float, tolerance: float, max_iterations: int
) -> tuple[Array, Array, Array]:
    """Minimise over [-1, 1]^p. Gives every iterate with its loss, and whether it has converged."""
    adam = optax.adam(learning_rate)

    def step(state: tuple[Array, Any], _: None) -> tuple[tuple[Array, Any], tuple[Array, Array, Array]]:
        point, moments = state
        loss, gradient = jax.value_and_grad(objective)(point)
        converged = jnp.linalg.norm(jnp.clip(point - gradient, -1, 1) - point) < tolerance
        change, moments = adam.update(gradient, moments)
        return (jnp.where(converged, point, jnp.clip(point + change, -1, 1)), moments), (point, loss, converged)

    return jax.lax.scan(step, (start, adam.init(start)), length=max_iterations + 1)[1]


@jax.jit(static_argnums=(0, 1, 2, 3, 4))
def _identify(
    network: Operator,
    encoding: Encoding,
    loss: str,
    fit_scale: bool,
    max_iterations: int,
    weights: Any,
    starts: Array,
    directions: Array,
    radius: Array,
    learning_rate: float,
    tolerance: float,
) -> Identification:
    def parameters(point: Array) -> Array:
        return encoding.space.from_unit((point + 1) / 2)

    def mismatch(directions: Array, radius: Array, point: Array) -> tuple[Array, Array]:
        """The loss, and the scale that minimises it, which has a closed form."""
        model = network.average(member_radii(network, encoding, weights, parameters(point)[None], directions))[0]
        present = radius > 0
        if loss == "relmse":
            scale = model @ radius / jnp.sum(model**2, where=present) if fit_scale else jnp.ones(())
            size = jnp.max(radius)
            return relmse(scale * model / size, radius / size), scale
        log_ratio = jnp.log(model / jnp.where(present, radius, 1))
        offset = jnp.mean(log_ratio, where=present) if fit_scale else jnp.zeros(())
        return jnp.mean((log_ratio - offset) ** 2, where=present), jnp.exp(-offset)

    def descend(directions: Array, radius: Array, start: Array) -> Identification:
        target = partial(mismatch, directions, radius)
        points, losses, converged = projected_adam(
            lambda x: target(x)[0], start, learning_rate, tolerance, max_iterations
        )
        path, iterations = parameters(points), jnp.sum(~converged[:-1])
        slope, scale = jax.grad(target, has_aux=True)(points[-1])
        # relMSE levels off at 1 for a target that is far too large.
        scope = jnp.minimum(losses[-1], jnp.abs(1 - losses[-1])) if loss == "relmse" else losses[-1]
        held = (jnp.abs(points[-1]) == 1) & (-0.2 * points[-1] * slope > _HOLDING_SHARE * scope + tolerance)
        return _identification((path[-1], losses[-1], scale, converged[-1], iterations, path, losses), held)

    return jax.vmap(jax.vmap(descend, (None, None, 0)), (0, 0, None))(directions, radius, starts)
