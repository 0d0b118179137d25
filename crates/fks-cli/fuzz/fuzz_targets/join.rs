//! What `join` writes is read back, with the added value in its own column.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_cli::selfcheck::joins_read_back(data));
