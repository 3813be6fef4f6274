"""Grids on the real line, and fast fractional Laplacians on them."""

from ._grids import MappedGrid, PeriodicGrid
from ._laplacian import FractionalLaplacian
from ._singular_integral import SingularIntegral

__all__ = ["FractionalLaplacian", "MappedGrid", "PeriodicGrid", "SingularIntegral"]
