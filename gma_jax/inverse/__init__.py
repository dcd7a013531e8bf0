"""From failure points back to parameters."""
