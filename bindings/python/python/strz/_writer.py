"""Compressing into a file."""

import io
import os
from collections.abc import Mapping
from typing import IO, Any

from . import _native
from ._output import refuse_the_reference
from ._types import Buffer, Path, Writable


def write_all(file: Writable, data: bytes) -> None:
    """A raw file may take only some of what it is given."""
    while data:
        written = file.write(data)
        if not isinstance(file, io.RawIOBase):
            return
        if not isinstance(written, int):
            raise BlockingIOError("the file is not ready for writing")
        data = data[written:]


def allocate_text() -> io.TextIOWrapper:
    """A text file to be initialized later. It is made before the writer under it.

    The garbage collector closes the older of two files first, and the text must go into an open one.
    """
    return io.TextIOWrapper.__new__(io.TextIOWrapper)


class Writer(io.BufferedIOBase):
    """One compressed stream, which `close` completes. A file that is given as an object stays open."""

    # Closing uses none of this module's names, since they may be gone when the interpreter shuts down.
    _writer: _native.Writer | None = None
    _opened: IO[bytes] | None = None
    _claims_to_seek = False
    _is_closed_by_finalizer = False

    def __init__(self, file: Path | Writable, mode: str, options: Mapping[str, object]) -> None:
        # It comes first, so that bad options leave an existing file alone.
        writer = _native.Writer(options)
        if isinstance(file, str | bytes | os.PathLike):
            refuse_the_reference(file, options)
            # Unbuffered, so that a forked child has nothing of its parent's to write when it ends.
            file = self._opened = open(file, mode + "b", buffering=0)
        elif not hasattr(file, "write"):
            raise TypeError("the file must be a str, bytes, os.PathLike or file object")
        self._file = file
        self._sink = (file, isinstance(file, io.RawIOBase))
        self._writer = writer
        self._write = writer.write
        self._is_bz2 = options.get("format") == "bz2"

    @property
    def name(self) -> Any:
        return getattr(self._file, "name")  # noqa: B009

    @property
    def mode(self) -> str:
        return "wb"

    def fileno(self) -> int:
        self._checkClosed()
        fileno = getattr(self._file, "fileno", super().fileno)
        return int(fileno())

    def writable(self) -> bool:
        self._checkClosed()
        return True

    def seekable(self) -> bool:
        return self._claims_to_seek

    def _wrap_as_text(
        self, text: io.TextIOWrapper, encoding: str, errors: str | None, newline: str | None, is_new: bool
    ) -> None:
        # TextIOWrapper writes the byte order mark of UTF-16 only at position 0 of a file that can seek.
        self._claims_to_seek = is_new
        try:
            io.TextIOWrapper.__init__(text, self, encoding, errors, newline)
        finally:
            self._claims_to_seek = False

    def _open_writer(self) -> _native.Writer:
        self._checkClosed()
        assert self._writer is not None
        return self._writer

    def tell(self) -> int:
        return self._open_writer().tell()

    def write(self, data: Buffer, /) -> int:
        return self._write(self._sink, data)

    def flush(self) -> None:
        """Makes all that was written to a .strz stream readable. A .bz2 stream keeps the bytes of bzip2."""
        # Closing flushes too, and in a forked child that must leave the stream to the parent.
        if self._writer is not None and self._writer.is_own_and_open and not self._is_bz2:
            self.flush_block()
        else:
            super().flush()

    def flush_block(self) -> None:
        """Ends the current block, in either format."""
        self._open_writer().flush_block(self._sink)
        getattr(self._file, "flush", lambda: None)()

    def close(self) -> None:
        if self._writer is None:
            return
        try:
            self._writer.close(self._sink)
        finally:
            # A call from within a write is refused, and leaves the file open.
            if self._writer.closed:
                super().close()
                if self._opened is not None:
                    self._opened.close()

    def _dealloc_warn(self, source: object) -> None:
        """A TextIOWrapper calls this when it is closed by its finalizer, which ignores any error."""
        self._is_closed_by_finalizer = True

    def __del__(self) -> None:
        # Unlike the inherited finalizer, this one lets Python report a stream that could not be completed.
        if not self.closed:
            self.close()
        elif self._is_closed_by_finalizer and self._writer is not None:
            self._writer.check()
