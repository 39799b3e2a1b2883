//! The edge table: find, insert and remove an edge, by its parent's row and its symbol.
//!
//! A slot holds one edge, or a chain of cells. A cell holds an edge and, like a slot, the rest. No
//! edge ever moves to another slot, so a slot never has more than `ceil(n·m / H)` of them.

use crate::error::{Part, Result};
use crate::format::Addr;
use crate::format::layout::{Geometry, Layout, Total};
use crate::format::word::{Row, Slot, SymbolBits};
use crate::store::{Image, Memory};

/// The row of the node with this id.
#[inline]
pub fn row_of(geometry: &Geometry, id: u32) -> Row {
    Row((u64::from(id) * geometry.alphabet % geometry.slots) as u32)
}

/// The slot of an edge: the paper's hash.
#[inline(always)]
pub fn slot_of(layout: &Layout, row: Row, symbol: u32) -> Addr {
    #[cold]
    fn wrap(layout: &Layout, row: Row, symbol: u32) -> Addr {
        Layout::EDGES.plus((u64::from(row.0) + u64::from(symbol)) % layout.geometry.slots)
    }
    unwrapped_slot(layout, row, symbol).unwrap_or_else(|| wrap(layout, row, symbol))
}

/// The same, unless the hash wraps round the end of the table.
#[inline(always)]
pub fn unwrapped_slot(layout: &Layout, row: Row, symbol: u32) -> Option<Addr> {
    let sum = u64::from(row.0) + u64::from(symbol);
    (sum < layout.geometry.slots).then(|| Layout::EDGES.plus(sum))
}

/// The edge from `row` by `symbol`, and where it is.
#[inline(always)]
pub fn find(
    memory: &impl Memory,
    bits: SymbolBits,
    row: Row,
    symbol: u32,
) -> Result<Option<(Addr, u64)>> {
    let slot = slot_of(memory.layout(), row, symbol);
    let word = memory.word(slot)?;
    if bits.is_edge_for(word, symbol) {
        return Ok(Some((slot, word)));
    }
    match Slot::decode(word) {
        Slot::Chain(_) => find_in_chain(memory, bits, slot, symbol),
        _ => Ok(None),
    }
}

#[inline(never)]
fn find_in_chain(
    memory: &impl Memory,
    bits: SymbolBits,
    slot: Addr,
    symbol: u32,
) -> Result<Option<(Addr, u64)>> {
    let mut chain = Chain::new(slot);
    while let Some((addr, edge)) = chain.next(memory)? {
        if bits.is_edge_for(edge, symbol) {
            return Ok(Some((addr, edge)));
        }
    }
    Ok(None)
}

/// A walk through the edges of one slot.
#[derive(Debug)]
pub struct Chain {
    /// The word that holds the edges not yet visited.
    rest: Option<Addr>,
    /// The cell last entered, and the word that points to it.
    pub cell: Option<(u64, Addr)>,
    steps: u64,
}

impl Chain {
    #[inline]
    pub fn new(slot: Addr) -> Self {
        Self { rest: Some(slot), cell: None, steps: 0 }
    }

    #[inline]
    pub fn next(&mut self, memory: &impl Memory) -> Result<Option<(Addr, u64)>> {
        let Some(rest) = self.rest.take() else { return Ok(None) };
        let cell = match Slot::decode(memory.word(rest)?) {
            Slot::Edge(edge) => return Ok(Some((rest, edge))),
            Slot::Empty if self.steps == 0 => return Ok(None),
            Slot::Empty => {
                return Err(memory.damaged(Part::Edge, rest.offset(), "a chain breaks off"));
            }
            Slot::Chain(cell) => cell,
        };
        let geometry = &memory.layout().geometry;
        self.steps += 1;
        // Each edge in a slot has another symbol, and all but one have a cell.
        if self.steps >= geometry.alphabet || self.steps > geometry.cells {
            return Err(memory.damaged(Part::Edge, rest.offset(), "a chain has no end"));
        }
        let addr = cell_at(memory, cell, rest)?;
        (self.rest, self.cell) = (Some(addr.plus(1)), Some((cell, rest)));
        Ok(Some((addr, memory.word(addr)?)))
    }
}

/// The first word of a cell that the word at `named_by` names.
#[inline]
pub fn cell_at(memory: &impl Memory, cell: u64, named_by: Addr) -> Result<Addr> {
    if cell >= memory.layout().geometry.cells {
        return Err(memory.damaged(
            Part::Edge,
            named_by.offset(),
            "it names a cell that is not there",
        ));
    }
    Ok(memory.layout().cells.plus(2 * cell))
}

/// Whether `edges` more edges fit even if each of them collides.
pub fn has_room(image: &Image, edges: u64) -> Result<bool> {
    Ok(image.total(Total::Cells)? + edges <= image.layout().geometry.cells)
}

/// Adds an edge whose symbol `row` does not have yet.
#[inline]
pub fn insert(image: &mut Image, bits: SymbolBits, row: Row, edge: u64) -> Result<()> {
    let slot = slot_of(image.layout(), row, bits.symbol(edge));
    let present = image.word(slot)?;
    if Slot::decode(present) == Slot::Empty {
        image.set(slot, edge);
        return Ok(());
    }
    let (cell, addr) = take_cell(image)?;
    image.set(addr, edge);
    image.set(addr.plus(1), present);
    image.set(slot, Slot::chain(cell));
    Ok(())
}

/// Removes an edge that is there. Other edges of its slot may get new addresses.
pub fn remove(image: &mut Image, bits: SymbolBits, row: Row, symbol: u32) -> Result<()> {
    let slot = slot_of(image.layout(), row, symbol);
    let mut chain = Chain::new(slot);
    while let Some((addr, edge)) = chain.next(image)? {
        if !bits.is_edge_for(edge, symbol) {
            continue;
        }
        let Some((cell, pointer)) = chain.cell else {
            image.set(slot, 0);
            return Ok(());
        };
        // Whichever of the cell's two words held the edge, the other takes the cell's place.
        let first = cell_at(image, cell, pointer)?;
        let other = if addr == first { first.plus(1) } else { first };
        image.set(pointer, image.word(other)?);
        image.set(first, 0);
        image.set(first.plus(1), image.total(Total::FreeCell)?);
        image.set(Total::FreeCell.addr(), cell + 1);
        return image.adjust(Total::Cells, 0, 1);
    }
    Err(image.damaged(Part::Edge, slot.offset(), "an edge is missing"))
}

fn take_cell(image: &mut Image) -> Result<(u64, Addr)> {
    image.adjust(Total::Cells, 1, 0)?;
    if let Some(cell) = image.total(Total::FreeCell)?.checked_sub(1) {
        let addr = cell_at(image, cell, Total::FreeCell.addr())?;
        image.set(Total::FreeCell.addr(), image.word(addr.plus(1))?);
        return Ok((cell, addr));
    }
    let cell = image.total(Total::CellTop)?;
    image.adjust(Total::CellTop, 1, 0)?;
    Ok((cell, cell_at(image, cell, Total::CellTop.addr())?))
}
