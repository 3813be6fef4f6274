"""Upgrade the diagnostics of a format 1 run, so that a resume can append to them."""

from pathlib import Path

import numpy as np

from .._problem.names import COLUMNS
from . import disk, layout
from .netcdf import Extent, first_record_offset, reading, version_of, with_records


def migrated_diagnostics(path: Path, extent: Extent) -> Extent:
    """Rewrite the file if it has format 1, and return `extent` converted to the new layout.

    This is crash-safe: the file is replaced atomically, and an old checkpoint works with either format.
    """
    if version_of(path) == 1:
        with reading(path) as dataset:
            header = layout.encode_diagnostics(dataset.config.rstrip(" \n") + "\n")
            columns = {name: column[: extent.records] for name, column in dataset.variables.items()}
        columns |= dict.fromkeys(layout.ADDED_IN_FORMAT_2, np.zeros(extent.records))
        records = np.column_stack([columns[name] for name in COLUMNS])
        disk.replace_file(path, with_records(header, records), durable=True)
    start = first_record_offset(path, "mass", COLUMNS["mass"])
    return Extent(extent.records, start + 8 * len(COLUMNS) * extent.records)
