"""pyFFTW's compiled core.

Importing the package also imports its SciPy and Dask interfaces, which we never use, and which take longer than
many whole runs. So the core is loaded by itself; a later `import pyfftw` finds and shares it.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

_NAME = "pyfftw.pyfftw"


def _load() -> Any:
    package = None if _NAME in sys.modules else find_spec("pyfftw")
    spec = package and PathFinder.find_spec(_NAME, package.submodule_search_locations)
    if spec and spec.loader:
        try:
            module = sys.modules[_NAME] = module_from_spec(spec)
            spec.loader.exec_module(module)
        except ImportError:  # this build needs its package to set it up
            sys.modules.pop(_NAME, None)
    return sys.modules.get(_NAME) or import_module(_NAME)


pyfftw = _load()
