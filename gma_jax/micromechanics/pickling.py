"""Results that keep their precision on the way to another process."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import jax

AnyType = TypeVar("AnyType", bound=type)


def pickled_in_float64(kind: AnyType) -> AnyType:
    """Pickle a named tuple's or dataclass's arrays as NumPy's. JAX's would shrink to float32 where x64 is still off."""

    def reduce(value: Any) -> tuple[Any, ...]:
        if is_dataclass(value):
            return kind, tuple(map(_on_host, (getattr(value, field.name) for field in fields(value))))
        return kind, _on_host(tuple(value)), _on_host(getattr(value, "__dict__", None))

    kind.__reduce__ = reduce  # type: ignore[method-assign, assignment]
    return kind


def _on_host(tree: Any) -> Any:
    def move(leaf: Any) -> Any:
        return jax.device_get(leaf) if isinstance(leaf, jax.Array) and not isinstance(leaf, jax.core.Tracer) else leaf

    return jax.tree.map(move, tree)
