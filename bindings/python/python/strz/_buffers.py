"""Compressing and decompressing data in memory."""

from typing import Unpack

from . import _native
from ._types import Buffer, CompressOptions, DecompressOptions


def compress(data: Buffer, **options: Unpack[CompressOptions]) -> bytes:
    """Compresses `data` on all cores, by default to .strz."""
    return _native.Compressor(options).finish(data)


def decompress(data: Buffer, **options: Unpack[DecompressOptions]) -> bytes:
    """Decompresses all the .strz or .bz2 streams in `data`, on all cores."""
    return _native.decompress(data, False, options)
