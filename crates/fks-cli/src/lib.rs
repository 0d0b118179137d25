//! The inside of the `fks` command. It is a library only so that tests and fuzzers can reach
//! it, and promises no stability: programs should use `fks-reader` and `fks-builder`.
#![doc(hidden)]

mod commands;
mod error;
mod host;
mod index;
mod input;
mod lookup;
mod memory;
mod number;
mod output;
mod question;
pub mod selfcheck;
mod signals;
mod spelling;
mod terminal;
mod usage;

use fks_input::show;

pub use commands::{run, run_hosted, run_with};
pub use host::Outcome;
pub use memory::Allocator;
