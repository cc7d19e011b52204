"""Decompressing into a file."""

import contextlib
import io
import os
from typing import Unpack

from . import _native
from ._access import output_to
from ._error import check_trailing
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
    with contextlib.closing(Input(file)) as opened, output_to(output, file) as sink:
        # Only a file that was made here is known to be empty, and not open for appending.
        is_new = sink is not output and os.path.isfile(getattr(sink, "name", ""))
        if is_new and isinstance(sink, io.BufferedWriter) and opened.source.descriptor is not None:
            size, trailing = _native.scatter(
                opened.source, _native.Source.of_descriptor(sink.fileno()), options
            )
            check_trailing(trailing, is_lenient=False)
            return size
        reader = _native.Reader.sequential(
            opened.source, lambda trailing: check_trailing(trailing, is_lenient=False), options
        )
        while chunk := reader.read1(COPY_SIZE):
            write_all(sink, chunk)
        return reader.tell()
