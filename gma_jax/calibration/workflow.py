"""From measured strengths to a material, checked by the simulator."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gma_jax.calibration.assembly import build_fit
from gma_jax.calibration.classical.comparison import assign_folds, compare_on_folds, out_of_fold
from gma_jax.calibration.classical.layered_criteria import compare_layered
from gma_jax.calibration.design.equivalents import check_range
from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.posterior.model_choice import choose_operator, choose_surrogate
from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.measurements import Measurements, gather
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.settings import CalibrationOptions, ComparisonOptions
from gma_jax.calibration.problem.strengths import Strengths, as_strengths, misfit
from gma_jax.calibration.problem.unknowns import Unknowns
from gma_jax.calibration.records import Comparison, finite_or_none
from gma_jax.calibration.search.outliers import find_outliers
from gma_jax.calibration.search.solving import SolvedProblem, solve_problem
from gma_jax.calibration.search.with_prior import MOST_STEPS
from gma_jax.calibration.uncertainty.choice import start_uncertainty
from gma_jax.calibration.uncertainty.sampler import compile_sampler
from gma_jax.data import MATERIALS, Prior, load_prior
from gma_jax.errors import InputError
from gma_jax.files import Progress, no_progress
from gma_jax.laboratory import Curves, Points
from gma_jax.micromechanics import (
    BONDED_LAW,
    DEFAULT_SOLVER,
    SOLVERS,
    ContactLaw,
    Simulator,
    as_law,
    elastic_constants,
    origin_of,
)
from gma_jax.runtime import in_background
from gma_jax.surrogate import Surrogate

_PAPERS_CHOICES = {"tangent": "paper", "loading": "ray", "strength": "instability", "order": None}
_REAL_CHOICES = {"tangent": "consistent", "loading": "laboratory", "strength": "peak", "order": "auto"}
_OF_CURVES = ("tangent", "loading", "strength")
# The modulus is sought within this factor of the curves' secants.
_MODULUS_RANGE = 10


def calibrate(
    points: Points | Any = None,
    law: ContactLaw | str | None = None,
    *,
    material: str | Prior | None = None,
    bedding_angle_deg: Any = None,
    curves: Curves | Sequence[Curves] | None = None,
    up_to_peak: bool = False,
    confinement_range: tuple[float, float] | None = None,
    sign: str | None = None,
    tangent: str | None = None,
    loading: str | None = None,
    strength: str | None = None,
    order: int | str | None = None,
    youngs_modulus: float | None = None,
    poissons_ratio: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    folds: int | Sequence[int] = 0,
    method: str = "default",
    surrogate: Surrogate | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = no_progress,
    on_strengths: Callable[[dict[str, float | None]], None] | None = None,
) -> Fit:
    """Fit a contact law to measured strengths, curves or both.

    Args:
        points: What ``read_points`` gives, a list of those, a labelled table, or principal stresses (n, 2) or (n, 3)
            in any one unit.
        law: The contact law, as for ``failure_stress``. By default the material's law, or else the paper's.
        material: ``"concrete"``, ``"rock"``, ``"layered-rock"`` or a ``Prior``. It changes the defaults of the next
            four options.
        tangent: The simulator's tangent. It is ``"paper"`` by default, and ``"consistent"`` with a material.
        loading: The load path of the tests. It is ``"ray"`` (proportional) by default, and ``"laboratory"`` (confine,
            then load) with a material.
        strength: What counts as failure. It is ``"instability"`` by default, and ``"peak"`` with a material.
        order: The order of the quadrature rule. It is 41 by default, and ``"auto"`` with a material.
        bedding_angle_deg: For a layered rock, the angle between each test's load and the bedding's normal. By default
            the angles that were read with the points.
        curves: Stress-strain curves from ``read_curves``. They need a material. Young's modulus is then fitted, unless
            it is given.
        up_to_peak: Leave out what follows each curve's peak.
        confinement_range: The range (low, high) of confining pressure for the fit's design values, such as c and phi.
        sign: The convention of a table or an array: ``"tension-positive"``, the default, or ``"compression-positive"``.
        youngs_modulus: Young's modulus, in the unit of the points. Without it, the fit gives no strains.
        poissons_ratio: It sets P3. The built-in laws take one under 0.25, and have ``P3 = (1 - 4 nu) / (1 + nu)``.
        fixed: Values to hold, by names such as ``"P3"``, ``"S*P1"``, ``"P1/|P2|"`` and, with the modulus, ``"P1"``.
        bounds: Pairs (lower, upper) by the same names.
        folds: The number of folds for cross-validation, or a label for each point that names its fold.
        method: ``"paper"`` is the paper's identification, and ``"simulator"`` does without any surrogate.
        surrogate: A surrogate to use in place of the shipped one. With a material, it must give whole failure surfaces.
        effort: A factor on the size of the search. A greater effort is slower and more thorough.
        seed: The random seed of the search, the sampler and the folds.
        progress: Called with ``(done, total)``.
        on_strengths: Called with the ``uniaxial``, ``biaxial`` and ``tensile`` strengths as soon as they are known,
            which is before their intervals are. A strength is None if the material does not fail.

    Returns:
        The fit, in the points' unit and with tension positive. Its misfit is computed by the simulator.
    """
    prior = _as_prior(material)
    law = as_law(("paper" if prior is None else prior.law) if law is None else law)
    given = {"tangent": tangent, "loading": loading, "strength": strength, "order": order}
    options = CalibrationOptions(
        **(_PAPERS_CHOICES if prior is None else _REAL_CHOICES)
        | {name: value for name, value in given.items() if value is not None},
        method=method,
        youngs_modulus=youngs_modulus,
        poissons_ratio=poissons_ratio,
        fixed=fixed or {},
        bounds=bounds or {},
        folds=folds,
        effort=effort,
        seed=seed,
        up_to_peak=up_to_peak,
        confinement_range=None if confinement_range is None else check_range(confinement_range),
    )
    is_layered = prior is not None and prior.is_layered
    if is_layered:
        _check_layered(law, options, curves is not None or surrogate is not None)
    elif bedding_angle_deg is not None:
        raise InputError('bedding_angle_deg is for material="layered-rock". Give that, or leave the angles out.')
    measured = gather(points, curves, sign, up_to_peak, bedding_angle_deg)
    if not is_layered and (pooled := measured.points.pooled_angles()):
        warnings.warn(pooled, stacklevel=2)
        measured.doubts.append(pooled)
    problem = _pose(measured, law, prior, surrogate, options)
    operator = None if prior is None else choose_operator(surrogate, law, options)
    problem = replace(problem, layered=operator) if is_layered else problem
    fold_of = assign_folds(problem.strengths, options.folds, options.seed)
    folds = 0 if fold_of is None else int(fold_of.max()) + 1
    meter = _Meter(progress, 2 + folds, 1 if prior is None else MOST_STEPS)

    def solved(problem: Problem) -> SolvedProblem:
        found = solve_problem(problem, options, prior, operator, meter.step)
        meter.end_stage()
        return found

    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        return solved(problem.take(~held)).residuals_on(problem.strengths.take(held))

    for compilation in _compilations(problem, prior, operator, options):
        in_background(compilation)
    whole = solved(problem)
    _check_poissons_ratio(whole, options.poissons_ratio)
    strengths, uncertainty = whole.plain_strengths(), start_uncertainty(whole, operator)
    if on_strengths is not None:
        on_strengths(strengths)
    held_out = np.zeros(0) if fold_of is None else out_of_fold(held_out_residuals, fold_of)
    checks = {
        "folds": folds,
        "criteria": _rivals(problem.strengths, fold_of),
        "cross_validated_misfit": finite_or_none(misfit(held_out)) if folds else None,
        "cross_validated_residuals": list(map(finite_or_none, held_out)),
        "outliers": find_outliers(whole, lambda rest: solve_problem(rest, options, prior, operator, meter.step)),
    }
    fit = build_fit(whole, uncertainty, options, measured, checks)
    meter.end_stage()
    return fit


def compare_criteria(
    points: Points | Any,
    *,
    sign: str | None = None,
    loading: str = "laboratory",
    folds: int | Sequence[int] = 0,
    seed: int = 0,
    bedding_angle_deg: Any = None,
) -> list[Comparison]:
    """Fit the nine classical failure criteria that a report compares, without calibrating the contact model.

    Args:
        points: As for ``calibrate``.
        sign: The sign convention of a table or an array. By default tension is positive.
        loading: The load path of the tests: ``"laboratory"`` (confine, then load) or ``"ray"`` (proportional).
        folds: The number of folds for cross-validation, or a label for each point that names its fold.
        seed: The random seed that assigns tests to folds.
        bedding_angle_deg: As for ``calibrate``. With angles, the classical criteria for layered rock are fitted.

    Returns:
        For each criterion its name, parameters and misfits. Strengths are in the points' unit.
    """
    options = ComparisonOptions(loading=loading, folds=folds, seed=seed)
    strengths = as_strengths(
        gather(points, None, sign, False, bedding_angle_deg).points, loading, bedding_angle_deg is not None
    )
    return _rivals(strengths, assign_folds(strengths, options.folds, options.seed))


def _rivals(strengths: Strengths, fold_of: np.ndarray | None) -> list[Comparison]:
    if strengths.angles is None:
        return compare_on_folds(strengths, fold_of)
    return compare_layered(strengths, strengths.angles, fold_of)


class _Meter:
    """Progress in stages of up to ``steps`` steps each. A stage that ends early skips the rest."""

    def __init__(self, progress: Progress, stages: int, steps: int) -> None:
        self._progress, self._total, self._steps = progress, stages * steps, steps
        self._done = 0
        progress(0, self._total)

    def step(self) -> None:
        if (self._done + 1) % self._steps:
            self._done += 1
            self._progress(self._done, self._total)

    def end_stage(self) -> None:
        self._done += self._steps - self._done % self._steps
        self._progress(self._done, self._total)


def _compilations(
    problem: Problem, prior: Prior | None, operator: OperatorModel | None, options: CalibrationOptions
) -> list[Callable[[], object]]:
    """What a search on the operator can leave to the other cores to load or compile."""
    if prior is None or operator is None or options.order != "auto":
        return []
    law, solvers = problem.simulator.law, SOLVERS if problem.layered is None else SOLVERS[:1]
    xi = problem.unknowns.decode(np.full((1, len(problem.unknowns.names)), 0.5))[:, : len(law.names)]
    return [
        *(partial(problem.simulator.using(solver).failure, xi, [1, 1, 1]) for solver in solvers),
        partial(compile_sampler, Posterior(problem, prior, operator, most_tests=1)),
        partial(origin_of, law),
    ]


def _check_poissons_ratio(solved: SolvedProblem, wanted: float | None) -> None:
    if wanted is None:
        return
    unknowns = solved.problem.unknowns
    found = elastic_constants(unknowns.law, unknowns.decode(solved.best[None]))[1][0]
    if not np.isclose(found, wanted, atol=1e-4):
        raise InputError(
            f"P3 could not give the best material a Poisson's ratio of {wanted:g}: it has {found:.3g}. Fix or bound "
            "the law's elastic parameters by name."
        )


def _check_layered(law: ContactLaw, options: CalibrationOptions, has_others: bool) -> None:
    changed = [name for name, usual in _REAL_CHOICES.items() if getattr(options, name) != usual]
    if changed or has_others or law is not BONDED_LAW or options.method != "default":
        raise InputError(
            "A layered rock is fitted to strengths by the shipped neural operator. Leave out curves and any choice of "
            "law, surrogate, method, tangent, loading, strength or order."
        )


def _as_prior(material: str | Prior | None) -> Prior | None:
    if material is None or isinstance(material, Prior):
        return material
    if material not in MATERIALS:
        raise InputError(f"Unknown material {material!r}. Give {', '.join(MATERIALS)} or a Prior.")
    return load_prior(material)


def _pose(
    measured: Measurements,
    law: ContactLaw,
    prior: Prior | None,
    surrogate: Surrogate | None,
    options: CalibrationOptions,
) -> Problem:
    """The problem, if the options agree with each other."""
    strengths = as_strengths(measured.points, options.loading, prior is not None and prior.is_layered)
    simulator, curves = Simulator(law, options.tangent, options.strength, DEFAULT_SOLVER), measured.curves
    if curves is not None and (prior is None or any(getattr(options, key) != _REAL_CHOICES[key] for key in _OF_CURVES)):
        raise InputError(
            "Curves need --material concrete or --material rock. Give one, and leave out --tangent, --loading and "
            "--strength."
        )
    if prior is None:
        surrogate = choose_surrogate(surrogate, law, strengths, options.method)
    elif options.method == "paper":
        raise InputError("The paper's method cannot use a material's prior. Leave out the method, or the material.")
    else:
        prior.check_law(law := prior.unknowns_of(law))
        surrogate = None
    constraints = options.constraints(law)
    unknowns = Unknowns.build(law, constraints, options.youngs_modulus, float(np.median(strengths.radius)))
    if options.poissons_ratio is not None:
        unknowns = unknowns.with_poissons_ratio(options.poissons_ratio)
    if curves is not None and options.youngs_modulus is None:
        typical = float(np.median([target.modulus for target in curves.targets]))
        unknowns = replace(unknowns, modulus_bounds=(typical / _MODULUS_RANGE, typical * _MODULUS_RANGE))
    is_constrained = constraints or options.poissons_ratio is not None
    if options.method == "paper" and (surrogate is None or is_constrained or options.loading != "ray"):
        raise InputError(
            "The paper's method needs plane stresses along rays, a surrogate of the law, and no fixed or bounded "
            "parameters. Use the default method."
        )
    return Problem(
        strengths, unknowns, simulator, surrogate, options.effort, options.seed, curves, measured.points.unit
    )
