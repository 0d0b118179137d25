//! The textbook hashing schemes, written to be read and to have their probes counted.
//!
//! | scheme | type | operations |
//! |---|---|---|
//! | direct addressing | [`DirectAddress`] | [`Dictionary`] |
//! | chaining | [`Chaining`] | [`Dictionary`] |
//! | linear probing, double hashing | [`OpenAddressing`] | [`Dictionary`] |
//! | FKS in three arrays | [`TextbookFks`] | [`Search`] |
//!
//! The functions they use are in [`hash`].
//!
//! ```
//! use fks_classic::hash::{Digested, Polynomial};
//! use fks_classic::{Dictionary, OpenAddressing, Search};
//!
//! let rng = &mut rand::rng();
//! // A 5-wise independent function for keys of up to 100 bytes.
//! let function = Digested::draw(100, Polynomial::draw(5, rng), rng);
//!
//! let mut colours = OpenAddressing::linear(function);
//! colours.insert(String::from("apple"), "red")?;
//! assert_eq!(colours.search("apple"), Some(&"red"));
//! assert_eq!(colours.probe("apple").probes, 1);
//! assert_eq!(colours.delete("apple"), Some("red"));
//! # Ok::<(), fks_classic::Error>(())
//! ```

mod dictionary;
mod error;
pub mod hash;
mod key;
mod textbook_fks;

pub use dictionary::{Chaining, Dictionary, DirectAddress, OpenAddressing, Probed, Search};
pub use error::Error;
pub use key::{Key, KeyForm};
pub use textbook_fks::TextbookFks;
