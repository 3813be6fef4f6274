"""Read a text file in any common encoding, with any line endings."""

import codecs
import re
from pathlib import Path

from .._common.console import size
from .._common.errors import InputError

UNDECODABLE = "\ufffd"

_BYTE_ORDER_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            stored = path.stat().st_size
            count = -1 if path.is_file() else limit + 1  # the size of a pipe is unknown
            content = file.read(count) if stored <= limit else b""
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if max(stored, len(content)) > limit:
        raise InputError(f"is larger than the limit of {size(limit)}. Check that it is the right file.")
    return content


def decode(content: bytes) -> str:
    """Decode, and normalise line endings. Legacy code pages cannot be detected: their letters become UNDECODABLE."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:200]:  # UTF-16 without a mark
        encoding = "utf-16-be" if content[0:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    text = content.decode(encoding, errors="replace")
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
