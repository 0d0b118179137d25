//! Binary cdb files: any bytes, and sound files with some bytes changed.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_cli::selfcheck::cdb_files_read_back(data));
