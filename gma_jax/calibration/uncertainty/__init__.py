"""The other materials that the tests leave plausible."""
