"""Bring the diagnostics of a format 1 run up to date, so that a resume can add to them."""

from pathlib import Path

import numpy as np

from .._problem.names import COLUMNS
from . import disk, layout
from .netcdf import Extent, first_record_offset, head_of, reading, version_in, with_records


def migrated_diagnostics(path: Path, extent: Extent) -> Extent:
    """Rewrite the file if it is old. Returns what `extent`, which may also be old, amounts to in the new file.

    The file is replaced in one step, and an old checkpoint serves either form of it, so a crash costs nothing.
    """
    if version_in(head_of(path)) == 1:
        with reading(path) as dataset:
            header = layout.encode_diagnostics(dataset.config.rstrip(" \n") + "\n")
            columns = {name: column[: extent.records] for name, column in dataset.variables.items()}
        columns |= dict.fromkeys(layout.ADDED_IN_FORMAT_2, np.zeros(extent.records))
        records = np.column_stack([columns[name] for name in COLUMNS])
        disk.replace_file(path, with_records(header, records), durable=True)
    start = first_record_offset(path, "mass", COLUMNS["mass"])
    return Extent(extent.records, start + 8 * len(COLUMNS) * extent.records)
