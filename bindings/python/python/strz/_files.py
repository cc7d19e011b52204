"""`open`, and `open_part`."""

import builtins
import io
import os
from typing import Any, Literal, Unpack, overload

from ._reader import BUFFER_SIZE, END, RawPart, RawReader
from ._source import Input
from ._types import DecompressOptions, FileOptions, Format, Path, Readable, Writable
from ._writer import Writer

IndexFile = bytes | str | os.PathLike[str]
BZ2_SUFFIXES = (".bz2", ".bz", ".tbz2", ".tbz")


def split_mode(mode: str, encoding: str | None, errors: str | None, newline: str | None) -> tuple[str, bool]:
    """The mode's first letter, and whether it is text."""
    letter, is_text = mode.replace("t", "", 1).replace("b", "", 1), "t" in mode
    if letter not in ("r", "w", "x", "a") or (is_text and "b" in mode):
        raise ValueError(f"Invalid mode: {mode!r}")
    for name, value in (("encoding", encoding), ("errors", errors), ("newline", newline)):
        if value is not None and not is_text:
            raise ValueError(f"Argument {name!r} not supported in binary mode")
    return letter, is_text


def format_to_write(file: object, letter: str, wanted: Format | None) -> Format:
    """That of the file that is appended to, else the wanted one, else the one that the name implies."""
    if not isinstance(file, str | bytes | os.PathLike):
        return wanted or "strz"
    if letter == "a" and os.path.isfile(file) and os.path.getsize(file):
        with builtins.open(file, "rb") as existing:
            start = existing.read(4)
        found: Format | None = "strz" if start == b"\x93STZ" else "bz2" if start.startswith(b"BZh") else None
        if found is None or wanted not in (None, found):
            raise ValueError(f"cannot append {wanted or 'compressed data'} to a file in another format")
        return found
    return wanted or ("bz2" if os.fsdecode(file).lower().endswith(BZ2_SUFFIXES) else "strz")


@overload
def open(
    filename: Path | Readable,
    mode: Literal["r", "rb"] = "rb",
    *,
    index: IndexFile | None = None,
    **options: Unpack[FileOptions],
) -> io.BufferedReader: ...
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
        writer = Writer(filename, letter, {**options, "format": chosen})
        return (
            writer._as_text(io.text_encoding(encoding), errors, newline, letter != "a") if is_text else writer
        )
    binary = io.BufferedReader(RawReader(Input(filename, index), options), BUFFER_SIZE)
    return io.TextIOWrapper(binary, io.text_encoding(encoding), errors, newline) if is_text else binary


def open_part(
    file: Path | Readable,
    start: int,
    end: int | None,
    *,
    lines: bool = False,
    **options: Unpack[DecompressOptions],
) -> io.BufferedReader:
    """Opens the blocks that begin within the compressed bytes from `start` up to `end`. It needs no index.

    However a file is divided, each block is in exactly one part; with `lines`, each line is, whole.
    """
    if start < 0 or (end is not None and end < 0):
        raise ValueError("the range cannot be negative")
    return io.BufferedReader(
        RawPart(Input(file), start, END if end is None else end, lines, options), BUFFER_SIZE
    )
