//! Sections, which let format 2 grow, and the first of them: metadata.

mod common;

use common::abuse::seal;
use fks_builder::Builder;
use fks_format::header::Header;
use fks_format::section::{LINE_LEN, Name, Section};
use fks_reader::{Error, FormatError, Index};

/// A file whose metadata section has been given another line in the directory.
fn with_section(change: impl Fn(&mut Section)) -> Vec<u8> {
    let mut file = common::bytes_of(common::fill(Builder::new().metadata("a", "b"), 1));
    let at = Header::decode(&file, file.len() as u64)
        .unwrap()
        .directory
        .at;
    let mut section = Section {
        name: Name::new("metadata"),
        required: false,
        range: at - 64..at - 50,
    };
    assert_eq!(file[at as usize..][..LINE_LEN], section.encode());
    change(&mut section);
    file[at as usize..][..LINE_LEN].copy_from_slice(&section.encode());
    seal(&mut file);
    file
}

#[test]
fn an_unknown_section_is_skipped() {
    let index =
        Index::from_bytes(with_section(|section| section.name = Name::new("later"))).unwrap();
    index.verify().unwrap();
    assert_eq!(
        (index.get_u64(5), index.metadata().get("a")),
        (Some(1), None)
    );
}

#[test]
fn an_unknown_required_section_is_named_even_if_it_changes_the_header() {
    let mut file =
        with_section(|section| (section.name, section.required) = (Name::new("zstd\x1b"), true));
    // An unknown layout, and a reserved byte.
    (file[12], file[110]) = (99, 1);
    seal(&mut file);
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("later.fks");
    std::fs::write(&path, file).unwrap();
    let message = common::refusal(&path).to_string();
    assert!(
        message.ends_with(r#"needs the feature "zstd\x1b", which this release lacks; upgrade fks"#),
        "{message}"
    );
}

#[test]
fn a_section_outside_the_heap_is_refused() {
    for range in [0..14, 128..u64::MAX, u64::MAX - 63..u64::MAX] {
        let error =
            Index::from_bytes(with_section(|section| section.range = range.clone())).unwrap_err();
        assert!(
            matches!(error, Error::Bytes(FormatError::Structure { .. })),
            "{error}"
        );
    }
}

#[test]
fn metadata_is_in_every_shard_and_the_last_text_of_a_name_counts() {
    let dir = tempfile::tempdir().unwrap();
    let builder = Builder::new()
        .shards(3)
        .metadata("z", "old")
        .metadata("a", "")
        .metadata("z", "né\n");
    common::fill(builder, 1).write_to_path(&dir).unwrap();
    for path in common::shard_files(dir.path())
        .into_iter()
        .chain([dir.path().into()])
    {
        let index = Index::load(path).unwrap();
        assert!(index.metadata().iter().eq([("a", ""), ("z", "né\n")]));
        assert_eq!(index.metadata().get("b"), None);
    }
}

#[test]
fn metadata_has_limits_and_needs_format_2() {
    let build = |builder: Builder| {
        builder
            .write_to(std::io::Cursor::new(Vec::new()))
            .unwrap_err()
            .to_string()
    };
    let names = |count| {
        (0..count).fold(Builder::new(), |builder, n| {
            builder.metadata(format!("{n:03}"), "x".repeat(253))
        })
    };
    let full = Index::from_bytes(common::bytes_of(names(256))).unwrap();
    assert_eq!(full.metadata().iter().count(), 256);
    assert!(build(names(256).metadata("000", "x".repeat(254))).contains("64 KiB"));
    assert!(build(names(255).metadata("a", "").metadata("b", "")).contains("256 names"));
    assert!(build(Builder::new().metadata("", "x")).contains("empty"));
    assert!(build(Builder::new().metadata("a=b", "x")).contains("`=`"));
    assert!(build(names(1).format_version(1)).contains("version 1 cannot hold metadata"));
    assert!(build(Builder::new().format_version(3)).contains("1 or 2"));
}
