//! What `dump` writes is read back: pairs in every format, and typed keys.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fks_cli::selfcheck::dumps_read_back(data);
    fks_cli::selfcheck::keys_read_back(data);
});
