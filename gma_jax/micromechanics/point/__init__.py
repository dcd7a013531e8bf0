"""From contacts to a material point: quadrature rules, homogenisation and crack bands."""
