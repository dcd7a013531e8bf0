"""A fit's file states some things twice, for people and for programs. An edit must not leave them at odds."""

from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np

from gma_jax.calibration.fit.record import FitRecord
from gma_jax.calibration.problem.scatter import SCATTER_KINDS
from gma_jax.calibration.problem.strengths import misfit
from gma_jax.calibration.problem.unknowns import MODULUS
from gma_jax.calibration.records import STRENGTH_NAMES
from gma_jax.laboratory import KINDS
from gma_jax.micromechanics import BUILT_IN_LAWS

_TOLERANCE = 1e-6


def first_mismatch(fit: FitRecord) -> str | None:
    """In words. Each check may rely on those before it, and none needs a user's law or the simulator."""
    checks = (_in_tests, _in_parameters, _in_intervals, _in_strengths, _in_sample, _in_tables)
    return next((mismatch for check in checks for mismatch in check(fit)), None)


def _in_tests(fit: FitRecord) -> Iterator[str]:
    for name in ("stress", "residuals", "kinds", "labels", "places", "deviator_residuals", "cross_validated_residuals"):
        count = len(getattr(fit, name))
        if count != fit.n_points and (count or name in ("stress", "residuals")):
            yield f"'{name}' has {count} rows, but 'n_points' is {fit.n_points}"
    if fit.layering is not None and len(fit.layering.test_angles_deg) != fit.n_points:
        yield f"'layering' has {len(fit.layering.test_angles_deg)} test angles, but 'n_points' is {fit.n_points}"
    if (fit.layering is not None) != (fit.prior is not None and fit.prior.is_layered):
        yield "only one of 'layering' and 'prior' is that of a layered rock"
    if not fit.stress or not np.any(fit.stress, axis=1).all():
        yield "'stress' lacks a test's stresses"
    if unknown := set(fit.kinds) - {"", *KINDS}:
        yield f"'kinds' has the unknown {min(unknown)!r}"
    if _differ(fit.misfit, found := float(misfit(np.array(fit.residuals)))):
        yield f"'misfit' is {fit.misfit:.7g}, but 'residuals' give {found:.7g}"


def _in_parameters(fit: FitRecord) -> Iterator[str]:
    """``parameters`` holds ``scaled_xi`` by name, and with a modulus also S and each length on its own."""
    named = fit.parameters
    scaled = [name for name in named if name not in ("S", MODULUS) and f"S*{name}" not in named]
    # A program that rewrites JSON may have sorted its keys, and only a built-in law's order is known here.
    law = BUILT_IN_LAWS.get(fit.law)
    if law is not None and set(law.names) == {name.removeprefix("S*") for name in scaled}:
        scaled.sort(key=lambda name: law.names.index(name.removeprefix("S*")))
    elif sorted(named[name] for name in scaled) == sorted(fit.scaled_xi):
        by_value = sorted(scaled, key=named.__getitem__)
        scaled = [by_value[rank] for rank in np.argsort(np.argsort(fit.scaled_xi))]
    if len(scaled) != len(fit.scaled_xi):
        yield f"'scaled_xi' has {len(fit.scaled_xi)} values, but 'parameters' has {len(scaled)}: {', '.join(scaled)}"
    for name, value in zip(scaled, fit.scaled_xi, strict=True):
        if _differ(named[name], value):
            yield f"{name} is {named[name]:.7g} in 'parameters', but {value:.7g} in 'scaled_xi'"
        if (length := name.removeprefix("S*")) != name and ("S" in named or length in named):
            product = named.get("S", np.nan) * named.get(length, np.nan)
            if _differ(product, value):
                yield f"in 'parameters', S times {length} is not {name}"
    if MODULUS in named and _differ(named[MODULUS], fit.youngs_modulus or np.nan):
        yield f"'{MODULUS}' is {fit.youngs_modulus}, but {named[MODULUS]:.7g} in 'parameters'"


def _in_intervals(fit: FitRecord) -> Iterator[str]:
    for name in sorted(fit.parameters.keys() ^ fit.intervals.keys()):
        has, lacks = ("parameters", "intervals") if name in fit.parameters else ("intervals", "parameters")
        yield f"{name} is in '{has}', but not in '{lacks}'"
    for name, (lower, upper) in fit.intervals.items():
        if _differ(value := fit.parameters[name], min(max(value, lower), upper)):
            yield f"{name} is {value:.7g} in 'parameters', outside its interval of {lower:.7g} to {upper:.7g}"


def _in_strengths(fit: FitRecord) -> Iterator[str]:
    if fit.implied or fit.prior is not None:
        for name in sorted((fit.implied.keys() ^ STRENGTH_NAMES.keys()) - {"confined"}):
            yield f"'implied' {'has the unknown' if name in fit.implied else 'lacks the'} strength {name!r}"
    rows = {f"implied.{name}": found.rows for name, found in fit.implied.items()}
    for name, own in (rows | {"outliers": fit.outliers.rows if fit.outliers else []}).items():
        if not all(0 <= row < fit.n_points for row in own):
            yield f"'{name}' names a test that 'stress' lacks"


def _in_sample(fit: FitRecord) -> Iterator[str]:
    size = len(fit.scaled_xi)
    if fit.prior is not None and len(fit.prior.median) != size - 1:
        yield f"'prior' has {len(fit.prior.median)} medians, but 'scaled_xi' needs {size - 1}"
    if fit.prior is not None and [len(row) for row in fit.shape_covariance or []] != [size - 1] * (size - 1):
        yield f"'shape_covariance' lacks the {size - 1} rows and columns of 'prior'"
    if (sample := fit.posterior) is not None:
        if {len(row) for row in sample.scaled_xi} != {size}:
            yield f"the draws of 'posterior' do not all have the {size} values of 'scaled_xi'"
        if unknown := set(sample.scatter_by_kind) - set(SCATTER_KINDS):
            yield f"'posterior' has a scatter for the unknown kind {min(unknown)!r}"
        columns: dict[str, Sized] = {"scaled_xi": sample.scaled_xi, "scatter": sample.scatter, **sample.scatter_by_kind}
        yield from _uneven("posterior", columns)


def _in_tables(fit: FitRecord) -> Iterator[str]:
    tables: dict[str, Any] = {"envelope": fit.envelope, "meridian": fit.meridian}
    for index, curve in enumerate(fit.curves, 1):
        tables |= {f"curves.{index}.measured": curve.measured, f"curves.{index}.model": curve.model}
    if (layering := fit.layering) is not None:
        for index, one in enumerate(layering.profiles, 1):
            columns = {key: column for key, column in one if key != "confinement"}
            yield from _uneven(f"layering.profiles.{index}", {"angles_deg": layering.angles_deg, **columns})
    for name, table in tables.items():
        if table is not None:
            yield from _uneven(name, {key: column for key, column in table if column is not None})


def _uneven(name: str, columns: Mapping[str, Sized]) -> Iterator[str]:
    (first, count), *others = ((key, len(column)) for key, column in columns.items())
    for key, own in others:
        if own != count:
            yield f"in '{name}', '{key}' has {own} rows, but '{first}' has {count}"


def _differ(one: float, other: float) -> bool:
    return not np.isclose(one, other, rtol=_TOLERANCE, atol=0)
