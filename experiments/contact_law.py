"""Normal and shear force against displacement, with unloading."""

from itertools import pairwise

import jax
import numpy as np
from parts.harness import Experiment

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("contact_law", __doc__)
config, law = experiment.config, gma.PAPER_LAW
xi = np.array(config["xi"])


def follow(mechanism: str, length: float) -> tuple[np.ndarray, np.ndarray]:
    moved = length * np.concatenate([np.linspace(*leg, config["steps"] + 1) for leg in pairwise(config[mechanism])])
    is_slip = mechanism == "slip"

    def step(history: tuple[jax.Array, ...], value: jax.Array) -> tuple[tuple[jax.Array, ...], jax.Array]:
        normal, shear, history = law.update(jax.numpy.asarray(xi), history, value * (not is_slip), value * is_slip)
        return history, shear if is_slip else normal

    return moved, np.asarray(jax.lax.scan(step, tuple(map(jax.numpy.asarray, law.initial_history)), moved)[1])


figure, numbers = plots.new_figure(9, 3.8), {}
normal = plots.add_axes(figure, 121, r"$\delta_n / l$", r"$f_n / (A l)$")
shear = plots.add_axes(figure, 122, r"$\delta_w / l$", r"$f_w / (A l)$")
for axes, mechanism, length, stiffness in (
    (normal, "tension", xi[0], 1),
    (normal, "compression", xi[1], 1),
    (shear, "slip", xi[3], xi[2]),
):
    moved, force = follow(mechanism, length)
    peak = np.abs(force).argmax()
    axes.plot(moved, force, color=plots.COLOURS[0])
    axes.plot(length, stiffness * length / np.e, "kx", label="Peak in closed form" * (mechanism != "compression"))
    axes.legend()
    numbers[mechanism] = {
        "peak_over_length": moved[peak] / length,
        "peak_force_over_closed_form": force[peak] * np.e / (stiffness * length),
    }
experiment.save(figure, "contact_law")
experiment.report(numbers)
