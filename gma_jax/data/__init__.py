"""Parameter spaces, data sets, their generation and their storage."""
