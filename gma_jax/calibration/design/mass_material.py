"""A rock mass as a structural material: its surface and its modulus, and assumptions for the rest."""

from typing import Any

import numpy as np

from gma_jax.calibration.fit.structural_material import PARTS
from gma_jax.structural import Basis, Material, Source, as_number, check_numbers, rock_prior, strength_along

# In mm. With a core's length, no element of a tunnel's mesh would be small enough.
_BODY_LENGTH = 10_000.0
# A mass's modulus already holds the give of its joints, so it stays elastic nearly to the peak at any confinement.
_NEARLY_ELASTIC = {"elastic_limit": 0.9, "elastic_limit_decay": 1e-6}


def mass_material(
    planes: np.ndarray, fc: float, modulus: float | None, unit: str | None, basis: Basis, overrides: dict[str, Any]
) -> Material:
    """``planes`` are for stresses over ``fc``, and ``overrides`` that are None were not given."""
    given = {name: as_number(value, name) for name, value in overrides.items() if value is not None}
    prior, ft = rock_prior(), given.get("fc", fc) * strength_along(planes, (0, 0, 1))
    ratio, of_ratio = prior.values["poissons_ratio"]
    values: dict[str, Any] = {"fc": fc, "ft": ft, "youngs_modulus": modulus, "poissons_ratio": ratio}
    values |= {"specimen_length": _BODY_LENGTH, "fracture_energy": 1.0} | given
    values |= {"deformation": prior.deformation(1.0)._replace(**_NEARLY_ELASTIC), "planes": np.array(planes)}
    check_numbers(Material(**values))
    length = prior.characteristic_length * values["specimen_length"] / prior.values["specimen_length"][0]
    values["fracture_energy"] = given.get("fracture_energy", length * values["ft"] ** 2 / values["youngs_modulus"])

    notes = dict.fromkeys(PARTS, "Typical intact rock, scaled to the mass")
    notes |= dict.fromkeys(("fc", "ft", "surface"), "Hoek and Brown's empirical criterion") | {
        "youngs_modulus": "Hoek and Diederichs' empirical reduction",
        "hardening": "Elastic to 90% of the peak",
        "specimen_length": "A body of the mass that softens as a core does",
        "fracture_energy": f"Hillerborg's characteristic length is taken as {length:g} mm",
    }
    sources = {name: Source(standing="assumed", note=note) for name, note in notes.items()}
    sources |= {"poissons_ratio": of_ratio} | dict.fromkeys(given, Source(standing="given"))
    return Material(**values, unit=unit, basis=basis.changed(sources=sources))
