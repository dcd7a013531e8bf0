"""Which rows of a grid are its header, its data, its labels and its summaries."""
