"""Setting a fit in context: classical criteria, and the misfit on points that were held out."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from gma_jax.calibration.classical.criteria import CRITERIA, Criterion
from gma_jax.calibration.classical.criterion_fits import criterion_residuals, fit_criterion
from gma_jax.calibration.problem.strengths import Strengths, misfit
from gma_jax.calibration.records import Comparison, finite_or_none
from gma_jax.errors import InputError

# Tests whose two lesser stresses agree within this share of a typical strength are repeats of one test.
_REPEAT_SHARE = 0.005


def assign_folds(strengths: Strengths, folds: int | Sequence[int], seed: int) -> np.ndarray | None:
    """Each test's fold, or None for no cross-validation. Unless labels are given, repeats of a test stay together."""
    if not isinstance(folds, int):
        if len(folds) != len(strengths) or len(set(folds)) < 2:
            raise InputError(
                f"folds has {len(folds)} labels for {len(strengths)} tests. Give one each, not all the same."
            )
        return np.unique(folds, return_inverse=True)[1]
    if folds == 0:
        return None
    group = repeat_groups(strengths)
    if not 2 <= folds <= group.max() + 1:
        raise InputError(
            f"There are {folds} folds for {group.max() + 1} different tests, since repeats of a test count as one. "
            "Give at least 2 folds, and no more than there are different tests."
        )
    return np.random.default_rng([seed, 2]).permutation(group.max() + 1)[group] % folds


def repeat_groups(strengths: Strengths) -> np.ndarray:
    """A label for each test, shared by tests that were loaded along one ray, or at the same confining stresses."""
    ordered = np.sort(strengths.stress, axis=1)
    driven = np.where((-ordered[:, 0] >= ordered[:, 2]) & ~strengths.extended, 0, 2)
    held = np.where(driven[:, None] == 0, ordered[:, 1:], ordered[:, :2])
    held = np.arcsinh(held / np.median(strengths.radius))
    by_ray = _close_labels(ordered / strengths.radius[:, None], _REPEAT_SHARE / 5)
    by_confinement = _close_labels(np.column_stack([driven, held]), _REPEAT_SHARE)
    count = len(strengths)
    # Without cohesion, tests under any confinement end on one ray, though a laboratory's paths to it differ.
    is_confined = (strengths.loading == "laboratory") & ((ordered[:, 2] < 0) | strengths.extended)
    by_ray = np.where(is_confined | is_confined[by_ray], np.arange(count), by_ray)
    links = scipy.sparse.coo_array(
        (np.ones(2 * count), (np.tile(np.arange(count), 2), np.concatenate([by_ray, by_confinement]))), (count, count)
    )
    groups = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    if strengths.angles is None:
        return groups
    return np.unique(np.column_stack([groups, strengths.angles.round()]), axis=0, return_inverse=True)[1]


def compare_on_folds(strengths: Strengths, fold_of: np.ndarray | None) -> list[Comparison]:
    """Every classical criterion, on the same paths and folds."""
    return [compare_criterion(name, criterion, strengths, fold_of) for name, criterion in CRITERIA.items()]


def compare_criterion(name: str, criterion: Criterion, strengths: Strengths, fold_of: np.ndarray | None) -> Comparison:
    """One of them."""

    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        return criterion_residuals(criterion, strengths.take(held), *fit_criterion(criterion, strengths.take(~held)))

    fitted = fit_criterion(criterion, strengths)
    return Comparison(
        name=name,
        n_parameters=len(fitted),
        parameters=criterion.named(*fitted),
        misfit=finite_or_none(misfit(criterion_residuals(criterion, strengths, *fitted))),
        cross_validated_misfit=cross_validate(held_out_residuals, fold_of),
    )


def cross_validate(held_out_residuals: Callable[[np.ndarray], np.ndarray], fold_of: np.ndarray | None) -> float | None:
    """The misfit of ``out_of_fold``, or None if there are no folds or some path does not fail."""
    return None if fold_of is None else finite_or_none(misfit(out_of_fold(held_out_residuals, fold_of)))


def out_of_fold(held_out_residuals: Callable[[np.ndarray], np.ndarray], fold_of: np.ndarray) -> np.ndarray:
    """Each test's residual under a fit that did not see its fold, from each fold's residuals by its mask."""
    residuals = np.empty(len(fold_of))
    for fold in np.unique(fold_of):
        residuals[fold_of == fold] = held_out_residuals(fold_of == fold)
    return residuals


def _close_labels(rows: np.ndarray, distance: float) -> np.ndarray:
    """For each row, the index of a leader within ``distance`` of it. Leaders keep dense data from chaining into one."""
    tree, leader = scipy.spatial.KDTree(rows), np.full(len(rows), -1)
    for row in range(len(rows)):
        if leader[row] < 0:
            near = np.array(tree.query_ball_point(rows[row], distance, p=np.inf))
            leader[near[leader[near] < 0]] = row
    return leader
