"""From measured strengths to a material, checked by the simulator."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gma_jax.calibration.comparison import assign_folds, compare_on_folds, cross_validate
from gma_jax.calibration.fit import Fit
from gma_jax.calibration.loading import Strengths, as_strengths
from gma_jax.calibration.prior import MATERIALS, Prior, load_prior
from gma_jax.calibration.problem import Problem
from gma_jax.calibration.records import Comparison
from gma_jax.calibration.reporting import build_fit
from gma_jax.calibration.settings import CalibrationOptions, ComparisonOptions
from gma_jax.calibration.simulator import Simulator
from gma_jax.calibration.solving import solve_problem
from gma_jax.calibration.unknowns import Unknowns
from gma_jax.errors import InputError
from gma_jax.files import Progress, no_progress
from gma_jax.laboratory.points import Points
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.laws.paper import PAPER_LAW
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.origin import other_law
from gma_jax.micromechanics.solver import DEFAULT_SOLVER
from gma_jax.surrogate.model import Surrogate
from gma_jax.surrogate.storage import load_surrogate

_PAPERS_CHOICES = {"tangent": "paper", "loading": "ray", "strength": "instability", "order": None}
_REAL_CHOICES = {"tangent": "consistent", "loading": "laboratory", "strength": "peak", "order": "auto"}


def calibrate(
    points: Points | Any,
    law: ContactLaw | str | None = None,
    *,
    material: str | Prior | None = None,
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
) -> Fit:
    """Fit a law to ``read_points``' result, a list of those, a labelled table, or principal stresses (n, 2) or (n, 3).

    In a table or an array tension is positive, unless ``sign`` is ``"compression-positive"``.
    ``material`` is ``"concrete"``, ``"rock"`` or a ``Prior``. It sets the bonded law, the consistent tangent,
    ``loading="laboratory"``, ``strength="peak"`` and ``order="auto"``. Without it they are the paper's law and tangent,
    ``"ray"``, ``"instability"`` and the default solver. ``youngs_modulus`` is in the points' unit.
    ``fixed`` and ``bounds`` take names such as ``"P3"``, ``"S*P1"``, ``"P1/|P2|"`` and, with the modulus, ``"P1"``.
    ``folds`` asks for cross-validation, by their number or by a label for each point. ``method="paper"`` replaces the
    search by the paper's identification. ``effort`` multiplies the size of the search.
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
    )
    strengths, unit, doubts = as_strengths(points, options.loading, sign)
    problem = _pose(strengths, law, prior, surrogate, options)
    fold_of = assign_folds(strengths, options.folds, options.seed)
    stages = 2 + (0 if fold_of is None else int(fold_of.max()) + 1)

    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        assert fold_of is not None
        rest = solve_problem(problem.take(~held), options, prior, unit)
        progress(2 + int(fold_of[held][0]), stages)
        return problem.take(held).using(rest.problem.simulator.solver).residuals(rest.best[None])[0]

    progress(0, stages)
    solved = solve_problem(problem, options, prior, unit)
    progress(1, stages)
    fit = build_fit(solved, options, unit, fold_of, cross_validate(held_out_residuals, fold_of))
    progress(stages, stages)
    return fit.model_copy(update={"warnings": doubts + fit.warnings})


def compare_criteria(
    points: Points | Any,
    *,
    sign: str | None = None,
    loading: str = "laboratory",
    folds: int | Sequence[int] = 0,
    seed: int = 0,
) -> list[Comparison]:
    """The classical criteria of a fit's report, on their own. The arguments are those of ``calibrate``."""
    options = ComparisonOptions(loading=loading, folds=folds, seed=seed)
    strengths = as_strengths(points, loading, sign)[0]
    return compare_on_folds(strengths, assign_folds(strengths, options.folds, options.seed))


def _as_prior(material: str | Prior | None) -> Prior | None:
    if material is None or isinstance(material, Prior):
        return material
    if material not in MATERIALS:
        raise InputError(f"Unknown material {material!r}. Give {', '.join(MATERIALS)} or a Prior.")
    return load_prior(material)


def _pose(
    strengths: Strengths, law: ContactLaw, prior: Prior | None, surrogate: Surrogate | None, options: CalibrationOptions
) -> Problem:
    """The problem, if the options agree with each other."""
    if prior is None:
        surrogate = _choose_surrogate(surrogate, law, strengths, options.method)
    elif surrogate is not None or options.method == "paper":
        raise InputError("A material is searched for on the simulator. Leave out the surrogate and the paper's method.")
    else:
        prior.check_law(law)
    constraints = options.constraints(law)
    unknowns = Unknowns.build(law, constraints, options.youngs_modulus, float(np.median(strengths.radius)))
    if options.method == "paper" and (surrogate is None or constraints or options.loading != "ray"):
        raise InputError(
            "The paper's method needs plane stresses along rays, a surrogate of the law, and no fixed or bounded "
            "parameters. Use the default method."
        )
    simulator = Simulator(law, options.tangent, options.strength, DEFAULT_SOLVER)
    return Problem(strengths, unknowns, simulator, surrogate, options.effort, options.seed)


def _choose_surrogate(
    surrogate: Surrogate | None, law: ContactLaw, strengths: Strengths, method: str
) -> Surrogate | None:
    planar = strengths.in_plane() is not None
    if surrogate is None:
        return load_surrogate() if planar and law is PAPER_LAW else None
    if surrogate.encoding.space.names != law.names:
        names = ", ".join(surrogate.encoding.space.names)
        raise InputError(
            f"The surrogate has the parameters {names}, unlike the law '{law.name}'. Give a matching pair."
        )
    if not planar:
        raise InputError("A surrogate knows plane stress only, and these points are triaxial. Leave it out.")
    if difference := other_law(surrogate.origin, law):
        if method == "paper":
            raise InputError(f"The surrogate was trained on {difference}. Give a matching pair.")
        warnings.warn(f"The surrogate was trained on {difference}, so it is not used.", stacklevel=4)
        return None
    return surrogate
