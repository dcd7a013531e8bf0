"""Design values and a rock mass as rows of text, the first of which is the header. The terminal shows them too."""

import math
from statistics import fmean
from typing import TYPE_CHECKING

from gma_jax.digits import number
from gma_jax.laboratory import kinds
from gma_jax.report.tables import Rows, in_unit, without_empty_columns

if TYPE_CHECKING:
    from gma_jax.calibration import DesignValue, DesignValues, Equivalents, Fit, RockMass

_DILATION_BASES = {
    True: "up to the uniaxial peak, fitted to the measured lateral strains",
    False: "up to the uniaxial peak; assumed, since no lateral strains were fitted",
    None: "from the contact model, at the uniaxial peak",
}
# Concrete damaged plasticity takes no values outside these.
_KC_RANGE, _DILATION_RANGE = (0.5, 1), (0, 56.3)


def design_rows(fit: "Fit", design: "DesignValues") -> Rows:
    """Hoek and Brown's criterion is not for concrete."""
    unit, residual = fit.unit, design.residual
    rows = [
        ["Model", "Parameter", "Best estimate", "95% interval", "Cautious mean", "5% fractile"],
        ["Mohr-Coulomb", *_cells("c", unit, design.cohesion)],
        ["", *_cells("φ", "°", design.friction_angle_deg)],
        ["", *_cells("Tension cut-off", unit, design.tension_cutoff)],
    ]
    if not fit.is_concrete():
        rows += [["Hoek-Brown, intact", *_cells("σci", unit, design.sigma_ci)], ["", *_cells("mi", "", design.m_i)]]
    if residual is not None and residual.cohesion is not None:
        rows += [["Residual", *_cells("c", unit, residual.cohesion)]]
        rows += [["", *_cells("φ", "°", residual.friction_angle_deg)]]
    return without_empty_columns(rows)


def design_notes(fit: "Fit", best: "Equivalents", design: "DesignValues") -> list[str]:
    """Where the values hold, and how well."""
    span = _span(best.confinement_range, fit.unit)
    if (error := best.mohr_coulomb_error) is None:
        notes = [f"No Mohr-Coulomb line can be fitted to the material's strength for {span}."]
    else:
        curve = "" if fit.is_concrete() else f", and the Hoek-Brown curve within {best.hoek_brown_error:.1%}"
        notes = [f"For {span}, the Mohr-Coulomb line is within {error:.1%} of the fitted strength{curve}."]
        notes += _about_unconfined_line(fit, design)
    reach = max(0, -min(map(max, fit.stress)))
    if best.confinement_range[1] > 1.001 * reach:
        tested = f"No test was confined by more than {_amount(reach, fit.unit)}" if reach else "No test was confined"
        notes.append(f"{tested}, so the values are extrapolated{' beyond that' * (reach > 0)}.")
    if design.tension_cutoff is not None and not fit.implied["tensile"].tested:
        notes.append("The tension cut-off is not confirmed by tests in direct tension.")
        discs = [
            max(stress) for stress, kind in zip(fit.stress, fit.shown_kinds(), strict=True) if kind == kinds.BRAZILIAN
        ]
        if discs and design.tension_cutoff.value > fmean(discs):
            notes.append(
                f"It exceeds the mean Brazilian strength of {_amount(fmean(discs), fit.unit)}, because the model "
                "allows for the compression at a disc's centre. Real specimens are often weaker in direct tension "
                "than as discs, so it is safer to take no more than the Brazilian strength."
            )
    if (residual := design.residual) is not None:
        tests = f"{residual.tests} residual strength{'s' * (residual.tests != 1)}"
        tests += f", with {_span(residual.confinement_range, fit.unit)}"
        if residual.cohesion is None:
            notes.append(f"No residual c and φ follow from {tests}. They need strengths that rise with confinement.")
        else:
            notes.append(f"The residual line is fitted to {tests}.")
            notes += ["Its cohesion is held at zero, since it would be negative."] * residual.through_origin
    return notes


def _about_unconfined_line(fit: "Fit", design: "DesignValues") -> list[str]:
    """A straight line through a curved envelope is too high at both of its ends."""
    found = fit.implied.get("uniaxial")
    if found is None or found.value is None or design.cohesion is None or design.friction_angle_deg is None:
        return []
    line = 2 * design.cohesion.value * math.tan(math.radians(45 + design.friction_angle_deg.value / 2))
    if float(number(line, 3)) <= float(number(found.value, 3)):
        return []
    return [
        f"Without confinement, that line gives {_amount(line, fit.unit)}, which is more than the fitted "
        f"{_amount(found.value, fit.unit)}.",
        "Every column's c and φ can overstate the strength in this way, so near a free face, keep the range narrow.",
    ]


def residual_rows(fit: "Fit") -> Rows:
    """The tests that the residual line rests on."""
    rows = [[in_unit(label, fit) for label in ("Confinement", "Peak axial stress", "Residual axial stress")]]
    tests = (test for test in fit.tabulated if test.residual_strength is not None)
    return rows + [
        [number(value, 5) for value in (test.confinement, test.peak, test.residual_strength)] for test in tests
    ]


def suits_plasticity(fit: "Fit") -> bool:
    """Concrete damaged plasticity is not for rock. A fit without a prior may be of either."""
    return fit.prior is None or fit.is_concrete()


def plasticity_rows(found: "Equivalents") -> Rows:
    def usable(amount: float | None, limits: tuple[float, float]) -> str:
        is_outside = amount is not None and not limits[0] < amount <= limits[1]
        return f"; outside that model's allowed range of {limits[0]:g} to {limits[1]:g}" * is_outside

    dilation = _DILATION_BASES[found.dilation_tested] + usable(found.dilation_angle_deg, _DILATION_RANGE)
    return [
        ["Concrete damaged plasticity", "Value", "Basis"],
        ["fb/fc", _amount(found.fb_over_fc), "at the peak, not at first yield"],
        [
            "Kc",
            _amount(found.kc),
            "at the peak, at the mean stress of equal biaxial failure" + usable(found.kc, _KC_RANGE),
        ],
        ["Dilation angle", _amount(found.dilation_angle_deg, "°"), dilation],
    ]


def mass_rows(mass: "RockMass") -> Rows:
    unit, span = mass.unit, f"σ3 up to {_amount(mass.greatest_confinement, mass.unit)}"
    intact = f"from σci = {_amount(mass.sigma_ci, unit)} and mi = {_amount(mass.m_i)}"
    if mass.confinement_range is not None:
        intact += f", for {_span(mass.confinement_range, unit)}"
    moduli = [
        [
            "Deformation modulus",
            _amount(mass.youngs_modulus, unit),
            f"from the intact rock's {_amount(mass.intact_modulus, unit)}",
        ]
    ]
    if mass.youngs_modulus is None:
        moduli = [["Deformation modulus", "unknown", "the intact rock's modulus is not known"]]
        if mass.simplified_modulus is not None:
            basis = "Hoek and Diederichs' simplified formula, from GSI and D alone"
            moduli.append(["Rough modulus", _amount(mass.simplified_modulus, unit), basis])
    return [
        ["Rock mass", "Value", "Basis"],
        ["Geological Strength Index", f"{mass.gsi:g}", "given"],
        ["Disturbance D", f"{mass.disturbance:g}", "given" if mass.disturbance else "undisturbed"],
        ["Hoek-Brown mb", _amount(mass.mb), intact],
        ["Hoek-Brown s", _amount(mass.s), ""],
        ["Hoek-Brown a", _amount(mass.a), ""],
        ["Uniaxial strength", _amount(mass.uniaxial_strength, unit), "where failure starts, as at a tunnel's wall"],
        ["Global strength", _amount(mass.global_strength, unit), "of the mass as a whole, as in a pillar"],
        ["Tensile strength", _amount(mass.tensile_strength, unit), ""],
        *moduli,
        ["Equivalent c", _amount(mass.cohesion, unit), _works(mass)],
        ["Equivalent φ", _amount(mass.friction_angle_deg, "°"), f"c and φ hold for {span}"],
    ]


def _works(mass: "RockMass") -> str:
    if mass.tunnel_depth is not None:
        return f"a tunnel {number(mass.tunnel_depth)} m deep, in rock of {mass.unit_weight:g} kN/m³"
    if mass.slope_height is not None:
        return f"a slope {number(mass.slope_height)} m high, in rock of {mass.unit_weight:g} kN/m³"
    if mass.in_situ_stress is not None:
        return f"a tunnel under an in-situ stress of {_amount(mass.in_situ_stress, mass.unit)}"
    return "a general range, for no particular tunnel or slope"


def _cells(name: str, unit: str | None, found: "DesignValue | None") -> list[str]:
    label = f"{name} [{unit}]" if unit else name
    if found is None:
        return [label, "none", "", "", ""]
    interval = "" if found.lower is None else f"{_digits(found.lower)} to {_digits(found.upper)}"
    return [label, _digits(found.value), interval, _digits(found.cautious_mean), _digits(found.fractile)]


def _digits(value: float | None) -> str:
    """Three significant digits, with the zeros that keep a column's values alike."""
    return f"{value:#.3g}".rstrip(".") if value and 1e-3 < abs(value) < 999 else number(value, 3)


def _amount(value: float | None, unit: str | None = "") -> str:
    return "none" if value is None else f"{_digits(value)} {unit or ''}".strip().replace(" °", "°")


def _span(ends: tuple[float, float], unit: str | None) -> str:
    return f"σ3 from {' to '.join(number(end, 3) for end in ends)} {unit or ''}".strip()
