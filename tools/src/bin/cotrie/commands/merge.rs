//! `cotrie merge`: a new index from others.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use cotrie::search::Combined;
use cotrie::{Builder, Entry, ReadPattern, Snapshot, TableSpec};
use cotrie_tools::exit::Status;
use cotrie_tools::text::counted;
use cotrie_tools::{interrupt, size};

use crate::advice::{if_too_small, suggest_force};
use crate::filling::Duplicates;
use crate::flags::{InTable, Opening, Sizing, only_table};
use crate::session::Session;
use crate::tables::{self, Tables};

/// Make a new index of the entries of others, table by table
#[derive(Args)]
#[command(after_help = "Examples:
  cotrie merge all.cotrie 2024.cotrie 2025.cotrie --duplicates sum
  cotrie merge clean.cotrie words.cotrie banned.cotrie --difference")]
#[command(args = Opening::for_copy())]
#[command(mut_arg("table", only_table))]
pub struct Merge {
    /// The index to write
    new: PathBuf,
    /// The indexes to read, in this order
    #[arg(required = true, value_name = "INDEX")]
    indexes: Vec<PathBuf>,
    /// Keep only the keys that all of them have
    #[arg(long)]
    intersection: bool,
    /// Keep only the keys of the first that no other has
    #[arg(long, conflicts_with_all = ["intersection", "duplicates"])]
    difference: bool,
    /// What to do with a key that several have
    #[arg(long, value_name = "RULE", default_value = "last")]
    duplicates: Duplicates,
    #[command(flatten)]
    table: InTable,
    /// Replace the new index if it exists
    #[arg(long)]
    force: bool,
    /// The memory to sort in; more spills into the new index's directory
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = size::parse)]
    memory: u64,
    #[command(flatten)]
    sizing: Sizing,
}

impl Merge {
    /// Each table of the result, as the indexes that have it do.
    fn sources(&self, session: &Session) -> Result<BTreeMap<String, Tables>> {
        let (mut sources, mut has_any) = (BTreeMap::<String, Tables>::new(), false);
        for (number, path) in self.indexes.iter().enumerate() {
            let file = session.reader(path, ReadPattern::Automatic)?.snapshot()?;
            for table in tables::matching(&file, &self.table)? {
                has_any = true;
                if number == 0 || !self.difference || sources.contains_key(&table.0.name) {
                    sources.entry(table.0.name.clone()).or_default().push(table);
                }
            }
        }
        ensure!(has_any, "none of the indexes has that table; `cotrie tables` lists them");
        sources.retain(|_, tables| !self.intersection || tables.len() == self.indexes.len());
        Ok(sources)
    }

    /// Merging one table into an index looks like a change to that table, but replaces the whole file.
    fn refuse_to_lose_tables(&self, session: &Session) -> Result<()> {
        let new = self.new.canonicalize().ok();
        let is_source =
            new.is_some() && self.indexes.iter().any(|it| it.canonicalize().ok() == new);
        let Some(name) = self.table.name.as_ref().filter(|_| is_source) else { return Ok(()) };
        let file = session.reader(&self.new, ReadPattern::Sparse)?.snapshot()?;
        ensure!(
            file.is_empty()? && file.tables()?.iter().all(|spec| spec.name == *name),
            "{} would lose its other tables; leave out --table, or merge into a new index",
            self.new.display()
        );
        Ok(())
    }

    fn is_ranked(&self, tables: &Tables) -> bool {
        let givers = if self.difference { &tables[..1] } else { tables };
        givers.iter().any(|(spec, _)| spec.is_ranked)
    }

    fn combine<'a>(&self, views: &[&'a Snapshot]) -> Combined<'a> {
        let combined = match views {
            [first, second, ..] if self.intersection => first.intersection(second),
            [first, second, ..] if self.difference => first.difference(second),
            _ => views[0].union(views.get(1).unwrap_or(&views[0])),
        };
        views.iter().skip(2).fold(combined, |combined, view| combined.with(view))
    }

    fn copy(&self, builder: &mut Builder, sources: &Tables) -> Result<()> {
        let spec = TableSpec::clone(&sources[0].0).ranked(self.is_ranked(sources));
        ensure!(
            sources.iter().all(|(other, _)| other.types == spec.types),
            "its types differ from one index to another; choose other tables with --table"
        );
        let views = Vec::from_iter(sources.iter().map(|(_, view)| view));
        let (mut table, mut keys) = (tables::build(builder, &spec)?, self.combine(&views));
        while let Some(Entry { key, mut value, mut weight, .. }) = keys.next().transpose()? {
            interrupt::check()?;
            for later in (0..views.len()).filter_map(|view| keys.in_view(view)).skip(1) {
                self.duplicates.check(spec.is_ranked)?;
                if let Some(settled) = self.duplicates.settle(&key, weight, later.weight)? {
                    (value, weight) = (later.value, settled);
                }
            }
            match spec.is_ranked {
                true => table.insert_weighted(key, value, weight)?,
                false => table.insert(key, value)?,
            }
        }
        Ok(())
    }
}

pub fn run(session: &Session, args: &Merge) -> Result<Status> {
    merge(session, args).map_err(if_too_small)
}

fn merge(session: &Session, args: &Merge) -> Result<Status> {
    let ranked = args.sources(session)?.get("").is_some_and(|tables| args.is_ranked(tables));
    let options = args.sizing.apply(session.for_writing()?).replace(args.force).ranked(ranked);
    let options = options.sort_memory(args.memory as usize);
    let mut builder = options.build(&args.new).map_err(suggest_force(args.force))?;
    args.refuse_to_lose_tables(session)?;
    // They are read again under the lock, since the index to be replaced may be among them.
    for (name, sources) in args.sources(session)? {
        args.copy(&mut builder, &sources).with_context(|| tables::title(&name))?;
    }
    let keys = builder.finish()?.keys;
    session.clear_bar();
    session.say(format_args!("{} stored", counted(keys, "key")));
    Ok(Status::Done)
}
