"""Argument parsing and printing. Commands import the numerical code when they run, so that help is instant."""
