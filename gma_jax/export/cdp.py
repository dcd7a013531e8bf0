"""A structural material as a card for Abaqus's built-in concrete damaged plasticity."""

import warnings
from collections.abc import Iterable
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.export.cards import CRUSHING_REMARK, comments
from gma_jax.export.cdp_surface import (
    FITTED_CONFINEMENT,
    Plasticity,
    compared_loads,
    own_strength,
    plasticity_of,
    reached_strength,
    surface_strength,
)
from gma_jax.export.cdp_tables import Table, as_printed, compression_table, printed, tension_table
from gma_jax.export.checks import check_name, checked_length, checked_zone, doubts_about_lengths
from gma_jax.export.model_units import model_units
from gma_jax.files import PathLike, replacing
from gma_jax.structural import Material, check_writable

FORMAT_VERSION = 1
# Abaqus's straight meridian departs from any material at high pressure, so a confinement above 0.5 fc gets no warning.
_WARNED_DIFFERENCE, _WARNED_CONFINEMENT = 0.2, 0.5


class CdpCard(NamedTuple):
    """The result of ``export_cdp``. Stresses and lengths are in the finite element model's units."""

    card: str
    """The text of the file."""
    dilation_angle_deg: float
    eccentricity: float
    fb_over_fc: float
    kc: float
    viscosity: float
    element_length: float
    stress_unit: str
    length_unit: str
    strengths: dict[str, float]
    """For each load, the largest magnitude of the material's principal stresses at failure."""
    strength_differences: dict[str, float]
    """For each load, the fraction by which Abaqus's yield surface is stronger than the material. Negative is weaker."""
    reached_differences: dict[str, float]
    """The same fraction for the peak stress under combined tension and compression. There Abaqus's model softens
    before it reaches its yield surface."""
    warnings: list[str]

    def summary(self) -> list[str]:
        """Sentences that describe the card and compare its strengths. They do not include the ``warnings``."""
        differing = {load: share for load, share in self.strength_differences.items() if round(share, 3)}
        equal = [load for load in self.strength_differences if load not in differing]
        return [
            f"The card is for elements of {self.element_length:g} {self.length_unit}, with stresses in "
            f"{self.stress_unit}.",
            f"The dilation angle is {self.dilation_angle_deg:g} degrees, the eccentricity {self.eccentricity:g}, "
            f"fb0/fc0 {self.fb_over_fc:g}, Kc {self.kc:g} and the viscosity {self.viscosity:g}.",
            f"Abaqus's yield surface matches the material's strength in {_joined(equal)}.",
            f"It differs from the material's strength by {_listed(differing)}.",
            _reached(self),
            "In Abaqus, a crack stays partly open on unloading, whereas a crack in the structural material closes.",
        ]


def check_isotropic(material: Material) -> None:
    """Refuse a layered material for this card."""
    if material.bedding is not None:
        raise InputError(
            "Concrete damaged plasticity is isotropic, and cannot represent this material's bedding. Export a user "
            "material, with --umat or --vumat."
        )


def export_cdp(
    material: Material,
    path: PathLike,
    *,
    element_length: float,
    crushing_length: float | None = None,
    name: str = "GMA",
    stress_unit: str | None = None,
    length_unit: str = "mm",
) -> CdpCard:
    """Write a structural material as a card for Abaqus's built-in concrete damaged plasticity.

    Args:
        material: A material from ``concrete``, ``Fit.material`` or ``load_material``. It must not be layered.
        path: The file to write, which an input file can read with ``*INCLUDE``.
        element_length: The size of the elements, in ``length_unit``. The softening tables are right only for this size.
        crushing_length: The length of the zone that crushes, in ``length_unit``, if that zone spans several elements.
        name: The material's name on the card.
        stress_unit: The finite element model's unit of stress, such as ``"Pa"``. The default is the material's unit.
        length_unit: The finite element model's unit of length, such as ``"m"``.

    Returns:
        The card, its five plasticity parameters, and how far its strengths are from the material's. No card has been
        run in Abaqus.
    """
    check_writable(material)
    check_isotropic(material)
    check_name(name)
    units = model_units(material, stress_unit, length_unit)
    element_length = checked_length(material, element_length, units)
    crushing_length = checked_zone(material, crushing_length, units)
    length, doubts = element_length / units.length, doubts_about_lengths(element_length, crushing_length, units)
    zone = max(crushing_length / units.length, length)
    compression = as_printed(compression_table(material, zone), units.stress)
    tension = as_printed(tension_table(material, length), units.stress)
    numbers, moved = plasticity_of(material)
    strengths, differences, reached, far = _compare(material, numbers, compression, tension)

    sizes = element_length, units.stress_name, units.length_name
    result = CdpCard("", *numbers, *sizes, strengths, differences, reached, doubts + moved + far)
    remark = (
        f"The crushed zone is {crushing_length:g} {units.length_name} long." if crushing_length else CRUSHING_REMARK
    )
    lines = [*_header(material, result, remark), *_keywords(material, name, numbers, compression, tension)]
    result = result._replace(card="\n".join(lines) + "\n")
    with replacing(path) as temporary:
        temporary.write_text(result.card, encoding="ascii")
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


class _Comparison(NamedTuple):
    strengths: dict[str, float]
    differences: dict[str, float]
    reached: dict[str, float]
    warnings: list[str]


def _compare(material: Material, numbers: Plasticity, compression: Table, tension: Table) -> _Comparison:
    fc, ft, loads = float(compression.stress.max()), float(tension.stress[0]), compared_loads(material)
    strengths, differences, reached, far = {}, {}, {}, {}
    for name, load in loads.items():
        strengths[name] = own = fc * own_strength(material, load)
        differences[name] = float(fc * surface_strength(numbers, load, 1.0, ft / fc) / own - 1)
        if load.is_mixed:
            reached[name] = reached_strength(numbers, load, compression, tension) / own - 1
        if abs(differences[name]) > _WARNED_DIFFERENCE and load.confinement <= _WARNED_CONFINEMENT:
            far[name] = differences[name]
    warning = (
        "Concrete damaged plasticity cannot follow this material's failure surface. Its strengths differ by "
        f"{_listed(far)}. If such stresses occur in your structure, export a user material with --umat or --vumat."
    )
    return _Comparison(strengths, differences, reached, [warning] if far else [])


def _header(material: Material, result: CdpCard, on_crushing: str) -> list[str]:
    origin = f"{material.basis.name or 'A structural material'}, as concrete damaged plasticity."
    rows = [f"{'Load':<36}{'Material':>12}{'Abaqus':>12}{'Difference':>12}"]
    for load, own in result.strengths.items():
        difference = result.strength_differences[load]
        rows.append(f"{load.capitalize():<36}{own:>12.4g}{own * (1 + difference):>12.4g}{_percent(difference):>12}")
    return [
        *_comments(f"Written by gma_jax {version('gma_jax')}, format version {FORMAT_VERSION}.", origin),
        *_comments(result.summary()[0] + " Export another card for elements of another length.", on_crushing),
        *_comments("The card has no density. Add *DENSITY for gravity loads, dynamics or Abaqus/Explicit."),
        "**",
        *_comments("The strength (largest principal stress in magnitude) of the material and of Abaqus's surface:"),
        *(f"** {row}" for row in rows),
        *_comments(_reached(result)),
        *_comments(*(f"Warning: {warning}" for warning in [*material.basis.warnings, *result.warnings])),
        "**",
    ]


def _keywords(material: Material, name: str, numbers: Plasticity, compression: Table, tension: Table) -> list[str]:
    # With displacements, Abaqus would work out the plastic part for a length of 1, whatever the model's unit.
    return [
        f"*MATERIAL, NAME={name}",
        *_block("ELASTIC", "Young's modulus, Poisson's ratio", [(compression.modulus, float(material.poissons_ratio))]),
        *_block(
            "CONCRETE DAMAGED PLASTICITY",
            f"Dilation angle, eccentricity, fb0/fc0, Kc (fitted up to a confinement of {FITTED_CONFINEMENT:g} fc), "
            "viscosity",
            [numbers],
        ),
        *_block("CONCRETE COMPRESSION HARDENING", "Stress, inelastic strain", _rows(compression, compression.stress)),
        *_block("CONCRETE TENSION STIFFENING, TYPE=STRAIN", "Stress, cracking strain", _rows(tension, tension.stress)),
        *_block(
            "CONCRETE COMPRESSION DAMAGE, TENSION RECOVERY=0",
            "Damage, inelastic strain",
            _rows(compression, compression.damage),
        ),
        *_block(
            "CONCRETE TENSION DAMAGE, TYPE=STRAIN, COMPRESSION RECOVERY=1",
            "Damage, cracking strain",
            _rows(tension, tension.damage),
        ),
    ]


def _rows(table: Table, values: np.ndarray) -> np.ndarray:
    return np.c_[values, table.inelastic_strain]


def _block(keyword: str, columns: str, rows: Iterable[Iterable[float]]) -> list[str]:
    return [*_comments(columns), f"*{keyword}", *(", ".join(map(printed, row)) for row in rows)]


def _comments(*paragraphs: str) -> list[str]:
    return comments("abaqus", paragraphs)


def _reached(result: CdpCard) -> str:
    return (
        "Under combined tension and compression, Abaqus's model cracks before it has fully hardened. Its peak stress "
        f"then differs from the material's by {_listed(result.reached_differences)}."
    )


def _listed(differences: dict[str, float]) -> str:
    return _joined([f"{_percent(difference)} in {load}" for load, difference in differences.items()])


def _joined(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def _percent(share: float) -> str:
    return f"{share:+.1%}" if round(share, 3) else "0.0%"
