"""Reads the lines, or other records, of .strz and .bz2 files on many machines."""

import codecs
import io
import os
from collections.abc import Mapping, Sequence
from typing import Any

import dask.bag
from dask.base import tokenize
from dask.delayed import delayed
from dask.utils import parse_bytes
from fsspec.core import get_fs_token_paths

from ._error import Error
from ._files import open, open_part
from ._remote import RemoteFile, is_index

__all__ = ["read_text"]

# A remote file is fetched in pieces of the part's length, within these bounds.
FETCH_SIZES = (64 << 10, 4 << 20)
# The delimiters that a text file knows as its `newline`. The first two stand for all three others, and
# with None each becomes "\n".
NEWLINES = (None, "", "\n", "\r", "\r\n")


def read_text(
    urlpath: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    blocksize: int | str | None = "16MiB",
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    linedelimiter: str | None = None,
    include_path: bool = False,
    storage_options: Mapping[str, Any] | None = None,
    threads: int = 1,
) -> dask.bag.Bag:
    """A bag of the lines of compressed files, in order and each with its newline.

    `urlpath` is a path, a glob or an fsspec URL, or a list of them. Each `blocksize` compressed bytes make a
    partition, or with None each file. With `include_path`, the items are pairs of a line and its file.
    With a `linedelimiter`, such as "</page>", they are the records that end with it, as in Dask itself.
    `threads` is for each task; 0 is all of its worker's cores.
    """
    if blocksize is not None and not _keeps_state(encoding):
        _require_splittable(encoding, linedelimiter)
    part_size = parse_bytes(blocksize) if isinstance(blocksize, str) else blocksize
    if part_size is not None and part_size < 1:
        raise ValueError("blocksize must be positive")
    fs, fs_token, paths = get_fs_token_paths(urlpath, mode="rb", storage_options=storage_options)
    # A saved index lies beside its file, so a glob for the one often matches the other.
    named = [urlpath] if isinstance(urlpath, str | os.PathLike) else urlpath
    if not any(is_index(os.fspath(name)) for name in named):
        paths = [path for path in paths if not is_index(path)]
    if not paths:
        raise FileNotFoundError(f"no file matches {urlpath}")

    parts = []
    for path in paths:
        info = fs.info(path)
        # A file that is empty, or whose server tells no length, gets one task.
        size = info.get("size") or 1
        step = size if _keeps_state(encoding) else int(part_size or size)
        token = tokenize(fs_token, path, info, part_size, encoding, errors, linedelimiter, include_path)
        for start in range(0, size, step):
            task = delayed(_read_lines)(
                fs,
                path,
                start,
                start + step if step < size else None,
                encoding,
                errors,
                linedelimiter,
                blocksize is None,
                include_path,
                threads,
                dask_key_name=f"strz-read-text-{token}-{start}",
            )
            parts.append(task)
    bag: dask.bag.Bag = dask.bag.from_delayed(parts)
    return bag


def _keeps_state(encoding: str) -> bool:
    """Whether the meaning of a line can depend on earlier lines, so that a file must be read whole."""
    name = codecs.lookup(encoding).name
    return name.startswith(("iso2022", "hz", "utf-7", "idna", "punycode")) or name.endswith("escape")


def _require_splittable(encoding: str, delimiter: str | None) -> None:
    """Refuses an encoding in which the bytes of `delimiter` can occur within other characters."""
    if b"\n".decode(encoding, "ignore") != "\n":
        raise ValueError(f"files in {encoding} cannot be split at newline bytes; use blocksize=None")
    is_single_byte = len(bytes(range(256)).decode(encoding, "replace")) == 256
    if delimiter not in NEWLINES and not (is_single_byte or codecs.lookup(encoding).name.startswith("utf-8")):
        raise ValueError(f"files in {encoding} can be split only at newlines; use blocksize=None")


def _split(part: io.TextIOWrapper, delimiter: str | None, keeps_empty_end: bool) -> list[str]:
    """With no blocksize, Dask yields an empty record after a last delimiter. So does `keeps_empty_end`."""
    if delimiter is None or delimiter in NEWLINES:
        return list(part)
    *ended, last = part.read().split(delimiter)
    return [record + delimiter for record in ended] + ([last] if last or (ended and keeps_empty_end) else [])


def _read_lines(
    fs: Any,
    path: str,
    start: int,
    end: int | None,
    encoding: str,
    errors: str,
    delimiter: str | None,
    keeps_empty_end: bool,
    include_path: bool,
    threads: int,
) -> list[str] | list[tuple[str, str]]:
    """With no `end`, it reads the whole file in order, which asks least of a server and checks most."""
    options = (
        {} if end is None else {"block_size": min(max((end - start) // 8, FETCH_SIZES[0]), FETCH_SIZES[1])}
    )
    # Only the first part starts with the signature. In a later one, the same bytes are a character.
    unsigned = "utf-8" if codecs.lookup(encoding).name == "utf-8-sig" else encoding
    encoding = encoding if start == 0 else unsigned
    try:
        with (
            RemoteFile(fs, path, **options) as file,
            open(file, threads=threads)
            if end is None
            else open_part(
                file, start, end, delimiter=(delimiter or "\n").encode(unsigned), threads=threads
            ) as part,
        ):
            text = io.TextIOWrapper(
                part, encoding, errors, newline=delimiter if delimiter in NEWLINES else ""
            )
            lines = _split(text, delimiter, keeps_empty_end)
    except Error as error:
        raise Error(f"{path}: {error}", error.kind, error.block, error.offset) from None
    return [(line, path) for line in lines] if include_path else lines
