"""Grids in the plane and in space, as products of grids on the line."""
