"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""
