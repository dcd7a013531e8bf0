"""Wording how far two quadrature rules disagree. It needs no JAX, so that commands can import it and start quickly."""

WHOLLY_APART = 1.0
"""The error of a path on which only one of two rules finds failure."""


def at_worst(error: float) -> str:
    """A sentence, without its full stop, on the greatest difference between two rules."""
    if error == WHOLLY_APART:
        return "On some path, only one of the two finds failure"
    return f"The greatest difference is {error:.2%}"
