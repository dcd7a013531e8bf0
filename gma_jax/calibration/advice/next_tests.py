"""Which laboratory tests would narrow a fit's failure surface most."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.problem.strengths import Strengths, normals_at
from gma_jax.calibration.uncertainty.strength_intervals import PathDraws
from gma_jax.config import Settings
from gma_jax.errors import InputError
from gma_jax.laboratory import kinds as kind_names
from gma_jax.micromechanics import ContactLaw, Solver, confining

_LEVELS, _ANGLES = 10, np.linspace(0, 90, 7)
_SOLVER = Solver(order=65, refinement=2)
# A few draws lock up, and must not rule the variance.
_TRIMMED = (0.02, 0.98)


class Rig(Settings):
    """What a laboratory can do, in the fit's unit."""

    count: int = Field(ge=1, le=100)
    max_confinement: float | None = Field(ge=0)
    max_stress: float | None = Field(gt=0)


class _NextTest(NamedTuple):
    kind: str
    direction: np.ndarray
    via: np.ndarray
    """With ``direction``, its path as ``failure_stress`` takes it."""
    stress: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    """The expected failure stress (3,), and its 90% interval for one specimen."""
    width: float
    """The uncertainty that is expected after this test and the earlier ones: the standard deviation of ``ln r``, as an
    RMS over the failure surface."""


class NextTest(_NextTest):
    """A test to run. Stresses are in the fit's unit, with tension positive.

    The tuple has ``kind``, the path as ``direction`` and ``via``, the expected ``stress`` with the ``lower`` and
    ``upper`` ends of its 90% interval, and ``width``, the surface's uncertainty after the test.
    """

    bedding_angle_deg: float | None = None
    """For a layered rock, the angle between the specimen's axis and the bedding's normal."""


class TestPlan(NamedTuple):
    """The suggested tests, the most useful first."""

    tests: list[NextTest]
    width: float
    """The uncertainty before any of these tests: the standard deviation of ``ln r``, as an RMS over the surface."""
    reach: float
    """The greatest confinement of the part of the surface over which that RMS is taken."""


def suggest_tests(
    fit: Fit,
    count: int = 3,
    *,
    max_confinement: float | None = None,
    max_stress: float | None = None,
    kinds: Sequence[str] = ("uniaxial compression", "triaxial compression"),
    law: ContactLaw | str | None = None,
) -> TestPlan:
    """Suggest the laboratory tests that would most reduce the uncertainty of the whole failure surface.

    A test may be suggested twice, if specimens scatter so much that a repeat is worth more than a different test. For a
    layered rock, each test also has an angle to the bedding.

    Args:
        fit: A fit with a posterior sample, as a calibration with ``material`` gives.
        count: The number of tests to suggest.
        max_confinement: The cell's greatest pressure, in the fit's unit. By default the greatest tested.
        max_stress: The greatest compressive stress of the rig. It must suffice for 95% of specimens.
        kinds: The kinds of test that the rig can do.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    rig, sample = Rig(count=count, max_confinement=max_confinement, max_stress=max_stress), fit.posterior_sample()
    uniaxial, tested = fit.implied["uniaxial"].value or 0, max(-np.max(fit.stress, axis=1).min(), 0)
    limit = tested if rig.max_confinement is None else rig.max_confinement
    angles = None if fit.layering is None else _ANGLES
    names, corners, direction, at = _candidates(_as_kinds(kinds), limit, uniaxial, angles)
    if not names:
        raise InputError("These kinds of test need confinement, but its limit is 0. Give a higher --max-confinement.")
    reach = max(limit, tested, uniaxial / 4)

    model = fit.model(law)
    candidates = model.draws(sample, corners, direction, _SOLVER)
    surface = model.draws(sample, *surface_paths(reach, angles), _SOLVER)
    lower, upper = candidates.quantiles([0.05, 0.95], of_specimens=True)
    is_possible = -upper.min(axis=1) <= (rig.max_stress or np.inf)
    if not is_possible.any():
        raise InputError(
            "Every such test is likely to need more stress than the rig has. Raise --max-stress, or allow other kinds "
            "of test with --kind."
        )

    covariance = np.cov(np.hstack([_changes(candidates), _changes(surface)]).T)
    scatter, first, tests = np.mean(candidates.scatter**2, axis=0), len(names), []
    before = float(np.sqrt(np.diag(covariance)[first:].mean()))
    for _ in range(rig.count):
        explained = np.sum(covariance[first:, :first] ** 2, axis=0) / (np.diag(covariance)[:first] + scatter)
        row = int(np.where(is_possible, explained, -1).argmax())
        covariance = covariance - np.outer(covariance[row], covariance[row]) / (covariance[row, row] + scatter[row])
        stresses, width = (candidates.best[row], lower[row], upper[row]), np.sqrt(np.diag(covariance)[first:].mean())
        tests.append(NextTest(names[row], direction[row, :3], corners[row], *stresses, float(width)))
        if at is not None:
            tests[-1].bedding_angle_deg = float(at[row])
    return TestPlan(tests, before, float(reach))


def surface_paths(reach: float, angles_deg: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Corners and directions that stand for a whole surface, from tension to this confinement, at any angles."""
    paths: list[Any] = list(product(reach * np.linspace(0, 1, 6) ** 2, [(-1, 0, 0), (-1, -0.3, 0), (-1, -1, 0)]))
    paths += [(0, (0, 0, 1)), (0, (-3, 0, 1)), (0, (-1, 0, 0.05))]
    levels, directions = map(np.array, zip(*paths, strict=True))
    if angles_deg is None:
        return confining(levels), directions
    normals = np.tile(normals_at(angles_deg), (len(levels), 1))
    return confining(levels.repeat(len(angles_deg))), np.hstack([directions.repeat(len(angles_deg), 0), normals])


def _as_kinds(texts: Sequence[str]) -> set[str]:
    found = {text: kind_names.parse_kind(text) for text in ([texts] if isinstance(texts, str) else texts)}
    if unknown := [text for text, kind in found.items() if not kind]:
        raise InputError(f"The kind of test {unknown[0]!r} is unknown. Choose from: {kind_names.KIND_OPTIONS}.")
    return {kind_names.COMPRESSION if kind == kind_names.TRIAXIAL else kind for kind in found.values()}


def _candidates(
    kinds: set[str], limit: float, uniaxial: float, angles: np.ndarray | None
) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray | None]:
    """Names, corners, directions and any bedding angles, laid out as a calibration would load them."""
    # A laboratory sets round pressures.
    levels = {min(float(f"{level:.2g}"), limit) for level in limit * np.linspace(0, 1, _LEVELS + 1)[1:] ** 2} - {0}
    far = 100 * (limit + uniaxial)
    tests: list[tuple[str, Any]] = [
        (kind_names.UNIAXIAL, (-1, 0, 0)),
        (kind_names.TENSION, (0, 0, 1)),
        (kind_names.BRAZILIAN, (-3, 0, 1)),
        *((kind_names.BIAXIAL, (-1, -share, 0)) for share in (0.25, 0.5, 1)),
    ]
    for index, level in enumerate(sorted(levels, reverse=True)):
        tests += [(kind_names.COMPRESSION, (-far, -level, -level)), (kind_names.EXTENSION, (-level, -level, 0))]
        middles = (float(f"{level + share * (uniaxial + 2 * level):.2g}") for share in (0.3, 0.8))
        tests += [(kind_names.TRUE_TRIAXIAL, (-far, -middle, -level)) for middle in middles if index % 3 == 0]
    if not (tests := [test for test in tests if test[0] in kinds]):
        return [], np.zeros((0, 2, 3)), np.zeros((0, 3)), None
    if angles is not None:
        tests, angles = [test for test in tests for _ in angles], np.tile(angles, len(tests))
    names = [name for name, _ in tests]
    stress = np.array([stress for _, stress in tests], float)
    corners, direction, source = Strengths(stress, "laboratory", tuple(names), angles).paths
    return names, corners[source], direction[source], angles


def _changes(draws: PathDraws) -> np.ndarray:
    """(m, n) Of ``ln r`` among the draws. A path on which many do not fail counts for nothing."""
    distance = np.clip(draws.distance, *np.quantile(draws.distance, _TRIMMED, axis=0, method="inverted_cdf"))
    distance = np.where(np.isfinite(distance).all(axis=0), distance, 0)
    lever = np.maximum(np.median(draws.lever, axis=0), 1e-300)
    return np.log(np.maximum(1 + (distance - np.median(distance, axis=0)) / lever, 0.1))
