//! Reads key files, as people save them, into records of a key and a value.
//!
//! This crate serves the `fks` command and the project's other programs. It prints nothing: errors
//! and warnings come back as text, which names the command's options. Its interface may change in
//! any release. The rules for each format are in `docs/cli.md`.
//!
//! ```
//! use fks_input::{Format, Input, Request};
//!
//! let text = Box::new(&b"name;colour\napple;red\n"[..]);
//! let mut input = Input::new("fruit".into(), text, Format::Csv, Request::default())?;
//! let mut pairs = Vec::new();
//! input.read_in_order(|batch| {
//!     pairs.extend(batch.records().map(|r| (r.key.to_vec(), r.value.to_vec())));
//!     Ok::<(), fks_input::Error>(())
//! })?;
//! assert_eq!(pairs, [(b"apple".to_vec(), b"red".to_vec())]);
//! # Ok::<(), fks_input::Error>(())
//! ```
//!
//! | stage | job |
//! |---|---|
//! | `stream` | decompresses and decodes the bytes, and cuts them into chunks of whole records |
//! | `detect` | learns the delimiter, header and columns from the start of the input |
//! | `format` | finds the records in a chunk; a chunk with its records is a [`Batch`] |
//! | `append` | for `fks join`: writes the records again with one more column |

mod append;
mod batch;
mod counts;
mod detect;
mod encoding;
mod error;
mod format;
mod formula;
mod input;
mod limits;
mod list;
mod options;
pub mod path;
pub mod show;
mod stream;
mod token;

pub use append::{Added, Appender};
pub use batch::{Batch, Record};
pub use detect::about::About;
pub use encoding::Encoding;
pub use error::Error;
pub use formula::is_formula;
pub use input::Input;
pub use limits::{MAX_KEY_LEN, MAX_VALUE_LEN};
pub use list::read_list;
pub use options::{Format, Options, Request, Wanted};
pub use stream::cdb_file::CdbFile;
pub use stream::parallel::Order;
pub use stream::signature::has_signature;
pub use stream::source::Stream;
pub use token::{Delimiter, Token};
