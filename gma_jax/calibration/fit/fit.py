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
    "This fit's strengths come from the paper's rate form, but curves follow the true stress, which can fail at a "
    "quite different load. For the two to agree, calibrate with --material or --tangent consistent."
)


class Fit(FitRecord):
    """A material that fits measured strengths. Stresses are in ``unit``, tension positive."""

    def failure_stress(
        self,
        direction: Any,
        via: Any = None,
        solver: Solver | None = None,
        *,
        bedding_normal: Any = None,
        law: ContactLaw | str | None = None,
    ) -> Failure:
        """Failure by the simulator, with the fit's own settings. Stresses are in ``unit``, with tension positive.

        Args:
            direction: (..., 3) Principal stresses of the last leg, of any length.
            via: (..., k, 3) Stresses that the load goes through first.
            solver: In place of the fit's.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            law: A user's own law, which another process must give again.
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
        """Between which stresses a new specimen fails.

        Args:
            direction: (..., 3) As for ``failure_stress``.
            via: (..., k, 3) Likewise.
            level: The probability within the interval.
            of_specimens: If False, their scatter is left out, and the interval is for the material's mean strength.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            law: A user's own law, which another process must give again.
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
        """``posterior``, or an error that says how to get one."""
        if self.posterior is None:
            raise InputError(
                "This fit has no posterior sample. Calibrate with --material, the default method and some free "
                "parameters; for your own law, with --prior and a --surrogate of whole surfaces."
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
        """The factor by which stresses exceed the strength along their rays: 1 on the surface, and 0 at rest.

        It is convex, and differentiable also where principal stresses are equal. It warns where it overstates the
        simulator's strength by over 3%, and under ``jit`` or ``vmap`` only marks those stresses.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
            bedding_normal: (..., 3) For a layered rock: a vector across its bedding, in the axes of the stresses.
            dip_deg: (...) In its place: the bedding's angle below the horizontal, from 0 to 90.
            dip_direction_deg: (...) The way that it dips, clockwise from north. Then x is east, y north and z up.
            law: A user's own law, which another process must give again.
        """
        return self.model(law).failure_index(stress, *self._orientation(bedding_normal, dip_deg, dip_direction_deg))

    def gauges(
        self, stress: Any, bedding_normal: Any = None, *, dip_deg: Any = None, dip_direction_deg: Any = None
    ) -> Gauges:
        """The share of its own strength that a layered rock's matrix uses, and its bedding in sliding and in opening.

        ``failure_index`` is their norm, and takes the same arguments.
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
        """A structural material with this fit's convex surface. Its ``basis`` says which parts were tested.

        The deformation is fitted to the fit's curves and residual strengths, under a prior for concrete or for rock.
        Values that are given here are held exactly. For a layered rock, they are those of its matrix.

        Args:
            fc: The uniaxial strength in ``unit``, to which the whole surface is scaled.
            ft: The tensile strength in ``unit``, to which its tensile part is scaled.
            youngs_modulus: In ``unit``. A rock needs it, unless the fit has curves or moduli.
            poissons_ratio: From 0 to 0.45.
            fracture_energy: In ``unit`` times mm, which is N/mm for MPa.
            specimen_length: In mm, of the specimens that gave the curves. By default 200 for concrete, 100 for rock.
            law: A user's own law, which another process must give again.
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
        """``ln(r_model / r_measured)`` (n,) of other tests, given as to ``calibrate`` and loaded as its own were."""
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
        """Load one material point, with real strains.

        Args:
            stages: With stresses in ``unit``.
            youngs_modulus: In ``unit``. It is needed unless the fit has one.
            order: In place of the fit's rule for contact directions.
            fracture_energy: In ``unit`` times that of length. The point then softens in tension as an element would.
            element_length: That element's length.
            law: A user's own law, which another process must give again.
        """
        model, modulus = self.model(law), self._modulus(youngs_modulus)
        if self.tangent != "consistent":
            warnings.warn(TANGENT_WARNING, stacklevel=2)
        return model.run_programme(stages, modulus, order, fracture_energy, element_length)

    def physical(
        self, youngs_modulus: float | None = None, *, law: ContactLaw | str | None = None
    ) -> tuple[np.ndarray, float]:
        """``xi`` with its lengths as real strains, and S in the fit's unit, as ``update_point`` needs them."""
        return self.model(law).physical(self._modulus(youngs_modulus))

    def contact_law(self, law: ContactLaw | str | None = None) -> ContactLaw:
        """The law that was fitted. A fit holds no code, so in another process a user's own must be given again."""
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
    """That of a real material whose modulus was given or measured. If none can be made, a warning says why."""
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
        fit: From ``calibrate``.
        path: The file. It takes this name only once it is whole.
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
