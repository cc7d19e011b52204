"""A fast, parallel block-sorting compressor that also reads, writes, seeks and splits bzip2 files.

`strz.bz2` stands in for the standard bz2 module; `strz.dask` and `strz.fsspec` need extras of those names.
"""

import contextlib
import importlib
import os

from . import _native, bz2
from ._access import Block, Listing, Loss, Recovery, build_index, listing, recover, repair, save_index
from ._buffers import compress, decompress
from ._error import DataWarning, Error
from ._files import open, open_for_fsspec, open_part
from ._into_file import decompress_file
from ._reader import Reader
from ._types import CompressOptions, DecompressOptions, FileOptions
from ._writer import Writer

__version__ = _native.VERSION
__all__ = [
    "Block",
    "CompressOptions",
    "DataWarning",
    "DecompressOptions",
    "Error",
    "FileOptions",
    "Listing",
    "Loss",
    "Reader",
    "Recovery",
    "Writer",
    "build_index",
    "bz2",
    "compress",
    "decompress",
    "decompress_file",
    "listing",
    "open",
    "open_part",
    "recover",
    "repair",
    "save_index",
]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.note_fork)

# fsspec has entry points for file systems, but none for compressions.
with contextlib.suppress(ImportError):
    importlib.import_module("fsspec.compression").register_compression(
        "strz", open_for_fsspec, "strz", force=True
    )
