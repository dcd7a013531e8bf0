"""The simulator as an oracle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gma_jax.data.recipe import Simulation
from gma_jax.data.space import Space
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.origin import greatest_change, rows_to_recheck

Oracle = Callable[[np.ndarray], Any]


@dataclass(frozen=True)
class SimulatorOracle:
    """Unlike an outside oracle, it can be asked again whether stored labels are its own."""

    simulation: Simulation
    law: ContactLaw

    def __call__(self, xi: np.ndarray) -> np.ndarray:
        return np.asarray(self.simulation.envelopes(self.law, xi).points)

    def recheck(self, xi: list[list[float]], clouds: list[np.ndarray]) -> float:
        """The greatest change of a few labels."""
        rows = rows_to_recheck(len(xi))
        if any(len(clouds[row]) != self.simulation.angles for row in rows):
            return 1.0
        radii = [[np.linalg.norm(cloud, axis=-1) for cloud in (clouds[row], self(np.array(xi[row])))] for row in rows]
        return max((greatest_change(*pair) for pair in radii), default=0.0)


def simulator_oracle(simulation: Simulation | None = None, law: ContactLaw | None = None) -> tuple[Oracle, Space]:
    """The simulator as an oracle, and its space, which declares the scaling and mirror laws."""
    simulation = simulation or Simulation()
    law = as_law(law or simulation.law)
    return SimulatorOracle(simulation, law), simulation.space(law)
