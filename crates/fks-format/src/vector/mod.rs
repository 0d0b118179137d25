//! Hashes and compares keys with vector instructions, and chooses those at run time.
//!
//! Each instruction set does the same two things, listed in [`Vectors`], and gives the same
//! results.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx512;
mod cpu;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
mod portable;
mod vectors;

pub use cpu::{Compiled, Cpu, Instructions, Kernel, Signature};
pub use portable::Portable;
pub use vectors::{MAX_WIDTH, MIN_WIDTH, Salt, Vectors, reach};
