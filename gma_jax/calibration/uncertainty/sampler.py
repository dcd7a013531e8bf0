"""Drawing materials from the posterior, with an operator that is anchored to the simulator at the best one."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from gma_jax.calibration.posterior.operator_model import PATHS
from gma_jax.calibration.posterior.operator_posterior import OperatorPosterior
from gma_jax.calibration.posterior.posterior import LinearisedPosterior, Posterior, first_probes
from gma_jax.calibration.problem.scatter import SCATTER_KINDS
from gma_jax.calibration.uncertainty.chains import LONGEST_RUN, Density, Run, Visits, diagnose, run_chains

KEPT_DRAWS = 200
GOOD_R_HAT, GOOD_EFFECTIVE_SIZE = 1.1, 50
# Each group of chains has a thread.
_GROUPS, _CHAINS_A_GROUP = 2, 4
# The draws of each stage of warming up, and the thinning of the first and the second attempt.
_WARMING, _THINNING = (8, 8, 12, 24, 8), (2, 3)
# The share of the linearised covariance in that which warming up finds.
_SHRINKAGE = 0.1
# With less effort there is one short attempt.
_LEAST_FULL_EFFORT = 0.5


class Draws(NamedTuple):
    """Points of the unit cube, each with a scatter for each kind of test, and how well the chains mixed."""

    points: np.ndarray
    scatter: dict[str, np.ndarray]
    covariance: np.ndarray
    """(d, d) Of the unknowns' logarithms, linearised."""
    r_hat: float
    effective_size: float
    divergences: int


def draw(exact: Posterior, operator: OperatorPosterior, best: np.ndarray, step: Callable[[], None]) -> Draws:
    """Warm up, and sample. If the chains mix poorly, do both again for longer."""
    terms = exact.terms(best[None], exact.problem.simulator.solver)[0]
    on_curves = slice(len(exact.problem.strengths), exact.measured_terms)
    operator = operator.anchored(best, np.delete(terms, on_curves))
    slopes = operator.slopes(best[None], first_probes(best[None]))[0]
    weights, trust = exact.weights(terms[None])[0], _trust(operator, exact, terms)
    weights[: on_curves.start] *= trust**0.5
    of_curves = np.zeros((0, len(best)))
    if exact.problem.curves is not None:
        of_curves = LinearisedPosterior(exact, best).jacobian[on_curves] / weights[on_curves, None]
    slopes = np.insert(slopes, [on_curves.start] * len(of_curves), of_curves, axis=0)

    jacobian, widths = weights[:, None] * slopes, exact.problem.unknowns.log_widths
    # Against a bound, the cost's slope limits the spread. The box itself limits a size that no test fixes.
    push = np.abs(jacobian.T @ (weights * terms)) * (np.minimum(best, 1 - best) < 1e-3)
    stiffness, axes = np.linalg.eigh(jacobian.T @ jacobian + np.diag(push**2 + widths**-2))
    root = axes / np.sqrt(stiffness)
    density = _density(exact, operator, best, terms, slopes, trust, np.stack([4 * push, 8 / np.sum(root**2, axis=1)]))

    idle, random = _idle(best, density.bounds.shape[1]), np.random.default_rng([exact.problem.seed, 3])
    root = np.pad(root, (0, int(idle.sum()))) + np.diag(idle)
    visits, r_hat, effective_size = _sample(operator, density, root, random, step)
    points = best + visits.changes[..., : len(best)].reshape(-1, len(best)) / widths
    inside = np.flatnonzero(np.all((points >= 0) & (points <= 1), axis=1))
    kept = inside[np.linspace(0, len(inside) - 1, KEPT_DRAWS).round().astype(int)] if len(inside) else inside
    linearised = np.linalg.inv(jacobian.T @ jacobian + np.diag(widths**-2))
    return Draws(
        points[kept],
        _scatters(operator, density, points[kept], random) if len(kept) else {},
        linearised,
        float(np.nan_to_num(r_hat[: len(best)], nan=np.inf).max()),
        float(np.nan_to_num(effective_size[: len(best)]).min() * len(inside) / len(points)),
        int(visits.divergences),
    )


def _scatters(
    operator: OperatorPosterior, density: Density, points: np.ndarray, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """For each kind that was tested, a draw of its scatter about each of these materials."""
    values = operator.model.values(operator.loads, operator.problem.unknowns.decode(points))
    squares = density.counts @ np.nan_to_num(values + density.offsets)[:, :PATHS].T ** 2
    return {
        kind: np.sqrt((density.squares[row] + squares[row]) / random.chisquare(density.tests[row], len(points)))
        for row, kind in enumerate(SCATTER_KINDS)
        if kind in operator.strength_groups
    }


def _trust(operator: OperatorPosterior, exact: Posterior, terms: np.ndarray) -> np.ndarray:
    """The weight (n,) of each test. The operator's error is shared among tests, so many cannot average it away."""
    strengths = exact.problem.strengths
    error = np.mean(operator.defects[strengths.clusters(PATHS)[0]] ** 2)
    shared_by = len(strengths) / len(exact.problem.unknowns.law.names)
    return 1 / (1 + shared_by * error * exact.weights(terms[None])[0, : len(strengths)] ** 2)


def _density(
    exact: Posterior,
    operator: OperatorPosterior,
    best: np.ndarray,
    terms: np.ndarray,
    slopes: np.ndarray,
    trust: np.ndarray,
    walls: np.ndarray,
) -> Density:
    """Its axes are the law's parameters and the modulus. Those that are not unknown idle between walls."""
    unknowns, kinds = exact.problem.unknowns, len(SCATTER_KINDS)
    xi, size = unknowns.decode(best[None]), len(unknowns.law.names) + 1
    idle = ((0, 0), (0, size - len(best)))

    def affine(constant: np.ndarray, rates: np.ndarray) -> np.ndarray:
        return np.pad(np.column_stack([constant, rates]), idle)

    residuals, owners = terms[: len(trust)], operator.owners
    means = np.bincount(owners, residuals, PATHS) / np.maximum(np.bincount(owners, minlength=PATHS), 1)
    deviations = terms[exact.measured_terms : -len(exact.prior.median)]
    # A kind that was not measured counts as no tests, so that one compiled density serves any data.
    squares, tests, counts = np.ones(kinds + 2), np.zeros(kinds + 2), np.zeros((kinds, PATHS))
    for kind, group in exact.strength_groups.items():
        row, own = SCATTER_KINDS.index(kind), group.terms
        counts[row] = np.bincount(owners[own], trust[own], PATHS)
        squares[row] = group.prior_squares + trust[own] @ (residuals - means[owners])[own] ** 2
        tests[row] = group.prior_tests + trust[own].sum()
    factors = np.zeros((2, 1 + size, 1 + size))
    for row, (factor, group) in enumerate(zip(factors, exact.curve_groups, strict=False), kinds):
        squares[row], tests[row] = group.prior_squares, group.prior_tests + group.tests
        triangle = np.linalg.qr(affine(terms[group.terms], slopes[group.terms]), mode="r")
        factor[: len(triangle)] = triangle
    return Density(
        operator.loads,
        affine(np.log(np.abs(xi[0])), operator.rates(best[None])[0]),
        affine(*(rows[-len(exact.prior.median) :] for rows in (terms, slopes))),
        factors,
        np.concatenate([means, deviations]) - operator.model.values(operator.loads, xi)[0],
        counts,
        squares,
        tests,
        np.pad(np.stack([-best, 1 - best]) * unknowns.log_widths, idle),
        np.pad(walls, idle) + np.outer([0, 1], _idle(best, size)),
    )


def _sample(
    operator: OperatorPosterior,
    density: Density,
    linearised: np.ndarray,
    random: np.random.Generator,
    step: Callable[[], None],
) -> tuple[Visits, np.ndarray, np.ndarray]:
    """A run, with its R-hats and effective sizes. ``linearised`` is a root of the covariance to start from."""
    # It is faster, and its rounding is far below the operator's own error.
    single = replace(operator.model, precision="float32")

    def run_group(run: Run) -> Visits:
        with jax.enable_x64(True):
            return Visits(*single.run(run_chains, density, run))

    def advance(draws: int, thinning: int) -> Visits:
        step()
        settings = list(map(np.array, (draws, thinning, draws < LONGEST_RUN)))
        runs = [
            Run(part, root, length, np.array(random.integers(2**31)), *settings) for part in np.split(changes, _GROUPS)
        ]
        with ThreadPoolExecutor(_GROUPS) as threads:
            visited, lengths, divergences = zip(*threads.map(run_group, runs), strict=True)
        return Visits(np.concatenate(visited)[:, :draws], np.array(np.mean(lengths)), sum(divergences))

    changes, root, length = np.zeros((_GROUPS * _CHAINS_A_GROUP, len(linearised))), linearised, np.array(0.2)
    seen: list[np.ndarray] = []
    for thinning in _THINNING if operator.problem.effort >= _LEAST_FULL_EFFORT else (1,):
        for stage, draws in enumerate(_WARMING):
            if stage:
                whitened = np.linalg.solve(linearised, np.concatenate(seen[-3:], axis=1).reshape(-1, len(root)).T)
                covariance = (1 - _SHRINKAGE) * np.cov(whitened) + _SHRINKAGE * np.eye(len(root))
                root = linearised @ np.linalg.cholesky(covariance)
            visits = advance(draws, thinning)
            changes, length = visits.changes[:, -1], visits.step
            seen.append(visits.changes)
        visits = advance(LONGEST_RUN, thinning)
        r_hat, effective_size = operator.model.run(diagnose, visits.changes)
        if r_hat.max() <= GOOD_R_HAT:
            break
        changes, seen = visits.changes[:, -1], [visits.changes]
    return visits, r_hat, effective_size


def _idle(best: np.ndarray, size: int) -> np.ndarray:
    return (np.arange(size) >= len(best)).astype(float)
