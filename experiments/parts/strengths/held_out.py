"""On laboratory strengths: the operator's search against the simulator's, and the coverage of intervals."""

import sys
import time
from typing import Any

import numpy as np

import gma_jax as gma
from parts.harness import Experiment
from parts.rocks import Tested, fold_fits, stored_fit

LEVELS = (0.5, 0.8, 0.9, 0.95)


def covered(fit: gma.Fit, stress: np.ndarray, levels: tuple[float, ...] = LEVELS, **orientation: Any) -> dict[str, int]:
    """How many of these tests lie in their predictive intervals, loaded as a calibration loads them."""
    ordered = np.sort(stress, axis=1)
    most, middle, least = ordered.T
    is_ray, is_pair = least > 0, np.isclose(most, middle)
    via = np.stack([np.stack([least] * 3, axis=1), np.stack([middle, middle, least], axis=1)], axis=1)
    via[is_pair, 1], via[is_ray] = via[is_pair, 0], 0
    direction = np.where(is_ray[:, None], ordered, -np.stack([np.ones(len(most)), is_pair, np.isclose(most, least)], 1))
    counts = {}
    for level in levels:
        _, lower, upper = (
            np.sum(end * direction, axis=1) for end in fit.strength_interval(direction, via, level, **orientation)
        )
        measured = np.sum(ordered * direction, axis=1)
        counts[str(level)] = int(np.sum((lower <= measured) & ~(upper < measured)))
    return counts


def score(experiment: Experiment, name: str, tested: Tested, prior: gma.Prior) -> dict[str, Any]:
    """One material by the default search."""
    whole, pairs = stored_fit(experiment, tested.stress, material=prior), fold_fits(experiment, tested, prior)

    def predict() -> dict[str, Any]:
        counts = [covered(fit, held) for fit, held in pairs if fit.posterior is not None]
        residuals = np.concatenate([fit.residuals_on(held) for fit, held in pairs])
        return {
            "held_out": np.sqrt(np.mean(np.nan_to_num(residuals, nan=1) ** 2)),
            "covered": {level: sum(count[level] for count in counts) for level in map(str, LEVELS)},
        }

    found = experiment.stage("held-out", [fit for fit, _ in pairs], predict, quiet=True)
    print(time.strftime("%H:%M:%S"), name, found, file=sys.stderr, flush=True)
    samples = [fit.posterior for fit in (whole, *(fit for fit, _ in pairs)) if fit.posterior is not None]
    diagnostics = {key: [getattr(one, key) for one in samples] for key in ("r_hat", "effective_size", "operator_error")}
    return found | diagnostics | {"tests": len(tested.stress), "misfit": whole.misfit}


def compare_searches(
    experiment: Experiment, materials: dict[str, Tested], priors: dict[str, gma.Prior]
) -> dict[str, Any]:
    """Each material under both searches, with the same prior and folds."""
    rows = {name: score(experiment, name, tested, priors[name]) for name, tested in materials.items()}
    for name, (stress, folds) in materials.items():
        slow = stored_fit(experiment, stress, material=priors[name], method="simulator", folds=folds.tolist())
        rows[name] |= {"slow_misfit": slow.misfit, "slow_held_out": slow.cross_validated_misfit or 1.0}
    column = {key: [row[key] for row in rows.values()] for key in next(iter(rows.values()))}
    return {
        "materials": rows,
        "misfits_within_0.2_points": np.sum(np.subtract(column["misfit"], column["slow_misfit"]) <= 0.002),
        "mean_held_out": {key: np.mean(column[key]) for key in ("held_out", "slow_held_out")},
        "coverage": {
            level: sum(c[level] for c in column["covered"]) / sum(column["tests"]) for level in map(str, LEVELS)
        },
        "quantiles_10_50_90": {
            key: np.quantile(np.concatenate(column[key]), [0.1, 0.5, 0.9])
            for key in ("r_hat", "effective_size", "operator_error")
        },
    }
