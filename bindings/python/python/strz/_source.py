"""Opening a compressed file for reading, and finding its index."""

import os
import stat
import warnings
from collections.abc import Callable
from typing import IO, TypeVar

from . import _native
from ._error import DataWarning, Error
from ._types import Path, Readable

T = TypeVar("T")

INDEX_SUFFIX = ".strzi"


class Input:
    """A compressed file. One that is given by path is opened here, and closed by `close`."""

    def __init__(self, file: Path | Readable, index: bytes | os.PathLike[str] | str | None = None) -> None:
        self._opened: IO[bytes] | None = None
        self._index = index
        self.file: object = file
        is_own = False
        if isinstance(file, str | bytes | os.PathLike):
            self.file = self._opened = open(file, "rb", buffering=0)
            is_own = stat.S_ISREG(os.fstat(self._opened.fileno()).st_mode)
            beside = os.path.abspath(os.fsdecode(file)) + INDEX_SUFFIX
            if index is None and is_own and os.path.isfile(beside):
                self._index = beside
        elif not hasattr(file, "read"):
            raise TypeError("the file must be a str, bytes, os.PathLike or file object")
        self.source = _native.Source(self.file, is_own)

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
