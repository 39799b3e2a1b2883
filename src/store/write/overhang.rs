//! Room past a size limit, for the bundles of a removal that neither the heap nor its reserve can take.
//!
//! It is filled from its start, has no part in the heap map, and is given up as a whole when it is
//! empty. No frame names it, so recovery does not need it to be there afterwards.

use std::ops::Range;

use super::growth::{self, FileLength};
use super::words::Words;
use crate::error::Result;
use crate::format::paged::HeapMap;
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK_WORDS};
use crate::store::read::image::Image;

#[derive(Debug, Default)]
pub struct Overhang {
    /// What the transaction has taken.
    pub taken: Range<u64>,
}

impl Overhang {
    /// Takes `count` words, unless old snapshots have made the file as long as it may be.
    pub fn allocate(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        length: &mut FileLength,
        count: u64,
    ) -> Result<Option<Addr>> {
        if self.taken.is_empty() {
            // Old snapshots may still read an overhang that was given up, until the file is cut.
            let start = if image.overhangs() { image.end().0 } else { length.words() };
            self.taken = start..start;
            length.note_unsynced(Addr(start).offset());
        }
        let at = Addr(self.taken.end);
        let end = Addr(at.plus(count).0.next_multiple_of(BLOCK_WORDS));
        if end.offset() > image.plan().most_bytes() {
            return Ok(None);
        }
        growth::advance(image, words, length, &HeapMap::default(), end)?;
        self.taken.end += count;
        Ok(Some(at))
    }

    /// Moves the end back to the limit, if nothing is left past that. It is a transaction's last step.
    pub fn give_up_if_empty(&mut self, image: &mut Image, words: &mut Words) -> Result<()> {
        if image.overhangs() && image.total(Total::Overhang)? == 0 {
            let end = image.heap_end();
            words.set_for_good(image, Total::End.addr(), end.0);
            image.map = image.data.mapping(end.offset())?.map;
            *self = Self::default();
        }
        Ok(())
    }
}
