//! The commands that put entries in, or take them out.

use std::io::{self, Write};
use std::num::NonZeroU64;

use anyhow::{Context, Result, ensure};
use cotrie::{ErrorKind, Options, Transaction};
use cotrie_tools::exit::Status;
use cotrie_tools::input::{Input, Record, Wants};
use cotrie_tools::interrupt;
use cotrie_tools::text::argument;

use crate::args::{Build, Create, Del, Filling, Load, Put, Room};
use crate::session::Session;

fn for_new_index(session: &Session, room: &Room, force: bool) -> Result<Options> {
    let options = session.for_writing()?.replace(force);
    Ok(room.capacity().into_iter().fold(options, Options::capacity))
}

/// Adds the way out to an error about a name that is taken.
pub fn suggest_force(error: cotrie::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::AlreadyExists => anyhow::anyhow!("{error}; --force replaces it"),
        _ => error.into(),
    }
}

/// Opens the input and reads its first record, which may show that it has weights.
fn start_input(
    session: &Session,
    args: &Filling,
    ranked: bool,
    keys_only: bool,
) -> Result<(Input, bool)> {
    let wants = Wants { ranked, keys_only, hex: args.hex };
    let mut input = session.input(&args.file, &args.input, wants)?;
    let has_record = input.advance()?;
    Ok((input, has_record))
}

fn asks_for_weights(args: &Filling) -> bool {
    args.ranked || args.input.columns.weight.is_some()
}

pub fn create(session: &Session, args: &Create) -> Result<Status> {
    let options = for_new_index(session, &args.room, args.force)?.ranked(args.ranked);
    options.create(&args.index).map_err(suggest_force)?.close()?;
    Ok(Status::Done)
}

pub fn build(session: &Session, args: &Build) -> Result<Status> {
    let (options, filling) = (for_new_index(session, &args.room, args.force)?, &args.filling);
    let (mut input, mut has_record) = start_input(session, filling, filling.ranked, false)?;
    let ranked = asks_for_weights(filling) || input.record.weight.is_some();
    let options = options.ranked(ranked).sort_memory(args.memory as usize);
    let mut builder = options.build(&filling.index).map_err(suggest_force)?;
    while has_record {
        let Record { key, value, weight } = &input.record;
        ensure!(
            ranked || weight.is_none(),
            "{}: the record has a weight; use --ranked",
            input.place()
        );
        match *weight {
            Some(weight) => builder.insert_weighted(key, value, weight)?,
            None => builder.insert(key, value)?,
        }
        has_record = input.advance()?;
    }
    let built = builder.finish()?;
    session.clear_bar();
    input.warnings().for_each(|warning| session.say(warning));
    session.say(format!("{} keys, {} duplicates replaced", built.keys, built.replaced));
    Ok(Status::Done)
}

/// Tells whether the key is new.
fn insert(
    txn: &mut Transaction<'_>,
    Record { key, value, weight }: &Record,
) -> cotrie::Result<bool> {
    match *weight {
        Some(weight) => txn.insert_weighted(key, value, weight),
        None => txn.insert(key, value),
    }
}

pub fn put(session: &Session, args: &Put) -> Result<Status> {
    let Del { index, key, hex } = &args.entry;
    let value = argument(&args.value.clone().unwrap_or_default(), *hex)?;
    let record = Record { key: argument(key, *hex)?, value, weight: args.weight };
    let index = session.for_writing()?.ranked(args.weight.is_some()).open_or_create(index)?;
    let mut txn = index.write()?;
    insert(&mut txn, &record)?;
    txn.commit()?;
    index.close()?;
    Ok(Status::Done)
}

pub fn del(session: &Session, args: &Del) -> Result<Status> {
    let (key, index) = (argument(&args.key, args.hex)?, session.for_writing()?.open(&args.index)?);
    let mut txn = index.write()?;
    let was_present = txn.remove(key)?;
    txn.commit()?;
    index.close()?;
    Ok(Status::found(was_present))
}

pub fn load(session: &Session, args: &Load) -> Result<Status> {
    let (filling, options) =
        (&args.filling, session.for_writing()?.ranked(asks_for_weights(&args.filling)));
    // An index that exists decides how lines are read; a new one waits to see the first record.
    let existing = match options.open(&filling.index) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound) && !args.delete => None,
        index => Some(index?),
    };
    let ranked = existing
        .as_ref()
        .map_or(Ok(filling.ranked), |index| index.snapshot().map(|view| view.is_ranked()))?;
    let (mut input, mut has_record) = start_input(session, filling, ranked, args.delete)?;
    let create = || match input.record.weight {
        Some(_) => options.clone().ranked(true).open_or_create(&filling.index),
        None => options.open_or_create(&filling.index),
    };
    let index = existing.map_or_else(create, Ok)?;
    let (batch, mut present) = (args.batch.map_or(u64::MAX, NonZeroU64::get), 0u64);
    loop {
        let mut txn = index.write()?;
        while has_record {
            let was_present = match args.delete {
                true => txn.remove(&input.record.key),
                false => insert(&mut txn, &input.record).map(|is_new| !is_new),
            };
            present += u64::from(was_present.with_context(|| input.place())?);
            // A full batch is committed at once, without waiting for the record after it.
            has_record = input.records % batch != 0 && input.advance()?;
        }
        interrupt::check()?;
        txn.commit()?;
        session.printing(|| acknowledge(input.records))?;
        has_record = input.records > 0 && input.records % batch == 0 && input.advance()?;
        if !has_record {
            break;
        }
    }
    index.close()?;
    session.clear_bar();
    input.warnings().for_each(|warning| session.say(warning));
    let outcome = if args.delete { "keys removed" } else { "duplicates replaced" };
    session.say(format!("{} records, {present} {outcome}", input.records));
    Ok(Status::Done)
}

/// If nobody is listening any more the load goes on, since stopping would pass for success.
fn acknowledge(records: u64) -> io::Result<()> {
    let mut out = io::stdout();
    match writeln!(out, "committed {records}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
