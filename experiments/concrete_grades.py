"""The surface and the deformation of gma.concrete, fitted to empirical formulas and to no measurement."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
from parts.harness import Experiment
from parts.material import concrete_formulas as formulas
from parts.material.paths import at_rupture, jacket, peak_strain
from scipy.optimize import least_squares

import gma_jax as gma
from gma_jax.structural.grades import standard_deformation

experiment = Experiment("concrete_grades", __doc__)
config = experiment.config
# The error that each formula is allowed, about the scatter of the tests behind it.
SCATTER = {"stress": 0.04, "lateral": 0.1, "permanent": 0.06, "jacket_strength": 0.08, "jacket_strain": 0.12}


def fitted_planes() -> list[list[float]]:
    """The contact model, calibrated to Kupfer and Gerstle's envelope. Its prior gives the confined strengths."""
    points = gma.read_points(str(files("gma_jax") / "examples" / "standard_concrete.csv"))
    fit = gma.calibrate(points, material="concrete", effort=config["effort"])
    return list(np.asarray(fit.material(youngs_modulus=1000).planes).tolist())


def triaxial_errors(material: gma.Material, confinement: float) -> tuple[np.ndarray, np.ndarray]:
    """Of the curve's shape over its peak, and of the logarithm of the axial strain at each lateral one."""
    peak, pressure = peak_strain(material), confinement * material.fc
    curve = material.compression_curve(pressure)
    strain, load = curve.strain[1] - curve.strain[1:], -curve.stress[1:] - pressure
    # The strain at the confined peak is Attard and Setunge's, for normal strengths.
    confined_peak = peak * (1 + 17 * confinement)
    strains = confined_peak * np.linspace(0.1, 2.5, 25)
    expected = formulas.popovics(strains, load.max(), confined_peak, material.youngs_modulus)
    lateral = np.array([0.5, 1, 2, 4, 8])
    axial = np.interp(lateral * peak, np.maximum.accumulate(curve.lateral_strain), -curve.strain)
    return (np.interp(strains, strain, load) - expected) / load.max(), np.log(
        axial / peak / formulas.teng(lateral, confinement)
    )


def permanent_errors(material: gma.Material) -> np.ndarray:
    curve, turns = material.compression_curve(), np.array([0.5, 1, 1.5, 2, 2.5, 3])
    permanent = (curve.stress / curve.unloading_modulus - curve.strain) / (peak := peak_strain(material))
    return np.interp(turns, -curve.strain / peak, permanent) - formulas.karsan_jirsa(turns)


def jacket_errors(material: gma.Material, plies: int) -> np.ndarray:
    expected = formulas.lam_teng(material.fc, plies)
    return np.log(np.divide(at_rupture(material.run_programme(jacket(plies, 1.3 * expected[1], 40))), expected))


def constants_of(logarithms: np.ndarray) -> dict[str, float]:
    fitted = dict(zip(config["constants"], np.exp(logarithms).tolist(), strict=True))
    return fitted | dict(config["fixed"])


def errors(logarithms: np.ndarray, planes: np.ndarray) -> dict[str, np.ndarray]:
    constants = constants_of(logarithms)

    def concrete(fc: float) -> gma.Material:
        standard = gma.concrete(fc=fc)
        return replace(
            standard, planes=planes, deformation=standard_deformation(fc, fc / standard.youngs_modulus, constants)
        )

    materials = [concrete(fc) for fc in config["strengths"]]
    triaxial = [triaxial_errors(material, share) for material in materials for share in config["curve_confinements"]]
    jackets = np.array([jacket_errors(material, plies) for material in materials for plies in config["plies"]])
    permanent = np.concatenate([permanent_errors(concrete(fc)) for fc in config["unloaded_strengths"]])
    shapes, lateral = np.array([shape for shape, _ in triaxial]), np.concatenate([errors for _, errors in triaxial])
    stress = shapes[np.tile(config["curve_confinements"], len(materials)) <= config["reach_of_popovics"]].ravel()
    return dict(zip(SCATTER, (stress, lateral, permanent, *jackets.T), strict=True))


def residuals(logarithms: np.ndarray) -> np.ndarray:
    """Each formula counts equally."""
    found = errors(logarithms, planes)
    return np.concatenate([values / SCATTER[name] / np.sqrt(len(values)) for name, values in found.items()])


planes = np.array(experiment.stage("standard-surface", [gma.load_prior("concrete"), config["effort"]], fitted_planes))
start, upper = np.log(list(config["constants"].values())).T
best = least_squares(residuals, start, bounds=(start - 3, upper), max_nfev=config["evaluations"], ftol=1e-3).x
deformation = {name: round(value, 3) for name, value in constants_of(best).items()}
content = {"format_version": 1, "deformation": deformation, "planes": planes.tolist()}
(experiment.folder / "concrete.json").write_text(json.dumps(content) + "\n")
found = errors(best, planes)
experiment.report(
    {
        "deformation": deformation,
        "rms_errors": {name: np.sqrt(np.mean(values**2)) for name, values in found.items()},
        "greatest_errors": {name: np.abs(values).max() for name, values in found.items()},
    }
)
