//! Extended attributes, of which the ACL is one. Only Linux has them in this form.

pub use system::*;

#[cfg(target_os = "linux")]
mod system {
    use rustix::buffer::spare_capacity;
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    use std::{fs::File, io};

    const ACL: &[u8] = b"system.posix_acl_access";
    /// The longest that Linux lets a value, or the list of names, be.
    const MAX_LEN: usize = 1 << 16;

    fn read(file: &File, name: &[u8]) -> Option<Vec<u8>> {
        let mut value = Vec::with_capacity(MAX_LEN);
        fgetxattr(file, name, spare_capacity(&mut value)).ok()?;
        Some(value)
    }

    pub fn write(file: &File, name: &[u8], value: &[u8]) -> io::Result<()> {
        Ok(fsetxattr(file, name, value, XattrFlags::empty())?)
    }

    /// Each name with its value.
    pub fn read_all_but_acl(file: &File) -> Vec<(Vec<u8>, Vec<u8>)> {
        let mut names = Vec::with_capacity(MAX_LEN);
        // A file system that has no extended attributes refuses to list them.
        let _ = flistxattr(file, spare_capacity(&mut names));
        let names = names.split(|&byte| byte == 0).filter(|&name| !name.is_empty() && name != ACL);
        names.filter_map(|name| Some((name.to_vec(), read(file, name)?))).collect()
    }

    pub fn read_acl(file: &File) -> Option<Vec<u8>> {
        read(file, ACL)
    }

    /// With `None`, removes the entries that the file inherited from its folder.
    pub fn write_acl(file: &File, acl: Option<&[u8]>) -> io::Result<()> {
        match acl {
            Some(acl) => write(file, ACL, acl),
            None if read_acl(file).is_some() => Ok(fremovexattr(file, ACL)?),
            None => Ok(()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::{fs::File, io};

    pub fn write(_: &File, _name: &[u8], _value: &[u8]) -> io::Result<()> {
        Ok(())
    }

    pub fn read_all_but_acl(_: &File) -> Vec<(Vec<u8>, Vec<u8>)> {
        Vec::new()
    }

    pub fn read_acl(_: &File) -> Option<Vec<u8>> {
        None
    }

    #[cfg(unix)]
    pub fn write_acl(_: &File, _: Option<&[u8]>) -> io::Result<()> {
        Ok(())
    }
}
