"""A fit in words and tables, and as one HTML page."""
