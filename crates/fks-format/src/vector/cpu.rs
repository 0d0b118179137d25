//! Finds out which instruction sets the CPU has, and runs code that was compiled for one of them.

#![allow(unsafe_code)]

use super::portable::Portable;
use super::vectors::Vectors;

/// An instruction set for hashing and comparing keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instructions {
    /// AVX-512, on x86-64.
    Avx512,
    /// AVX2, on x86-64.
    Avx2,
    /// NEON, on aarch64.
    Neon,
    /// Plain integer instructions.
    Portable,
}

impl Instructions {
    /// All instruction sets, the fastest first.
    pub const ALL: [Self; 4] = [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable];
}

/// Work that can be compiled for each instruction set.
pub trait Work {
    /// Its result.
    type Output;

    /// Does the work. Mark this and all that it calls `#[inline(always)]`: only inlined code is
    /// compiled for the instruction set.
    fn run(self, vectors: impl Vectors) -> Self::Output;
}

/// Like [`Work`], for one lookup. Its arguments and result fit in registers.
pub trait Lookup<S> {
    /// The value of `key` in `file`. `shape` is what was learnt about the file when it was opened.
    fn run<'a>(vectors: impl Vectors, shape: &'a S, file: &'a [u8], key: &[u8])
    -> Option<&'a [u8]>;
}

type LookupFn<S> = for<'a> unsafe fn(&'a S, &'a [u8], &[u8]) -> Option<&'a [u8]>;

/// A [`Lookup`] that was compiled for an instruction set which this CPU has.
pub struct Compiled<S>(LookupFn<S>);

impl<S> Compiled<S> {
    /// Runs the lookup.
    #[inline(always)]
    pub fn run<'a>(&self, shape: &'a S, file: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
        // SAFETY: `Cpu::compile` chose a function whose instructions the CPU has.
        unsafe { (self.0)(shape, file, key) }
    }
}

impl<S> Clone for Compiled<S> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

/// Defines a module with the entry points for one instruction set. The same list of features says
/// what they are compiled for and what the CPU is asked for, so the two cannot differ.
macro_rules! entry_points {
    ($name:ident, $vectors:expr $(, $feature:tt)*) => {
        #[allow(unused_unsafe, reason = "some instruction sets need no feature")]
        mod $name {
            use super::{Lookup, Vectors, Work};

            pub fn is_available() -> bool {
                #[cfg(feature = "std")]
                return true $(&& std::arch::is_x86_feature_detected!($feature))*;
                #[cfg(not(feature = "std"))]
                return true $(&& cfg!(target_feature = $feature))*;
            }

            $(#[target_feature(enable = $feature)])*
            #[inline]
            fn vectors() -> impl Vectors {
                // SAFETY: this function can only be reached on a CPU with these features.
                unsafe { $vectors }
            }

            $(#[target_feature(enable = $feature)])*
            #[inline(never)]
            pub fn work<W: Work>(work: W) -> W::Output {
                work.run(vectors())
            }

            $(#[target_feature(enable = $feature)])*
            pub fn lookup<'a, S, L: Lookup<S>>(shape: &'a S, file: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
                L::run(vectors(), shape, file, key)
            }
        }
    };
}

// VBMI2 is not used. Asking for it leaves out the first CPUs with AVX-512, which lower their clock
// speed when they run it.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
entry_points!(
    avx512,
    crate::vector::avx512::Avx512::new(),
    "avx2",
    "bmi1",
    "bmi2",
    "avx512f",
    "avx512bw",
    "avx512vl",
    "avx512vbmi2"
);
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
entry_points!(
    avx2,
    crate::vector::avx2::Avx2::new(),
    "avx2",
    "bmi1",
    "bmi2"
);
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
entry_points!(neon, crate::vector::neon::Neon);
entry_points!(portable, super::Portable);

/// Evaluates `$body` with `$set` naming the module of `$instructions`, or else `$otherwise` if this
/// target has no such module.
macro_rules! with_entry_points {
    ($instructions:expr, $set:ident => $body:expr, else $otherwise:expr) => {
        match $instructions {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Instructions::Avx512 => {
                use avx512 as $set;
                $body
            }
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Instructions::Avx2 => {
                use avx2 as $set;
                $body
            }
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Instructions::Neon => {
                use neon as $set;
                $body
            }
            Instructions::Portable => {
                use portable as $set;
                $body
            }
            _ => $otherwise,
        }
    };
}

/// An instruction set that this CPU has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cpu(Instructions);

impl Cpu {
    /// `instructions`, if the CPU has them. Without `std` the CPU cannot be asked, so only the
    /// target features enabled at compile time count.
    pub fn with(instructions: Instructions) -> Option<Self> {
        with_entry_points!(instructions, set => set::is_available(), else false)
            .then_some(Self(instructions))
    }

    /// Each instruction set that the CPU has, the fastest first.
    pub fn all() -> impl Iterator<Item = Self> {
        Instructions::ALL.into_iter().filter_map(Self::with)
    }

    /// The fastest instruction set that the CPU has.
    pub fn best() -> Self {
        Self::all().next().unwrap_or(Self(Instructions::Portable))
    }

    /// Runs `work` with these instructions.
    #[inline(always)]
    #[allow(unused_unsafe, reason = "some instruction sets need no feature")]
    pub fn run<W: Work>(self, work: W) -> W::Output {
        // SAFETY: `with` found that the CPU has the features which this entry point enables.
        unsafe { with_entry_points!(self.0, set => set::work(work), else unreachable!()) }
    }

    /// The lookup `L`, compiled for these instructions.
    pub fn compile<S, L: Lookup<S>>(self) -> Compiled<S> {
        Compiled(with_entry_points!(self.0, set => set::lookup::<S, L>, else unreachable!()))
    }
}
