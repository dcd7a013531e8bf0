"""Slip on a bedding around a circular tunnel: the failure index against Jaeger's closed form, in Kirsch's stresses.

The tunnel has a radius of 1 and runs north, along y and along the bedding's strike. The bedding dips to the east. A
point is given by its distance from the axis, and by its angle from the east towards the crown.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import gma_jax as gma

DIPS_DEG = (0.0, 20.0, 45.0, 70.0)
# The horizontal stress over the vertical one. Between 1/3 and 3, the whole wall is in compression.
_LATERAL_RATIO = 0.5
# Over the matrix's uniaxial strength: the greatest stress in the wall, and the most that the plane bears at its worst
# angle. So the plane slips in wide zones, and the matrix fails nowhere.
_WALL_STRESS, _PLANE_STRENGTH = 0.9, 0.2
_WALL = np.radians(np.arange(720) / 2 + 0.1)
GRID = tuple(axis.ravel() for axis in np.meshgrid(np.geomspace(1, 1.5, 40), _WALL[::2]))
_HALVINGS = 25

Verdict = Callable[[np.ndarray, np.ndarray], np.ndarray]


class SlipAgreement(NamedTuple):
    """The worst of all dips."""

    share_differing: float
    """Of the points within 1.5 radii, where one says that the plane slips and the other does not."""
    boundary_difference_deg: float
    """Between the ends of the zones at the wall. It is infinite if their numbers differ."""


def compare_slip_zones(material: gma.Material) -> SlipAgreement:
    """How well ``gma.assess`` finds Jaeger's zones, once the material's bedding is made a sharp Coulomb plane."""
    sharp, shares, gaps = with_coulomb_plane(material), [], []
    for dip in DIPS_DEG:
        verdicts = partial(assessed_slip, sharp, dip), partial(jaeger_slip, sharp, dip)
        shares.append(np.mean(verdicts[0](*GRID) != verdicts[1](*GRID)))
        found, exact = map(wall_boundaries_deg, verdicts)
        gaps.append(np.abs(found - exact).max() if len(found) == len(exact) > 0 else np.inf)
    return SlipAgreement(float(max(shares)), float(max(gaps)))


def with_coulomb_plane(material: gma.Material) -> gma.Material:
    """The same matrix and friction, with a plane that is straight, sharp and weak enough to slip."""
    friction, cohesion = _bedding(material).friction, _bedding(material).cohesion
    cohesion = min(cohesion, _PLANE_STRENGTH * (np.hypot(1, friction) - friction) / 2)
    sharp = {"straightness": 1.0, "sharpness": 1e4, "shear_stretch": 1.0, "normal_stretch": 1.0}
    return replace(material, bedding=_bedding(material)._replace(cohesion=cohesion, **sharp))


def kirsch_field(material: gma.Material, distance: np.ndarray, angle: np.ndarray) -> gma.StressField:
    """The tensors in plane strain, with tension positive."""
    radial, hoop, shear = _polar_stresses(material, distance, angle)
    vertical = _vertical_stress(material)
    along = _LATERAL_RATIO * vertical + material.poissons_ratio * (radial + hoop - (1 + _LATERAL_RATIO) * vertical)
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    axes = np.array([[cos, zero, sin], [-sin, zero, cos], [zero, zero + 1, zero]])
    polar = np.array([[radial, shear, zero], [shear, hoop, zero], [zero, zero, along]])
    return gma.StressField(-np.einsum("ain,abn,bjn->nij", axes, polar, axes), (distance * axes[0]).T, None, "Kirsch")


def assessed_slip(material: gma.Material, dip_deg: float, distance: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Where the index is over 1, and sliding governs."""
    found = gma.assess(material, kirsch_field(material, distance, angle), dip_deg=dip_deg, dip_direction_deg=90)
    return (found.failure_index > 1) & (found.governs == "sliding")


def jaeger_slip(material: gma.Material, dip_deg: float, distance: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Where ``s1 - s3 > 2 (c + mu s3) / ((1 - mu cot beta) sin 2 beta)``, with beta from s1 to the plane's normal."""
    radial, hoop, shear = _polar_stresses(material, distance, angle)
    difference = np.hypot(radial - hoop, 2 * shear)
    least = (radial + hoop - difference) / 2
    direction = angle + np.arctan2(2 * shear, radial - hoop) / 2
    beta = np.abs((direction - np.radians(90 - dip_deg) + np.pi / 2) % np.pi - np.pi / 2)
    cohesion, friction = _bedding(material).cohesion * material.fc, _bedding(material).friction
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = 2 * (cohesion + friction * least) / ((1 - friction / np.tan(beta)) * np.sin(2 * beta))
    return (beta > np.arctan(friction)) & (difference > strength)


def wall_boundaries_deg(slips: Verdict) -> np.ndarray:
    """The angles at which the verdict changes along the wall, by bisection."""
    verdicts = slips(np.ones_like(_WALL), _WALL)
    changes = verdicts != np.roll(verdicts, -1)
    before, step = _WALL[changes], _WALL[1] - _WALL[0]
    for _ in range(_HALVINGS if changes.any() else 0):
        step /= 2
        before = before + step * (slips(np.ones_like(before), before + step) == verdicts[changes])
    return np.degrees(before)


def _polar_stresses(material: gma.Material, distance: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, ...]:
    """Kirsch's radial, hoop and shear stress, with compression positive."""
    mean, half_difference = (_vertical_stress(material) * (_LATERAL_RATIO + side) / 2 for side in (1, -1))
    near = distance**-2.0
    return (
        mean * (1 - near) + half_difference * (1 - 4 * near + 3 * near**2) * np.cos(2 * angle),
        mean * (1 + near) - half_difference * (1 + 3 * near**2) * np.cos(2 * angle),
        -half_difference * (1 + 2 * near - 3 * near**2) * np.sin(2 * angle),
    )


def _vertical_stress(material: gma.Material) -> float:
    return _WALL_STRESS * material.fc / (3 - _LATERAL_RATIO)


def _bedding(material: gma.Material) -> gma.Bedding:
    if material.bedding is None:
        raise SystemExit("The check around a tunnel needs a layered material.")
    return material.bedding
