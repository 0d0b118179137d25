//! Checks on a build's paths, made before any input is read.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use fks_input::{path as input, show};

use super::args::Args;
use super::sources::Content;
use crate::error::{Error, Result};

/// Checks that the inputs exist and that none is the output. Returns their total size, if known.
pub fn check_inputs(inputs: &[PathBuf], output: &Path) -> Result<Option<u64>> {
    if input::is_stdin(output) {
        return Err(Error::new(
            "an index cannot be written to standard output; give -o a path",
        ));
    }
    if inputs.iter().filter(|path| input::is_stdin(path)).count() > 1 {
        return Err(Error::new("standard input (-) can be read only once"));
    }
    let mut total = Some(0);
    for path in inputs {
        let is_index = Content::of(path) == Content::Index;
        let found = match is_index {
            true => fs::metadata(path).ok(),
            false => input::metadata(path)?.filter(Metadata::is_file),
        };
        if input::is_same_file(path, output) {
            let (output, input) = (show::path(output), input::name(path));
            let or_else = match is_index {
                true => ", or name it only as the INDEX of `fks update`",
                false => "",
            };
            return Err(Error::new(format!(
                "the output {output} is the same file as the input {input}; give -o another path{or_else}"
            )));
        }
        let file = found.filter(Metadata::is_file);
        total = total.zip(file).map(|(total, file)| total + file.len());
    }
    Ok(total)
}

/// Where to spill. The output's file system is the default because it has to have room anyway,
/// whereas the system's temp directory is often small, or in memory.
pub fn tmp_dir(args: &Args) -> Result<PathBuf> {
    if let Some(dir) = &args.resources.tmp_dir {
        return match dir.is_dir() {
            true => Ok(dir.clone()),
            false => Err(Error::new(format!(
                "--tmp-dir {} is not a directory",
                show::path(dir)
            ))),
        };
    }
    // An output that is a symbolic link is written where the link leads.
    let mut dir =
        fs::canonicalize(&args.output).unwrap_or_else(|_| Path::new(".").join(&args.output));
    if !dir.is_dir() {
        dir.pop();
    }
    Ok(dir)
}
