"""The package keeps the shape that docs/architecture.md describes."""

import ast
import importlib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = "tables laboratory micromechanics data surrogate inverse active structural calibration export fields".split()  # noqa: SIM905
FOLDERS += ["plots", "report", "cli"]
MOST_FILES = 15


def imports_of(file):
    """Pairs of a module and a name, also from within functions and for annotations alone."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)


IMPORTS = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): list(imports_of(file))
    for file in sorted(ROOT.glob("gma_jax/**/*.py"))
}


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_the_faces_of_those_before_it(folder):
    pairs = {pair for module, own in IMPORTS.items() if module.startswith(f"gma_jax.{folder}.") for pair in own}
    targets = {f"gma_jax.{name}" if module == "gma_jax" else module for module, name in pairs}
    others = {target for target in targets if target.startswith("gma_jax.")}
    others = {target for target in others if target.split(".")[1] in set(FOLDERS) - {folder}}
    assert others <= {f"gma_jax.{earlier}" for earlier in FOLDERS[: FOLDERS.index(folder)]}
    assert any(target.startswith("matplotlib") for target in targets) == (folder == "plots")
    for module, name in pairs:
        if module in others:
            assert name in importlib.import_module(module).__all__


def test_no_modules_import_each_other():
    graph = {
        module: {target for source, name in own for target in (source, f"{source}.{name}") if target in IMPORTS}
        for module, own in IMPORTS.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(IMPORTS)


def test_no_folder_is_a_heap():
    folders = {file.parent for file in ROOT.glob("gma_jax/**/*.py")} - {ROOT / "gma_jax" / "cli"}
    assert [folder.name for folder in folders if len(list(folder.glob("*.py"))) > MOST_FILES] == []
