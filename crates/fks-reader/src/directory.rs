//! Opens the shards that a directory's manifest names.

use std::io::Read;

use fks_format::header::Header;
use fks_format::manifest::{self, Manifest, ShardFile};

use crate::backing::Backing;
use crate::source::{Source, Trail};
use crate::table::Table;
use crate::{Error, OpenOptions, Storage};

/// Opens shards of `dir` and returns them in order: those `chosen`, which is sorted, or else all.
///
/// Each file is closed before the next is opened, so that any number of shards fits under a low
/// limit on descriptors.
pub(crate) fn open(
    dir: &Source,
    chosen: Option<&[u32]>,
    backing: Backing,
    options: &OpenOptions,
    trail: &mut Trail,
) -> Result<Vec<Table<Storage>>, Error> {
    let source = match dir.child(manifest::FILE_NAME, trail) {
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
    let mut start = (&source.file).take(manifest::MAX_LEN as u64 + 1);
    let path = &source.path;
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
    let mut tables: Vec<Table<Storage>> = Vec::new();
    for file in manifest.files().filter(is_chosen) {
        let name = file.to_string();
        let bad = |problem| Error::Shard {
            path: dir.path.join(&name),
            number: file.number,
            problem,
        };
        let table = match dir.child(&name, trail) {
            Err(error) if error.is_not_found() => return Err(bad("is missing")),
            source => backing.read(&source?, options)?,
        };
        let (header, first) = (&table.shape.header, tables.first().unwrap_or(&table));
        check_shard(header, file, &manifest, &first.shape.header).map_err(bad)?;
        tables.push(table);
    }
    Ok(tables)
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

/// Checks that `header` is that of the `file` which `manifest` names, and of a kind with `first`.
fn check_shard(
    header: &Header,
    file: ShardFile,
    manifest: &Manifest<'_>,
    first: &Header,
) -> Result<(), &'static str> {
    let shard = header
        .shard
        .ok_or("is an index, but not built as a shard")?;
    if shard.dataset != manifest.dataset || shard.count as usize != manifest.files().len() {
        Err("belongs to another data set")
    } else if shard.number != file.number {
        Err("holds the keys of another shard")
    } else if header.tag() != file.tag {
        Err("is not the version that the manifest names")
    } else if (header.key_type, header.value_type) != (first.key_type, first.value_type) {
        Err("has another key or value type than the shards before it")
    } else {
        Ok(())
    }
}
