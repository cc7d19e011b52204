"""Decompressing into a file."""

import contextlib
from typing import Unpack

from . import _native
from ._output import output_to
from ._source import Input
from ._types import DecompressOptions, Path, Readable, Writable
from ._writer import write_all

COPY_SIZE = 1 << 20


def decompress_file(
    file: Path | Readable, output: Path | Writable, **options: Unpack[DecompressOptions]
) -> int:
    """Decompresses `file` into `output`, and returns the original's length.

    From one path to another, the workers read and write their blocks themselves, which is the fastest way on
    many cores. An output that is given by path gets its name only once it is complete.
    """
    with (
        contextlib.closing(Input(file)) as opened,
        output_to(output, opened, options) as (sink, new_descriptor),
    ):
        if new_descriptor is not None and opened.source.descriptor is not None:
            return _native.scatter(opened.source, _native.Source.of_descriptor(new_descriptor), options)
        reader = _native.Reader.sequential(opened.source, options)
        while chunk := reader.read1(COPY_SIZE):
            write_all(sink, chunk)
        return reader.tell()
