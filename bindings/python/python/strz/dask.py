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
# In these encodings, the bytes of a delimiter mean just that wherever they stand. Any other is read whole.
SPLITTABLE = ("utf-8", "ascii", "iso8859-", "cp125", "cp437", "cp850", "cp866", "koi8-", "mac-")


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
    can_split = codecs.lookup(encoding).name.startswith(SPLITTABLE)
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
        step = int(part_size or size) if can_split else size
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
