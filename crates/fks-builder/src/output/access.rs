//! Who may read a file, as it passes from one version of an index to the next.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// A file's owner, group and mode, and on Linux its ACL. Outside Unix it is nothing, and a new file
/// gets what its directory hands down.
#[cfg_attr(not(unix), allow(dead_code))]
pub(crate) struct Access {
    metadata: Metadata,
    #[cfg(target_os = "linux")]
    acl: Option<Vec<u8>>,
}

#[cfg(target_os = "linux")]
const ACL: &str = "system.posix_acl_access";

impl Access {
    /// Reads who may access the file at `path`, whose `metadata` the caller already has.
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    pub fn of(path: &Path, metadata: Metadata) -> io::Result<Self> {
        Ok(Self {
            metadata,
            #[cfg(target_os = "linux")]
            acl: none_if_lacking(xattr::get_deref(path, ACL))?,
        })
    }

    /// Gives `file` the same access. Its owner and group change only as far as this user may.
    #[cfg(unix)]
    pub fn give_to(&self, file: &File) -> io::Result<()> {
        use std::os::unix::fs::{MetadataExt, fchown};
        let old = &self.metadata;
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
        // The ACL goes first. Where there is one, the mode's group bits are only its mask, and on
        // their own they would let the owning group in.
        #[cfg(target_os = "linux")]
        {
            use xattr::FileExt;
            match &self.acl {
                Some(acl) => file.set_xattr(ACL, acl)?,
                // The directory may have handed one down.
                None if none_if_lacking(file.get_xattr(ACL))?.is_some() => {
                    file.remove_xattr(ACL)?
                }
                None => {}
            }
        }
        file.set_permissions(old.permissions())
    }

    #[cfg(not(unix))]
    pub fn give_to(&self, _: &File) -> io::Result<()> {
        Ok(())
    }
}

/// A file system without ACLs is no error, nor is a file that another writer has just removed.
#[cfg(target_os = "linux")]
fn none_if_lacking(acl: io::Result<Option<Vec<u8>>>) -> io::Result<Option<Vec<u8>>> {
    match acl {
        Err(cause) if matches!(cause.raw_os_error(), Some(libc::ENOTSUP | libc::ENOENT)) => {
            Ok(None)
        }
        other => other,
    }
}
