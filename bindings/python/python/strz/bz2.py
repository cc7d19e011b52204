"""A drop-in for the standard bz2 module: the same interface and the same bytes, on all cores."""

import io
import operator
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, NoReturn, overload

from . import _native
from ._error import Error, check_trailing
from ._files import split_mode
from ._reader import RawReader
from ._source import Input
from ._types import Buffer, Path, Readable, Writable, as_bytes
from ._writer import Writer

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

__all__ = ["BZ2Compressor", "BZ2Decompressor", "BZ2File", "compress", "decompress", "open"]

_ONLY_BZ2 = {"format": "bz2"}


def _options_for(compresslevel: int) -> dict[str, object]:
    if not 1 <= operator.index(compresslevel) <= 9:
        raise ValueError("compresslevel must be between 1 and 9")
    return {**_ONLY_BZ2, "level": compresslevel}


class _Unpicklable:
    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot pickle {type(self).__name__!r} object")


class BZ2Compressor(_Unpicklable):
    """Compresses data that comes in pieces."""

    def __init__(self, compresslevel: int = 9, /) -> None:
        self._compressor = _native.Compressor(_options_for(compresslevel))

    def compress(self, data: Buffer, /) -> bytes:
        """Takes `data`, and returns what is ready of the stream."""
        return self._compressor.compress(as_bytes(data))

    def flush(self) -> bytes:
        """Ends the stream, and returns the rest of it."""
        return self._compressor.finish(b"")


class BZ2Decompressor(_Unpicklable):
    """Decompresses one stream that comes in pieces."""

    def __init__(self) -> None:
        self._decompressor = _native.Decompressor(_ONLY_BZ2)

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and returns what is decoded: at most `max_length` bytes, unless that is negative."""
        return self._decompressor.decompress(as_bytes(data), max_length)

    @property
    def eof(self) -> bool:
        """Whether the stream has ended."""
        return self._decompressor.eof

    @property
    def needs_input(self) -> bool:
        """False if more can be had without more input."""
        return self._decompressor.needs_input

    @property
    def unused_data(self) -> bytes:
        """What was given after the stream's end."""
        return self._decompressor.unused_data


class _RawReader(RawReader):
    is_like_bz2 = True


class BZ2File(io.BufferedIOBase):
    """A .bz2 file in binary mode, by path or as a file object."""

    def __init__(
        self, filename: Path | Readable | Writable, mode: str = "r", *, compresslevel: int = 9
    ) -> None:
        options = _options_for(compresslevel)
        if mode not in ("", "r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"Invalid mode: {mode!r}")
        file: Any = filename
        self._buffer: io.BufferedReader | Writer
        if mode in ("", "r", "rb"):
            self._buffer = io.BufferedReader(_RawReader(Input(file), _ONLY_BZ2))
        else:
            self._buffer = Writer(file, mode[0], options)

    def _reader(self) -> io.BufferedReader:
        if isinstance(self._buffer, Writer):
            self._checkClosed()
            raise io.UnsupportedOperation("File not open for reading")
        return self._buffer

    @property
    def closed(self) -> bool:
        return not hasattr(self, "_buffer") or self._buffer.closed

    @property
    def name(self) -> Any:
        self._checkClosed()
        return self._buffer.name

    @property
    def mode(self) -> str:
        return self._buffer.mode

    def close(self) -> None:
        if not self.closed:
            self._buffer.close()

    def fileno(self) -> int:
        return self._buffer.fileno()

    def readable(self) -> bool:
        self._checkClosed()
        return not isinstance(self._buffer, Writer)

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._buffer.seekable()

    def peek(self, n: int = 0) -> bytes:
        return self._reader().peek(n)

    def read(self, size: int | None = -1) -> bytes:
        return self._reader().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reader().read1(size)

    def readinto(self, b: "WriteableBuffer") -> int:
        return self._reader().readinto(b)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reader().readline(operator.index(size))  # type: ignore[arg-type]

    def readlines(self, size: int = -1) -> list[bytes]:
        return self._reader().readlines(operator.index(size))

    def __iter__(self) -> Iterator[bytes]:
        # Several times as fast as a call of readline for each line. `yield from` would close the file if the
        # loop were left early.
        for line in self._reader():  # noqa: UP028
            yield line

    def write(self, data: Buffer) -> int:
        if not self.writable():
            raise io.UnsupportedOperation("File not open for writing")
        return self._buffer.write(data)

    def writelines(self, seq: Iterable[Buffer]) -> None:
        super().writelines(seq)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reader().seek(offset, whence)

    def tell(self) -> int:
        return self._buffer.tell()


@overload
def open(
    filename: Path | Readable | Writable,
    mode: Literal["", "r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    compresslevel: int = 9,
) -> BZ2File: ...
@overload
def open(
    filename: Path | Readable | Writable,
    mode: Literal["rt", "wt", "xt", "at"],
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: Path | Readable | Writable,
    mode: str,
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> BZ2File | io.TextIOWrapper: ...
def open(
    filename: Path | Readable | Writable,
    mode: str = "rb",
    compresslevel: int = 9,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> BZ2File | io.TextIOWrapper:
    """Opens a .bz2 file in binary or text mode."""
    letter, is_text = split_mode("r" + mode if mode in ("", "t") else mode, encoding, errors, newline)
    file = BZ2File(filename, letter, compresslevel=compresslevel)
    return io.TextIOWrapper(file, io.text_encoding(encoding), errors, newline) if is_text else file


def compress(data: Buffer, compresslevel: int = 9) -> bytes:
    """Compresses `data` into one stream."""
    return _native.Compressor(_options_for(compresslevel)).finish(as_bytes(data))


def decompress(data: Buffer) -> bytes:
    """Decompresses all the streams in `data`."""
    if not (view := as_bytes(data)):
        return b""
    try:
        original, trailing = _native.decompress(view, _ONLY_BZ2)
    except Error as error:
        if error.kind == "truncated":
            raise ValueError("Compressed data ended before the end-of-stream marker was reached") from error
        raise
    check_trailing(trailing, is_lenient=True)
    return original
