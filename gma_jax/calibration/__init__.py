"""From measured data to a material."""
