//! `fks man`

use std::fs;
use std::path::PathBuf;

use clap_mangen::Man;

use crate::error::{Error, Result};
use crate::{output, show};

const EXAMPLES: &str = "\
Examples:
  fks man build | man -l -
  fks man --dir ~/.local/share/man/man1      then `man fks` and `man fks-build` work";

/// Print or install the manual pages
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print the page of this command, not that of fks
    #[arg(conflicts_with = "dir")]
    command: Option<String>,

    /// Write all pages into DIR, which is created if need be
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

pub fn run(args: &Args, fks: clap::Command) -> Result<()> {
    let mut fks = fks.disable_help_subcommand(true);
    fks.build();
    if let Some(dir) = &args.dir {
        let failed = |error| Error::new(format!("cannot write to {}: {error}", show::path(dir)));
        fs::create_dir_all(dir).map_err(failed)?;
        for command in fks.get_subcommands().chain([&fks]) {
            let (name, text) = page(command);
            fs::write(dir.join(name), text).map_err(failed)?;
        }
        return Ok(());
    }
    let command = match &args.command {
        None => &fks,
        Some(name) => fks.find_subcommand(name).ok_or_else(|| {
            Error::new(format!(
                "there is no command {name:?}; `fks --help` lists them"
            ))
        })?,
    };
    output::print(&page(command).1)
}

/// The file name and the text of a command's page.
fn page(command: &clap::Command) -> (String, Vec<u8>) {
    let man = Man::new(command.clone()).source(concat!("fks ", env!("CARGO_PKG_VERSION")));
    let mut text = Vec::new();
    man.render(&mut text).expect("a vector takes all bytes");
    // clap_mangen puts the examples under a heading that manual pages do not use.
    let text = String::from_utf8_lossy(&text).replace("\n.SH EXTRA\n", "\n.SH NOTES\n");
    (man.get_filename(), text.into())
}
