"""A reinforced beam in four-point bending on several meshes, against the analysis of its section."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

import gma_jax as gma
from parts.elements.meshes import Model, grid
from parts.elements.oofem_runs import Runs, elastic
from parts.harness import Experiment


def yield_moment(beam: dict[str, Any], concrete: gma.Material) -> float:
    """With plane sections, no tension in the concrete, and EN 1992's curve for structural analysis in compression."""
    peak = min(0.7e-3 * concrete.fc**0.31, 2.8e-3)
    shape, heights = 1.05 * concrete.youngs_modulus * peak / concrete.fc, (np.arange(1000) + 0.5) / 1000
    depth, force = beam["effective_depth"], beam["steel_area"] * beam["yield_stress"]

    def stresses(axis: float) -> np.ndarray:
        strain = beam["yield_stress"] / beam["steel_modulus"] * axis / (depth - axis) * heights / peak
        return np.asarray(concrete.fc * (shape * strain - strain**2) / (1 + (shape - 2) * strain))

    axis = brentq(lambda axis: stresses(axis).mean() * axis * beam["width"] - force, 1e-6, depth / 2)
    return float(force * (depth - axis + axis * np.average(heights, weights=stresses(axis))))


def half_beam(beam: dict[str, Any], size: float) -> Model:
    """Bars share the concrete's nodes. Elastic plates spread the load and the reaction."""
    half, plate, cover = beam["span"] / 2, beam["plate"], beam["depth"] - beam["effective_depth"]
    x, y = (np.linspace(0, end, round(end / size) + 1) for end in (half + 2 * plate, beam["depth"]))
    points, cells, number = grid(x, np.r_[-plate / 2, y, beam["depth"] + plate / 2])

    def column(position: float) -> int:
        return int(np.abs(x - position).argmin())

    (along, up), loaded = points[cells].mean(axis=1).T, half - beam["shear_span"]
    is_concrete = (up > 0) & (up < beam["depth"])
    kept = is_concrete | (np.abs(along - np.where(up < 0, half, loaded)) < plate / 2)
    unused, steel = np.setdiff1d(number, cells[kept]), number[:, 1 + round(cover / size)]
    stirrups = [number[column(position), 1:-1] for position in np.arange(loaded, x[-1], beam["stirrup_spacing"])]
    bars = [(np.c_[steel[:-1], steel[1:]], beam["steel_area"], 2)]
    bars += [(np.c_[nodes[:-1], nodes[1:]], beam["stirrup_area"], 2) for nodes in stirrups]
    held = [(np.union1d(number[0], unused), 0), (np.r_[number[column(half), 0], unused], 1)]
    driven, watched = (number[[column(loaded)], -1], 1), steel[: column(loaded + plate) + 1]
    return Model(
        points, cells[kept], ~is_concrete[kept], held, driven, thickness=beam["width"], bars=bars, watched=watched
    )


def check_reinforced_beam(experiment: Experiment, runs: Runs, axes: Any) -> dict[str, Any]:
    beam = experiment.config["reinforced_beam"]
    concrete, yield_strain = gma.concrete(beam["grade"]), beam["yield_stress"] / beam["steel_modulus"]
    steel = f"MisesMat 1 d 0 E {beam['steel_modulus']} n 0.3 sig0 {beam['yield_stress']} H {beam['hardening']} tAlpha 0"
    expected, meshes = 2 * yield_moment(beam, concrete) / beam["shear_span"], {}
    for size in beam["sizes"]:
        model, records = half_beam(beam, size), [runs.card(concrete, size, plane_stress=True), elastic(concrete), steel]
        moves = -np.linspace(0, beam["deflection"], beam["steps"] + 1)[1:]
        found = runs.solve(f"reinforced-{size:g}", model, records, moves, tolerance=beam["tolerance"])
        load, deflection = np.r_[0, -2 * found.force], np.r_[0, -found.displacements[:, 0, 1]]
        strain = np.r_[0, np.diff(found.displacements[..., 0], axis=1).max(axis=1) / size]
        at_yield = [float(np.interp(yield_strain, np.maximum.accumulate(strain), one)) for one in (load, deflection)]
        meshes[f"{size:g} mm"] = {
            "has_yielded": strain.max() >= yield_strain,
            "yield_load": at_yield[0],
            "error": at_yield[0] / expected - 1,
            "yield_deflection": at_yield[1],
            "last_over_yield_deflection": deflection[-1] / at_yield[1],
            "least_load_after_yield": load[deflection >= at_yield[1]].min() / at_yield[0],
            "greatest_load": load.max(),
            "iterations": found.iterations.sum(),
            "seconds": found.seconds.sum(),
        }
        (line,) = axes.plot(deflection, load / 1e3, label=f"{size:.3g} mm")
        axes.plot(at_yield[1], at_yield[0] / 1e3, "o", color=line.get_color())
    axes.axhline(expected / 1e3, color="black", linestyle="--", linewidth=1, label="Yield, by section analysis")
    axes.set(title="Reinforced beam", xlabel="Deflection [mm]", ylabel="Load [kN]", ylim=(0, None))
    axes.legend()
    return {"section_analysis": expected, "meshes": meshes}
