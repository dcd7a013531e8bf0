"""How near any convex envelope can come to a given one."""

import numpy as np
from scipy.optimize import nnls

_ITERATIONS = 8


def convex_fit_errors(radii: np.ndarray) -> np.ndarray:
    """The relMSE of the best convex polygon for each row of ``radii``, at equally spaced angles.

    In the gauge ``g = 1 / r`` convexity is linear: ``g[i - 1] + g[i + 1] >= 2 cos(h) g[i]``. Each Gauss-Newton step is
    then a projection onto a cone, solved through its dual.
    """
    count = radii.shape[1]
    identity = np.eye(count)
    turning = np.roll(identity, 1, 0) + np.roll(identity, -1, 0) - 2 * np.cos(2 * np.pi / count) * identity
    errors = np.zeros(len(radii))
    for row in np.flatnonzero(((1 / radii) @ turning < 0).any(axis=1)):
        target = fitted = radii[row] / radii[row].max()
        errors[row] = np.inf
        for _ in range(_ITERATIONS):
            # In u = r^2 g, with r held, the radius changes by -(u - r).
            wanted, cone = 2 * fitted - target, turning / fitted**2
            projected = wanted + cone.T @ nnls(cone.T, -wanted, maxiter=50 * count)[0]
            convex = fitted**2 / projected
            errors[row] = min(errors[row], np.sum((convex - target) ** 2) / np.sum(target**2))
            fitted = np.sqrt(fitted * convex)
    return errors


def nonconvex_example(errors: np.ndarray) -> int:
    """A plainly non-convex envelope that is not an extreme: the one at the 90th percentile of the non-convex ones."""
    ranked = np.argsort(errors)[np.count_nonzero(errors == 0) :]
    return int(ranked[int(0.9 * len(ranked))])
