//! Whom a file or folder admits, and giving another no more than that.

use super::{platform, xattr};
use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// The bits of a mode that no limit touches: the owner's, who could change them anyway, and the special ones.
const OWNERS: u32 = 0o7700;
/// This turns three bits into the same for both the group and the others.
const GROUP_AND_OTHERS: u32 = 0o11;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rights {
    pub mode: u32,
    group: u32,
    acl: Option<Vec<u8>>,
}

impl Rights {
    /// These admit only the owner.
    pub const PRIVATE: Self = Self { mode: 0o700, group: 0, acl: None };

    pub fn of(file: &File, metadata: &Metadata) -> Self {
        Self::with_acl(metadata, xattr::read_acl(file))
    }

    /// It needs no right to open `path`.
    pub fn of_path(path: &Path) -> io::Result<Self> {
        Ok(Self::with_acl(&path.metadata()?, xattr::read_acl_of_path(path)))
    }

    fn with_acl(metadata: &Metadata, acl: io::Result<Option<Vec<u8>>>) -> Self {
        let (mode, group) = platform::mode_and_group(metadata);
        match acl {
            Ok(acl) => Self { mode, group, acl },
            // It is not known whom it shuts out.
            Err(_) => Self { mode: mode & OWNERS, group, acl: None },
        }
    }

    /// The three bits that nobody but perhaps the owner lacks.
    fn of_everyone(&self) -> u32 {
        // After a version, each entry of an ACL has two bytes for its kind, two for its rights and four for its user.
        const OWNER_ENTRY: u8 = 1;
        let mut rights = self.mode & self.mode >> 3 & 0o7;
        let entries = self.acl.as_deref().and_then(|acl| acl.get(4..)).unwrap_or_default();
        for &[kind, _, allowed, ..] in entries.as_chunks::<8>().0 {
            if kind != OWNER_ENTRY {
                rights &= u32::from(allowed);
            }
        }
        rights
    }

    /// The bits of a mode that admit nobody whom these rights shut out, whatever the group and the ACL are.
    pub fn mask_for_any(&self) -> u32 {
        OWNERS | (self.of_everyone() * GROUP_AND_OTHERS)
    }

    /// The same for a file with the group and the ACL of `other`.
    fn mask_for(&self, other: &Self) -> u32 {
        if (self.group, &self.acl) == (other.group, &other.acl) {
            OWNERS | self.mode
        } else {
            self.mask_for_any()
        }
    }

    /// Whether a folder with these rights lets in nobody whom one with those of `model` keeps out.
    pub fn guards_as_well_as(&self, model: &Self) -> bool {
        self.mode & GROUP_AND_OTHERS & !model.mask_for(self) == 0
    }

    /// Gives `file` the group and the ACL where that is allowed. Returns the mode that then admits nobody whom these
    /// rights or any of the `limits` shut out.
    pub fn copy_to(&self, file: &File, limits: &[Self]) -> u32 {
        const SET_GROUP: u32 = 0o2000;
        let has_group = platform::set_group(file, self.group).is_ok();
        // Setting an ACL also sets the mode, so under a limit that is narrower it would admit too many for a moment.
        let is_within_limits = limits.iter().all(|limit| self.mode & 0o066 & !limit.mask_for(self) == 0);
        let acl = self.acl.as_deref().filter(|_| has_group && is_within_limits);
        let is_alike = xattr::write_acl(file, acl).is_ok() && has_group && acl == self.acl.as_deref();
        let mut mode = if is_alike { self.mode } else { self.mode & self.mask_for_any() & !SET_GROUP };
        for limit in limits {
            let mask = if is_alike { limit.mask_for(self) } else { limit.mask_for_any() };
            // Whoever may read a program loses nothing by being allowed to run it.
            mode &= mask | (mask & 0o044) >> 2;
        }
        mode
    }
}
