//! Moves the end of a paged file's heap, with the disk space and the heap map that this needs.

use std::ops::Range;
use std::sync::Arc;

use super::words::Words;
use crate::error::Result;
use crate::format::paged::{self, HeapMap, PAGE, Segment};
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK};
use crate::store::files::data_file::{DataFile, Mapping};
use crate::store::read::image::Image;

const KIB: u64 = 1 << 10;

/// The length of the file, which runs a little ahead of the heap's end.
#[derive(Debug, Default)]
pub struct FileLength {
    allocated: u64,
    durable: u64,
}

impl FileLength {
    pub fn new(len: u64) -> Self {
        Self { allocated: len, durable: len }
    }

    /// In whole blocks.
    pub fn words(&self) -> u64 {
        self.allocated.next_multiple_of(BLOCK) / 8
    }

    /// A small step for a file that others wait for, and a larger one for a draft.
    fn step(len: u64, is_draft: bool) -> u64 {
        (len / if is_draft { 2 } else { 32 }).clamp(64 * KIB, 16 * KIB * KIB)
    }

    fn allocate(&mut self, image: &Image, needed: u64) -> Result<()> {
        if needed <= self.allocated {
            return Ok(());
        }
        let ahead = (needed + Self::step(needed, image.is_draft())).next_multiple_of(BLOCK);
        let ahead = ahead.min(image.plan().most_bytes());
        let allocate = |len: u64| image.data.file.allocate(self.allocated..len).map(|()| len);
        self.allocated = allocate(ahead).or_else(|_| allocate(needed)).inspect_err(|_| {
            // A file system may keep what it found before it ran out.
            let _ = image.data.file.truncate(self.allocated);
        })?;
        Ok(())
    }

    /// The part of the file that must be synced before a commit can rely on its first `len` bytes.
    pub fn unsynced(&self, len: u64) -> Option<Range<u64>> {
        (len > self.durable).then_some(self.durable..self.allocated)
    }

    /// Has the next commit sync the file from here on, as if that part were new.
    pub fn note_unsynced(&mut self, from: u64) {
        self.durable = self.durable.min(from);
    }

    pub fn note_synced(&mut self, up_to: u64) {
        if up_to >= self.allocated {
            self.durable = self.allocated;
        }
    }

    /// Gives back what lies past the first `len` bytes, if that is more than `steps` steps.
    pub fn trim(&mut self, data: &DataFile, len: u64, steps: u64) -> Result<()> {
        if self.allocated > len + steps * Self::step(len, false) {
            // If this fails the length is unknown, and the shorter one is safe to believe.
            (self.allocated, self.durable) = (len, self.durable.min(len));
            data.file.truncate(len)?;
        }
        Ok(())
    }
}

/// Moves the end of the file to `end`. The map's segments must cover it, but for an overhang.
pub fn advance(
    image: &mut Image,
    words: &mut Words,
    length: &mut FileLength,
    places: &HeapMap,
    end: Addr,
) -> Result<()> {
    let old_end = image.end();
    if end <= old_end {
        return Ok(());
    }
    length.allocate(image, end.offset())?;
    let Mapping { map, checks, .. } = image.data.mapping(end.offset())?;
    let keeps_checks = checks.as_ref().map(Arc::as_ptr) == image.checks.as_ref().map(Arc::as_ptr);
    (image.map, image.checks) = (map, checks);
    if !keeps_checks {
        words.pages().iter().for_each(|&page| Words::trust(image, page));
    }
    let numbers = HeapMap::pages_for(old_end.0)..HeapMap::pages_for(end.0);
    numbers.map_while(|number| places.page(number)).for_each(|page| words.add_page(image, page));
    words.set_for_good(image, Total::End.addr(), end.0);
    Ok(())
}

/// The next segment of the heap map, for a heap that ends at `end` and is to take `more` words. The
/// segments grow by an eighth, so that the list of them has room for the largest file.
pub fn next_segment(places: &HeapMap, end: Addr, more: u64) -> Segment {
    let start = Addr(end.0.next_multiple_of(PAGE));
    let needed = HeapMap::pages_for(start.0 + more + more / 32 + 2 * PAGE);
    Segment { start, pages: needed.saturating_sub(places.pages()).max(places.pages() / 8).max(1) }
}

/// Lists a segment, and moves the end of the heap past it.
pub fn add_segment(
    image: &mut Image,
    words: &mut Words,
    length: &mut FileLength,
    places: &mut HeapMap,
    segment: Segment,
) -> Result<()> {
    let listed_at = Addr(paged::SEGMENTS.start + places.segments.len() as u64);
    places.segments.push(segment);
    advance(image, words, length, places, Addr(segment.words().end))
        .inspect_err(|_| _ = places.segments.pop())?;
    words.set_for_good(image, listed_at, segment.encode());
    Ok(())
}
