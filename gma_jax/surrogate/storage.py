"""Surrogates and training states in HDF5."""

import json
from dataclasses import asdict
from importlib import resources
from typing import Any

import h5py
import jax
import numpy as np

from gma_jax.config import parse_settings
from gma_jax.data.hdf5 import creating, opening
from gma_jax.data.space import Space
from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.surrogate.encoding import Encoding
from gma_jax.surrogate.model import Surrogate
from gma_jax.surrogate.settings import TrainingConfig


def save_surrogate(surrogate: Surrogate, path: PathLike) -> None:
    """Write all that another process needs to predict."""
    with creating(path, "surrogate", describe_surrogate(surrogate)) as file:
        write_tree(file.create_group("weights"), surrogate.weights)


def load_surrogate(path: PathLike | None = None) -> Surrogate:
    """Read a surrogate; by default the shipped one, which is convex and is for the paper's law."""
    if path is None:
        with resources.as_file(resources.files("gma_jax.surrogate") / "pretrained.h5") as shipped:
            return load_surrogate(shipped)
    with opening(path, "surrogate") as (file, description):
        return restore_surrogate(description, file["weights"])


def describe_surrogate(surrogate: Surrogate) -> dict[str, Any]:
    """Everything but the weights, as plain values."""
    config = surrogate.config.model_dump(mode="json")
    return {"config": config, "encoding": asdict(surrogate.encoding), "provenance": surrogate.provenance}


def restore_surrogate(description: dict[str, Any], weights: h5py.Group) -> Surrogate:
    """The inverse of ``describe_surrogate``."""
    stored = description["encoding"]
    scalers = (tuple(stored["centre"]), tuple(stored["half_width"]), stored["stress"])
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
