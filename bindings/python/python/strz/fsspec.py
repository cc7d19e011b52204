"""The fsspec file system `strz::`, which shows compressed files as their contents, able to seek."""

import io
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import fsspec
from fsspec.compression import compr
from fsspec.implementations.chained import ChainedFileSystem

from . import _native
from ._error import DataWarning, Error
from ._reader import Reader
from ._remote import RemoteFile, fetch_index, is_index
from ._source import Input

__all__ = ["StrzFileSystem"]


class _OwningReader(Reader):
    """Closes the underlying file too, and has the size that fsspec asks for."""

    def __init__(self, file: Input, options: Mapping[str, object], find_size: Callable[[], int]) -> None:
        self._remote, self._find_size = file.file, find_size
        super().__init__(file, options)

    @property
    def size(self) -> int:
        return self._find_size()

    def close(self) -> None:
        super().close()
        self._remote.close()


def _pass_on_unpacked(compression: str) -> None:
    """Dask infers a compression from the name, and would unpack a file of `strz::` a second time."""
    unpack = compr[compression]

    def unpack_once(file: Any, *arguments: Any, **options: Any) -> Any:
        return file if isinstance(file, _OwningReader) else unpack(file, *arguments, **options)

    compr[compression] = unpack_once


for _compression in {"strz", "bz2"} & compr.keys():
    _pass_on_unpacked(_compression)


class StrzFileSystem(ChainedFileSystem):  # type: ignore[misc]
    """A read-only layer over another file system, as in `strz::s3://bucket/x.csv.bz2`.

    Sizes and offsets are those of the contents. For a .bz2 file they need an index: the one beside the file
    if that fits, or else one that is built once and travels in this object's pickle to every worker.
    """

    protocol = "strz"
    cachable = False

    def __init__(
        self,
        fo: str = "",
        target_protocol: str | None = None,
        target_options: Mapping[str, Any] | None = None,
        threads: int = 0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self._arguments = (fo, target_protocol, dict(target_options or {}), threads)
        self._decoding = {"threads": threads}
        # Under the name `fs`, fsspec.open_files would go past this layer to a cache below it.
        self._target = fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        # By path. A .strz file has its index in it, and None here.
        self._indexes: dict[str, bytes | None] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask hashes the pickle, so it must not depend on which files were looked at so far.
        named = self._arguments[0]
        for path in self.glob(named) if "*" in named else [named] if named else []:
            if path not in self._indexes and self._target.isfile(path):
                self._size_of(path)
        return type(self), self._arguments, sorted(self._indexes.items())

    def __setstate__(self, indexes: list[tuple[str, bytes | None]]) -> None:
        self._indexes = dict(indexes)

    def __dask_tokenize__(self) -> tuple[Any, ...]:
        return self.protocol, self._arguments

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return str(path).removeprefix("strz://").removeprefix("strz::")

    def _inner(self, path: str) -> str:
        return str(self._target._strip_protocol(self._strip_protocol(path)))

    def _saved_index(self, path: str) -> bytes | None:
        return self._indexes[path] if path in self._indexes else fetch_index(self._target, path)

    def _size_of(self, path: str) -> int:
        """The length of the contents. It leaves a fitting index in `_indexes`."""
        try:
            with self._lock, RemoteFile(self._target, path) as file:
                is_bz2 = file.read(3) == b"BZh"
                file.seek(0)
                source, index = Input(file).source, self._saved_index(path) if is_bz2 else None
                size = None
                if index is not None:
                    try:
                        size = _native.describe(source, index, self._decoding)[2]
                    except Error as error:
                        warnings.warn(
                            f"{path}: reading without the index: {error}", DataWarning, stacklevel=2
                        )
                if size is None:
                    index = _native.build_index(source, self._decoding) if is_bz2 else None
                    size = _native.describe(source, index, self._decoding)[2]
                self._indexes[path] = index
                return size
        except Error as error:
            raise Error(f"{path}: {error}", error.kind, error.block, error.offset) from None

    def _with_size(self, info: dict[str, Any]) -> dict[str, Any]:
        if info["type"] != "file":
            return info
        return {**info, "size": self._size_of(info["name"]), "compressed_size": info.get("size")}

    def info(self, path: str, **kwargs: Any) -> dict[str, Any]:
        return self._with_size(self._target.info(self._inner(path), **kwargs))

    def ls(self, path: str, detail: bool = True, **kwargs: Any) -> Any:
        """Sizes are None here, since each could take a pass over its file; `info` has them."""
        entries = self._target.ls(self._inner(path), detail=detail, **kwargs)
        entries = [entry for entry in entries if not is_index(entry["name"] if detail else entry)]
        return (
            [{**entry, "size": None} if entry["type"] == "file" else entry for entry in entries]
            if detail
            else entries
        )

    def glob(self, path: str, maxdepth: int | None = None, **kwargs: Any) -> Any:
        """Saved indexes are left out, here and by `ls`: they are no compressed files."""
        found = self._target.glob(self._inner(path), maxdepth=maxdepth, **kwargs)
        names = [name for name in found if not is_index(name)]
        return {name: found[name] for name in names} if isinstance(found, dict) else names

    def exists(self, path: str, **kwargs: Any) -> bool:
        return bool(self._target.exists(self._inner(path), **kwargs))

    def isfile(self, path: str) -> bool:
        return bool(self._target.isfile(self._inner(path)))

    def isdir(self, path: str) -> bool:
        return bool(self._target.isdir(self._inner(path)))

    def ukey(self, path: str) -> str:
        return str(self._target.ukey(self._inner(path)))

    def _open(self, path: str, mode: str = "rb", **kwargs: Any) -> Reader:
        if mode != "rb":
            raise io.UnsupportedOperation("strz:: is for reading; to write, use compression='strz'")
        path = self._inner(path)
        file = Input(RemoteFile(self._target, path), self._saved_index(path))
        return _OwningReader(file, self._decoding, lambda: self._size_of(path))
