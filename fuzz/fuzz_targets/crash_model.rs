//! Operations with kills, power cuts and I/O errors, against a model.
#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| cotrie_testkit::fuzz::crash_model(script));
