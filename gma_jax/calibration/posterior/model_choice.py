"""Which surrogate a calibration may use."""

import warnings

from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.problem.settings import CalibrationOptions
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.errors import InputError
from gma_jax.micromechanics import BONDED_LAW, PAPER_LAW, ContactLaw, other_law
from gma_jax.surrogate import Surrogate, load_surrogate


def choose_surrogate(
    surrogate: Surrogate | None, law: ContactLaw, strengths: Strengths, method: str
) -> Surrogate | None:
    """For a fit without a prior."""
    planar = strengths.in_plane() is not None
    if surrogate is None:
        return load_surrogate() if planar and law is PAPER_LAW and method != "simulator" else None
    _check_match(surrogate, law, method)
    if not planar:
        raise InputError("Without a material, a surrogate serves plane stress only, and these points are triaxial.")
    if difference := other_law(surrogate.origin, law):
        if method == "paper":
            raise InputError(f"The surrogate was trained on {difference}. Give a surrogate of this law.")
        warnings.warn(f"The surrogate was trained on {difference}, so it is not used.", stacklevel=4)
        return None
    return surrogate


def choose_operator(surrogate: Surrogate | None, law: ContactLaw, options: CalibrationOptions) -> OperatorModel | None:
    """The shipped one serves wherever it was trained for the fit's law and settings. A user's own must have been."""
    if surrogate is None:
        return None if options.method == "simulator" else shipped_operator(law, options.tangent, options.strength)
    _check_match(surrogate, law, options.method)
    if not (surrogate.encoding.spatial and surrogate.encoding.any_scale):
        raise InputError('A material needs a surrogate of whole surfaces. Train one with stresses = "principal".')
    if difference := other_law(surrogate.origin, law):
        raise InputError(f"The surrogate was trained on {difference}. Give a surrogate of this law.")
    for key in ("tangent", "strength"):
        if (trained := surrogate.origin.get(key)) not in (None, getattr(options, key)):
            raise InputError(f"The surrogate was trained with {key} = {trained!r}, unlike this fit. Make them agree.")
    return OperatorModel(surrogate)


def shipped_operator(law: ContactLaw, tangent: str, strength: str) -> OperatorModel | None:
    """None unless it was trained for this law and these settings."""
    if law is not BONDED_LAW:
        return None
    surrogate = load_surrogate(law=law.name)
    is_suited = (surrogate.origin["tangent"], surrogate.origin["strength"]) == (tangent, strength)
    return OperatorModel(surrogate) if is_suited else None


def _check_match(surrogate: Surrogate, law: ContactLaw, method: str) -> None:
    if method == "simulator":
        raise InputError('A surrogate is given, but the method "simulator" uses none. Keep one of the two.')
    if surrogate.encoding.space.names != law.names:
        names = ", ".join(surrogate.encoding.space.names)
        raise InputError(
            f"The surrogate has the parameters {names}, unlike the law '{law.name}'. Give a surrogate of this law."
        )
