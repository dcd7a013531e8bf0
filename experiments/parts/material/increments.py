"""The structural update as a finite element code calls it: with any strain, from any history, and in few steps."""

from typing import Any

import jax
import numpy as np
from scipy.optimize import root

import gma_jax as gma
from parts.harness import Experiment, spread
from parts.material import paths as paths
from parts.material.strengths import AXES, Indexed, index_of

update = jax.jit(jax.vmap(gma.Material.update, (None, 0, 0)))
# Two one-sided differences that disagree by more than this share of Young's modulus have a kink between them.
KINK = 1e-4
NAMES, ENTRIES = ("11", "22", "33", "12"), ((0, 1, 2, 0), (0, 1, 2, 1))
BASIS = np.zeros((4, 3, 3))
BASIS[range(4), *ENTRIES] = BASIS[range(4), *ENTRIES[::-1]] = 1


def random_strains(random: np.random.Generator, size: np.ndarray) -> np.ndarray:
    """Symmetric tensors of these norms. A third are along the axes, and half of those have two equal values."""
    tensors, kind = random.normal(size=(len(size), 3, 3)), np.arange(len(size)) % 6
    tensors[kind < 2] *= np.eye(3)
    tensors[kind == 0, 2, 2] = tensors[kind == 0, 1, 1]
    tensors += tensors.swapaxes(1, 2)
    return np.asarray(tensors * (size / np.linalg.norm(tensors, axis=(1, 2)))[:, None, None])


def check_increments(experiment: Experiment, materials: dict[str, Indexed]) -> dict[str, Any]:
    """Each point has its own element length, and its own greatest increment, so that some stay near their peak."""
    config, random, numbers = experiment.config["increments"], np.random.default_rng(experiment.config["seed"]), {}
    for name, (material, owner) in materials.items():
        count, energy = config["points"], material.fc**2 / material.youngs_modulus
        state = jax.vmap(material.intact_state)(random.uniform(5, material.largest_element, count))
        largest, strain, rows = config["largest"] * 10 ** random.uniform(-3, 0, count), np.zeros((count, 3, 3)), []
        for _ in range(config["each"]):
            strain = strain + (change := random_strains(random, largest * 10 ** -random.exponential(0.5, count)))
            stress, tangent, after = update(material, state, strain)
            dissipated = np.einsum("nij,nij->n", stress, change) - (after.stored_energy - state.stored_energy)
            nudge = random_strains(random, np.full(count, 1e-9))[random.permutation(count)]
            ahead, behind = (sign * (update(material, state, strain + sign * nudge)[0] - stress) for sign in (1, -1))
            misses = (ahead - behind, (ahead + behind) / 2 - np.einsum("nijkl,nkl->nij", tangent, nudge))
            finite = np.isfinite(stress).all(axis=(1, 2)) & np.isfinite(tangent).all(axis=(1, 2, 3, 4))
            sizes = (np.abs(miss).max(axis=(1, 2)) / (1e-9 * material.youngs_modulus) for miss in misses)
            rows.append([finite, index_of(owner, np.nan_to_num(stress)), dissipated / energy, *sizes])
            state = after
        finite, index, dissipated, kink, error = np.concatenate(rows, axis=1)
        numbers[name] = {
            "increments": len(finite),
            "finite": finite.sum(),
            "greatest_failure_index": index.max(),
            "least_dissipation_over_fc2_per_E": dissipated.min(),
            "share_on_a_kink": np.mean(kink > KINK),
            "tangent_error_over_E": spread(error[kink <= KINK]),
        }
    return numbers


def check_step_size(experiment: Experiment) -> dict[str, Any]:
    """The greatest difference between few and many steps, over the path's peak stress.

    The driver cuts steps where it must. So each path is also run by bare updates, as a finite element code would.
    """
    material, (few, many) = gma.concrete("C30/37"), experiment.config["increments"]["steps"]
    length, peak = experiment.config["members"]["element_length"], paths.peak_strain(material)
    confined = [gma.Stage(stress=dict.fromkeys(AXES, -0.2 * material.fc)), gma.Stage(strain={"11": -0.025})]
    programmes = {
        "compression": ([gma.Stage(strain={"11": -3 * peak})], None),
        "tension": ([gma.Stage(strain={"11": 0.003})], length),
        "triaxial": (confined, None),
        "biaxial": ([gma.Stage(strain={"11": -2 * peak, "22": -peak})], None),
        "closing": (paths.closing(material, 0.004), length),
        "strut": (paths.strut(material, 0.004), length),
        "equal_panel": (paths.panel((0.018, 0.018)), length),
        "unequal_panel": (paths.panel((0.018, 0.004)), length),
        "unloading": (paths.unloading(2 * peak), None),
        "one_ply": (paths.jacket(1, 0.012), None),
        "six_plies": (paths.jacket(6, 0.04), None),
        "willam": (paths.willam(material), length),
    }
    numbers = {}
    for name, (stages, size) in programmes.items():
        coarse, fine = (material.run_programme([stage.changed(steps=n) for stage in stages], size) for n in (few, many))
        expected, scale = np.asarray(fine.stress)[:: many // few], np.abs(fine.stress).max()
        guesses = np.diff(coarse.strain, axis=0)[:, *ENTRIES]
        bare = BarePoint(material, size).follow([stage.changed(steps=few) for stage in stages], guesses)
        found = {"driver": coarse.stress - expected, "bare": bare - expected[:, *ENTRIES]}
        numbers[name] = {way: np.abs(errors).max() / scale for way, errors in found.items()}
    return numbers


class BarePoint:
    """One point with its springs, in the components of ``NAMES``. It takes one converged update for each step."""

    def __init__(self, material: gma.Material, length: float | None) -> None:
        self.material, self.state, self.by_strain = material, material.intact_state(length), np.zeros(4, bool)
        self.strain, self.stress, self.force, self.target, self.stiffness = np.zeros((5, 4))
        self.strength = np.full(4, np.inf)

    def follow(self, stages: list[gma.Stage], guesses: np.ndarray) -> np.ndarray:
        """The stresses (steps + 1, 4). Each search starts from one of the increments ``guesses``, and the next two."""
        stresses = [self.stress]
        for stage in stages:
            for index, name in enumerate(NAMES):
                if name in (loads := stage.stress | stage.strain):
                    self.by_strain[index], self.target[index] = name in stage.strain, loads[name]
                if spring := stage.spring.get(name):
                    self.stiffness[index], self.strength[index] = spring.stiffness, spring.strength or np.inf
            start = np.where(self.by_strain, self.strain, self.stress + self.force)
            for goal in np.linspace(start, self.target, stage.steps + 1)[1:]:
                self.step(goal, guesses[len(stresses) - 1 :])
                stresses.append(self.stress)
        return np.array(stresses)

    def step(self, goal: np.ndarray, guesses: np.ndarray) -> None:
        modulus = self.material.youngs_modulus

        def respond(change: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, gma.MaterialState]:
            stress, tangent, state = self.material.update(self.state, np.tensordot(self.strain + change, BASIS, 1))
            force = np.clip(self.force + self.stiffness * change, -self.strength, self.strength)
            slopes = np.einsum("akl,bkl->ab", np.asarray(tangent)[ENTRIES], BASIS)
            return (
                np.asarray(stress)[ENTRIES],
                force,
                slopes + np.diag(self.stiffness * (abs(force) < self.strength)),
                state,
            )

        def equations(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stress, force, slopes, _ = respond(change)
            miss = np.where(self.by_strain, modulus * (self.strain + change - goal), stress + force - goal)
            return miss, np.where(self.by_strain[:, None], modulus * np.eye(4), slopes)

        # Where the steel has yielded and the strut is at its peak, a search can stall, or find a far equilibrium.
        searches = [root(equations, guess, jac=True, method="lm", options={"factor": 0.1}) for guess in guesses[:3]]
        balanced = [one for one in searches if np.abs(one.fun).max() < 1e-5 * self.material.fc]
        found = min(balanced, key=lambda one: float(np.linalg.norm(one.x - guesses[0])), default=None)
        if found is None:
            raise SystemExit(f"No equilibrium was found for the goal {goal}.")
        self.stress, self.force, _, self.state = respond(found.x)
        self.strain = self.strain + found.x
