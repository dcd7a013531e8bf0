"""Small models of bricks in CalculiX, a third party's finite element code, with an exported material linked in."""

import re
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from parts.elements.meshes import Model, Solution

_LIBRARIES = ("-lspooles", "-larpack", "-llapack", "-lblas", "-lpthread")


def linked(build: Path, source: Path) -> Path:
    """The program, from what ``build_calculix.sh`` left. The material stands ahead of CalculiX's own empty routine."""
    program = source.with_suffix(".ccx").absolute()
    subprocess.run(
        ["gfortran", "-O2", "-o", program, build / "main.o", source, build / "libccx.a", *_LIBRARIES], check=True
    )
    return program


def solve(folder: Path, program: Path, model: Model, card: str, amounts: Any, initial_stress: Any = None) -> Solution:
    """A step for each amount, with the controls that the card suggests if there are several elements.

    The initial stress is 11, 22, 33, 12, 13, 23.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.inp").write_text("\n".join(_lines(model, card, amounts, initial_stress)) + "\n")
    run = subprocess.run([program, "model"], cwd=folder, capture_output=True, text=True)
    (folder / "log.txt").write_text(run.stdout + run.stderr)
    if run.returncode or "*ERROR" in run.stdout:
        raise RuntimeError(f"CalculiX failed in {folder}:\n{run.stdout[-1000:]}")
    printed = (folder / "model.dat").read_text()
    totals = [list(map(float, line.split())) for line in re.findall(r"total force.*\n\n(.*)", printed)]
    moves = [
        np.loadtxt(rows.splitlines(), ndmin=2)[:, 1:] for rows in re.findall(r"displacements.*\n\n((?:.+\n)+)", printed)
    ]
    iterations = [len(re.findall(r"^ iteration \d+", step, re.MULTILINE)) for step in run.stdout.split(" STEP ")[1:]]
    force = np.array(totals)[:, model.driven[1]] if model.driven else np.zeros(len(amounts))
    return Solution(force, np.array(moves), np.array(iterations), np.zeros(len(amounts)))


def _lines(model: Model, card: str, amounts: Any, initial_stress: Any) -> list[str]:
    (name,) = re.findall(r"^\*MATERIAL, NAME=(.*)", card, re.MULTILINE)
    lines = ["*NODE", *(_row(number, *point) for number, point in enumerate(model.points, 1))]
    lines += [
        "*ELEMENT, TYPE=C3D8, ELSET=ALL",
        *(_row(number, *cell + 1) for number, cell in enumerate(model.cells, 1)),
    ]
    sets = {"DRIVEN": model.driven[0] if model.driven else (), "WATCHED": model.watched}
    sets = {key: nodes for key, nodes in sets.items() if len(nodes)}
    lines += [
        line for key, nodes in sets.items() for line in (f"*NSET, NSET={key}", *(_row(node + 1) for node in nodes))
    ]
    lines += [card, f"*SOLID SECTION, ELSET=ALL, MATERIAL={name}"]
    lines += ["*BOUNDARY", *(_row(node + 1, axis + 1) for nodes, axis in model.held for node in nodes)]
    if initial_stress is not None:
        lines.append("*INITIAL CONDITIONS, TYPE=STRESS")
        lines += [_row(cell + 1, point + 1, *initial_stress) for cell in range(len(model.cells)) for point in range(8)]
    (controls,) = re.findall(r"^\*\* (\*CONTROLS.*)\n\*\* (.*)", card, re.MULTILINE)
    for amount in amounts:
        lines += ["*STEP, INC=1000", *controls * (len(model.cells) > 1), "*STATIC"]
        if model.driven:
            lines += ["*BOUNDARY", f"DRIVEN, {_row(model.driven[1] + 1, model.driven[1] + 1, amount)}"]
            lines += ["*NODE PRINT, NSET=DRIVEN, TOTALS=ONLY, FREQUENCY=1000", "RF"]
        lines += ["*NODE PRINT, NSET=WATCHED, FREQUENCY=1000", "U"] * ("WATCHED" in sets)
        lines += [*_loads(model, amount), "*END STEP"]
    return lines


def _loads(model: Model, amount: float) -> list[str]:
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for factor, forces in ((1, model.forces), (amount, model.rising_forces)):
        for nodes, axis, force in forces:
            for node in nodes:
                totals[node + 1, axis + 1] += factor * force
    return ["*CLOAD"] * bool(totals) + [_row(*place, force) for place, force in totals.items()]


def _row(*numbers: Any) -> str:
    return ", ".join(f"{number:.12g}" for number in numbers)
