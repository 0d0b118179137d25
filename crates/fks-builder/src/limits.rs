//! The limits on one record.

/// The longest key: 1 MiB.
pub const MAX_KEY_LEN: usize = 1 << 20;
/// The longest value: 1 GiB.
pub const MAX_VALUE_LEN: usize = 1 << 30;
