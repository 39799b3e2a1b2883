//! The command line.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use cotrie::Capacity;
use cotrie_tools::{input, size};

/// Builds, changes and queries cotrie index files.
#[derive(Parser)]
#[command(
    name = "cotrie",
    version,
    after_help = "\
Examples:
  cotrie build words.cotrie words.txt
  cotrie list words.cotrie --prefix he --limit 10
  cotrie fuzzy words.cotrie recieve --transpose
  cotrie put words.cotrie hers 3

A line of input or output is key, or key<TAB>value. Sizes may be written as 10M or 2GiB.
Exit codes: 0 done, 1 nothing found, 2 an error, 3 a damaged index."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub opening: Opening,
}

#[derive(Args)]
#[command(next_help_heading = "Opening")]
pub struct Opening {
    /// How long to wait for another writer
    #[arg(long, global = true, value_name = "SECONDS", default_value = "2", value_parser = seconds)]
    pub wait: Duration,
    /// The most that an old snapshot may make the log grow to
    #[arg(long, global = true, value_name = "SIZE", default_value = "1GiB", value_parser = size::parse)]
    pub log_limit: u64,
    /// Verify the whole index before using it
    #[arg(long, global = true)]
    pub verify: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a new index from entries in any order; of duplicates, the last wins
    #[command(after_help = "Examples:
  cotrie build words.cotrie words.txt.gz
  cotrie build cities.cotrie cities.csv --key name --weight population
  mdb_dump -n old.db | cotrie build new.cotrie - --format mdb")]
    Build(Build),
    /// Make an empty index; with a capacity, allocate all of it now
    #[command(after_help = "Example:\n  cotrie create words.cotrie --keys 10M --bytes 200MiB")]
    Create(Create),
    /// Print the size of an index with a capacity, and create nothing
    #[command(after_help = "Example:\n  cotrie plan --keys 10M --bytes 200MiB --json")]
    Plan(Plan),
    /// Print the value of a key, or the entries of the keys on standard input
    #[command(after_help = "Examples:
  cotrie get words.cotrie hers
  cotrie get words.cotrie --stdin < wanted.txt")]
    Get(Get),
    /// Print entries in key order
    #[command(after_help = "Examples:
  cotrie list words.cotrie --prefix he --count
  cotrie list words.cotrie --from a --to b --reverse --limit 5")]
    List(List),
    /// Print the entries whose keys a text starts with, shortest first
    #[command(after_help = "Example:\n  cotrie prefixes routes.cotrie /api/users/7 --longest")]
    Prefixes(Prefixes),
    /// Print the entries close to a word, each after its edit distance, closest first
    #[command(
        after_help = "Example:\n  cotrie fuzzy words.cotrie recieve --distance 2 --transpose"
    )]
    Fuzzy(Fuzzy),
    /// Print the entries whose whole key matches a regular expression
    #[command(after_help = "Example:\n  cotrie grep words.cotrie 'un.*able'")]
    Grep(Grep),
    /// Print the heaviest entries under a prefix, in a ranked index
    #[command(after_help = "Example:\n  cotrie complete cities.cotrie San --top 5")]
    Complete(Complete),
    /// Store one entry, and create the index if it is missing
    #[command(after_help = "Examples:
  cotrie put words.cotrie hers 3
  cotrie put blobs.cotrie --hex 00ff c0de")]
    Put(Put),
    /// Remove one key
    #[command(after_help = "Example:\n  cotrie del words.cotrie hers")]
    Del(Del),
    /// Store or remove entries in transactions, and print `committed N` after each
    #[command(after_help = "Examples:
  cotrie load words.cotrie more.txt --batch 10k
  cotrie load words.cotrie banned.txt --delete")]
    Load(Load),
    /// Print all entries in a form that loses no bytes, and that `build` reads back
    #[command(after_help = "Examples:
  cotrie export words.cotrie | cotrie build copy.cotrie - --format jsonl
  cotrie export words.cotrie --format mdb | mdb_load -n words.db")]
    Export(Export),
    /// Rewrite an index with the best placement: as small as can be, or to a new capacity
    #[command(after_help = "Example:\n  cotrie compact words.cotrie --keys 20M --bytes 400MiB")]
    Compact(Compact),
    /// Write a consistent, self-contained copy, also beside a live writer
    #[command(after_help = "Example:\n  cotrie backup words.cotrie monday.cotrie")]
    Backup(Copying),
    /// Check every checksum and every structural rule
    #[command(after_help = "Example:\n  cotrie verify words.cotrie")]
    Verify(Verify),
    /// Copy all that is provably intact into a new index, and print what was lost
    #[command(after_help = "Example:\n  cotrie salvage broken.cotrie rescued.cotrie")]
    Salvage(Copying),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(cotrie completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The index to query, and how to print what is found.
#[derive(Args)]
pub struct Query {
    /// The index file
    pub index: PathBuf,
    /// Print a JSON object on each line
    #[arg(long)]
    pub json: bool,
    /// Keys and values are in hexadecimal, both given and printed
    #[arg(long)]
    pub hex: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Capacity")]
pub struct Room {
    /// Room for this many keys; the file then never changes size by itself
    #[arg(long, value_name = "N", requires = "bytes", value_parser = size::parse)]
    keys: Option<u64>,
    /// Room for keys and values of this total length
    #[arg(long, value_name = "B", requires = "keys", value_parser = size::parse)]
    bytes: Option<u64>,
    /// Edges for each slot when full, from 0.1 to 2 [default: 0.8]
    #[arg(long, value_name = "F", requires = "keys")]
    load_factor: Option<f64>,
}

impl Room {
    pub fn capacity(&self) -> Option<Capacity> {
        let capacity = Capacity::new(self.keys?, self.bytes?);
        Some(self.load_factor.map_or(capacity, |factor| capacity.load_factor(factor)))
    }
}

/// An index, and a file of entries for it.
#[derive(Args)]
pub struct Filling {
    /// The index file
    pub index: PathBuf,
    /// The entries; - is standard input
    pub file: PathBuf,
    /// Give a new index weights; its lines have one after the key and a tab
    #[arg(long)]
    pub ranked: bool,
    /// The keys and values of lines are in hexadecimal
    #[arg(long)]
    pub hex: bool,
    #[command(flatten)]
    pub input: input::Settings,
}

#[derive(Args)]
pub struct Build {
    /// Replace the index if it exists
    #[arg(long)]
    pub force: bool,
    /// The memory to sort in; more input spills into the index's directory
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = size::parse)]
    pub memory: u64,
    #[command(flatten)]
    pub filling: Filling,
    #[command(flatten)]
    pub room: Room,
}

#[derive(Args)]
pub struct Create {
    /// The index file
    pub index: PathBuf,
    /// Give each key a weight
    #[arg(long)]
    pub ranked: bool,
    /// Replace the index if it exists
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub room: Room,
}

#[derive(Args)]
#[command(mut_arg("keys", |keys| keys.required(true)))]
pub struct Plan {
    /// Plan for a ranked index
    #[arg(long)]
    pub ranked: bool,
    /// Print a JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub room: Room,
}

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    pub query: Query,
    /// The key
    #[arg(required_unless_present = "stdin", conflicts_with = "stdin")]
    pub key: Option<OsString>,
    /// Read keys from standard input, and print the entries found in that order
    #[arg(long)]
    pub stdin: bool,
    #[command(flatten)]
    pub input: input::Settings,
}

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    pub query: Query,
    /// Only keys that start with this
    #[arg(long, value_name = "P")]
    pub prefix: Option<OsString>,
    /// Only keys at or after this, bytewise
    #[arg(long, value_name = "A")]
    pub from: Option<OsString>,
    /// Only keys before this
    #[arg(long, value_name = "B")]
    pub to: Option<OsString>,
    /// Start from the greatest key
    #[arg(long)]
    pub reverse: bool,
    /// Stop after this many
    #[arg(long, value_name = "N", value_parser = size::parse)]
    pub limit: Option<u64>,
    /// Print only how many there are
    #[arg(long)]
    pub count: bool,
}

#[derive(Args)]
pub struct Prefixes {
    #[command(flatten)]
    pub query: Query,
    /// The text
    pub text: OsString,
    /// Print only the longest
    #[arg(long)]
    pub longest: bool,
}

#[derive(Args)]
pub struct Fuzzy {
    #[command(flatten)]
    pub query: Query,
    /// The word
    pub word: OsString,
    /// The most edits of one character each, up to 7
    #[arg(long, value_name = "D", default_value_t = 1)]
    pub distance: u32,
    /// Count a swap of neighbours as one edit
    #[arg(long)]
    pub transpose: bool,
    /// Match the word against the start of each key
    #[arg(long)]
    pub prefix: bool,
}

#[derive(Args)]
pub struct Grep {
    #[command(flatten)]
    pub query: Query,
    /// The pattern, in the syntax of Rust's regex crate; --hex does not apply to it
    pub regex: String,
    /// The most memory that the compiled pattern may take
    #[arg(long, value_name = "SIZE", default_value = "10MiB", value_parser = size::parse)]
    pub size_limit: u64,
}

#[derive(Args)]
pub struct Complete {
    #[command(flatten)]
    pub query: Query,
    /// The prefix
    pub prefix: OsString,
    /// How many to print
    #[arg(long, value_name = "K", default_value = "10", value_parser = size::parse)]
    pub top: u64,
}

#[derive(Args)]
pub struct Del {
    /// The index file
    pub index: PathBuf,
    /// The key
    pub key: OsString,
    /// The arguments are in hexadecimal
    #[arg(long)]
    pub hex: bool,
}

#[derive(Args)]
pub struct Put {
    #[command(flatten)]
    pub entry: Del,
    /// The value [default: empty]
    #[arg(allow_negative_numbers = true)]
    pub value: Option<OsString>,
    /// The key's weight; a new index is then ranked [default: the one it has, or 0]
    #[arg(long)]
    pub weight: Option<u64>,
}

#[derive(Args)]
pub struct Load {
    /// Commit after every N records [default: all in one transaction]
    #[arg(long, value_name = "N", value_parser = positive)]
    pub batch: Option<NonZeroU64>,
    /// Remove the keys
    #[arg(long)]
    pub delete: bool,
    #[command(flatten)]
    pub filling: Filling,
}

#[derive(Args)]
pub struct Export {
    /// The index file
    pub index: PathBuf,
    /// The form to write
    #[arg(long, default_value = "jsonl")]
    pub format: ExportFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportFormat {
    /// JSON Lines, with weights
    Jsonl,
    /// The text that LMDB's mdb_load reads
    Mdb,
}

#[derive(Args)]
pub struct Compact {
    /// The index file; for a symbol trie, --keys is its number of nodes
    pub index: PathBuf,
    #[command(flatten)]
    pub room: Room,
}

#[derive(Args)]
pub struct Copying {
    /// The index file, which is not changed
    pub index: PathBuf,
    /// The file to write
    pub new: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Verify {
    /// The index file
    pub index: PathBuf,
    /// Print a JSON object
    #[arg(long)]
    pub json: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.strip_suffix('s').unwrap_or(text).parse().ok();
    number
        .and_then(|number| Duration::try_from_secs_f64(number).ok())
        .ok_or("expected seconds, such as 0.5")
}

fn positive(text: &str) -> Result<NonZeroU64, String> {
    NonZeroU64::new(size::parse(text)?).ok_or_else(|| "expected at least 1".to_owned())
}
