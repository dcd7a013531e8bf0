"""The structural material against measured curves, beside CDPM2. Each misfit is worked out afresh from a driver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import gma_jax as gma
from gma_jax import plots
from parts.harness import Experiment
from parts.material import cdpm2
from parts.material.strengths import AXES, stored_fit
from parts.rocks import measured_folder

# Gives the axial strain, the axial stress and the lateral strain, from zero stress, for a confinement and a reach.
Model = Callable[[float, float], tuple[np.ndarray, np.ndarray, np.ndarray]]
STRETCHES, LATERAL_WEIGHT = 60, 0.4


def by_the_driver(
    material: gma.Material, confinement: float, reach: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    confine = gma.Stage(stress=dict.fromkeys(AXES, -confinement), steps=1)
    curve = material.run_programme([confine, gma.Stage(strain={"11": reach}, steps=400)])
    return np.asarray(curve.strain)[:, 0, 0], np.asarray(curve.stress)[:, 0, 0], np.asarray(curve.strain)[:, 2, 2]


def errors_of(model: Model, test: gma.MeasuredCurve) -> tuple[np.ndarray, np.ndarray]:
    """Weighted so that their lengths are a fit's misfit and lateral misfit."""
    strain, stress, lateral = model(test.confinement, 1.2 * test.axial_strain.min())
    if abs(test.axial_stress[0]) >= test.confinement / 2 > 0:
        strain, stress, lateral = strain[1:] - strain[1], stress[1:], lateral[1:] - lateral[1]
    rows = np.flatnonzero(test.axial_strain <= np.minimum.accumulate(np.minimum(test.axial_strain, 0)))
    at = -test.axial_strain[rows]
    stretch = np.minimum(at / at[-1] * STRETCHES, STRETCHES - 1).astype(int)
    weights = 1 / (np.bincount(stretch)[stretch] * len(set(stretch)))
    axial = (
        (np.interp(at, -strain, stress) - test.axial_stress[rows]) / -test.axial_stress[test.peak] * np.sqrt(weights)
    )
    sideways = (np.interp(at, -strain, lateral) - test.lateral_strain[rows]) / -test.axial_strain[test.peak]
    known = (rows <= test.peak) & ~np.isnan(sideways)
    means = np.array([sideways[known & (stretch == one)].mean() for one in np.unique(stretch[known])])
    return axial, means / np.sqrt(max(len(means), 1))


def misfits(models: list[Model], tests: tuple[gma.MeasuredCurve, ...]) -> dict[str, Any]:
    """Of one model for each test."""
    axial, lateral = np.array(
        [list(map(np.linalg.norm, errors_of(*pair))) for pair in zip(models, tests, strict=True)]
    ).T
    found = {"curve_misfit": np.sqrt(np.mean(axial**2)), "each_curve": axial.round(4)}
    return found | ({"lateral_misfit": np.sqrt(np.mean(lateral**2))} if lateral.any() else {})


def check_curves(experiment: Experiment) -> dict[str, Any]:
    config = experiment.config["curves"]
    families = config["families"] | dict.fromkeys(config["with_unloading"], "rock")
    return {name: study(experiment, name, kind) for name, kind in families.items()}


def study(experiment: Experiment, name: str, kind: str) -> dict[str, Any]:
    curves = gma.read_curves(measured_folder() / "curves" / f"{name}.csv")
    tests, config = curves.tests, experiment.config["curves"]

    def fit_without(row: int | None) -> gma.Fit:
        kept = tuple(test for index, test in enumerate(tests) if index != row)
        return stored_fit(experiment, [name, row], curves=replace(curves, tests=kept), material=kind)

    fit = fit_without(None)
    material = fit.material()
    experiment.save(plots.plot_material_curves(material, fit), name)
    numbers = {
        "fitted": misfits([partial(by_the_driver, material)] * len(tests), tests),
        "as_the_material_reports": material.basis.model_dump(include={"curve_misfit", "lateral_misfit"}),
        "contact_model": fit.model_dump(include={"curve_misfit", "lateral_misfit"}),
    }
    if name in config["with_unloading"]:
        return numbers | {"unloading_misfit": material.basis.curves[0].unloading_misfit}
    if config["leave_each_out"]:
        unseen = [fit_without(row).material() for row in range(len(tests))]
        numbers["each_left_out"] = misfits([partial(by_the_driver, other) for other in unseen], tests)
    return numbers | (rivals(experiment, fit, tests) if kind == "concrete" else {})


def rivals(experiment: Experiment, fit: gma.Fit, tests: tuple[gma.MeasuredCurve, ...]) -> dict[str, Any]:
    """The grade's concrete, which has seen no curve, and CDPM2 before and after it has seen them all."""
    config = experiment.config["curves"]

    def errors(parameters: dict[str, float]) -> np.ndarray:
        pairs = [errors_of(partial(cdpm2.triaxial_curve, parameters), test) for test in tests]
        return np.concatenate([np.r_[axial, LATERAL_WEIGHT * lateral] for axial, lateral in pairs])

    def refit() -> dict[str, float]:
        return cdpm2.refit(errors, cdpm2.AUTHORS_PARAMETERS, config["cdpm2_evaluations"])

    concretes = [gma.concrete(fc=config["fc"], youngs_modulus=modulus) for modulus in config["moduli"]]
    experiment.save(plots.plot_material_curves(concretes[0], fit), "from_fc_and_modulus")
    models: dict[str, Model] = {
        f"from_fc_and_E_{concrete.youngs_modulus:g}": partial(by_the_driver, concrete) for concrete in concretes
    }
    models["cdpm2_by_its_author"] = partial(cdpm2.triaxial_curve, cdpm2.AUTHORS_PARAMETERS)
    models["cdpm2_refitted"] = partial(
        cdpm2.triaxial_curve, experiment.stage("cdpm2", config["cdpm2_evaluations"], refit)
    )
    return {name: misfits([model] * len(tests), tests) for name, model in models.items()}
