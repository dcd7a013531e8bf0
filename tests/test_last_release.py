"""A program for the last release gives what it gave there. ``test_formats.py`` opens that release's files."""

import json
import runpy
import sys

import numpy as np


def test_a_program_for_the_last_release(fixtures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py", "output.json"])
    runpy.run_path(str(fixtures / "release_0_1" / "program.py"))
    then, now = (json.loads((folder / "output.json").read_text()) for folder in (fixtures / "release_0_1", tmp_path))
    for name, values in then["results"].items():
        np.testing.assert_allclose(now["results"][name], values, rtol=2e-3, atol=1e-12, err_msg=name)
    for name, old in then["interface"].items():
        new, positional = now["interface"][name], old.get("positional", [])
        assert new.get("positional", [])[: len(positional)] == positional, name
        assert set(old.get("keywords", [])) <= set(new.get("keywords", [])), name
