//! The `json` format: one array or object, whose entries are read one at a time.
//!
//! This finds where each entry ends, and serde_json parses it.

use std::io::BufRead;

use anyhow::{Result, bail, ensure};
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::fields::{self, Fields, Picker};
use super::lines::{IN_MEMORY, Lines};
use super::nesting::Nesting;
use super::notes::Notes;
use super::{Parser, Record, Settings, Wants, excerpt, too_long};

/// A first object that ends within this may turn out to be a record.
const SAMPLE: usize = 1 << 20;

pub struct Json {
    picker: Picker,
    wants: Wants,
    /// Whether `--key` names a field. Otherwise an object's names are the keys.
    has_key: bool,
    has_fields: bool,
    /// The closing brackets to come. There are none in a series of records.
    open: Vec<u8>,
    is_series: bool,
    needs_comma: bool,
    /// The last value read, without the white space of its layout.
    value: Vec<u8>,
}

impl Json {
    pub fn new(settings: &Settings, wants: Wants) -> Self {
        Self {
            picker: Picker::new(settings, wants),
            wants,
            has_key: settings.columns.key.is_some(),
            has_fields: settings.columns.chosen().next().is_some(),
            open: Vec::new(),
            is_series: false,
            needs_comma: false,
            value: Vec::new(),
        }
    }

    /// Whether the text is records one after another, as in JSON Lines, or just one record.
    fn starts_with_record(&self, start: &[u8]) -> bool {
        let mut values = serde_json::Deserializer::from_slice(start).into_iter::<IgnoredAny>();
        let Some(Ok(_)) = values.next() else { return false };
        let (first, rest) = start.split_at(values.byte_offset());
        let is_exported =
            |name: &str| ["key", "value", "weight"].contains(&name.trim_end_matches("_hex"));
        let is_record = |fields: Fields<'_>| match &self.picker.wanted[0] {
            Some((key, _)) if self.has_key => {
                matches!(key.find(fields.names()), Ok(Some(_)))
                    && matches!(key, super::Column::Name(_))
            }
            _ => fields.names().all(is_exported) && fields.has_text_key(),
        };
        rest.trim_ascii_start().first() == first.first()
            || fields::parse(first).is_ok_and(is_record)
    }

    fn enter(&mut self, lines: &mut Lines, bracket: u8) {
        lines.text.consume(1);
        self.open.push(if bracket == b'[' { b']' } else { b'}' });
        self.needs_comma = false;
    }

    /// Moves to the start of the next entry, past commas and closing brackets.
    fn next_entry(&mut self, lines: &mut Lines) -> Result<bool> {
        loop {
            let next = skip_space(lines)?;
            let Some(&closer) = self.open.last() else {
                ensure!(
                    self.is_series || next.is_none(),
                    "more text follows the end of the JSON; for a record on each line use --format jsonl"
                );
                return Ok(next.is_some());
            };
            if next == Some(closer) {
                lines.text.consume(1);
                self.open.pop();
                self.needs_comma = true;
                continue;
            } else if std::mem::replace(&mut self.needs_comma, true) {
                expect(lines, b',')?;
                ensure!(
                    skip_space(lines)? != Some(closer),
                    "bad JSON: a comma follows the last entry; remove it"
                );
            }
            return Ok(true);
        }
    }

    fn read_value(&mut self, lines: &mut Lines) -> Result<()> {
        self.value.clear();
        skip_space(lines)?;
        let (mut nesting, mut is_whole, mut after_space) = (Nesting::default(), false, false);
        let is_word = |byte: u8| !b"[]{},:\"".contains(&byte);
        while !is_whole {
            let buffer = lines.text.fill_buf()?;
            ensure!(
                !buffer.is_empty() || (nesting.is_closed() && !self.value.is_empty()),
                CUT_SHORT
            );
            is_whole = buffer.is_empty();
            let mut used = 0;
            for &byte in buffer {
                let is_space = !nesting.in_string && byte.is_ascii_whitespace();
                if let Some(&last) = self.value.last() {
                    is_whole =
                        nesting.is_closed() && (is_space || !is_word(byte) || !is_word(last));
                    if is_whole {
                        break;
                    } else if after_space && !is_space && is_word(last) && is_word(byte) {
                        // Two numbers must not pass for one.
                        self.value.push(b' ');
                    }
                }
                nesting.step(byte)?;
                self.value.extend((!is_space).then_some(byte));
                lines.number += u64::from(byte == b'\n');
                (after_space, used) = (is_space, used + 1);
            }
            lines.text.consume(used);
            ensure!(
                self.value.len() <= IN_MEMORY,
                "{}, or if it is a list of records, name their key's field with --key",
                too_long("entry", IN_MEMORY)
            );
        }
        lines.check_encoding(&self.value)
    }

    /// Reads `"name": value`, and tells whether that is a record.
    fn read_member(
        &mut self,
        lines: &mut Lines,
        record: &mut Record,
        notes: &mut Notes,
    ) -> Result<bool> {
        let is_first = self.value.is_empty();
        self.read_value(lines)?;
        let name: String = fields::parse(&self.value)?;
        expect(lines, b':')?;
        let first = skip_space(lines)?;
        if self.has_key && first == Some(b'[') {
            self.enter(lines, b'[');
            return Ok(false);
        }
        self.read_value(lines)?;
        let json = fields::parse::<&RawValue>(&self.value)?.get();
        record.set(name.as_bytes(), b"", None);
        match first {
            Some(b'{') if self.has_key => self.picker.record(&self.value, record)?,
            _ if self.has_key => {
                notes.warn_at(
                    lines.place,
                    "a member that is no record was skipped; without --key it is an entry",
                );
                lines.skipped += 1;
                return Ok(false);
            }
            _ if self.wants.keys_only => {}
            Some(b'{' | b'[') if self.has_fields || self.wants.ranked => {
                self.picker.value_and_weight(&fields::parse(&self.value)?, record)?;
                ensure!(
                    self.has_fields || record.weight.is_some(),
                    "the entry has no weight; choose its field with --weight"
                );
            }
            _ if self.has_fields => bail!(
                "the entry has no fields for --value or --weight; with --ranked alone a number is the weight"
            ),
            _ if self.wants.ranked => record.weight = Some(self.picker.weight(json)?),
            _ => {
                let line = lines.place;
                let is_all = is_first && first == Some(b'[') && skip_space(lines)? == Some(b'}');
                if is_all || json.starts_with("[{") {
                    notes.warn_at(
                        line,
                        "a whole list was stored as one value; to read its items, choose their key with --key",
                    );
                }
                record.value = fields::text(json)?;
            }
        }
        Ok(true)
    }
}

const CUT_SHORT: &str = "bad JSON: it ends too soon; see whether the file was cut short";

/// Gives the next byte that is neither white space nor in a comment, and leaves it unread.
fn skip_space(lines: &mut Lines) -> Result<Option<u8>> {
    loop {
        let next = lines.text.fill_buf()?.first().copied();
        lines.place = lines.number;
        match next {
            Some(byte) if byte.is_ascii_whitespace() => {
                lines.number += u64::from(byte == b'\n');
                lines.text.consume(1);
            }
            Some(_) if lines.is_at_comment()? => {
                let end = lines.text.peek(|held| held.contains(&b'\n') || held.len() > SAMPLE)?;
                let len = end.iter().take_while(|byte| !b"\r\n".contains(byte)).count();
                ensure!(len <= SAMPLE, too_long("comment", SAMPLE));
                lines.text.consume(len);
                lines.skipped += 1;
            }
            _ => return Ok(next),
        }
    }
}

fn expect(lines: &mut Lines, wanted: u8) -> Result<()> {
    let Some(found) = skip_space(lines)? else { bail!(CUT_SHORT) };
    ensure!(
        found == wanted,
        "bad JSON: expected {:?} before {}; correct it",
        char::from(wanted),
        excerpt(lines.text.peek_bytes(20)?)
    );
    lines.text.consume(1);
    Ok(())
}

impl Parser for Json {
    fn start(&mut self, lines: &mut Lines, notes: &mut Notes) -> Result<()> {
        lines.number = 1;
        let Some(first) = skip_space(lines)? else { return Ok(()) };
        if !b"[{".contains(&first) {
            lines.line = lines.text.peek_bytes(20)?.to_vec();
            bail!(
                "bad JSON: expected an array or an object; choose another --format if this is not JSON"
            );
        }
        self.is_series = self.starts_with_record(lines.text.peek_bytes(SAMPLE)?);
        let columns = match (self.is_series || self.has_key, first) {
            (false, b'{') if self.has_fields => {
                "names are keys, and their objects have the other fields".into()
            }
            (false, b'{') if self.wants.ranked => {
                "names are keys, and their values are weights".into()
            }
            (false, b'{') => "names are keys, with their values".into(),
            (false, _) => format!("a string is a key; in an object, {}", self.picker.describe()),
            _ => self.picker.describe(),
        };
        notes.fact("columns", columns);
        if !self.is_series {
            self.enter(lines, first);
        }
        Ok(())
    }

    fn read(&mut self, lines: &mut Lines, record: &mut Record, notes: &mut Notes) -> Result<bool> {
        while self.next_entry(lines)? {
            if self.open.last() != Some(&b'}') {
                self.read_value(lines)?;
                return self.picker.record(&self.value, record).map(|()| true);
            } else if self.read_member(lines, record, notes)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
