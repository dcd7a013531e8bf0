"""Baselines for the paper's experiments."""
