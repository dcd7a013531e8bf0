"""Calibration to families of stress-strain curves: misfits, peaks that were left out, and time against rows."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from parts.harness import Experiment, seconds_of
from parts.rocks import measured_folder

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("curves", __doc__)
config = experiment.config


def driver_misfit(fit: gma.Fit, curves: gma.Curves) -> float:
    """The plain RMS over all rows, by the driver on full tensors: a check on the fit's own figure."""
    squares = []
    for test in curves.tests:
        confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -test.confinement), steps=10)
        run = fit.run_programme([confine, gma.Stage(strain={"11": 1.1 * test.axial_strain.min()}, steps=400)])
        start = 0 if abs(test.axial_stress[0]) < test.confinement / 2 else 10
        strain, stress = np.asarray(run.strain)[start:, 0, 0], np.asarray(run.stress)[start:, 0, 0]
        errors = np.interp(-test.axial_strain, strain[0] - strain, stress) - test.axial_stress
        squares.append(np.mean(errors**2) / test.axial_stress.min() ** 2)
    return float(np.sqrt(np.mean(squares)))


def denser(test: gma.MeasuredCurve) -> gma.MeasuredCurve:
    rows = np.arange(len(test.axial_strain))
    between = np.linspace(0, rows[-1], config["denser"] * rows[-1] + 1)
    names = ("axial_strain", "axial_stress", "lateral_strain")
    values: dict[str, Any] = {name: np.interp(between, rows, getattr(test, name)) for name in names}
    return replace(test, lines=(), **values)


def study(name: str, material: str) -> dict[str, Any]:
    curves = gma.read_curves(measured_folder() / "curves" / f"{name}.csv")

    def calibrate(tests: Any) -> gma.Fit:
        return gma.calibrate(curves=replace(curves, tests=tuple(tests)), material=material, effort=config["effort"])

    def peak_error(left_out: int) -> float:
        test, rest = curves[left_out], calibrate(curves.tests[:left_out] + curves.tests[left_out + 1 :])
        strength = rest.failure_stress([-1, 0, 0], np.full((2, 3), -test.confinement)).stress[0]
        return float(strength / test.axial_stress[test.peak] - 1)

    fit = calibrate(curves.tests)
    experiment.save(plots.plot_fitted_curves(fit), name)
    gma.write_report(fit, experiment.folder / f"{name}.html")
    numbers = fit.model_dump(
        include={"curve_misfit", "peak_misfit", "lateral_misfit", "modulus_misfit", "youngs_modulus"}
    )
    numbers |= {"order": fit.solver.order, "curve_misfit_by_the_driver": driver_misfit(fit, curves)}
    if config["leave_each_out"]:
        # The fit above has compiled everything.
        timed = {"seconds": curves.tests, "seconds_with_denser_rows": [denser(test) for test in curves.tests]}
        numbers |= {key: seconds_of(partial(calibrate, tests)) for key, tests in timed.items()}
        inputs = [name, config, gma.load_prior(material)]
        errors = [experiment.stage("left-out", [*inputs, row], partial(peak_error, row)) for row in range(len(curves))]
        numbers |= {"left_out_peak_errors": errors, "left_out_peak_rms": np.sqrt(np.mean(np.square(errors)))}
    return numbers


experiment.report({name: study(name, material) for name, material in config["families"].items()})
