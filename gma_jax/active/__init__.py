"""Choosing which materials to test next."""
