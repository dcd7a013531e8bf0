import os
from pathlib import Path

import jax
import pytest
from click.testing import CliRunner
from hypothesis import settings

from gma_jax.runtime import configure

# Two devices on any machine, so that work is really spread in the tests.
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_numpy_rank_promotion", "raise")
configure()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def fixtures(root):
    return root / "tests" / "fixtures"


@pytest.fixture
def gma_cli(tmp_path, monkeypatch):
    """Run ``gma`` in this process, in an empty folder. An unexpected exception fails the test."""
    from gma_jax.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        words = [os.fspath(word) if isinstance(word, Path) else str(word) for word in arguments]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    return run
