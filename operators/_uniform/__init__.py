"""Evenly spaced grids, on which the fractional Laplacian is a Fourier multiplier."""
