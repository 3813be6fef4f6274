"""A simulation, its time loop, and a stored run around it."""
