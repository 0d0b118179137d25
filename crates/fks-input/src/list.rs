//! A plain list of keys, for programs that have no input options.

use crate::encoding::Encoding;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::limits::MAX_KEY_LEN;
use crate::options::{Format, Options, Request, Wanted};
use crate::stream::source::Stream;

/// Calls `each` with the key and the line number of every record of the `lines` format. The keys
/// are the ones that `fks build` finds, except that they need not be UTF-8.
pub fn read_list(name: &str, stream: Stream, mut each: impl FnMut(&[u8], u64)) -> Result<()> {
    let request = Request {
        options: Options {
            encoding: Some(Encoding::Unchecked),
            ..Options::default()
        },
        value: Wanted::Nothing,
        ..Request::default()
    };
    Input::new(name.to_owned(), stream, Format::Lines, request)?.read_in_order(|batch| {
        for record in batch.records() {
            if record.key.len() > MAX_KEY_LEN {
                let message =
                    format!("the key is longer than {MAX_KEY_LEN} bytes; give one key a line");
                return Err(Error::at(name, record.line, message));
            }
            each(record.key, record.line);
        }
        Ok(())
    })
}
