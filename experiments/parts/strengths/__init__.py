"""Parts of the studies of calibration."""
