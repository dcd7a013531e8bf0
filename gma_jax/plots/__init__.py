"""Figures. No other folder imports matplotlib."""
