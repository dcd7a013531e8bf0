"""The material in the tutorial's notched beam. The tutorial itself checks the gradient and the descent."""

import importlib.util
import runpy

import jax
import numpy as np
import pytest

pytestmark = pytest.mark.long
DEPTH, SPAN, NOTCH, THICKNESS = 100.0, 400.0, 30.0, 40.0
# From the elastic range until the beam has all but parted.
OPENINGS = np.geomspace(1e-3, 3, 80)


@pytest.fixture(scope="module")
def model(root, require):
    require(importlib.util.find_spec("tatva"), "tatva")
    return runpy.run_path(str(root / "experiments" / "parts" / "elements" / "tatva_beam.py"))["load"]()


@pytest.fixture(scope="module")
def bend(model, c30):
    compiled = jax.jit(model.bend, compiler_options=model.QUICK_TO_COMPILE)

    def run(width=1.5, openings=OPENINGS):
        beam = model.notched_beam(c30, DEPTH, SPAN, NOTCH, THICKNESS, rows=32, width=width)
        return compiled(c30, beam, openings)

    return run


def test_the_elastic_opening_is_that_of_tadas_formula(bend, c30):
    share, stress = NOTCH / DEPTH, 1.5 * SPAN / (THICKNESS * DEPTH**2)
    shape = 0.76 - 2.28 * share + 3.87 * share**2 - 2.04 * share**3 + 0.66 / (1 - share) ** 2
    loads, _ = bend(width=0.5)
    assert OPENINGS[0] / loads[0] == pytest.approx(4 * stress * NOTCH * shape / c30.youngs_modulus, rel=0.03)


@pytest.mark.parametrize("width", [0.5, 3.0])
def test_the_work_of_the_load_is_the_fracture_energy_in_a_band_of_any_width(model, bend, c30, width):
    loads, deflections = bend(width)
    work = np.trapezoid(model.checked(loads), deflections)
    assert work / (THICKNESS * (DEPTH - NOTCH)) == pytest.approx(c30.fracture_energy, rel=0.05)


def test_a_step_without_equilibrium_is_named_and_ends_the_curve(model, bend):
    # At this opening the rounding error of the forces is above the tolerance.
    loads, _ = bend(openings=np.where(np.arange(len(OPENINGS)) == 3, 1e12, OPENINGS))
    assert np.isnan(loads[3:]).all()
    with pytest.raises(RuntimeError, match="Step 4 of 80 did not converge"):
        model.checked(loads)
