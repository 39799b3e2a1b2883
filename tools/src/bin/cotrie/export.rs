//! Writes a whole index in a form that can be read back.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use cotrie::View;
use cotrie_tools::exit::Status;

use crate::args::{Export, ExportFormat};
use crate::print::Printer;
use crate::session::Session;

pub fn export(session: &Session, args: &Export) -> Result<Status> {
    let view = session.snapshot(&args.index)?;
    match args.format {
        ExportFormat::Jsonl => _ = Printer::new(&view, true, false).all(view.iter())?,
        ExportFormat::Mdb => mdb(session, &view)?,
    }
    Ok(Status::Done)
}

fn mdb(session: &Session, view: &View) -> Result<()> {
    const LMDB_KEY_LENGTHS: std::ops::RangeInclusive<usize> = 1..=511;
    if view.is_ranked() {
        session.say("warning: this format has no weights; --format jsonl keeps them");
    }
    // `mdb_load` stops when its map is full. This allows for half-empty pages, and their copies.
    let map_size =
        view.total_bytes()?.saturating_add(view.len()?.saturating_mul(32)).saturating_mul(8);
    let map_size = (map_size.min(1 << 46) + (16 << 20)).next_multiple_of(1 << 20);
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "VERSION=3\nformat=bytevalue\ntype=btree\nmapsize={map_size}\nHEADER=END\n")?;
    let (mut cursor, mut unfit) = (view.cursor(), 0u64);
    while let Some((key, value)) = cursor.move_next()? {
        unfit += u64::from(!LMDB_KEY_LENGTHS.contains(&key.len()));
        write!(out, " {}\n {}\n", hex::encode(key), hex::encode(value))?;
    }
    out.write_all(b"DATA=END\n")?;
    if unfit > 0 {
        session.say(format!(
            "warning: {unfit} keys are empty or over 511 bytes, which LMDB itself refuses"
        ));
    }
    Ok(out.flush()?)
}
