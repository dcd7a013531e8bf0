"""Plain concrete beams in three-point bending, by the structural material and by CDPM2, against measurements."""

from typing import Any

import numpy as np

import gma_jax as gma
from parts.elements.meshes import Model, Solution, graded, grid
from parts.elements.oofem_runs import Runs, elastic
from parts.harness import Experiment
from parts.rocks import read_structure

# Of CDPM2's bilinear softening: the fracture energy over ft and the last opening.
_BILINEAR_AREA = 0.225


def half_beam(beam: dict[str, Any], rows: int, platen: float) -> Model:
    """A slice of bricks with a free face, which is plane stress. CDPM2 has no plane stress of its own.

    The crack runs up the middle column, of which this half holds half. Near the supports the beam is elastic.
    The load acts through a rigid platen, whose width is that share of the depth.
    """
    depth, half, notch = beam["depth"], beam["span"] / 2, beam["notch"]
    size, below = depth / rows, round(rows * notch / depth)
    y = np.r_[np.linspace(0, notch, below + 1)[:-1], np.linspace(notch, depth, rows - below + 1)]
    # Without a notch, a wider zone cracks before one crack takes over.
    x = np.r_[0, size * (0.5 + np.arange(round(rows / (8 if notch else 3)) + 1))]
    x = np.r_[x, graded(x[-1], half, size, 1.3, depth / 6), half + depth / 6]
    points, cells, number = grid(x, y, [0, size / 2])
    along, up, _ = points[cells].mean(axis=1).T
    kept, unused = (along > size / 2) | (up > notch), number[0, :below].ravel()
    held = [(number[0].ravel(), 0), (np.r_[number[-2, 0], unused], 1), (np.union1d(number[..., 0], unused), 2)]
    gauge = number[max(1, int(np.abs(x - beam.get("gauge", 0) / 2).argmin())), 0, 0]
    loaded = number[x <= platen * depth / 2, -1].ravel()
    return Model(points, cells[kept], along[kept] > 2 * half / 3, held, (loaded, 1), watched=[gauge])


def cdpm2(material: gma.Material, length: float) -> str:
    """With the same five inputs, and OOFEM's defaults for the rest."""
    opening = material.fracture_energy / material.ft / _BILINEAR_AREA
    values = f"E {material.youngs_modulus} n {material.poissons_ratio} fc {material.fc} ft {material.ft}"
    return f"con2dpm 1 d 0 talpha 0 {values} wf {opening} stype 1 helem {length}"


def check_beam(experiment: Experiment, runs: Runs, name: str, axes: Any) -> dict[str, Any]:
    """Both models take the same steps to a little past the peak. Only ours goes on, since CDPM2 takes long there."""
    config = experiment.config["measured"]
    beam = config["beams"][name]
    material, measured = (
        gma.concrete(**config["concretes"][beam["concrete"]]),
        read_structure(beam["file"], beam["test"]),
    )
    opening = measured.get("cmod_mm", measured.get("displacement_mm"))
    lowest, highest = (measured[key if key in measured else "load_N"] for key in ("load_min_N", "load_max_N"))
    axes.fill_between(opening, lowest / 1e3, highest / 1e3, color="0.8", edgecolor="0.4", label="Measured")
    band, shared = (lowest.max(), highest.max()), np.linspace(0, beam["deflection"], config["steps"] + 1)[1:]
    further = np.r_[shared, np.geomspace(shared[-1], config["further"] * shared[-1], config["steps"] + 1)[1:]]

    def run(model: str, rows: int, moves: np.ndarray, **style: Any) -> dict[str, Any]:
        size = beam["depth"] / rows
        record = cdpm2(material, size) if model == "cdpm2" else runs.card(material, size)
        found: Solution = runs.solve(
            f"{name}-{model}-{rows}", half_beam(beam, rows, config["platen"]), [record, elastic(material)], -moves
        )
        load = np.r_[0, -4 * found.force * beam["thickness"] / size]
        axes.plot(np.r_[0, 2 * found.displacements[:, 0, 0]], load / 1e3, **style)
        return {
            "peak": load.max(),
            "is_past_its_peak": load.argmax() < len(load) - 1,
            "steps_not_reached": len(moves) - len(found.force),
            "error_from_the_middle": load.max() / np.mean(band) - 1,
            "error_from_the_band": load.max() / np.clip(load.max(), *band) - 1,
            "iterations": found.iterations[: len(shared)].sum(),
            "seconds": found.seconds[: len(shared)].sum(),
        }

    numbers = {
        "measured_peak": band,
        "inputs": {key: getattr(material, key) for key in ("fc", "ft", "youngs_modulus", "fracture_energy")},
    }
    numbers["ours"] = run("ours", config["rows"], further, label="Structural material")
    numbers["cdpm2"] = run("cdpm2", config["rows"], shared, label="CDPM2")
    numbers["ours_refined"] = run(
        "ours", config["finer_rows"], shared, label="Ours, finer mesh", linestyle=":", color="k"
    )
    axes.set(title=beam["title"], xlabel="Opening [mm]", ylabel="Load [kN]", xlim=(0, beam["plotted"]), ylim=(0, None))
    axes.legend()
    return numbers
