import re
import shlex
import warnings

import pytest

import gma_jax as gma


@pytest.fixture
def file_of(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def noted():
    """Call a reader, and give its result with its warnings as one text."""

    def call(reader, *arguments, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            return reader(*arguments, **options), " ".join(str(warning.message) for warning in caught)

    return call


@pytest.fixture
def advice():
    """The values that a refusal gives for one option."""

    def find(option, reader, *arguments, **options):
        with pytest.raises(gma.InputError) as refusal:
            reader(*arguments, **options)
        values = re.findall(rf"--{option} ('[^']*'|[^\s;]*[^\s;,.])", str(refusal.value))
        return [shlex.split(value)[0] for value in values]

    return find
