//! What must hold for any bytes at all. The damage tests and the fuzz target share it.

use std::collections::HashMap;

use fks_format::checksum::{SUM_LEN, crc32, piece, piece_count};
use fks_format::header::{HEADER_LEN, Header, check_start};
use fks_reader::{Index, Instructions, Reader};

/// Makes the checksum in the last four bytes right, as a header and a manifest have it.
pub fn seal_end(bytes: &mut [u8]) {
    if let Some((rest, sum)) = bytes.split_last_chunk_mut() {
        *sum = crc32(rest).to_le_bytes();
    }
}

/// Makes all of an index's checksums right, as far as its header says where they are.
pub fn seal(file: &mut [u8]) {
    let Some(start) = file.get_mut(..HEADER_LEN) else {
        return;
    };
    seal_end(start);
    seal_directory(file);
    let Ok(mut header) = Header::decode(file, file.len() as u64) else {
        return;
    };
    let mut sums = Vec::new();
    for region in [header.blocks(), header.heap()] {
        for range in (0..piece_count(&region)).map(|number| piece(&region, number)) {
            let sum: [u8; SUM_LEN] =
                crc32(&file[range.start as usize..range.end as usize]).to_le_bytes();
            sums.extend(sum);
        }
    }
    file[header.sums().start as usize..].copy_from_slice(&sums);
    header.sums_crc = crc32(&sums);
    file[..HEADER_LEN].copy_from_slice(&header.encode());
}

/// Makes the header's checksum of the list of sections right.
fn seal_directory(file: &mut [u8]) -> Option<()> {
    let range = check_start(file, file.len() as u64).ok()?.range();
    let crc = crc32(file.get(range.start as usize..range.end as usize)?);
    file[96..100].copy_from_slice(&crc.to_le_bytes());
    seal_end(&mut file[..HEADER_LEN]);
    Some(())
}

/// Calls every method on `file`, and returns whether it opened and verified.
///
/// The answers from a damaged file may be wrong, but they are bounded by its size. Those from a
/// file that verifies agree with each other.
pub fn exercise(file: &[u8], probes: &[Vec<u8>]) -> bool {
    let Ok(index) = Index::from_bytes(file) else {
        return exercise_compressed(file, probes);
    };
    let pairs: Vec<_> = index.iter().collect();
    let payload = payload(&pairs);
    assert!(pairs.len() as u64 <= index.value_count() && payload <= file.len());

    let listed = index.keys();
    let keys: Vec<&[u8]> = probes.iter().map(|key| &key[..]).chain(listed).collect();
    let answers: Vec<_> = keys.iter().map(|key| index.get(key)).collect();
    let batch: Vec<_> = index.get_many(&keys).collect();
    assert_eq!(batch.len(), keys.len());

    // Even wrong answers are the same with every instruction set.
    for instructions in Instructions::ALL {
        if let Some(index) = index.clone().with_instructions(instructions) {
            assert!(
                keys.iter()
                    .map(|key| index.get(key))
                    .eq(answers.iter().copied())
            );
            assert!(index.get_many(&keys).eq(batch.iter().copied()));
        }
    }
    assert!(index.metadata().iter().count() <= file.len());

    // A value that breaks the file's promise is left out.
    let lent = index.typed::<[u16]>().ok().map(|typed| {
        assert_eq!(typed.get_many(&keys).count(), keys.len());
        typed.iter().count()
    });

    assert!(index.keys().count() as u64 <= index.len());

    let stats = index.stats();
    if !exercise_ids_and_lists(&Reader::from_bytes(file).unwrap(), probes, file.len()) {
        return false;
    }
    let stats = stats.expect("a file that verifies has statistics");
    assert_eq!(batch, answers);
    assert!(lent.is_none_or(|count| count == pairs.len()));
    let model: HashMap<_, _> = pairs.iter().rev().copied().collect();
    assert_eq!(model.len() as u64, index.len());
    assert_eq!(stats.payload_bytes, payload as u64);
    for (key, answer) in keys.iter().zip(answers) {
        assert_eq!(answer, model.get(key).copied());
    }
    true
}

/// The same for a file that only a [`Reader`] opens. Each stored byte can be a group of four codes,
/// which stand for at most 60 bytes.
fn exercise_compressed(file: &[u8], probes: &[Vec<u8>]) -> bool {
    let Ok(reader) = Reader::from_bytes(file) else {
        return false;
    };
    let mut buffer = Vec::new();
    let mut read = |stored: fks_reader::Stored<'_>| stored.read(&mut buffer).to_vec();
    let pairs: Vec<_> = reader.iter().map(|(k, v)| (read(k), v.to_vec())).collect();
    let payload = payload(&pairs);
    assert!(pairs.len() as u64 <= reader.value_count() && payload <= 60 * file.len());

    let keys: Vec<_> = probes
        .iter()
        .chain(pairs.iter().map(|(key, _)| key))
        .collect();
    let answers: Vec<_> = keys
        .iter()
        .map(|key| reader.find(key).map(&mut read))
        .collect();
    let batch: Vec<_> = reader
        .get_many(&keys)
        .map(|found| found.map(&mut read))
        .collect();
    assert_eq!(batch.len(), keys.len());
    assert!(buffer.len() <= 30 * file.len());

    let stats = reader.stats();
    if !exercise_ids_and_lists(&reader, probes, file.len()) {
        return false;
    }
    let stats = stats.expect("a file that verifies has statistics");
    assert_eq!(stats.payload_bytes, payload as u64);
    assert_eq!(batch, answers);
    let model: HashMap<_, _> = pairs
        .iter()
        .rev()
        .map(|(key, value)| (key, value))
        .collect();
    assert_eq!(model.len() as u64, reader.len());
    let expected = keys.iter().map(|key| model.get(key).copied());
    assert!(expected.eq(answers.iter().map(Option::as_ref)));
    true
}

/// The length of all values, and of each key once.
fn payload<S: AsRef<[u8]>>(pairs: &[(S, S)]) -> usize {
    let of_one_key = |pairs: &[(S, S)]| {
        let values: usize = pairs.iter().map(|pair| pair.1.as_ref().len()).sum();
        pairs[0].0.as_ref().len() + values
    };
    let by_key = pairs.chunk_by(|a, b| a.0.as_ref() == b.0.as_ref());
    by_key.map(of_one_key).sum()
}

/// Calls the methods for id maps and multimaps, and returns whether the file verifies.
fn exercise_ids_and_lists(reader: &Reader<Index<&[u8]>>, probes: &[Vec<u8>], len: usize) -> bool {
    for key in probes {
        let values = reader.get_all(key);
        assert!(values.len() <= len && values.clone().count() <= values.len());
    }
    let next_id = reader.next_id().unwrap_or(0);
    assert!(next_id <= len as u64 && reader.key_of(u64::MAX).is_none());
    let with_ids = (0..=next_id).filter_map(|id| Some((id, reader.key_of(id)?)));
    let with_ids: Vec<_> = with_ids.collect();
    if reader.verify().is_err() {
        return false;
    }

    assert!(reader.next_id().is_none() || with_ids.len() as u64 == reader.len());
    for (id, key) in with_ids {
        assert_eq!(reader.get_u64(key.to_vec()), Some(id));
    }
    let pairs: Vec<_> = reader.iter().map(|(k, v)| (k.to_vec(), v)).collect();
    assert_eq!(pairs.len() as u64, reader.value_count());
    for pairs in pairs.chunk_by(|a, b| a.0 == b.0) {
        let values = reader.get_all(&pairs[0].0);
        assert_eq!(values.len(), pairs.len());
        assert!(
            values
                .zip(pairs)
                .all(|(value, pair)| value.to_vec() == pair.1.to_vec())
        );
    }
    true
}
