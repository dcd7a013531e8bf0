"""One round of active learning, for an oracle that the package cannot call."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gma_jax.active.acquisition import choose_batch
from gma_jax.active.settings import LearningConfig
from gma_jax.data import Dataset, Space
from gma_jax.errors import InputError
from gma_jax.files import Progress, no_progress
from gma_jax.micromechanics import as_rows
from gma_jax.surrogate import Surrogate, train, untrained


class Suggestion(NamedTuple):
    """The samples to run next, and the ensemble that chose them: None while there are no results."""

    xi: np.ndarray
    surrogate: Surrogate | None


def suggest(
    results: Dataset, config: LearningConfig | None = None, *, avoid: Any = None, progress: Progress = no_progress
) -> Suggestion:
    """One round of ``learn``, for an oracle that cannot be called: train, and choose the next batch.

    Args:
        results: The envelopes so far, which may be none, with the space to sample.
        config: The settings of active learning. Its ``batch`` is the number of samples to suggest.
        avoid: (k, p) Samples that failed or are still running.
        progress: Called with ``(done, total)``.
    """
    config, space = config or LearningConfig(), results.space
    taken = results.xi
    if avoid is not None and len(avoid):
        taken = np.concatenate([taken, as_rows(avoid, "avoid", space.names).reshape(-1, len(space.names))])
    surrogate = train_round(results, config, None, progress) if len(results) else None
    return Suggestion(next_samples(space, surrogate, taken, config.batch, config), surrogate)


def train_round(
    dataset: Dataset, config: LearningConfig, last: Surrogate | None, progress: Progress = no_progress
) -> Surrogate:
    """The ensemble for this round. It keeps the first round's scaling of parameters and stresses."""
    training = config.training.changed(seed=(config.training.seed + config.seed) % 2**32)
    if last is not None and not config.warm_start:
        last = replace(untrained(dataset, training), encoding=last.encoding)
    return train(dataset, training, start=last, progress=progress)


def next_samples(
    space: Space, surrogate: Surrogate | None, taken: np.ndarray, count: int, config: LearningConfig
) -> np.ndarray:
    """The next ``count`` samples. They depend on the arguments alone, so a restart chooses the same ones."""
    if not space.varying.any():
        raise InputError("Every parameter has equal bounds, so there is nothing to choose. Widen at least one.")
    seed = [config.seed, len(taken)]
    if not len(taken):
        return space.latin_hypercube(count, seed)
    return choose_batch(
        space, surrogate, space.latin_hypercube(max(config.candidates, count), seed), taken, count, config
    )
