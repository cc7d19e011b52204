"""Files of other fsspec file systems, whose servers may give no lengths, no ranges and no index."""

import io
from typing import Any

from ._source import INDEX_SUFFIX

SKIPPED_PIECE = 1 << 20


def is_http(path: str) -> bool:
    return path.startswith(("http://", "https://"))


def is_index(path: str) -> bool:
    return (path.partition("?")[0] if is_http(path) else path).endswith(INDEX_SUFFIX)


def fetch_index(fs: Any, path: str) -> bytes | None:
    """The saved index beside a file, if one can be had. In a URL its name goes before the query."""
    name, mark, query = path.partition("?") if is_http(path) else (path, "", "")
    try:
        return bytes(fs.cat_file(name + INDEX_SUFFIX + mark + query))
    except Exception:
        # Each file system refuses in its own way.
        return None


class RemoteFile(io.RawIOBase):
    """A file that can always seek. Where the server sends only whole files, going back starts over."""

    def __init__(self, fs: Any, path: str, **options: Any) -> None:
        self._fs, self.name = fs, path
        self._position = 0
        # How far a whole file has come, once it is fetched that way.
        self._streamed: int | None = None
        self._file: Any = None
        self._file = fs.open(path, "rb", **options)
        self._size: int | None = getattr(self._file, "size", None)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END and self._size is None:
            self._size = self._stream_to(2**63) if is_http(self.name) else self._file.seek(0, io.SEEK_END)
        self._position = offset + (0, self._position, self._size or 0)[whence]
        return self._position

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return self.readall()
        data = self._fetch(size)
        self._position += len(data)
        return data

    def _fetch(self, size: int) -> bytes:
        if self._streamed is None:
            try:
                if self._file.tell() != self._position:
                    self._file.seek(self._position)
                return bytes(self._file.read(size))
            except ValueError:
                # That is how fsspec says that the server gives no ranges.
                if not is_http(self.name):
                    raise
        start = self._stream_to(self._position)
        data = bytes(self._file.read(size))
        self._streamed = start + len(data)
        return data

    def _stream_to(self, target: int) -> int:
        if self._streamed is None or self._streamed > target:
            self._file.close()
            self._file, self._streamed = self._fs.open(self.name, "rb", block_size=0), 0
        while self._streamed < target and (
            data := self._file.read(min(target - self._streamed, SKIPPED_PIECE))
        ):
            self._streamed += len(data)
        return self._streamed

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()
