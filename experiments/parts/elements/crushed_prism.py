"""A prism that is crushed past its peak between smooth platens, on several meshes."""

from dataclasses import replace
from typing import Any

import numpy as np

import gma_jax as gma
from parts.elements.meshes import Model, brick_bar, grid
from parts.elements.oofem_runs import Runs
from parts.harness import Experiment


def plane_prism(prism: dict[str, Any], count: int) -> Model:
    """Of unit thickness, with ``count`` squares across it. A weaker block at one side starts an inclined band."""
    side, height, block = prism["side"], prism["height"], prism["weak_block"]
    points, cells, number = grid(
        np.linspace(0, height, round(count * height / side) + 1), np.linspace(0, side, count + 1)
    )
    along, across = points[cells].mean(axis=1).T
    is_weak = (across < block) & (along > block * 2) & (along < block * 3)
    return Model(points, cells, is_weak, [(number[0], 0), (number[0, :1], 1)], (number[-1], 0), thickness=1)


def solid_prism(prism: dict[str, Any], count: int) -> Model:
    """One eighth of it, with ``count`` cubes across the whole. A block in the middle is weaker."""
    side, height = prism["side"], prism["height"]
    across = np.linspace(0, side / 2, count // 2 + 1)
    points, cells, number = grid(np.linspace(0, height / 2, round(count * height / side / 2) + 1), across, across)
    is_weak = points[cells].mean(axis=1).max(axis=1) < prism["weak_block"]
    held = [(number.take(0, axis).ravel(), axis) for axis in range(3)]
    return Model(points, cells, is_weak, held, (number[-1].ravel(), 0))


def row_of_cubes(prism: dict[str, Any], count: int) -> Model:
    """As high as the prism, but one element across, so that its side shrinks with the mesh. One end is weaker."""
    size = prism["side"] / count
    cubes = round(prism["height"] / size)
    return brick_bar([size] * cubes, size)._replace(materials=np.arange(cubes) == 0)


MESHES = {"plane": plane_prism, "solid": solid_prism, "row": row_of_cubes}


def check_prism(experiment: Experiment, runs: Runs, name: str, axes: Any) -> dict[str, Any]:
    """The energy is the work on a unit of area, until the load has fallen to a set share of its peak."""
    prism = experiment.config["prism"]
    case, concrete, meshes = prism["cases"][name], gma.concrete(prism["grade"]), {}
    weaker = replace(concrete, fc=concrete.fc * (1 - prism["weakness"]), ft=concrete.ft * (1 - prism["weakness"]))
    moves = case["shortening"] * np.linspace(0, 1, prism["steps"] + 1) ** 1.5
    for count in case["elements"]:
        size, model = prism["side"] / count, MESHES[case["mesh"]](prism, count)
        options = {"plane_stress": case["mesh"] == "plane", "crushing_length": case.get("crushing_length")}
        records, extent = [runs.card(one, size, **options) for one in (concrete, weaker)], np.ptp(model.points, axis=0)
        area, amounts = extent[1:].prod(), -moves[1:] * extent[0] / prism["height"]
        force = prism["lateral_scale"] * concrete.fc * size ** (len(extent) - 1)
        found = runs.solve(f"prism-{name}-{count}", model, records, amounts, force=force, most=300)
        stress = np.r_[0, -found.force] / area
        shortening, peak = moves[: len(stress)], stress.argmax()
        work = np.r_[0, np.cumsum(np.diff(shortening) * (stress[1:] + stress[:-1]) / 2)]
        end, fallen = prism["fallen_to"] * stress[peak], np.minimum.accumulate(stress[peak:])
        meshes[f"{size:g} mm"] = {
            "peak": stress[peak],
            "energy": np.interp(-end, -fallen, work[peak:]) if fallen[-1] <= end else None,
            "last_shortening": shortening[-1],
            "last_stress": stress[-1],
            "iterations": found.iterations.sum(),
            "seconds": found.seconds.sum(),
        }
        axes.plot(shortening, stress, label=f"{size:.3g} mm")
    specimen = concrete.compression_curve()
    axes.plot(-specimen.strain * prism["height"], -specimen.stress, "k--", linewidth=1, label="The material's specimen")
    axes.set(title=case["title"], xlabel="Shortening [mm]", ylabel="Stress [MPa]", xlim=(0, moves[-1]), ylim=(0, None))
    axes.legend()
    energies = [mesh["energy"] for mesh in meshes.values()]
    return {"meshes": meshes, "range": None if None in energies else max(energies) / min(energies) - 1}
