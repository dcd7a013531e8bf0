"""Tensile strength and fracture energy from a measured beam by gradient descent, and a larger beam predicted."""

from typing import Any, NamedTuple

import numpy as np
from parts.elements import tatva_beam
from parts.harness import Experiment, seconds_of
from parts.rocks import read_structure

import gma_jax as gma
from gma_jax import plots
from gma_jax.plots.style import BLUE, VERMILION

experiment = Experiment("beam_gradients", __doc__)
config, model = experiment.config, tatva_beam.load()


class Measured(NamedTuple):
    """A beam's depth, span, notch and thickness, and its curve."""

    sizes: list[float]
    readings: np.ndarray
    loads: np.ndarray

    @property
    def compliance(self) -> float:
        """The reading for a unit of load while the beam is elastic."""
        rising, load = slice(self.loads.argmax() + 1), config["elastic_share"] * self.loads.max()
        return float(np.interp(load, self.loads[rising], self.readings[rising]) / load)


class Test(NamedTuple):
    """The arguments of the tutorial's loss."""

    material: gma.Material
    beam: Any
    openings: np.ndarray
    loads: np.ndarray
    peak_weight: float


def read_beam(name: str) -> Measured:
    columns = read_structure(config["beams"], name)
    sizes = [float(columns[f"{size}_mm"][0]) for size in ("depth", "span", "notch", "thickness")]
    return Measured(sizes, columns["displacement_mm"], columns["load_N"])


def as_test(measured: Measured, excess: float, refinement: int = 1) -> Test:
    """The readings are taken as the notch's opening plus ``excess`` times the load."""
    opened = measured.readings - excess * measured.loads
    if (np.diff(opened) <= 0).any():
        raise SystemExit(f"The opening of the beam that is {measured.sizes[0]:g} mm deep does not rise in every row.")
    beam = model.notched_beam(material, *measured.sizes, rows=refinement * config["rows"])
    openings = min(config["last_opening"], opened[-1]) * np.linspace(0, 1, refinement * config["steps"] + 1)[1:] ** 2
    return Test(material, beam, openings, np.interp(openings, opened, measured.loads), config["peak_weight"])


def compliances(measured: Measured) -> dict[str, float]:
    """In mm/N. Those of the model are from its first step, which is elastic."""
    test = as_test(measured, 0)
    *_, loads, deflections = model.evaluate(start, *test)
    opening = test.openings[0] / loads[0]
    found = {"measured": measured.compliance, "opening": opening, "deflection": deflections[0] / loads[0]}
    return found | {"excess": measured.compliance - opening}


def response(logs: np.ndarray, test: Test, measured: Measured) -> dict[str, Any]:
    """The misfit is the RMS error of the load at the steps, over the measured peak."""
    loads, peak = model.evaluate(logs, *test)[2], measured.loads.max()
    misfit = np.sqrt(np.mean((loads - test.loads) ** 2)) / peak
    return {"peak": loads.max(), "peak_error": loads.max() / peak - 1, "misfit": misfit, "loads": loads}


def parameters(logs: np.ndarray) -> dict[str, float]:
    return dict(zip(("ft", "fracture_energy"), np.exp(logs), strict=True))


def descent(test: Test) -> list[tuple[np.ndarray, float]]:
    return list(model.descend(start, *test, most_steps=config["most_descent_steps"]))


def gradient_check(logs: np.ndarray, test: Test) -> dict[str, Any]:
    reverse, differences = model.evaluate(logs, *test)[1], model.central_differences(logs, *test)
    error = np.abs(reverse / differences - 1).max()
    return parameters(logs) | {"reverse_mode": reverse, "central_differences": differences, "relative_error": error}


def refined(role: str) -> dict[str, float]:
    """What a finer mesh with shorter steps changes, at the values that were found."""
    factor, coarse = config["refinement"], results[role]["found"]
    fine = response(found, as_test(beams[role], elastic[role]["excess"], factor), beams[role])
    change = np.abs(fine.pop("loads")[factor - 1 :: factor] - coarse["loads"]).max() / coarse["peak"]
    return fine | {"change_of_peak": fine["peak"] / coarse["peak"] - 1, "greatest_change_over_peak": change}


def variant(changed: dict[str, Test]) -> dict[str, Any]:
    """The same study with another reading of the tests, to show how much that choice matters."""
    logs = descent(changed["fitted"])[-1][0]
    return parameters(logs) | {role: without_loads(response(logs, changed[role], beams[role])) for role in beams}


def without_loads(result: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in result.items() if key != "loads"}


def draw_beam(figure: Any, position: int, role: str) -> None:
    axes, beam = plots.add_axes(figure, position, "Gauge reading (mm)", "Load (kN)"), beams[role]
    axes.plot(beam.readings, beam.loads / 1000, "ko", markerfacecolor="white", markersize=4, label="Hoover and others")
    for name, label, colour, line in (("start", "Design code", VERMILION, "--"), ("found", role.title(), BLUE, "-")):
        loads = np.r_[0, results[role][name]["loads"]]
        readings = np.r_[0, tests[role].openings] + elastic[role]["excess"] * loads
        axes.plot(readings, loads / 1000, line, color=colour, label=label)
    axes.set(
        title=f"{beam.sizes[0]:g} mm deep", xlim=(0, tests[role].openings[-1]), ylim=(0, 1.3 * beam.loads.max() / 1000)
    )
    axes.legend(frameon=False, loc="upper right", fontsize="small")


def draw_descent(figure: Any, position: int) -> None:
    axes = plots.add_axes(figure, position, "Tensile strength (MPa)", "Fracture energy (N/mm)")
    path = np.exp([logs for logs, _ in history])
    axes.plot(*path.T, "o-", markersize=4)
    for index, colour, offset in ((0, VERMILION, (10, -4)), (-1, BLUE, (-40, 12))):
        axes.plot(*path[index], "o", color=colour, markersize=8)
        axes.annotate(f"Loss {history[index][1]:.2g}", path[index], offset, textcoords="offset points")
    axes.margins(0.1)
    axes.set_title(f"The descent, in {len(history) - 1} steps")


beams = {role: read_beam(config[role]) for role in ("fitted", "predicted")}
fc = float(read_structure(config["cylinder"])["axial_stress_MPa"].max())
material = gma.concrete(fc=fc, youngs_modulus=config["youngs_modulus"])
start = np.log([material.ft, material.fracture_energy])

first = as_test(beams["fitted"], 0)
seconds = {"first_gradient_with_compilation": seconds_of(lambda: model.evaluate(start, *first))}
elastic = {role: compliances(beam) for role, beam in beams.items()}
tests = {role: as_test(beam, elastic[role]["excess"]) for role, beam in beams.items()}

history: list[tuple[np.ndarray, float]] = []
seconds["descent"] = seconds_of(lambda: history.extend(descent(tests["fitted"])))
seconds["curve_and_gradient"] = seconds["descent"] / len(history)
found = history[-1][0]
results = {
    role: {name: response(logs, tests[role], beam) for name, logs in (("start", start), ("found", found))}
    for role, beam in beams.items()
}

figure = plots.new_figure(12, 3.8)
draw_beam(figure, 131, "fitted")
draw_beam(figure, 132, "predicted")
draw_descent(figure, 133)
experiment.save(figure, "beam_gradients")

numbers: dict[str, Any] = {"fc": fc, "start": parameters(start), "found": parameters(found), "compliances": elastic}
for role, beam in beams.items():
    numbers[role] = {"measured_peak": beam.loads.max()} | {
        name: without_loads(result) for name, result in results[role].items()
    }
numbers["descent"] = {"steps": len(history) - 1, "losses": [loss for _, loss in history]}
numbers["gradient"] = gradient_check(start, tests["fitted"])
numbers["refined"] = {role: refined(role) for role in beams}
numbers["readings_as_openings"] = variant({role: as_test(beam, 0) for role, beam in beams.items()})
numbers["without_the_peak"] = variant({role: test._replace(peak_weight=0.0) for role, test in tests.items()})
experiment.report(numbers | {"seconds": seconds})
