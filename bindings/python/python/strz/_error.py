"""The exception for bad data, and the warning for an index that does not fit."""

from typing import Any, Literal

Kind = Literal[
    "unknown-format", "unsupported", "damaged", "truncated", "output-limit", "stale-index", "wrong-reference"
]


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
    """An index was not used."""

    __module__ = "strz"


def as_in_bz2(error: Error, truncation: type[Exception], subject: str) -> Exception:
    """What the standard bz2 module raises in the place of `error`, with the words that programs look for."""
    if error.kind == "truncated":
        return truncation(f"Compressed {subject} ended before the end-of-stream marker was reached")
    return Error(f"Invalid data stream: {error}", error.kind, error.block, error.offset)
