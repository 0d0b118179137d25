//! What an update did.

/// What an [update](crate::Builder::update) did. The counts are of distinct keys.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Keys that the old index lacked.
    pub added: u64,
    /// Old keys that now have another value.
    pub replaced: u64,
    /// Old keys that were inserted again and have the value that they had.
    pub unchanged: u64,
    /// Old keys that are gone.
    pub deleted: u64,
    /// Keys to delete that the old index lacked.
    pub not_found: u64,
    /// Shards whose files were left as they were.
    pub kept_shards: u32,
}
