"""Empirical formulas for concrete, in MPa with compression positive. ``peak`` is the strain at the unconfined peak."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

# One ply of carbon fibre, 0.165 mm thick with a modulus of 230 GPa, on a cylinder of 150 mm: pressure over hoop strain.
PLY_STIFFNESS = 2 * 230_000 * 0.165 / 150
HOOP_STRAIN_AT_RUPTURE = 0.009
STEEL_MODULUS, YIELD_STRESS = 200_000.0, 460.0


def popovics(strain: Any, strength: float, strain_at_peak: float, modulus: float) -> Any:
    """The stress on Popovics's curve, in the form that Mander, Priestley and Park use for confined concrete."""
    power, share = modulus / (modulus - strength / strain_at_peak), strain / strain_at_peak
    return strength * power * share / (power - 1 + share**power)


def karsan_jirsa(turn: Any) -> Any:
    """The permanent strain after unloading from ``turn``, both over ``peak``."""
    return 0.145 * turn**2 + 0.13 * turn


def teng(lateral: Any, confinement: float) -> Any:
    """The axial strain at a lateral one, both over ``peak``, under a confinement over fc. Teng and others, 2007."""
    return 0.85 * (1 + 8 * confinement) * ((1 + 0.75 * lateral) ** 0.7 - np.exp(-7 * lateral))


def lam_teng(fc: float, plies: Any) -> tuple[Any, Any]:
    """The strength of a jacketed cylinder, and its axial strain when the jacket breaks."""
    pressure = plies * PLY_STIFFNESS * HOOP_STRAIN_AT_RUPTURE
    return fc + 3.3 * pressure, 0.002 * (1.75 + 12 * pressure / fc * (HOOP_STRAIN_AT_RUPTURE / 0.002) ** 0.45)


def vecchio_collins(cross_strain: Any) -> Any:
    """The strength of a strut over fc."""
    return np.minimum(1 / (0.8 + 170 * cross_strain), 1)


def compression_field_strength(fc: float, steel: tuple[float, float]) -> float:
    """The greatest shear stress of a cracked panel with these steel ratios, by the modified compression field theory.

    The concrete's average tension is limited to what the steel can pass across a crack, with no shear on its faces.
    """
    ratios = np.array(steel)

    def state(tension: float, angle: float, compression: float) -> tuple[np.ndarray, float]:
        """The stresses along the bars, which must vanish, and the shear stress."""
        across = np.array([np.sin(angle), np.cos(angle)]) ** 2
        bars = np.clip(STEEL_MODULUS * (tension * across - compression * across[::-1]), -YIELD_STRESS, YIELD_STRESS)
        reserve = ratios * (YIELD_STRESS - bars) @ across
        pull = min(0.33 * np.sqrt(fc) / (1 + np.sqrt(200 * tension)), reserve)
        strut = fc * vecchio_collins(tension) * (2 * compression / 0.002 - (compression / 0.002) ** 2)
        return ratios * bars + pull * across - strut * across[::-1], (pull + strut) * np.sin(angle) * np.cos(angle)

    def shear(tension: float) -> float:
        def compression(angle: float) -> float:
            def total(strain: float) -> float:
                return float(state(tension, angle, strain)[0].sum())

            return 0.002 if total(0.002) > 0 else float(brentq(total, 0, 0.002))

        angle = brentq(lambda angle: np.subtract(*state(tension, angle, compression(angle))[0]), 0.05, np.pi / 2 - 0.05)
        left, stress = state(tension, angle, compression(angle))
        return stress if np.abs(left).max() < 1e-6 * fc else 0.0

    return max(map(shear, np.geomspace(5e-4, 0.05, 200)))
