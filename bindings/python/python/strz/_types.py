"""The types of the arguments."""

import os
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypedDict

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer as Buffer
else:
    Buffer = object

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Format: TypeAlias = Literal["strz", "bz2"]

__all__ = ["Buffer", "CompressOptions", "DecompressOptions", "FileOptions", "Path", "Readable", "Writable"]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


class _Common(TypedDict, total=False):
    format: Format | None
    threads: int | None
    memory: int | None
    reference: Path | None


class CompressOptions(_Common, total=False):
    """The options of the command, by their long names."""

    codec: Literal["bwt", "lz77", "lzw", "cm", "extreme", "store", "auto"] | None
    level: int | None
    compresslevel: int | None
    block_size: int | None
    max: bool | None
    extreme: bool | None
    fields: bool | None
    long: bool | int | None
    parity: bool | int | None
    rsyncable: bool | None
    searchable: bool | None
    sorter: Literal["auto", "dc3"] | None
    verify: bool | None


class DecompressOptions(_Common, total=False):
    """`output_limit` is the most bytes to decode; set it for input that you do not trust."""

    output_limit: int | None


class FileOptions(CompressOptions, DecompressOptions, total=False):
    """Those of the direction in which the file is opened."""
