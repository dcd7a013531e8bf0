"""What a designer takes from a fit: the parameters of simpler models, and a rock mass."""
