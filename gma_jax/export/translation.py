"""From a JAX function of scalars to Fortran statements, so that a law and its derivatives are written only once."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

_INFIX = {"add": "+", "add_any": "+", "sub": "-", "mul": "*", "div": "/", "pow": "**", "and": ".and.", "or": ".or."}
_INFIX |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "/="}
_ANGULAR = [f"{arc}{name}{kind}" for name in ("sin", "cos", "tan") for arc in ("", "a") for kind in ("", "h")]
_SAME_NAME = ("exp", "log", "sqrt", "abs", "erf", "erfc", *_ANGULAR)
_FORMS = (
    {name: f"{{0}} {operator} {{1}}" for name, operator in _INFIX.items()}
    | {name: name + "({0})" for name in _SAME_NAME}
    | {name: name + "({0}, {1})" for name in ("max", "min", "atan2")}
    | {
        "neg": "-{0}",
        "not": ".not. {0}",
        "square": "{0} * {0}",
        "one_minus_square": "(1d0 + {0}) * (1d0 - {0})",
        "rsqrt": "1d0 / sqrt({0})",
        "cbrt": "sign(abs({0}) ** (1d0 / 3d0), {0})",
        "exp2": "2d0 ** {0}",
        "log2": "log({0}) / log(2d0)",
        "log1p": "gma_log1p({0})",
        "expm1": "gma_expm1({0})",
        "logistic": "(1d0 + tanh({0} / 2d0)) / 2d0",
        "sign": "merge(0d0, sign(1d0, {0}), {0} == 0d0)",
        "is_finite": "abs({0}) <= huge(1d0)",
        "select_n": "merge({2}, {1}, {0})",
        "clamp": "min(max({1}, {0}), {2})",
    }
)
_UNCHANGED = ("copy", "stop_gradient", "optimization_barrier")
# These only move entries about. The number is how many leading operands hold entries and not indices.
_MOVING = dict.fromkeys(("slice", "squeeze", "broadcast_in_dim", "reshape", "transpose", "rev", "split", "unstack"), 1)
_MOVING |= {"dynamic_slice": 1, "gather": 1, "concatenate": 1000, "stack": 1000}
_REDUCTIONS = {"reduce_sum": "add", "reduce_prod": "mul", "reduce_max": "max", "reduce_min": "min"}
_CALLS = ("jit", "pjit", "closed_call", "core_call", "custom_jvp_call", "checkpoint", "remat", "remat2")


class UntranslatableError(Exception):
    """The function uses the operation that the message names."""


class Statement(NamedTuple):
    """An assignment to a variable of its own."""

    name: str
    expression: str
    is_logical: bool
    inputs: frozenset[str]
    """The arguments on which it depends."""
    operands: tuple[str, ...]


class _Names(NamedTuple):
    """An array whose entries are Fortran variables or numbers."""

    entries: np.ndarray


def translate(function: Callable[..., Any], *arguments: Any) -> tuple[list[Statement], list[str]]:
    """The statements that are needed, in order, and the names of the results. Equal expressions appear once.

    Each argument is the name of a real scalar, or a list of names for a vector.
    """
    arrays = [np.array(names, object) for names in arguments]
    traced = jax.make_jaxpr(function)(*(np.ones(array.shape) for array in arrays))
    writer = _Writer(str(name) for array in arrays for name in array.flat)
    results = [_spelled(value).item() for value in writer.run(traced.jaxpr, traced.consts, list(map(_Names, arrays)))]
    needed, kept = set(results), []
    for statement in reversed(writer.statements.values()):
        if statement.name in needed:
            needed.update(statement.operands)
            kept.append(statement)
    return kept[::-1], results


def real(value: float) -> str:
    """A double precision literal that loses nothing."""
    if np.isnan(value):
        raise UntranslatableError("a constant NaN")
    text = "huge(1d0)" if np.isinf(value) else repr(abs(float(value))).replace("e", "d")
    text += "d0" * ("d" not in text)
    return f"(-{text})" if value < 0 else text


class _Writer:
    def __init__(self, arguments: Iterable[str]) -> None:
        self.statements: dict[str, Statement] = {}
        self._inputs = {name: frozenset([name]) for name in arguments}

    def run(self, jaxpr: Any, constants: Sequence[Any], arguments: Sequence[Any]) -> list[Any]:
        known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *arguments], strict=True))

        def read(variable: Any) -> Any:
            return variable.val if isinstance(variable, Literal) else known[variable]

        for equation in jaxpr.eqns:
            known.update(zip(equation.outvars, self._apply(equation, list(map(read, equation.invars))), strict=True))
        return list(map(read, jaxpr.outvars))

    def _apply(self, equation: Any, operands: list[Any]) -> list[Any]:
        name, settings = equation.primitive.name, equation.params
        if name in _CALLS:
            inner = settings.get("jaxpr") or settings["call_jaxpr"]
            return self.run(getattr(inner, "jaxpr", inner), getattr(inner, "consts", ()), operands)
        if not any(isinstance(operand, _Names) for operand in operands):
            return _evaluated(equation, operands)
        if name in _UNCHANGED:
            return operands
        if name in _MOVING:
            return _moved(equation, operands, _MOVING[name])
        kinds = [np.dtype(variable.aval.dtype) for variable in (*equation.invars, *equation.outvars)]
        if any(kind not in (np.float64, np.bool_) for kind in kinds):
            raise UntranslatableError(f"'{name}' on integers or in single precision")
        if name in _REDUCTIONS:
            add = np.frompyfunc(lambda *pair: self._assign(_FORMS[_REDUCTIONS[name]], False, *pair), 2, 1)
            summed = reduce(
                lambda array, axis: add.reduce(array, axis), sorted(settings["axes"])[::-1], operands[0].entries
            )
            return [_Names(np.array(summed, object))]
        form = _form(name, settings, kinds)
        assign = np.frompyfunc(lambda *names: self._assign(form, kinds[-1] == np.bool_, *names), len(operands), 1)
        return [_Names(np.array(assign(*map(_spelled, operands)), object))]

    def _assign(self, form: str, is_logical: bool, *operands: str) -> str:
        if (expression := form.format(*operands)) in operands:
            return expression
        if expression not in self.statements:
            name = f"{'b' if is_logical else 'v'}{len(self.statements) + 1}"
            self._inputs[name] = frozenset().union(*(self._inputs.get(operand, ()) for operand in operands))
            self.statements[expression] = Statement(name, expression, is_logical, self._inputs[name], operands)
        return self.statements[expression].name


def _form(name: str, settings: dict[str, Any], kinds: list[np.dtype]) -> str:
    if name == "integer_pow":
        return f"{{0}} ** ({settings['y']})"
    if name == "convert_element_type":
        return "{0}" if kinds[0] == kinds[1] else "merge(1d0, 0d0, {0})" if kinds[0] == np.bool_ else "{0} /= 0d0"
    if name in ("eq", "ne") and kinds[0] == np.bool_:
        return "{0} .eqv. {1}" if name == "eq" else "{0} .neqv. {1}"
    if name not in _FORMS:
        raise UntranslatableError(f"'{name}'")
    return _FORMS[name]


def _spelled(value: Any) -> np.ndarray:
    if isinstance(value, _Names):
        return value.entries
    spell = (lambda flag: f".{flag}.".lower()) if np.asarray(value).dtype == np.bool_ else real
    return np.array(np.frompyfunc(spell, 1, 1)(np.asarray(value)), object)


def _evaluated(equation: Any, operands: list[Any]) -> list[Any]:
    results = equation.primitive.bind(*operands, **equation.params)
    return list(map(np.asarray, results if equation.primitive.multiple_results else [results]))


def _moved(equation: Any, operands: list[Any], count: int) -> list[Any]:
    """Let JAX move the entries' serial numbers."""
    if any(isinstance(index, _Names) for index in operands[count:]):
        raise UntranslatableError("an index that depends on the state")
    arrays = list(map(_spelled, operands[:count]))
    names = np.concatenate([array.ravel() for array in arrays])
    serials = np.split(np.arange(len(names), dtype=float), np.cumsum([array.size for array in arrays])[:-1])
    numbered = [serial.reshape(array.shape) for serial, array in zip(serials, arrays, strict=True)]
    moved = _evaluated(equation, numbered + operands[count:])
    return [_Names(np.array(names[serial.astype(int)], object)) for serial in moved]
