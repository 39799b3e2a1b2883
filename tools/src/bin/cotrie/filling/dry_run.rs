//! `--dry-run`: shows how each file is understood, and counts what a real run would do.

use std::fmt::Write as _;
use std::io;

use anyhow::Result;
use cotrie::Snapshot;
use cotrie_tools::exit::Status;
use cotrie_tools::input::{Input, Record};
use cotrie_tools::text::escaped;

use super::{Duplicates, Feed, Filling, Merger, Outcome};
use crate::print::print_if_heard;
use crate::session::Session;
use crate::tables;

const ENTRIES: u64 = 5;
const FIELD_CHARS: usize = 60;
const MEMORY: usize = 256 << 20;

/// What is shown of one file.
#[derive(Default)]
pub struct Preview {
    entries: String,
    is_shown: bool,
}

impl Preview {
    /// Prints once it has enough entries, or when the reading ends or fails before that.
    pub fn follow(&mut self, session: &Session, input: &Input, has_record: bool) -> io::Result<()> {
        if self.is_shown {
            return Ok(());
        } else if has_record {
            let Record { key, value, weight, table, .. } = &input.record;
            let table = if table.is_empty() {
                String::new()
            } else {
                format!("table {}, ", quoted(table.as_bytes()))
            };
            let weight = weight.map(|weight| format!(", weight {weight}")).unwrap_or_default();
            let (label, key, value) =
                (format!("line {}:", input.line()), quoted(key), quoted(value));
            _ = writeln!(self.entries, "  {label:12} {table}key {key}{weight}, value {value}");
        }
        self.is_shown = !has_record || input.records == ENTRIES;
        if !self.is_shown {
            return Ok(());
        }
        let mut text = format!("{}\n", escaped(input.name.as_bytes()));
        for (name, value) in input.facts() {
            _ = writeln!(text, "  {:12} {}", format!("{name}:"), escaped(value.as_bytes()));
        }
        session.printing(|| print_if_heard(format_args!("{text}{}", self.entries)))
    }
}

fn quoted(bytes: &[u8]) -> String {
    let text = escaped(&bytes[..bytes.len().min(5 * FIELD_CHARS)]);
    match text.char_indices().nth(FIELD_CHARS) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// Reads all of `feed`, as if into `existing` or else a new index. With `delete`, as if to remove it.
pub fn run(
    feed: &mut Feed<'_>,
    args: &Filling,
    existing: Option<&Snapshot>,
    delete: bool,
) -> Result<Status> {
    let rule = if delete { Duplicates::First } else { args.duplicates };
    let dir = std::env::temp_dir();
    let mut merger = Merger::new(rule, MEMORY, &dir);
    let mut opened = None;
    while feed.advance()? {
        if !delete {
            feed.fitting_record()?;
        }
        merger.add(feed, b"")?;
        // A real run needs just the tables that it removes keys from.
        if let Some(file) =
            existing.filter(|_| delete && opened.replace(feed.table) != Some(feed.table))
        {
            tables::open(file, &feed.spec().name)?;
        }
    }
    let mut views = Vec::new();
    for spec in &feed.tables.specs {
        views.push(match existing {
            Some(file) if spec.name.is_empty() || file.has_table(&spec.name)? => {
                Some(tables::open(file, &spec.name)?)
            }
            _ => None,
        });
    }
    let (mut present, mut absent) = (0, 0);
    merger.finish(feed, &mut |table, key, _, weight| {
        match views[table].as_ref().map_or(Ok(None), |view| view.weight(key))? {
            Some(earlier) => {
                rule.settle(key, earlier, weight)?;
                present += 1;
            }
            None => absent += 1,
        }
        Ok(())
    })?;
    feed.report(if delete { Outcome::Removed(present) } else { Outcome::Stored(absent) });
    Ok(Status::Done)
}
