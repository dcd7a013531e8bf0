"""The config of active learning."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from gma_jax.config import Settings
from gma_jax.surrogate import TrainingConfig

_ROUND_DEFAULTS: dict[str, dict[str, Any]] = {
    "convex": {"batch_size": 32, "max_steps": 1000},
    # The paper trains these on relMSE alone, in full batches. It states no step cap.
    "paper": {"batch_size": 0, "max_steps": 10_000, "curvature_weight": 0.0},
}


class LearningConfig(Settings):
    """How samples are chosen. ``strategy = "paper"`` is the paper's Algorithm 1, with its model."""

    strategy: Literal["diverse", "paper"] = "diverse"
    initial: int = Field(10, ge=1, le=100_000)
    """The number of Latin hypercube samples to start from."""
    batch: int = Field(10, ge=1, le=10_000)
    budget: int = Field(640, ge=1, le=100_000)
    """The number of labelled envelopes at which to stop. A failed oracle call does not count."""
    candidates: int = Field(1000, ge=1, le=100_000)
    tau: float = Field(0.5, ge=0, le=1)
    """The weight of the ensemble's disagreement in the score. The rest goes to the distance from earlier samples."""
    novelty: Literal["parameters", "latent"] = "parameters"
    warm_start: bool = True
    """Whether each round goes on from the weights of the last."""
    seed: int = Field(0, ge=0, lt=2**31)
    training: TrainingConfig = TrainingConfig()
    """One round's training. Keys left out get defaults that suit a round."""

    @classmethod
    def _with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        training = given.get("training", {})
        if isinstance(training, TrainingConfig):
            training = training.given()
        if not isinstance(training, dict):
            return given
        architecture = training.get("architecture", "paper" if given.get("strategy") == "paper" else "convex")
        common = {"architecture": architecture, "ensemble": 3, "test_share": 0.0}
        return given | {"training": common | _ROUND_DEFAULTS.get(str(architecture), {}) | training}

    @model_validator(mode="after")
    def _can_choose(self) -> Self:
        if self.candidates < self.batch:
            raise ValueError("'candidates' is less than 'batch', so a batch cannot be filled. Raise 'candidates'")
        if self.training.ensemble < 2:
            raise ValueError("Uncertainty is the disagreement of an ensemble. Set training.ensemble to 2 or more")
        return self
