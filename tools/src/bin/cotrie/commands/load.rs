//! `cotrie load`: files of entries into an index, or out of it, in transactions.

use std::num::NonZeroU64;

use anyhow::{Context, Result};
use clap::Args;
use cotrie::{ErrorKind, Snapshot, Table, TableSpec};
use cotrie_tools::exit::Status;
use cotrie_tools::input::{Record, Wants};
use cotrie_tools::size;

use crate::advice::if_out_of_space;
use crate::filling::{Duplicates, Feed, Filling, Outcome, dry_run};
use crate::flags::Opening;
use crate::print::print_if_heard;
use crate::session::Session;
use crate::tables;
use crate::writer::Writer;

/// Store or remove entries in transactions, and print `committed N` after each
#[derive(Args)]
#[command(after_help = "Examples:
  cotrie load words.cotrie more.txt --batch 10k
  cotrie load shop.cotrie users.tsv --table users
  cotrie load tokens.cotrie today.txt --format counts --duplicates sum
  cotrie load words.cotrie banned.txt --comment '#' --delete")]
#[command(args = Opening::for_writer())]
pub struct Load {
    /// Commit after every N records [default: all in one transaction]
    #[arg(long, value_name = "N", value_parser = positive)]
    batch: Option<NonZeroU64>,
    /// Remove the keys
    #[arg(long)]
    delete: bool,
    #[command(flatten)]
    filling: Filling,
}

fn positive(text: &str) -> Result<NonZeroU64, String> {
    NonZeroU64::new(size::parse(text)?).ok_or_else(|| "expected at least 1".to_owned())
}

impl Load {
    /// A missing index is no error, unless keys are to be removed from it.
    fn if_existing<T>(&self, opened: cotrie::Result<T>) -> cotrie::Result<Option<T>> {
        match opened {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound) && !self.delete => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// A table that exists decides how lines are read.
    fn feed<'a>(&'a self, session: &'a Session, file: Option<&Snapshot>) -> Result<Feed<'a>> {
        let (filling, promptly) = (&self.filling, self.batch.is_some());
        let existing = file.map_or(Ok(Vec::new()), |file| tables::all(file))?;
        let target = existing.iter().find(|spec| spec.name == filling.target());
        if let (Some(file), Some(name)) = (file, &filling.table.name)
            && (self.delete || target.is_some())
        {
            file.table(TableSpec::new(name).ranked(filling.asks_for_weights()))?;
        }
        let ranked = target.map_or(filling.ranked, |spec| spec.is_ranked);
        let wants = Wants { ranked, promptly, keys_only: self.delete, ..filling.wants() };
        Feed::open(session, filling, wants, existing)
    }

    /// Commits a batch that starts with the last record, if there is one. Tells how many keys it changed.
    fn commit_batch(
        &self,
        index: &Writer<'_>,
        feed: &mut Feed<'_>,
        mut has_record: bool,
        made: &mut usize,
    ) -> Result<u64> {
        let (mut txn, mut changed) = (index.write()?, 0);
        let batch = self.batch.map_or(u64::MAX, NonZeroU64::get);
        while has_record {
            let (number, spec) = (feed.table, feed.spec());
            let mut table = match self.delete && !spec.name.is_empty() {
                true => txn.open_table(spec)?,
                false => tables::change(&mut txn, spec)?,
            };
            while has_record && feed.table == number {
                let counts = match self.delete {
                    true => table.remove(&feed.record().key).map_err(Into::into),
                    false => store(&mut table, feed.record(), self.filling.duplicates),
                };
                changed += u64::from(counts.with_context(|| feed.describe(feed.place()))?);
                // A full batch is committed at once, without waiting for the record after it.
                has_record = !feed.records.is_multiple_of(batch) && feed.advance()?;
            }
        }
        // A table with no entries is made too.
        let specs = &feed.tables.specs;
        for spec in specs[std::mem::replace(made, specs.len())..].iter().filter(|_| !self.delete) {
            tables::change(&mut txn, spec)?;
        }
        index.commit(txn).map(|()| changed)
    }
}

const OLD_READER: &str =
    "removals have no room while a reader holds an old snapshot; end it and repeat";

pub fn run(session: &Session, args: &Load) -> Result<Status> {
    let filling = &args.filling;
    let options =
        session.for_writing()?.ranked(filling.asks_for_weights() && filling.table.name.is_none());
    if args.delete && filling.duplicates != Duplicates::Last {
        session.warn("--duplicates does not apply to --delete, and was not used");
    }
    if filling.dry_run {
        let view = args.if_existing(
            options.open_reader(&filling.index).and_then(|reader| reader.snapshot()),
        )?;
        let mut feed = args.feed(session, view.as_ref())?;
        return dry_run::run(&mut feed, filling, view.as_ref(), args.delete);
    }
    let existing = args.if_existing(options.open(&filling.index))?;
    let file = existing.as_ref().map(|index| index.snapshot()).transpose()?;
    let mut feed = args.feed(session, file.as_ref())?;
    drop(file);
    // A new index waits to see the first record, which may show that there are weights.
    let mut has_record = feed.advance()?;
    let options = options.ranked(feed.tables.settle(""));
    feed.tables.settle(filling.target());
    let index = existing.map_or_else(|| options.open_or_create(&filling.index), Ok)?;
    let (index, mut changed, mut made) = (Writer::new(session, &filling.index, index)?, 0, 0);
    loop {
        let batch = args.commit_batch(&index, &mut feed, has_record, &mut made);
        changed += if args.delete { batch.map_err(if_out_of_space(OLD_READER)) } else { batch }?;
        session.printing(|| print_if_heard(format_args!("committed {}\n", feed.records)))?;
        has_record = feed.advance()?;
        if !has_record && made == feed.tables.specs.len() {
            break;
        }
    }
    index.close()?;
    feed.report(if args.delete { Outcome::Removed(changed) } else { Outcome::Stored(changed) });
    Ok(Status::Done)
}

/// Tells whether the key is new. One that the index has already is a duplicate.
fn store(table: &mut Table<'_>, record: &Record, rule: Duplicates) -> Result<bool> {
    let (Record { key, value, .. }, mut weight) = (record, record.weight);
    if rule != Duplicates::Last && table.contains(key)? {
        let earlier = if table.is_ranked() { table.weight(key)? } else { None };
        let Some(settled) = rule.settle(key, earlier.unwrap_or(0), weight.unwrap_or(0))? else {
            return Ok(false);
        };
        weight = Some(settled);
    }
    Ok(match weight {
        Some(weight) => table.insert_weighted(key, value, weight)?,
        None => table.insert(key, value)?,
    })
}
