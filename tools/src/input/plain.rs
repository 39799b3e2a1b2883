//! The `lines` format: `key<TAB>value`, or `key<TAB>weight<TAB>value`. Nothing in it is an escape.

use anyhow::{Context, Result};
use cotrie::{MAX_KEY_LEN, MAX_VALUE_LEN};

use super::lines::{Limits, Lines};
use super::{Parser, Record, Wants, parse_weight, trimmed};
use crate::text::from_hex;

pub struct Plain {
    lines: Lines,
    wants: Wants,
    trim: bool,
    /// Lines of nothing but spaces, which were taken as blank.
    spaces_only: u64,
}

impl Plain {
    pub fn new(lines: Lines, wants: Wants, trim: bool) -> Self {
        Self { lines, wants, trim, spaces_only: 0 }
    }
}

fn split_at_tab(bytes: &[u8]) -> (&[u8], Option<&[u8]>) {
    let tab = bytes.iter().position(|&byte| byte == b'\t');
    tab.map_or((bytes, None), |tab| (&bytes[..tab], Some(&bytes[tab + 1..])))
}

impl Parser for Plain {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        let Wants { ranked, keys_only, hex } = self.wants;
        let width = if hex { 2 } else { 1 };
        let limits = Limits {
            line: width * (MAX_KEY_LEN + MAX_VALUE_LEN) + 32,
            key: Some(width * MAX_KEY_LEN),
        };
        let is_raw = self.lines.is_raw();
        let is_blank = |line: &[u8]| {
            let has_only_spaces =
                !is_raw && !line.is_empty() && line.iter().all(|&byte| byte == b' ');
            self.spaces_only += u64::from(has_only_spaces && !self.trim);
            has_only_spaces || if self.trim { trimmed(line) } else { line }.is_empty()
        };
        if !self.lines.advance_past(limits, is_blank)? {
            return Ok(false);
        }
        let (key, rest) = split_at_tab(&self.lines.line);
        let (weight, value) = match rest {
            _ if keys_only => (None, None),
            _ if !ranked => (None, rest),
            _ => {
                let (weight, value) =
                    split_at_tab(rest.context("a ranked index needs key<TAB>weight")?);
                (Some(parse_weight(weight)?), value)
            }
        };
        match value.unwrap_or_default() {
            value if hex => record.set(&from_hex(key)?, &from_hex(value)?, weight),
            value => record.set(key, value, weight),
        }
        Ok(true)
    }

    fn line(&self) -> u64 {
        self.lines.number
    }

    fn warning(&self) -> Option<String> {
        let count = Some(self.spaces_only).filter(|&count| count > 0)?;
        Some(format!(
            "{count} lines of only spaces were taken as blank; put a tab after such a key"
        ))
    }
}
