"""The parameters of a bedding, which a layered rock's prior and search have after those of its matrix."""

from dataclasses import replace
from functools import cache
from typing import Any

from gma_jax.micromechanics import ContactLaw, Parameter

# In the order of the fields of ``Bedding``, which says what each means.
BEDDING_PARAMETERS = (
    Parameter("bedding_cohesion", 0.005, 1000.0),
    Parameter("bedding_friction", 0.05, 5.0),
    Parameter("bedding_straightness", 0.02, 1.0),
    Parameter("bedding_tension", 0.02, 3.0),
    Parameter("bedding_sharpness", 1.2, 50.0),
    Parameter("bedding_shear_stretch", 0.5, 2.5),
    Parameter("bedding_normal_stretch", 0.6, 1.6),
)
BEDDING_NAMES = tuple(parameter.name for parameter in BEDDING_PARAMETERS)
# A plane that is far stronger than the matrix, and no stretch.
NO_WEAK_PLANE = dict(zip(BEDDING_NAMES, (1000.0, 1.0, 1.0, 1.0, 3.0, 1.0, 1.0), strict=True))


@cache
def with_bedding(law: ContactLaw) -> ContactLaw:
    """The law with the bedding's parameters after its own. Its contacts ignore them."""

    def update(xi: Any, history: Any, normal: Any, slip: Any, mean: Any) -> Any:
        return law.update(xi[: len(law.parameters)], history, normal, slip, *[mean] * law.sees_mean)

    return replace(law, parameters=law.parameters + BEDDING_PARAMETERS, update=update, damage=None)
