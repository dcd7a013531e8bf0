"""The exported structural material in OOFEM: measured beams, a reinforced beam, a crushed prism and a tunnel."""

from typing import Any

from parts.elements.crushed_prism import check_prism
from parts.elements.exported_paths import check_agreement
from parts.elements.measured_beams import check_beam
from parts.elements.oofem_runs import Runs
from parts.elements.reinforced_beam import check_reinforced_beam
from parts.elements.tunnel import check_tunnel, rock
from parts.harness import Experiment

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("structures", __doc__)
config, runs = experiment.config, Runs(experiment)
materials = {"C30/37": gma.concrete("C30/37"), "rock": rock(experiment)}
numbers: dict[str, Any] = {"against_python": check_agreement(config["paths"], experiment.folder, materials)}


def panels(figure: Any, rows: int, columns: int) -> Any:
    return (plots.add_axes(figure, (rows, columns, index + 1), "", "") for index in range(rows * columns))


axes = panels(figure := plots.new_figure(11, 8), 2, 2)
numbers["beams"] = {name: check_beam(experiment, runs, name, next(axes)) for name in config["measured"]["beams"]}
experiment.save(figure, "measured_beams")

axes = panels(figure := plots.new_figure(14, 8), 2, 3)
numbers["prisms"] = {name: check_prism(experiment, runs, name, next(axes)) for name in config["prism"]["cases"]}
experiment.save(figure, "prisms")

axes = panels(figure := plots.new_figure(11, 4.2), 1, 2)
numbers["reinforced_beam"] = check_reinforced_beam(experiment, runs, next(axes))
numbers["tunnel"] = check_tunnel(experiment, runs, next(axes))
experiment.save(figure, "structures")
experiment.report(numbers)
