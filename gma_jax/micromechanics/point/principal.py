"""Homogenisation while the principal axes stay fixed, on one octant of contact directions.

With ``m_i = n_i^2``, the pair products ``p = (m_2 m_3, m_3 m_1, m_1 m_2)`` and the matching strain differences ``e``,
the normal displacement is ``m . eps`` and the squared slip is ``p . e^2``. Stress and tangent are then products of
contact values with constant moments of ``m`` and ``p``. The tangent is a 3x3 block and three shear terms.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, Contacts, History, linearise, slip_magnitude
from gma_jax.micromechanics.point.elasticity import intact_moduli
from gma_jax.micromechanics.point.quadrature import meridian_rule, octant_rule
from gma_jax.micromechanics.precision import matmul
from gma_jax.micromechanics.vectors import Vector, dot, symmetric, transpose, zero_vector


class Response(NamedTuple):
    """The material's answer to a principal strain."""

    stress: Vector
    """The mean of the contact forces."""
    block: Vector
    """The matrix of the chosen tangent among normal components."""
    shear: Vector
    """Its Mandel shear terms."""
    excess: Vector
    """The chosen block less the true derivative of ``stress``, as springs between the pairs of axes."""
    history: History


def node_count(order: int, axisymmetric: bool = False) -> int:
    """The number of contacts whose history is kept."""
    return len(_node_factors(order, axisymmetric)[2])


def respond(
    law: ContactLaw, xi: Array, history: History, strain: Vector, tangent: str, order: int, axisymmetric: bool = False
) -> Response:
    """Stress, tangent and history on reaching ``strain`` from ``history``.

    ``axisymmetric`` is much faster. The last two strains must be equal, and the tangent holds while they stay so.
    For l materials side by side, ``xi`` is (l, p), each strain (l,) and each history (nodes, l).
    """
    squares, pairs, weights = _node_factors(order, axisymmetric, jnp.result_type(*strain, xi))
    differences, side_by_side = strain.next - strain.previous, xi.ndim == 2
    slip = slip_magnitude(_at_nodes(differences * differences, pairs))
    contacts, history = (_linearise_side_by_side if side_by_side else linearise)(
        law, xi, history, _at_nodes(strain, squares), slip, sum(strain) / 3
    )
    per_slip = 1 / slip

    def means(values: Array, *factors: Vector) -> list[Vector]:
        weighted = np.stack([column * weights for factor in factors for column in factor], axis=1)
        moments = matmul(weighted.T, values) if side_by_side else matmul(values, weighted)
        return [Vector(*moments[first : first + 3]) for first in range(0, len(moments), 3)]

    (normal_stress,) = means(contacts.normal_force, squares)
    normal_m, normal_p = means(contacts.normal_by_normal, squares, pairs)
    secant_m, secant_p = means(contacts.shear_secant, squares, pairs)
    stress = normal_stress + _spread(secant_p * differences)

    # Along the slip a contact's true stiffness is the slope of its law, and across the slip it is the secant.
    along_slip = (contacts.shear_by_slip - contacts.shear_secant) * per_slip**2
    same, mixed = means(along_slip, pairs * pairs, pairs.next * pairs.previous)
    same, mixed = same * differences * differences, mixed * differences.next * differences.previous
    true_springs = secant_p + same + mixed - mixed.next - mixed.previous

    # Row a, times m, is proportional to the slip's derivative by the shear strain of pair a.
    lever = Vector(*(Vector(total, total, total) - strain * 2 for total in strain.next + strain.previous))
    if tangent == "paper":
        across_m, across_p = means(contacts.shear_by_slip, squares, pairs)
        springs, excess, shear = across_p, across_p - true_springs, zero_vector()
    else:
        across_m, across_p, springs, excess = secant_m, secant_p, true_springs, zero_vector()
        fourth = means(along_slip, *(factor * pair for pair in pairs for factor in (squares * squares, pairs)))
        shear = Vector(*map(_half_quadratic_form, fourth[::2], fourth[1::2], lever))
    shear += (normal_p - across_p) * 2 + (across_m.next + across_m.previous) * 0.5
    springs -= normal_p
    block = symmetric(normal_m + springs.next + springs.previous, springs * -1)

    if law.coupled:
        by_slip = Vector(*means(contacts.normal_by_slip * per_slip, *(squares * pair for pair in pairs)))
        by_normal = Vector(*means(contacts.shear_by_normal * per_slip, *(squares * pair for pair in pairs)))
        block += transpose(_spread(by_slip * differences)) + _spread(by_normal * differences)
        shear += Vector(*map(dot, by_slip + by_normal, lever))
    if law.sees_mean:
        (normal_rate,) = means(contacts.normal_by_mean, squares)
        (secant_rate,) = means(contacts.shear_by_mean * per_slip, pairs)
        block += Vector(
            *(Vector(rate, rate, rate) for rate in (normal_rate + _spread(secant_rate * differences)) * (1 / 3))
        )
    return Response(stress, block, shear, excess, history)


def intact_response(law: ContactLaw, xi: Array) -> Response:
    """The response at zero strain, which is isotropic. It holds no history."""
    bulk, rigidity = intact_moduli(law, xi)
    ones, zero = Vector(1.0, 1.0, 1.0), zero_vector()
    block = symmetric(ones * (bulk + 4 / 3 * rigidity), ones * (bulk - 2 / 3 * rigidity))
    return Response(zero, block, ones * (2 * rigidity), zero, ())


def spring_stress(springs: Vector, strain: Vector) -> Vector:
    """The stress in springs that resist the strain difference of each pair of axes."""
    return _spread(springs * (strain.next - strain.previous))


def _node_factors(order: int, axisymmetric: bool, precision: Any = float) -> tuple[Vector, Vector, np.ndarray]:
    """Each node's ``m``, ``p`` and weight."""
    normals, weights = (array.astype(precision) for array in (meridian_rule if axisymmetric else octant_rule)(order))
    # Weightless copies fill the last vector register, which is faster than a scalar remainder.
    padding = -len(weights) % 8
    squares = Vector(*np.pad(normals**2, ((0, padding), (0, 0)), mode="edge").T)
    return squares, squares.next * squares.previous, np.pad(weights, (0, padding))


def _at_nodes(values: Vector, factors: Vector) -> Array:
    """The scalar product for every node, with the nodes as the first axis."""
    return dot(values, Vector(*(factor.reshape(-1, *[1] * jnp.ndim(values.x)) for factor in factors)))


def _linearise_side_by_side(
    law: ContactLaw, xi: Array, history: History, normal: Array, slip: Array, mean: Any
) -> tuple[Contacts, History]:
    """The law still sees one material and a row of contacts, though the row holds just one."""
    over_nodes: Callable[..., Any] = jax.vmap(jax.vmap(partial(linearise, law)), (None, 0, 0, 0, None))
    rows = jax.tree.map(lambda values: values[..., None], (history, normal, slip))
    return jax.tree.map(lambda values: values[..., 0], over_nodes(xi, *rows, mean))


def _spread(by_pair: Vector) -> Vector:
    """Add each pair's entry to its first axis and subtract it from its second."""
    return by_pair.previous - by_pair.next


def _half_quadratic_form(diagonal: Vector, off_diagonal: Vector, vector: Vector) -> Array:
    return dot(diagonal, vector * vector) / 2 + dot(off_diagonal, vector.next * vector.previous)
