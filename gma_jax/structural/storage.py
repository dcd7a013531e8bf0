"""The JSON file of a structural material."""

from dataclasses import fields, replace
from typing import Literal

import numpy as np
from pydantic import Field, create_model

from gma_jax.config import Settings, read_stored
from gma_jax.errors import InputError
from gma_jax.files import PathLike, write_json
from gma_jax.structural.basis import Basis
from gma_jax.structural.mapping.bedding import Bedding
from gma_jax.structural.mapping.deformation import Deformation
from gma_jax.structural.mapping.surface import strength_along
from gma_jax.structural.material import Material, check_writable
from gma_jax.structural.properties import check_numbers

FORMAT_VERSION = 2
# What version 2 adds. A material without a bedding is still written in version 1, which needs none of it.
_OF_A_BEDDING = {"bedding", "bedding_normal", "residual_friction"}
_MOST_PLANES = 1000
_StoredDeformation = create_model("Deformation", __base__=Settings, **dict.fromkeys(Deformation._fields, (float, ...)))  # type: ignore[call-overload]
_StoredBedding = create_model("Bedding", __base__=Settings, **dict.fromkeys(Bedding._fields, (float, ...)))  # type: ignore[call-overload]


class _Stored(Settings):
    format_version: int = FORMAT_VERSION
    kind: Literal["material"] = "material"
    unit: str | None
    fc: float
    ft: float
    youngs_modulus: float
    poissons_ratio: float
    fracture_energy: float
    specimen_length: float
    deformation: _StoredDeformation  # type: ignore[valid-type]
    bedding: _StoredBedding | None = None  # type: ignore[valid-type]
    bedding_normal: tuple[float, float, float] | None = None
    residual_friction: float | None = None
    basis: Basis
    planes: list[tuple[float, float, float]] = Field(min_length=1, max_length=_MOST_PLANES)


def save_material(material: Material, path: PathLike) -> None:
    """Write a structural material as JSON.

    Args:
        material: From ``concrete`` or ``Fit.material``.
        path: The file to write. It gets this name only once it has been written completely.
    """
    check_writable(material, "save_material takes")
    values = {entry.name: getattr(material, entry.name) for entry in fields(material)}
    values["deformation"] = material.deformation._asdict()
    if material.bedding is None:
        write_json(path, _Stored(**values, format_version=1).model_dump(mode="json", exclude=_OF_A_BEDDING))
    else:
        write_json(path, _Stored(**values | {"bedding": material.bedding._asdict()}).model_dump(mode="json"))


def load_material(path: PathLike) -> Material:
    """Read a structural material.

    Args:
        path: The JSON file that ``save_material``, ``gma material`` or ``gma calibrate`` wrote.
    """
    stored = read_stored(path, _Stored, "material", FORMAT_VERSION, "Make one with 'gma material'.")
    planes, deformation = np.array(stored.planes), Deformation(**dict(stored.deformation))
    values = {entry.name: getattr(stored, entry.name) for entry in fields(Material)}
    bedding = None if stored.bedding is None else Bedding(**dict(stored.bedding))
    normal = None if stored.bedding_normal is None else np.array(stored.bedding_normal)
    material = replace(
        Material(**values), planes=planes, deformation=deformation, bedding=bedding, bedding_normal=normal
    )
    try:
        check_numbers(material)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    is_whole = np.all(np.diff(planes) >= 0) and planes[:, 2].max() > 0 > planes[:, 0].min()
    if not is_whole or abs(strength_along(planes, (-1, 0, 0)) - 1) > 1e-6:
        raise InputError(
            f"{path}: its planes are not a failure surface through fc, so the file may have been edited or damaged. "
            "Make it again with 'gma material'."
        )
    return material
