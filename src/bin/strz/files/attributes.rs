//! The owner, rights and times that an output gets.

use super::rights::Rights;
use super::{platform, xattr};
use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;

/// What an output gets once it is complete. Until then only its owner can read it.
pub enum Attributes {
    /// Those of the input.
    Copied(Box<Copied>),
    /// The rights that the umask or the folder's default ACL gave it on creation.
    Default(Permissions),
}

pub struct Copied {
    metadata: Metadata,
    rights: Rights,
    /// The output admits nobody whom one of these shuts out.
    limits: Vec<Rights>,
    /// A write and a change of owner both clear this extended attribute, so it is set last.
    capability: Option<Vec<u8>>,
}

impl Attributes {
    pub fn of(file: &File, metadata: &Metadata, limits: Vec<Rights>) -> Self {
        let rights = Rights::of(file, metadata);
        Self::Copied(Box::new(Copied { metadata: metadata.clone(), rights, limits, capability: None }))
    }

    /// Notes the rights of a file that was just created, and takes them away for now.
    pub fn withhold(file: &File) -> io::Result<Self> {
        let permissions = file.metadata()?.permissions();
        // On a file system without modes there is nothing to take away.
        let _ = platform::set_mode(file, 0o600);
        Ok(Self::Default(permissions))
    }

    /// Gives the new file `to` the extended attributes of `from`, but for the ACL.
    pub fn copy_extended(&mut self, from: &File, to: &File) -> io::Result<()> {
        for (name, value) in xattr::read_extended(from)? {
            // Setting one takes the right to write, which a strict umask has taken away.
            let _ = platform::set_mode(to, 0o600);
            match xattr::write(to, &name, &value) {
                Err(_) if xattr::is_label(&name) => {}
                written => written?,
            }
            if let (Self::Copied(copied), xattr::CAPABILITY) = (&mut *self, &name[..]) {
                copied.capability = Some(value);
            }
        }
        Ok(())
    }

    pub fn apply(&self, file: &File) -> io::Result<()> {
        match self {
            Self::Default(permissions) if file.metadata()?.permissions() == *permissions => Ok(()),
            Self::Default(permissions) => file.set_permissions(permissions.clone()),
            Self::Copied(copied) => {
                let metadata = &copied.metadata;
                let times =
                    FileTimes::new().set_accessed(metadata.accessed()?).set_modified(metadata.modified()?);
                let times = file.set_times(times);
                copy_owner_and_mode(metadata, copied.rights.copy_to(file, &copied.limits), file)?;
                if let Some(capability) = &copied.capability {
                    xattr::write(file, xattr::CAPABILITY, capability)?;
                }
                times
            }
        }
    }
}

/// Sets `mode`, and copies the owner where that is allowed.
#[cfg(unix)]
fn copy_owner_and_mode(from: &Metadata, mut mode: u32, to: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};
    const SET_USER: u32 = 0o4000;
    // The mode comes first, since only the owner may set it; but a change of owner clears these two bits.
    let special_bits = mode & 0o6000;
    let set_mode = platform::set_mode(to, mode & !special_bits);
    if fchown(to, Some(from.uid()), None).is_err() {
        mode &= !SET_USER;
    }
    if special_bits == 0 { set_mode } else { platform::set_mode(to, mode) }
}

#[cfg(not(unix))]
fn copy_owner_and_mode(from: &Metadata, _mode: u32, to: &File) -> io::Result<()> {
    to.set_permissions(from.permissions())
}
