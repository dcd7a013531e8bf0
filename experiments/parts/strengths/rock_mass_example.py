"""The worked example of Hoek, Carranza-Torres and Corkum (2002): one rock mass around a tunnel, and in a slope."""

from typing import Any

import gma_jax as gma

# The example gives no unit weight, so this is the usual one.
_ROCK: dict[str, Any] = {"sigma_ci": 50, "m_i": 10, "gsi": 45, "unit_weight": 27}
_CASES: dict[str, Any] = {
    "tunnel": ({"disturbance": 0, "tunnel_depth": 100}, {"cohesion": 0.58, "friction_angle_deg": 47.16}),
    "slope": ({"disturbance": 1, "slope_height": 100}, {"cohesion": 0.35, "friction_angle_deg": 27.61}),
}


def rock_mass_example() -> list[dict[str, Any]]:
    """A row for each published value, which has two decimals. Cohesions are in MPa."""
    rows = []
    for case, (works, published) in _CASES.items():
        mass = gma.rock_mass(**_ROCK, **works)
        for quantity, value in published.items():
            computed = getattr(mass, quantity)
            row = {"case": case, "quantity": quantity, "published": value, "computed": computed}
            rows.append(row | {"agrees": round(computed, 2) == value})
    return rows
