//! The commands that only read. Each sees one snapshot, and needs only read permission.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::Bound;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use cotrie::{Entry, Snapshot, search};
use cotrie_tools::exit::Status;
use cotrie_tools::input::Wants;
use cotrie_tools::text::argument;

use crate::args::{Complete, Fuzzy, Get, Grep, List, Prefixes, Query};
use crate::print::{Line, Printer};
use crate::session::Session;

fn open(session: &Session, query: &Query) -> Result<(Snapshot, Printer)> {
    let view = session.snapshot(&query.index)?;
    let printer = Printer::new(&view, query.json, query.hex);
    Ok((view, printer))
}

fn look_up<'a>(view: &'a Snapshot, key: &'a [u8]) -> Result<Option<Line<'a>>> {
    let Some(value) = view.get(key)? else { return Ok(None) };
    let weight = if view.is_ranked() { view.weight(key)? } else { None };
    Ok(Some(Line { distance: None, key, weight: weight.unwrap_or(0), value }))
}

pub fn get(session: &Session, args: &Get) -> Result<Status> {
    let (view, mut printer) = open(session, &args.query)?;
    if let Some(key) = &args.key {
        look_up(&view, &argument(key, args.query.hex)?)?
            .map_or(Ok(()), |line| printer.value(line))?;
        return printer.finish();
    }
    let wants = Wants { keys_only: true, hex: args.query.hex, ranked: false };
    // Whoever sends the keys may be waiting for the answers so far. An error will show again.
    let printer = Rc::new(RefCell::new(printer));
    let waiting = Rc::clone(&printer);
    let flush = move |_, _| _ = waiting.borrow_mut().finish();
    let mut input = Session::watched_input(Path::new("-"), &args.input, wants, flush)?;
    while input.advance()? {
        look_up(&view, &input.record.key)?
            .map_or(Ok(()), |line| printer.borrow_mut().line(line))?;
    }
    input.warnings().for_each(|warning| session.say(warning));
    printer.borrow_mut().finish()
}

pub fn list(session: &Session, args: &List) -> Result<Status> {
    let (view, printer) = open(session, &args.query)?;
    let bytes = |text: &Option<OsString>| {
        text.as_deref().map(|text| argument(text, args.query.hex)).transpose()
    };
    let (prefix, from, to) =
        (bytes(&args.prefix)?.unwrap_or_default(), bytes(&args.from)?, bytes(&args.to)?);
    let upper = match (to, view.prefix(&prefix).next_back().transpose()?) {
        (Some(to), Some(last)) if to <= last.key => Bound::Excluded(to),
        (_, Some(last)) => Bound::Included(last.key),
        (_, None) => Bound::Excluded(Vec::new()),
    };
    let range = view.range((Bound::Included(prefix.max(from.unwrap_or_default())), upper));
    let entries: Box<dyn Iterator<Item = cotrie::Result<Entry<'_>>>> =
        if args.reverse { Box::new(range.rev()) } else { Box::new(range) };
    let mut entries = entries.take(args.limit.map_or(usize::MAX, |limit| limit as usize));
    if !args.count {
        return printer.all(entries);
    }
    let count = match (&args.prefix, &args.from, &args.to) {
        (None, None, None) => view.len()?.min(args.limit.unwrap_or(u64::MAX)),
        _ => entries.try_fold(0, |count, entry| entry.map(|_| count + 1))?,
    };
    let text = if args.query.json {
        serde_json::json!({ "count": count }).to_string()
    } else {
        count.to_string()
    };
    writeln!(io::stdout(), "{text}")?;
    Ok(Status::found(count > 0))
}

pub fn prefixes(session: &Session, args: &Prefixes) -> Result<Status> {
    let ((view, printer), text) =
        (open(session, &args.query)?, argument(&args.text, args.query.hex)?);
    match args.longest {
        true => printer.all(view.longest_prefix(&text).transpose().into_iter()),
        false => printer.all(view.prefixes_of(&text)),
    }
}

pub fn fuzzy(session: &Session, args: &Fuzzy) -> Result<Status> {
    let word = String::from_utf8(argument(&args.word, args.query.hex)?)
        .context("the word must be UTF-8")?;
    let query = |distance: u32| -> Result<search::Fuzzy> {
        Ok(search::Fuzzy::new(&word, distance)?.transpose(args.transpose).prefix(args.prefix))
    };
    query(args.distance)?;
    let (view, mut printer) = open(session, &args.query)?;
    // One search for each distance gives the order without holding the results in memory.
    for wanted in 0..=args.distance {
        for found in view.fuzzy(&query(wanted)?) {
            let (distance, entry) = found?;
            if distance == wanted {
                printer.line(Line { distance: Some(distance), ..Line::from(&entry) })?;
            }
        }
    }
    printer.finish()
}

pub fn grep(session: &Session, args: &Grep) -> Result<Status> {
    let pattern = search::Regex::with_size_limit(&args.regex, args.size_limit as usize)?;
    let (view, printer) = open(session, &args.query)?;
    printer.all(view.search(pattern))
}

pub fn complete(session: &Session, args: &Complete) -> Result<Status> {
    let (view, printer) = open(session, &args.query)?;
    printer.all(view.heaviest(argument(&args.prefix, args.query.hex)?)?.take(args.top as usize))
}
