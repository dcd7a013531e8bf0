"""Telling stress states apart. The kinds of test, of scatter and of coverage are all names for these facts."""

from typing import NamedTuple, Self

import numpy as np

# A stress under this share of the length of all three says nothing about the side that it is on.
NEGLIGIBLE_SHARE = 0.01
# Two stresses count as equal within this share of the range of all three.
_EQUAL_SHARE = 0.02


class StressStates(NamedTuple):
    """(n,) each, for principal stresses (n, 3) with tension positive."""

    pressed: np.ndarray
    """How many of the three are compressive."""
    pulled: np.ndarray
    """How many are tensile."""
    on_compression_meridian: np.ndarray
    """Whether the two least compressive ones are equal."""
    on_extension_meridian: np.ndarray
    """Whether the two most compressive ones are."""

    @classmethod
    def of(cls, stress: np.ndarray, scale: float = np.inf) -> Self:
        """A stress is negligible only if it is so beside ``scale`` too. With a scale of 0, none but zero is."""
        most, middle, least = np.sort(stress, axis=1).T
        negligible = NEGLIGIBLE_SHARE * np.minimum(np.linalg.norm(stress, axis=1, keepdims=True), scale)
        equal = _EQUAL_SHARE * (least - most)
        pressed, pulled = (np.count_nonzero(sign * stress > negligible, axis=1) for sign in (-1, 1))
        return cls(pressed, pulled, least - middle <= equal, middle - most <= equal)

    @classmethod
    def of_tests(cls, stress: np.ndarray) -> Self:
        """A confinement is not negligible for being small beside one wrong strength."""
        return cls.of(stress, float(np.median(np.linalg.norm(stress, axis=1))) if len(stress) else 0)

    @property
    def loaded(self) -> np.ndarray:
        """How many axes carry a stress."""
        return self.pressed + self.pulled

    @property
    def is_axial_compression(self) -> np.ndarray:
        """Whether the lateral stresses are equal, and none is tensile."""
        return self.on_compression_meridian & (self.pulled == 0)
