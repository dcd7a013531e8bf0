"""What a fit to biaxial strengths of concrete takes from its prior elsewhere: a part of the validation."""

from importlib import resources
from typing import Any

import numpy as np

import gma_jax as gma
from gma_jax import plots
from parts.harness import Experiment
from parts.rocks import measured_folder, stored_fit

MEASURED: dict[str, Any] = {"linestyle": "", "marker": "o", "color": "k", "markerfacecolor": "white", "markersize": 5}


def standard_points() -> np.ndarray:
    """The shipped example, in units of fc."""
    return gma.read_points(str(resources.files("gma_jax") / "examples" / "standard_concrete.csv")).stress


def confined_strength(confinement: np.ndarray | float) -> np.ndarray:
    """The empirical formula that the prior for concrete holds, in units of fc."""
    return 1 + 3.7 * np.power(confinement, 0.86)


def axial_curve(fit: gma.Fit, confinement: float, strain: float, steps: int = 400) -> gma.Curve:
    """With stresses in fc and a modulus of 1, strains are in fc / E."""
    confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -confinement), steps=1)
    return fit.run_programme([confine, gma.Stage(strain={"11": strain}, steps=steps)], youngs_modulus=1)


def check_concrete(experiment: Experiment, confined: np.ndarray) -> dict[str, Any]:
    """Fit the 14 standard points alone, and compare with ``confined`` tests (n, 3), of which the first is uniaxial."""
    fit = stored_fit(experiment, standard_points(), material=gma.load_prior("concrete"))
    fc, ft = (fit.implied[name].value or np.nan for name in ("uniaxial", "tensile"))
    measured, pressures = -np.sort(confined, axis=1) / -confined[0].min(), np.linspace(0, 1, 60) ** 2

    def strength(pressure: np.ndarray) -> np.ndarray:
        return -np.asarray(fit.failure_stress([-1, 0, 0], -pressure[:, None, None] * np.ones((2, 3))).stress)[:, 0]

    peak_strain = float(axial_curve(fit, 0, -5).failure_strain[0, 0])
    compression, tension = axial_curve(fit, 0, 4 * peak_strain), axial_curve(fit, 0, 50 * ft, 1000)
    pulled = np.asarray(tension.stress)[:, 0, 0]

    figure = plots.new_figure(15, 4)
    axes = plots.add_stress_plane(figure, 141, "fc")
    plots.draw_closed(axes, np.asarray(fit.failure_stress(_plane_rays()).stress)[:, :2])
    axes.plot(*standard_points()[:, :2].T, **MEASURED)
    axes.set_title("Fitted to 14 biaxial strengths")
    axes = plots.add_axes(figure, 142, "Confining pressure [fc]", "Compressive strength [fc]")
    axes.plot(pressures, strength(pressures), label="The fit")
    axes.plot(pressures, confined_strength(pressures), "k--", linewidth=1, label="The prior's formula")
    axes.plot(measured[:, 2], measured[:, 0], **MEASURED, label="Imran and Pantazopoulou")
    axes.set(title="From the prior: confined strength", ylim=(0, None))
    axes.legend(loc="lower right")
    axes = plots.add_axes(figure, 143, "Compressive strain [fc / E]", "Compressive stress [fc]")
    for confinement in (0.2, 0.1, 0.05, 0):
        curve = axial_curve(fit, confinement, -16)
        axes.plot(-curve.strain[:, 0, 0], -curve.stress[:, 0, 0], label=f"{confinement:g}")
    axes.legend(title="Confinement [fc]", ncols=2, loc="lower center")
    axes.set_title("From the prior: compression")
    axes = plots.add_axes(figure, 144, "Strain [fc / E]", "Stress [fc]")
    axes.plot(tension.strain[:400, 0, 0], pulled[:400])
    axes.set_title("From the prior: tension")
    experiment.save(figure, "standard_concrete")

    return {
        "misfit": fit.misfit,
        "order": fit.solver.order,
        "confined_errors": strength(measured[:, 2]) / measured[:, 0] - 1,
        "confined_errors_over_own_fc": strength(fc * measured[:, 2]) / fc / measured[:, 0] - 1,
        "confined_errors_of_the_formula": confined_strength(measured[:, 2]) / measured[:, 0] - 1,
        "hydrostatic": fit.implied["hydrostatic"].value or "does not fail",
        "peak_strain": -peak_strain / fc,
        "share_at_four_times": -float(compression.stress[-1, 0, 0]) / fc,
        "tensile_peak_strain": float(tension.failure_strain[0, 0]) / ft,
        "greatest_rise_after_tensile_peak": np.diff(pulled[pulled.argmax() :]).max() / ft,
    }


def predict_peak_strains(experiment: Experiment) -> dict[str, Any]:
    """From measured biaxial strengths and the initial modulus, the strains at the peaks of the measured curves."""
    folder, config = measured_folder(), experiment.config
    text = (folder / config["biaxial_curves"]).read_text(encoding="utf-8")
    table = np.loadtxt([line for line in text.splitlines() if not line.startswith("#")][1:], delimiter=",")
    curves = {float(ratio): table[table[:, 0] == ratio, 1:] for ratio in np.unique(table[:, 0])}
    modulus, stress = curves[0][1, 1] / curves[0][1, 0], gma.read_points(folder / config["biaxial_strengths"]).stress
    fit = stored_fit(experiment, stress, material=gma.load_prior("concrete"), youngs_modulus=modulus)
    found: dict[str, Any] = {"youngs_modulus": modulus, "misfit": fit.misfit}
    for ratio, curve in curves.items():
        beyond = 2 * curve[:, 1].min()
        run = fit.run_programme([gma.Stage(stress={"11": beyond, "22": ratio * beyond}, steps=10)])
        found[f"{ratio:g}"] = {"measured": curve[curve[:, 1].argmin(), 0], "predicted": run.failure_strain[0, 0]}
    return found


def _plane_rays() -> np.ndarray:
    angles = np.radians(np.arange(0, 360, 0.5))
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
