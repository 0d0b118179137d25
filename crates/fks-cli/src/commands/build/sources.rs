//! Opening an input, which is text, a binary cdb file or an index.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use fks_builder::Source;
use fks_input::path::is_stdin;
use fks_input::{CdbFile, Format, Input, Options, Request, Wanted, show};

use crate::error::{Error, Result};
use crate::terminal::Terminal;
use crate::{index, input};

/// What an input is. Only its content tells, so a pipe is always text.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Text,
    Cdb,
    /// A file or a directory of shards.
    Index,
}

impl Content {
    /// Whatever cannot be looked at is left to the text reader, which says why.
    pub fn of(path: &Path) -> Self {
        let mut start = Vec::new();
        match fs::metadata(path) {
            _ if is_stdin(path) => {}
            Ok(found) if found.is_dir() && path.join("manifest").exists() => return Self::Index,
            Ok(found) if found.is_file() && !shares_offset(path) => {
                let limit = CdbFile::START_LEN as u64;
                let _ = File::open(path).and_then(|file| file.take(limit).read_to_end(&mut start));
            }
            _ => {}
        }
        if start.starts_with(&fks_reader::MAGIC) {
            Self::Index
        } else if CdbFile::is_start(&start) {
            Self::Cdb
        } else {
            Self::Text
        }
    }
}

pub fn is_text(path: &Path) -> bool {
    Content::of(path) == Content::Text
}

/// Whether a look at the start would take those bytes away, as outside Linux it does for `/dev/stdin`.
fn shares_offset(path: &Path) -> bool {
    !cfg!(target_os = "linux") && path.starts_with("/dev")
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub enum Opened {
    Records(Input),
    Index(Source),
}

pub fn open(path: &Path, request: &Request, terminal: &Terminal) -> Result<Opened> {
    match Content::of(path) {
        Content::Text => input::open(path, request, terminal).map(Opened::Records),
        Content::Cdb => open_cdb(path, request, terminal).map(Opened::Records),
        Content::Index => index::source(path).map(Opened::Index),
    }
}

/// The first index among `inputs`.
pub fn first_index(inputs: &[impl AsRef<Path>]) -> Result<Option<Source>> {
    let mut paths = inputs.iter().map(AsRef::as_ref);
    let first = paths.find(|path| Content::of(path) == Content::Index);
    first.map(index::source).transpose()
}

/// Reads the file as the text of `cdb -d`. The options for reading are for the text inputs beside it.
fn open_cdb(path: &Path, request: &Request, terminal: &Terminal) -> Result<Input> {
    let name = show::path(path);
    let text = File::open(path).and_then(CdbFile::new);
    let text = text.map_err(|error| Error::new(format!("{name}: {error}")))?;
    let request = Request {
        options: Options::default(),
        value: match request.value {
            Wanted::Nothing => Wanted::Nothing,
            _ => Wanted::Default,
        },
        ..request.clone()
    };
    let stream = Box::new(terminal.bar().wrap_read(text));
    Ok(Input::new(name, stream, Format::Cdb, request)?)
}
