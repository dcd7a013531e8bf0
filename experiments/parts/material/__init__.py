"""Parts of the studies of the structural material at one point."""
