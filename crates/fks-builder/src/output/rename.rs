//! Renames a file over another, which Windows refuses more often than Unix does.

#[cfg(not(windows))]
pub(crate) use elsewhere::*;
#[cfg(windows)]
pub(crate) use windows::*;

#[cfg(not(windows))]
mod elsewhere {
    use std::path::Path;

    pub use std::fs::rename as rename_over;

    pub fn is_held_open(_: &Path) -> bool {
        false
    }

    pub fn remove_set_aside(_: &Path) {}
}

#[cfg(windows)]
mod windows {
    use std::fs::{self, File};
    use std::io;
    use std::os::windows::fs::OpenOptionsExt;
    use std::path::Path;

    const DELETE: u32 = 0x1_0000;
    /// Lets others read and write an open file, but not remove or rename it.
    pub const FILE_SHARE_READ_AND_WRITE: u32 = 3;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    const ASIDE: (&str, &str) = (".fks-", ".replaced");

    /// Some versions and file systems will not replace a file that is mapped, but do let it be
    /// renamed. It is then set aside first, so that for a moment nothing is at `to`.
    pub fn rename_over(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
        let (from, to) = (from.as_ref(), to.as_ref());
        let denial = match fs::rename(from, to) {
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied && to.is_file() => cause,
            result => return result,
        };
        let aside = to.with_file_name(format!(
            "{}{:016x}{}",
            ASIDE.0,
            rand::random::<u64>(),
            ASIDE.1
        ));
        fs::rename(to, &aside).map_err(|_| denial)?;
        // While it is open like this, no other writer can remove it.
        let guard = File::options()
            .read(true)
            .share_mode(FILE_SHARE_READ_AND_WRITE)
            .open(&aside);
        let result = fs::rename(from, to);
        drop(guard);
        let _ = match result {
            Ok(()) => fs::remove_file(&aside),
            Err(_) => fs::rename(&aside, to),
        };
        result
    }

    /// Whether a program has the file open in a way that lets nobody rename it.
    pub fn is_held_open(path: &Path) -> bool {
        let opened = File::options().access_mode(DELETE).open(path);
        opened.is_err_and(|cause| cause.raw_os_error() == Some(ERROR_SHARING_VIOLATION))
    }

    /// Removes the files in `dir` that were set aside, and are no longer mapped.
    pub fn remove_set_aside(dir: &Path) {
        for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
            let is_aside = |name: &str| name.starts_with(ASIDE.0) && name.ends_with(ASIDE.1);
            if entry.file_name().to_str().is_some_and(is_aside) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
