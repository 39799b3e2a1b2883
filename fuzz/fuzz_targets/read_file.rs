//! Opening, querying and changing a mutated file whose checksums have been mended.
#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| cotrie_testkit::fuzz::read_file(script));
