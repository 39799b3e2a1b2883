//! The `csv` format. The csv crate gets one line at a time, so that faults have the right number.

use std::collections::VecDeque;
use std::io::{self, Read};

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;

use super::columns::{Columns, Wanted};
use super::dialect::{self, Dialect, is_blank};
use super::lines::{Limits, Lines};
use super::{Parser, Record, Wants, parse_weight, too_long, trimmed};

const MAX_RECORD: usize = 16 << 20;
const LIMITS: Limits = Limits { line: MAX_RECORD, key: None };
/// The header must be within this much of the start.
const SAMPLE_LINES: usize = 200;

pub struct Delimited {
    wanted: [Wanted; 3],
    delimiter: Option<u8>,
    /// Until the first read.
    feed: Option<Feed>,
    reading: Option<(csv::Reader<Feed>, Dialect)>,
    row: ByteRecord,
    line: u64,
    first_empty_key: Option<u64>,
}

/// Gives the sample again, and then the rest of the lines, each ended by LF.
struct Feed {
    lines: Lines,
    sample: VecDeque<Vec<u8>>,
    pending: io::Cursor<Vec<u8>>,
    number: u64,
    /// The first line of the row being read, and its length so far.
    row: Option<(u64, usize)>,
    ended: bool,
}

impl Feed {
    fn next_line(&mut self) -> Result<Option<Vec<u8>>> {
        Ok(self.lines.advance(LIMITS)?.then(|| [&self.lines.line[..], b"\n"].concat()))
    }

    fn refill(&mut self) -> Result<()> {
        self.number += 1;
        let line = self.sample.pop_front().map_or_else(|| self.next_line(), |line| Ok(Some(line)));
        let line = line.inspect_err(|_| self.row = None)?.unwrap_or_default();
        self.ended = line.is_empty();
        if line.len() > 1 || self.row.is_some() {
            let (_, len) = self.row.get_or_insert((self.number, 0));
            *len += line.len();
            ensure!(*len <= MAX_RECORD, "{}; is a quote not closed?", too_long("row", MAX_RECORD));
        }
        self.pending = io::Cursor::new(line);
        Ok(())
    }
}

impl Read for Feed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.position() == self.pending.get_ref().len() as u64 {
            self.refill().map_err(|error| io::Error::other(format!("{error:#}")))?;
        }
        self.pending.read(buffer)
    }
}

impl Delimited {
    pub fn new(lines: Lines, columns: Columns, delimiter: Option<u8>, wants: Wants) -> Self {
        let (sample, pending) = (VecDeque::new(), io::Cursor::default());
        let feed = Some(Feed { lines, sample, pending, number: 0, row: None, ended: false });
        let wanted = columns.wanted(wants.keys_only);
        Self {
            wanted,
            delimiter,
            feed,
            reading: None,
            row: ByteRecord::new(),
            line: 0,
            first_empty_key: None,
        }
    }

    fn start(&mut self, mut feed: Feed) -> Result<()> {
        let mut sample = Vec::new();
        while feed.sample.len() < SAMPLE_LINES && sample.len() < MAX_RECORD {
            self.line = feed.lines.number + 1;
            let Some(line) = feed.next_line()? else { break };
            sample.extend_from_slice(&line);
            feed.sample.push_back(line);
        }
        self.line = 1;
        if feed.sample.len() == SAMPLE_LINES || !sample.trim_ascii().is_empty() {
            let dialect = dialect::detect(&sample, &self.wanted, self.delimiter)?;
            self.reading = Some((dialect::reader(dialect.delimiter).from_reader(feed), dialect));
        }
        Ok(())
    }
}

impl Parser for Delimited {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        if let Some(feed) = self.feed.take() {
            self.start(feed)?;
        }
        let Some((reader, dialect)) = &mut self.reading else { return Ok(false) };
        loop {
            let (outcome, feed) = (reader.read_byte_record(&mut self.row), reader.get_mut());
            self.line = feed.row.take().map_or(feed.number, |(first, _)| first);
            if !outcome? {
                return Ok(false);
            }
            // Every line is ended, so only an open quote makes a row reach the end of the input.
            ensure!(!feed.ended, "a quote is not closed");
            match dialect.skip {
                _ if is_blank(&self.row) => {}
                0 => break,
                _ => dialect.skip -= 1,
            }
        }
        if self.row.iter().skip(dialect.width).any(|field| !trimmed(field).is_empty()) {
            bail!(
                "the row has {} columns, not {}; a field with {:?} in it needs quotes",
                self.row.len(),
                dialect.width,
                char::from(dialect.delimiter)
            );
        }
        let [key, value, weight] = dialect.places.map(|place| {
            let field = |index: usize| {
                self.row.get(index).with_context(|| format!("the row has no column {}", index + 1))
            };
            place.map(field).transpose()
        });
        record.set(
            key?.unwrap_or_default(),
            value?.unwrap_or_default(),
            weight?.map(parse_weight).transpose()?,
        );
        self.first_empty_key = self.first_empty_key.or(record.key.is_empty().then_some(self.line));
        Ok(true)
    }

    fn line(&self) -> u64 {
        self.line
    }

    fn warning(&self) -> Option<String> {
        Some(format!(
            "line {}: the key's column is empty, and was taken as the empty key",
            self.first_empty_key?
        ))
    }
}
