"""CDPM2 (Grassl et al. 2013), as OOFEM implements it, in triaxial compression. Units are MPa and m."""

import contextlib
import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import oofem
from scipy.optimize import brentq, least_squares

# For the tests of Imran and Pantazopoulou (1996).
AUTHORS_PARAMETERS = dict(E=30e3, n=0.15, fc=47.4, ft=4.74, wf=9.3755e-5, hp=0.01, asoft=15.0, helem=0.1)
# OOFEM's own.
DEFAULTS = dict(kinit=0.3, hp=0.5, ahard=0.08, bhard=3e-3, chard=2.0, dhard=1e-6, dilation=0.85, asoft=15.0, efc=1e-4)
_REQUIRED = {"E", "n", "fc", "ft", "wf"}
_OPTIONAL = {*DEFAULTS, "ecc", "helem"}

# What a refit frees. Softening in compression is set by efc and asoft; wf and helem act in tension alone, and ecc
# changes the compression meridian only as ft does.
_FACTORS = {"E": 3, "fc": 2, "ft": 10}
_BOUNDS = {
    "n": (0.01, 0.45),
    "kinit": (0.02, 0.95),
    "hp": (1e-5, 0.9),
    "ahard": (1e-3, 10),
    "bhard": (1e-5, 0.05),
    "chard": (0.05, 200),
    "dhard": (1e-8, 0.01),
    "dilation": (0.501, 2),
    "asoft": (1, 1000),
    "efc": (1e-6, 0.01),
}
# In logarithms. It is well above the noise of OOFEM's return mapping.
_DIFFERENCE = 1e-3
_RESTART_SPREAD = 0.1

_CONFINING_STEPS = 20
# Errors of the lateral stress, over fc. OOFEM's own tolerance leaves small jumps, so the first is not always met.
_SOUGHT, _ACCEPTED = 1e-7, 1e-4

# A tetrahedron has one integration point. With unit edges along the axes, its displacements are its strains.
_MODEL = """{folder}/point.out
One point of CDPM2
LinearStatic nsteps 1 nmodules 0
domain 3d
OutputManager
ndofman 4 nelem 1 ncrosssect 1 nmat 1 nbc 3 nic 0 nltf 1 nset 0
node 1 coords 3 0 0 0 bc 3 3 3 3
node 2 coords 3 1 0 0 bc 3 1 3 3
node 3 coords 3 0 1 0 bc 3 3 2 3
node 4 coords 3 0 0 1 bc 3 3 3 2
ltrspace 1 nodes 4 1 2 3 4 crosssect 1 mat 1
SimpleCS 1
con2dpm 1 d 0 talpha 0 {material}
BoundaryCondition 1 loadTimeFunction 1 prescribedvalue 0
BoundaryCondition 2 loadTimeFunction 1 prescribedvalue 0
BoundaryCondition 3 loadTimeFunction 1 prescribedvalue 0
ConstantFunction 1 f(t) 1
"""


class NotConvergedError(RuntimeError):
    """CDPM2 cannot follow a test with these parameters."""


def triaxial_curve(
    parameters: dict[str, float], confinement: float, reach: float, steps: int = 300
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Axial strain, axial stress and lateral strain from the unloaded state, with tension positive.

    The pressure rises to ``confinement``. It is then held on the sides while the axial strain goes on to ``reach``.
    """
    if not (confinement >= 0 > reach and steps > 0):
        raise ValueError("The confinement must not be negative, the reach must be negative, and the steps positive.")
    point, rows = _Point(parameters), [(0.0, 0.0, 0.0)]
    strain = lateral = rate = 0.0
    for pressure in np.linspace(0, confinement, _CONFINING_STEPS + 1)[1:].tolist() if confinement else ():
        stress, strain = point.advance(None, pressure, strain)
        rows.append((strain, stress, lateral := strain))
    if reach >= strain:
        raise NotConvergedError(f"The confinement alone gives the strain {strain:.3g}, beyond the reach {reach:.3g}.")
    # The steps grow, since the curve bends most at its start.
    for step in np.diff((reach - strain) * np.linspace(0, 1, steps + 1) ** 2).tolist():
        strain += step
        stress, found = point.advance(strain, confinement, lateral + rate * step)
        rate, lateral = (found - lateral) / step, found
        rows.append((strain, stress, lateral))
    strains, stresses, laterals = np.array(rows).T
    return strains, stresses, laterals


def refit(
    errors: Callable[[dict[str, float]], np.ndarray], start: dict[str, float], evaluations: int
) -> dict[str, float]:
    """The parameters with the least sum of squared ``errors`` among that many calls, differences included.

    What the descent from ``start`` leaves of them is spent on descents from random points around the best one.
    ``errors`` may raise ``NotConvergedError``, except at the start.
    """
    start = DEFAULTS | start
    bounds = {name: (start[name] / factor, start[name] * factor) for name, factor in _FACTORS.items()} | _BOUNDS
    origin = np.log([start[name] for name in bounds])
    low, high = np.log(list(bounds.values())).T - origin
    first = errors(start)
    if not np.isfinite(first).all():
        raise ValueError("The errors at the start are not all finite.")
    best, least, calls = np.zeros_like(origin), first @ first, 1

    def decoded(logs: np.ndarray) -> dict[str, float]:
        return start | dict(zip(bounds, np.exp(origin + logs).tolist(), strict=True))

    def residuals(logs: np.ndarray) -> np.ndarray:
        nonlocal best, least, calls
        if calls >= evaluations:
            raise _SpentError
        calls += 1
        try:
            found = errors(decoded(logs))
        except NotConvergedError:
            # The trust region shrinks at residuals that are not finite.
            return np.full(len(first), np.nan)
        if found @ found < least:
            best, least = logs.copy(), found @ found
        return found

    random, guess = np.random.default_rng(0), best
    with contextlib.suppress(_SpentError):
        while True:
            _descend(residuals, np.clip(guess, low, high), low, high)
            guess = best + _RESTART_SPREAD * (high - low) * random.standard_normal(len(best))
    return decoded(best)


class _SpentError(Exception):
    """No evaluations are left."""


def _descend(
    residuals: Callable[[np.ndarray], np.ndarray], guess: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    remembered = functools.lru_cache(1)(lambda *logs: residuals(np.array(logs)))

    def jacobian(logs: np.ndarray) -> np.ndarray:
        here = remembered(*logs)
        slopes = np.zeros((len(here), len(logs)))
        for index, unit in enumerate(np.eye(len(logs))):
            # Backwards where forwards fails. If both do, this parameter rests for a step.
            for step in (_DIFFERENCE, -_DIFFERENCE):
                inside = low[index] <= logs[index] + step <= high[index]
                if inside and np.isfinite(there := residuals(logs + step * unit)).all():
                    slopes[:, index] = (there - here) / step
                    break
        return slopes

    # SciPy would move a start off its bounds, to a point that has not been tried.
    guess = np.clip(guess, low + _DIFFERENCE, high - _DIFFERENCE)
    if np.isfinite(remembered(*guess)).all():
        least_squares(lambda logs: remembered(*logs), guess, jacobian, (low, high), ftol=1e-4, xtol=1e-4)


class _Point:
    """One element, whose lateral strain is sought here: OOFEM's solvers would iterate with the elastic stiffness."""

    def __init__(self, parameters: dict[str, float]) -> None:
        _check(parameters)
        material = " ".join(f"{name} {value}" for name, value in parameters.items())
        oofem.init(logLevel=1)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "point.in")).write_text(_MODEL.format(folder=folder, material=material))
            reader = oofem.OOFEMTXTDataReader(str(path))
            self.problem = oofem.InstanciateProblem(reader, oofem.problemMode.processor, 0, None, False)
        self.problem.checkProblemConsistency()
        domain = self.problem.giveDomain(1)
        self.element, self.axial, self.lateral = domain.giveElement(1), domain.giveBc(1), domain.giveBc(2)
        self.time, self.forces = self.problem.giveNextStep(), oofem.FloatArray()
        self.request = (self.forces, oofem.CharType.InternalForcesVector, oofem.ValueModeType.VM_Total, self.time)
        self.strength, self.slope = parameters["fc"], parameters["E"]

    def advance(self, axial: float | None, pressure: float, guess: float) -> tuple[float, float]:
        """The axial stress and the lateral strain at this lateral pressure. Without ``axial``, all strains agree."""

        def excess(lateral: float) -> float:
            self.axial.setPrescribedValue(lateral if axial is None else axial)
            self.lateral.setPrescribedValue(lateral)
            self.element.giveCharacteristicVector(*self.request)
            # A nodal force is a stress times the volume, 1/6.
            return 6 * self.forces[7] + pressure

        try:
            lateral = self._root(excess, guess)
        except (RuntimeError, ValueError) as error:
            raise NotConvergedError(f"CDPM2 fails at the pressure {pressure:g} and strain {axial}: {error}") from error
        self.element.updateYourself(self.time)
        return 6 * self.forces[3], lateral

    def _root(self, excess: Callable[[float], float], strain: float) -> float:
        """By secants, then by Brent's method if they are slow. The element is left at the root."""
        error, sides = excess(strain), {}
        for attempt in range(40):
            if abs(error) < _SOUGHT * self.strength:
                return strain
            sides[error > 0] = strain
            if len(sides) == 2 and attempt > 4:
                strain = brentq(excess, *sides.values(), xtol=1e-13)
                error = excess(strain)
                break
            step, before = -error / self.slope, error
            strain += step
            error = excess(strain)
            # Where the stress is flat or falls, longer steps look for a change of sign.
            self.slope = max(self.slope / 4, (error - before) / step)
        if not abs(error) < _ACCEPTED * self.strength:
            raise RuntimeError(f"the lateral stress is off by {error:.3g}")
        return strain


def _check(parameters: dict[str, float]) -> None:
    # OOFEM only warns of an unknown keyword.
    if wrong := (_REQUIRED - parameters.keys()) | (parameters.keys() - _REQUIRED - _OPTIONAL):
        raise ValueError(f"These parameters of CDPM2 are missing or unknown: {', '.join(sorted(wrong))}.")
    p = DEFAULTS | parameters
    if not (p["ahard"] > p["bhard"] > p["dhard"] and p["hp"] <= 1 - p["kinit"] and p["ft"] < p["fc"]):
        raise NotConvergedError("CDPM2 needs ahard > bhard > dhard, hp <= 1 - kinit and ft < fc.")
