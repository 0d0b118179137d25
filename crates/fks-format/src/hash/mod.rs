//! The universal hash families of both levels. `docs/design.md` proves their bounds.

mod level1;
mod level2;
mod nh32;
mod nh64;
mod parameters;

pub use level1::{Digester, Family, Hashing};
pub use level2::{FUNCTIONS, Level2, wide_slot};
pub use parameters::{fingerprint, generate, scale, scale_exactly};
