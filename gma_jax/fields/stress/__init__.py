"""From a result file's arrays to stress tensors: their components, unit, sign and pore pressure."""
