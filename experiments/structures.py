"""From strengths to a structure: calibrate, export, and break a bar and a notched beam in OOFEM on three meshes."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from fortran import compile_library
from harness import Experiment
from matplotlib.collections import PolyCollection
from oofem_models import Model, brick_bar, solve, user_material
from standard_concrete import standard_points

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("structures", __doc__)
config, folder = experiment.config, experiment.folder
# The columns beside the crack grow by this factor.
GRADING = 1.5


def calibrated() -> dict[str, Any]:
    points = gma.Points(config["strength"] * standard_points(), "MPa")
    options = {key: config[key] for key in ("youngs_modulus", "effort")}
    return gma.calibrate(points, material="concrete", **options).model_dump()


fit = gma.Fit(
    **experiment.stage("structures-fit", [config["strength"], config["youngs_modulus"], config["effort"]], calibrated)
)
gma.save_fit(fit, folder / "fit.json")
umat = gma.export_umat(
    fit, folder / "concrete.f", order=config["order"], fracture_energy=config["fracture_energy"], secant=True
)
library, UNIT = compile_library(folder / "concrete.f"), len(fit.scaled_xi)


def material(length: float | None, share: float = 1) -> str:
    """With a crack band of this width, or with none. ``share`` multiplies its stresses."""
    constants = np.array(umat.constants)
    constants[[UNIT, UNIT + 5, UNIT + 6]] *= share
    constants[UNIT + 2] = length or 0
    return user_material(library, umat.state_variables, constants[: None if length else UNIT + 1].tolist())


def bar(count: int, regularised: bool) -> tuple[Model, list[str], np.ndarray]:
    settings = config["bar"]
    size = settings["length"] / count
    model = brick_bar([size] * count, size)._replace(materials=np.arange(count) == 0)
    records = [material(size if regularised else None, share) for share in (1, 1 - settings["weakness"])]
    return model, records, settings["stretch"] * np.linspace(0, 1, settings["steps"] + 1)[1:] ** 2


def beam(count: int, regularised: bool) -> tuple[Model, list[str], np.ndarray]:
    """The notch is one element wide, and the crack runs up the column above it."""
    settings = config["beam"]
    size, half = settings["depth"] / count, settings["span"] / 2
    edges = [size / 2]
    while edges[-1] < half:
        edges.append(edges[-1] + min(size * GRADING ** (len(edges) - 1), settings["depth"] / 4))
    widths = np.diff(edges)
    right = size / 2 + np.cumsum([0, *widths * (half - size / 2) / widths.sum()])
    x, y = np.concatenate([-right[::-1], right]), size * np.arange(count + 1)
    number, points = (
        np.arange(len(x) * len(y)).reshape(len(x), -1),
        np.array([(one, other) for one in x for other in y]),
    )
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1).reshape(-1, 4)
    centres = points[cells].mean(axis=1)
    cells = cells[(np.abs(centres[:, 0]) > size / 2) | (centres[:, 1] > settings["notch"])]
    is_far = np.abs(points[cells].mean(axis=1)[:, 0]) > settings["depth"]
    elastic = f"IsoLE {{}} d 0 E {config['youngs_modulus']} n {fit.poissons_ratio} tAlpha 0"
    held = [(number[[0, -1], 0], 1), (number[[0], 0], 0)]
    model = Model(points, cells, is_far, held, (number[len(right) - 1 : len(right) + 1, -1], 1))
    moves = -settings["deflection"] * np.linspace(0, 1, settings["steps"] + 1)[1:] ** 1.7
    return model, [material(size if regularised else None), elastic], moves


def run(case: tuple[str, int, bool]) -> dict[str, Any]:
    name, count, regularised = case
    model, records, moves = {"bar": bar, "beam": beam}[name](count, regularised)

    def curve() -> list[float]:
        forces = solve(folder / f"{name}-{count}-{int(regularised)}", model, records, moves, name == "beam")
        return np.abs(forces / (np.ptp(model.points[:, 1]) ** 2 if name == "bar" else 1)).tolist()

    forces = np.array([0, *experiment.stage(name, [config[name], records, count], curve)])
    moves = np.abs([0, *moves])[: len(forces)]
    # The material unloads to the origin, so half of force times displacement is still stored.
    return {"moves": moves, "forces": forces, "dissipated": np.trapezoid(forces, moves) - forces[-1] * moves[-1] / 2}


def draw_index(figure: Any, position: Any, count: int, step: int) -> dict[str, Any]:
    """Assess the beam's own stresses, as ``gma assess`` would."""
    (results,) = (folder / f"beam-{count}-1").glob(f"*.{step}.vtu")
    field = gma.read_stress_field(results, sign="tension-positive")
    with warnings.catch_warnings(action="ignore"):
        found = gma.assess(fit, field)
    found.write(folder / "failure_index.vtu")
    axes = plots.add_axes(figure, position, "x [mm]", "y [mm]")
    patches = PolyCollection(
        field.mesh.points[field.mesh.cells[0].data, :2], array=found.failure_index, clim=(0, 1), edgecolors="face"
    )
    axes.add_collection(patches)
    axes.set(aspect="equal", title="The finest beam at its peak load")
    axes.autoscale_view()
    axes.grid(False)
    figure.colorbar(patches, label="Failure index", shrink=0.8)
    return {
        "greatest_index": found.failure_index.max(),
        "overstated": found.overstated.mean(),
        "untested": found.untested.mean(),
    }


cases = [
    (name, count, banded) for name in ("bar", "beam") for banded in (True, False) for count in config[name]["elements"]
]
with ThreadPoolExecutor(2) as threads:
    curves = dict(zip(cases, threads.map(run, cases), strict=True))

figure, numbers = plots.new_figure(13, 7), dict[str, Any](umat=umat._asdict())
grid = figure.add_gridspec(2, 4)
for column, (name, banded) in enumerate(dict.fromkeys((name, banded) for name, _, banded in cases)):
    title = f"{name.capitalize()}, {'with' if banded else 'without'} the crack band"
    axes = plots.add_axes(
        figure, grid[0, column], "Displacement [mm]", "Stress [MPa]" if name == "bar" else "Load [N/mm]"
    )
    rows = {count: curves[name, count, banded] for count in config[name]["elements"]}
    for count, row in rows.items():
        axes.plot(row["moves"], row["forces"], label=str(count))
    axes.set(title=title, ylim=(0, None))
    axes.legend(title="Elements" if name == "bar" else "Rows")
    measures = {
        "peak": [row["forces"].max() for row in rows.values()],
        "dissipated": [row["dissipated"] for row in rows.values()],
    }
    numbers[title] = measures | {"range": {key: max(values) / min(values) - 1 for key, values in measures.items()}}
    numbers[title]["reached"] = [row["moves"][-1] for row in rows.values()]
finest = config["beam"]["elements"][-1]
numbers["assessed"] = draw_index(figure, grid[1, :], finest, int(curves["beam", finest, True]["forces"].argmax()))
experiment.save(figure, "structures")
experiment.report(numbers)
