//! Recovery from a mutated log whose checksums have been mended.
#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| cotrie_testkit::fuzz::recover_log(script));
