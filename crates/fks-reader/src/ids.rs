//! Id maps: the way from an id back to its key, which may lead from one shard to another.

use fks_format::bad_structure;
use fks_format::ids::Ids;

use crate::error::Error;
use crate::file::index_file::IndexFile;
use crate::file::verify::in_parts;

/// The fewest ids for which verifying starts another thread.
const IDS_PER_THREAD: u64 = 1 << 16;

/// The ids of `files`, if they are an id map with no shard left out.
#[inline]
pub(crate) fn of<B>(files: &[IndexFile<B>]) -> Option<Ids> {
    let ids = files[0].shape.id_table.as_ref()?.ids;
    (ids.shards as usize == files.len()).then_some(ids)
}

/// The key of `id` as it is stored, and the one of `files` that holds it.
#[inline]
pub(crate) fn key_of<B: AsRef<[u8]>>(
    files: &[IndexFile<B>],
    id: u64,
) -> Option<(&IndexFile<B>, &[u8])> {
    let (holder, number) = of(files)?.locate(id)?;
    let home = files.get(holder as usize)?.view().home(number)?;
    let file = files.get(home.shard as usize)?;
    Some((file, file.view().key_with_id(home.bucket, id)?))
}

/// Checks that every entry leads to a key with its id, and that there is one for each key. No two
/// keys can then share an id. With shards left out there is nothing to check.
pub(crate) fn verify<B: AsRef<[u8]>>(files: &[IndexFile<B>]) -> Result<(), Error> {
    if of(files).is_none() {
        return Ok(());
    }
    // Threads can share views, whatever holds the bytes.
    #[cfg(feature = "std")]
    let views: Vec<_> = files.iter().map(IndexFile::view).collect();
    #[cfg(not(feature = "std"))]
    let views = [files[0].view()];

    let mut used = 0;
    for ((shard, file), view) in (0..).zip(files).zip(&views) {
        let Some(table) = &view.shape.id_table else {
            continue;
        };
        let held = table.ids.held_by(shard);
        let counts = in_parts(held.end - held.start, IDS_PER_THREAD, |numbers| {
            let mut used = 0;
            for (number, home) in numbers.filter_map(|n| Some((n, view.home(n)?))) {
                let key = views[home.shard as usize].key_with_id(home.bucket, held.start + number);
                let problem = "an entry of this table of ids leads to no key with its id";
                key.ok_or(bad_structure(table.section.start, problem))?;
                used += 1;
            }
            Ok([used])
        });
        used += counts.map_err(|problem| file.blame(problem))?[0];
    }
    if used != views.iter().map(|view| view.shape.header.keys).sum() {
        return Err(files[0].blame(bad_structure(0, "a key's id does not lead back to it")));
    }
    Ok(())
}
