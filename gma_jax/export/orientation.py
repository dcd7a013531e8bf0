"""The error of strength that a quadrature rule causes, which depends on the orientation of the load."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import jax
import numpy as np
from scipy.spatial.transform import Rotation

from gma_jax.micromechanics import COMPONENTS, Simulator, Stage, components, run_programme
from gma_jax.runtime import available_cores

ORIENTATIONS = 8
# Over the uniaxial strength.
_CONFINEMENT = 0.25
LOADS = {"tension": (1, 0, 0), "compression": (-1, 0, 0), "confined compression": (-1, 0, 0)}


def orientation_errors(simulator: Simulator, xi: np.ndarray, order: int) -> dict[str, float]:
    """For each load, the greatest share by which a material point at ``order`` misses the simulator's strength.

    The load lies along the axes, and then in seeded orientations. Missing a failure counts as 100%.
    """
    uniaxial = np.nan_to_num(float(simulator.failure(xi, [-1, 0, 0]).radius))
    starts = -uniaxial * np.outer([0, 0, _CONFINEMENT], np.ones(3))
    strengths = np.asarray(simulator.failure(xi, list(LOADS.values()), starts[:, None]).stress)
    turns = [np.eye(3), *Rotation.random(ORIENTATIONS - 1, rng=np.random.default_rng(0)).as_matrix()]

    def error(case: tuple[int, np.ndarray]) -> float:
        load, turn = case
        if np.isnan(strengths[load]).any():
            return 0.0
        tensors = (turn @ np.diag(stress) @ turn.T for stress in (starts[load], 2 * strengths[load] - starts[load]))
        stages = [
            Stage(stress=dict(zip(COMPONENTS, components(one).tolist(), strict=True)), steps=1) for one in tensors
        ]
        with jax.enable_x64(True):
            curve = run_programme(xi, stages, law=simulator.law, order=order, strength=simulator.strength)
        found = (turn.T @ np.asarray(curve.failure_stress) @ turn)[0, 0]
        return float(np.nan_to_num(abs(found / strengths[load, 0] - 1), nan=1))

    first, *others = product(range(len(LOADS)), turns)
    errors = [error(first)]  # It compiles for all.
    with ThreadPoolExecutor(available_cores()) as threads:
        errors += threads.map(error, others)
    return dict(zip(LOADS, np.reshape(errors, (len(LOADS), -1)).max(axis=1).tolist(), strict=True))
