//! Checks the edge table and its cells, for both kinds of trie.

use crate::bits::BitSet;
use crate::error::{Part, Result};
use crate::format::Addr;
use crate::format::layout::{Layout, Total};
use crate::store::{Image, Memory};
use crate::trie::table::{Chain, cell_at};

/// Reports damage unless `holds`.
pub fn require(image: &Image, holds: bool, part: Part, at: Addr, detail: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(image.damaged(part, at.offset(), detail)) }
}

pub fn require_total(image: &Image, total: Total, counted: u64) -> Result<()> {
    let stored = image.total(total)?;
    if stored == counted {
        return Ok(());
    }
    let detail = format!("the total of {total:?} is {stored}, but there are {counted}");
    Err(image.damaged(Part::Totals, total.addr().offset(), detail))
}

/// Checks that the table holds just the `reached` edges that a walk from the root found, and that
/// each cell is in one chain, or free.
pub fn check(image: &Image, reached: u64) -> Result<()> {
    let geometry = &image.layout().geometry;
    let top = image.total(Total::CellTop)?;
    let too_high = "more cells were used than there are";
    require(image, top <= geometry.cells, Part::Totals, Total::CellTop.addr(), too_high)?;
    let mut cells = BitSet::new(top);
    let mut claim = |cell: u64, at: Addr| {
        require(image, cell < top && cells.insert(cell), Part::Edge, at, "a cell is used twice")
    };
    let (mut edges, mut chained, bound) = (0, 0, geometry.chain_bound());
    for slot in (0..geometry.slots).map(|slot| Layout::EDGES.plus(slot)) {
        let (mut chain, mut length) = (Chain::new(slot), 0);
        while let Some((addr, _)) = chain.next(image)? {
            length += 1;
            if let Some((cell, pointer)) = chain.cell {
                if addr == cell_at(image, cell, pointer)? {
                    claim(cell, pointer)?;
                    chained += 1;
                }
            }
        }
        require(image, length <= bound, Part::Edge, slot, "a chain is longer than the bound")?;
        edges += length;
    }
    require(image, edges == reached, Part::Edge, Layout::EDGES, "some edges cannot be reached")?;
    require_total(image, Total::Cells, chained)?;
    let (mut pointer, mut free) = (Total::FreeCell.addr(), 0);
    while let Some(cell) = image.word(pointer)?.checked_sub(1) {
        claim(cell, pointer)?;
        (pointer, free) = (cell_at(image, cell, pointer)?.plus(1), free + 1);
    }
    require(
        image,
        chained + free == top,
        Part::Edge,
        image.layout().cells,
        "some cells have leaked",
    )
}
