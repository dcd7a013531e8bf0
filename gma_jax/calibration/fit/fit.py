"""The result of a calibration, and its JSON file."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gma_jax.calibration.fit.calibrated_model import CalibratedModel
from gma_jax.calibration.fit.consistency import first_mismatch
from gma_jax.calibration.fit.layered_model import NO_CONTACT_MODEL, LayeredModel
from gma_jax.calibration.fit.record import FORMAT_VERSION, FitRecord, doubt_about_modulus
from gma_jax.calibration.fit.stress_index import StressIndex
from gma_jax.calibration.fit.structural_material import knows_modulus, structural_material, with_bedding
from gma_jax.calibration.problem.measurements import gather
from gma_jax.calibration.problem.strengths import as_strengths
from gma_jax.calibration.records import PosteriorSample
from gma_jax.calibration.uncertainty.strength_intervals import (
    CHARACTERISTIC_SHARE,
    StrengthInterval,
    strength_quantiles,
)
from gma_jax.config import read_stored
from gma_jax.errors import InputError
from gma_jax.files import PathLike, write_json
from gma_jax.micromechanics import ContactLaw, Curve, Failure, Programme, Simulator, Solver, Stage
from gma_jax.structural import Gauges, Material, orientation_of
from gma_jax.tables import conversion

TANGENT_WARNING = (
    "This fit's strengths come from the paper's rate form, which sums stress increments with an approximate tangent. "
    "Curves use the exact stress, and can fail at a quite different load. For the two to agree, calibrate with "
    "--material or --tangent consistent."
)


class Fit(FitRecord):
    """The result of a calibration. Its stresses are in the tests' unit, ``unit``, with tension positive."""

    def failure_stress(
        self,
        direction: Any,
        via: Any = None,
        solver: Solver | None = None,
        *,
        bedding_normal: Any = None,
        law: ContactLaw | str | None = None,
    ) -> Failure:
        """The stress at which the fitted material fails on a load path. It is in ``unit``, with tension positive.

        Args:
            direction: (..., 3) The direction in which the principal stresses grow until failure. Its length is ignored.
            via: (..., k, 3) Principal stresses that the load goes through first, such as a confinement.
            solver: Solver settings to use in place of the fit's.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        """
        return self.model(law).failure(direction, via, solver, *self._orientation(bedding_normal))

    def strength_interval(
        self,
        direction: Any,
        via: Any = None,
        level: float = 0.9,
        *,
        of_specimens: bool = True,
        bedding_normal: Any = None,
        law: ContactLaw | str | None = None,
    ) -> StrengthInterval:
        """The interval of stress within which a new specimen is expected to fail on a load path.

        Args:
            direction: (..., 3) As for ``failure_stress``.
            via: (..., k, 3) As for ``failure_stress``.
            level: The probability that the strength lies within the interval.
            of_specimens: If False, the scatter of specimens is left out, and the interval is for the mean strength.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        """
        if not 0 < level < 1:
            raise InputError(f"The level is {level!r}. Give a probability between 0 and 1, such as 0.9.")
        shares = [(1 - level) / 2, (1 + level) / 2]
        draws = partial(self.model(law).draws, self.posterior_sample())
        (normal,) = self._orientation(bedding_normal) or (None,)
        return StrengthInterval(*strength_quantiles(draws, direction, via, normal, shares, of_specimens))

    def characteristic_strength(
        self, direction: Any, via: Any = None, *, bedding_normal: Any = None, law: ContactLaw | str | None = None
    ) -> np.ndarray:
        """The principal stresses (..., 3) that 95% of specimens bear, on paths as for ``failure_stress``."""
        level = 1 - 2 * CHARACTERISTIC_SHARE
        return self.strength_interval(direction, via, level, bedding_normal=bedding_normal, law=law).lower

    def posterior_sample(self) -> PosteriorSample:
        """The fit's ``posterior``. If it has none, an error says how to get one."""
        if self.posterior is None:
            raise InputError(
                "This fit has no posterior sample, which this needs. Calibrate with --material and the default method, "
                "and leave some parameters free. For your own law, give --prior and a --surrogate of whole surfaces."
            )
        return self.posterior

    def failure_index(
        self,
        stress: Any,
        bedding_normal: Any = None,
        *,
        dip_deg: Any = None,
        dip_direction_deg: Any = None,
        law: ContactLaw | str | None = None,
    ) -> StressIndex:
        """Each stress divided by the strength under proportional loading: 0 without load, and 1 at failure.

        The index is convex, and differentiable even where principal stresses are equal. Where it overstates the
        simulator's strength by about 3% or more, the result is marked ``overstated``. Outside ``jit`` and ``vmap``,
        there is also a warning.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            dip_deg: (...) In place of the normal: the bedding's angle below the horizontal, from 0 to 90.
            dip_direction_deg: (...) The way that it dips, clockwise from north. Then x is east, y north and z up.
            law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        """
        return self.model(law).failure_index(stress, *self._orientation(bedding_normal, dip_deg, dip_direction_deg))

    def gauges(
        self, stress: Any, bedding_normal: Any = None, *, dip_deg: Any = None, dip_direction_deg: Any = None
    ) -> Gauges:
        """A layered rock's three separate failure indices: of its matrix, of sliding on the bedding, and of opening.

        ``failure_index`` combines the three in a norm, and takes the same arguments.
        """
        if not isinstance(model := self.model(), LayeredModel):
            raise InputError(
                "This fit is isotropic, and has only a failure_index. Calibrate with --material layered-rock."
            )
        return model.gauges(stress, *self._orientation(bedding_normal, dip_deg, dip_direction_deg))

    def material(
        self,
        *,
        fc: float | None = None,
        ft: float | None = None,
        youngs_modulus: float | None = None,
        poissons_ratio: float | None = None,
        fracture_energy: float | None = None,
        specimen_length: float | None = None,
        law: ContactLaw | str | None = None,
    ) -> Material:
        """Make a structural material from this fit's failure surface. Its ``basis`` says which parts were tested.

        The deformation is fitted to the fit's curves and residual strengths, under a prior for concrete or for rock.
        Values that are given here are held exactly. For a layered rock, they describe its matrix.

        Args:
            fc: The uniaxial strength in ``unit``, to which the whole surface is scaled.
            ft: The tensile strength in ``unit``, to which its tensile part is scaled.
            youngs_modulus: In ``unit``. A rock needs it, unless the fit has curves or moduli.
            poissons_ratio: From 0 to 0.45.
            fracture_energy: In ``unit`` times mm, which is N/mm for MPa.
            specimen_length: The length in mm of the tested specimens. By default 200 for concrete, 100 for rock.
            law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        """
        overrides = {"fc": fc, "ft": ft, "youngs_modulus": youngs_modulus, "poissons_ratio": poissons_ratio}
        overrides |= {"fracture_energy": fracture_energy, "specimen_length": specimen_length}
        material = structural_material(self, self.model(law).planes, overrides)
        if self.bedding is not None:
            material = with_bedding(material, self)
        for doubt in filter(None, [doubt_about_modulus(self, youngs_modulus), *material.basis.warnings]):
            warnings.warn(doubt, stacklevel=2)
        return material

    def residuals_on(
        self,
        points: Any,
        *,
        sign: str | None = None,
        bedding_angle_deg: Any = None,
        law: ContactLaw | str | None = None,
    ) -> np.ndarray:
        """The residuals ``ln(r_model / r_measured)`` (n,) of further tests, which are given as for ``calibrate``.

        The tests are loaded along the same kind of path as the fit's own.
        """
        points = gather(points, None, sign, False, bedding_angle_deg).points
        strengths = as_strengths(points, self.loading, self.layering is not None)
        if points.unit and self.unit:
            strengths = replace(strengths, stress=strengths.stress * conversion("points", points.unit, self.unit))
        return self.model(law).residuals(strengths)

    def run_programme(
        self,
        stages: Programme | list[Stage],
        youngs_modulus: float | None = None,
        *,
        order: int | None = None,
        fracture_energy: float | None = None,
        element_length: float | None = None,
        law: ContactLaw | str | None = None,
    ) -> Curve:
        """Load one point of the contact model through a programme, and return its stresses and strains.

        Args:
            stages: The loading programme, with stresses in ``unit``.
            youngs_modulus: In ``unit``. It is needed unless the fit has one.
            order: The order of a quadrature rule to use in place of the fit's.
            fracture_energy: In ``unit`` times a length. The point then softens in tension as a finite element would.
            element_length: The length of that element, in the same unit of length.
            law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
        """
        model, modulus = self.model(law), self._modulus(youngs_modulus)
        if self.tangent != "consistent":
            warnings.warn(TANGENT_WARNING, stacklevel=2)
        return model.run_programme(stages, modulus, order, fracture_energy, element_length)

    def physical(
        self, youngs_modulus: float | None = None, *, law: ContactLaw | str | None = None
    ) -> tuple[np.ndarray, float]:
        """The law's parameters ``xi``, not multiplied by S, and the stress unit S, for ``update_point``."""
        modulus = self._modulus(youngs_modulus)
        return self.model(law).physical(modulus)

    def contact_law(self, law: ContactLaw | str | None = None) -> ContactLaw:
        """The contact law that was fitted. A stored fit holds no code, so a law of your own must be given again."""
        return self.simulator(law).law

    def simulator(self, law: ContactLaw | str | None = None) -> Simulator:
        """The fit's law, tangent, meaning of strength and solver."""
        return self.model(law).simulator

    def model(self, law: ContactLaw | str | None = None) -> Any:
        """The ``CalibratedModel`` or ``LayeredModel`` that does the work of the other methods."""
        return (CalibratedModel if self.layering is None else LayeredModel).of(self, law)

    def _orientation(self, *given: Any) -> tuple[Any, ...]:
        """The further argument of a layered model's methods, which is the bedding's unit normal."""
        normal = orientation_of(self, *given)
        return () if normal is None else (normal,)

    def _modulus(self, given: float | None) -> float:
        if self.layering is not None:
            raise InputError(NO_CONTACT_MODEL)
        modulus = self.youngs_modulus if given is None else given
        if modulus is None:
            raise InputError("Strengths alone do not fix strains. Give youngs_modulus, here or to calibrate.")
        if not 0 < modulus < math.inf:
            raise InputError(f"youngs_modulus is {modulus:g}. Give a positive, finite number.")
        if doubt := doubt_about_modulus(self, modulus):
            warnings.warn(doubt, stacklevel=3)
        return modulus


def own_material(fit: Fit, law: ContactLaw | str | None) -> Material | None:
    """The structural material of a fit with a prior and a modulus. If none can be made, a warning says why."""
    if fit.prior is None or not knows_modulus(fit):
        return None
    try:
        return fit.material(law=law)
    except InputError as error:
        warnings.warn(f"The fit gives no structural material: {error}", stacklevel=3)
        return None


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit as JSON.

    Args:
        fit: The result of ``calibrate``.
        path: The file to write. An interrupted write leaves no partial file under this name.
    """
    write_json(path, fit.model_dump(mode="json"))


def load_fit(path: PathLike) -> Fit:
    """Read a fit of any format version.

    Args:
        path: The JSON file that ``save_fit`` or ``gma calibrate`` wrote.
    """
    fit = read_stored(path, Fit, "fit", FORMAT_VERSION, "Give the fit.json that 'gma calibrate' wrote.")
    if mismatch := first_mismatch(fit):
        raise InputError(f"{path} contradicts itself: {mismatch}. Restore the file, or calibrate again.")
    return fit
