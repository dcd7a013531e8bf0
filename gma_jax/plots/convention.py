"""Drawing stresses and strains in the sign that a fit's data came in."""

from typing import Any

from matplotlib.axes import Axes

from gma_jax.calibration import Fit

MEASURED: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5, "color": "k", "markerfacecolor": "white"}


def compression_sign(fit: Fit) -> int:
    """What a compressive stress is multiplied by to be drawn."""
    return 1 if fit.data_sign == "compression-positive" else -1


def point_to_compression(axes: Axes, fit: Fit, vertical: bool = True) -> None:
    """Let compression grow to the right and upwards in either sign, as this field draws it."""
    if compression_sign(fit) < 0:
        axes.invert_xaxis()
        if vertical:
            axes.invert_yaxis()
