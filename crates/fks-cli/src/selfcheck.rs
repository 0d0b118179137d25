//! Properties of the parsers that hold for any bytes, for the fuzzer and the tests to try.
//! Each function panics if its property fails.

use std::io::{self, Read};

use fks_input::{
    Added, CdbFile, Delimiter, Encoding, Error, Format, Input, Options, Request, Stream, Token,
    Wanted,
};
use fks_reader::KeyType;

use crate::output;
use crate::spelling::{Cell, Digits, parse_key, spell_key};

/// Key, value, line and row.
type Record = (Vec<u8>, Vec<u8>, u64, u64);

/// Gives a few bytes at a time, as a slow pipe does.
struct Trickle(Stream, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = buffer.len().min(self.1);
        self.0.read(&mut buffer[..size])
    }
}

/// Reads `text`, cutting it as soon as possible after each `step` bytes.
fn read(
    text: &[u8],
    format: Format,
    options: Options,
    value: Wanted,
    step: usize,
) -> Result<Vec<Record>, Error> {
    let request = Request {
        options,
        value,
        record_limit: 1 << 20,
        ..Request::default()
    };
    let mut input = Input::new(
        String::new(),
        Box::new(io::Cursor::new(text.to_vec())),
        format,
        request,
    )?;
    input.reread(|stream| Box::new(Trickle(stream, step)));
    let mut records = Vec::new();
    input.read_in_order(|batch| {
        records.extend(
            batch
                .records()
                .map(|r| (r.key.to_vec(), r.value.to_vec(), r.line, r.row)),
        );
        Ok::<(), Error>(())
    })?;
    Ok(records)
}

/// Any text is read or refused, and to the same effect wherever it is cut into chunks. The first
/// four bytes choose the format, the options and the cuts.
pub fn cuts_do_not_matter(data: &[u8]) {
    let &[choice, flags, more_flags, step, ref text @ ..] = data else {
        return;
    };
    // Archives are their libraries' business, and can unpack to any size.
    if matches!(
        text,
        [0x1f, 0x8b, ..] | [0x28, 0xb5, ..] | [_, 0x2a, 0x4d, 0x18, ..]
    ) {
        return;
    }
    let choice = usize::from(choice);
    let format = [
        Format::Lines,
        Format::Tsv,
        Format::Csv,
        Format::Jsonl,
        Format::Cdb,
    ][choice % 5];
    let utf16 = Encoding::parse("utf-16le").expect("the name is known");
    let encoding = [None, None, Some(Encoding::Raw), Some(utf16)][choice / 5 % 4];
    let value = &[Wanted::Default, Wanted::Nothing, Wanted::WholeRecord][choice / 20 % 3];
    let options = Options {
        encoding,
        ..options(format, u16::from_le_bytes([flags, more_flags]), step)
    };
    let steps = [usize::MAX, 1 + usize::from(step % 16)];
    let [whole, cut] = steps.map(|step| read(text, format, options.clone(), value.clone(), step));
    // Bad cdb text or JSON ends its chunk anywhere, so of two faults either may be reported, and
    // the message may show less of the text.
    if !(matches!(format, Format::Cdb | Format::Jsonl) && whole.is_err() && cut.is_err()) {
        assert_eq!(whole, cut);
    }
}

/// Options that `format` accepts, one for each bit of `flags`.
fn options(format: Format, flags: u16, step: u8) -> Options {
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let (columns, text) = (
        matches!(format, Format::Tsv | Format::Csv),
        format != Format::Cdb,
    );
    let delimiter = match (flags >> 8 & 3, format) {
        (1, _) => Some(" "),
        (2, _) => Some("::"),
        (3, Format::Tsv) => Some("blanks"),
        _ => None,
    };
    let keys = if columns { ["k", "2"] } else { ["k", "/key/0"] };
    Options {
        key: ((columns || format == Format::Jsonl) && flag(0))
            .then(|| keys[usize::from(flag(1))].to_owned()),
        header: (columns || format == Format::Lines) && flag(2),
        no_header: flag(3),
        trim: flag(4),
        comments: text && flag(5),
        skip_lines: flag(6).then_some(u64::from(step % 3)),
        ragged: columns && flag(7),
        delimiter: delimiter
            .filter(|_| columns)
            .and_then(|text| Delimiter::parse(text).ok()),
        escape: (format == Format::Csv && flag(10)).then_some(b'\\'),
        keep_blank_lines: format == Format::Lines && flag(10),
        comment_mark: Token::parse("#").ok().filter(|_| text && flag(11)),
        trim_values: flag(12),
        skip_missing: text && flag(13),
        null: Vec::from_iter((text && flag(14)).then(|| "\\N".to_owned())),
        skip_repeated_headers: columns && flag(15),
        ..Options::default()
    }
}

/// What `join` writes is read back with the same keys, each with the value that was added. The
/// first byte chooses the format and the options, and the value ends at the first 0xFE.
pub fn joins_read_back(data: &[u8]) {
    let &[choice, ref rest @ ..] = data else {
        return;
    };
    let mut parts = rest.splitn(2, |&byte| byte == 0xfe);
    let (Some(value), Some(rows)) = (parts.next(), parts.next()) else {
        return;
    };
    let (format, delimiter, start) = [
        (Format::Csv, Some(","), "key,b\n"),
        (Format::Csv, Some("::"), "b::key\r\n"),
        (Format::Tsv, None, "key\tb\t\n"),
        (Format::Jsonl, None, " "),
    ][usize::from(choice % 4)];
    let options = Options {
        key: Some("key".to_owned()),
        delimiter: delimiter.and_then(|text| Delimiter::parse(text).ok()),
        escape: (format == Format::Csv && choice & 4 != 0).then_some(b'\\'),
        ragged: format != Format::Jsonl && choice & 8 != 0,
        encoding: Some(Encoding::Raw),
        ..Options::default()
    };
    let request = Request {
        options: options.clone(),
        value: Wanted::WholeRecord,
        added_column: Some("added".to_owned()),
        ..Request::default()
    };
    let join = || {
        let text = Box::new(io::Cursor::new([start.as_bytes(), rows].concat()));
        let mut input = Input::new(String::new(), text, format, request)?;
        let (appender, mut out, mut keys) = (input.appender(false)?, Vec::new(), Vec::new());
        input.read_in_order(|batch| {
            batch.records().try_for_each(|record| {
                keys.push(record.key.to_vec());
                let written = appender.write(&mut out, batch, &record, Added::Text(value));
                written.map_err(|why| Error::at("", record.line, why))
            })
        })?;
        let records = out.get(appender.first_separator()..).unwrap_or_default();
        Ok::<_, Error>((keys, [appender.start(), records, &appender.end()].concat()))
    };
    let Ok((keys, joined)) = join() else { return };
    let records = read(
        &joined,
        format,
        options,
        Wanted::Column("added".to_owned()),
        usize::MAX,
    );
    let records = records.expect("a join is readable");
    let pairs: Vec<_> = records
        .iter()
        .map(|(key, value, ..)| (key, &value[..]))
        .collect();
    assert_eq!(pairs, Vec::from_iter(keys.iter().map(|key| (key, value))));
}

/// Whatever `dump` agrees to write is read back as it was. `data` is cut into keys and values at
/// each 0xFE byte, and its length's parity says whether the pairs are a set's.
pub fn dumps_read_back(data: &[u8]) {
    let values = data.len().is_multiple_of(2);
    let cells: Vec<_> = data.split(|&byte| byte == 0xfe).collect();
    let formats = [
        (output::Format::Tsv, Format::Tsv),
        (output::Format::Csv, Format::Csv),
        (output::Format::Jsonl, Format::Jsonl),
        (output::Format::Cdb, Format::Cdb),
    ];
    for (writer, reader) in formats {
        let (mut text, mut written) = (Vec::new(), Vec::new());
        let mut write = || {
            writer.begin(&mut text, values)?;
            for pair in cells.chunks_exact(2) {
                let (key, value) = (Cell::Text(pair[0]), values.then_some(Cell::Text(pair[1])));
                if writer.loses(key, value, written.is_empty()).is_none() {
                    writer.write(&mut text, key, value)?;
                    written.push((pair[0], if values { pair[1] } else { b"" }));
                }
            }
            writer.end(&mut text)
        };
        write().expect("memory takes any write");
        let wanted = if values {
            Wanted::Default
        } else {
            Wanted::Nothing
        };
        let records = read(&text, reader, Options::default(), wanted, usize::MAX)
            .expect("a dump is readable");
        let pairs: Vec<_> = records
            .iter()
            .map(|(key, value, ..)| (&key[..], &value[..]))
            .collect();
        assert_eq!(pairs, written, "{writer:?}");
    }
}

/// A typed key that is accepted is spelled so that it is read as the same key again.
pub fn keys_read_back(text: &[u8]) {
    for key_type in [KeyType::U64, KeyType::I64, KeyType::Hex] {
        let [mut first, mut spelling, mut second] = [const { Vec::new() }; 3];
        if let Ok(key) = parse_key(key_type, text, &mut first) {
            let mut digits = Digits::new();
            let spelled = spell_key(key_type, key, &mut spelling).bytes(&mut digits);
            assert_eq!(parse_key(key_type, spelled, &mut second), Ok(key));
        }
    }
}

/// The binary cdb file of `pairs`.
pub fn cdb_file(pairs: &[(&[u8], &[u8])]) -> Vec<u8> {
    let two = |a: usize, b: usize| ((b as u64) << 32 | a as u64).to_le_bytes();
    let (mut file, mut tables) = (vec![0; CdbFile::START_LEN], vec![Vec::new(); 256]);
    for (key, value) in pairs {
        let step = |hash: u32, &byte| (hash << 5).wrapping_add(hash) ^ u32::from(byte);
        let hash = key.iter().fold(5381, step) as usize;
        tables[hash % 256].push((hash, file.len()));
        file.extend([&two(key.len(), value.len())[..], key, value].concat());
    }
    for (number, entries) in tables.iter().enumerate() {
        let (start, len) = (file.len(), 2 * entries.len());
        file[8 * number..][..8].copy_from_slice(&two(start, len));
        let mut slots = vec![[0; 8]; len];
        for &(hash, at) in entries {
            let mut probes = (hash / 256..).map(|slot| slot % len);
            let free = probes.find(|&slot| slots[slot] == [0; 8]);
            slots[free.expect("the probes have no end")] = two(hash, at);
        }
        file.extend(slots.concat());
    }
    file
}

/// The text of a binary cdb file, unless it is refused.
pub fn cdb_text(file: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    let mut checked = CdbFile::new(io::Cursor::new(file)).ok()?;
    checked.read_to_end(&mut text).expect("it was checked");
    assert!(text.len() <= 3 * file.len());
    Some(text)
}

/// Any bytes are read as a cdb file or refused. So is a sound file, of the pairs that `data` spells
/// between its 0xff bytes, after each of the changes that its first bytes choose.
pub fn cdb_files_read_back(data: &[u8]) {
    CdbFile::is_start(data);
    cdb_text(data);
    let Some((changes, rest)) = data.split_first_chunk::<12>() else {
        return;
    };
    let parts: Vec<_> = rest.split(|&byte| byte == 0xff).collect();
    let pairs: Vec<_> = parts.chunks_exact(2).map(|two| (two[0], two[1])).collect();
    let mut expected = Vec::new();
    for (key, value) in &pairs {
        let lengths = format!("+{},{}:", key.len(), value.len());
        expected.extend([lengths.as_bytes(), key, b"->", value, b"\n"].concat());
    }
    expected.push(b'\n');
    let mut file = cdb_file(&pairs);
    assert!(CdbFile::is_start(&file));
    assert_eq!(cdb_text(&file), Some(expected));
    for &[low, high, byte] in changes.as_chunks().0 {
        let from_end = usize::from(u16::from_le_bytes([low, high])) % file.len();
        let at = file.len() - 1 - from_end;
        file[at] = byte;
        cdb_text(&file);
    }
}
