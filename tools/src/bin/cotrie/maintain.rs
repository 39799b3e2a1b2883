//! The commands that look after a whole file, of any kind.

use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};
use cotrie::{ErrorKind, Kind};
use cotrie_tools::exit::Status;
use cotrie_tools::text::{self, escaped};
use indicatif::HumanBytes;
use serde_json::json;

use crate::args::{Compact, Copying, Plan, Verify};
use crate::change::suggest_force;
use crate::session::Session;

pub fn plan(args: &Plan, log_limit: u64) -> Result<Status> {
    let capacity = args.room.capacity().context("--keys and --bytes are needed")?;
    let file_bytes =
        if args.ranked { capacity.ranked_file_bytes() } else { capacity.file_bytes() }?;
    let (keys, bytes) = (capacity.keys(), capacity.bytes());
    let text = if args.json {
        json!({ "keys": keys, "bytes": bytes, "file_bytes": file_bytes, "log_limit": log_limit })
            .to_string()
    } else {
        let sizes = [("bytes", bytes), ("file_bytes", file_bytes), ("log_limit", log_limit)];
        let sizes = sizes.map(|(name, size)| format!("{name:11}{size} ({})", HumanBytes(size)));
        format!("keys       {keys}\n{}", sizes.join("\n"))
    };
    writeln!(io::stdout(), "{text}")?;
    Ok(Status::Done)
}

pub fn compact(session: &Session, args: &Compact) -> Result<Status> {
    let (options, capacity) = (session.for_writing()?, args.room.capacity());
    let had_capacity = match options.open(&args.index) {
        Err(error) if matches!(error.kind(), ErrorKind::WrongKind { found: Kind::Symbols, .. }) => {
            let trie = options.open_symbols(&args.index)?;
            let had_capacity = trie.snapshot()?.capacity().is_some();
            let nodes = capacity.map(|capacity| u32::try_from(capacity.keys()).unwrap_or(u32::MAX));
            nodes.map_or_else(|| trie.compact(), |nodes| trie.compact_to(nodes))?;
            trie.close()?;
            had_capacity
        }
        index => {
            let index = index?;
            let had_capacity = index.snapshot()?.capacity().is_some();
            capacity.map_or_else(|| index.compact(), |capacity| index.compact_to(capacity))?;
            index.close()?;
            had_capacity
        }
    };
    if had_capacity && capacity.is_none() {
        session.say(
            "the index has no capacity now, and grows by itself; --keys and --bytes give it one",
        );
    }
    Ok(Status::Done)
}

pub fn backup(session: &Session, args: &Copying) -> Result<Status> {
    session
        .for_writing()?
        .replace(args.force)
        .backup(&args.index, &args.new)
        .map_err(suggest_force)?;
    Ok(Status::Done)
}

pub fn verify(session: &Session, args: &Verify) -> Result<Status> {
    let report = session.for_reading().verify(&args.index)?;
    session.clear_bar();
    let mut out = BufWriter::new(io::stdout().lock());
    let printed = if args.json {
        let damage = report.damage.iter().map(text::damage_json).collect::<Vec<_>>();
        let (sound, blocks) = (report.is_sound(), report.blocks);
        let summary = json!({ "sound": sound, "keys": report.keys, "nodes": report.nodes, "blocks": blocks, "damage": damage });
        writeln!(out, "{summary}")
    } else if report.is_sound() {
        writeln!(out, "ok: {} keys, {} nodes, {} blocks", report.keys, report.nodes, report.blocks)
    } else {
        report.damage.iter().try_for_each(|damage| writeln!(out, "{damage}"))
    }
    .and_then(|()| out.flush());
    // A closed pipe must not hide the verdict.
    let Some(first) = report.damage.first() else { return Ok(printed.map(|()| Status::Done)?) };
    session.say(format!(
        "cotrie: {}: damaged: {first}; restore a backup, or copy what is intact with `cotrie salvage`",
        args.index.display()
    ));
    Ok(Status::Damaged)
}

pub fn salvage(session: &Session, args: &Copying) -> Result<Status> {
    let options = session.for_writing()?.replace(args.force);
    let outcome = options.salvage(&args.index, &args.new);
    if let Err(ErrorKind::Damaged(damage)) = outcome.as_ref().map_err(cotrie::Error::kind) {
        let index = args.index.display();
        session
            .say(format!("cotrie: {index}: nothing can be salvaged: {damage}; restore a backup"));
        return Ok(Status::Damaged);
    }
    let report = outcome.map_err(suggest_force)?;
    session.clear_bar();
    let mut out = BufWriter::new(io::stdout().lock());
    for damage in &report.damage {
        writeln!(out, "damaged {damage}")?;
    }
    for gap in &report.gaps {
        let end =
            gap.to.as_ref().map_or("the end".into(), |to| format!("before \"{}\"", escaped(to)));
        writeln!(out, "lost any keys from \"{}\" to {end}", escaped(&gap.from))?;
    }
    if report.damage.iter().any(|damage| damage.part == cotrie::Part::Log) {
        writeln!(out, "the log is at fault, so recent commits may be missing in whole or in part")?;
    }
    let lost = report.lost.map_or("an unknown number".into(), |lost| lost.to_string());
    writeln!(out, "saved {}, lost {lost}", report.saved)?;
    out.flush()?;
    Ok(Status::Done)
}
