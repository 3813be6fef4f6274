"""A problem as frozen values, and the tables of the grids and integrators that it can use."""
