"""A program for an earlier release gives what it gave there. ``test_formats.py`` opens the files of those releases."""

import json
import runpy
import sys

import numpy as np
import pytest

from gma_jax.micromechanics.origin import TOLERANCE

# What follows from given inputs is held to the simulator's own error. A search may choose another quadrature rule,
# which is only known to be within 0.8% of a finer one. The surface of a failure index comes from a search too.
TOLERANCES = {"results": TOLERANCE, "fitted": 0.01}
# With 150 effective draws, an end of a 95% interval has a standard error of 0.056 times the interval's width.
# This share of the width is three standard errors of the difference between two runs.
SAMPLING_NOISE = 0.24


def is_kept(old, new):
    """Whether a value is the same, but for keys that a table has gained."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and is_kept(value, new[key]) for key, value in old.items())
    return old == new


# For each part of an entry in the interface, whether a call that suited the old one suits the new one.
SUITS = {
    "positional": lambda old, new: new[: len(old)] == old,
    "keywords": lambda old, new: set(old) <= set(new),
    "choices": lambda old, new: set(old) <= set(new),
    "required": lambda old, new: set(new) <= set(old),
    "unpacks_as": lambda old, new: not old or new == old,
    "defaults": is_kept,
}


def breaks(then, now):
    """The name of everything that a program would find changed."""
    found = [name for name in then["interface"] if name not in now["interface"]]
    for name, old in then["interface"].items():
        new = now["interface"].get(name, old)
        found += [f"{name}: {part}" for part in old if not SUITS[part](old[part], new.get(part, []))]
    for part, tolerance in TOLERANCES.items():
        for name, old in then.get(part, {}).items():
            new = now[part][name]
            if np.shape(new) != np.shape(old) or not np.allclose(new, old, tolerance, 1e-12, equal_nan=True):
                found.append(f"{name} was {old} and is {new}")
    for name, old in then.get("intervals", {}).items():
        new = now["intervals"][name]
        if not np.abs(np.log(np.divide(new, old))).max() <= SAMPLING_NOISE * np.log(old[1] / old[0]):
            found.append(f"{name} was {old} and is {new}")
    texts = then.get("texts", {}).items()
    return found + [f"{name} was {old} and is {now['texts'][name]}" for name, old in texts if now["texts"][name] != old]


@pytest.mark.parametrize("release", ["release_0_1", pytest.param("release_0_2", marks=pytest.mark.long)])
def test_a_program_for_an_earlier_release(fixtures, tmp_path, monkeypatch, release):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py", "output.json"])
    runpy.run_path(str(fixtures / release / "program.py"))
    then, now = (json.loads((folder / "output.json").read_text()) for folder in (fixtures / release, tmp_path))
    assert breaks(then, now) == []


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("Fit.physical", lambda now: now["interface"].pop("Fit.physical")),
        ("calibrate", lambda now: now["interface"]["calibrate"]["positional"].reverse()),
        ("calibrate", lambda now: now["interface"]["calibrate"]["defaults"].update(effort=2)),
        ("TrainingConfig", lambda now: now["interface"]["TrainingConfig"]["keywords"].remove("width")),
        ("Umat", lambda now: now["interface"]["Umat"]["unpacks_as"].append("code")),
        ("gma export", lambda now: now["interface"]["gma export"]["required"].append("--code")),
        ("gma calibrate --method", lambda now: now["interface"]["gma calibrate --method"]["choices"].pop()),
        ("confined", lambda now: now["results"].update(confined=np.multiply(1.003, now["results"]["confined"]))),
        ("index", lambda now: now["fitted"].update(index=[np.nan, np.nan])),
        ("uniaxial", lambda now: now["intervals"].update(uniaxial=np.multiply(1.1, now["intervals"]["uniaxial"]))),
        ("card", lambda now: now["texts"]["card"].pop()),
    ],
)
def test_each_kind_of_break_is_found(fixtures, name, change):
    then, now = (json.loads((fixtures / "release_0_2" / "output.json").read_text()) for _ in range(2))
    change(now)
    (found,) = breaks(then, now)
    assert found.startswith(name)
