//! The `mdb` format: the text that LMDB's `mdb_dump` writes, for one database with one value a key.

use anyhow::{Context, Result, bail, ensure};
use cotrie::{MAX_KEY_LEN, MAX_VALUE_LEN};

use super::lines::{Limits, Lines};
use super::{Parser, Record, excerpt};
use crate::text::from_hex;

pub struct Mdb {
    lines: Lines,
    /// How the data is spelled, once the header has been read.
    spelling: Option<Spelling>,
}

#[derive(Clone, Copy)]
enum Spelling {
    Hex,
    Print,
}

impl Mdb {
    pub fn new(lines: Lines) -> Self {
        Self { lines, spelling: None }
    }

    /// Moves to the next line outside the data, where a line of spaces is blank.
    fn advance(&mut self) -> Result<bool> {
        self.lines.advance_past(Limits { line: MAX_KEY_LEN, key: None }, |line| {
            line.trim_ascii().is_empty()
        })
    }

    fn read_header(&mut self) -> Result<Spelling> {
        let is_dump = self.advance()? && self.lines.line.trim_ascii() == b"VERSION=3";
        ensure!(is_dump, "expected VERSION=3, as the output of mdb_dump starts");
        let mut spelling = Spelling::Hex;
        while self.advance()? {
            match self.lines.line.trim_ascii_end() {
                b"HEADER=END" => return Ok(spelling),
                b"format=bytevalue" | b"type=btree" => {}
                b"format=print" => spelling = Spelling::Print,
                b"duplicates=1" | b"dupsort=1" => {
                    bail!("the database has several values for a key")
                }
                line if line.starts_with(b"format=")
                    || line.starts_with(b"type=")
                    || !line.contains(&b'=') =>
                {
                    bail!("{} is not understood in the header", excerpt(line))
                }
                _ => {}
            }
        }
        bail!("the dump ends before HEADER=END")
    }

    /// The bytes on the next line, or nothing at the end of the data.
    fn read_item(&mut self, spelling: Spelling, limit: usize) -> Result<Option<Vec<u8>>> {
        let limits = Limits { line: 3 * limit + 1, key: None };
        ensure!(
            self.lines.advance_past(limits, <[u8]>::is_empty)?,
            "the dump is cut short: DATA=END is missing"
        );
        match (&self.lines.line[..], spelling) {
            ([b' ', digits @ ..], Spelling::Hex) => from_hex(digits.trim_ascii_end()).map(Some),
            ([b' ', text @ ..], Spelling::Print) => unescape(text).map(Some),
            (line, _) if line.trim_ascii_end() == b"DATA=END" => Ok(None),
            (line, _) => bail!("expected a line that starts with a space, not {}", excerpt(line)),
        }
    }
}

fn unescape(mut text: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    while let Some(at) = text.iter().position(|&byte| byte == b'\\') {
        bytes.extend_from_slice(&text[..at]);
        let (byte, len) = match &text[at + 1..] {
            [b'\\', ..] => (Some(b'\\'), 2),
            rest => (rest.get(..2).and_then(|digits| from_hex(digits).ok()?.pop()), 3),
        };
        bytes.push(byte.context("a backslash is not escaped; dump the database without -p")?);
        text = &text[at + len..];
    }
    bytes.extend_from_slice(text);
    Ok(bytes)
}

impl Parser for Mdb {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        let spelling = self.spelling.map_or_else(|| self.read_header(), Ok)?;
        self.spelling = Some(spelling);
        let Some(key) = self.read_item(spelling, MAX_KEY_LEN)? else {
            ensure!(!self.advance()?, "a second database follows; dump one with mdb_dump -s NAME");
            return Ok(false);
        };
        let value =
            self.read_item(spelling, MAX_VALUE_LEN)?.context("the last key has no value")?;
        *record = Record { key, value, weight: None };
        Ok(true)
    }

    fn line(&self) -> u64 {
        self.lines.number
    }
}
