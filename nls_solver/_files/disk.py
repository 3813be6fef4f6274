"""All writes to disk: atomic replacement, locks, and the conversion of failures to OutputError."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
            f"{path} could not be written: {error.strerror or error}. Free some space or correct the permissions, "
            "then try again; --resume continues a run from its last checkpoint."
        ) from None


def refuse_file_in_the_way(directory: Path) -> None:
    for place in (directory, *directory.parents):
        if os.path.lexists(place) and not os.path.isdir(place):  # noqa: PTH112 (Path.is_dir can raise PermissionError)
            raise InputError(f"{place} is a file, so it cannot contain the output. Choose another --output.")


def make_directory(path: Path) -> None:
    refuse_file_in_the_way(path)
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)


def write_at(descriptor: int, content: bytes | memoryview, offset: int) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.pwrite(descriptor, rest, offset + len(content) - len(rest)) :]


def replace_file(path: Path, content: bytes, durable: bool = False, keep_old_as: Path | None = None) -> None:
    """Replace the file atomically. If `durable`, sync it too, so that it survives a power cut."""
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
    """Take an exclusive lock. The operating system releases it even if the process is killed."""
    with ExitStack() as stack:
        with writing(path):
            descriptor = stack.enter_context(opened(path, os.O_RDWR | os.O_CREAT))
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            message = f"{path.parent} is in use by another process. Wait for it, stop it, or choose another --output."
            raise BusyError(message) from None
        except OSError:
            warn(f"{path.parent} is on a file system without locks. Take care to run only one process in it.")
        yield
