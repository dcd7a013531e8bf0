"""The config of a data set: which materials to simulate, and how."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gma_jax.config import Settings, added_key
from gma_jax.data.prior import load_prior
from gma_jax.data.prior_draws import draw_materials, space_near
from gma_jax.data.space import PAPER_BOUNDS, Space
from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    DEFAULT_SOLVER,
    PAPER_LAW,
    ContactLaw,
    Envelopes,
    Simulator,
    Solver,
    Strength,
    Tangent,
    as_parameters,
    sample_surfaces,
    simulate_envelopes,
    spatial_angles,
)
from gma_jax.tables import read_columns

MAX_SAMPLES = 10_000_000


class Labels(NamedTuple):
    """The arrays of a ``Dataset`` that the simulator gives."""

    angles: np.ndarray
    radius: np.ndarray
    status: np.ndarray


class Simulation(Settings):
    """What the simulator is asked for each material."""

    law: str = "paper"
    """A built-in name, or ``FILE.py:NAME``."""
    tangent: Tangent = "paper"
    strength: Strength = added_key("instability")
    stresses: Literal["plane", "principal"] = added_key("plane")
    """Plane-stress envelopes, or whole surfaces in three principal stresses."""
    angles: int = Field(144, ge=1, le=10_000)
    """The number of load paths for each material."""
    solver: Solver = DEFAULT_SOLVER
    bounds: dict[str, tuple[float, float]] | None = None
    """By default the paper's box for the paper's law, and any other law's own bounds."""
    log: tuple[str, ...] = ()
    """Parameters of ``bounds`` to sample evenly in their logarithm."""
    priors: tuple[str, ...] = added_key(())
    """Priors from which to draw materials, within the bounds: ``"concrete"``, ``"rock"`` or files."""
    widening: float = added_key(1.0, gt=0, le=10)
    """Multiplies the priors' standard deviations."""

    def simulator(self, law: ContactLaw) -> Simulator:
        """The simulator with these settings."""
        return Simulator(law, self.tangent, self.strength, self.solver)

    def labels(self, law: ContactLaw, xi: np.ndarray) -> Labels:
        """Simulate the envelopes or surfaces of materials (m, p)."""
        if self.stresses == "plane":
            envelopes = self.envelopes(law, xi)
            return Labels(*map(np.asarray, (envelopes.angles, envelopes.radius, envelopes.status)))
        stress, status = sample_surfaces(self.simulator(law), xi, self.angles)
        return Labels(spatial_angles(np.nan_to_num(stress)), np.linalg.norm(stress, axis=-1), status)

    def envelopes(self, law: ContactLaw, xi: np.ndarray) -> Envelopes:
        """Simulate plane-stress envelopes with these settings."""
        return simulate_envelopes(xi, self.angles, self.tangent, law=law, solver=self.solver, strength=self.strength)

    def space(self, law: ContactLaw) -> Space:
        """The box to sample."""
        bounds = PAPER_BOUNDS if self.bounds is None and law is PAPER_LAW else self.bounds
        if bounds is None and self.log:
            raise InputError("'log' is given without 'bounds'. Add the bounds, or remove 'log'.")
        space = Space.for_law(law, bounds, self.log)
        try:
            as_parameters(space.lower, law), as_parameters(space.upper, law)
        except InputError as error:
            raise InputError(f"In the bounds, {error}") from None
        return space_near(space, law, list(map(load_prior, self.priors)), self.widening)


class DatasetConfig(Simulation):
    """A data set. Exactly one of ``grid``, ``latin_hypercube`` and ``table`` chooses its materials."""

    grid: int | None = Field(None, ge=2)
    """The number of equally spaced values of each parameter. Every combination is simulated."""
    latin_hypercube: int | None = Field(None, ge=1, le=MAX_SAMPLES)
    """The number of materials in a Latin hypercube sample."""
    table: str | None = None
    """A file with a column for each parameter."""
    pool: int = added_key(10, ge=1, le=1000)
    """With ``priors``: each sample is chosen from this many, by the strengths that its prior expects."""
    seed: int = Field(0, ge=0)
    chunk_size: int = Field(1000, ge=1, le=100_000)
    """The number of envelopes between saves. It does not affect the data."""

    @model_validator(mode="after")
    def _one_sampler(self) -> Self:
        if [self.grid, self.latin_hypercube, self.table].count(None) != 2:
            raise ValueError("Give exactly one of the keys 'grid', 'latin_hypercube' and 'table'")
        if self.priors and self.latin_hypercube is None:
            raise ValueError("Priors are sampled at random. Give the number of samples as 'latin_hypercube'")
        if self.priors and (self.latin_hypercube or 0) * self.pool > MAX_SAMPLES:
            raise ValueError(f"'latin_hypercube' times 'pool' is over the limit of {MAX_SAMPLES:,}. Lower one")
        return self

    def materials(self, law: ContactLaw) -> tuple[Space, np.ndarray]:
        """The space, and the (m, p) parameters to simulate."""
        if self.table is not None:
            return self._read_materials(self.table, law)
        space = self.space(law)
        if self.priors:
            priors, sizes = list(map(load_prior, self.priors)), (self.latin_hypercube or 0, self.pool, self.widening)
            return space, draw_materials(space, priors, self.simulator(law), *sizes, self.seed)
        if self.grid is None:
            return space, space.latin_hypercube(self.latin_hypercube or 0, self.seed)
        if (samples := self.grid ** int(space.varying.sum())) > MAX_SAMPLES:
            raise InputError(f"The grid has {samples:,} samples, over the limit of {MAX_SAMPLES:,}. Lower 'grid'.")
        return space, space.grid(self.grid)

    def _read_materials(self, path: str, law: ContactLaw) -> tuple[Space, np.ndarray]:
        table = read_columns(path, law.names)
        xi = np.stack([table.columns[name] for name in law.names], axis=-1)
        spanned = dict(zip(law.names, zip(xi.min(axis=0), xi.max(axis=0), strict=True), strict=True))
        # A wrong sign or a value out of bounds shows in a column's extremes.
        for row in sorted({*xi.argmin(axis=0), *xi.argmax(axis=0)}):
            try:
                as_parameters(xi[row], law)
            except InputError as error:
                raise InputError(f"{path}, line {table.lines[row]}: {error}") from None
            if self.bounds is not None and not self.space(law).contains(xi[row]):
                raise InputError(f"{path}, line {table.lines[row]} is outside 'bounds'. Widen or remove them.")
        return Space.for_law(law, self.bounds or spanned, self.log), xi
