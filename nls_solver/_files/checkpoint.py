"""Checkpoints: everything that a resume needs, protected by a checksum."""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._common.types import MASS_GAINED, Array, RunState
from .._config.config import stored_config
from . import disk, layout
from .netcdf import FORMAT_VERSION, Extent, Variable, encode, reading, refuse_newer, version_in

Status = Literal["running", "paused", "finished", "max_amplitude", "failed"]


@dataclass
class Checkpoint:
    """A run at one moment: its config as text, its state, and the threads and FFTW wisdom that fix its rounding."""

    config: str
    state: RunState
    checks: dict[str, Any]  # the state that each check saves
    threads: int
    wisdom: dict[str, str]
    status: Status = "running"
    extents: dict[str, Extent] = field(default_factory=dict)  # empty before the first records are written
    format_version: int = FORMAT_VERSION  # of the file that it was read from


def save(directory: Path, checkpoint: Checkpoint, keep_previous: bool) -> None:
    state = checkpoint.state
    variables = {
        "state": Variable(("unknown", "complex"), "psi", state.psi.view(float).reshape(-1, 2)),
        "stepper": Variable(("stepper",), "time, next step, last error", [state.t, state.step, state.error]),
        "checksum": Variable((), "CRC-32 of all the bytes before it"),
    }
    content = encode(
        {"unknown": state.psi.size, "complex": 2, "stepper": 3},
        variables,
        checkpoint.config,
        status=checkpoint.status,
        threads=str(checkpoint.threads),
        totals=json.dumps(dict(state.totals)),
        tally=json.dumps(checkpoint.checks),
        extents=json.dumps(checkpoint.extents),
        wisdom=json.dumps(checkpoint.wisdom, sort_keys=True),
    )
    previous = directory / layout.PREVIOUS_CHECKPOINT if keep_previous else None
    disk.replace_file(directory / layout.CHECKPOINT, content + _checksum(content), durable=True, keep_old_as=previous)


def _checksum(content: bytes) -> bytes:
    return struct.pack(">d", zlib.crc32(content))


def _psi_and_totals(dataset: Any) -> tuple[Array, dict[str, float]]:
    values = dataset["state"][:].view(complex).ravel()
    grid = stored_config(dataset.config).grid
    if dataset.format_version > 1:
        return values.reshape(-1, *grid.shape), json.loads(dataset.totals)
    # Format 1 has the mass gained, if there is gain, after the nodes.
    psi, gained = np.split(values, [grid.points])
    return psi[None], {MASS_GAINED: float(gained[0].real)} if len(gained) else {}


def _load(path: Path) -> Checkpoint | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    refuse_newer(path, version_in(content))
    if len(content) < 16 or content[-8:] != _checksum(content[:-8]):
        return None
    # The library reads ahead in whole blocks, and fails at the end of a buffer.
    with reading(path, content + bytes(8192)) as dataset:
        t, step, error = dataset["stepper"][:].tolist()
        psi, totals = _psi_and_totals(dataset)
        return Checkpoint(
            dataset.config,
            RunState(t, psi, totals, step, error),
            json.loads(dataset.tally),
            int(dataset.threads),
            json.loads(dataset.wisdom),
            dataset.status,
            {name: Extent(*extent) for name, extent in json.loads(dataset.extents).items()},
            int(dataset.format_version),
        )


def intact(directory: Path) -> Iterator[tuple[str, Checkpoint]]:
    """The checkpoints that pass their checksum, newest first, with their file names."""
    for name in (layout.CHECKPOINT, layout.PREVIOUS_CHECKPOINT):
        if checkpoint := _load(directory / name):
            yield name, checkpoint
