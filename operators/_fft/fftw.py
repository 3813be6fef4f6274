"""pyFFTW's compiled core.

Importing the package also imports its SciPy and Dask interfaces, which we never use, and which take longer than
many whole runs. So the core is loaded by itself; a later `import pyfftw` finds and shares it.
"""

import operator
import sys
import threading
from collections.abc import Callable
from functools import partial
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
            return module
        except ImportError:  # this build needs the package's own initialisation
            pass
        finally:
            sys.modules.pop(_NAME, None)  # or the package, once imported, would not get it as an attribute
    return import_module(_NAME)


pyfftw = _load()


def between_plans(function: Callable[..., Any], *arguments: object) -> Any:
    """Call one of pyFFTW's wisdom functions while no other thread is in its planner, which would crash.

    The planner's lock is private, but destroying a plan waits for it.
    Another thread needs the GIL to enter the planner, and `map` does not release that between two compiled calls.
    """
    if threading.active_count() == 1 or "pyfftw" not in sys.modules:
        return function(*arguments)
    data = pyfftw.empty_aligned(1, "complex64")  # this precision has its own wisdom
    plan = [pyfftw.FFTW(data, data, flags=["FFTW_ESTIMATE"])]
    call: Any = operator.call
    return list(map(call, [plan.clear, partial(function, *arguments)]))[1]
