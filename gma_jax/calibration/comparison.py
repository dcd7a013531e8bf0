"""Setting a fit in context: classical criteria, and the misfit on points that were held out."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gma_jax.calibration.classical import CRITERIA, Criterion, criterion_residuals, fit_criterion
from gma_jax.calibration.fit import Comparison
from gma_jax.calibration.loading import Strengths, misfit
from gma_jax.calibration.problem import Problem, Solution
from gma_jax.errors import InputError
from gma_jax.files import Progress

# Tests whose two lesser stresses agree within this share of the greatest are repeats: only their strength scatters.
_REPEAT_SHARE = 0.005


def assign_folds(strengths: Strengths, folds: int, seed: int) -> np.ndarray | None:
    """Each test's fold, or None for no cross-validation. Repeats of a test stay together."""
    if folds == 0:
        return None
    group = repeat_groups(strengths)
    if not 2 <= folds <= group.max() + 1:
        raise InputError(f"There are {folds} folds for {group.max() + 1} different tests. Give from 2 to that many.")
    return np.random.default_rng([seed, 2]).permutation(group.max() + 1)[group] % folds


def repeat_groups(strengths: Strengths) -> np.ndarray:
    """A label for each test, shared by tests along one ray and by tests at the same confining stresses."""
    ordered = np.sort(strengths.stress, axis=1)
    driven = np.where(-ordered[:, 0] >= ordered[:, 2], 0, 2)
    held = np.where(driven[:, None] == 0, ordered[:, 1:], ordered[:, :2]) / np.abs(ordered).max()
    by_ray = _close_labels(ordered / strengths.radius[:, None], _REPEAT_SHARE / 5)
    by_confinement = _close_labels(np.column_stack([driven, held]), _REPEAT_SHARE)
    count = len(strengths)
    links = coo_array(
        (np.ones(2 * count), (np.tile(np.arange(count), 2), np.concatenate([by_ray, by_confinement]))), (count, count)
    )
    return connected_components(links, directed=False)[1]


def cross_validate(
    problem: Problem, solver: Callable[[Problem], Solution], fold_of: np.ndarray | None, progress: Progress
) -> float | None:
    """The misfit of every point under a fit that did not see its fold."""

    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        assert fold_of is not None
        residuals = problem.take(held).residuals(solver(problem.take(~held)).best[None])[0]
        progress(int(fold_of[held][0]) + 1, int(fold_of.max()) + 1)
        return residuals

    return _pooled(held_out_residuals, fold_of)


def compare_criteria(strengths: Strengths, fold_of: np.ndarray | None) -> list[Comparison]:
    """Every classical criterion, on the same paths and folds."""
    return [_compare(name, criterion, strengths, fold_of) for name, criterion in CRITERIA.items()]


def finite_or_none(value: float | np.ndarray) -> float | None:
    """JSON has no infinity."""
    return float(value) if np.isfinite(value) else None


def _compare(name: str, criterion: Criterion, strengths: Strengths, fold_of: np.ndarray | None) -> Comparison:
    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        return criterion_residuals(criterion, strengths.take(held), *fit_criterion(criterion, strengths.take(~held)))

    strength, shape = fit_criterion(criterion, strengths)
    return Comparison(
        name=name,
        n_parameters=2,
        parameters={criterion.strength_name: strength, criterion.shape_name: shape},
        misfit=finite_or_none(misfit(criterion_residuals(criterion, strengths, strength, shape))),
        cross_validated_misfit=_pooled(held_out_residuals, fold_of),
    )


def _pooled(held_out_residuals: Callable[[np.ndarray], np.ndarray], fold_of: np.ndarray | None) -> float | None:
    if fold_of is None:
        return None
    return finite_or_none(misfit(np.concatenate([held_out_residuals(fold_of == fold) for fold in np.unique(fold_of)])))


def _close_labels(rows: np.ndarray, distance: float) -> np.ndarray:
    """For each row, the index of a leader within ``distance`` of it. Leaders keep dense data from chaining into one."""
    tree, leader = KDTree(rows), np.full(len(rows), -1)
    for row in range(len(rows)):
        if leader[row] < 0:
            near = np.array(tree.query_ball_point(rows[row], distance, p=np.inf))
            leader[near[leader[near] < 0]] = row
    return leader
