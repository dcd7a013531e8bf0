"""Figures. No other folder imports matplotlib."""

from gma_jax.plots.style import COLOURS, add_axes, add_stress_plane, draw_closed, new_figure, save_figure

__all__ = ["COLOURS", "add_axes", "add_stress_plane", "draw_closed", "new_figure", "save_figure"]
