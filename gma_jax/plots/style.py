"""The look that all figures share."""

import io
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gma_jax.arrays import PLANE_STRESSES, as_array
from gma_jax.errors import InputError
from gma_jax.files import PathLike, replacing

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
FORMATS = ("png", "pdf", "svg")


def plain_text(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Draw without LaTeX, whatever the user's matplotlibrc says: it may be missing, and would run users' labels."""

    @wraps(function)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with matplotlib.rc_context({"text.usetex": False, "text.parse_math": True}):
            return function(*arguments, **options)

    return draw


def new_figure(width: float, height: float) -> Figure:
    """An empty figure. It bypasses pyplot, and so needs no screen and changes no global state.

    Args:
        width: In inches.
        height: In inches.
    """
    return Figure(figsize=(width, height), layout="constrained")


def fixed_figure(width: float, height: float, **margins: float) -> Figure:
    """A figure with these ``subplots_adjust`` margins. It is drawn once, where finding a layout would draw it twice."""
    figure = Figure(figsize=(width, height), layout="none")  # type: ignore[arg-type]
    figure.subplots_adjust(**margins)
    return figure


@plain_text
def add_axes(figure: Figure, position: Any, xlabel: str, ylabel: str) -> Axes:
    """Labelled axes in the package's style.

    Args:
        figure: From ``new_figure``.
        position: The subplot's position, such as 121 or (3, 4, 10).
        xlabel: The label of the horizontal axis. It may hold mathematics between dollar signs.
        ylabel: The label of the vertical axis, which may too.
    """
    axes = figure.add_subplot(*(position if isinstance(position, tuple) else (position,)), xlabel=xlabel, ylabel=ylabel)
    axes.set_prop_cycle(color=COLOURS)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


@plain_text
def add_stress_plane(figure: Figure, position: Any, unit: str | None = "S") -> Axes:
    """Axes of sigma11 and sigma22 at equal aspect.

    Args:
        figure: From ``new_figure``.
        position: The subplot's position, such as 121 or (3, 4, 10).
        unit: The unit of the stresses, for the labels.
    """
    axes = add_axes(figure, position, with_unit(r"$\sigma_{11}$", unit), with_unit(r"$\sigma_{22}$", unit))
    axes.set_aspect("equal", adjustable="datalim")
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.axvline(0, color="0.6", linewidth=0.6)
    axes.locator_params(nbins=5)
    return axes


def draw_closed(axes: Axes, points: Any, **style: Any) -> None:
    """Draw a closed curve.

    Args:
        axes: The axes to draw on.
        points: (n, 2) The points, in order along the curve.
        **style: Keywords for matplotlib's ``plot``.
    """
    points = as_array(points, "points", PLANE_STRESSES, masked_as_nan=True)
    axes.plot(*np.concatenate([points, points[:1]]).T, **style)


def literal(text: str) -> str:
    """A user's text, protected from being read as mathematics."""
    return text.replace("$", r"\$")


def with_unit(label: str, unit: str | None) -> str:
    """An axis label."""
    return f"{label} [{literal(unit)}]" if unit else label


def save_figure(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure.

    Args:
        figure: Any matplotlib figure.
        path: The file to write. Its ending names the format: png, pdf or svg.
        dpi: The resolution, in dots per inch.
    """
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"Cannot tell the figure format of {path}. End the name in one of: {', '.join(FORMATS)}.")
    with replacing(path) as temporary:
        temporary.write_bytes(rendered(figure, ending, dpi))


@plain_text
def rendered(figure: Figure, ending: str, dpi: int = 200) -> bytes:
    """The content of a figure's file.

    Args:
        figure: Any matplotlib figure.
        ending: The format: png, pdf or svg.
        dpi: The resolution, in dots per inch.
    """
    content = io.BytesIO()
    # The usual compression takes twice as long, for a file that is a tenth smaller.
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if ending == "png" else {}
    figure.savefig(content, format=ending, dpi=dpi, **options)
    return content.getvalue()
