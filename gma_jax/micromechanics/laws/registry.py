"""Finding a contact law by name or in a user's file, and checking that it keeps its promises."""

import copyreg
import hashlib
import runpy
from dataclasses import fields
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gma_jax.compile_cache import remembered
from gma_jax.errors import InputError
from gma_jax.files import read_bytes, require_file
from gma_jax.micromechanics.checks import require_x64
from gma_jax.micromechanics.laws.bonded import BONDED_LAW
from gma_jax.micromechanics.laws.contact import ContactLaw, Contacts, intact_history, linearise
from gma_jax.micromechanics.laws.frictional import FRICTIONAL_LAW
from gma_jax.micromechanics.laws.paper import PAPER_LAW
from gma_jax.runtime import QUICK_COMPILE
from gma_jax.source import code_digest

BUILT_IN_LAWS = {law.name: law for law in (PAPER_LAW, FRICTIONAL_LAW, BONDED_LAW)}
# Users' laws that this process has met, by digest, so that a fit finds its own again.
KNOWN_LAWS: dict[str, ContactLaw] = {}
_DIGEST_MATERIALS = 32
_MAX_LAW_BYTES = 10_000_000


def as_law(law: ContactLaw | str) -> ContactLaw:
    """A checked law, from itself, a built-in name, or ``FILE.py:NAME``."""
    if isinstance(law, str) and ".py" in law:
        law = _load_law(law)
    if not isinstance(law, ContactLaw):
        if not isinstance(law, str) or law not in BUILT_IN_LAWS:
            raise InputError(f"Unknown law {law!r}. Give {', '.join(BUILT_IN_LAWS)}, a ContactLaw or FILE.py:NAME.")
        return BUILT_IN_LAWS[law]
    if law in BUILT_IN_LAWS.values():
        return BUILT_IN_LAWS[law.name]
    check_law(law)
    return law


def _pickled(law: ContactLaw) -> tuple[Any, ...]:
    """A built-in law is the receiving process's own, as a function would be."""
    if law in BUILT_IN_LAWS.values():
        return as_law, (law.name,)
    return ContactLaw, tuple(getattr(law, field.name) for field in fields(law))


copyreg.pickle(ContactLaw, _pickled)


def law_signature(law: ContactLaw) -> np.ndarray:
    """A user's law's forces in one material. Stored fingerprints hold these, though ``law_digest`` sees more."""
    return np.zeros(0) if law in BUILT_IN_LAWS.values() else np.array(_probe(law, 1.0)[:2], np.float32)


@cache
def law_digest(law: ContactLaw) -> str:
    """A digest of what a law does, over materials from all of its bounds. Rewording its code leaves it the same."""
    if law in BUILT_IN_LAWS.values() and code_digest() is not None:
        return remembered(("law", law.name, code_digest()), lambda: _digest_forces(law).encode()).decode()
    KNOWN_LAWS[digest := _digest_forces(law)] = law
    return digest


def _digest_forces(law: ContactLaw) -> str:
    random = np.random.default_rng(1)
    lower, upper = np.array([parameter[1:3] for parameter in law.parameters]).T[..., None]
    # Even a parameter with equal bounds varies, since the simulator takes any value of it.
    shares, factors = random.random((2, len(law.parameters), _DIGEST_MATERIALS))
    xi = (lower + shares**3 * (upper - lower)) * (1 + factors / 10)
    size = np.outer(np.abs(xi[law.lengths]).mean(axis=0), np.geomspace(0.003, 30, 16))
    loads = random.normal(size=(_DIGEST_MATERIALS, 2, 8, 16)) * size[:, None, None]
    contacts = _follow(law, xi.T, loads)
    forces = np.nan_to_num([contacts.normal_force / size[:, None], contacts.shear_secant])
    # Sums of positive terms, rounded, do not depend on a machine's last digits.
    sums = [f"{value:.7e}" for value in np.sum((4 + np.tanh(forces)) * random.random(forces.shape), axis=(1, 2, 3))]
    return hashlib.sha256(repr([law.name, law.names, law.lengths.tolist(), sums]).encode()).hexdigest()[:16]


@cache
def check_law(law: ContactLaw) -> None:
    """Try a law on a seeded loading history, and refuse it if the simulator's assumptions fail."""
    name = f"The law '{law.name}'"
    if BUILT_IN_LAWS.get(law.name, law) != law:
        raise InputError(f"{name} has the name of a built-in one. Give it another name.")
    contacts, scaled = _probe(law, 1.0), _probe(law, 4.0)
    if not np.isfinite(contacts).all():
        raise InputError(
            f"{name} gives NaN or infinite forces or slopes. Check it for divisions by zero, and for roots of zero."
        )
    if not (
        contacts.normal_by_normal[0, 0] > 0 and np.isclose(contacts.shear_secant[0, 0], contacts.shear_by_slip[0, 0])
    ):
        raise InputError(
            f"{name} is not elastic at zero displacement. Make each force start as a stiffness times its displacement."
        )
    forces, scaled_forces = (
        [probe.normal_force / scale, probe.shear_secant] for probe, scale in ((contacts, 1), (scaled, 4))
    )
    if not np.allclose(forces, scaled_forces, rtol=1e-6, atol=1e-12):
        raise InputError(
            f"{name} does not scale with its lengths. Make every displacement in it a parameter with length=True."
        )
    if not law.coupled and np.any([contacts.normal_by_slip, contacts.shear_by_normal]):
        raise InputError(f"{name} couples its normal and shear forces. Give it coupled=True.")


def _load_law(reference: str) -> ContactLaw:
    file, _, variable = reference.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"The law {reference!r} does not say which variable holds it. Write FILE.py:NAME.")
    return _run_law_file(file, variable, require_file(file).resolve(), read_bytes(file, _MAX_LAW_BYTES))


@cache
def _run_law_file(file: str, variable: str, path: Path, _content: bytes) -> ContactLaw:
    """An unchanged file gives the same law, which is then not compiled again."""
    try:
        law = runpy.run_path(str(path)).get(variable)
    except Exception as error:
        raise InputError(f"Running {file} raised {type(error).__name__}: {error}. Correct the file.") from error
    if not isinstance(law, ContactLaw):
        raise InputError(f"{file} has no ContactLaw named '{variable}'. Define one, or correct the name.")
    return law


@cache
def _probe(law: ContactLaw, scale: float) -> Contacts:
    """Contacts (steps, 16) along random histories that start unloaded, with lengths multiplied by ``scale``."""
    typical = [
        np.sign(lower) * np.sqrt(lower * upper) if lower * upper > 0 else (lower + upper) / 2
        for _, lower, upper, _ in law.parameters
    ]
    xi = np.where(law.lengths, scale, 1) * typical
    displacements = (
        np.random.default_rng(0).normal(size=(2, 8, 16)) * np.geomspace(0.01, 2, 16) * np.abs(xi[law.lengths]).max()
    )
    displacements[:, 0] = 0
    return Contacts(*(values[0] for values in _follow(law, xi[None], displacements[None])))


def _follow(law: ContactLaw, xi: np.ndarray, displacements: np.ndarray) -> Contacts:
    """Contacts (m, steps, n) of materials (m, p), along normal and slip displacements (m, 2, steps, n)."""
    require_x64()

    def step(xi: Any, history: Any, reached: Any) -> Any:
        normal, slip = reached[0], jnp.abs(reached[1]) + 1e-50
        return linearise(law, xi, history, normal, slip, normal[len(normal) // 2])[::-1]

    @jax.vmap
    def follow(xi: Any, steps: Any) -> Any:
        return jax.lax.scan(partial(step, xi), intact_history(law, steps.shape[-1:]), steps)[1]

    try:
        # The caller may be tracing, and the check needs numbers.
        with jax.core.eval_context():
            contacts = jax.jit(follow, compiler_options=QUICK_COMPILE)(xi, displacements.swapaxes(1, 2))
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"The law '{law.name}' cannot be run: {str(error).splitlines()[0]} Its update(xi, history, normal, slip), "
            "which may take mean as well, must use jax.numpy alone, and return two forces and a history "
            "as long as initial_history."
        ) from error
    return jax.device_get(contacts)
