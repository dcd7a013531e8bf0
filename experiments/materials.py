"""The structural material against its surface, measured curves, CDPM2, formulas for concrete, and random strains."""

from parts.harness import Experiment
from parts.material.curves import check_curves
from parts.material.increments import check_increments, check_step_size
from parts.material.members import check_members
from parts.material.strengths import check_grades, check_surfaces, tested_materials

experiment = Experiment("materials", __doc__)
materials = tested_materials(experiment)
experiment.report(
    {
        "surfaces": check_surfaces(experiment, materials),
        "grades": check_grades(experiment),
        "curves": check_curves(experiment),
        "members": check_members(experiment),
        "increments": check_increments(experiment, materials),
        "step_size": check_step_size(experiment),
    }
)
