//! The owner, rights and times that an output gets.

use super::xattr;
use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;

/// What an output gets once it is complete. Until then only its owner can read it.
pub enum Attributes {
    /// Those of the input.
    Copied { metadata: Box<Metadata>, acl: Option<Vec<u8>>, extended: Vec<(Vec<u8>, Vec<u8>)> },
    /// The rights that the umask or the folder's default ACL gave it on creation.
    Default(Permissions),
}

impl Attributes {
    pub fn of(file: &File, metadata: &Metadata) -> Self {
        Self::Copied {
            metadata: Box::new(metadata.clone()),
            acl: xattr::read_acl(file),
            extended: Vec::new(),
        }
    }

    /// Adds the other extended attributes of `file`.
    pub fn include_extended(&mut self, file: &File) {
        if let Self::Copied { extended, .. } = self {
            *extended = xattr::read_all_but_acl(file);
        }
    }

    /// Notes the rights of a file that was just created with mode 0666, and takes them away for now.
    pub fn withhold(file: &File) -> io::Result<Self> {
        let permissions = file.metadata()?.permissions();
        // On a file system without modes there is nothing to take away.
        #[cfg(unix)]
        let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
        Ok(Self::Default(permissions))
    }

    pub fn apply(&self, file: &File) -> io::Result<()> {
        match self {
            Self::Default(permissions) if file.metadata()?.permissions() == *permissions => Ok(()),
            Self::Default(permissions) => file.set_permissions(permissions.clone()),
            Self::Copied { metadata, acl, extended } => {
                // They come first, while the mode still allows writing them.
                let extended = extended
                    .iter()
                    .map(|(name, value)| xattr::write(file, name, value))
                    .fold(Ok(()), Result::and);
                let times =
                    FileTimes::new().set_accessed(metadata.accessed()?).set_modified(metadata.modified()?);
                let times = file.set_times(times);
                copy_owner_and_rights(metadata, acl.as_deref(), file).and(times).and(extended)
            }
        }
    }
}

/// Copies group and owner where allowed, and the rights, less any that were meant for someone else.
#[cfg(unix)]
fn copy_owner_and_rights(from: &Metadata, acl: Option<&[u8]>, to: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    const SET_USER: u32 = 0o4000;
    const SET_GROUP_AND_GROUP_RIGHTS: u32 = 0o2070;

    let mut mode = from.mode() & 0o7777;
    let has_group = fchown(to, None, Some(from.gid())).is_ok();
    // Under an ACL the mode's group bits are its mask, which may allow more than the group had.
    let has_acl = xattr::write_acl(to, acl.filter(|_| has_group)).is_ok();
    if !has_group || !has_acl {
        let rights_of_others = mode & 0o7;
        mode &= !SET_GROUP_AND_GROUP_RIGHTS | rights_of_others << 3;
    }
    // The mode comes first, since only the owner may set it; but a change of owner clears these two bits.
    let special_bits = mode & 0o6000;
    let set_mode = to.set_permissions(Permissions::from_mode(mode & !special_bits));
    if fchown(to, Some(from.uid()), None).is_err() {
        mode &= !SET_USER;
    }
    if special_bits == 0 { set_mode } else { to.set_permissions(Permissions::from_mode(mode)) }
}

#[cfg(not(unix))]
fn copy_owner_and_rights(from: &Metadata, _acl: Option<&[u8]>, to: &File) -> io::Result<()> {
    to.set_permissions(from.permissions())
}
