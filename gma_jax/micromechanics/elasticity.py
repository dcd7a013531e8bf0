"""The elastic constants of the intact packing. ``S = A l^2 rho_c`` is the unit of stress."""


def youngs_modulus(p3: float) -> float:
    """Young's modulus in units of S."""
    return (2 + 3 * p3) / (3 * (4 + p3))


def poissons_ratio(p3: float) -> float:
    """Poisson's ratio, which falls from 1/4 at P3 = 0 to 0 at P3 = 1."""
    return (1 - p3) / (4 + p3)


def stiffness_ratio(poisson: float) -> float:
    """The P3 that has this Poisson's ratio."""
    return (1 - 4 * poisson) / (1 + poisson)
