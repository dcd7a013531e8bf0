"""What a table means: kinds of test, signs, units, strengths and curves. Nothing here imports JAX."""
