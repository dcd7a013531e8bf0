import importlib
import importlib.util
import shutil
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def helper(root):
    """A module that the experiments share."""

    def load(name):
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(root / "experiments")
            return importlib.import_module(f"parts.elements.{name}")

    return load


@pytest.fixture(scope="session")
def fortran(helper, require):
    require(shutil.which("gfortran"), "gfortran")
    return helper("fortran")


@pytest.fixture(scope="session")
def oofem(helper, require, fortran):
    require(importlib.util.find_spec("oofem"), "OOFEM")
    return helper("oofem_models")


@pytest.fixture(scope="session")
def last_words(root):
    """What a routine prints before it stops the process that runs this code."""

    def run(code):
        command = [sys.executable, "-c", f"from parts.elements.fortran import *; {code}"]
        finished = subprocess.run(command, cwd=root / "experiments", capture_output=True, text=True)
        assert finished.returncode == 1, finished.stderr
        return finished.stdout

    return run
