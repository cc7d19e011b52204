"""Listing, indexing and recovery."""

import contextlib
import errno
import os
import stat
from dataclasses import dataclass
from typing import Unpack

from . import _native
from ._output import output_to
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
    fields: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Listing:
    """What a compressed file holds. `references` has the size and the CRC-32 of each that it needs."""

    format: str
    stream_count: int
    original_size: int
    compressed_size: int
    blocks: tuple[Block, ...]
    references: tuple[tuple[int, int], ...]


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
        found = found or _native.describe(opened.source, None, options)
    format, streams, original, compressed, rows, references = found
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
        format=format,
        stream_count=streams,
        original_size=original,
        compressed_size=compressed,
        blocks=blocks,
        references=tuple(references),
    )


def build_index(file: Path | Readable, **options: Unpack[DecompressOptions]) -> bytes:
    """Decodes a .bz2 file on all cores, and returns its index, which `open` takes as `index`."""
    with contextlib.closing(Input(file)) as opened:
        return _native.build_index(opened.source, options)


def save_index(path: Path, index_path: Path | None = None, **options: Unpack[DecompressOptions]) -> str:
    """Writes the index of a .bz2 file, by default where `open` and the command find it. Returns its path."""
    target = os.fsdecode(path) + INDEX_SUFFIX if index_path is None else os.fsdecode(index_path)
    with contextlib.closing(Input(path)) as opened:
        index = _native.build_index(opened.source, options)
        # A name that is made up here is never written into, whatever has it.
        if index_path is None and os.path.lexists(target) and not stat.S_ISREG(os.lstat(target).st_mode):
            raise FileExistsError(errno.EEXIST, "it is not a regular file", target)
        with output_to(target, opened, options) as (output, _):
            output.write(index)
    return target


def recover(file: Path | Readable, output: Path | Writable, **options: Unpack[DecompressOptions]) -> Recovery:
    """Writes all that is intact in a damaged file, as `strz --recover` does. It must be able to seek."""
    with contextlib.closing(Input(file)) as opened, output_to(output, opened, options) as (sink, _):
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
    with contextlib.closing(Input(file)) as opened, output_to(output, opened, options) as (sink, _):
        mended = _native.repair(opened.source, lambda data: write_all(sink, data), options)
    return tuple(range(offset, offset + size) for offset, size in mended)
