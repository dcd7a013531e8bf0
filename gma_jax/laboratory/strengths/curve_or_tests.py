"""Refusing the log of one test where a list of tests was asked for."""

import numpy as np

from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.curve_shape import curve_found, is_loading_path, is_unnamed_curve, starts_as_ramp
from gma_jax.laboratory.columns.roles import RESULT_ROLES, has_logged_strain, says_at_failure
from gma_jax.laboratory.columns.table_form import is_principal
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.tables import measure


def refuse_curves(tests: Tests, labels: list[str], reading: Reading) -> None:
    """By the sizes of the numbers as they are written, since this comes before any question of unit or sign.

    Rows are tests if each has a label of its own, or if their column says that it holds results. Without a column
    of strain or time, naming the columns or the kind of test settles it too.
    """
    table, roles = tests.table, tests.roles
    names, source = table.layout.names, table.grid.source
    is_logged = has_logged_strain(names)
    has_own_labels = len(set(labels)) == len(table.rows) > 1 and not (is_logged and all(map(str.isdigit, labels)))
    are_results = any(says_at_failure(names[at]) for role, at in roles.items() if role in RESULT_ROLES)
    is_stated = bool(reading.columns or reading.kinds) or are_results
    if reading.strengths or has_own_labels or (is_stated and not is_logged):
        return
    measured = dict(zip(roles, measure(table, list(roles.values()), list(roles.values())), strict=True))
    values = {role: np.nan_to_num(one.values) for role, one in measured.items()}
    if is_principal(roles):
        stress = np.column_stack([*(values[role] for role in roles if role != "pore"), 0 * table.lines])[:, :3]
        least, middle, most = np.sort(np.abs(stress), axis=1).T
        is_path = len(stress) > 20 and is_loading_path(most - least, middle, has_strain=False)
        if any(interpret(name).kind is Quantity.STRAIN for name in names) and (is_path or starts_as_ramp(stress)):
            raise curve_found(f"{source} rises along a path, as stress-strain curves do.")
        is_named = all(interpret(names[at]).kind is Quantity.COMPONENT for at in roles.values())
        if not is_named and is_unnamed_curve(stress):
            raise curve_found(f"{source} looks like a stress-strain curve.")
        return
    held, driven = tests.first("confining", "sigma3"), tests.first("deviator", *RESULT_ROLES)
    load, pressure = np.abs(values[driven]), np.abs(values[held]) if held else np.zeros(len(table.rows))
    if held and driven != "deviator" and measured[held].units.keys() == measured[driven].units.keys():
        load = load - pressure
    is_lone_stress = is_logged and set(roles) == {"strength"} and not (any(tests.kinds) or are_results)
    if is_lone_stress or (len(set(tests.kinds)) == 1 and is_loading_path(load, pressure, is_logged)):
        raise curve_found(f"{source}: the stress rises along a loading path, as that of a stress-strain curve does.")
