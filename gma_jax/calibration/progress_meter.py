"""Reporting how far a calibration has come."""

from gma_jax.files import Progress


class Meter:
    """Stages of up to ``steps`` steps each. A stage that ends early skips the rest."""

    def __init__(self, progress: Progress, stages: int, steps: int) -> None:
        self._progress, self._total, self._steps = progress, stages * steps, steps
        self._done = 0
        progress(0, self._total)

    def step(self) -> None:
        if (self._done + 1) % self._steps:
            self._done += 1
            self._progress(self._done, self._total)

    def end_stage(self) -> None:
        self._done += self._steps - self._done % self._steps
        self._progress(self._done, self._total)
