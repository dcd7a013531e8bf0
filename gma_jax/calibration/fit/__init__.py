"""The result of a calibration, and what it can compute."""
