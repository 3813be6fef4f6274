"""Encode a figure as a PNG file.

Pillow tries several filters on each row, which takes most of its time and makes these pictures no smaller.
"""

import struct
import zlib

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RGB = 2  # the format's colour type
_METRES_PER_INCH = 0.0254


def _chunk(kind: bytes, content: bytes = b"") -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def encode_png(figure: Figure) -> bytes:
    """Opaque, and at the figure's own resolution."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    pixels, stride = memoryview(picture.tobytes("raw", "RGB")), 3 * picture.width
    rows = [pixels[start : start + stride] for start in range(0, len(pixels), stride)]
    unfiltered = b"\0".join([b"", *rows])  # each row starts with the number of its filter
    per_metre = round(figure.dpi / _METRES_PER_INCH)
    return (
        _SIGNATURE
        + _chunk(b"IHDR", struct.pack(">IIBBxxx", *picture.size, 8, _RGB))
        + _chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1))
        + _chunk(b"IDAT", zlib.compress(unfiltered, 2))
        + _chunk(b"IEND")
    )
