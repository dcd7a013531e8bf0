"""Strict settings, and the one reader of their TOML and JSON files."""

import codecs
import difflib
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, get_args

import pydantic

from gma_jax.errors import InputError
from gma_jax.files import PathLike, check_format_version, read_bytes

MAX_CONFIG_BYTES, MAX_STORED_BYTES = 1_000_000, 100_000_000


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(pydantic.BaseModel)


class _Checked(ModelMetaclass):
    # Wrapping the call, not __init__, keeps pydantic's full location for an error in a nested table.
    def __call__(cls, *positional: Any, **values: Any) -> Any:
        try:
            return super().__call__(*positional, **values)
        except pydantic.ValidationError as error:
            raise InputError(explain(error, cls)) from None


class Settings(pydantic.BaseModel, metaclass=_Checked):
    """Immutable settings that refuse unknown keys and non-finite numbers with an ``InputError``."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _take_plain_numbers(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        # NumPy's numbers and arrays count as Python's.
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("true or false does not fit here")
        return value

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _tell_given_from_defaults(cls, values: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(values, dict):
            return build(values)
        completed = cls._with_defaults(values)
        settings = build(completed)
        # A nested table that got defaults from here is noted key by key, as "table.key".
        nested = {name: table for name, table in values.items() if completed[name] is not table}
        keys = {f"{name}.{key}" for name, table in nested.items() for key in _given_keys(table)}
        object.__setattr__(settings, "__pydantic_fields_set__", (set(values) - set(nested)) | keys)
        return settings

    @classmethod
    def _with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The given values, with the defaults that depend on them."""
        return given

    def given(self) -> dict[str, Any]:
        """The values that were given, and are not defaults."""
        values: dict[str, Any] = {}
        for name, _, key in (entry.partition(".") for entry in sorted(self.model_fields_set)):
            if key:
                values.setdefault(name, {})[key] = getattr(getattr(self, name), key)
            else:
                values[name] = getattr(self, name)
        return values

    def changed(self, **changes: Any) -> Self:
        """A checked copy with other values: the same as if they had been given at first."""
        return type(self)(**self.given() | changes)


def added_key(default: Any, **limits: Any) -> Any:
    """A field whose default is left out of a dump, so that work stored before it existed is still recognised."""
    return pydantic.Field(default, exclude_if=lambda value: value == default, **limits)


def _given_keys(table: Any) -> Iterable[str]:
    return table.given() if isinstance(table, Settings) else table


AnySettings = TypeVar("AnySettings", bound=Settings)


def read_config(path: PathLike, schema: type[AnySettings]) -> AnySettings:
    """Read a TOML file as settings. Files that it names are found from its own folder.

    Args:
        path: The file.
        schema: The class of the settings, such as ``DatasetConfig``, ``TrainingConfig`` or ``Programme``.
    """
    content = read_bytes(path, MAX_CONFIG_BYTES)
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    text = content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path} is empty. Check that it is the right file and that it was saved.")
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct the file there.") from None
    # Another code page does no harm in a comment.
    if "\ufffd" in repr(values):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.")
    return parse_settings(_anchor_paths(values, Path(path).parent), schema, path)


def _anchor_paths(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Files that a config names are found from its own folder, wherever the command runs."""
    for key, value in values.items():
        if isinstance(value, dict):
            _anchor_paths(value, folder)
        elif isinstance(value, str) and (key == "table" or (key == "law" and ".py" in value)):
            values[key] = str(folder / value)
        elif key == "priors" and isinstance(value, list):
            values[key] = [str(folder / name) if isinstance(name, str) and "." in name else name for name in value]
    return values


def read_stored(path: PathLike, schema: type[AnySettings], kind: str, newest: int, remedy: str) -> AnySettings:
    """Read a JSON file of this ``kind``. Keys that an earlier format version lacks take their defaults."""
    values = _stored_values(path)
    if values.get("kind") != kind or not isinstance(values.get("format_version"), int):
        other = f", but a {values['kind']}" if kind != values.get("kind") in ("fit", "material") else ""
        raise InputError(f"{path} is not a {kind}{other}. {remedy}")
    check_format_version(path, values["format_version"], newest)
    return parse_settings(values | {"format_version": newest}, schema, path)


def stored_kind(path: PathLike) -> Any:
    """What a JSON file says that it holds, if anything."""
    return _stored_values(path).get("kind")


def _stored_values(path: PathLike) -> dict[str, Any]:
    try:
        values = json.loads(read_bytes(path, MAX_STORED_BYTES))
    except json.JSONDecodeError as error:
        if error.doc.lstrip().startswith("{"):
            raise InputError(f"{path} is not valid JSON, as after an edit or a cut: {error}.") from None
        return {}
    except (UnicodeDecodeError, RecursionError):
        return {}
    return values if isinstance(values, dict) else {}


def parse_settings(values: Any, schema: type[AnySettings], source: PathLike) -> AnySettings:
    """Check plain values from the file ``source`` against a schema."""
    try:
        return schema.model_validate(values)
    except pydantic.ValidationError as error:
        raise InputError(f"{source}: {explain(error, schema)}") from None


def explain(error: pydantic.ValidationError, schema: Any) -> str:
    """One sentence for each fault, with the key that holds it."""
    return " ".join(_explain_fault(fault, schema) for fault in error.errors())


def _explain_fault(fault: Mapping[str, Any], schema: Any) -> str:
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = _keys_beside(schema, fault["loc"])
        close = difflib.get_close_matches(str(fault["loc"][-1]), known, n=1)
        remedy = f"Did you mean '{close[0]}'?" if close else "Remove it."
        return f"Unknown key '{key}'. {remedy} The keys here are: {', '.join(known)}."
    if fault["type"] == "missing":
        return f"The key '{key}' is missing. Add it."
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"]).rstrip(".")
        return f"'{key}': {reason}." if key else f"{reason}."
    return f"'{key or 'the content'}' is {fault['input']!r:.80}. {fault['msg']}."


def _keys_beside(schema: Any, location: tuple[int | str, ...]) -> list[str]:
    for part in location[:-1]:
        if part in schema.model_fields:
            schema = _nested_schema(schema.model_fields[part].annotation) or schema
    return list(schema.model_fields)


def _nested_schema(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        return annotation
    return next(filter(None, map(_nested_schema, get_args(annotation))), None)
