"""From a file of any kind to grids of text cells."""
