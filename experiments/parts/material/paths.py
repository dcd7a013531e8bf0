"""The loading programmes by which a structural concrete is judged, and the figures that are read from their curves."""

import numpy as np

import gma_jax as gma
from parts.material.concrete_formulas import HOOP_STRAIN_AT_RUPTURE, PLY_STIFFNESS, STEEL_MODULUS, YIELD_STRESS


def peak_strain(material: gma.Material) -> float:
    """Of the unconfined test, as a positive number."""
    curve = material.compression_curve()
    return float(-curve.strain[curve.stress.argmin()])


def closing(material: gma.Material, crack_strain: float) -> list[gma.Stage]:
    """Open a crack, close it, and compress across it."""
    return [gma.Stage(strain={"11": end}) for end in (crack_strain, 0, -1.5 * peak_strain(material))]


def strut(material: gma.Material, cross_strain: float) -> list[gma.Stage]:
    """Open cracks, hold them, and compress along them to the strain of the unconfined peak."""
    return [gma.Stage(strain={"22": cross_strain}), gma.Stage(strain={"11": -peak_strain(material)})]


def panel(steel: tuple[float, float]) -> list[gma.Stage]:
    """Pure shear, with these ratios of steel along the two axes."""
    springs = [gma.Spring(stiffness=ratio * STEEL_MODULUS, strength=ratio * YIELD_STRESS) for ratio in steel]
    return [gma.Stage(strain={"12": 0.01}, spring={"11": springs[0], "22": springs[1]}, steps=400)]


def unloading(turn: float) -> list[gma.Stage]:
    """Compress to a strain, and take the load off."""
    return [gma.Stage(strain={"11": -turn}), gma.Stage(stress={"11": 0}, steps=10)]


def jacket(plies: int, reach: float, steps: int = 200) -> list[gma.Stage]:
    """Axial compression of a cylinder in plies of carbon fibre."""
    spring = gma.Spring(stiffness=plies * PLY_STIFFNESS)
    return [gma.Stage(strain={"11": -reach}, spring={"22": spring, "33": spring}, steps=steps)]


def willam(material: gma.Material) -> list[gma.Stage]:
    """Pull to the strength, and then strain in the ratio 0.5 : 0.75 : 0.5, which turns the principal axes."""
    cracking, more = material.ft / material.youngs_modulus, 0.004
    lateral = -material.poissons_ratio * cracking
    turned = {"11": cracking + 0.5 * more, "22": lateral + 0.75 * more, "12": 0.5 * more}
    return [gma.Stage(strain={"11": cracking, "22": lateral}, steps=10), gma.Stage(strain=turned, steps=400)]


def at_rupture(curve: gma.Curve) -> np.ndarray:
    """The axial compression and shortening when the jacket breaks. A curve that ends first goes on in a line."""
    hoop, axial = np.asarray(curve.strain)[:, 1, 1], -np.array([curve.stress, curve.strain])[:, :, 0, 0]
    row = min(int(np.argmax(np.r_[hoop, np.inf] > HOOP_STRAIN_AT_RUPTURE)), len(hoop) - 1)
    share = (HOOP_STRAIN_AT_RUPTURE - hoop[row - 1]) / (hoop[row] - hoop[row - 1])
    return np.asarray((1 - share) * axial[:, row - 1] + share * axial[:, row])
