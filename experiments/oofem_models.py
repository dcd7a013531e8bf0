"""Small models in OOFEM, a third party's finite element code, with an exported material."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# OOFEM ends its process on an error.
_SOLVE = """
import oofem
problem = oofem.InstanciateProblem(oofem.OOFEMTXTDataReader("model.in"), oofem.problemMode.processor, 0, None, False)
problem.checkProblemConsistency()
problem.solveYourself()
problem.terminateAnalysis()
"""
_ELEMENTS = {3: ("lspace", "3d"), 2: ("quad1planestrain", "planestrain")}


class Model(NamedTuple):
    """Bricks, or quadrilaterals in plane strain of unit thickness. Nodes and axes are counted from 0."""

    points: np.ndarray
    cells: np.ndarray
    materials: np.ndarray
    """For each cell, an index."""
    held: list[tuple[np.ndarray, int]]
    """Nodes, and the axis along which they cannot move."""
    driven: tuple[np.ndarray, int]
    forces: Sequence[tuple[np.ndarray, int, float]] = ()
    """On each of these nodes, from the first step on."""


def user_material(library: Path, states: int, constants: Sequence[float]) -> str:
    """A material's record, without its number."""
    return f'abaqususermaterial {{}} d 0 numstate {states} properties {_listed(constants)} umat "{library}"'


def solve(
    folder: Path, model: Model, materials: Sequence[str], displacements: np.ndarray, fields: bool = False
) -> np.ndarray:
    """The total force on the driven nodes at each displacement, up to the first step that does not converge.

    With ``fields``, each step is written for ParaView.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.in").write_text("\n".join(_records(model, materials, displacements, fields)) + "\n")
    log, lost = [], None
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", _SOLVE], cwd=folder, **pipes) as process:
        for line in process.stdout or ():
            log.append(line)
            # OOFEM would go on from a state out of equilibrium.
            if lost := re.search(r"No success in solving problem at step (\d+)", line):
                process.kill()
                break
    (folder / "log.txt").write_text("".join(log))
    if process.returncode and not lost:
        raise RuntimeError(f"OOFEM failed in {folder}:\n{''.join(log[-20:])}")
    nodes, axis = model.driven
    steps = (folder / "model.out").read_text().split("R E A C T I O N S")[1 : int(lost[1]) if lost else None]
    reactions = (re.findall(rf"Node +(\d+) iDof +{axis + 1} reaction +(\S+)", step) for step in steps)
    return np.array([sum(float(force) for node, force in step if int(node) - 1 in nodes) for step in reactions])


def brick_bar(lengths: Sequence[float], side: float) -> Model:
    """A row of bricks along the first axis, pulled at its far end and free to contract."""
    along = np.concatenate([[0], np.cumsum(lengths)])
    points = np.array([(x, side * y, side * z) for x in along for y, z in ((0, 0), (0, 1), (1, 1), (1, 0))])
    cells = 4 * np.arange(len(lengths))[:, None] + np.array([4, 5, 6, 7, 0, 1, 2, 3])
    held = [(np.flatnonzero(points[:, axis] == 0), axis) for axis in range(3)]
    return Model(points, cells, np.zeros(len(cells), int), held, (np.flatnonzero(points[:, 0] == along[-1]), 0))


def _records(model: Model, materials: Sequence[str], displacements: np.ndarray, fields: bool) -> list[str]:
    element, domain = _ELEMENTS[model.points.shape[1]]
    steps, first = len(displacements), len(materials) + 1
    loads: list[tuple[str, Any, int, str, int]] = [("BoundaryCondition", *held, "values 1 0", 1) for held in model.held]
    loads += [("BoundaryCondition", *model.driven, "values 1 1", 2)]
    loads += [("NodalLoad", nodes, axis, f"components 1 {force}", 1) for nodes, axis, force in model.forces]
    return [
        "model.out",
        "A material from gma_jax",
        # OOFEM mirrors one triangle of a user material's stiffness. The secant suits that, but takes many iterations.
        f"StaticStructural nsteps {steps} deltat 1 rtolf 1e-3 maxiter 2000 stiffmode 0 manrmsteps 1 "
        f"initialguess 1 nmodules {int(fields)}",
        *["vtkxml tstep_all domain_all primvars 1 1 cellvars 1 1"] * fields,
        f"domain {domain}",
        "OutputManager tstep_all dofman_output { " + " ".join(map(str, model.driven[0] + 1)) + " }",
        f"ndofman {len(model.points)} nelem {len(model.cells)} ncrosssect {len(materials)} nmat {len(materials)} "
        f"nbc {len(loads)} nic 0 nltf 2 nset {len(materials) + len(loads)}",
        *(f"node {number} coords {_listed(point)}" for number, point in enumerate(model.points, 1)),
        *(f"{element} {number} nodes {_listed(cell + 1)}" for number, cell in enumerate(model.cells, 1)),
        *(f"SimpleCS {number} thick 1 material {number} set {number}" for number in range(1, first)),
        *(record.format(number) for number, record in enumerate(materials, 1)),
        *(
            f"{kind} {index + 1} loadTimeFunction {function} dofs 1 {axis + 1} {value} set {first + index}"
            for index, (kind, _, axis, value, function) in enumerate(loads)
        ),
        "ConstantFunction 1 f(t) 1",
        f"PiecewiseLinFunction 2 t {_listed(np.arange(steps + 1))} f(t) {_listed([0, *displacements])}",
        *(f"Set {n} elements {_listed(np.flatnonzero(model.materials == n - 1) + 1)}" for n in range(1, first)),
        *(f"Set {first + index} nodes {_listed(load[1] + 1)}" for index, load in enumerate(loads)),
    ]


def _listed(values: Any) -> str:
    return " ".join(map(str, [len(values), *np.asarray(values).tolist()]))
