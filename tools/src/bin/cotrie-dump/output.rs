//! Writes each fact as text or as a field of one JSON object, and collects damage on the way.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;

use anyhow::Result;
use cotrie::{Damage, ErrorKind};
use cotrie_tools::exit::{self, Status};
use cotrie_tools::text;
use serde_json::Value;

/// A wrecked file has a fault in every slot, and the first few tell the story.
const MOST_FAULTS: usize = 100;

pub struct Output {
    out: BufWriter<StdoutLock<'static>>,
    json: bool,
    /// What comes before the next field.
    separator: char,
    pub is_symbols: bool,
    pub damage: Vec<Damage>,
}

impl Output {
    pub fn new(json: bool, is_symbols: bool) -> Self {
        Self {
            out: BufWriter::new(io::stdout().lock()),
            json,
            separator: '{',
            is_symbols,
            damage: Vec::new(),
        }
    }

    /// A line that only the text has.
    pub fn line(&mut self, line: impl std::fmt::Display) -> io::Result<()> {
        if self.json { Ok(()) } else { writeln!(self.out, "{line}") }
    }

    /// A field that only the JSON has.
    pub fn field(&mut self, name: &str, value: impl Into<Value>) -> io::Result<()> {
        self.open_field(name, &text::json(&value.into()))
    }

    fn open_field(&mut self, name: &str, start: &str) -> io::Result<()> {
        let separator = std::mem::replace(&mut self.separator, ',');
        if self.json { write!(self.out, "{separator}\"{name}\":{start}") } else { Ok(()) }
    }

    /// Items as lines under a heading or as an array, written as they come.
    pub fn list<T>(
        &mut self,
        (name, heading): (&str, &str),
        items: impl Iterator<Item = cotrie::Result<T>>,
        as_line: impl Fn(&T) -> String,
        as_json: impl Fn(&T) -> Value,
    ) -> Result<()> {
        self.line(heading)?;
        self.open_field(name, "[")?;
        let mut separator = "";
        for item in items {
            match self.unless_damaged(item)? {
                Some(item) if self.json => {
                    write!(
                        self.out,
                        "{}{}",
                        std::mem::replace(&mut separator, ","),
                        text::json(&as_json(&item))
                    )?;
                }
                Some(item) => self.line(as_line(&item).trim_end())?,
                None => {}
            }
        }
        Ok(self.out.write_all(if self.json { b"]" } else { b"" })?)
    }

    /// Notes damage and goes on; any other error ends the command.
    pub fn unless_damaged<T>(&mut self, outcome: cotrie::Result<T>) -> Result<Option<T>> {
        match outcome.as_ref().map_err(cotrie::Error::kind) {
            Err(ErrorKind::Damaged(damage)) => {
                if self.damage.len() < MOST_FAULTS && !self.damage.contains(damage) {
                    self.damage.push(damage.clone());
                }
                Ok(None)
            }
            _ => Ok(Some(outcome?)),
        }
    }

    pub fn finish(mut self, path: &Path, found: bool) -> Result<Status> {
        self.field("damage", Value::from_iter(self.damage.iter().map(text::damage_json)))?;
        self.out.write_all(if self.json { b"}\n" } else { b"" })?;
        self.out.flush()?;
        for damage in &self.damage {
            exit::say(format_args!("cotrie-dump: {}: damaged: {damage}", path.display()));
        }
        Ok(if self.damage.is_empty() { Status::found(found) } else { Status::Damaged })
    }
}
