"""Active learning with the simulator as its oracle."""

from pydantic import Field

from gma_jax.active.loop import Learning, learn
from gma_jax.active.oracle import simulator_oracle
from gma_jax.active.settings import LearningConfig
from gma_jax.data import Dataset, Simulation, fingerprint
from gma_jax.files import PathLike, Progress
from gma_jax.micromechanics import as_law, law_signature


class SimulatedLearningConfig(LearningConfig):
    """The config of ``gma learn``."""

    simulation: Simulation = Simulation()
    references: int = Field(1000, ge=0, le=100_000)
    """Latin hypercube envelopes on which the learning curve is measured. They never steer the choice."""


def learn_from_simulator(
    config: SimulatedLearningConfig, checkpoint: PathLike, overwrite: bool, progress: Progress
) -> Learning:
    """Run a config. A changed law or simulation does not resume from the checkpoint."""
    law = as_law(config.simulation.law)
    oracle, space = simulator_oracle(config.simulation, law)
    reference = None
    if config.references:
        xi = space.latin_hypercube(config.references, [config.seed, 0, 1])
        reference = Dataset(space, xi, *config.simulation.labels(law, xi))
    # The law is known by its name and forces, not by where its file lies.
    named = config.changed(simulation=config.simulation.changed(law=law.name))
    about = {"law": law.name, "law_digest": fingerprint(None, law_signature(law))}
    return learn(
        oracle,
        space,
        named,
        reference=reference,
        checkpoint=checkpoint,
        overwrite=overwrite,
        about=about,
        progress=progress,
    )
