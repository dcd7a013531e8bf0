"""The state of an active learning run, and its checkpoint."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gma_jax.data import creating, opening
from gma_jax.files import PathLike
from gma_jax.surrogate import Surrogate, describe_surrogate, restore_surrogate, write_tree


@dataclass
class Ledger:
    """The labels so far, the oracle calls that failed, and the samples that are chosen but not yet labelled."""

    xi: list[list[float]] = field(default_factory=list)
    clouds: list[np.ndarray] = field(default_factory=list)
    failures: list[tuple[list[float], str]] = field(default_factory=list)
    pending: list[list[float]] = field(default_factory=list)
    curve: list[dict[str, float]] = field(default_factory=list)
    surrogate: Surrogate | None = None

    @property
    def is_spatial(self) -> bool:
        """Whether the labels have three principal stresses."""
        return bool(self.clouds) and self.clouds[0].shape[1] == 3

    @property
    def trained_on(self) -> int:
        """The number of labels that the surrogate has seen."""
        return int(self.curve[-1]["samples"]) if self.curve else 0


def save_ledger(path: PathLike, job: dict[str, Any], ledger: Ledger) -> None:
    """Write a checkpoint."""
    surrogate = None if ledger.surrogate is None else describe_surrogate(ledger.surrogate)
    description = {
        "failures": ledger.failures,
        "pending": ledger.pending,
        "curve": ledger.curve,
        "surrogate": surrogate,
    }
    with creating(path, "learning state", job | description) as file:
        file["xi"], file["counts"] = ledger.xi, np.array([len(cloud) for cloud in ledger.clouds], int)
        file["points"] = np.concatenate(ledger.clouds or [np.zeros((0, 2))])
        if ledger.surrogate is not None:
            write_tree(file.create_group("weights"), ledger.surrogate.weights)


def load_ledger(path: PathLike) -> Ledger:
    """Read a checkpoint."""
    with opening(path, "learning state") as (file, stored):
        clouds = np.split(file["points"][...], np.cumsum(file["counts"][...]))[:-1]
        surrogate = restore_surrogate(stored["surrogate"], file["weights"]) if stored["surrogate"] else None
        failures = [(xi, error) for xi, error in stored["failures"]]
        return Ledger(file["xi"][...].tolist(), clouds, failures, stored["pending"], stored["curve"], surrogate)
