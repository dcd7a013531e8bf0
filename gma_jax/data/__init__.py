"""Parameter spaces, data sets, their storage, and readers of measured tables."""
