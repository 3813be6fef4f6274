"""Classic netCDF files (the 64-bit offset format), written whole once and then only appended to.

A record is a block of big-endian numbers at the end of the file, and bytes 4 to 8 count the records. Writing the
block first and the count second leaves a valid file at every instant. The netCDF library gives no such control over
its writes, nor a clean way out of a full disk, so it only reads.
"""

import math
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from .._common.errors import InputError
from .._version import __version__
from . import disk

FORMAT_VERSION = 2

_COUNT_OFFSET = 4
_CHARACTER, _INTEGER, _DOUBLE, _DIMENSIONS, _VARIABLES, _ATTRIBUTES = 2, 4, 6, 10, 11, 12  # the format's tags
_CONFIG_BLOCK = 1024  # the config attribute is padded, so that a resume can update it in place


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    description: str
    values: Any = ()  # left empty if they are appended later


class Extent(NamedTuple):
    """The number of records and of bytes that a file had at a checkpoint."""

    records: int
    size: int


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _text(text: str) -> bytes:
    content = text.encode()
    return _integers(len(content)) + content + bytes(-len(content) % 4)


def _attributes(attributes: Mapping[str, str | int]) -> bytes:
    return _integers(_ATTRIBUTES, len(attributes)) + b"".join(
        _text(name) + (_integers(_INTEGER, 1, v) if isinstance(v, int) else _integers(_CHARACTER) + _text(v))
        for name, v in attributes.items()
    )


def encode(sizes: Mapping[str, int], variables: Mapping[str, Variable], config: str, **attributes: str) -> bytes:
    """Encode the header and the given values. A size of 0 marks the record dimension; its variables must come last.

    The header counts no records. Add them with `with_records`.
    """
    padded = config + " " * (2 * _CONFIG_BLOCK - len(config.encode()) % _CONFIG_BLOCK - 1) + "\n"
    head = b"CDF\x02" + _integers(0, _DIMENSIONS, len(sizes))
    head += b"".join(_text(name) + _integers(size) for name, size in sizes.items())
    head += _attributes(
        {"format_version": FORMAT_VERSION, "package_version": __version__, "config": padded, **attributes}
    )
    head += _integers(_VARIABLES, len(variables))
    entries = []
    for name, (dimensions, description, _) in variables.items():
        size = 8 * math.prod(sizes[dimension] or 1 for dimension in dimensions)
        shape = _integers(len(dimensions), *map(list(sizes).index, dimensions))
        entries.append((_text(name) + shape + _attributes({"long_name": description}) + _integers(_DOUBLE, size), size))
    offset = len(head) + sum(len(entry) + 8 for entry, _ in entries)
    for entry, size in entries:
        head += entry + struct.pack(">Q", offset)
        offset += size
    return head + b"".join(np.asarray(variable.values, ">f8").tobytes() for variable in variables.values())


def with_records(encoded: bytes, records: Any) -> bytes:
    """A complete file, from the result of `encode` and a table with one row per record."""
    counted = encoded[:_COUNT_OFFSET] + _integers(len(records)) + encoded[_COUNT_OFFSET + 4 :]
    return counted + np.ascontiguousarray(records, ">f8").view(np.uint8).ravel().data


def first_record_offset(path: Path, first: str, description: str) -> int:
    """The byte offset of the records, read from the header entry of their `first` variable."""
    entry = _attributes({"long_name": description}) + _integers(_DOUBLE, 8)
    with path.open("rb") as file:
        _, room = _find_attribute(head := file.read(4096), "config") or (0, 0)
        head += file.read(room + 4096)
    start = head.index(entry, head.index(_text(first))) + len(entry)
    return int.from_bytes(head[start : start + 8])


def refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade fractional-nls."
        )


def _find_attribute(head: bytes, name: str) -> tuple[int, int] | None:
    """Where a global attribute's value starts, and its number of elements."""
    label = _text(name)
    start = head.find(label) + len(label) + 8
    return (start, int.from_bytes(head[start - 4 : start])) if label in head else None


def version_in(content: bytes) -> int:
    """The format version, or 0 if there is none. It also works on a damaged file."""
    found = _find_attribute(content, "format_version")
    return int.from_bytes(content[found[0] : found[0] + 4]) if found and found[1] == 1 else 0


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def version_of(path: Path) -> int:
    return version_in(head_of(path)) if path.is_file() else 0


@contextmanager
def open_dataset(path: Path, content: bytes | None = None) -> Iterator[Any]:
    """Open any netCDF file. Whatever the library raises on a damaged or foreign one becomes an InputError."""
    try:
        with netCDF4.Dataset(path, memory=content) as dataset:
            yield dataset
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} is not a readable file of a run ({cause}). Check the path.") from None


@contextmanager
def reading(path: Path, content: bytes | None = None) -> Iterator[Any]:
    """Open a file that this package wrote."""
    with open_dataset(path, content) as dataset:
        dataset.set_auto_mask(False)
        refuse_newer(path, int(dataset.format_version))
        yield dataset


class RecordFile:
    """Appends to a file whose records end with `time`."""

    def __init__(self, path: Path, extent: Extent) -> None:
        """Open the file, and drop whatever was written after `extent`."""
        self._path, self.extent = path, extent
        with disk.writing(path):
            self._descriptor = os.open(path, os.O_RDWR)
            try:
                if os.fstat(self._descriptor).st_size != extent.size:
                    self._write_count()
                    os.ftruncate(self._descriptor, extent.size)
            except OSError:
                self.close()
                raise

    @classmethod
    def create(cls, path: Path, encoded: bytes, record: Any) -> "RecordFile":
        """Create the file atomically, with its first record."""
        content = with_records(encoded, np.asarray(record, ">f8")[None])
        disk.replace_file(path, content)
        return cls(path, Extent(1, len(content)))

    def append(self, record: Any) -> None:
        block = np.ascontiguousarray(record, ">f8").view(np.uint8).data
        with disk.writing(self._path):
            disk.write_at(self._descriptor, block, self.extent.size)
            self.extent = Extent(self.extent.records + 1, self.extent.size + len(block))
            self._write_count()

    def _write_count(self) -> None:
        disk.write_at(self._descriptor, _integers(self.extent.records), _COUNT_OFFSET)

    def update_config(self, config: str) -> None:
        """Overwrite the stored config in place. If it has outgrown its padding, the old text stays."""
        with disk.writing(self._path):
            start, room = _find_attribute(os.pread(self._descriptor, 4096, 0), "config") or (0, 0)
            text = config.encode().ljust(room - 1) + b"\n"
            if len(text) == room and text != os.pread(self._descriptor, room, start):
                disk.write_at(self._descriptor, text, start)

    def last_time(self) -> float:
        return float(struct.unpack(">d", os.pread(self._descriptor, 8, self.extent.size - 8))[0])

    def sync(self) -> None:
        with disk.writing(self._path):
            os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
