"""Where a stress path fails, for many paths at once."""
