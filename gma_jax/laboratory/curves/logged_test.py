"""The logged rows of one test as a curve: its sign, its order and its zero."""

from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory import kinds
from gma_jax.laboratory.columns.roles import Roles, is_effective
from gma_jax.laboratory.curves.curve_columns import LOADS
from gma_jax.laboratory.curves.curve_tidying import SMALL_SHARE, runs_backwards, seating_offset, strain_direction
from gma_jax.laboratory.measured_curves import MeasuredCurve
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE
from gma_jax.tables import Selection, listed, quoted

LEAST_ROWS = 3
_OFFSET = "an offset was taken off the strains of {}, so that they start from zero. --keep-seating keeps it."
_LATERAL_SIZE = "the lateral strain of {} has the sign of the axial one, so its sign was reversed."
_EFFECTIVE = "the stresses of {} are effective: the pore pressure was taken off."
_UNSIGNED = "nothing states the sign of {}, so it was taken as compression. For tension, pass --kind direct-tension."
_NEGATIVE = "the negative deviator of {} was taken as compression. For extension, pass --kind triaxial-extension."
_FROM_ZERO = (
    "the stress of {} starts below the confinement, but was taken as total. "
    "If it is the deviator, pass --columns deviator=COLUMN."
)


class LoggedTest(NamedTuple):
    """The rows of one test, and the remarks that it shares with the file's others."""

    table: Selection
    roles: Roles
    label: str
    rows: np.ndarray
    values: dict[str, np.ndarray]
    remarks: dict[str, list[str]]

    def curve(self, sign: str | None, kind: str, keep_seating: bool) -> MeasuredCurve:
        if len(self.rows) < LEAST_ROWS or not np.ptp(self.values["axial_strain"]):
            raise self._error(
                f"has under {LEAST_ROWS} rows at one confinement, or its strain never changes, so it cannot "
                "be read as a curve."
            )
        confinement, stress = self._stresses(sign, kind)
        direction = np.sign(np.median(stress + confinement))
        # A confined curve may start from zero stress.
        load = direction * (stress + confinement)
        load -= min(load[0], load[-1], 0) if direction < 0 else 0
        order = slice(None, None, -1 if runs_backwards(self.values["axial_strain"], load) else 1)
        if not np.argmax(load[order]):
            raise self._error("has a load that never rises, but a curve must start before its peak.")
        ratio = self._ratio()
        strain, lateral, offset = self._strains(order, load[order], keep_seating, is_biaxial=ratio != 0)
        return MeasuredCurve(
            label=self.label,
            axial_strain=direction * strain + 0.0,
            axial_stress=stress[order] + 0.0,
            lateral_strain=direction * lateral + 0.0,
            confinement=confinement,
            stress_ratio=ratio,
            offset=float(direction * offset + 0.0),
            source=self.table.grid.source,
            lines=tuple(self.table.rows[row].line for row in self.rows[order]),
        )

    def _strains(
        self, order: slice, load: np.ndarray, keep_seating: bool, is_biaxial: bool
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The axial strain, rising from zero, the lateral one in the same sign, and the offset that was taken off."""
        strain, lateral = self.values["axial_strain"][order], self.values["lateral_strain"][order]
        rising = strain_direction(strain, load)
        strain, lateral = rising * strain, rising * lateral
        offset = 0.0 if keep_seating else seating_offset(strain, load)
        lateral_offset = 0 if keep_seating or load[0] > SMALL_SHARE * load.max() else np.nan_to_num(lateral[0])
        if offset or lateral_offset:
            self._remark(_OFFSET)
        lateral = lateral - lateral_offset
        if not is_biaxial and lateral[np.argmax(load)] > np.nan_to_num(lateral[0]):
            self._remark(_LATERAL_SIZE)
            lateral = -lateral
        return strain - offset, lateral, offset

    def _stresses(self, sign: str | None, kind: str) -> tuple[float, np.ndarray]:
        """The effective confinement, and the effective axial stress with tension positive."""
        role = next(role for role in LOADS if role in self.roles)
        stress, pressure = self.values[role], self.values["confining"] - self._pore("confining")
        confinement, drift = float(np.median(pressure)), np.ptp(np.quantile(pressure, [0.02, 0.98]))
        if confinement < 0 or drift > 0.1 * confinement + 0.005 * np.abs(stress).max():
            total = [Remedy("To read an undrained test in total stress, beside any other roles", columns="pore=-")]
            raise self._error(
                "has an effective confinement that is not one constant pressure.", *total * ("pore" in self.roles)
            )
        largest, pulls = np.sign(stress[np.abs(stress).argmax()]), kind in (kinds.TENSION, kinds.EXTENSION)
        if sign is None and largest > 0 and not (kind or confinement):
            self._remark(_UNSIGNED)
        if sign is None and largest < 0 and not kind and confinement and role == "deviator":
            self._remark(_NEGATIVE)
        if role == "deviator" or (pulls and not confinement):
            is_pulled = pulls or (sign == COMPRESSION_POSITIVE and largest < 0)
            return confinement, largest * stress * (1 if is_pulled else -1) - confinement
        # In extension, the stress at one end is the confinement.
        pressed = stress[[0, -1]][np.abs(np.abs(stress[[0, -1]]) - confinement).argmin()] if pulls else largest
        to_tension = {None: -np.sign(pressed), COMPRESSION_POSITIVE: -1}.get(sign, 1)
        stress = to_tension * stress + self._pore(role)
        if confinement and not pulls and min(-stress[0], -stress[-1]) < 0.5 * confinement:
            self._remark(_FROM_ZERO)
        return confinement, stress

    def _pore(self, role: str) -> np.ndarray | float:
        """What is still to be taken off a role's stress."""
        if "pore" not in self.roles or (role in self.roles and is_effective(self.table.layout.names[self.roles[role]])):
            return 0
        self._remark(_EFFECTIVE)
        return self.values["pore"]

    def _ratio(self) -> float:
        """The second stress over the axial one."""
        if "sigma2" not in self.roles:
            return float(np.median(self.values.get("ratio", 0)))
        first, second = self.values[next(role for role in LOADS if role in self.roles)], self.values["sigma2"]
        if np.allclose(np.abs(second), self.values["confining"], rtol=0.05, atol=0.005 * np.abs(first).max()):
            return 0.0
        ratio = float(first @ second / (first @ first))
        if self.values["confining"].any() or np.abs(second - ratio * first).max() > 0.05 * np.abs(first).max():
            raise self._error("has a second stress that is neither the confinement nor proportional to the first.")
        return ratio

    def _remark(self, remark: str) -> None:
        if self.label not in self.remarks.setdefault(remark, []):
            self.remarks[remark].append(self.label)

    def _error(self, fault: str, *remedies: Remedy) -> InputError:
        lines = [self.table.rows[row].line for row in self.rows]
        return self.table.grid.error(
            lines[0],
            f"{quoted(self.label)} {fault} Check the roles of the columns.",
            *remedies,
            *[Remedy("To leave it out", where=f"line!={listed(lines)}")] * (len(lines) < len(self.table.rows)),
            Remedy("To choose its rows", where=Placeholder("line=FIRST..LAST")),
        )
