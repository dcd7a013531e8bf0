import importlib.util
import runpy
import shutil
from types import SimpleNamespace

import pytest

import gma_jax as gma
from gma_jax.data.prior import material_of
from gma_jax.source import code_digest


@pytest.fixture(scope="session")
def fortran(root, require):
    require(shutil.which("gfortran"), "gfortran")
    return SimpleNamespace(**runpy.run_path(str(root / "experiments" / "fortran.py")))


@pytest.fixture(scope="session")
def oofem(root, require):
    require(importlib.util.find_spec("oofem"), "OOFEM")
    return SimpleNamespace(**runpy.run_path(str(root / "experiments" / "oofem_models.py")))


@pytest.fixture(scope="session")
def fit(fixtures):
    """The stored rock's record, with its tests to 10 MPa of confinement, around a usual concrete of about 30 MPa."""
    xi = material_of(gma.BONDED_LAW, gma.load_prior("concrete").centre[None])[0]
    xi[gma.BONDED_LAW.lengths] *= 4.5
    changes = {"scaled_xi": xi.tolist(), "youngs_modulus": 30000, "unit": "MPa", "code_digest": code_digest()}
    return gma.load_fit(fixtures / "formats" / "2" / "fit.json").model_copy(update=changes)
