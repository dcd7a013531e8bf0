"""The active learning loop: train, choose, ask the oracle."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from gma_jax.active.ledger import Ledger, load_ledger, save_ledger
from gma_jax.active.oracle import Oracle, SimulatorOracle
from gma_jax.active.settings import LearningConfig
from gma_jax.active.suggestions import next_samples, train_round
from gma_jax.data import Dataset, Space, as_cloud, can_resume, environment, fingerprint
from gma_jax.errors import InputError
from gma_jax.files import PathLike, Progress, no_progress
from gma_jax.micromechanics import origin_of, require_reproducible
from gma_jax.surrogate import Surrogate, prediction_errors

MAX_FAILURES_IN_A_ROW = 50


class Learning(NamedTuple):
    """The outcome of active learning."""

    surrogate: Surrogate
    dataset: Dataset
    """The labelled envelopes, in the order in which the oracle gave them."""
    failures: list[tuple[list[float], str]]
    """The parameters and the error of each failed oracle call."""
    curve: list[dict[str, float]]
    """For each round, the number of samples and the ensemble's errors."""


def learn(
    oracle: Oracle,
    space: Space,
    config: LearningConfig | None = None,
    *,
    reference: Dataset | None = None,
    checkpoint: PathLike | None = None,
    overwrite: bool = False,
    about: dict[str, Any] | None = None,
    progress: Progress = no_progress,
) -> Learning:
    """Train a surrogate by active learning: ask an oracle for the envelopes from which it should learn most.

    The paper scores a candidate by ``tau U / max U + (1 - tau) N / max N``, from the ensemble's variance ``U`` and the
    distance ``N`` to the nearest sample. The default score is ``U^(tau / 2) N^(1 - tau)``, and candidates are chosen
    one at a time. The run ends when the number of envelopes reaches the config's ``budget``.

    Args:
        oracle: A function from ``xi`` (p,) to points (k, 2) of an envelope, or (k, 3) of a whole surface, in any one
            unit. A call that raises, or that gives anything but finite points, is recorded and skipped.
        space: The parameters, and the bounds within which to sample them.
        config: The strategy, the budget, and each round's training.
        reference: Envelopes that only measure the learning curve.
        checkpoint: A file that keeps every label as it arrives. A second call resumes from it, and may differ
            only in its budget.
        overwrite: Discard the checkpoint of another run.
        about: A description of the oracle, which is stored in the provenance and the checkpoint.
        progress: Called with ``(done, total)``.
    """
    config = config or LearningConfig()
    settings = config.model_dump(mode="json", exclude={"budget"}) | {"space": space.as_dict()} | (about or {})
    job: dict[str, Any] = {"config": settings, "fingerprint": fingerprint(settings)}
    if isinstance(oracle, SimulatorOracle):
        job["origin"] = origin_of(oracle.law) | {
            "tangent": oracle.simulation.tangent,
            "strength": oracle.simulation.strength,
        }
        job["simulation"] = oracle.simulation.model_dump(mode="json", exclude={"law", "bounds", "log"})
    ledger = Ledger() if checkpoint is None else _resumed(checkpoint, job, oracle, overwrite)

    def labelled() -> Dataset:
        xi = np.reshape(ledger.xi, (-1, len(space.names)))
        dataset = Dataset.from_clouds(space, xi, ledger.clouds, ledger.is_spatial)
        dataset.provenance.update(job | environment() | {"failures": ledger.failures})
        return dataset

    failures_in_a_row = 0
    while True:
        progress(len(ledger.xi), max(config.budget, len(ledger.xi)))
        if ledger.pending:
            failures_in_a_row = 0 if _buy_label(oracle, ledger) else failures_in_a_row + 1
        elif len(ledger.xi) > ledger.trained_on:
            dataset = labelled()
            ledger.surrogate = train_round(dataset, config, ledger.surrogate)
            ledger.curve.append(_measure(ledger.surrogate, dataset, reference))
        elif (left := config.budget - len(ledger.xi)) > 0:
            taken = np.reshape(ledger.xi + [xi for xi, _ in ledger.failures], (-1, len(space.names)))
            count = min(config.batch if len(taken) else config.initial, left)
            ledger.pending = next_samples(space, ledger.surrogate, taken, count, config).tolist()
        else:
            assert ledger.surrogate is not None
            return Learning(ledger.surrogate, labelled(), ledger.failures, ledger.curve)
        if checkpoint is not None:
            save_ledger(checkpoint, job, ledger)
        if failures_in_a_row >= MAX_FAILURES_IN_A_ROW:
            raise InputError(
                f"The oracle failed {failures_in_a_row} times in a row, last with {ledger.failures[-1][1]} "
                "Correct the oracle, and run again to resume."
            )


def _resumed(checkpoint: PathLike, job: dict[str, Any], oracle: Oracle, overwrite: bool) -> Ledger:
    """The labels so far. Labels from the simulator are refused if it would not give the same ones again."""

    def check(_file: Any, stored: dict[str, Any]) -> None:
        if isinstance(oracle, SimulatorOracle):
            ledger, origin = load_ledger(checkpoint), stored.get("origin", {})
            if stored.get("simulation") != job["simulation"]:
                origin = origin | {"code_digest": None}
            require_reproducible(checkpoint, origin, oracle.law, lambda: oracle.recheck(ledger.xi, ledger.clouds))

    resumes = can_resume(checkpoint, "learning state", job, "the space", overwrite, check)
    return load_ledger(checkpoint) if resumes else Ledger()


def _buy_label(oracle: Oracle, ledger: Ledger) -> bool:
    xi = ledger.pending.pop(0)
    try:
        answer = oracle(np.array(xi))
        spatial = (
            ledger.is_spatial if ledger.clouds else np.shape(answer)[1:] == (3,) and not hasattr(answer, "columns")
        )
        cloud = as_cloud(answer, "the oracle's answer", spatial)
    except Exception as error:  # Whatever an outside oracle raises is a failed call.
        ledger.failures.append((xi, f"{type(error).__name__}: {error}"))
        warnings.warn(f"The oracle failed at {xi}, which is skipped. {ledger.failures[-1][1]}", stacklevel=3)
        return False
    ledger.xi.append(xi)
    ledger.clouds.append(cloud)
    return True


def _measure(surrogate: Surrogate, dataset: Dataset, reference: Dataset | None) -> dict[str, float]:
    entry = {"samples": len(dataset), "train_relmse": surrogate.provenance["history"][-1]["train_relmse"]}
    if reference is not None:
        errors = prediction_errors(surrogate, reference)
        entry |= {"mean_relmse": float(errors.mean()), "p99_relmse": float(np.quantile(errors, 0.99))}
    return entry
