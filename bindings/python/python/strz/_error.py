"""The exception for bad data, and the warning for data that is passed over."""

import warnings
from typing import Any, Literal

Kind = Literal["unknown-format", "unsupported", "damaged", "truncated", "output-limit", "stale-index"]


class Error(OSError):
    """The compressed data is at fault. `block` and `offset` say where, if that is known."""

    __module__ = "strz"

    def __init__(self, message: str, kind: Kind, block: int | None = None, offset: int | None = None) -> None:
        super().__init__(message)
        self.kind = kind
        self.block = block
        self.offset = offset

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.kind, self.block, self.offset)


class DataWarning(UserWarning):
    """An index was not used, or compressed blocks behind other bytes were not read."""

    __module__ = "strz"


def as_in_bz2(error: Error, truncation: type[Exception], subject: str) -> Exception:
    """What the standard bz2 module raises in the place of `error`, with the words that programs look for."""
    if error.kind == "truncated":
        return truncation(f"Compressed {subject} ended before the end-of-stream marker was reached")
    return Error(f"Invalid data stream: {error}", error.kind, error.block, error.offset)


def check_trailing(trailing: tuple[int, int, bool] | None, *, is_lenient: bool) -> None:
    """Bytes after a .bz2 file's last stream are ignored, unless that would lose data."""
    if trailing is None or not trailing[2]:
        return
    message = f"other data stands between two streams (at byte {trailing[0]})"
    if not is_lenient:
        raise Error(f"damaged input: {message}", "damaged", None, trailing[0])
    warnings.warn(f"{message}; the rest is ignored", DataWarning, stacklevel=3)
