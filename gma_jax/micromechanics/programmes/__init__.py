"""Stress against strain under mixed control."""
