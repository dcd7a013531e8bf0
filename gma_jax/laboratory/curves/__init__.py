"""The readers of stress-strain curves."""
