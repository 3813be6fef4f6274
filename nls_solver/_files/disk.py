"""The few ways in which anything is written to disk."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._common.errors import InputError, OutputError, warn

DRAFT_SUFFIX = ".draft"


class BusyError(InputError):
    """Another process holds the lock."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(
            f"{path} could not be written: {error.strerror or error}. Make room or mend the permissions, then try "
            "again; a run goes on from its last checkpoint with --resume."
        ) from None


def refuse_file_in_the_way(directory: Path) -> None:
    for place in (directory, *directory.parents):
        if os.path.lexists(place) and not os.path.isdir(place):  # noqa: PTH112 (Path raises if it may not look)
            raise InputError(f"{place} is a file, so it cannot hold the output. Choose another --output.")


def make_directory(path: Path) -> None:
    refuse_file_in_the_way(path)
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)


def write_at(descriptor: int, content: bytes, offset: int) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.pwrite(descriptor, rest, offset + len(content) - len(rest)) :]


def replace_file(path: Path, content: bytes, durable: bool = False, keep_old_as: Path | None = None) -> None:
    """Readers and crashes see the old file or the new one. If `durable`, so does a power cut."""
    draft = path.with_name(path.name + DRAFT_SUFFIX)
    with writing(path):
        try:
            with opened(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC) as descriptor:
                write_at(descriptor, content, 0)
                if durable:
                    os.fsync(descriptor)
            if keep_old_as and path.exists():
                path.replace(keep_old_as)
            draft.replace(path)
            if durable:
                _sync_directory(path.parent)
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise


def _sync_directory(path: Path) -> None:
    """A rename is durable only once its directory is. Some network file systems do not offer that."""
    try:
        with opened(path, os.O_RDONLY) as descriptor:
            os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


def remove(path: Path) -> None:
    with writing(path):
        path.unlink(missing_ok=True)


@contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system frees this lock when its process ends, however it ends."""
    with writing(path):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise BusyError(
                f"{path.parent} is in use by another process. Wait for it, stop it, or choose another --output."
            ) from None
        except OSError:
            warn(f"{path.parent} is on a file system without locks. Take care to run only one process in it.")
        yield
    finally:
        os.close(descriptor)
