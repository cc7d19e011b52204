"""A drop-in for the standard bz2 module: the same interface and the same bytes, on all cores."""

import functools
import io
import operator
from collections.abc import Iterable
from typing import Any, Literal, NoReturn, overload

from . import _native
from ._error import Error, as_in_bz2
from ._files import split_mode
from ._reader import Reader, Refusal
from ._source import Input
from ._types import Buffer, Path, Readable, Writable
from ._writer import Writer, allocate_text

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
        return self._compressor.compress(data)

    def flush(self) -> bytes:
        """Ends the stream, and returns the rest of it."""
        return self._compressor.finish(b"")


class BZ2Decompressor(_Unpicklable):
    """Decompresses one stream that comes in pieces."""

    _has_failed = False

    def __init__(self) -> None:
        self._decompressor = _native.Decompressor(_ONLY_BZ2)
        self._has_failed = False

    @functools.cached_property
    def _decompressor(self) -> _native.Decompressor:
        """The standard class also works where a subclass does not call `__init__`."""
        return _native.Decompressor(_ONLY_BZ2)

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and returns what is decoded: at most `max_length` bytes, unless that is negative."""
        if self._has_failed:
            raise ValueError("Decompressor is unusable after a previous error")
        try:
            return self._decompressor.decompress(data, max_length)
        except Error as error:
            self._has_failed = True
            raise as_in_bz2(error, EOFError, "file") from None

    @property
    def eof(self) -> bool:
        """Whether the stream has ended."""
        return self._decompressor.eof

    @property
    def needs_input(self) -> bool:
        """False if more can be had without more input."""
        return not self._has_failed and self._decompressor.needs_input

    @property
    def unused_data(self) -> bytes:
        """What was given after the stream's end."""
        return self._decompressor.unused_data


class BZ2File(Reader):
    """A .bz2 file in binary mode, by path or as a file object."""

    _is_like_bz2 = True
    _writer: Writer | None = None

    def __init__(
        self, filename: Path | Readable | Writable, mode: str = "r", *, compresslevel: int = 9
    ) -> None:
        if not 1 <= compresslevel <= 9:
            raise ValueError("compresslevel must be between 1 and 9")
        if mode not in ("", "r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"Invalid mode: {mode!r}")
        file: Any = filename
        if mode in ("", "r", "rb"):
            super().__init__(Input(file), _ONLY_BZ2)
        else:
            self._writer = Writer(file, mode[0], _options_for(compresslevel))
            self._reader = Refusal(io.UnsupportedOperation, "File not open for reading").as_reader()

    @property
    def _buffer(self) -> Reader:
        """Programs reach for this private attribute of the standard class, and so do CPython's tests."""
        return self

    @property
    def closed(self) -> bool:
        return self._file is None if self._writer is None else self._writer.closed

    @property
    def name(self) -> Any:
        self._checkClosed()
        return super().name if self._writer is None else self._writer.name

    @property
    def mode(self) -> str:
        return "rb" if self._writer is None else "wb"

    def close(self) -> None:
        try:
            if self._writer is not None:
                self._writer.close()
        finally:
            if self._writer is None or self._writer.closed:
                super().close()

    def _dealloc_warn(self, source: object) -> None:
        if self._writer is not None:
            self._writer._dealloc_warn(source)

    def __del__(self) -> None:
        # Unlike the inherited finalizer, this one lets Python report a stream that could not be completed.
        if not self.closed:
            self.close()

    def fileno(self) -> int:
        return self._input().fileno() if self._writer is None else self._writer.fileno()

    def readable(self) -> bool:
        self._checkClosed()
        return self._writer is None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and super().seekable()

    def readlines(self, size: int = -1) -> list[bytes]:
        return super().readlines(operator.index(size))

    def write(self, data: Buffer) -> int:
        if self._writer is None:
            self._checkClosed()
            raise io.UnsupportedOperation("File not open for writing")
        return self._writer.write(data)

    def writelines(self, seq: Iterable[Buffer]) -> None:
        super().writelines(seq)

    def tell(self) -> int:
        return super().tell() if self._writer is None else self._writer.tell()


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
    text = allocate_text() if is_text else None
    file = BZ2File(filename, letter, compresslevel=compresslevel)
    if text is None:
        return file
    file._is_under_text = True
    io.TextIOWrapper.__init__(text, file, io.text_encoding(encoding), errors, newline)
    return text


def compress(data: Buffer, compresslevel: int = 9) -> bytes:
    """Compresses `data` into one stream."""
    return _native.Compressor(_options_for(compresslevel)).finish(data)


def decompress(data: Buffer) -> bytes:
    """Decompresses all the streams in `data`."""
    try:
        return _native.decompress(data, True, _ONLY_BZ2)
    except Error as error:
        raise as_in_bz2(error, ValueError, "data") from None
