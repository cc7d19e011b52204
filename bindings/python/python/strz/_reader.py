"""The contents of a compressed file, as a binary file that can seek."""

import functools
import io
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn, cast

from . import _native
from ._error import Error, as_in_bz2
from ._source import Input

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Decoding this much is quicker than looking for an index.
NEAR = 1 << 20
# Going back to an offset below this, it decodes from the start and builds no index.
NEAR_THE_START = 8 << 20
END = 2**63 - 1


class Refusal:
    """Stands in for the native reader where there is none, so that reading needs no test of its own."""

    def __init__(self, exception: type[Exception], message: str) -> None:
        self._raise = functools.partial(exception, message)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("_") else self._raise()

    def as_reader(self) -> _native.Reader:
        return cast(_native.Reader, self)


class Reader(io.BufferedIOBase):
    """Reads from the start, and turns to an index at the first seek that gains by one.

    A read that raises takes nothing, so reading can go on after Ctrl-C or a timeout. It has no `fileno`,
    since numpy and others would take the compressed bytes behind that for the contents.
    """

    _CLOSED = Refusal(ValueError, "I/O operation on closed file").as_reader()
    _reader = _CLOSED
    _file: Input | None = None
    # Whether it behaves as the standard bz2 module does where the two differ.
    _is_like_bz2 = False
    # TextIOWrapper drops the start of its line when a read raises, so under one, reading cannot go on.
    _is_under_text = False
    _has_lost_text = False

    def __init__(self, file: Input, options: Mapping[str, object]) -> None:
        self._file = file
        self._options = options
        self._name = file.name
        # How the reader that can seek came by its index, if there is such a reader.
        self._index: str | None = None
        # The size at which the file has proved to be cut short, or -1 if that is not known yet.
        self._cut_size: int | None = None
        self._reader = self._open()

    def __init_subclass__(cls) -> None:
        if cls.readline is not Reader.readline and cls.__next__ is Reader.__next__:
            cls.__next__ = io.IOBase.__next__  # type: ignore[method-assign]

    def _open(self) -> _native.Reader:
        return _native.Reader.sequential(self._input().source, self._options)

    def _input(self) -> Input:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _as_text(self, encoding: str, errors: str | None, newline: str | None) -> io.TextIOWrapper:
        self._is_under_text = True
        return io.TextIOWrapper(self, encoding, errors, newline)

    @property
    def name(self) -> Any:
        if self._name is None:
            raise AttributeError("the file has no name")
        return self._name

    @property
    def mode(self) -> str:
        return "rb"

    def readable(self) -> bool:
        self._checkClosed()
        return True

    def seekable(self) -> bool:
        return self._input().source.seekable

    def tell(self) -> int:
        return self._reader.tell()

    def close(self) -> None:
        self._reader, file, self._file = self._CLOSED, self._file, None
        try:
            if file is not None:
                file.close()
        finally:
            super().close()

    def read(self, size: int | None = -1) -> bytes:
        return self._run("read", -1 if size is None else size)  # type: ignore[no-any-return]

    def read1(self, size: int = -1) -> bytes:
        if self._has_lost_text:
            raise OSError("an earlier read was interrupted within a line; seek to go on")
        try:
            return self._run("read1", size)  # type: ignore[no-any-return]
        except (Error, EOFError):
            raise
        except BaseException:
            self._has_lost_text = self._is_under_text
            raise

    def readinto(self, b: "WriteableBuffer") -> int:
        return self._run("readinto", b)  # type: ignore[no-any-return]

    def readline(self, size: int | None = -1) -> bytes:
        is_unlimited = size is None and not self._is_like_bz2
        return self._run("readline", -1 if is_unlimited else size)  # type: ignore[no-any-return]

    def peek(self, n: int = 0) -> bytes:
        return self._run("peek", max(n, io.DEFAULT_BUFFER_SIZE))  # type: ignore[no-any-return]

    def __next__(self) -> bytes:
        # It spares each line two calls. A subclass that has its own readline gets the usual method back.
        try:
            line = self._reader.readline(-1)
        except Error as error:
            self._handle(error)
            line = self.readline()
        if line:
            return line
        raise StopIteration

    def _run(self, method: str, argument: object) -> Any:
        while True:
            try:
                return getattr(self._reader, method)(argument)
            except Error as error:
                self._handle(error)

    def _handle(self, error: Error) -> None:
        """Prepares another try, or raises."""
        if self._index == "saved" and (error.block is not None or error.kind == "stale-index"):
            # Either the index or the file is wrong, and reading the file alone tells which.
            self._input().distrust_index(error)
            self._decode_from_the_start_to(self.tell())
        elif error.kind == "truncated" and self._has_grown():
            self._decode_from_the_start_to(self.tell())
        else:
            raise self._translate(error)

    def _translate(self, error: Error) -> Exception:
        return as_in_bz2(error, EOFError, "file") if self._is_like_bz2 else error

    def _has_grown(self) -> bool:
        """Whether a file that was cut short at an earlier read may be longer now, as its writer goes on."""
        before = self._cut_size
        self._cut_size = self._input().source.size() if before is not None and self.seekable() else -1
        return before not in (None, self._cut_size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """As with the standard modules, a position outside the data is moved to its nearer end.

        Where the file cannot seek, it can still go forward, by decoding up to the goal.
        """
        offset, position = operator.index(offset), self._reader.tell()
        goes_forward = offset >= {io.SEEK_SET: position, io.SEEK_CUR: 0}.get(whence, END)
        if not self.seekable() and (self._is_like_bz2 or not goes_forward):
            raise io.UnsupportedOperation("the file cannot seek")
        if whence == io.SEEK_CUR:
            offset += position
        elif whence == io.SEEK_END:
            self._move_to(END)
            offset += self.tell()
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence ({whence})")
        self._move_to(min(max(offset, 0), END))
        self._has_lost_text = False
        return self.tell()

    def _move_to(self, target: int) -> None:
        if self._reader.seek_nearby(target):
            return
        is_near = 0 <= target - self.tell() <= NEAR
        if self._index is None and not is_near and target > 0 and self.seekable():
            self._find_index(target)
        if self._index is None and target < self.tell():
            self._decode_from_the_start_to(target)
        else:
            self._run("seek", target)

    def _find_index(self, target: int) -> None:
        file, options = self._input(), self._options
        indexed = functools.partial(_native.Reader.indexed, file.source)
        reader, origin = file.with_saved_index(lambda saved: indexed(saved, options)), "saved"
        # Building the index of a .bz2 file decodes all of it, which going forward never would.
        pays = target == END or NEAR_THE_START < target < self.tell()
        if reader is None and (pays or options.get("format") != "bz2"):
            try:
                # Some files say that they can seek, and then refuse. This call finds out, and reads nothing.
                file.source.size()
                reader, origin = indexed(None, options if pays else {**options, "format": "strz"}), "own"
            except (OSError, ValueError, TypeError):
                # A damaged file, or one that cannot seek from its end, can still be read from its start.
                return
        if reader is not None:
            self._switch_to(reader, origin, self.tell())

    def _decode_from_the_start_to(self, target: int) -> None:
        self._switch_to(self._open(), None, target)

    def _switch_to(self, reader: _native.Reader, index: str | None, position: int) -> None:
        """The old reader stays until the new one is in place, so that an exception moves nothing."""
        try:
            reader.seek(position)
        except Error as error:
            raise self._translate(error) from None
        self._reader, self._index = reader, index


class PartReader(Reader):
    """The blocks, or the records, that begin in a range of the compressed bytes."""

    def __init__(
        self, file: Input, start: int, end: int, delimiter: bytes | None, options: Mapping[str, object]
    ) -> None:
        self._part = (start, end, delimiter)
        super().__init__(file, options)

    def _open(self) -> _native.Reader:
        return _native.Reader.part(self._input().source, *self._part, self._options)

    def seekable(self) -> bool:
        self._checkClosed()
        return False
