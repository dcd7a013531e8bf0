"""Surrogates and training states in HDF5."""

import json
from dataclasses import asdict
from importlib import resources
from typing import Any

import h5py
import jax
import numpy as np

from gma_jax.config import parse_settings
from gma_jax.data import Space, creating, opening
from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.surrogate.encoding import Encoding
from gma_jax.surrogate.model import Surrogate
from gma_jax.surrogate.settings import TrainingConfig

_SHIPPED = {"paper": "pretrained.h5", "bonded": "pretrained_bonded.h5"}


def save_surrogate(surrogate: Surrogate, path: PathLike) -> None:
    """Write all that another process needs to predict, as HDF5.

    Args:
        surrogate: From ``train`` or ``learn``.
        path: The file to write. It appears under this name only once it is complete.
    """
    with creating(path, "surrogate", describe_surrogate(surrogate)) as file:
        write_tree(file.create_group("weights"), surrogate.weights)


def load_surrogate(path: PathLike | None = None, *, law: str = "paper") -> Surrogate:
    """Read a surrogate of any format version.

    Args:
        path: The surrogate's file. Without a path, one of the two shipped surrogates is read. Both are convex.
        law: Which shipped surrogate: ``"paper"`` for plane-stress envelopes, or ``"bonded"`` for whole surfaces.
    """
    if path is None:
        if law not in _SHIPPED:
            raise InputError(
                f"No surrogate is shipped for the law {law!r}. Choose {' or '.join(_SHIPPED)}, or train one."
            )
        with resources.as_file(resources.files("gma_jax.surrogate") / _SHIPPED[law]) as shipped:
            return load_surrogate(shipped)
    with opening(path, "surrogate") as (file, description):
        return restore_surrogate(description, file["weights"])


def describe_surrogate(surrogate: Surrogate) -> dict[str, Any]:
    """Everything but the weights, as plain values."""
    config = surrogate.config.model_dump(mode="json")
    encoding = asdict(surrogate.encoding) | {"space": surrogate.encoding.space.as_dict()}
    return {"config": config, "encoding": encoding, "provenance": surrogate.provenance}


def restore_surrogate(description: dict[str, Any], weights: h5py.Group) -> Surrogate:
    """The inverse of ``describe_surrogate``."""
    stored = description["encoding"]
    scalers = (tuple(stored["centre"]), tuple(stored["half_width"]), stored["stress"], stored.get("spatial", False))
    encoding = Encoding(Space(**stored["space"]), stored["any_scale"], *scalers)
    config = parse_settings(description["config"], TrainingConfig, weights.file.filename)
    return Surrogate(_read_nested(weights), config, encoding, json.dumps(description["provenance"]))


def write_tree(group: h5py.Group, tree: Any) -> None:
    """Store each leaf under its path in the tree."""
    for path, leaf in jax.tree.leaves_with_path(tree):
        group[_name(path)] = np.asarray(leaf)


def read_tree(group: h5py.Group, like: Any) -> Any:
    """The inverse of ``write_tree``, for a tree of the structure of ``like``."""
    return jax.tree.map_with_path(lambda path, _: group[_name(path)][...], like)


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator="/")


def _read_nested(node: Any) -> Any:
    if isinstance(node, h5py.Group):
        return {name: _read_nested(child) for name, child in node.items()}
    if not np.isfinite(values := node[...]).all():
        raise InputError(f"{node.file.filename} is damaged: {node.name} is not finite. Train or copy it again.")
    return values
