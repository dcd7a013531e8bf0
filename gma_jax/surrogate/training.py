"""Training a surrogate: preparing the data, watching the losses, and keeping checkpoints."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from gma_jax.arrays import refuse_where
from gma_jax.data import Dataset, can_resume, creating, environment, fingerprint, opening, padded_size
from gma_jax.errors import InputError
from gma_jax.files import PathLike, Progress, no_progress
from gma_jax.micromechanics import as_angles, in_precision, require_x64
from gma_jax.surrogate.descent import (
    Budget,
    Plan,
    TrainingState,
    initial_state,
    initial_weights,
    mean_losses,
    run_block,
)
from gma_jax.surrogate.encoding import Encoding
from gma_jax.surrogate.losses import Clouds, Objective
from gma_jax.surrogate.model import Surrogate
from gma_jax.surrogate.networks import build_network
from gma_jax.surrogate.settings import TrainingConfig
from gma_jax.surrogate.storage import read_tree, write_tree

_SECONDS_BETWEEN_CHECKPOINTS = 2.0
# Identification draws its starts from this many of the shuffled training materials.
_KEPT_MATERIALS = 100
_LONGEST_BLOCK = 100_000


class DivergedError(InputError):
    """Training blew up. ``surrogate`` is the last good one."""

    def __init__(self, message: str, surrogate: Surrogate) -> None:
        super().__init__(message)
        self.surrogate = surrogate

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.surrogate)


def training_split(dataset: Dataset, config: TrainingConfig) -> tuple[Dataset, Dataset]:
    """The masked training and test sets that ``train`` uses.

    Args:
        dataset: All envelopes.
        config: The training settings, of which ``masking``, ``test_share`` and ``seed`` are used.
    """
    return (dataset.masked(config.masking, config.seed) if any(config.masking) else dataset).split(
        config.test_share, config.seed
    )


def training_job(dataset: Dataset, config: TrainingConfig) -> dict[str, Any]:
    """What identifies a training."""
    settings = config.model_dump(mode="json")
    digest = fingerprint([settings, dataset.space.as_dict()], dataset.xi, dataset.angles, dataset.radius)
    return {"config": settings, "fingerprint": digest}


def train(
    dataset: Dataset,
    config: TrainingConfig | None = None,
    *,
    start: Surrogate | None = None,
    checkpoint: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
    monitor: Callable[[Surrogate], dict[str, float]] | None = None,
) -> Surrogate:
    """Train a surrogate.

    The paper's loss is ``mean relMSE + lambda mean max(-det(F', F''), 0)``. The convex model needs no penalty.

    Args:
        dataset: Envelopes or whole surfaces, in any one unit.
        config: The architecture and the training settings. The default is the convex surrogate.
        start: A surrogate to go on from. Its weights, and its scaling of parameters and stresses, are taken over.
        checkpoint: A file that keeps the state. A second call resumes from it, to the same result.
        overwrite: Discard the checkpoint of another training.
        progress: Called with ``(done, total)``.
        monitor: A function of the surrogate so far. The numbers that it returns are added to each entry of the history.

    Raises:
        DivergedError: If training diverges. The error holds the last good surrogate.
    """
    require_x64()
    config = config or TrainingConfig()
    _check_data(dataset)
    training, test = training_split(dataset, config)
    surrogate = untrained(training, config) if start is None else _restarted(start, training, config)
    clouds = {
        name: (_encode(part, surrogate.encoding, config), len(part))
        for name, part in (("train", training), ("test", test))
        if len(part)
    }
    data, count = clouds["train"]
    # Greater sizes would only add rows and steps that do nothing.
    batch_size = min(config.batch_size, len(data.radius))
    block = min(config.report_every, config.max_steps, _LONGEST_BLOCK)
    plan = Plan(surrogate.network, Objective.of(config), config.optimiser, config.decay, batch_size, block)
    budget = Budget(count, config.seed, config.learning_rate, config.max_steps, config.stop_below)
    job = training_job(dataset, config) | {"start": start and fingerprint(None, *jax.tree.leaves(start.weights))}

    def measure(state: TrainingState, seconds: float) -> dict[str, float]:
        entry = {"step": int(state.step), "seconds": seconds}
        for name, (part, size) in clouds.items():
            losses = mean_losses(plan.network, plan.objective, state.weights, part, size)
            entry |= {f"{name}_relmse": float(losses.relmse), f"{name}_penalty": float(losses.penalty)}
        return entry | (monitor(replace(surrogate, weights=state.weights)) if monitor else {})

    def finish(state: TrainingState, history: list[dict[str, float]], outcome: str) -> Surrogate:
        data_record = dataset.provenance | {"training_envelopes": len(training), "test_envelopes": len(test)}
        record = job | environment() | {"data": data_record, "outcome": outcome, "history": history}
        record["training_sample"] = training.xi[:_KEPT_MATERIALS].tolist()
        return replace(surrogate, weights=jax.device_get(in_precision(state.weights, float)), record=json.dumps(record))

    state = initial_state(config.optimiser, in_precision(surrogate.weights, config.precision), len(data.radius))
    if checkpoint is not None and can_resume(checkpoint, "training state", job, "the data", overwrite):
        state, history = _load_checkpoint(checkpoint, state)
    else:
        history = [measure(state, 0.0)]
    # An empty block compiles the loop, and so keeps compilation off the history's clock.
    jax.block_until_ready(run_block(plan, state, data, budget._replace(max_steps=0)))

    saved = -np.inf
    while not state.reached and state.step < config.max_steps:
        progress(int(state.step), config.max_steps)
        began = time.perf_counter()
        moved = jax.block_until_ready(run_block(plan, state, data, budget))
        entry = measure(moved, history[-1]["seconds"] + time.perf_counter() - began)
        if _has_diverged(entry["train_relmse"], [earlier["train_relmse"] for earlier in history]):
            raise DivergedError(
                f"Training diverged: relMSE was {entry['train_relmse']:.3g} at step {entry['step']}. The state of step "
                f"{int(state.step)} is kept. Lower learning_rate from {config.learning_rate:g}.",
                finish(state, history, "diverged"),
            )
        state = moved
        history.append(entry)
        if checkpoint is not None and time.perf_counter() - saved > _SECONDS_BETWEEN_CHECKPOINTS:
            _save_checkpoint(checkpoint, job, state, history)
            saved = time.perf_counter()
    progress(int(state.step), config.max_steps)
    return finish(state, history, "reached the stopping rule" if state.reached else "reached the step cap")


def _has_diverged(error: float, earlier: list[float]) -> bool:
    """Radii can blow up, or collapse to zero, where relMSE is stuck at 1."""
    blown_up = not error < 100 * max(earlier[0], 1)
    return blown_up or abs(error - 1) < 1e-6 or error > max(0.9, 10 * min(earlier))


def _check_data(dataset: Dataset) -> None:
    if len(dataset) == 0:
        raise InputError("The data set is empty. Give at least one envelope.")
    refuse_where(~dataset.observed.any(axis=1), "The envelope ", "has no points. Remove it with Dataset.take.")
    outside = ~dataset.space.contains(dataset.xi)
    refuse_where(outside, "xi", f"is outside the data set's space ({dataset.space.describe()}). Widen the bounds.")


def untrained(training: Dataset, config: TrainingConfig) -> Surrogate:
    """Fresh weights, with scalers fitted to the training data."""
    network = build_network(config, training.space.mirror, training.is_spatial)
    weights = initial_weights(network, len(training.space.names), config.ensemble, config.seed)
    return Surrogate(weights, config, Encoding.fit(training, config.architecture))


def _restarted(start: Surrogate, training: Dataset, config: TrainingConfig) -> Surrogate:
    same_network = start.network == build_network(config, training.space.mirror, training.is_spatial)
    if not same_network or start.config.ensemble != config.ensemble or start.encoding.space != training.space:
        raise InputError(
            "The starting surrogate has another network or space. Train with the config and space that it has."
        )
    return Surrogate(start.weights, config, start.encoding)


def _encode(dataset: Dataset, encoding: Encoding, config: TrainingConfig) -> Clouds:
    # Minibatches cost the same at any capacity, whereas a full batch pays for its padding.
    padded = dataset.padded(padded_size(max(len(dataset), 1000) if config.batch_size else len(dataset)))
    grid = as_angles(config.curvature_angles)
    on_grid = padded.angles.shape == grid.shape and np.allclose(padded.angles, grid, rtol=0, atol=1e-12)
    radius = np.nan_to_num(padded.radius) / encoding.scale(padded.xi)[:, None]
    arrays = (encoding.features(padded.xi), radius, None if on_grid else padded.directions)
    return Clouds(*in_precision(arrays, config.precision))


def _save_checkpoint(
    path: PathLike, job: dict[str, Any], state: TrainingState, history: list[dict[str, float]]
) -> None:
    with creating(path, "training state", job | {"history": history}) as file:
        write_tree(file, state)


def _load_checkpoint(path: PathLike, like: TrainingState) -> tuple[TrainingState, list[dict[str, float]]]:
    with opening(path, "training state") as (file, description):
        return jax.device_put(read_tree(file, like)), description["history"]
