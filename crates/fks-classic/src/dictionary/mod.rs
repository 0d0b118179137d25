mod chaining;
mod direct_address;
mod open_addressing;
mod operations;

pub use chaining::Chaining;
pub use direct_address::DirectAddress;
pub use open_addressing::OpenAddressing;
pub use operations::{Dictionary, Probed, Search};
