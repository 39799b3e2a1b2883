//! The `jsonl` format: an object or an array on each line. A field `NAME_hex` stands in for `NAME`,
//! to carry bytes that are not text.

use std::fmt;

use anyhow::{Result, anyhow, bail};
use cotrie::MAX_VALUE_LEN;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::columns::{Column, Columns, Wanted};
use super::lines::{Limits, Lines};
use super::{Parser, Record, Wants, parse_weight};
use crate::text::from_hex;

/// Enough for the longest key and value, as `export` writes them.
const LIMITS: Limits = Limits { line: 2 * MAX_VALUE_LEN + (1 << 20), key: None };

pub struct Jsonl {
    lines: Lines,
    wanted: [Wanted; 3],
}

impl Jsonl {
    pub fn new(lines: Lines, columns: Columns, wants: Wants) -> Self {
        Self { lines, wanted: columns.wanted(wants.keys_only) }
    }
}

/// In their order and with any repeats, which a map would hide. An array's have no names.
struct Fields<'a>(Vec<(String, &'a RawValue)>);

impl Fields<'_> {
    /// A string gives its text, null gives nothing, and anything else gives its JSON.
    fn bytes(&self, wanted: &Wanted) -> Result<Option<Vec<u8>>> {
        let Some((column, required)) = wanted else { return Ok(None) };
        let names = self.0.iter().map(|(name, _)| name.as_str());
        let (index, is_hex) = match (column.find(names.clone())?, column) {
            (None, Column::Name(name)) => (Column::Name(format!("{name}_hex")).find(names)?, true),
            (index, _) => (index, false),
        };
        let text: String = match index.map(|index| self.0[index].1.get()) {
            None if *required => {
                bail!("the record has no {column}; choose with --key, --value and --weight")
            }
            None | Some("null") => return Ok(None),
            Some(json) if json.starts_with('"') => {
                serde_json::from_str(json).map_err(syntax_error)?
            }
            Some(json) => json.to_owned(),
        };
        if is_hex { from_hex(text.as_bytes()).map(Some) } else { Ok(Some(text.into_bytes())) }
    }
}

/// Its own line number is always 1, so that part of its message is left out.
fn syntax_error(error: serde_json::Error) -> anyhow::Error {
    let message = error.to_string();
    let cause: String = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause)
        .chars()
        .take(200)
        .collect();
    anyhow!("bad JSON near byte {}: {cause}; each line must be one whole record", error.column())
}

impl Parser for Jsonl {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        if !self.lines.advance_past(LIMITS, |line| line.trim_ascii().is_empty())? {
            return Ok(false);
        }
        let fields: Fields<'_> = serde_json::from_slice(&self.lines.line).map_err(syntax_error)?;
        let [key, value, weight] = self.wanted.each_ref().map(|wanted| fields.bytes(wanted));
        let Some(key) = key? else { bail!("the key is null") };
        let weight = weight?.map(|weight| parse_weight(&weight)).transpose()?;
        *record = Record { key, value: value?.unwrap_or_default(), weight };
        Ok(true)
    }

    fn line(&self) -> u64 {
        self.lines.number
    }
}

impl<'a> Deserialize<'a> for Fields<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Fields<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            self.0.push((String::new(), item));
        }
        Ok(self)
    }
}
