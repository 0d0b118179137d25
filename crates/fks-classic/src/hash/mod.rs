//! Hash functions onto m slots.
//!
//! | function | universe | chance that two keys collide under a draw |
//! |---|---|---|
//! | [`Division`] | every key | nothing is drawn |
//! | [`MultiplyShift`] | below 2<sup>w</sup> | at most 2/m, for m a power of two |
//! | [`CarterWegman`] | below p | at most 1/m |
//! | [`DotProduct`] | r digits | 1/p for m = p |
//! | [`Polynomial`] | below p | at most 1/m + 1/p |
//! | [`Digested`] | strings up to a chosen length, every `u64` | 1/p more than the function it wraps |
//!
//! `new` takes the parameters of one function; `draw` picks one at random from the family with
//! p = [`MERSENNE_61`] or w = 64.

mod carter_wegman;
mod division;
mod dot_product;
mod field;
mod function;
mod multiply_shift;
mod polynomial;

pub use carter_wegman::CarterWegman;
pub use division::Division;
pub use dot_product::{Digested, DotProduct};
pub use field::MERSENNE_61;
pub use function::HashFunction;
pub use multiply_shift::MultiplyShift;
pub use polynomial::Polynomial;
