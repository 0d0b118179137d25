//! How long the parts of a record may be.

/// Bytes in the longest key that an index can hold.
pub const MAX_KEY_LEN: usize = 1 << 20;

/// Bytes in the longest value that an index can hold.
pub const MAX_VALUE_LEN: usize = 1 << 30;

/// Bytes that the longest key takes when written in hex, with room to spare.
pub const KEY_TEXT_LIMIT: usize = 3 * MAX_KEY_LEN;
