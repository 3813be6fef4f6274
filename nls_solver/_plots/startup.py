"""Import the drawing code quickly. This changes the whole process, so it is for the commands and not for the API."""

import gc
import importlib
from functools import cache


@cache
def import_drawing() -> None:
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
