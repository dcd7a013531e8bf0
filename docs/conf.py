"""The site: the manual's own Markdown, a reference from the docstrings, and each tutorial as a notebook."""

import inspect
import json
import re
import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

import jupytext

import gma_jax
from gma_jax import plots

project, release, copyright = "gma_jax", metadata.version("gma_jax"), "the gma_jax authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_copy_source = "furo", f"gma_jax {release}", False
# A browser does not let a local page fetch the others for summaries.
html_show_search_summary = False
html_static_path, html_css_files = ["style"], ["manual.css"]
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order, add_module_names = "none", "bysource", False

_DOCS = Path(__file__).parent
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def _entry(module: Any, name: str) -> str:
    value, target = getattr(module, name), f"{module.__name__}.{name}"
    if inspect.isclass(value):
        # Two classes keep their fields in a base class.
        inherited = "   :inherited-members: BaseModel\n" * (name in ("Fit", "Material"))
        return f".. autoclass:: {target}\n   :members:\n{inherited}"
    if callable(value):
        return f".. autofunction:: {target}\n"
    return f".. py:data:: {target}\n\n   A constant of the type ``{type(value).__name__}``.\n"


def _write_reference(_app: Any) -> None:
    """A page for each row of the tables in api.md."""
    shutil.rmtree(folder := _DOCS / "reference", ignore_errors=True)
    folder.mkdir()
    package, _, figures = (_DOCS / "api.md").read_text(encoding="utf-8").partition("`gma_jax.plots`")
    rows = [(gma_jax, *row) for row in re.findall(r"^\| (.+?) \|(.*`.*)", package, re.MULTILINE)]
    for number, (module, topic, cells) in enumerate([*rows, (plots, "Figures", figures)]):
        title = re.sub(r"\[(.+?)\]\(.+?\)", r"\1", topic)
        names = re.findall(r"`(\w+)`", cells)
        entries = [_entry(module, name) for name in names if name in module.__all__]
        text = "\n".join([title, "=" * len(title), "", *entries])
        (folder / f"{number:02}.rst").write_text(text, encoding="utf-8")


def _adapt_page(app: Any, name: str, source: list[str]) -> None:
    if name.startswith("tutorials/"):
        # Without this header, a page's commonest kind of block would set the notebook's language.
        header = f"---\n{json.dumps({'jupyter': {'kernelspec': _KERNEL}})}\n---\n\n"
        notebook, path = jupytext.reads(header + source[0], "md"), Path(app.outdir) / f"{name}.ipynb"
        notebook.metadata = {"kernelspec": _KERNEL}
        path.parent.mkdir(parents=True, exist_ok=True)
        jupytext.write(notebook, path)
        link = f'<p><a href="{path.name}" download>This page as a notebook</a></p>'
        source[0] = source[0].replace("\n", f"\n\n{link}\n", 1)
    # A block that stands for a file shows that file's name.
    source[0] = re.sub(r"^```(\w+) title=(\S+)", r"```{code-block} \1\n:caption: \2", source[0], flags=re.MULTILINE)


def _skip_generated(_app: Any, _kind: str, name: str, member: Any, skip: bool, _options: Any) -> bool:
    """Named tuples and pydantic give members descriptions of their own, which say nothing."""
    return skip or (inspect.getdoc(member) or "").startswith("Alias for field") or name == "model_config"


def _keep_colons(_app: Any, kind: str, _name: str, _member: Any, _options: Any, lines: list[str]) -> None:
    """Napoleon takes what precedes a colon on the first line for a type, so an empty comment comes first."""
    if kind in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def setup(app: Any) -> None:
    app.connect("builder-inited", _write_reference)
    app.connect("source-read", _adapt_page)
    app.connect("autodoc-process-docstring", _keep_colons, priority=0)
    app.connect("autodoc-skip-member", _skip_generated)
