//! Finds the blocks of an image that have checksums.

use super::image::Image;
use crate::bits::BitSet;
use crate::error::{Part, Result};
use crate::format::paged::{self, HeapMap, PAGE, Segment};
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK_WORDS};
use crate::progress::{Monitor, Stage};

/// Where the heap map of a paged file is.
pub fn heap_map(image: &Image) -> Result<HeapMap> {
    let mut map = HeapMap::default();
    for addr in paged::SEGMENTS.map(Addr) {
        let Some(segment) = Segment::decode(image.word(addr)?) else { break };
        if segment.start < paged::HEAP || segment.words().end > image.heap_end().0 {
            return Err(image.damaged(Part::Totals, addr.offset(), "the heap map is out of place"));
        }
        map.segments.push(segment);
    }
    if map.pages() < HeapMap::pages_for(image.heap_end().0) {
        return Err(image.damaged(
            Part::Totals,
            Total::End.addr().offset(),
            "the heap map is too short",
        ));
    }
    Ok(map)
}

/// The page of the edge table that follows `page` in their ring.
pub fn next_page(image: &Image, page: Addr) -> Result<Addr> {
    table_page(image, page.plus(paged::NEXT_PAGE))
}

/// The page of the edge table that the word at `link` names.
pub fn table_page(image: &Image, link: Addr) -> Result<Addr> {
    match image.word(link)? {
        page @ PAGE.. if page % PAGE == 0 && page + PAGE <= image.heap_end().0 => Ok(Addr(page)),
        _ => Err(image.damaged(Part::Edge, link.offset(), "a link between pages is broken")),
    }
}

/// The pages of the edge table, by their address, as far as their ring is whole; and whether it is.
pub fn table_pages(image: &Image) -> (Vec<Addr>, Result<()>) {
    let (mut seen, mut page) = (BitSet::default(), paged::FIRST_PAGE);
    let outcome = loop {
        seen.insert(page.0 / PAGE);
        match next_page(image, page) {
            Ok(paged::FIRST_PAGE) => break Ok(()),
            Ok(next) if !seen.contains(next.0 / PAGE) => page = next,
            Ok(_) => break Err(image.damaged(Part::Edge, page.offset(), "the pages form no ring")),
            Err(error) => break Err(error),
        }
    };
    (seen.iter().map(|number| Addr(number * PAGE)).collect(), outcome)
}

/// Every block with a checksum that can be found, in file order.
pub fn all(image: &Image) -> Box<dyn Iterator<Item = u64>> {
    if let Some(flat) = image.flat() {
        return Box::new(flat.word_blocks().chain(flat.heap_blocks()));
    }
    let (mut pages, map) = (table_pages(image).0, heap_map(image).unwrap_or_default());
    pages.extend((0..HeapMap::pages_for(image.heap_end().0)).map_while(|number| map.page(number)));
    pages.sort_unstable();
    let blocks = pages.into_iter().flat_map(|page| page.block()..page.plus(PAGE).block());
    Box::new([Total::Keys.addr().block()].into_iter().chain(blocks))
}

/// Reports that work on `block` begins, counting in words.
pub fn report(image: &Image, monitor: &Monitor, stage: Stage, block: u64) -> Result<()> {
    monitor.tick(stage, block * BLOCK_WORDS, image.end().0)
}
