"""A fitted material in other programs."""
