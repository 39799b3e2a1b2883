//! Picks the key, the value and the weight out of one JSON value. A field `NAME_hex` stands in for
//! `NAME`, to carry bytes that are not text.

use std::fmt;

use anyhow::{Result, anyhow, bail};
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::columns::{Column, Wanted};
use super::weight::DecimalMark;
use super::{Record, Settings, Wants, Weights, excerpt};
use crate::marks::{DECLARES, Ranking, TABLE};
use crate::text::from_hex;

/// In their order and with any repeats, which a map would hide. An array's have no names.
pub struct Fields<'a>(Vec<(String, &'a RawValue)>);

/// A field's JSON, and whether it is in hexadecimal.
type Found<'a> = Option<(&'a str, bool)>;

impl<'a> Fields<'a> {
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// Whether it has a key as an export does: a string, in a field with the name for that.
    pub fn has_text_key(&self) -> bool {
        self.0.iter().any(|(name, json)| name.starts_with("key") && json.get().starts_with('"'))
    }

    /// The text of one of an export's own fields, which is empty if it is missing.
    fn mark(&self, wanted: &str) -> Result<Vec<u8>> {
        let field = self.0.iter().find(|(name, _)| name == wanted);
        field.map_or(Ok(Vec::new()), |(_, json)| text(json.get()))
    }

    fn find(&self, wanted: &Wanted, flag: &str) -> Result<Found<'a>> {
        let Some((column, required)) = wanted else { return Ok(None) };
        let (index, is_hex) = match (column.find(self.names())?, column) {
            (None, Column::Name(name)) => {
                (Column::Name(format!("{name}_hex")).find(self.names())?, true)
            }
            (index, _) => (index, false),
        };
        if index.is_none() && *required {
            let missing = column.to_string().replacen("column", "field", 1);
            let names = self.names().filter(|name| !name.is_empty());
            let names: Vec<String> = names.take(9).map(|name| excerpt(name.as_bytes())).collect();
            match (names.len(), self.0.len()) {
                (_, 0) => bail!("the record is empty, so it has no {missing}; remove it"),
                (0, len) => bail!(
                    "the record has no {missing}; it is an array, so give {flag} a number from 1 to {len}"
                ),
                (shown, len) => bail!(
                    "the record has no {missing}, only {}{}; add it, or choose another with {flag}",
                    names.join(", "),
                    if shown < len { ", …" } else { "" }
                ),
            }
        }
        Ok(index.map(|index| (self.0[index].1.get(), is_hex)).filter(|(json, _)| *json != "null"))
    }
}

/// Which fields to take, and how.
pub struct Picker {
    pub wanted: [Wanted; 3],
    weights: Weights,
}

impl Picker {
    pub fn new(settings: &Settings, wants: Wants) -> Self {
        Self { wanted: settings.columns.wanted(wants.keys_only), weights: settings.weights }
    }

    pub fn describe(&self) -> String {
        let roles = ["key", "value", "weight"].iter().zip(&self.wanted);
        let columns = roles.filter_map(|(role, wanted)| {
            let (column, required) = wanted.as_ref()?;
            let field = column.to_string().replacen("column", "field", 1);
            Some(format!("{role} from {field}{}", if *required { "" } else { " if present" }))
        });
        columns.collect::<Vec<_>>().join(", ")
    }

    /// The record that an object or an array holds. A string or a number is a key by itself.
    pub fn record(&self, json: &[u8], record: &mut Record) -> Result<()> {
        let fields = match json.trim_ascii_start() {
            [b'{' | b'[', ..] => parse(json)?,
            _ => Fields(vec![("key".into(), parse(json)?)]),
        };
        record.set_table(&fields.mark(TABLE)?)?;
        record.declares = Ranking::parse(&fields.mark(DECLARES)?)?;
        if record.declares.is_some() {
            record.set(b"", &fields.mark("value")?, None);
            return Ok(());
        }
        let Some(key) = fields.find(&self.wanted[0], "--key")? else {
            bail!("the key is null; give the record a key, or remove it")
        };
        (record.key, record.is_exact) = (bytes(key)?, key.1);
        self.value_and_weight(&fields, record)
    }

    pub fn value_and_weight(&self, fields: &Fields<'_>, record: &mut Record) -> Result<()> {
        let value = fields.find(&self.wanted[1], "--value")?;
        record.value = value.map(bytes).transpose()?.unwrap_or_default();
        let weight = fields.find(&self.wanted[2], "--weight")?;
        record.weight = weight.map(|(json, _)| self.weight(json)).transpose()?;
        Ok(())
    }

    pub fn weight(&self, json: &str) -> Result<u64> {
        // The point in a JSON number is never in doubt.
        let mark = if json.starts_with('"') { self.weights.mark } else { Some(DecimalMark::Point) };
        Weights { mark, ..self.weights }.parse(&text(json)?)
    }
}

/// A string gives its text, null gives nothing, and anything else gives its JSON.
pub fn text(json: &str) -> Result<Vec<u8>> {
    Ok(match json {
        "null" => Vec::new(),
        _ if json.starts_with('"') => parse::<String>(json.as_bytes())?.into_bytes(),
        _ => json.into(),
    })
}

fn bytes((json, is_hex): (&str, bool)) -> Result<Vec<u8>> {
    text(json).and_then(|text| if is_hex { from_hex(&text) } else { Ok(text) })
}

/// The parser's own line number counts from the record, so that part of its message is left out.
pub fn parse<'a, T: Deserialize<'a>>(json: &'a [u8]) -> Result<T> {
    serde_json::from_slice(json).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let near = &json[error.column().saturating_sub(20).min(json.len())..];
        let advice = match error.is_eof() {
            true => "a record of JSON Lines must be whole on its line, or else use --format json",
            false => "correct it, or choose another --format",
        };
        anyhow!("bad JSON near {}: {cause:.200}; {advice}", excerpt(near))
    })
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
