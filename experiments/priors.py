"""The shipped priors: concrete's from formulas, and those of rock and layered rock from laboratory strengths."""

from typing import Any

import numpy as np
from parts.harness import Experiment
from parts.rocks import EXPECTED_STRENGTHS, broad_fits, read_materials, starting_prior
from parts.strengths.layered_rocks import broad_layered_fits, read_layered_rocks
from parts.strengths.standard_concrete import confined_strength, standard_points
from scipy.optimize import least_squares

import gma_jax as gma

experiment = Experiment("priors", __doc__)
config = experiment.config["concrete"]
start = starting_prior("concrete", config)
SOLVER, LAW = gma.Solver(order=131, refinement=2), gma.BONDED_LAW
# Points on each curve, and how many times the strain at the peak they reach.
CURVE_POINTS, CURVE_REACH = 24, 3
PEAK_STRAIN, STANDARD_FT = 2.1, 0.1
# Darwin and Pecknold's strain at the equal biaxial peak of 1.16, for a Poisson's ratio of 0.2.
BIAXIAL_STRAIN = PEAK_STRAIN * (3 * 1.16 - 2) * (1 - 0.2)
# Of differences in logarithms.
STEP = 0.02
Errors = list[tuple[str, np.ndarray]]

standard = standard_points()
has_tension, confinements = standard.max(axis=1) > 0, np.array(config["confinements"])


def popovics(share: Any, secant: Any) -> Any:
    """The stress over its peak, at a share of the strain there, for a secant to the peak over the modulus."""
    power = 1 / (1 - secant)
    return share * power / (power - 1 + share**power)


def compression_curve(confinement: float) -> tuple[np.ndarray, np.ndarray]:
    """Popovics's curve of the deviator, with a strain at the peak that grows with confinement."""
    deviator, peak_strain = confined_strength(confinement) - confinement, PEAK_STRAIN * (1 + 17 * confinement)
    share = np.linspace(0, CURVE_REACH, CURVE_POINTS + 1)[1:]
    return -share * peak_strain, -confinement - deviator * popovics(share, deviator / peak_strain)


def tension_curve(ft: float) -> tuple[np.ndarray, np.ndarray]:
    """Elastic to ft, and then an exponential fall over five times the cracking strain."""
    share = np.linspace(0, 12, CURVE_POINTS + 1)[1:]
    return ft * share, ft * np.minimum(share, np.exp((1.3 - share) / 5))


def modulus_of(xi: np.ndarray) -> float:
    """With S = 1, a strain of fc / E is 1 over this."""
    return (2 + 3 * xi[2]) / (3 * (4 + xi[2]))


def curve_errors(xi: np.ndarray, confinement: float, strain: np.ndarray, stress: np.ndarray) -> tuple[str, np.ndarray]:
    """Of the stress over the curve's peak."""
    modulus = modulus_of(xi)
    confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -confinement), steps=1)
    load = gma.Stage(strain={"11": strain[-1] / modulus - 3 * confinement}, steps=CURVE_POINTS)
    curve = gma.run_programme(xi, [confine, load], law=LAW, order=65, strength="peak")
    excess = np.asarray(curve.stress)[2:, 0, 0] - stress
    return "confined_curve" if confinement else "curve", excess / np.abs(stress).max()


def ductility_errors(xi: np.ndarray) -> Errors:
    """Strengths say nothing of ductility, so the prior must hold it: at two peaks, and far past the first."""
    modulus = modulus_of(xi)

    def run(strain: float) -> gma.Curve:
        stage = gma.Stage(strain={"11": -strain / modulus}, steps=CURVE_POINTS)
        return gma.run_programme(xi, [stage], law=LAW, order=65, strength="peak")

    uniaxial = run(2 * PEAK_STRAIN)
    peak_strain = -float(uniaxial.failure_strain[0, 0]) * modulus
    left = float(run(4 * peak_strain).stress[-1, 0, 0] / uniaxial.failure_stress[0, 0])
    both = gma.Stage(stress={"11": -3, "22": -3}, steps=CURVE_POINTS)
    biaxial = gma.run_programme(xi, [both], law=LAW, order=65, strength="peak")
    return [
        ("peak_strain", np.log([peak_strain / PEAK_STRAIN])),
        ("biaxial_strain", np.log([-float(biaxial.failure_strain[0, 0]) * modulus / BIAXIAL_STRAIN])),
        ("tail", np.array([left - popovics(4, 1 / PEAK_STRAIN)])),
    ]


def dents(xi: np.ndarray) -> np.ndarray:
    """With tension, how far each strength lies under the highest chord of its section. Real concrete is convex."""
    pull, middle = np.geomspace(0.02, 10, 10), np.array([[0], [1]])
    rays = np.stack(np.broadcast_arrays(-1.0, pull - middle * (1 + pull), pull), axis=-1)
    found = gma.failure_stress(xi, rays, "consistent", law=LAW, via=np.zeros((2, 3)), solver=SOLVER, strength="peak")
    depths = []
    for (x, _, y), radius in zip(np.asarray(found.stress).swapaxes(1, 2), np.asarray(found.radius), strict=True):
        for at in range(1, len(pull) - 1):
            chords = [np.interp(x[at], x[[i, j]], y[[i, j]]) for i in range(at) for j in range(at + 1, len(pull))]
            depths.append(max(max(chords) - y[at], 0) / radius[at])
    return np.array(depths)


def errors(logarithms: np.ndarray, ft: float = STANDARD_FT) -> Errors:
    """Against each formula with this tensile strength, for the logarithms of the size and the shape."""
    points = np.where(standard > 0, standard * ft / STANDARD_FT, standard)
    xi = np.insert(np.exp(logarithms[1:]), LAW.reference, -1) * np.where(LAW.lengths, np.exp(logarithms[0]), 1)
    pressure = np.concatenate([np.zeros(len(standard)), confinements])
    directions = np.concatenate([points, [[-1, 0, 0]] * len(confinements)])
    via = -pressure[:, None, None] * np.ones((2, 3))
    found = gma.failure_stress(xi, directions, "consistent", law=LAW, via=via, solver=SOLVER, strength="peak")
    plane = np.log(np.asarray(found.radius)[: len(standard)] / np.linalg.norm(points, axis=1))
    gains = np.asarray(found.stress)[len(standard) :, 0] / float(found.stress[0, 0])
    return [
        ("biaxial", plane[~has_tension]),
        ("tension", plane[has_tension]),
        ("confined", np.log(gains / confined_strength(confinements))),
        ("dent", dents(xi)),
        *ductility_errors(xi),
        curve_errors(xi, 0, *tension_curve(ft)),
        *(curve_errors(xi, level, *compression_curve(level)) for level in config["curve_confinements"]),
    ]


def deviations(logarithms: np.ndarray, share: float, ft: float = STANDARD_FT) -> np.ndarray:
    """Each formula counts as one observation, however many points it has."""
    weighted = [
        values / (share * config["variation"][kind] * len(values) ** 0.5) for kind, values in errors(logarithms, ft)
    ]
    return np.concatenate([*weighted, (logarithms[1:] - start.centre) / list(config["spread"].values())])


def slopes(logarithms: np.ndarray, share: float) -> np.ndarray:
    steps = STEP * np.eye(len(logarithms))
    return np.stack([deviations(logarithms + s, share) - deviations(logarithms - s, share) for s in steps], 1) / (
        2 * STEP
    )


def concrete_prior() -> dict[str, object]:
    guess = np.concatenate([[np.log(1 / 6)], start.centre])
    best = least_squares(deviations, guess, slopes, args=(config["centre_share"],), max_nfev=config["iterations"]).x
    jacobian = slopes(best, 1)
    stronger, weaker = (deviations(best, 1, STANDARD_FT * np.exp(step)) for step in (STEP, -STEP))
    # How the best material moves with ln ft, while it keeps to the other formulas.
    trend = np.linalg.lstsq(jacobian, (weaker - stronger) / (2 * STEP))[0]
    covariance = (np.linalg.inv(jacobian.T @ jacobian) + config["tensile_spread"] ** 2 * np.outer(trend, trend))[1:, 1:]
    prior = start.changed(
        source="Fitted to formulas for concrete",
        median=dict(zip(start.median, np.exp(best[1:]).tolist(), strict=True)),
        covariance=((covariance + covariance.T) / 2).tolist(),
    )
    return {"prior": prior.model_dump(), "errors": [(kind, np.sqrt(np.mean(e**2))) for kind, e in errors(best)]}


inputs = {key: value for key, value in config.items() if key not in EXPECTED_STRENGTHS}
concrete = experiment.stage("concrete-prior", inputs, concrete_prior)
priors = [
    gma.Prior(**concrete["prior"]).changed(**start.model_dump(include=set(EXPECTED_STRENGTHS))),
    gma.pool_prior(list(broad_fits(experiment, read_materials()).values()), "rock"),
    gma.pool_prior(list(broad_layered_fits(experiment, read_layered_rocks()).values()), "layered rock"),
]
for prior in priors:
    gma.save_prior(prior, experiment.folder / f"{prior.name.replace(' ', '-')}.json")
experiment.report(
    {prior.name: {"median": prior.median, "spread": np.sqrt(np.diag(prior.covariance))} for prior in priors}
    | {"concrete_errors": concrete["errors"]}
)
