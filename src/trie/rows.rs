//! Node ids of the byte index, seen from the table: choosing an id is choosing a row.
//!
//! As ids rise, their rows go round the table in laps. Every 256 rows hold one row of each lap, so
//! a row's lap and the place of its metadata follow without a division.

use super::table::slot_of;
use crate::error::{Part, Result};
use crate::format::Addr;
use crate::format::layout::{Layout, Total};
use crate::format::word::Row;
use crate::store::{Image, Memory};

#[inline(always)]
fn lap(layout: &Layout, row: Row) -> u64 {
    (row.0 as u8).wrapping_mul(layout.lap_factor).into()
}

/// Whether some id has this row.
#[inline(always)]
pub fn has_id(layout: &Layout, row: Row) -> bool {
    lap(layout, row) < layout.laps && u64::from(row.0) < layout.geometry.slots
}

/// Where the metadata of a row with an id is. Nodes that are close in the table are close here.
#[inline(always)]
pub fn metadata(layout: &Layout, row: Row) -> Addr {
    let place = u64::from(row.0 >> 8) * layout.laps + lap(layout, row);
    layout.nodes.plus(place * layout.node_words)
}

/// The same for a row that was read from the file.
#[inline(always)]
pub fn checked_metadata(memory: &impl Memory, row: Row) -> Result<Addr> {
    let layout = memory.layout();
    if has_id(layout, row) {
        return Ok(metadata(layout, row));
    }
    Err(memory.damaged(Part::Edge, slot_of(layout, row, 0).offset(), "no node has this row"))
}

/// Asks for the slots and metadata that a scan at this edge will soon need. A build places the
/// nodes that follow in key order a little further on.
#[inline(always)]
pub fn prefetch_ahead(image: &Image, row: Row, symbol: u8) {
    const AHEAD: u32 = 1024;
    let ahead = Row(row.0.wrapping_add(AHEAD));
    image.prefetch(Layout::EDGES.plus(u64::from(ahead.0) + u64::from(symbol)).offset());
    image.prefetch(metadata(image.layout(), ahead).offset());
}

/// Asks for the slots where a node's children probably are, while its metadata is still on its way
/// to say so: keys tend to stay in one part of the alphabet, so they are around `symbol`.
#[inline(always)]
pub fn prefetch_children(image: &Image, row: Row, symbol: u8) {
    let start = Layout::EDGES.plus(u64::from(row.0) + u64::from(symbol & !31));
    (0..=4).for_each(|line| image.prefetch(start.offset() + 64 * line));
}

/// Whether a node can be added. A reserve of ids keeps the search for a free one short.
pub fn has_room(image: &Image) -> Result<bool> {
    let ids = image.layout().geometry.ids;
    Ok(image.total(Total::Nodes)? + 2 <= ids - ids / 16)
}

/// A free row for a node with these children: close to its parent if one there has their slots
/// empty, or else further on. When a few tries find none the edges will chain; nothing is moved.
pub fn choose(image: &mut Image, parent: Row, symbols: &[u8]) -> Result<Row> {
    const NEAR: u64 = 96;
    const FAR: u64 = 128;
    let layout = *image.layout();
    let slots = layout.geometry.slots;
    let rows = |from: u64| (from..slots).chain(0..from).map(|row| Row(row as u32));
    let is_free = |row: Row| -> Result<bool> {
        Ok(row != Row::ROOT && has_id(&layout, row) && image.word(metadata(&layout, row))? == 0)
    };
    let has_slots = |row: Row| -> Result<bool> {
        symbols.iter().try_fold(true, |empty, &symbol| {
            Ok(empty && image.word(slot_of(&layout, row, symbol.into()))? == 0)
        })
    };
    for row in rows(u64::from(parent.0) % slots).take(NEAR as usize) {
        if has_id(&layout, row) && has_slots(row)? && is_free(row)? {
            return Ok(row);
        }
    }
    let mut chosen = None;
    for (row, tries) in rows(image.total(Total::NodeRover)? % slots).zip(0..) {
        if is_free(row)? {
            chosen = Some(row);
            if tries >= FAR || has_slots(row)? {
                break;
            }
        }
    }
    let offset = Total::Nodes.addr().offset();
    let row = chosen.ok_or_else(|| image.damaged(Part::Totals, offset, "no id is free"))?;
    image.set(Total::NodeRover.addr(), row.0.into());
    Ok(row)
}
