"""What follows from fits: warnings, the next tests, and a pooled prior."""
