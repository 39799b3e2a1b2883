//! Allocates heap space, next fit, from a map with one bit for each granule.
//!
//! The map is made of ordinary words, so it commits and rolls back with everything else. A granule
//! is given out only if it is free in every state that someone may still be reading.

use std::ops::Range;

use super::changes::AddrMap;
use super::image::{Image, Memory, Mode};
use crate::error::{Part, Result};
use crate::format::layout::{Layout, MAP_BITS, Total};
use crate::format::log::Entry;
use crate::format::{Addr, Granule, TxnId};

/// The bits of the heap map that unsettled commits have cleared, and the last such commit.
#[derive(Clone, Debug, Default)]
pub struct Quarantine(AddrMap<(u64, TxnId)>);

impl Quarantine {
    pub fn hold(&mut self, layout: &Layout, txn: TxnId, entries: &[Entry]) {
        for entry in entries.iter().filter(|entry| first_granule(layout, entry.addr()).is_some()) {
            if let freed @ 1.. = entry.old.get() & !entry.new.get() {
                let held = self.0.entry(entry.addr().0).or_default();
                *held = (held.0 | freed, txn);
            }
        }
    }

    pub fn release(&mut self, settled: TxnId, entries: &[Entry]) {
        for entry in entries {
            if self.0.get(&entry.addr().0).is_some_and(|held| held.1 <= settled) {
                self.0.remove(&entry.addr().0);
            }
        }
    }
}

/// The first granule that a word covers, if it is a word of the heap map.
pub(super) fn first_granule(layout: &Layout, addr: Addr) -> Option<Granule> {
    (layout.heap_map..layout.checksums)
        .contains(&addr)
        .then(|| Granule((addr.0 - layout.heap_map.0) * MAP_BITS))
}

/// Each word of the heap map that covers part of `granules`, by its index, and the bits that do.
fn map_masks(granules: Range<u64>) -> impl Iterator<Item = (u64, u64)> {
    (granules.start / MAP_BITS..granules.end.div_ceil(MAP_BITS)).map(move |index| {
        let first = index * MAP_BITS;
        let below = |granule: u64| (1u64 << granule.saturating_sub(first).min(MAP_BITS)) - 1;
        (index, below(granules.end) & !below(granules.start))
    })
}

impl Image {
    /// Finds room for `count` granules and marks it used. Gives up when there is none, or when
    /// searching has lately cost about as much as rewriting the file would.
    pub fn allocate(&mut self, count: u64) -> Result<Option<Granule>> {
        const STEPS_PAID_FOR: u64 = 64;
        if count == 0 {
            return Ok(Some(Granule(0)));
        }
        let size = self.layout().geometry.granules;
        self.search_debt = self.search_debt.saturating_sub(STEPS_PAID_FOR + count);
        let (mut at, mut run, mut passed) = (self.total(Total::HeapRover)?, 0, 0);
        while passed < size + count && self.search_debt < size {
            if at >= size {
                (at, run) = (0, 0);
            }
            let in_word = (MAP_BITS - at % MAP_BITS).min(size - at);
            let busy = self.busy(at / MAP_BITS)? >> (at % MAP_BITS);
            let free = u64::from(busy.trailing_zeros()).min(in_word);
            if run + free >= count {
                let start = at - run;
                self.mark_used(start..start + count)?;
                self.set(Total::HeapRover.addr(), start + count);
                return Ok(Some(Granule(start)));
            }
            let step = (free + u64::from((busy >> free).trailing_ones())).min(in_word);
            run = if step == free { run + free } else { 0 };
            (at, passed) = (at + step, passed + step);
            self.search_debt += 1;
        }
        Ok(None)
    }

    fn busy(&self, index: u64) -> Result<u64> {
        let addr = self.layout().heap_map.plus(index);
        let Mode::Logged(changes) = &self.mode else { return self.word(addr) };
        let held = changes.quarantine.0.get(&addr.0).map_or(0, |held| held.0);
        Ok(self.word(addr)? | self.committed_word(addr)? | held)
    }

    pub fn mark_used(&mut self, granules: Range<u64>) -> Result<()> {
        for (index, mask) in map_masks(granules) {
            let addr = self.layout().heap_map.plus(index);
            self.set(addr, self.word(addr)? | mask);
        }
        Ok(())
    }

    /// Frees a whole extent.
    pub fn free(&mut self, at: Granule, count: u64) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        if !self.is_used(at.0..at.0 + count)? {
            let offset = self.layout().offset_of(at);
            return Err(self.damaged(Part::Heap, offset, "a record lies in free space"));
        }
        for (index, mask) in map_masks(at.0..at.0 + count) {
            let addr = self.layout().heap_map.plus(index);
            self.set(addr, self.word(addr)? & !mask);
        }
        if let Mode::Logged(changes) = &mut self.mode {
            changes.forget_extent(at);
        }
        Ok(())
    }

    /// Whether all these granules exist and are in use.
    pub fn is_used(&self, granules: Range<u64>) -> Result<bool> {
        if granules.end > self.layout().geometry.granules {
            return Ok(false);
        }
        for (index, mask) in map_masks(granules) {
            if self.word(self.layout().heap_map.plus(index))? & mask != mask {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Visits the used granules among `granules`, in runs of at most a map word's length.
    pub fn for_each_used(
        &self,
        granules: Range<u64>,
        mut visit: impl FnMut(Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let size = self.layout().geometry.granules;
        for (index, mask) in map_masks(granules.start.min(size)..granules.end.min(size)) {
            let mut used = self.word(self.layout().heap_map.plus(index))? & mask;
            while used != 0 {
                let from = used.trailing_zeros();
                let to = from + (used >> from).trailing_ones();
                visit(index * MAP_BITS + u64::from(from)..index * MAP_BITS + u64::from(to))?;
                used &= u64::MAX << to;
            }
        }
        Ok(())
    }
}
