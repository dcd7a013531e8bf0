"""What a calibration is given: tests as load paths, curves, and the unknown parameters."""
