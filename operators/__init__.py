"""Grids on the line, in the plane and in space, and fast fractional Laplacians on them."""

from ._domain import Domain
from ._fft.threads import in_threads, thread_count
from ._fft.wisdom import pinned_plans
from ._grid import Absorber, Grid
from ._laplacian import FractionalLaplacian
from ._loop import Loop
from ._machine import available_cores, available_memory
from ._mapped.convolution.singular_integral import SingularIntegral
from ._mapped.grid import MappedGrid
from ._mapped.window import WindowedGrid
from ._operator import Eigenbasis, Operator, SelfAdjointOperator
from ._radial.grid import RadialGrid, WindowedRadialGrid
from ._uniform.grid import PeriodicGrid
from ._uniform.isolated import IsolatedGrid

__all__ = [
    "Absorber",
    "Domain",
    "Eigenbasis",
    "FractionalLaplacian",
    "Grid",
    "IsolatedGrid",
    "Loop",
    "MappedGrid",
    "Operator",
    "PeriodicGrid",
    "RadialGrid",
    "SelfAdjointOperator",
    "SingularIntegral",
    "WindowedGrid",
    "WindowedRadialGrid",
    "available_cores",
    "available_memory",
    "in_threads",
    "pinned_plans",
    "thread_count",
]
