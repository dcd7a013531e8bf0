"""The equations of the classical failure criteria, with s1 >= s2 >= s3 in compression."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Criterion(NamedTuple):
    """Failure is where ``equivalent(s1, s2, s3, *shape)``, which grows in proportion to the load, meets a strength."""

    equivalent: Callable[..., np.ndarray]
    strength_name: str
    shapes: dict[str, Any]
    """For each shape parameter, values to start from; the first and last are its bounds."""
    published: Callable[..., dict[str, float]] | None = None
    """The usual parameters, where the search is better served by others."""

    def named(self, strength: float, *shape: float) -> dict[str, float]:
        """The parameters as the literature gives them."""
        named = dict(zip(self.shapes, shape, strict=True)) if self.published is None else self.published(*shape)
        return {self.strength_name: strength} | named


def _root_j2(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray) -> np.ndarray:
    return np.sqrt(((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s3 - s1) ** 2) / 6)


def _octahedral_shear(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray) -> np.ndarray:
    return np.sqrt(2 / 3) * _root_j2(s1, s2, s3)


def _lode_angle(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray) -> np.ndarray:
    """From 0 on the tensile meridian, s1 = s2, to pi / 3 on the compressive one."""
    return np.arctan2(np.sqrt(3) * (s1 - s2), s1 + s2 - 2 * s3)


def _parabola(quadratic: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The strength ``f`` for which ``quadratic / f^2 + linear / f = 1``."""
    return (linear + np.sqrt(linear**2 + 4 * quadratic)) / 2


def _mohr_coulomb(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, friction_angle: float) -> np.ndarray:
    angle = np.radians(friction_angle)
    return (s1 - s3 - (s1 + s3) * np.sin(angle)) / (2 * np.cos(angle))


def _drucker_prager(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, alpha: float) -> np.ndarray:
    return _root_j2(s1, s2, s3) - alpha * (s1 + s2 + s3)


def _hoek_brown(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, m: float) -> np.ndarray:
    return _parabola((s1 - s3) ** 2, -m * s3)


def _mogi_coulomb(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, b: float) -> np.ndarray:
    return _octahedral_shear(s1, s2, s3) - b * (s1 + s3) / 2


def _modified_lade(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, friction_angle: float) -> np.ndarray:
    """``I1^3 / I3 = 27 + eta`` is a cubic in the shifted mean stress, of which the greatest root counts."""
    sine, tangent = np.sin(np.radians(friction_angle)), np.tan(np.radians(friction_angle))
    eta = 4 * tangent**2 * (9 - 7 * sine) / (1 - sine)
    share = np.sqrt(eta / (27 + eta))
    lode_factor = np.cos(np.arccos(share * np.cos(3 * _lode_angle(s1, s2, s3))) / 3)
    return (2 / np.sqrt(3) * _root_j2(s1, s2, s3) * lode_factor / share - (s1 + s2 + s3) / 3) * tangent


def _zhang_zhu(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, m: float) -> np.ndarray:
    shear = _octahedral_shear(s1, s2, s3)
    return _parabola(4.5 * shear**2, m * (3 * shear / np.sqrt(8) - (s1 + s3) / 2))


def _menetrey_willam(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, m: float, e: float) -> np.ndarray:
    root_j2, cosine = _root_j2(s1, s2, s3), np.cos(_lode_angle(s1, s2, s3))
    oval, skew = 2 * (1 - e**2) * cosine, 2 * e - 1
    ellipse = (2 * oval * cosine + skew**2) / (oval + skew * np.sqrt(np.abs(2 * oval * cosine + 5 * e**2 - 4 * e)))
    return _parabola(3 * root_j2**2, m * (ellipse * root_j2 / np.sqrt(3) - (s1 + s2 + s3) / 3))


def _ottosen_constants(curved_share: float, b: float, k2: float) -> dict[str, float]:
    """The term in J2 bears ``curved_share`` of uniaxial compression, and K1 the rest."""
    k1 = (1 - curved_share) * (1 + b) * np.sqrt(3) / np.cos(np.arccos(-k2) / 3)
    return {"A": 3 * curved_share * (1 + b), "B": b, "K1": float(k1), "K2": k2}


def _ottosen(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, *shape: float) -> np.ndarray:
    a, b, k1, k2 = _ottosen_constants(*shape).values()
    root_j2, lode_factor = _root_j2(s1, s2, s3), np.cos(np.arccos(k2 * np.cos(3 * _lode_angle(s1, s2, s3))) / 3)
    return _parabola(a * root_j2**2, k1 * lode_factor * root_j2 - b * (s1 + s2 + s3))


def _lubliner(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, tensile: float, biaxial: float, kc: float) -> np.ndarray:
    alpha = (biaxial - 1) / (2 * biaxial - 1)
    beta, gamma = (1 - alpha) / tensile - (1 + alpha), 3 * (1 - kc) / (2 * kc - 1)
    cone = np.sqrt(3) * _root_j2(s1, s2, s3) - alpha * (s1 + s2 + s3)
    return (cone - np.where(s3 < 0, beta, gamma) * s3) / (1 - alpha)


_ANGLES, _M = np.linspace(0, 85, 18), np.geomspace(1e-3, 300, 20)
CRITERIA = {
    "Mohr-Coulomb": Criterion(_mohr_coulomb, "cohesion", {"friction_angle_deg": _ANGLES}),
    "Drucker-Prager": Criterion(_drucker_prager, "k", {"alpha": np.linspace(0, 0.57, 20)}),
    "Hoek-Brown": Criterion(_hoek_brown, "sigma_c", {"m": _M}),
    "Mogi-Coulomb": Criterion(_mogi_coulomb, "a", {"b": np.linspace(0, 0.94, 20)}),
    "Modified Lade": Criterion(_modified_lade, "cohesion", {"friction_angle_deg": np.maximum(_ANGLES, 0.01)}),
    "Zhang-Zhu": Criterion(_zhang_zhu, "sigma_c", {"m": _M}),
    "Menetrey-Willam": Criterion(
        _menetrey_willam, "sigma_c", {"m": [1e-3, 1, 4, 10, 30, 300], "e": [0.5, 0.55, 0.7, 1]}
    ),
    # Without unconfined tests a greater B would let the uniaxial strength collapse. Concrete has about 3.
    "Ottosen": Criterion(
        _ottosen,
        "sigma_c",
        {"curved_share": [0, 0.1, 0.4, 1], "B": [0, 0.5, 3, 10, 20], "K2": [0, 0.9, 0.98, 1]},
        _ottosen_constants,
    ),
    "Lubliner": Criterion(
        _lubliner, "sigma_c", {"ft/fc": [0.005, 0.1, 1], "fb/fc": [1, 1.16, 1.6, 5], "Kc": [0.505, 0.57, 2 / 3, 1]}
    ),
}
