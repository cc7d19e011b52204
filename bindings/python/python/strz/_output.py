"""An output that is given by path, made by the rules of the command."""

import contextlib
import errno
import os
import re
import secrets
import stat
from collections.abc import Iterator, Mapping
from typing import IO

from ._rights import Rights
from ._source import Input
from ._types import Path, Writable

# Linux follows no more links than this either.
MAX_LINKS = 40


def refuse_the_reference(output: Path, options: Mapping[str, object]) -> None:
    """Whatever was compressed against the reference would be lost with it."""
    reference = options.get("reference")
    if isinstance(reference, str | bytes | os.PathLike):
        with contextlib.suppress(FileNotFoundError):
            if os.path.samefile(output, reference):
                raise ValueError("the output would replace the reference")


@contextlib.contextmanager
def output_to(
    output: Path | Writable, source: Input, options: Mapping[str, object]
) -> Iterator[tuple[Writable, int | None]]:
    """Yields the file to write, and its descriptor if it is a new and empty one."""
    if not isinstance(output, str | bytes | os.PathLike):
        yield output, None
        return
    refuse_the_reference(output, options)
    path, regular_input = os.fsdecode(output), source.regular_descriptor()
    existing = os.stat(path) if os.path.exists(path) else None
    if existing and regular_input is not None and os.path.samestat(existing, os.fstat(regular_input)):
        raise ValueError("input and output are the same file")
    if (in_place := open_in_place(path, existing)) is not None:
        with in_place:
            yield in_place, None
        return
    limits = [Rights.of(path)] if existing else []
    model = None if regular_input is None else Rights.of(regular_input)
    if model is not None and not source.is_named:
        limits, model = [*limits, model], None
    with new_file(os.path.realpath(path), model, limits, is_replacement=existing is not None) as file:
        yield file, file.fileno()


def open_in_place(path: str, existing: os.stat_result | None) -> IO[bytes] | None:
    """A descriptor such as /dev/stdout, a device or a pipe. None for anything else."""
    name = path
    for _ in range(MAX_LINKS):
        folder, last = os.path.split(name)
        found = re.fullmatch(r"/dev/fd|/proc/(\d+)(/task/\d+)?/fd", os.path.realpath(folder or "."))
        if found and last.isdecimal():
            is_own = found[1] is None or found[1] == os.readlink("/proc/self")
            return open(os.dup(int(last)), "wb") if is_own else open(path, "ab")
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return open(path, "wb") if existing and not stat.S_ISREG(existing.st_mode) else None


@contextlib.contextmanager
def new_file(
    path: str, model: Rights | None, limits: list[Rights], *, is_replacement: bool
) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete, and replaces one only once it is on disk.

    It gets the rights of `model`, or else those of any new file, and admits nobody whom a limit shuts out.
    """
    mode = 0o666 if model is None else 0o600
    for limit in limits:
        mode &= limit.mask_for_any()
    temporary = os.path.join(os.path.dirname(path), f".strz-{secrets.token_hex(6)}")
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            if model is not None:
                model.copy_to(file.fileno(), limits)
            if is_replacement:
                sync(file.fileno())
        os.replace(temporary, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(temporary)


def sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Such a file system has no way to sync one file, which is not the same as failing to.
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise
        os.sync()
