"""Finding the best material."""
