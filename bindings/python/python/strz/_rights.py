"""Whom a file admits, and giving an output no more than that."""

import contextlib
import errno
import os
import struct
import sys
from collections.abc import Sequence
from dataclasses import dataclass

ACL = "system.posix_acl_access"
OWNER_ENTRY = 1
# No limit touches the owner's bits, since the owner could change them anyway.
OWNERS = 0o700


@dataclass(frozen=True, slots=True)
class Rights:
    mode: int
    group: int
    acl: bytes | None

    @classmethod
    def of(cls, file: int | str) -> "Rights":
        """Those of a descriptor or a path."""
        status, acl = os.stat(file), None
        if sys.platform == "linux":
            try:
                acl = os.getxattr(file, ACL)
            except OSError as error:
                if error.errno not in (errno.ENODATA, errno.ENOTSUP):
                    raise
        return cls(status.st_mode & 0o777, status.st_gid, acl)

    def mask_for_any(self) -> int:
        """The bits of a mode that admit nobody whom these rights shut out, whatever the group and the ACL."""
        everyones = self.mode & self.mode >> 3 & 0o7
        for kind, allowed, _ in struct.iter_unpack("<HHI", (self.acl or b"")[4:]):
            if kind != OWNER_ENTRY:
                everyones &= allowed
        return OWNERS | everyones * 0o11

    def mask_for(self, other: "Rights") -> int:
        """The same for a file with the group and the ACL of `other`."""
        is_alike = (self.group, self.acl) == (other.group, other.acl)
        return OWNERS | self.mode if is_alike else self.mask_for_any()

    def copy_to(self, descriptor: int, limits: Sequence["Rights"]) -> None:
        """Gives a file these rights, less any that would admit someone whom they or a limit shut out."""
        if sys.platform == "win32":
            return
        is_within_limits = all(self.mode & ~limit.mask_for(self) == 0 for limit in limits)
        if sys.platform == "linux":
            # The file may have inherited entries from its folder.
            with contextlib.suppress(OSError):
                os.removexattr(descriptor, ACL)
        with contextlib.suppress(OSError):
            os.fchown(descriptor, -1, self.group)
            if sys.platform == "linux" and self.acl is not None and is_within_limits:
                os.setxattr(descriptor, ACL, self.acl)
        mode, given = self.mode, Rights.of(descriptor)
        for limit in (self, *limits):
            mode &= limit.mask_for(given)
        # Some file systems have no modes; the data matters more.
        with contextlib.suppress(OSError):
            os.fchmod(descriptor, mode)
