"""Materials from the shipped priors, with their surfaces."""

import warnings
from typing import Any

import gma_jax as gma
from parts.harness import Experiment


def drawn_surfaces(experiment: Experiment, prior: str, **settings: Any) -> gma.Dataset:
    """``settings`` are keys of a data set's config."""
    common = {"law": "bonded", "tangent": "consistent", "strength": "peak", "stresses": "principal"}
    # Paths without a peak are counted by the caller.
    with warnings.catch_warnings(action="ignore"):
        return experiment.dataset(gma.DatasetConfig(**common, priors=[prior], **settings))
