//! The one reader of input files: bytes are unpacked and decoded, cut into lines, and parsed.
//!
//! Every line becomes part of a record, is counted as skipped, or stops the reading with an error.

mod buffer;
mod columns;
mod counts;
mod decode;
mod delimited;
mod dialect;
mod fields;
mod foreign;
mod hunspell;
mod json;
mod jsonl;
mod lines;
mod mdb;
mod nesting;
mod notes;
mod plain;
mod quotes;
mod rows;
mod settings;
mod spool;
mod suspicion;
mod unpack;
mod weight;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use cotrie::{MAX_KEY_LEN, MAX_TABLE_NAME_LEN, MAX_VALUE_LEN};

pub use self::columns::{Column, Columns};
pub use self::decode::Charset;
pub use self::lines::IN_MEMORY as MAX_ROW_LEN;
use self::lines::{Limits, Lines};
use self::notes::Notes;
pub use self::settings::{Format, Settings, Switch, Wants};
use self::suspicion::{Doubts, Suspicion};
pub use self::weight::{DecimalMark, Weights};
use crate::marks::{INCOMPLETE, Ranking};
use crate::text::{counted, from_hex};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    pub weight: Option<u64>,
    /// The name of its table, if it has one.
    pub table: String,
    /// If set, this is no entry: it says that the table is there, and the value is its types.
    pub declares: Option<Ranking>,
    /// Set by a parser that has decoded the key from hexadecimal, until the reader has seen that.
    is_exact: bool,
}

impl Record {
    #[inline]
    fn set(&mut self, key: &[u8], value: &[u8], weight: Option<u64>) {
        key.clone_into(&mut self.key);
        value.clone_into(&mut self.value);
        self.weight = weight;
    }

    fn set_table(&mut self, name: &[u8]) -> Result<()> {
        ensure!(name.len() <= MAX_TABLE_NAME_LEN, too_long("table's name", MAX_TABLE_NAME_LEN));
        let name = str::from_utf8(name).ok().context("the table's name is not UTF-8; rename it")?;
        name.clone_into(&mut self.table);
        Ok(())
    }
}

trait Parser {
    /// Reads what comes before the first record.
    fn start(&mut self, _: &mut Lines, _: &mut Notes) -> Result<()> {
        Ok(())
    }

    /// Reads the next record, or tells that there is none.
    fn read(&mut self, lines: &mut Lines, record: &mut Record, notes: &mut Notes) -> Result<bool>;
}

pub struct Input {
    pub name: String,
    lines: Lines,
    parser: Box<dyn Parser>,
    notes: Notes,
    suspicion: Suspicion,
    settings: Settings,
    format: Format,
    /// Whether it is read as rows, where a space by a delimiter is more often layout than data.
    is_table: bool,
    /// Whether weights are expected, although choosing columns may have left them out.
    wants_weights: bool,
    hex: bool,
    is_started: bool,
    /// The last record read.
    pub record: Record,
    pub records: u64,
    /// The records that have white space which `--trim` would remove.
    padded: u64,
}

/// What messages call the input at `path`.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

impl Input {
    /// Reads `source`, whose `path` gives the default format and appears in errors.
    pub fn new(
        path: &Path,
        source: impl Read + 'static,
        settings: &Settings,
        wants: Wants,
    ) -> Result<Self> {
        Self::open(path, source, settings, wants)
            .map_err(|error| anyhow!("{}: {error:#}", name_of(path)))
    }

    fn open(
        path: &Path,
        source: impl Read + 'static,
        settings: &Settings,
        wants: Wants,
    ) -> Result<Self> {
        let mut notes = Notes::default();
        let (mut text, charset) = decode::open(source, settings.encoding, &mut notes)?;
        let format = settings.format_of(path, &mut text)?;
        ensure!(
            settings.columns.chosen().next().is_none()
                || (format.uses("--key") && settings.format != Some(Format::Lines)),
            "--key, --value and --weight do not apply to {format}; \
             leave them out, or say --format csv, tsv, json or jsonl"
        );
        for flag in settings.given().chain(wants.hex.then_some("--hex")) {
            let is_for_weights = ["--value", "--weight"].contains(&flag) && wants.keys_only;
            if is_for_weights && format != Format::Counts {
                notes.warn(format!("only keys are read, so {flag} was not used"));
            } else if !format.uses(flag) {
                notes.warn(format!("{flag} does not apply to {format}, and was not used"));
            }
        }
        let is_table = matches!(format, Format::Csv | Format::Tsv)
            || (format == Format::Lines && settings.shapes_table());
        let is_plain = format == Format::Lines && !is_table;
        notes.fact(
            "format",
            if is_table && format == Format::Lines { "table".into() } else { format.to_string() },
        );
        let parser: Box<dyn Parser> = match format {
            _ if is_plain => Box::new(plain::Plain::new(settings, wants, &mut notes)),
            Format::Lines | Format::Csv | Format::Tsv => {
                let clues = dialect::Clues { settings: settings.clone(), wants, format };
                Box::new(delimited::Delimited::new(clues))
            }
            Format::Counts => Box::new(counts::Counts::new(settings, wants)?),
            Format::Json => Box::new(json::Json::new(settings, wants)),
            Format::Jsonl => Box::new(jsonl::Jsonl(fields::Picker::new(settings, wants))),
            Format::Hunspell => Box::new(hunspell::Hunspell),
            Format::Mdb => Box::new(mdb::Mdb::new(wants)),
        };
        let lines = Lines::new(text, charset, settings.comments.clone());
        let is_literal = wants.hex || settings.format == Some(Format::Lines);
        let suspicion = Suspicion::new(Doubts {
            format: is_plain && !is_literal,
            header: format.uses("--header") && !settings.header && !is_literal,
            comments: settings.comments.is_empty() && !is_literal,
            remarks: !matches!(format, Format::Json | Format::Jsonl | Format::Mdb),
            line_ends: is_plain && !wants.hex,
        });
        Ok(Self {
            name: name_of(path),
            lines,
            parser,
            notes,
            suspicion,
            settings: settings.clone(),
            format,
            is_table,
            wants_weights: wants.ranked && !wants.keys_only && settings.columns.key.is_some(),
            hex: wants.hex && format.uses("--hex"),
            is_started: false,
            record: Record::default(),
            records: 0,
            padded: 0,
        })
    }

    /// Reads the next record, or tells that there is none.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        let outcome = self.read();
        if self.lines.line.starts_with(INCOMPLETE.as_bytes()) {
            bail!(
                "{}: this export is incomplete, as its index is damaged; export what `cotrie salvage` saves",
                self.place()
            );
        }
        outcome.map_err(|error| match self.suspicion.advice(&self.lines.line) {
            Some(advice) => anyhow!("{}: {error:#} ({advice})", self.place()),
            None => anyhow!("{}: {error:#}", self.place()),
        })
    }

    fn start(&mut self) -> Result<()> {
        if self.settings.header && self.format == Format::Counts {
            self.lines.skipped += u64::from(self.lines.start_filled_record(Limits::USUAL)?);
        }
        let outcome = self.parser.start(&mut self.lines, &mut self.notes);
        // A table that has found its header, or has looked for one, has no other.
        if self.is_table && (outcome.is_err() || self.notes.has_header) {
            self.suspicion.doubts.header = false;
        }
        outcome
    }

    fn read(&mut self) -> Result<bool> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.start()?;
        }
        self.record.table.clear();
        self.record.declares = None;
        if !self.parser.read(&mut self.lines, &mut self.record, &mut self.notes)? {
            return Ok(false);
        } else if self.record.declares.is_some() {
            return Ok(true);
        }
        let Record { key, value, is_exact, .. } = &mut self.record;
        if self.records == 0
            && self.suspicion.doubts.format
            && let Some(format) = exported_as(key)
        {
            self.lines.line.clear();
            bail!(
                "this looks like an export; say --format {format}, or --format lines if these are keys"
            );
        }
        // In bytes that were spelled out, a space is no padding.
        if !std::mem::take(is_exact) && self.format != Format::Mdb {
            let trim = self.settings.trim;
            let has_value = self.is_table || self.hex;
            self.padded +=
                u64::from(stays_padded(key, trim) | (has_value && stays_padded(value, trim)));
        }
        if self.hex {
            *key = from_hex(key).context("the key")?;
            *value = from_hex(value).context("the value")?;
        }
        ensure!(key.len() <= MAX_KEY_LEN, too_long("key", MAX_KEY_LEN));
        ensure!(value.len() <= MAX_VALUE_LEN, too_long("value", MAX_VALUE_LEN));
        self.suspicion.observe(&self.record, self.lines.place, &mut self.notes);
        self.records += 1;
        Ok(true)
    }

    /// The line on which the last record starts.
    pub fn line(&self) -> u64 {
        self.lines.place.max(1)
    }

    /// The file and line of the last record.
    pub fn place(&self) -> String {
        format!("{}: line {}", self.name, self.line())
    }

    /// The lines so far that gave no record: blank ones, comments, titles and the header.
    pub fn skipped(&self) -> u64 {
        self.lines.skipped
    }

    /// How the input has been understood so far.
    pub fn facts(&self) -> &[(&'static str, String)] {
        self.notes.facts()
    }

    /// What the user should know of the input so far.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let Self { name, padded, records, .. } = self;
        let fields = if self.is_table { "the key or the value" } else { "the key" };
        let spaces = (*padded > 0 && padded * 10 >= *records).then(|| {
            let records = counted(*records, "record");
            format!(
                "spaces around {fields} were kept in {padded} of {records}; --trim removes them"
            )
        });
        let is_weightless = *records > 0 && !self.suspicion.has_seen_weights();
        let unused = self.settings.given().filter(move |flag| {
            is_weightless && ["--weight-scale", "--decimal-mark"].contains(flag)
        });
        let unweighted = (is_weightless && self.wants_weights)
            .then(|| "no weights were read; choose their column with --weight".into());
        (self.suspicion.warnings().chain(self.notes.warnings()).chain(spaces).chain(unweighted))
            .chain(unused.map(|flag| {
                format!("no weights were read, so {flag} was not used; see --ranked and --weight")
            }))
            .map(move |text| format!("warning: {name}: {text}"))
    }
}

/// The format of an export that starts with this line.
fn exported_as(line: &[u8]) -> Option<&'static str> {
    let is_object = [&b"{\"key\":"[..], b"{\"key_hex\":", b"{\"cotrie_table\":"]
        .iter()
        .any(|start| line.starts_with(start));
    (is_object && line.ends_with(b"}"))
        .then_some("jsonl")
        .or((line == b"VERSION=3").then_some("mdb"))
}

/// Removes the white space around `field` if asked to, and tells whether any is left.
#[inline(always)]
fn stays_padded(field: &mut Vec<u8>, trim: bool) -> bool {
    let bare = trimmed(field);
    let is_padded = bare.len() < field.len();
    if is_padded && trim {
        *field = bare.to_vec();
    }
    is_padded && !trim
}

#[inline(always)]
fn trimmed(bytes: &[u8]) -> &[u8] {
    match (bytes.first(), bytes.last()) {
        (Some(b'!'..=b'~'), Some(b'!'..=b'~')) | (None, _) => bytes,
        _ => trimmed_beyond_ascii(bytes),
    }
}

fn trimmed_beyond_ascii(bytes: &[u8]) -> &[u8] {
    // In UTF-8, all white space starts with one of these bytes.
    let may_be_space = |byte: &u8| matches!(byte, 0..=b' ' | 0xc2 | 0xe1..=0xe3);
    let last_start = bytes.iter().rfind(|&&byte| byte & 0xc0 != 0x80);
    if !bytes.first().is_some_and(may_be_space) && !last_start.is_some_and(may_be_space) {
        return bytes;
    }
    str::from_utf8(bytes).map_or(bytes.trim_ascii(), |text| text.trim().as_bytes())
}

fn too_long(what: &str, limit: usize) -> String {
    format!("the {what} is longer than the limit of {limit} bytes; shorten it")
}

/// The start of some input, to be quoted in a message.
pub fn excerpt(bytes: &[u8]) -> String {
    let (start, more) = bytes.split_at(bytes.len().min(40));
    format!("\"{}{}\"", String::from_utf8_lossy(start), if more.is_empty() { "" } else { "…" })
}
