"""Finding the state of a material point that meets a goal under mixed control, with Mandel components."""

from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.status import BREAK_SHARE
from gma_jax.micromechanics.vectors import select, with_derivatives_of

_PLAIN_ITERATIONS, _NEWTON_ITERATIONS, _RELAXATIONS = 9, 25, 3000
_STRESS_TOLERANCE = 1e-11
# Strain increments, relative to the strain so far or to the shortest length. The longest cannot leap over a peak.
_LONGEST_INCREMENT, _SETTLED_INCREMENT = 0.05, 1e-5


class PointModel(Protocol):
    """A pytree that gives stress from strain, in a unit of stress that makes its stiffness of order one."""

    def respond(self, state: Any, strain: Array) -> tuple[Array, Array, Any]:
        """The stress (6,), the tangent (6, 6) and the new state."""

    def permanent_strain(self, state: Any) -> Array:
        """(6,) Towards which it unloads."""

    def shortest_strain(self, state: Any) -> Array:
        """The scale on which it first departs from elasticity."""

    def may_bear(self, stress: Array) -> Any:
        """False if no history lets it bear this stress (6,)."""

    def is_symmetric(self, state: Any) -> bool:
        """Whether the tangent is sure to be."""

    def is_valid(self, state: Any) -> Array:
        """The traced counterpart of the checks on its input."""


class Springs(NamedTuple):
    """(..., 6) Elastic, perfectly plastic springs beside the material, one for each component."""

    stiffness: Array
    strength: Array


class Specimen(NamedTuple):
    """A material point with its load."""

    strain: Array
    stress: Array
    state: Any
    spring_stress: Array

    @property
    def load(self) -> Array:
        return self.stress + self.spring_stress


class Goal(NamedTuple):
    """The strain or the load that each component is to reach."""

    by_strain: Array
    values: Array
    springs: Springs

    def mismatch(self, specimen: Specimen) -> Array:
        return jnp.where(self.by_strain, specimen.strain, specimen.load) - self.values

    def correction(self, specimen: Specimen, stiffness: Array) -> Array:
        """The strain that would meet the goal at this stiffness."""
        return -jnp.linalg.solve(jnp.where(self.by_strain[:, None], jnp.eye(6), stiffness), self.mismatch(specimen))


class Trial(NamedTuple):
    """How a search for equilibrium ended."""

    specimen: Specimen
    converged: Array
    stable: Array
    met_instability: Array
    """Whether any iterate was unstable."""


class _Iterate(NamedTuple):
    """A search for equilibrium. It evaluates the model at one place, since each such place is compiled anew."""

    base: Specimen
    """The history from which trials start."""
    trial: Trial
    tangent: Array
    size: Array
    probing: Array
    """Whether the next evaluation only finds the unloading stiffness at ``base``."""
    relaxations: Array
    """How many more it may take. Newton's method starts at 0."""
    iterations: Array


def find_equilibrium(model: PointModel, here: Specimen, goal: Goal, size: Array, let_go: Any = False) -> Trial:
    """Newton's method, within a short increment of ``here``. ``size`` is the strain to which that is relative.

    A specimen that is let go first moves on, gathering damage, until it settles or breaks.
    """
    broken = BREAK_SHARE * jnp.linalg.norm(here.load)

    def is_whole(specimen: Specimen) -> Array:
        # A machine that holds a strain holds the specimen too, however hard its sides push out as it dilates. It is
        # lost only if it falls short of a load.
        mismatch = goal.mismatch(specimen)
        counts = ~goal.by_strain & (~goal.by_strain.any() | (mismatch * goal.values < 0))
        return jnp.linalg.norm(jnp.where(counts, mismatch, 0)) < broken

    def iterate(last: _Iterate) -> _Iterate:
        relaxing, start = last.relaxations > 0, last.trial.specimen
        change = goal.correction(start, last.tangent)
        length = jnp.linalg.norm(change) / last.size
        # Where a contact opens or closes, full steps can leap back and forth over the solution.
        share = jnp.where((last.iterations >= _PLAIN_ITERATIONS) & (last.iterations % 3 == 0), 0.5, 1)
        share = jnp.where(relaxing, jnp.minimum(1, _LONGEST_INCREMENT / 2 / length), share)
        # Starting with the unloading stiffness keeps a falling stress on the secant, and off the softening branch.
        relieved = start.strain * (1 - 1e-6) + 1e-6 * model.permanent_strain(start.state)
        strain = jnp.where(last.probing, relieved, start.strain + share * change)
        specimen, tangent = _strained(model, last.base, strain, goal.springs)

        probed = last._replace(tangent=tangent, probing=jnp.bool(False))
        relaxed = last._replace(
            base=specimen,
            trial=last.trial._replace(specimen=specimen),
            size=jnp.maximum(jnp.linalg.norm(strain), size),
            probing=jnp.bool(True),
            relaxations=jnp.where((length > _SETTLED_INCREMENT) & is_whole(specimen), last.relaxations - 1, 0),
        )
        return select(last.probing, probed, select(relaxing, relaxed, _judged(model, goal, last, specimen, tangent)))

    def unfinished(last: _Iterate) -> Array:
        return ~last.trial.converged & _is_near(last, last.trial.specimen) & (last.iterations < _NEWTON_ITERATIONS)

    trial = Trial(here, jnp.bool(False), jnp.bool(True), jnp.bool(False))
    relaxations = jnp.where(let_go & is_whole(here), _RELAXATIONS, 0)
    first = _Iterate(here, trial, jnp.eye(6), jnp.asarray(size, float), jnp.bool(True), relaxations, jnp.int64(0))
    return jax.lax.while_loop(unfinished, iterate, first).trial


def _judged(model: PointModel, goal: Goal, last: _Iterate, specimen: Specimen, tangent: Array) -> _Iterate:
    """After one of Newton's steps."""
    stable = _is_stable(tangent, model.is_symmetric(specimen.state))
    balanced = jnp.linalg.norm(goal.mismatch(specimen)) <= _STRESS_TOLERANCE * last.size
    # A contact in a wide crack loses its friction the instant that it opens, so the iterates can only bracket that.
    bracketed = (last.iterations == _NEWTON_ITERATIONS - 1) & (
        jnp.linalg.norm(specimen.strain - last.trial.specimen.strain) <= _SETTLED_INCREMENT * last.size
    )
    met_instability = last.trial.met_instability | (~stable & jnp.isfinite(tangent).all())
    trial = Trial(specimen, (balanced | bracketed) & _is_near(last, specimen), stable, met_instability)
    return last._replace(trial=trial, tangent=tangent, iterations=last.iterations + 1)


def _is_near(search: _Iterate, specimen: Specimen) -> Array:
    return jnp.linalg.norm(specimen.strain - search.base.strain) <= _LONGEST_INCREMENT * search.size


def with_derivatives(model: PointModel, here: Specimen, goal: Goal, found: Specimen) -> Specimen:
    """An equilibrium that was found without derivatives, with those of the implicit function theorem."""
    at_fixed_strain, tangent = _strained(model, here, found.strain, goal.springs)
    strain = with_derivatives_of(found.strain, goal.correction(at_fixed_strain, jax.lax.stop_gradient(tangent)))
    return jax.tree.map(with_derivatives_of, found, _strained(model, here, strain, goal.springs)[0])


def _strained(model: PointModel, here: Specimen, strain: Array, springs: Springs) -> tuple[Specimen, Array]:
    """The specimen at another strain, and the derivative of its load."""
    stress, tangent, state = model.respond(here.state, strain)
    elastic = here.spring_stress + springs.stiffness * (strain - here.strain)
    holds = jnp.abs(elastic) <= springs.strength
    spring_stress = jnp.where(holds, elastic, jnp.where(elastic > 0, springs.strength, -springs.strength))
    return Specimen(strain, stress, state, spring_stress), tangent + jnp.diag(holds * springs.stiffness)


def _is_stable(tangent: Array, symmetric: bool) -> Array:
    """Whether every eigenvalue has a positive real part."""
    if not symmetric:
        # Lyapunov: that holds just when the solution of C' P + P C = I is positive definite. It needs no eigensolver.
        identity = jnp.eye(6)
        operator = jnp.kron(tangent.T, identity) + jnp.kron(identity, tangent.T)
        tangent = jnp.linalg.solve(operator, identity.ravel()).reshape(6, 6)
    return jnp.isfinite(jnp.linalg.cholesky(tangent)).all()
