/// Why a function or table could not be made, or a key not stored.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The table or its hash function is not defined for the key.
    #[error("the key lies outside the universe; use a larger one, or a `Digested` function")]
    OutsideUniverse,
    /// A modulus that must be prime is not.
    #[error("the modulus {0} is not prime")]
    NotPrime(u64),
    /// A parameter is out of range. The text gives the range.
    #[error("{0}")]
    Parameter(&'static str),
    /// Two records given to a static table have one key.
    #[error("records {first} and {second} have the same key")]
    Duplicate {
        /// The earlier record's 0-based position.
        first: usize,
        /// The later record's.
        second: usize,
    },
    /// Draw after draw failed, which a working random generator does not bring about.
    #[error("no drawn function separated the keys; check the random generator")]
    DrawsExhausted,
}
