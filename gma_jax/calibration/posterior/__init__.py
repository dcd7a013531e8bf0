"""How probable a material is, by the simulator or by the neural operator."""
