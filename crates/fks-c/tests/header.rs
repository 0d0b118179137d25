//! `include/fks.h` is what cbindgen makes of the source.

use std::path::Path;

fn generate(dir: &Path) -> String {
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(dir.join("cbindgen.toml")).unwrap())
        .with_src(dir.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    String::from_utf8(header).unwrap()
}

#[test]
fn the_header_is_up_to_date() {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (path, header) = (dir.join("include/fks.h"), generate(dir));
    if std::env::var_os("FKS_WRITE_HEADER").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(
        std::fs::read_to_string(path)
            .unwrap()
            .lines()
            .eq(header.lines()),
        "include/fks.h is stale; run: FKS_WRITE_HEADER=1 cargo test -p fks-c"
    );
}

#[test]
fn every_function_states_its_lifetimes_and_its_threads() {
    let header = generate(Path::new(env!("CARGO_MANIFEST_DIR")));
    let functions: Vec<_> = header
        .split("\n\n")
        .filter(|item| item.ends_with(");") && !item.contains("typedef"))
        .collect();
    assert!(functions.len() > 30);
    for function in functions {
        let says = |word| function.to_lowercase().contains(word);
        assert!(says("lifetime") && says("threads:"), "{function}");
    }
}
