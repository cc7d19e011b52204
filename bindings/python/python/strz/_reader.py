"""The contents of a compressed file, as a raw stream that can seek."""

import io
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._error import Error, check_trailing
from ._source import Input

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Decoding this much is quicker than looking for an index.
NEAR = 1 << 20
# Going back to an offset below this, it decodes from the start and builds no index.
NEAR_THE_START = 8 << 20
BUFFER_SIZE = 256 << 10
END = 2**63 - 1


class RawReader(io.RawIOBase):
    """Reads from the start, and turns to an index at the first seek that gains by one."""

    # Whether it behaves as the standard bz2 module does where the data ends badly.
    is_like_bz2 = False

    def __init__(self, file: Input, options: Mapping[str, object]) -> None:
        self._file = file
        self._options = options
        self._position = 0
        # How the reader that can seek came by its index, if there is such a reader.
        self._index: str | None = None
        self._reader = self._open()

    def _open(self) -> _native.Reader:
        return _native.Reader.sequential(self._file.source, self._options)

    @property
    def name(self) -> Any:
        return getattr(self._file.file, "name")  # noqa: B009

    @property
    def mode(self) -> str:
        return "rb"

    def fileno(self) -> int:
        self._checkClosed()
        fileno = getattr(self._file.file, "fileno", super().fileno)
        return int(fileno())

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        self._checkClosed()
        return self._file.source.seekable

    def tell(self) -> int:
        self._checkClosed()
        return self._position

    def close(self) -> None:
        self.__dict__.pop("_reader", None)
        self._file.close()
        super().close()

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return self.readall()
        self._checkClosed()
        try:
            data = self._reader.read(size)
        except Error as error:
            if self._index == "saved" and error.kind != "output-limit":
                # Either the index or the file is wrong, and reading the file alone tells which.
                self._file.distrust_index(error)
                self._decode_from_the_start_to(self._position)
                return self.read(size)
            if self.is_like_bz2 and error.kind == "truncated":
                raise EOFError("Compressed file ended before the end-of-stream marker was reached") from error
            raise
        if size and not data:
            check_trailing(self._reader.trailing, is_lenient=self.is_like_bz2)
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        collected = io.BytesIO()
        while data := self.read(sys.maxsize):
            collected.write(data)
        return collected.getvalue()

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer) as view, view.cast("B") as room:
            data = self.read(len(room))
            room[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """As with the standard modules, a position outside the data is moved to its nearer end."""
        self._checkClosed()
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            self._move_to(END)
            offset += self._position
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence ({whence})")
        self._move_to(min(max(offset, 0), END))
        return self._position

    def _move_to(self, target: int) -> None:
        is_near = 0 <= target - self._position <= NEAR
        if self._index is None and not is_near and target > 0:
            self._find_index(target)
        if self._index is not None:
            self._position = self._reader.seek(target)
        elif target < self._position:
            self._decode_from_the_start_to(target)
        else:
            self._skip_to(target)

    def _find_index(self, target: int) -> None:
        source, options = self._file.source, self._options
        reader = self._file.with_saved_index(lambda saved: _native.Reader.indexed(source, saved, options))
        if reader is not None:
            self._reader, self._index = reader, "saved"
            return
        # Building the index of a .bz2 file decodes all of it, which going forward never would.
        pays = target == END or NEAR_THE_START < target < self._position
        if not pays and options.get("format") == "bz2":
            return
        try:
            self._reader = _native.Reader.indexed(
                source, None, options if pays else {**options, "format": "strz"}
            )
        except Error:
            # What is intact of a damaged file can still be reached from its start.
            return
        self._index = "own"

    def _decode_from_the_start_to(self, target: int) -> None:
        self._reader, self._index, self._position = self._open(), None, 0
        self._skip_to(target)

    def _skip_to(self, target: int) -> None:
        while self._position < target and self.read(target - self._position):
            pass


class RawPart(RawReader):
    """The blocks, or the lines, that begin in a range of the compressed bytes."""

    def __init__(self, file: Input, start: int, end: int, lines: bool, options: Mapping[str, object]) -> None:
        self._part = (start, end, lines)
        super().__init__(file, options)

    def _open(self) -> _native.Reader:
        return _native.Reader.part(self._file.source, *self._part, self._options)

    def seekable(self) -> bool:
        return False

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        raise io.UnsupportedOperation("a part cannot seek")
