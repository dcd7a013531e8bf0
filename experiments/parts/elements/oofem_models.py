"""Small models in OOFEM, a third party's finite element code, with an exported material."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parts.elements.meshes import Model, Solution

# OOFEM ends its process on an error.
_SOLVE = """
import oofem
problem = oofem.InstanciateProblem(oofem.OOFEMTXTDataReader("model.in"), oofem.problemMode.processor, 0, None, False)
problem.checkProblemConsistency()
problem.solveYourself()
problem.terminateAnalysis()
"""


def user_material(library: Path, states: int, constants: Sequence[float]) -> str:
    """A material's record."""
    return f'abaqususermaterial 1 d 0 numstate {states} properties {_listed(constants)} umat "{library}"'


def compiled(card: str) -> str:
    """The record of a printed card, once the command in its comments has been run."""
    (command,) = re.findall("^# Compile it first: (.*)", card, re.MULTILINE)
    subprocess.run(command, shell=True, check=True)
    return card


def solve(
    folder: Path,
    model: Model,
    materials: Sequence[str],
    amounts: Any,
    tolerance: float = 1e-3,
    most: int = 3000,
    force: float = 0,
    motion: Any = (),
) -> Solution:
    """A step for each amount. ``materials`` are records with the number 1, and ``most`` limits a step's iterations.

    OOFEM judges each axis's residual by the forces along it. Where an axis has none, give a nodal ``force`` for that.
    ``motion`` (nodes, 3) drives every node, in proportion to the amounts.
    """
    folder.mkdir(parents=True, exist_ok=True)
    solver = f"rtolf {tolerance} maxiter {most}" + f" forcescale {_listed([force] * 3)} forcescaledofs 3 1 2 3" * bool(
        force
    )
    (folder / "model.in").write_text("\n".join(_records(model, materials, amounts, solver, motion)) + "\n")
    lines, lost = [], None
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", _SOLVE], cwd=folder, **pipes) as process:
        for line in process.stdout or ():
            lines.append(line)
            # OOFEM would go on from a state out of equilibrium.
            if lost := re.search(r"No success in solving problem at step (\d+)", line):
                process.kill()
                break
    (folder / "log.txt").write_text(log := "".join(lines))
    if process.returncode and not lost:
        raise RuntimeError(f"OOFEM failed in {folder}:\n{''.join(lines[-20:])}")
    steps = (folder / "model.out").read_text().split("Output for time")[1 : int(lost[1]) if lost else None]
    if not steps:
        raise RuntimeError(f"OOFEM found no equilibrium in the first step, in {folder}.")
    forces, displacements, seconds = map(np.array, zip(*(_step(model, text) for text in steps), strict=True))
    iterations = [len(re.findall(r"NRSolver: +[1-9]\d* ", text)) for text in log.split("Solving step")[1:]]
    return Solution(forces, displacements, np.array(iterations[: len(steps)]), seconds)


def _step(model: Model, text: str) -> tuple[float, list[list[float]], float]:
    nodes, axis = model.driven or ((), 0)
    reactions = re.findall(rf"Node +(\d+) iDof +{axis + 1} reaction +(\S+)", text)
    moves = dict(re.findall(r"Node +(\d+) \( *\d+\):\n((?: +dof.*\n)+)", text))
    return (
        sum(float(force) for node, force in reactions if int(node) - 1 in nodes),
        [list(map(float, re.findall(r" d +(\S+)", moves[str(node + 1)]))) for node in model.watched],
        sum(map(float, re.findall(r"User time consumed by solution step \d+: (\S+)", text))),
    )


def _records(model: Model, materials: Sequence[str], amounts: Any, solver: str, motion: Any) -> list[str]:
    element, domain, cells = "planestress2d", "2dplanestress", model.cells
    if model.points.shape[1] == 3:
        # OOFEM counts a brick's upper face first, and clockwise.
        element, domain, cells = "lspace", "3d", cells[:, [4, 7, 6, 5, 0, 3, 2, 1]]
    elif model.thickness is None:
        element, domain = "quad1planestrain", "planestrain"
    sections = [f"thick {model.thickness or 1} material {number + 1}" for number in range(len(materials))]
    elements = [
        f"{element} {{}} nodes {_listed(cell + 1)} crosssect {index + 1}"
        for cell, index in zip(cells, model.materials.astype(int), strict=True)
    ]
    for pairs, area, index in model.bars:
        sections.append(f"area {area} material {index + 1}")
        elements += [f"truss2d {{}} nodes {_listed(pair + 1)} cs 1 crosssect {len(sections)}" for pair in pairs]

    driven = [model.driven] if model.driven else []
    loads: list[tuple[str, Any, int, str, int]] = [("BoundaryCondition", *held, "values 1 0", 1) for held in model.held]
    loads += [("BoundaryCondition", *one, "values 1 1", 2) for one in driven]
    loads += [
        ("BoundaryCondition", [node], axis, f"values 1 {move}", 2)
        for (node, axis), move in np.ndenumerate(np.reshape(motion, (-1, 3)))
    ]
    for function, forces in enumerate((model.forces, model.rising_forces), 1):
        loads += [("NodalLoad", nodes, axis, f"components 1 {force}", function) for nodes, axis, force in forces]
    reported = sorted({*model.watched, *(node for nodes, _ in driven for node in nodes)})
    return [
        "model.out",
        "A material from gma_jax",
        f"StaticStructural nsteps {len(amounts)} deltat 1 {solver} stiffmode 1 manrmsteps 1 initialguess 1 nmodules 0",
        f"domain {domain}",
        "OutputManager tstep_all dofman_output { " + " ".join(str(node + 1) for node in reported) + " }",
        f"ndofman {len(model.points)} nelem {len(elements)} ncrosssect {len(sections)} nmat {len(materials)} "
        f"nbc {len(loads)} nic 0 nltf 2 nset {len(loads)}",
        *(f"node {number} coords {_listed([*point, 0][:3])}" for number, point in enumerate(model.points, 1)),
        *(record.format(number) for number, record in enumerate(elements, 1)),
        *(f"SimpleCS {number} {section}" for number, section in enumerate(sections, 1)),
        *(re.sub(r"^(\w+) 1 ", rf"\1 {number} ", card, flags=re.MULTILINE) for number, card in enumerate(materials, 1)),
        *(
            f"{kind} {number} loadTimeFunction {function} dofs 1 {axis + 1} {value} set {number}"
            for number, (kind, _, axis, value, function) in enumerate(loads, 1)
        ),
        "ConstantFunction 1 f(t) 1",
        f"PiecewiseLinFunction 2 t {_listed(np.arange(len(amounts) + 1))} f(t) {_listed([0, *amounts])}",
        *(f"Set {number} nodes {_listed(np.add(load[1], 1))}" for number, load in enumerate(loads, 1)),
    ]


def _listed(values: Any) -> str:
    return " ".join(map(str, [len(values), *np.asarray(values).tolist()]))
