"""The mapped grid for functions of the radius, in the plane and in space."""
