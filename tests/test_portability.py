"""The kernels lower for CUDA. That shows they hold nothing CPU-only; it is not a run on a GPU."""

import re
import subprocess
import sys

import jax
import numpy as np
import pytest

import gma_jax as gma

XI = np.array([[0.05, -0.25, 0.5, 0.1]] * 3)
KERNELS = {
    "envelopes": lambda xi: gma.simulate_envelopes(xi).radius,
    "euler": lambda xi: gma.simulate_envelopes(xi, solver=gma.Solver(integrator="euler", stress_step=1e-4)).radius,
    "frictional": lambda xi: (
        gma.simulate_envelopes(jax.numpy.hstack([xi, xi[:, 2:], xi[:, :1]]), law="frictional").radius
    ),
    "material point": lambda xi: gma.update_point(xi[0], gma.intact_state(), 0.01 * np.eye(3))[:2],
    "programme": lambda xi: gma.run_programme(xi[0], [gma.Stage(strain={"11": 0.1})]).stress,
    "peak": lambda xi: gma.failure_stress(xi, [-1, 0, 0], strength="peak").radius,
    "jumping programme": lambda xi: gma.run_programme(xi[0], [gma.Stage(strain={"11": 0.1})], strength="peak").stress,
    "structural update": lambda xi: (concrete := gma.concrete("C30/37")).update(concrete.intact_state(), xi[:, :3])[:2],
    "structural programme": lambda xi: (
        gma.concrete("C30/37").run_programme([gma.Stage(strain={"11": xi[0, 1]})]).stress
    ),
    "surrogate": lambda xi: gma.predict(gma.load_surrogate(), xi).radius,
    "surface": lambda xi: (
        gma.predict_surface(gma.load_surrogate(law="bonded"), jax.numpy.resize(xi, 11))
        .failure_stress([-1, 0, 0])
        .radius
    ),
    "index gradient": jax.grad(lambda xi: gma.failure_index(gma.load_surrogate(), xi, xi[:, :3]).value.sum()),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_lower_for_cuda(name):
    module = jax.export.export(jax.jit(KERNELS[name]), platforms=["cuda"])(XI).mlir_module()
    assert not re.search(r"[<x]f32>", module), "A float64 kernel computes in float32"
    assert not [call for call in re.findall(r"custom_call @(\w+)", module) if re.search("callback|lapack", call)]


def test_single_precision_shows_in_a_lowered_kernel():
    def kernel(xi):
        return gma.simulate_envelopes(xi, solver=gma.Solver(precision="float32")).radius

    assert re.search(r"[<x]f32>", jax.export.export(jax.jit(kernel), platforms=["cuda"])(XI).mlir_module())


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_help_does_not_import_jax():
    code = "from gma_jax.cli.main import main; main(['--help'], standalone_mode=False)"
    code += "; import sys; print('jax' in sys.modules)"
    assert run_python(code).endswith("False\n")


def test_importing_changes_no_jax_setting():
    code = "import jax; old = dict(jax.config.values); from gma_jax import *"
    code += "; print(old == {k: jax.config.values[k] for k in old})"
    assert run_python(code) == "True\n"
