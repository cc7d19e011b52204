//! Extended attributes, of which on Linux the ACL is one.

pub use system::*;

/// The privileges that a program gets.
pub const CAPABILITY: &[u8] = b"security.capability";

/// Whether the system gives each new file such an attribute by itself, and may refuse another value.
pub fn is_label(name: &[u8]) -> bool {
    [&b"security.selinux"[..], b"security.SMACK64", b"com.apple.provenance", b"com.apple.macl"]
        .contains(&name)
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
mod system {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;
    use std::{fs::File, io, path::Path};

    const ACL: &[u8] = b"system.posix_acl_access";
    /// These are hashes of the contents, and would be wrong for any other.
    const SIGNATURES: [&[u8]; 2] = [b"security.ima", b"security.evm"];
    #[cfg(target_os = "linux")]
    const MISSING: Errno = Errno::NODATA;
    #[cfg(target_vendor = "apple")]
    const MISSING: Errno = Errno::NOATTR;

    /// What `get` puts into a buffer, or `None` if there is no such thing.
    fn fetch(get: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
        let mut value = vec![0; 256];
        loop {
            match get(&mut value) {
                Ok(len) if len < value.len() => return Ok(Some(value[..len].to_vec())),
                // macOS fills the buffer with the start of a resource fork, and reports no error.
                Ok(_) | Err(Errno::RANGE) => value = vec![0; 4 * value.len()],
                Err(MISSING | Errno::NOTSUP | Errno::NOSYS) => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn read(file: &File, name: &[u8]) -> io::Result<Option<Vec<u8>>> {
        fetch(|value| fgetxattr(file, name, value))
    }

    pub fn write(file: &File, name: &[u8], value: &[u8]) -> io::Result<()> {
        Ok(fsetxattr(file, name, value, XattrFlags::empty())?)
    }

    /// The name and the value of each that a copy of the file should have, but for the ACL.
    pub fn read_extended(file: &File) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let names = fetch(|names| flistxattr(file, names))?.unwrap_or_default();
        let mut attributes = Vec::new();
        for name in names.split(|&byte| byte == 0) {
            if !name.is_empty() && name != ACL && !SIGNATURES.contains(&name) {
                attributes.extend(read(file, name)?.map(|value| (name.to_vec(), value)));
            }
        }
        Ok(attributes)
    }

    pub fn read_acl(file: &File) -> io::Result<Option<Vec<u8>>> {
        read(file, ACL)
    }

    pub fn read_acl_of_path(path: &Path) -> io::Result<Option<Vec<u8>>> {
        fetch(|value| getxattr(path, ACL, value))
    }

    /// With `None`, removes the entries that the file inherited from its folder.
    pub fn write_acl(file: &File, acl: Option<&[u8]>) -> io::Result<()> {
        match acl {
            Some(acl) => write(file, ACL, acl),
            None if read_acl(file)?.is_some() => Ok(fremovexattr(file, ACL)?),
            None => Ok(()),
        }
    }
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
mod system {
    use std::{fs::File, io, path::Path};

    pub fn write(_: &File, _name: &[u8], _value: &[u8]) -> io::Result<()> {
        Ok(())
    }

    pub fn read_extended(_: &File) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
        Ok(Vec::new())
    }

    pub fn read_acl(_: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn read_acl_of_path(_: &Path) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn write_acl(_: &File, _: Option<&[u8]>) -> io::Result<()> {
        Ok(())
    }
}
