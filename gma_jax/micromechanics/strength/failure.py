"""Failure stresses and envelopes: checking and broadcasting the input."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.arrays import PRINCIPAL_STRESSES, refuse_where
from gma_jax.errors import InputError
from gma_jax.micromechanics.angles import as_angles, fold_mirror, plane_directions
from gma_jax.micromechanics.checks import array_module, as_parameters, as_rows, check_strength, check_tangent, is_traced
from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.pickling import pickled_in_float64
from gma_jax.micromechanics.strength.devices import solve_on_devices
from gma_jax.micromechanics.strength.kernel import Failure, solve_paths
from gma_jax.micromechanics.strength.legs import KernelSettings
from gma_jax.micromechanics.strength.solver import DEFAULT_SOLVER, Solver

MAX_PATHS = 20_000_000


@pickled_in_float64
class Envelopes(NamedTuple):
    """Plane-stress failure envelopes in units of S. ``radius`` and ``points`` are NaN wherever ``status`` is not 0."""

    radius: Array
    """(..., n)"""
    points: Array
    """(..., n, 2) sigma11 and sigma22."""
    status: Array
    """(..., n) ``Status`` codes."""
    angles: Array
    """(n,) Radians from the sigma11 axis."""


def failure_stress(
    xi: Any,
    direction: Any,
    tangent: str = "paper",
    *,
    law: ContactLaw | str = "paper",
    via: Any = None,
    solver: Solver = DEFAULT_SOLVER,
    strength: str = "instability",
) -> Failure:
    """The stress at failure along paths in principal stresses. Leading axes broadcast.

    The paper's tangent is ``C_ijkl = <k_ik n_j n_l>``, a mean over contact normals in units of ``S = A l^2 rho_c``,
    with ``k_ik = k_n n_i n_k + k_w (s_i s_k + t_i t_k)``. Failure is where it first loses positive definiteness.

    Args:
        xi: (..., p) The law's parameters. The paper's are P1, P2, P3 and P4, with P2 negative.
        direction: (..., 3) Principal stresses with tension positive. Its length does not matter.
        tangent: ``"paper"`` for the paper's approximate tangent, or ``"consistent"`` for the exact one.
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        via: (..., k, 3) Stresses in units of S that the load first goes through, in straight lines.
        solver: The quadrature rule for contact directions, the integrator and its steps.
        strength: ``"instability"``, the first loss of positive definiteness, or ``"peak"``, the greatest load.

    Returns:
        ``radius`` (...) and ``stress`` (..., 3) in units of S, which are NaN wherever ``status`` is not 0.

    >>> radius = failure_stress([0.03, -0.2, 0.5, 0.1], [1, 1, 1]).radius
    >>> round(float(radius) / 3**0.5 * 3 * math.e, 5)  # Hydrostatic tension fails at P1 / (3 e).
    0.03
    """
    model = _as_model(law, tangent, solver, strength)
    xi, (direction, corners) = as_parameters(xi, model.law), as_paths(direction, via)
    if via is not None and solver.integrator == "euler":
        raise InputError("The Euler integrator follows rays from the origin only. Use the default integrator with via.")
    return _solve(model, xi, direction, corners)


def simulate_envelopes(
    xi: Any,
    angles: Any = 144,
    tangent: str = "paper",
    *,
    law: ContactLaw | str = "paper",
    solver: Solver = DEFAULT_SOLVER,
    strength: str = "instability",
) -> Envelopes:
    """Plane-stress failure envelopes: ``failure_stress`` along the rays ``(cos t, sin t, 0)``.

    Args:
        xi: (..., p) The law's parameters. The paper's are P1, P2, P3 and P4, with P2 negative.
        angles: The number n of equally spaced angles, or (n,) radians from the sigma11 axis.
        tangent: ``"paper"`` for the paper's approximate tangent, or ``"consistent"`` for the exact one.
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        solver: The quadrature rule for contact directions, the integrator and its steps.
        strength: ``"instability"``, the first loss of positive definiteness, or ``"peak"``, the greatest load.

    Returns:
        ``radius`` (..., n) and ``points`` (..., n, 2) in units of S, which are NaN wherever ``status`` is not 0.

    >>> simulate_envelopes([[0.03, -0.2, 0.5, 0.1]] * 2, angles=36).points.shape
    (2, 36, 2)
    """
    model = _as_model(law, tangent, solver, strength)
    xi, angles = as_parameters(xi, model.law), as_angles(angles)
    distinct, source = fold_mirror(angles)
    failure = _solve(model, xi[..., None, :], plane_directions(distinct), np.zeros((0, 3)))
    xp = array_module(failure)
    radius, status = xp.asarray(failure.radius)[..., source], xp.asarray(failure.status)[..., source]
    points = radius[..., None] * xp.broadcast_to(plane_directions(angles)[:, :2], (*radius.shape, 2))
    return Envelopes(*_as_jax((radius, points, status, angles)))


def as_paths(direction: Any, via: Any) -> tuple[Any, Any]:
    """Checked directions (..., 3) and corners (..., k, 3)."""
    direction = as_rows(direction, "direction", PRINCIPAL_STRESSES)
    if not is_traced(direction):
        refuse_where(~direction.any(axis=-1), "direction", "is zero. Give a non-zero vector of principal stresses.")
    corners = np.zeros((0, 3)) if via is None else as_rows(via, "via", PRINCIPAL_STRESSES)
    if corners.ndim < 2:
        raise InputError("via has shape (3,). Give a list of stresses, of shape (..., k, 3).")
    return direction, corners


def _as_model(law: ContactLaw | str, tangent: str, solver: Solver, strength: str) -> KernelSettings:
    check_tangent(tangent)
    check_strength(strength)
    if not isinstance(solver, Solver):
        raise InputError(f"solver is {solver!r}. Give a gma_jax.Solver(...).")
    if strength == "peak" and solver.integrator == "euler":
        raise InputError("The Euler integrator cannot pass a peak. Use the default integrator for the greatest load.")
    return KernelSettings(as_law(law), tangent, solver, strength)


def _solve(model: KernelSettings, xi: Any, direction: Any, corners: Any) -> Failure:
    arrays, ranks = (xi, direction, corners), (1, 1, 2)
    try:
        batch = np.broadcast_shapes(*(array.shape[:-rank] for array, rank in zip(arrays, ranks, strict=True)))
    except ValueError:
        shapes = f"xi {xi.shape}, direction {direction.shape}" + (f", via {corners.shape}" if corners.size else "")
        raise InputError(f"The shapes {shapes} do not broadcast. For every pairing, pass xi[:, None].") from None
    count = math.prod(batch)
    if count > MAX_PATHS:
        raise InputError(f"{count:,} paths are over the limit of {MAX_PATHS:,} for one call. Use generate_dataset.")
    if count == 0:
        return Failure(jnp.zeros(batch), jnp.zeros((*batch, 3)), *jnp.zeros((2, *batch), jnp.int32))
    xp = array_module(arrays)
    rows = [
        xp.broadcast_to(array, batch + array.shape[-rank:]).reshape(count, *array.shape[-rank:])
        for array, rank in zip(arrays, ranks, strict=True)
    ]
    flat = solve_paths(model, *rows, count) if is_traced(rows) else solve_on_devices(model, rows)
    return Failure(*_as_jax(tuple(field.reshape(batch + field.shape[1:]) for field in flat)))


def _as_jax(arrays: tuple[Any, ...]) -> tuple[Array, ...]:
    # Concrete results stay concrete even while a caller is tracing something else.
    with jax.ensure_compile_time_eval():
        return jax.device_put(arrays)
