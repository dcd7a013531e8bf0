"""What made a result, and whether it would be made the same today.

Whatever is stored or sent to a worker carries an origin. Another law is refused. Other code need not change the
results, and the first release recorded none, so there a few results are simulated again and compared.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gma_jax.errors import InputError
from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import BUILT_IN_LAWS, law_digest
from gma_jax.source import code_digest

Origin = Mapping[str, Any]
# The simulator's own error. Other hardware and libraries change results by far less.
TOLERANCE = 2e-3
_RECHECKED_ROWS = 8


def origin_of(law: ContactLaw) -> dict[str, Any]:
    """The origin of what this process makes with ``law``."""
    return {"law": law.name, "law_digest": law_digest(law), "code_digest": code_digest()}


def is_current(stored: Origin, law: ContactLaw) -> bool:
    """Whether this very code made a result with a built-in law. A user's law may differ beyond its digest's reach."""
    is_same_code = code_digest() is not None and stored.get("code_digest") == code_digest()
    return is_same_code and stored.get("law") == law.name and law in BUILT_IN_LAWS.values()


def other_law(stored: Origin, law: ContactLaw) -> str | None:
    """How the law of a result differs from ``law``, in words. None if it is not known to."""
    if stored.get("law") not in (None, law.name):
        return f"the law '{stored['law']}', not '{law.name}'"
    if not is_current(stored, law) and stored.get("law_digest") not in (None, law_digest(law)):
        return f"another version of the law '{law.name}'"
    return None


def rows_to_recheck(count: int) -> np.ndarray:
    """A few rows, spread over all."""
    return np.unique(np.linspace(0, count - 1, min(count, _RECHECKED_ROWS)).round().astype(int))


def greatest_change(stored: Any, fresh: Any) -> float:
    """The largest relative change of radii. A failure that only one side finds counts as 100%."""
    stored, fresh = np.asarray(stored), np.asarray(fresh)
    changes = np.where(np.isnan(stored) & np.isnan(fresh), 0, np.nan_to_num(np.abs(fresh / stored - 1), nan=1))
    return float(changes.max(initial=0))


def require_reproducible(path: Any, stored: Origin, law: ContactLaw, recheck: Callable[[], float]) -> None:
    """Refuse stored results that ``law`` and this code would not give. ``recheck`` gives their greatest change."""
    remedy = "Choose another output, or pass --overwrite."
    if difference := other_law(stored, law):
        raise InputError(f"{path} holds results of {difference}. {remedy}")
    if not is_current(stored, law) and (change := recheck()) > TOLERANCE:
        raise InputError(
            f"{path} holds results that differ by up to {change:.1%} from today's simulation of the same materials, "
            f"so the law or the simulator has changed. {remedy}"
        )
