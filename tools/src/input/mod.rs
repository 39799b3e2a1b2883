//! The one reader of input files: bytes are unzipped and decoded, cut into lines, and parsed.

mod columns;
mod decode;
mod delimited;
mod dialect;
mod jsonl;
mod lines;
mod mdb;
mod plain;

use std::io::Read;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use clap::ValueEnum;
use cotrie::{MAX_KEY_LEN, MAX_VALUE_LEN, MAX_WEIGHT};

pub use self::columns::{Column, Columns};
pub use self::decode::Charset;
use self::lines::Lines;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// A key, then a weight if ranked, then a value if any, separated by tabs
    Lines,
    /// Columns separated by commas, semicolons or tabs
    Csv,
    /// A JSON object or array on each line
    Jsonl,
    /// The text of LMDB's mdb_dump
    Mdb,
}

/// How to read an input.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Settings {
    /// The input's format [default: by its extension, or else lines]
    #[arg(long)]
    pub format: Option<Format>,
    /// Its encoding, such as latin1, windows-1250, euc-jp or utf-16le; `bytes` takes lines raw
    /// [default: UTF-8, or what a byte-order mark says]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Charset>,
    /// Remove white space around keys, and around the values of CSV
    #[arg(long)]
    pub trim: bool,
    #[command(flatten)]
    pub columns: Columns,
    /// What separates CSV columns: a character, or `tab` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = dialect::parse_delimiter)]
    pub delimiter: Option<u8>,
}

/// What the caller wants of each record.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wants {
    /// Lines have a weight after the key.
    pub ranked: bool,
    /// Everything but the key is ignored.
    pub keys_only: bool,
    /// The keys and values of lines are in hexadecimal.
    pub hex: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    pub weight: Option<u64>,
}

impl Record {
    fn set(&mut self, key: &[u8], value: &[u8], weight: Option<u64>) {
        key.clone_into(&mut self.key);
        value.clone_into(&mut self.value);
        self.weight = weight;
    }
}

trait Parser {
    /// Reads the next record, or tells that there is none.
    fn read(&mut self, record: &mut Record) -> Result<bool>;
    /// The line on which the last record, or the fault, is.
    fn line(&self) -> u64;
    /// What the user should know of the records so far.
    fn warning(&self) -> Option<String> {
        None
    }
}

pub struct Input {
    name: String,
    parser: Box<dyn Parser>,
    /// Whether it is read as lines only because nothing said otherwise.
    is_guessed: bool,
    trim: bool,
    /// In CSV, a space after the delimiter is more often layout than data.
    minds_values: bool,
    /// The last record read.
    pub record: Record,
    pub records: u64,
    /// The records that have white space which `trim` would remove.
    padded: u64,
}

impl Input {
    /// Reads `source`, whose `name` gives the default format and appears in errors.
    pub fn new(
        name: &Path,
        source: impl Read + 'static,
        settings: &Settings,
        wants: Wants,
    ) -> Result<Self> {
        let has_columns = settings.columns != Columns::default();
        let format = settings.format.unwrap_or_else(|| format_by_name(name, has_columns));
        let name = if name == Path::new("-") {
            "standard input".into()
        } else {
            name.display().to_string()
        };
        ensure!(
            !has_columns || matches!(format, Format::Csv | Format::Jsonl),
            "{name}: --key, --value and --weight need --format csv or --format jsonl"
        );
        let text = decode::open(source, settings.encoding)
            .map_err(|error| anyhow!("{name}: {error:#}"))?;
        let (lines, columns) = (Lines::new(text), settings.columns.clone());
        let parser: Box<dyn Parser> = match format {
            Format::Lines => Box::new(plain::Plain::new(lines, wants, settings.trim)),
            Format::Csv => {
                Box::new(delimited::Delimited::new(lines, columns, settings.delimiter, wants))
            }
            Format::Jsonl => Box::new(jsonl::Jsonl::new(lines, columns, wants)),
            Format::Mdb => Box::new(mdb::Mdb::new(lines)),
        };
        Ok(Self {
            name,
            parser,
            is_guessed: format == Format::Lines && settings.format.is_none() && !wants.hex,
            trim: settings.trim,
            minds_values: format == Format::Csv,
            record: Record::default(),
            records: 0,
            padded: 0,
        })
    }

    /// Reads the next record, or tells that there is none.
    pub fn advance(&mut self) -> Result<bool> {
        self.read().map_err(|error| anyhow!("{}: {error:#}", self.place()))
    }

    fn read(&mut self) -> Result<bool> {
        if !self.parser.read(&mut self.record)? {
            return Ok(false);
        }
        let Record { key, value, .. } = &mut self.record;
        if self.is_guessed
            && self.records == 0
            && let Some(format) = exported_as(key)
        {
            bail!(
                "this looks like an export; say --format {format}, or --format lines if these are keys"
            );
        }
        let mut is_padded = false;
        for field in
            [Some(&mut *key), self.minds_values.then_some(&mut *value)].into_iter().flatten()
        {
            match trimmed(field) {
                bare if bare.len() == field.len() => {}
                bare if self.trim => *field = bare.to_vec(),
                _ => is_padded = true,
            }
        }
        self.padded += u64::from(is_padded);
        ensure!(key.len() <= MAX_KEY_LEN, too_long("key", MAX_KEY_LEN));
        ensure!(value.len() <= MAX_VALUE_LEN, too_long("value", MAX_VALUE_LEN));
        self.records += 1;
        Ok(true)
    }

    /// The file and line of the last record.
    pub fn place(&self) -> String {
        format!("{}: line {}", self.name, self.parser.line().max(1))
    }

    /// What the user should know of the input so far.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let Self { name, padded, records, .. } = self;
        let fields = if self.minds_values { "keys or values" } else { "keys" };
        let spaces = (*padded > 0 && padded * 10 >= *records).then(|| {
            format!("{padded} of {records} {fields} have spaces around them, which were kept; --trim removes them")
        });
        spaces
            .into_iter()
            .chain(self.parser.warning())
            .map(move |text| format!("warning: {name}: {text}"))
    }
}

fn format_by_name(name: &Path, has_columns: bool) -> Format {
    let name = name.to_string_lossy().to_ascii_lowercase();
    match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.').map(|(_, extension)| extension)
    {
        Some("csv") => Format::Csv,
        Some("tsv") if has_columns => Format::Csv,
        Some("jsonl" | "ndjson") => Format::Jsonl,
        Some("mdb") => Format::Mdb,
        _ => Format::Lines,
    }
}

/// The format of an export that starts with this line.
fn exported_as(line: &[u8]) -> Option<&'static str> {
    let is_object =
        [&b"{\"key\":"[..], b"{\"key_hex\":"].iter().any(|start| line.starts_with(start));
    (is_object && line.ends_with(b"}"))
        .then_some("jsonl")
        .or((line == b"VERSION=3").then_some("mdb"))
}

fn trimmed(bytes: &[u8]) -> &[u8] {
    match (bytes.first(), bytes.last()) {
        (Some(b'!'..=b'~'), Some(b'!'..=b'~')) => bytes,
        _ => str::from_utf8(bytes).map_or(bytes.trim_ascii(), |text| text.trim().as_bytes()),
    }
}

fn too_long(what: &str, limit: usize) -> String {
    format!("the {what} is longer than the limit of {limit} bytes")
}

/// The start of some input, to be quoted in a message.
fn excerpt(bytes: &[u8]) -> String {
    let (start, more) = bytes.split_at(bytes.len().min(40));
    format!("\"{}{}\"", String::from_utf8_lossy(start), if more.is_empty() { "" } else { "…" })
}

/// Only digits are taken, and the `.0` that data frames add: `1.000` and `1,000` mean different
/// things to different people.
fn parse_weight(text: &[u8]) -> Result<u64> {
    let digits = trimmed(text).strip_suffix(b".0").unwrap_or(trimmed(text));
    match str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()) {
        Some(weight @ ..=MAX_WEIGHT) => Ok(weight),
        _ => bail!(
            "the weight {} is not a number from 0 to {MAX_WEIGHT} in plain digits",
            excerpt(text)
        ),
    }
}
