"""The options that say how a bedding lies."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

import gma_jax as gma
from gma_jax.errors import InputError

# The keywords of ``Material.oriented`` and ``as_bedding_normal`` that were given.
Orientation = dict[str, Any]
_KEYWORDS = ("bedding_normal", "dip_deg", "dip_direction_deg")


def bedding_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the argument ``orientation``, which is empty if none of the options was given."""

    @click.option(
        "--dip",
        "dip_deg",
        type=float,
        metavar="DEGREES",
        help="The dip of a layered rock's bedding, from 0 (horizontal) to 90.",
    )
    @click.option(
        "--dip-direction",
        "dip_direction_deg",
        type=float,
        metavar="DEGREES",
        help="The direction of that dip, clockwise from north. The model's x must be east, y north and z up.",
    )
    @click.option(
        "--bedding-normal",
        type=float,
        nargs=3,
        metavar="X Y Z",
        help="A vector normal to the bedding, in the model's axes, instead of --dip and --dip-direction. "
        "Use it for a plane model whose y is up.",
    )
    @wraps(command)
    def with_orientation(**options: Any) -> Any:
        given = {name: value for name in _KEYWORDS if (value := options.pop(name)) is not None}
        if given and given.keys() not in ({"bedding_normal"}, {"dip_deg", "dip_direction_deg"}):
            raise InputError("Give either both --dip and --dip-direction, or --bedding-normal alone.")
        return command(**options, orientation=given)

    return with_orientation


def oriented(material: "gma.Material", orientation: Orientation) -> "gma.Material":
    """Without the options, a material keeps the orientation that it has."""
    return material.oriented(**orientation) if orientation else material


def refuse_orientation(orientation: Orientation) -> None:
    """Where a command runs the contact model."""
    if orientation:
        raise InputError(
            "The contact model has no bedding to orient. Make a structural material of a layered fit with "
            "'gma material', and give that material's file."
        )
