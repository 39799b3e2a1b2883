//! `cotrie build`: a new index from files of entries.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use cotrie::TableBuilder;
use cotrie_tools::exit::Status;
use cotrie_tools::size;

use crate::advice::{if_too_small, suggest_force};
use crate::filling::{Duplicates, Feed, Filling, Merger, Outcome, dry_run};
use crate::flags::{Opening, Sizing};
use crate::session::Session;
use crate::tables;

/// Make a new index from files of entries in any order
#[derive(Args)]
#[command(after_help = "Examples:
  cotrie build words.cotrie words.txt.gz more.txt
  cotrie build cities.cotrie cities.csv --key name --weight population --dry-run
  sort tokens.txt | uniq -c | cotrie build tokens.cotrie - --format counts
  mdb_dump -a -n old.db | cotrie build new.cotrie - --format mdb")]
#[command(args = Opening::for_new_file())]
pub struct Build {
    /// Replace the index if it exists
    #[arg(long)]
    force: bool,
    /// The memory to sort in; more input spills into the index's directory
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = size::parse)]
    memory: u64,
    #[command(flatten)]
    filling: Filling,
    #[command(flatten)]
    sizing: Sizing,
}

pub fn run(session: &Session, args: &Build) -> Result<Status> {
    build(session, args).map_err(if_too_small)
}

fn build(session: &Session, args: &Build) -> Result<Status> {
    let (options, filling) =
        (args.sizing.apply(session.for_writing()?).replace(args.force), &args.filling);
    let mut feed = Feed::open(session, filling, filling.wants(), Vec::new())?;
    if filling.dry_run {
        if !args.force && filling.index.exists() {
            session.warn(format_args!(
                "{} exists, so a real run needs --force",
                filling.index.display()
            ));
        }
        return dry_run::run(&mut feed, filling, None, false);
    }
    // The first record may show that there are weights.
    let mut has_record = feed.advance()?;
    let ranked = feed.tables.settle("");
    // The builder itself keeps the last of duplicates. Other rules take half of the memory.
    let is_merged = filling.duplicates != Duplicates::Last;
    let memory = args.memory as usize >> u32::from(is_merged);
    let dir = filling.index.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new("."));
    let mut merger = Merger::new(filling.duplicates, memory, dir);
    let options = options.ranked(ranked).sort_memory(memory);
    let mut builder = options.build(&filling.index).map_err(suggest_force(args.force))?;
    while has_record {
        let (number, ranked) = (feed.table, feed.spec().is_ranked);
        let mut table = tables::build(&mut builder, feed.spec())?;
        while has_record && feed.table == number {
            let record = feed.fitting_record()?;
            match is_merged {
                true => merger.add(&feed, &record.value)?,
                false => insert(
                    &mut table,
                    ranked,
                    &record.key,
                    &record.value,
                    record.weight.unwrap_or(0),
                )?,
            }
            has_record = feed.advance()?;
        }
    }
    feed.tables.settle(filling.target());
    let specs = &feed.tables.specs;
    specs.iter().try_for_each(|spec| tables::build(&mut builder, spec).map(drop))?;
    merger.finish(&feed, &mut |number, key, value, weight| {
        let spec = &specs[number];
        insert(&mut tables::build(&mut builder, spec)?, spec.is_ranked, key, value, weight)
    })?;
    let keys = builder.finish()?.keys;
    session.verify_if_asked(&filling.index)?;
    feed.report(Outcome::Stored(keys));
    Ok(Status::Done)
}

#[inline]
fn insert(
    table: &mut TableBuilder<'_>,
    ranked: bool,
    key: &[u8],
    value: &[u8],
    weight: u64,
) -> Result<()> {
    Ok(if ranked { table.insert_weighted(key, value, weight) } else { table.insert(key, value) }?)
}
