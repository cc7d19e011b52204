"""Listing, indexing and recovery."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Unpack

from . import _native
from ._error import check_trailing
from ._source import INDEX_SUFFIX, Input
from ._types import DecompressOptions, Path, Readable, Writable
from ._writer import write_all


@dataclass(frozen=True, slots=True, kw_only=True)
class Block:
    """One block. The names are those of `strz --list --json`."""

    codec: str
    original_offset: int
    original_size: int
    compressed_offset: int
    compressed_size: int
    fields: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Listing:
    """What a compressed file holds."""

    format: str
    stream_count: int
    original_size: int
    compressed_size: int
    blocks: tuple[Block, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Loss:
    """Zeros in the output that stand for lost bytes; with a size of None, a gap of unknown length."""

    offset: int
    size: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Recovery:
    """What `recover` found. If nothing is lost, the output is the whole original."""

    format: str
    block_count: int
    recovered_size: int
    output_size: int
    lost: tuple[Loss, ...]


def listing(file: Path | Readable, **options: Unpack[DecompressOptions]) -> Listing:
    """Lists a file's blocks. A .bz2 file is decoded for that, unless its index is beside it."""
    with contextlib.closing(Input(file)) as opened:
        found = opened.with_saved_index(lambda saved: _native.describe(opened.source, saved, options))
        format, streams, original, compressed, rows, trailing = found or _native.describe(
            opened.source, None, options
        )
    check_trailing(trailing, is_lenient=True)
    blocks = tuple(
        Block(
            codec=codec,
            fields=fields,
            original_offset=a,
            original_size=b - a,
            compressed_offset=c,
            compressed_size=d - c,
        )
        for codec, fields, a, b, c, d in rows
    )
    return Listing(
        format=format, stream_count=streams, original_size=original, compressed_size=compressed, blocks=blocks
    )


def build_index(file: Path | Readable, **options: Unpack[DecompressOptions]) -> bytes:
    """Decodes a .bz2 file on all cores, and returns its index, which `open` takes as `index`."""
    with contextlib.closing(Input(file)) as opened:
        return _native.build_index(opened.source, options)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete."""
    temporary = os.path.join(os.path.dirname(path), f".strz-{secrets.token_hex(6)}")
    try:
        with open(temporary, "xb") as file:
            yield file
        os.replace(temporary, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.remove(temporary)


def save_index(path: Path, index_path: Path | None = None, **options: Unpack[DecompressOptions]) -> str:
    """Writes the index of a .bz2 file, by default where `open` and the command find it. Returns its path."""
    target = os.fsdecode(path) + INDEX_SUFFIX if index_path is None else os.fsdecode(index_path)
    index = build_index(path, **options)
    with output_to(target, path) as output:
        output.write(index)
    return target


@contextlib.contextmanager
def output_to(output: Path | Writable, source: object) -> Iterator[Writable]:
    if not isinstance(output, str | bytes | os.PathLike):
        yield output
        return
    exists = os.path.exists(output)
    if exists and isinstance(source, str | bytes | os.PathLike) and os.path.samefile(source, output):
        raise ValueError("input and output are the same file")
    # A device or a pipe is written in place.
    is_special = exists and not os.path.isfile(output)
    with open(output, "wb") if is_special else replacing(os.fsdecode(os.path.realpath(output))) as file:
        yield file


def recover(file: Path | Readable, output: Path | Writable, **options: Unpack[DecompressOptions]) -> Recovery:
    """Writes all that is intact in a damaged file, as `strz --recover` does. It must be able to seek."""
    with contextlib.closing(Input(file)) as opened, output_to(output, file) as sink:
        format, blocks, recovered, written, losses = _native.recover(
            opened.source, lambda data: write_all(sink, data), options
        )
    lost = tuple(Loss(offset=offset, size=size) for offset, size in losses)
    return Recovery(
        format=format, block_count=blocks, recovered_size=recovered, output_size=written, lost=lost
    )


def repair(
    file: Path | Readable, output: Path | Writable, **options: Unpack[DecompressOptions]
) -> tuple[range, ...]:
    """Restores a file from its parity, as `strz --repair -o` does. Returns the ranges that were mended."""
    with contextlib.closing(Input(file)) as opened, output_to(output, file) as sink:
        mended = _native.repair(opened.source, lambda data: write_all(sink, data), options)
    return tuple(range(offset, offset + size) for offset, size in mended)
