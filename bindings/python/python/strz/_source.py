"""Opening a compressed file for reading, and finding its index."""

import io
import os
import stat
import warnings
from collections.abc import Callable
from typing import IO, Any, TypeVar

from . import _native
from ._error import DataWarning, Error
from ._types import Path, Readable

T = TypeVar("T")

INDEX_SUFFIX = ".strzi"


class ObjectReader:
    """Reads a file object for the native code. It needs only `read`, until it has to seek."""

    def __init__(self, file: Any) -> None:
        self._file = file
        try:
            self.can_seek = bool(file.seekable())
        except Exception:
            self.can_seek = False
        # What `tell` said at the start, and after the last read.
        self._mark = self._tell()
        self._start = self._mark or 0
        self._position = 0
        # What `read` gave beyond the size that it was asked for.
        self._surplus = memoryview(b"")

    def _tell(self) -> int | None:
        try:
            return int(self._file.tell()) if self.can_seek else None
        except Exception:
            return None

    def read_at(self, position: int, size: int) -> memoryview:
        if self.can_seek and (position != self._position or self._tell() != self._mark):
            self._file.seek(self._start + position)
            self._surplus = memoryview(b"")
        data = self._surplus or self._read(size)
        self._position, self._surplus, self._mark = position + min(size, len(data)), data[size:], self._tell()
        return data[:size]

    def _read(self, size: int) -> memoryview:
        if self.can_seek or type(self._file) is io.FileIO:
            data = self._file.read(size)
        elif type(self._file) is io.BufferedReader:
            data = self._file.read1(size)
        else:
            # It may wait until it has all that is asked for.
            data = self._file.read(min(size, io.DEFAULT_BUFFER_SIZE))
        if data is None:
            raise BlockingIOError("the file has no data yet")
        return memoryview(data if type(data) is bytes else memoryview(data).tobytes())

    def size(self) -> int:
        end = self._file.seek(0, io.SEEK_END)
        self._position = -1
        return max(int(self._file.tell() if end is None else end) - self._start, 0)


class Input:
    """A compressed file. One that is given by path is opened here, and closed by `close`."""

    def __init__(self, file: Path | Readable, index: bytes | os.PathLike[str] | str | None = None) -> None:
        self._opened: IO[bytes] | None = None
        self._index = index
        self.is_named = isinstance(file, str | bytes | os.PathLike)
        if isinstance(file, str | bytes | os.PathLike):
            beside = os.path.abspath(os.fsdecode(file)) + INDEX_SUFFIX
            file = self._opened = open(file, "rb", buffering=0)
            is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            if index is None and is_regular and os.path.isfile(beside):
                self._index = beside
        elif hasattr(file, "read"):
            is_regular = False
        else:
            raise TypeError("the file must be a str, bytes, os.PathLike or file object")
        self.file: Any = file
        if self._opened and is_regular and hasattr(_native.Source, "of_descriptor"):
            with self._opened:
                self.source = _native.Source.of_descriptor(self._opened.fileno())
        else:
            reader = ObjectReader(file)
            self.source = _native.Source(reader, reader.can_seek)

    @property
    def name(self) -> Any:
        try:
            return self.file.name
        except Exception:
            return None

    def fileno(self) -> int:
        if self.source.descriptor is not None:
            return self.source.descriptor
        if not hasattr(self.file, "fileno"):
            raise io.UnsupportedOperation("fileno")
        return int(self.file.fileno())

    def regular_descriptor(self) -> int | None:
        """Its descriptor, if it is a regular file."""
        try:
            descriptor = self.fileno()
            return descriptor if stat.S_ISREG(os.fstat(descriptor).st_mode) else None
        except (OSError, ValueError):
            return None

    def with_saved_index(self, use: Callable[[bytes], T]) -> T | None:
        """What `use` makes of the saved index. None if there is none, or after a warning if it is unfit."""
        try:
            if isinstance(self._index, str | os.PathLike):
                with open(self._index, "rb") as saved:
                    self._index = saved.read()
        except OSError as error:
            self.distrust_index(error)
        try:
            return use(self._index) if isinstance(self._index, bytes) else None
        except Error as error:
            if error.kind == "output-limit":
                raise
            self.distrust_index(error)
            return None

    def distrust_index(self, reason: Exception) -> None:
        self._index = None
        warnings.warn(f"reading without the index: {reason}", DataWarning, stacklevel=2)

    def close(self) -> None:
        self.__dict__.pop("source", None)
        if self._opened is not None:
            self._opened.close()
