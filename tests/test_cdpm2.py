"""The rival model CDPM2 is driven and refitted as intended."""

import importlib.util
import runpy
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="module")
def cdpm2(root: Path, require: Callable) -> SimpleNamespace:
    require(importlib.util.find_spec("oofem"), "OOFEM")
    return SimpleNamespace(**runpy.run_path(str(root / "experiments" / "parts" / "material" / "cdpm2.py")))


def test_the_start_is_elastic(cdpm2: SimpleNamespace) -> None:
    strain, stress, lateral = cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, 0, -0.004)
    assert (strain[0], stress[0], lateral[0], strain[-1]) == (0, 0, 0, pytest.approx(-0.004))
    assert (stress[20] / strain[20], lateral[20] / strain[20]) == pytest.approx((30e3, -0.15), rel=1e-4)


@pytest.mark.parametrize("confinement", [0, 5, 40])
def test_the_peak_is_on_the_compression_meridian(cdpm2: SimpleNamespace, confinement: float) -> None:
    strain, stress, lateral = cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, confinement, -0.006 - 0.0015 * confinement)
    fc, ft, eccentricity = 47.4, 4.74, 0.525
    friction = 3 * (fc**2 - ft**2) / (fc * ft) * eccentricity / (eccentricity + 1)
    # Menétrey and Willam's surface, whose elliptic function is 1 on this meridian.
    deviator = fc * np.sqrt(1 + friction * confinement / fc)
    assert -stress.min() == pytest.approx(confinement + deviator, rel=3e-3)
    assert stress[strain == lateral][-1] == pytest.approx(-confinement, abs=1e-3)


@pytest.mark.parametrize(("confinement", "reach"), [(2, -0.01), (40, -0.06)])
def test_more_steps_change_little(cdpm2: SimpleNamespace, confinement: float, reach: float) -> None:
    strain, stress, _ = cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, confinement, reach)
    fine = cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, confinement, reach, steps=3000)
    assert np.interp(-fine[0], -strain, stress) == pytest.approx(fine[1], abs=-3e-3 * stress.min())


def test_failures_are_raised(cdpm2: SimpleNamespace) -> None:
    with pytest.raises(ValueError, match="unknown: dilatancy"):
        cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS | {"dilatancy": 1}, 0, -0.004)
    with pytest.raises(cdpm2.NotConvergedError, match="beyond the reach"):
        cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, 40, -1e-4)
    with pytest.raises(cdpm2.NotConvergedError, match="CDPM2 fails"):
        cdpm2.triaxial_curve(cdpm2.AUTHORS_PARAMETERS, 0, -1e3, steps=1)


def test_a_refit_keeps_to_its_evaluations_and_steps_around_failures(cdpm2: SimpleNamespace) -> None:
    tried = []

    def errors(parameters: dict[str, float]) -> np.ndarray:
        tried.append(parameters["E"])
        if parameters["E"] > 30e3:
            raise cdpm2.NotConvergedError
        return np.log([parameters["E"] / 25e3, parameters["kinit"] / 0.2])

    found = cdpm2.refit(errors, cdpm2.AUTHORS_PARAMETERS, 200)
    assert (found["E"], found["kinit"]) == pytest.approx((25e3, 0.2), rel=1e-3)
    assert len(tried) == 200
    assert max(tried) > 30e3
