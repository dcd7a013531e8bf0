"""The readers of failure points."""
