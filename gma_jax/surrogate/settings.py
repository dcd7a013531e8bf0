"""The config of a training."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from gma_jax.config import Settings, added_key
from gma_jax.micromechanics import Precision

# The appendix of the paper, and a step cap, since its stopping rule may never be met.
_PAPER_DEFAULTS = {
    "width": 32,
    "depth": 2,
    "basis": 20,
    "optimiser": "adam",
    "learning_rate": 1e-3,
    "decay": False,
    "batch_size": 512,
    "max_steps": 200_000,
    "stop_below": 5e-4,
    "curvature_weight": 10.0,
    "log_weight": 0.0,
    "outlier_error": 0.0,
}


class TrainingConfig(Settings):
    """A surrogate and its training. The defaults shown are the convex model's; ``"paper"`` brings the paper's."""

    architecture: Literal["convex", "paper"] = "convex"
    width: int = Field(48, ge=1, le=4096)
    depth: int = Field(3, ge=1, le=32)
    """The number of hidden layers."""
    basis: int = Field(32, ge=4, le=4096)
    """The number of functions of the angle that the trunk gives, or of planes for a whole surface."""
    ensemble: int = Field(1, ge=1, le=64)

    optimiser: Literal["muon", "adam"] = "muon"
    learning_rate: float = Field(1e-2, gt=0)
    decay: bool = True
    """Whether the learning rate warms up and then falls along a cosine until ``max_steps``."""
    batch_size: int = Field(128, ge=0)
    """The number of envelopes in each step. 0 takes them all."""
    max_steps: int = Field(8000, ge=1)
    stop_below: float = Field(0.0, ge=0)
    """Stop once an epoch's mean relMSE is below this."""
    report_every: int = Field(250, ge=1)
    """The number of steps between entries of the history. A value above 100,000 acts as 100,000."""

    curvature_weight: float = Field(0.0, ge=0)
    """The weight of the penalty on negative curvature, which the paper calls lambda."""
    curvature_method: Literal["fd", "ad"] = "fd"
    curvature_angles: int = Field(144, ge=8, le=100_000)
    log_weight: float = Field(0.1, ge=0)
    """The weight of pointwise relative errors. relMSE alone all but ignores the small stresses of tension."""
    outlier_error: float = Field(1e-3, ge=0)
    """Beyond this, an envelope's loss grows as a square root, so that non-convex ones do not dominate. 0 is off."""

    masking: tuple[float, float] = (0.0, 0.0)
    """The least and greatest share of each envelope's points to hide. The paper hides 0.2 to 0.5."""
    test_share: float = Field(0.2, ge=0, lt=1)
    seed: int = Field(0, ge=0, lt=2**32)
    precision: Precision = added_key("float64")
    """The precision of the training steps. The trained surrogate is float64 either way."""

    @classmethod
    def _with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return _PAPER_DEFAULTS | given if given.get("architecture") == "paper" else given

    @model_validator(mode="after")
    def _penalty_has_work(self) -> Self:
        if self.architecture == "convex" and self.curvature_weight:
            raise ValueError('The convex model needs no curvature_weight. Remove it, or set architecture = "paper"')
        return self
