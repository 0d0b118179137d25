//! Every input format under every option, whole and in pieces.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_cli::selfcheck::cuts_do_not_matter(data));
