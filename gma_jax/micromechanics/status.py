"""How a loading path ended."""

from enum import IntEnum

# A specimen has broken once its load is this share below the greatest.
BREAK_SHARE = 0.1


class Status(IntEnum):
    """The codes in a result's ``status`` array."""

    FAILED = 0
    """Failure was found: the tangent lost positive definiteness, or the load passed its peak."""
    OUT_OF_STEPS = 1
    """The path reached the solver's ``max_steps`` before it failed."""
    INVALID_INPUT = 2
    """Input inside ``jit``, ``vmap`` or ``grad`` was not finite, had a wrong sign, or was a zero direction."""
    NOT_CONVERGED = 3
    """The solver broke down. This says nothing about the material."""
    INTACT = 4
    """A loading programme ran to its end without failure, or the load on a path has no peak."""
    OUTSIDE_DOMAIN = 5
    """The surrogate was not trained for these parameters."""
