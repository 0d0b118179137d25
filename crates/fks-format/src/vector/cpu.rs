//! Finds out which instruction sets the CPU has, and runs code that was compiled for one of them.

#![allow(unsafe_code)]

use core::marker::PhantomData;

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

/// What a [`Kernel`] takes besides a key, and what it gives. All should fit in registers.
pub trait Signature {
    /// What it reads.
    type Source<'a>;
    /// Where in that it reads.
    type Place;
    /// Its result.
    type Output<'a>;
}

/// Work on one key that can be compiled for each instruction set.
pub trait Kernel<'a, S: Signature> {
    /// Does the work. Mark this and all that it calls `#[inline(always)]`: only inlined code is
    /// compiled for the instruction set.
    fn run(
        vectors: impl Vectors,
        source: S::Source<'a>,
        place: S::Place,
        key: &[u8],
    ) -> S::Output<'a>;
}

/// The last argument is empty. It is there because a function pointer must name the lifetime of
/// its result outside any associated type.
type KernelFn<S> = for<'a> unsafe fn(
    <S as Signature>::Source<'a>,
    <S as Signature>::Place,
    &[u8],
    PhantomData<&'a ()>,
) -> <S as Signature>::Output<'a>;

/// A [`Kernel`] that was compiled for an instruction set which this CPU has.
pub struct Compiled<S: Signature>(KernelFn<S>);

impl<S: Signature> Compiled<S> {
    /// Runs the kernel.
    #[inline(always)]
    pub fn run<'a>(&self, source: S::Source<'a>, place: S::Place, key: &[u8]) -> S::Output<'a> {
        // SAFETY: `Cpu::compile` chose a function whose instructions the CPU has.
        unsafe { (self.0)(source, place, key, PhantomData) }
    }
}

impl<S: Signature> Clone for Compiled<S> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

/// Defines a module with the entry point for one instruction set. The same list of features says
/// what it is compiled for and what the CPU is asked for, so the two cannot differ.
macro_rules! entry_point {
    ($name:ident, $vectors:expr $(, $feature:tt)*) => {
        #[allow(unused_unsafe, reason = "some instruction sets need no feature")]
        mod $name {
            use super::{Kernel, PhantomData, Signature};

            pub fn is_available() -> bool {
                #[cfg(feature = "std")]
                return true $(&& std::arch::is_x86_feature_detected!($feature))*;
                #[cfg(not(feature = "std"))]
                return true $(&& cfg!(target_feature = $feature))*;
            }

            $(#[target_feature(enable = $feature)])*
            pub fn run<'a, S: Signature, K: for<'k> Kernel<'k, S>>(
                source: S::Source<'a>,
                place: S::Place,
                key: &[u8],
                _: PhantomData<&'a ()>,
            ) -> S::Output<'a> {
                // SAFETY: this function can only be reached on a CPU with these features.
                K::run(unsafe { $vectors }, source, place, key)
            }
        }
    };
}

// VBMI2 is not used. Asking for it leaves out the first CPUs with AVX-512, which lower their clock
// speed when they run it.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
entry_point!(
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
entry_point!(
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
entry_point!(neon, crate::vector::neon::Neon);
entry_point!(portable, super::Portable);

/// Evaluates `$body` with `$set` naming the module of `$instructions`, or else `$otherwise` if this
/// target has no such module.
macro_rules! with_entry_point {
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
        with_entry_point!(instructions, set => set::is_available(), else false)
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

    /// The kernel `K`, compiled for these instructions.
    pub fn compile<S: Signature, K: for<'k> Kernel<'k, S>>(self) -> Compiled<S> {
        Compiled(with_entry_point!(self.0, set => set::run::<S, K>, else unreachable!()))
    }
}
