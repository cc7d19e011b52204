"""Compressing into a file."""

import io
import os
import threading
from collections.abc import Mapping
from typing import IO, Any

from . import _native
from ._types import Buffer, Path, Writable, as_bytes

# Small writes gather to this length, and large ones are compressed in pieces of the next.
GATHERED = 64 << 10
PIECE = 4 << 20


def write_all(file: Writable, data: bytes) -> None:
    """A raw file may take only some of what it is given."""
    while data:
        written = file.write(data)
        if not isinstance(file, io.RawIOBase):
            return
        if not isinstance(written, int):
            raise BlockingIOError("the file is not ready for writing")
        data = data[written:]


class Writer(io.BufferedIOBase):
    """One compressed stream, which `close` completes. A file that is given as an object stays open."""

    def __init__(self, file: Path | Writable, mode: str, options: Mapping[str, object]) -> None:
        self._opened: IO[bytes] | None = None
        # It comes first, so that bad options leave an existing file alone.
        compressor = _native.Compressor(options)
        if isinstance(file, str | bytes | os.PathLike):
            # Unbuffered, so that a forked child has nothing of its parent's to write when it ends.
            file = self._opened = open(file, mode + "b", buffering=0)
        elif not hasattr(file, "write"):
            raise TypeError("the file must be a str, bytes, os.PathLike or file object")
        self._file = file
        self._gathered = bytearray()
        self._position = 0
        self._claims_to_seek = False
        self._lock = threading.RLock()
        self._process = os.getpid()
        self._compressor: _native.Compressor | None = compressor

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

    def _as_text(
        self, encoding: str, errors: str | None, newline: str | None, is_new: bool
    ) -> io.TextIOWrapper:
        # TextIOWrapper writes the byte order mark of UTF-16 only at position 0 of a file that can seek.
        self._claims_to_seek = is_new
        try:
            return io.TextIOWrapper(self, encoding, errors, newline)
        finally:
            self._claims_to_seek = False

    def tell(self) -> int:
        self._checkClosed()
        return self._position

    def write(self, data: Buffer, /) -> int:
        view = data if type(data) is bytes else as_bytes(data)
        with self._lock:
            self._checkClosed()
            if len(view) < GATHERED:
                self._gathered += view
                if len(self._gathered) >= GATHERED:
                    self._compress(b"")
            else:
                self._compress(view)
            self._position += len(view)
        return len(view)

    def _compress(self, data: bytes | memoryview) -> None:
        """Compresses what has gathered, and then `data`."""
        if self._process != os.getpid():
            raise OSError("the file was opened for writing by the process that forked this one")
        # After a failure or Ctrl-C here, some of the data is missing, and the stream must not look complete.
        compressor, self._compressor = self._compressor, None
        if compressor is None:
            raise OSError("an earlier write failed, so the stream cannot be completed")
        gathered, self._gathered = self._gathered, bytearray()
        for view in (memoryview(gathered), memoryview(data)):
            for start in range(0, len(view), PIECE):
                write_all(self._file, compressor.compress(view[start : start + PIECE]))
        self._compressor = compressor

    def flush_block(self) -> None:
        """Ends the current block, so that all written to a .strz stream can be read. `flush` does not."""
        with self._lock:
            self._checkClosed()
            self._compress(b"")
            compressor, self._compressor = self._compressor, None
            assert compressor is not None
            write_all(self._file, compressor.flush())
            self._compressor = compressor
            getattr(self._file, "flush", lambda: None)()

    def close(self) -> None:
        try:
            # Only the process that began the stream ends it.
            if getattr(self, "_compressor", None) is not None and self._process == os.getpid():
                self._finish()
        finally:
            self._compressor = None
            super().close()
            if self._opened is not None:
                self._opened.close()

    def _finish(self) -> None:
        with self._lock:
            compressor, self._compressor = self._compressor, None
            if compressor is not None:
                write_all(self._file, compressor.finish(memoryview(self._gathered)))
