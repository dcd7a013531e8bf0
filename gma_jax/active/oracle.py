"""The simulator as an oracle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gma_jax.data import Simulation, Space
from gma_jax.micromechanics import ContactLaw, as_law, greatest_change, rows_to_recheck, sample_surfaces

Oracle = Callable[[np.ndarray], Any]


@dataclass(frozen=True)
class SimulatorOracle:
    """The simulator as an oracle. Unlike an outside oracle, it can check stored labels by simulating them again."""

    simulation: Simulation
    law: ContactLaw

    def __call__(self, xi: np.ndarray) -> np.ndarray:
        if self.simulation.stresses == "plane":
            return np.asarray(self.simulation.envelopes(self.law, xi).points)
        stress, status = sample_surfaces(self.simulation.simulator(self.law), xi[None], self.simulation.angles)
        # A surface may be open, so a path that does not fail is no fault.
        return stress[status == 0]

    def recheck(self, xi: list[list[float]], clouds: list[np.ndarray]) -> float:
        """The greatest change of a few labels."""
        pairs = [(clouds[row], self(np.array(xi[row]))) for row in rows_to_recheck(len(xi))]
        if any(stored.shape != fresh.shape for stored, fresh in pairs):
            return 1.0
        return max((greatest_change(*np.linalg.norm(pair, axis=-1)) for pair in pairs), default=0.0)


def simulator_oracle(simulation: Simulation | None = None, law: ContactLaw | None = None) -> tuple[Oracle, Space]:
    """The simulator as an oracle for ``learn``, with stresses in units of S.

    Args:
        simulation: What to simulate. The default is envelopes at 144 angles, within the paper's parameter ranges.
        law: A contact law to use in place of the one that ``simulation`` names.

    Returns:
        The oracle and its ``Space``. The space declares that envelopes scale with the law's lengths, and that they are
        symmetric about sigma11 = sigma22.
    """
    simulation = simulation or Simulation()
    law = as_law(law or simulation.law)
    return SimulatorOracle(simulation, law), simulation.space(law)
