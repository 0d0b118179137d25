//! Opens the shards that a directory's manifest names.

use std::io::Read;

use fks_format::manifest::{self, Manifest, ShardFile};

use crate::error::Error;
use crate::file::index_file::IndexFile;
use crate::file::shape::Shape;
use crate::open::handle::{Handle, Trail};
use crate::open::map::Backing;
use crate::open::options::OpenOptions;
use crate::storage::Storage;

/// Opens shards of `dir` and returns them in order: those `chosen`, which is sorted, or else all.
///
/// Each file is closed before the next is opened, so that any number of shards fits under a low
/// limit on descriptors.
pub(crate) fn open(
    dir: &Handle,
    chosen: Option<&[u32]>,
    backing: Backing,
    options: &OpenOptions,
    trail: &mut Trail,
) -> Result<Vec<IndexFile<Storage>>, Error> {
    let handle = match dir.child(manifest::FILE_NAME, trail) {
        Err(error) if error.is_not_found() => {
            return Err(dir.wrong_kind(
                "a directory without a shard manifest; give an index file, or a directory made by \
                 `fks build --shards`",
            ));
        }
        other => other?,
    };
    let mut bytes = Vec::new();
    // One byte more than the longest manifest is enough to refuse a longer file.
    let mut start = (&handle.file).take(manifest::MAX_LEN as u64 + 1);
    let path = &handle.path;
    start.read_to_end(&mut bytes).map_err(Error::io(path))?;
    let manifest = Manifest::decode(&bytes).map_err(Error::file(path))?;

    let count = manifest.files().len() as u32;
    if let Some(chosen) = chosen {
        check_choice(chosen, count).map_err(|problem| Error::Subset {
            path: dir.path.clone(),
            problem,
        })?;
    }
    let is_chosen = |file: &ShardFile| chosen.is_none_or(|c| c.binary_search(&file.number).is_ok());
    let mut files: Vec<IndexFile<Storage>> = Vec::new();
    for wanted in manifest.files().filter(is_chosen) {
        let name = wanted.to_string();
        let bad = |problem| Error::Shard {
            path: dir.path.join(&name),
            number: wanted.number,
            problem,
        };
        let file = match dir.child(&name, trail) {
            Err(error) if error.is_not_found() => return Err(bad("is missing")),
            handle => backing.read(&handle?, options)?,
        };
        let first = files.first().unwrap_or(&file);
        check_shard(&file.shape, wanted, &manifest, &first.shape).map_err(bad)?;
        files.push(file);
    }
    Ok(files)
}

fn check_choice(chosen: &[u32], count: u32) -> Result<(), String> {
    match chosen.last() {
        None => Err("no shards were chosen".into()),
        Some(&last) if last < count => Ok(()),
        Some(last) => Err(format!(
            "there is no shard {last}; the shards are numbered 0 to {}",
            count - 1
        )),
    }
}

/// Checks that `shape` is that of the `file` which `manifest` names, and has the same types and ids
/// as `first`.
fn check_shard(
    shape: &Shape,
    file: ShardFile,
    manifest: &Manifest<'_>,
    first: &Shape,
) -> Result<(), &'static str> {
    let header = &shape.header;
    let ids = |shape: &Shape| shape.id_table.as_ref().map(|table| table.ids);
    let shard = header
        .shard
        .ok_or("is an index, but not built as a shard")?;
    if shard.dataset != manifest.dataset || shard.count as usize != manifest.files().len() {
        Err("belongs to another data set")
    } else if shard.number != file.number {
        Err("holds the keys of another shard")
    } else if header.signature() != file.signature {
        Err("is not the version that the manifest names")
    } else if (header.key_type, header.value_type)
        != (first.header.key_type, first.header.value_type)
    {
        Err("has another key or value type than the shards before it")
    } else if ids(shape) != ids(first) {
        Err("counts other ids than the shards before it")
    } else {
        Ok(())
    }
}
