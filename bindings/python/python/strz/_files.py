"""`open`, and `open_part`."""

import builtins
import contextlib
import io
import os
from typing import Any, Literal, Unpack, overload

from ._reader import END, PartReader, Reader
from ._source import Input
from ._types import DecompressOptions, FileOptions, Format, Path, Readable, Writable
from ._writer import Writer, allocate_text

IndexFile = bytes | str | os.PathLike[str]
BZ2_SUFFIXES = (".bz2", ".bz", ".tbz2", ".tbz")
FOREIGN_SUFFIXES = (
    *(".gz", ".tgz", ".xz", ".txz", ".zst", ".tzst", ".lzma", ".tlz", ".lz"),
    *(".z", ".lz4", ".lzo", ".bz3", ".zip", ".7z", ".rar", ".br"),
)


def split_mode(mode: str, encoding: str | None, errors: str | None, newline: str | None) -> tuple[str, bool]:
    """The mode's first letter, and whether it is text."""
    letter, is_text = mode.replace("t", "", 1).replace("b", "", 1), "t" in mode
    if letter not in ("r", "w", "x", "a") or (is_text and "b" in mode):
        raise ValueError(f"Invalid mode: {mode!r}")
    for name, value in (("encoding", encoding), ("errors", errors), ("newline", newline)):
        if value is not None and not is_text:
            raise ValueError(f"Argument {name!r} not supported in binary mode")
    return letter, is_text


def first_bytes(path: Path) -> bytes:
    if not os.path.isfile(path):
        return b""
    with builtins.open(path, "rb") as file:
        return file.read(4)


def first_bytes_of_object(file: Any) -> bytes:
    """Empty if they cannot be had. A file that is open only for appending is opened again."""
    with contextlib.suppress(Exception):
        if file.readable() and file.seekable():
            position = file.tell()
            try:
                file.seek(0)
                return bytes(file.read(4))
            finally:
                file.seek(position)
    for find_path in (lambda: os.fspath(file.name), lambda: f"/dev/fd/{file.fileno()}"):
        with contextlib.suppress(Exception):
            if os.path.samestat(os.stat(find_path()), os.fstat(file.fileno())):
                return first_bytes(find_path())
    return b""


def format_to_write(file: object, letter: str, wanted: Format | None) -> Format:
    """That of the file that is appended to, else the wanted one, else the one that the name implies."""
    is_path = isinstance(file, str | bytes | os.PathLike)
    name: Any = file if is_path else getattr(file, "name", None) or getattr(file, "path", None)
    if letter == "a" and (start := first_bytes(name) if is_path else first_bytes_of_object(file)):
        found: Format | None = "strz" if start == b"\x93STZ" else "bz2" if start.startswith(b"BZh") else None
        # A file object may hold other data before the streams.
        if (found is None and is_path) or (found is not None and wanted not in (None, found)):
            raise ValueError(f"cannot append {wanted or 'compressed data'} to a file in another format")
        wanted = found or wanted
    spelled = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    # A file object may be an entry or a layer of such a file, and have its name.
    if wanted is None and is_path and spelled.lower().endswith(FOREIGN_SUFFIXES):
        raise ValueError(f"{spelled!r} is named as a format that strz does not write; give a format")
    return wanted or ("bz2" if spelled.lower().endswith(BZ2_SUFFIXES) else "strz")


@overload
def open(
    filename: Path | Readable,
    mode: Literal["r", "rb"] = "rb",
    *,
    index: IndexFile | None = None,
    **options: Unpack[FileOptions],
) -> Reader: ...
@overload
def open(
    filename: Path | Writable, mode: Literal["w", "wb", "x", "xb", "a", "ab"], **options: Unpack[FileOptions]
) -> Writer: ...
@overload
def open(
    filename: Path | Readable | Writable,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    index: IndexFile | None = None,
    **options: Unpack[FileOptions],
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: Path | Readable | Writable,
    mode: str,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    index: IndexFile | None = None,
    **options: Unpack[FileOptions],
) -> io.BufferedIOBase | io.TextIOWrapper: ...
def open(
    filename: Any,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    index: IndexFile | None = None,
    **options: Unpack[FileOptions],
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Opens a .strz or .bz2 file, by path or as a file object, as `lzma.open` does.

    For reading, the format is told by content, blocks are decoded ahead on all cores, and it can seek if the
    file can. `index` is a saved index of a .bz2 file, or its path; by default, the one beside the file.
    """
    letter, is_text = split_mode(mode, encoding, errors, newline)
    if letter != "r":
        if index is not None:
            raise ValueError("an index is for reading")
        chosen = format_to_write(filename, letter, options.get("format"))
        text = allocate_text() if is_text else None
        writer = Writer(filename, letter, {**options, "format": chosen})
        if text is None:
            return writer
        writer._wrap_as_text(text, io.text_encoding(encoding), errors, newline, letter != "a")
        return text
    reader = Reader(Input(filename, index), options)
    return reader._as_text(io.text_encoding(encoding), errors, newline) if is_text else reader


def open_for_fsspec(file: Any, mode: str = "rb", **options: Any) -> io.IOBase:
    """fsspec's compression "strz" writes that format, whatever the file is called."""
    if mode[:1] in ("w", "x"):
        options.setdefault("format", "strz")
    return open(file, mode, **options)


def open_part(
    file: Path | Readable,
    start: int,
    end: int | None,
    *,
    lines: bool = False,
    delimiter: bytes | None = None,
    **options: Unpack[DecompressOptions],
) -> Reader:
    """Opens the blocks that begin within the compressed bytes from `start` up to `end`. It needs no index.

    However a file is divided, each block is in exactly one part. With `lines`, each line is, whole. With a
    `delimiter`, such as b"</page>", each record that ends with it is.
    """
    if start < 0 or (end is not None and end < 0):
        raise ValueError("the range cannot be negative")
    if delimiter is None and lines:
        delimiter = b"\n"
    return PartReader(Input(file), start, END if end is None else end, delimiter, options)
