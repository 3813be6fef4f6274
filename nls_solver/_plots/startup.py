"""Settings that make drawing quicker. They change the whole process, so they are for the commands and not the API."""

import gc
import importlib
from functools import cache

_LARGE_BLOCK = 30 * 2**20  # bytes; see M_MMAP_THRESHOLD in mallopt(3)


@cache
def prepare_to_draw() -> None:
    _keep_freed_memory()
    _import_drawing()


def _keep_freed_memory() -> None:
    """Once glibc has freed so large a block, it reuses smaller ones, and need not map new pages for each image."""
    bytes(_LARGE_BLOCK)  # never touched, so it takes no memory


def _import_drawing() -> None:
    gc.disable()  # imports make many objects and almost no garbage
    try:
        from matplotlib import artist

        # Each class of artist lists its properties in its docstrings, which takes a third of the import.
        kwdoc, artist.kwdoc = artist.kwdoc, lambda artist: ""
        importlib.import_module(".drawing", __package__)
        artist.kwdoc = kwdoc
    finally:
        gc.freeze()  # later collections skip all that exists now
        gc.enable()
