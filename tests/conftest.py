import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings
from scipy.optimize import brentq

import gma_jax as gma
from gma_jax.data.prior import material_of
from gma_jax.micromechanics import Vector, symmetric
from gma_jax.source import code_digest
from gma_jax.structural import Tensor, layered_gauges, strength_along

# Two devices on any machine, so that work is really spread in the tests.
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_numpy_rank_promotion", "raise")
gma.configure()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def fixtures(root):
    return root / "tests" / "fixtures"


@pytest.fixture(scope="session")
def require():
    """Skip a test that lacks a program, or fail it where everything is meant to be installed."""

    def check(found, name):
        if not found:
            (pytest.fail if os.environ.get("GMA_TEST_EVERYTHING") else pytest.skip)(f"{name} is not installed")
        return found

    return check


@pytest.fixture
def gma_cli(tmp_path, monkeypatch):
    """Run ``gma`` in this process, in an empty folder. An unexpected exception fails the test."""
    from gma_jax.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        words = [os.fspath(word) if isinstance(word, Path) else str(word) for word in arguments]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def paper_space():
    return gma.simulator_oracle()[1]


@pytest.fixture(scope="session")
def simulated(paper_space):
    """A function giving a Latin hypercube data set of the paper's box."""

    def make(samples, seed=0):
        xi = paper_space.latin_hypercube(samples, seed)
        envelopes = gma.simulate_envelopes(xi)
        return gma.Dataset(paper_space, xi, np.asarray(envelopes.angles), np.asarray(envelopes.radius))

    return make


@pytest.fixture(scope="session")
def concrete(root):
    return gma.read_points(root / "gma_jax" / "examples" / "standard_concrete.csv")


@pytest.fixture(scope="session")
def fit(fixtures):
    """The stored rock's record, with its tests to 10 MPa of confinement, around a usual concrete of about 30 MPa."""
    xi = material_of(gma.BONDED_LAW, gma.load_prior("concrete").centre[None])[0]
    xi[gma.BONDED_LAW.lengths] *= 4.5
    changes = {"scaled_xi": xi.tolist(), "youngs_modulus": 30000, "unit": "MPa", "code_digest": code_digest()}
    stored = gma.load_fit(fixtures / "formats" / "2" / "fit.json")
    named = dict(zip(stored.parameters, xi.tolist(), strict=False))
    changes |= {"parameters": named, "intervals": {name: (value, value) for name, value in named.items()}}
    return stored.model_copy(update=changes)


@pytest.fixture
def kill_when(tmp_path):
    """Start ``gma`` as a process, and kill it with no chance to tidy up as soon as a condition holds."""

    def run(condition, *arguments):
        command = [Path(sys.executable).parent / "gma", *map(str, arguments)]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
            deadline = time.monotonic() + 300
            while not condition() and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.01)
            was_running = process.poll() is None
            process.kill()
        assert was_running
        assert condition()

    return run


@pytest.fixture(scope="session")
def layered_rock(fixtures):
    """Not yet oriented, and with the tensile strength of its own planes, as a fit's material has."""
    stored = gma.load_material(fixtures / "formats" / "2" / "material.json")
    return replace(stored, ft=stored.fc * strength_along(stored.planes, (1, 0, 0)), bedding_normal=None)


@pytest.fixture(scope="session")
def joined_strength():
    """The size of the axial stress on a layered material's joined surface, by LAPACK's eigenvalues and SciPy's root."""

    def strength(material, angle_deg, confinement=0.0, sign=-1):
        def matrix(stress):
            rows = np.array([list(row) for row in symmetric(*stress)], float)
            return np.linalg.norm(np.maximum(material.planes @ np.linalg.eigvalsh(rows), 0), 16)

        def excess(axial):
            stress = Tensor.of(np.array([sign * axial, -confinement, -confinement, 0, 0, 0]) / material.fc)
            normal = Vector(np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0.0)
            return layered_gauges(matrix, material.bedding, stress, normal).joined(material.bedding.sharpness) - 1

        return brentq(excess, confinement, 10 * material.fc, rtol=1e-9)

    return strength
