//! `fks verify`

use std::path::PathBuf;

use crate::error::Result;
use crate::index::{self, Access};
use crate::{output, show};

/// Check every checksum and every record of an index
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fks verify new.fks && mv new.fks live.fks")]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,
}

pub fn run(args: &Args, quiet: bool) -> Result<()> {
    let index = index::open(&args.index, Access::Verified)?;
    if quiet {
        return Ok(());
    }
    let (name, keys) = (show::path(&args.index), show::count(index.len(), "key"));
    output::print(format!("{name}: ok, {keys}\n").as_bytes())
}
