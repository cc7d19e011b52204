//! The owner, rights and times that an output gets.

use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;

/// What an output gets once it is complete. Until then only its owner can read it.
pub enum Attributes {
    /// Those of the input.
    Copied { metadata: Metadata, acl: Option<Vec<u8>> },
    /// The rights that the umask or the folder's default ACL gave it on creation.
    Default(Permissions),
}

impl Attributes {
    pub fn of(file: &File, metadata: &Metadata) -> Self {
        Self::Copied { metadata: metadata.clone(), acl: acl::read(file) }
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
            Self::Copied { metadata, acl } => {
                let times =
                    FileTimes::new().set_accessed(metadata.accessed()?).set_modified(metadata.modified()?);
                let times = file.set_times(times);
                copy_owner_and_rights(metadata, acl.as_deref(), file).and(times)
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
    let has_acl = acl::write(to, acl.filter(|_| has_group)).is_ok();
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

#[cfg(target_os = "linux")]
mod acl {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use std::{fs::File, io};

    const NAME: &str = "system.posix_acl_access";

    pub fn read(file: &File) -> Option<Vec<u8>> {
        /// The longest value that Linux lets an extended attribute have.
        const MAX_LEN: usize = 1 << 16;
        let mut acl = Vec::with_capacity(MAX_LEN);
        fgetxattr(file, NAME, rustix::buffer::spare_capacity(&mut acl)).ok()?;
        Some(acl)
    }

    /// With `None`, removes the entries that the file inherited from its folder.
    pub fn write(file: &File, acl: Option<&[u8]>) -> io::Result<()> {
        match acl {
            Some(acl) => Ok(fsetxattr(file, NAME, acl, XattrFlags::empty())?),
            None if read(file).is_some() => Ok(fremovexattr(file, NAME)?),
            None => Ok(()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod acl {
    pub fn read(_: &std::fs::File) -> Option<Vec<u8>> {
        None
    }

    #[cfg(unix)]
    pub fn write(_: &std::fs::File, _: Option<&[u8]>) -> std::io::Result<()> {
        Ok(())
    }
}
