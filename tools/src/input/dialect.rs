//! Works out from the start of a CSV file what separates its columns, and where its header is.

use anyhow::{Result, bail};
use csv::{ByteRecord, ReaderBuilder};

use super::columns::{Column, Wanted};
use super::{excerpt, trimmed};

const DELIMITERS: [u8; 3] = [b',', b';', b'\t'];

#[derive(Clone, Debug)]
pub struct Dialect {
    pub delimiter: u8,
    /// The rows before the data, not counting blank ones.
    pub skip: usize,
    /// The number of columns.
    pub width: usize,
    /// Where the key, the value and the weight are.
    pub places: [Option<usize>; 3],
}

pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character, or `tab`"),
    }
}

pub fn reader(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .terminator(csv::Terminator::Any(b'\n'));
    builder
}

pub fn is_blank(row: &ByteRecord) -> bool {
    filled(row) == 0
}

fn filled(row: &ByteRecord) -> usize {
    row.iter().filter(|field| !trimmed(field).is_empty()).count()
}

pub fn detect(sample: &[u8], wanted: &[Wanted; 3], delimiter: Option<u8>) -> Result<Dialect> {
    // A spreadsheet's own note of its delimiter.
    let declared = match sample.trim_ascii_start() {
        [b's', b'e', b'p', b'=', delimiter, b'\n', ..] => Some(*delimiter),
        _ => None,
    };
    let candidates =
        delimiter.or(declared).map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    let has_header = wanted.iter().flatten().any(|(column, _)| matches!(column, Column::Name(_)));
    let mut found = Vec::new();
    for delimiter in candidates {
        let rows = reader(delimiter).from_reader(sample).into_byte_records().map_while(Result::ok);
        let rows: Vec<ByteRecord> = rows.filter(|row| !is_blank(row)).collect();
        found.extend(match has_header {
            true => with_header(&rows, wanted, delimiter)?,
            false => Some(without_header(&rows, wanted, delimiter, declared.is_some().into())),
        });
    }
    found.sort_by_key(|(score, _)| std::cmp::Reverse(*score));
    match &found[..] {
        [(best, first), (next, second), ..]
            if best == next && first.width.min(second.width) > 1 =>
        {
            bail!(
                "the columns could be separated by {:?} or by {:?}; choose with --delimiter",
                char::from(first.delimiter),
                char::from(second.delimiter)
            )
        }
        [(_, dialect), ..] => Ok(dialect.clone()),
        [] => {
            let required = wanted.iter().flatten().filter(|(_, required)| *required);
            let names: Vec<String> = required.map(|(column, _)| column.to_string()).collect();
            let first = sample.trim_ascii_start().split(|&byte| byte == b'\n').next();
            bail!(
                "found no header with {} (the file starts {}); choose columns with --key and --value, \
                 by name or, if there is no header, by number",
                names.join(" and "),
                excerpt(first.unwrap_or_default())
            )
        }
    }
}

/// The header is the fullest row that has the columns, as a title can have one of their names.
fn with_header(
    rows: &[ByteRecord],
    wanted: &[Wanted; 3],
    delimiter: u8,
) -> Result<Option<(usize, Dialect)>> {
    let mut best: Option<(usize, Dialect)> = None;
    for (index, row) in rows.iter().enumerate() {
        // Once a row has two names it is no title, and later ones are data.
        if best.as_ref().is_some_and(|(score, _)| *score > 1 || filled(row) <= 1) {
            continue;
        }
        let names = || row.iter().map(|field| str::from_utf8(field).unwrap_or_default());
        let (mut places, mut complete) = ([None; 3], true);
        for (place, (column, required)) in
            places.iter_mut().zip(wanted).filter_map(|(p, w)| Some((p, w.as_ref()?)))
        {
            *place = column.find(names().collect::<Vec<_>>().into_iter())?;
            complete &= place.is_some() || !required;
        }
        if complete {
            best = Some((
                filled(row),
                Dialect { delimiter, skip: index + 1, width: row.len(), places },
            ));
        }
    }
    Ok(best)
}

/// A delimiter scores by the share of rows that it splits as it does the first.
fn without_header(
    rows: &[ByteRecord],
    wanted: &[Wanted; 3],
    delimiter: u8,
    skip: usize,
) -> (usize, Dialect) {
    let rows = rows.get(skip..).unwrap_or_default();
    let width = rows.first().map_or(1, ByteRecord::len);
    let alike = rows.iter().filter(|row| width > 1 && row.len() == width).count();
    let places = wanted.each_ref().map(|wanted| match wanted {
        Some((Column::Index(index), _)) => Some(*index),
        _ => None,
    });
    (1000 * alike / rows.len().max(1), Dialect { delimiter, skip, width, places })
}
