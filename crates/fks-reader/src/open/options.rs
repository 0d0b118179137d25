//! The choices that a caller has when opening an index.

/// How to open an index: what to check first, and how to keep it in memory.
///
/// An option that is asked for and that the system refuses fails the open with
/// [`Error::Refused`](crate::Error::Refused).
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("fruit.fks");
/// # fks_builder::Builder::new().write_to_path(&path)?;
/// let options = fks_reader::OpenOptions::new().verify(true).prefault(true);
/// // SAFETY: the file is only ever replaced by renaming, never written in place.
/// let index = unsafe { options.open(&path)? };
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[must_use]
pub struct OpenOptions {
    pub(crate) verify: Option<bool>,
    pub(crate) prefault: Option<bool>,
    pub(crate) lock: bool,
    pub(crate) random_access: bool,
    pub(crate) huge_pages: Option<bool>,
    /// Set only while a [`Reader`](crate::Reader) is being opened.
    pub(crate) accepts_compressed: bool,
}

impl OpenOptions {
    /// The options of [`Index::open`](crate::Index::open).
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs [`Index::verify`](crate::Index::verify) before returning. Off by default, except in a
    /// reloading handle.
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = Some(verify);
        self
    }

    /// Reads and maps every page before returning, so that the first lookups do not wait for the
    /// disk. Off by default, except in a reloading handle without random access.
    pub fn prefault(mut self, prefault: bool) -> Self {
        self.prefault = Some(prefault);
        self
    }

    /// Reads every page and keeps it in memory for as long as the index lives (`mlock`). Unix
    /// only; the process's `ulimit -l` must allow for it.
    pub fn lock(mut self, lock: bool) -> Self {
        self.lock = lock;
        self
    }

    /// Turns read-ahead off, for files larger than memory. Huge pages are then not advised unless
    /// asked for. Unix only.
    pub fn random_access(mut self, random_access: bool) -> Self {
        self.random_access = random_access;
        self
    }

    /// Asks Linux for transparent huge pages, or forbids them. By default they are advised, and a
    /// system without them is no error.
    ///
    /// Even a system that accepts the advice gives huge pages only where the file system and free
    /// memory allow.
    pub fn huge_pages(mut self, huge_pages: bool) -> Self {
        self.huge_pages = Some(huge_pages);
        self
    }
}
