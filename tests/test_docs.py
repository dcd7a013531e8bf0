"""The examples in the manual and in docstrings run.

On each page, in order: a block with ``title=NAME`` is saved as that file, a ``python`` block is executed, and in an
``sh`` block each line that calls ``gma`` is run. Each line of an ``output`` block must have been printed by then,
but for its numbers, whose last digits depend on the machine. A line with only "…" stands for lines that are left out.
"""

import doctest
import importlib
import inspect
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Their examples calibrate or train, much as the tutorials do.
LONG_PAGES = (
    "active-learning",
    "calibrating",
    "contact-export",
    "curves",
    "finite-elements",
    "laws",
    "layered-rock",
    "concrete-card",
    "report",
    "two-models",
    "rock-mass",
    "uncertainty",
    "README",
    "structural-material",
    "simulating",
    "surrogates",
    "beam-gradients",
    "own-law",
    "paper-pipeline",
    "triaxial-report",
)
MARKS = dict.fromkeys(LONG_PAGES, pytest.mark.long)
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(path):
    return path.read_text(encoding="utf-8")


def wording_of(text):
    return " ".join(re.sub(r"[-+−]?\d[\d.,]*(e[-+]?\d+)?", " # ", text).split())


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=MARKS.get(page.stem, ()))
        for page in PAGES
        if re.search("```(python|sh)", text_of(page))
    ],
)
def test_examples_run(page, gma_cli, tmp_path, capsys):
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    names, printed = {}, ""
    for language, title, code in BLOCK.findall(text_of(page)):
        if title:
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed += capsys.readouterr().out
        elif language == "sh":
            for command in re.findall(r"^(?:\.venv/bin/)?gma (.*)", code, re.MULTILINE):
                result = gma_cli(*shlex.split(command, comments=True))
                assert result.exit_code == 0, (command, result.stderr)
                printed += result.output
        elif language == "output":
            shown = [line for line in code.splitlines() if line.strip() != "…"]
            assert [line for line in shown if wording_of(line) not in wording_of(printed)] == [], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_in_the_api_page():
    api = text_of(ROOT / "docs" / "api.md")
    names = [*importlib.import_module("gma_jax").__all__, *importlib.import_module("gma_jax.plots").__all__]
    assert [name for name in names if not re.search(rf"`{name}[`(]", api)] == []


@pytest.mark.parametrize(
    "file",
    [file for file in sorted(ROOT.glob("gma_jax/**/*.py")) if ">>>" in text_of(file)],
    ids=lambda file: file.stem,
)
def test_docstring_examples(file):
    assert doctest.testmod(importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))).failed == 0


@pytest.mark.parametrize("module", ["gma_jax", "gma_jax.plots"])
def test_every_argument_of_a_public_function_is_described(module):
    public = importlib.import_module(module)
    for function in filter(inspect.isfunction, (getattr(public, name) for name in public.__all__)):
        described = re.findall(r"^    \**(\w+): ", inspect.getdoc(function).partition("\n\nRaises:")[0], re.MULTILINE)
        assert sorted(described) == sorted(inspect.signature(function).parameters), function.__name__


def test_the_version_is_the_same_everywhere():
    (version,) = re.findall(r'^version = "(.+)"', text_of(ROOT / "pyproject.toml"), re.MULTILINE)
    assert f"\nversion: {version}\n" in text_of(ROOT / "CITATION.cff")
