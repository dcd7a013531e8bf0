"""Contact law, sphere quadrature, homogenisation, path drivers and envelopes."""
