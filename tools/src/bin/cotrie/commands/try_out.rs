//! `cotrie try`: a search box in the terminal.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use cotrie::search::{Folding, Fuzzy};
use cotrie::{OwnedEntry, ReadPattern, Reader};
use cotrie_tools::exit::Status;
use cotrie_tools::text::counted;

use crate::flags::{InTable, Opening};
use crate::print::{Line, Printer};
use crate::prompt::{self, Answer};
use crate::session::Session;

/// Show the best completions as you type, and print the entry that you pick
#[derive(Args)]
#[command(after_help = "Example:
  cotrie try cities.cotrie

Up and Down choose, Tab takes the choice into the prompt, Enter prints it, and Esc leaves.")]
#[command(args = Opening::for_reader())]
pub struct Try {
    /// The index file
    index: PathBuf,
    #[command(flatten)]
    table: InTable,
    /// How many to show, if the terminal has room
    #[arg(long, value_name = "K", default_value_t = 10)]
    top: u16,
    /// The most typos to allow, up to 7; a swap of neighbours is one
    #[arg(long, value_name = "D", default_value_t = 2)]
    distance: u32,
    /// Allow only one typo for every N characters typed; 0 allows all from the start
    #[arg(long, value_name = "N", default_value_t = 4)]
    chars_per_edit: usize,
    /// Do not ignore letter case
    #[arg(long)]
    match_case: bool,
    /// Do not ignore accents
    #[arg(long)]
    match_accents: bool,
}

impl Try {
    fn query(&self, typed: &str) -> Result<Fuzzy> {
        let unless = |is_off, folding| if is_off { Folding::COMPOSITION } else { folding };
        let folding =
            unless(self.match_case, Folding::CASE) | unless(self.match_accents, Folding::ACCENTS);
        let query = Fuzzy::new(typed, self.distance)?;
        Ok(query.folding(folding).transpose(true).chars_per_edit(self.chars_per_edit))
    }

    /// Each takes the newest commit, and holds none while the user thinks.
    fn search(&self, reader: &Reader, typed: &str) -> Result<Answer> {
        let view = self.table.of(reader.snapshot()?)?;
        let start = Instant::now();
        let best = view.complete(&self.query(typed)?).take(self.top.into());
        let best = best.map(|found| found.map(|(typos, entry)| (typos, OwnedEntry::from(entry))));
        let best = best.collect::<cotrie::Result<_>>()?;
        let status = format!(
            "{:.2} ms, among {}",
            start.elapsed().as_secs_f64() * 1e3,
            counted(view.len()?, "key")
        );
        Ok(Answer { best, is_ranked: view.is_ranked(), status })
    }
}

pub fn run(session: &Session, args: &Try) -> Result<Status> {
    let reader = session.reader(&args.index, ReadPattern::Automatic)?;
    let mut printer = Printer::new(&*args.table.of(reader.snapshot()?)?, false, false);
    // This also builds the tables for folding, which is no part of a search's time.
    args.query("a")?;
    ensure!(
        io::stdin().is_terminal() && io::stderr().is_terminal(),
        "try needs a terminal; in a script, use `cotrie complete -i --distance 1`"
    );
    if let Some(OwnedEntry { key, value, weight, .. }) =
        prompt::run(|typed| args.search(&reader, typed))?
    {
        printer.line(Line { key: &key, weight, value: &value })?;
    }
    printer.finish()
}
