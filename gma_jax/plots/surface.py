"""A fit's failure surface in three dimensions."""

from itertools import permutations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gma_jax.calibration import SEXTANTS, Fit, failure_sections
from gma_jax.micromechanics import ContactLaw
from gma_jax.plots.convention import MEASURED, compression_sign
from gma_jax.plots.style import BLUE, fixed_figure, plain_text, with_unit

_LEVELS, _MOST_POINTS = 18, 300


@plain_text
def plot_surface(fit: Fit, law: ContactLaw | str | None = None) -> Figure:
    """The surface in principal stresses, from hydrostatic tension to the greatest mean stress that was tested.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    sign, tests, sections = compression_sign(fit), -np.array(fit.stress), failure_sections(fit, law)
    apex = np.nan_to_num(-float(fit.model(law).failure([1, 1, 1]).stress[0]))
    levels = apex + (max(1.08 * tests.mean(axis=1).max(), -apex) - apex) * np.linspace(0, 1, _LEVELS + 1)[1:] ** 1.5
    cuts = np.pad(sections.at_mean_stress(levels, stride=4), ((1, 0), (0, 0), (0, 0)), constant_values=apex)
    rings = np.concatenate([cuts[:, :: (-1) ** turn][..., order] for turn, order in enumerate(SEXTANTS)], axis=1)

    figure = fixed_figure(7, 5.6, left=0, right=1, bottom=0.08, top=1)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False, proj_type="ortho")
    style = {"color": BLUE, "alpha": 0.22, "edgecolor": BLUE, "linewidth": 0.25, "rstride": 1, "cstride": 1}
    axes.plot_surface(*np.moveaxis(sign * rings, -1, 0), **style)
    axes.plot(
        *np.outer([1, 1, 1], sign * np.array([apex, levels[-1]])), color="0.4", linestyle=":", label="Hydrostatic axis"
    )
    shown = tests[:: -(-len(tests) // _MOST_POINTS)]
    images = np.unique(np.concatenate([shown[:, order] for order in permutations(range(3))]), axis=0)
    axes.plot(*sign * images.T, **MEASURED | {"markersize": 3.5}, label="Tests, and their mirror images")
    axes.set(
        **{f"{axis}label": with_unit(rf"$\sigma_{name}$", fit.unit) for axis, name in zip("xyz", "abc", strict=True)}
    )
    axes.set_aspect("equal")
    axes.view_init(14 * sign, -28 if sign > 0 else 152)
    axes.locator_params(nbins=5)
    figure.legend(loc="lower center", ncols=2, frameon=False, fontsize="small")
    return figure
