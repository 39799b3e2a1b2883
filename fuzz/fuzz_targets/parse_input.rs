//! The command line's parsers: every input format and encoding, and sizes.
#![no_main]

#[path = "../../tools/tests/commands/parsers.rs"]
mod parsers;

libfuzzer_sys::fuzz_target!(|input: &[u8]| parsers::parse_input(input));
