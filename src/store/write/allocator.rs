//! Finds room in the heap of a paged file: in the hole that fits best, or else at the end.
//!
//! Holes become known as they are freed. Those that an earlier writer left are found by a search of
//! the heap map, which each allocation pays a little towards, so that none waits for much of it.

use std::ops::Range;

use super::growth::{self, FileLength};
use super::holes::{Holes, LARGE};
use super::overhang::Overhang;
use super::used_map::{Masks, UsedMap};
use super::words::Words;
use crate::error::{Error, ErrorKind, Part, Resource, Result};
use crate::format::header::Space;
use crate::format::log::Entry;
use crate::format::paged::{self, HEAP, HeapMap, PAGE, Segment, map_runs};
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK_WORDS, MAP_BITS, TxnId};
use crate::store::read::blocks;
use crate::store::read::image::Image;

/// How far a hole is followed, unless more is known to be needed.
const FAR: u64 = 2 * PAGE;
/// The words of heap that may be searched before any allocation has paid, and ever at once.
const MOST_CREDIT: u64 = 1 << 18;

#[derive(Debug, Default)]
pub struct Allocator {
    pub length: FileLength,
    used: UsedMap,
    holes: Holes,
    /// The rest of the large hole that small records are being cut from.
    current: Range<u64>,
    /// Where the heap may end, or else where its reserve for removals starts.
    limit: u64,
    search: Search,
    /// Where the reserve was last allocated from.
    reserve_rover: u64,
    /// The least size that the transaction has not found there.
    reserve_lacks: Option<u64>,
    pub overhang: Overhang,
    /// How many segments of the heap map are committed, once they have been read.
    segments: Option<usize>,
}

#[derive(Debug, Default)]
struct Search {
    rover: u64,
    /// The words that the rover must pass before all holes are known.
    left: u64,
    credit: u64,
    /// Whether enough was free, when the transaction began, to be worth a search.
    is_worthwhile: bool,
    /// The least size and alignment that a whole search has failed to find.
    hopeless: Option<(u64, u64)>,
}

impl Allocator {
    /// Starts the heap of a draft of zeroes.
    pub fn format(&mut self, image: &mut Image, words: &mut Words) -> Result<()> {
        self.limit = limit_of(image);
        words.set_for_good(image, Total::End.addr(), HEAP.0);
        words.add_page(image, paged::FIRST_PAGE);
        if let Space::Fixed(bytes) = image.plan().space {
            if let pages @ 1.. = HeapMap::pages_for(bytes / 8) {
                self.add_segment(image, words, Segment { start: HEAP, pages })?;
            }
        }
        self.used.mark(image, 0..HEAP.0, true)
    }

    /// Undoes whatever was not committed, and takes in what the commits up to `settled` freed.
    pub fn begin(&mut self, image: &Image, settled: TxnId) -> Result<()> {
        self.open(image)?;
        (self.reserve_lacks, self.overhang) = Default::default();
        let taken = self.used.roll_back();
        self.used.places.segments.truncate(self.segments.unwrap_or(0));
        self.offer_all(image, taken)?;
        while let Some(freed) = self.used.release(settled) {
            self.offer_all(image, freed)?;
        }
        let end = image.end().0;
        self.search.is_worthwhile = end.saturating_sub(image.total(Total::Used)?) > end / 32;
        Ok(())
    }

    fn open(&mut self, image: &Image) -> Result<()> {
        if self.segments.is_none() {
            self.used.places = blocks::heap_map(image)?;
            self.limit = limit_of(image);
            let (rover, left) = (image.total(Total::HeapRover)?, image.end().0);
            self.search = Search { rover, left, credit: MOST_CREDIT, ..Search::default() };
            // The last writer may have left much of the last block.
            let top = self.top(image);
            self.offer(image, top..top, FAR)?;
            self.segments = Some(self.used.places.segments.len());
        }
        Ok(())
    }

    /// Keeps what an earlier writer's commit freed until that is settled.
    pub fn hold(&mut self, image: &Image, txn: TxnId, entries: &[Entry]) -> Result<()> {
        self.open(image)?;
        self.used.hold(image, txn, entries)
    }

    /// The end of the words that records may take now.
    #[inline]
    fn top(&self, image: &Image) -> u64 {
        image.end().0.min(self.limit)
    }

    /// Marks `count` words as used, at a multiple of `align`. That is 1, or the size of a page.
    #[inline]
    pub fn allocate(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        count: u64,
        align: u64,
    ) -> Result<Addr> {
        self.search.credit = (self.search.credit + 8 * MAP_BITS + 8 * count).min(MOST_CREDIT);
        let start = match self.known_hole(image, count, align)? {
            Some(start) => start,
            None => self.other_room(image, words, count, align)?,
        };
        self.used.mark(image, start..start + count, true).map(|()| Addr(start))
    }

    #[inline]
    fn known_hole(&mut self, image: &Image, count: u64, align: u64) -> Result<Option<u64>> {
        let top = self.top(image);
        while let Some(hole) = self.holes.pop_small(count) {
            let is_start =
                self.used.start_of_free(image, hole.start - 1..hole.start)? == hole.start;
            match self.used.first_busy(image, hole.start..top.min(hole.start + LARGE))? {
                // A hole that has grown has another hint.
                _ if !is_start => {}
                end if end == hole.end => {
                    self.holes.push(hole.start + count..end);
                    return Ok(Some(hole.start));
                }
                end if end < hole.end => self.holes.push(hole.start..end),
                _ => {}
            }
        }
        loop {
            let (start, end) = (self.current.start, self.current.start + count);
            if count < LARGE
                && end <= self.current.end.min(top)
                && self.is_free(image, start..end)?
            {
                self.current.start = end;
                return Ok(Some(start));
            }
            let Some(hole) = self.holes.pop_large(count, align) else { return Ok(None) };
            let start = hole.start.next_multiple_of(align);
            if start + count <= top && self.is_free(image, start..start + count)? {
                return self.cut(image, hole, start, count).map(Some);
            }
            let end = self.used.first_busy(image, hole.start..top.min(start + count))?;
            self.holes.push(hole.start..end);
        }
    }

    #[inline]
    fn is_free(&mut self, image: &Image, words: Range<u64>) -> Result<bool> {
        Ok(self.used.first_busy(image, words.clone())? == words.end)
    }

    /// Remembers what is left of a hole when `count` words from `start` on are taken.
    fn cut(&mut self, image: &Image, hole: Range<u64>, start: u64, count: u64) -> Result<u64> {
        self.holes.push(hole.start..start);
        let rest = start + count..hole.end;
        if count >= LARGE {
            self.holes.push(rest);
        } else {
            let old = std::mem::replace(&mut self.current, rest);
            if !old.is_empty() && !hole.contains(&old.start) {
                let end = self.top(image).min(old.end.max(old.start + LARGE));
                let end = self.used.first_busy(image, old.start..end)?;
                self.holes.push(old.start..end);
            }
        }
        Ok(start)
    }

    #[inline(never)]
    fn other_room(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        count: u64,
        align: u64,
    ) -> Result<u64> {
        if self.search.is_worthwhile {
            // Large holes are known only roughly, so they are looked for again and again.
            if std::mem::take(&mut self.holes.has_lost_some)
                || (count >= LARGE && self.search.left == 0)
            {
                self.search.left = image.end().0;
            }
            if let Some(start) = self.search(image, count, align, false)? {
                return Ok(start);
            }
        }
        if let Some(start) = self.room_at_end(image, words, count, align)? {
            return Ok(start);
        }
        if self.search.hopeless.is_none_or(|least| count < least.0 || align < least.1) {
            self.search.left = 2 * image.end().0;
            if let Some(start) = self.search(image, count, align, true)? {
                return Ok(start);
            }
            self.search.hopeless = Some((count, align));
        }
        Err(full(image))
    }

    /// Moves the rover until it finds room, and remembers the holes that it passes.
    fn search(
        &mut self,
        image: &Image,
        count: u64,
        align: u64,
        at_any_cost: bool,
    ) -> Result<Option<u64>> {
        let top = self.top(image);
        while self.search.left > 0 && (at_any_cost || self.search.credit > 0) {
            let from =
                if (HEAP.0..top).contains(&self.search.rover) { self.search.rover } else { HEAP.0 };
            let first = self.used.first_free(image, from..top.min(from + FAR))?;
            let end =
                self.used.first_busy(image, first..top.min(first + count + align + 16 * FAR))?;
            self.search.rover = end;
            self.search.left = self.search.left.saturating_sub((end - from).max(1));
            self.search.credit = self.search.credit.saturating_sub(end - from + MAP_BITS);
            match first.next_multiple_of(align) {
                start if start + count <= end => {
                    return self.cut(image, first..end, start, count).map(Some);
                }
                _ => self.holes.push(first..end),
            }
        }
        Ok(None)
    }

    fn room_at_end(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        count: u64,
        align: u64,
    ) -> Result<Option<u64>> {
        if image.is_draft() && self.used.is_large() {
            self.write_map(image, words)?;
            self.used.forget_changes();
        }
        loop {
            let top = self.top(image);
            let first = self.used.start_of_free(image, top.saturating_sub(count + FAR)..top)?;
            let start = first.next_multiple_of(align);
            let end = Addr((start + count).next_multiple_of(BLOCK_WORDS));
            if start + count > self.limit {
                return Ok(None);
            }
            if HeapMap::pages_for(end.0) <= self.used.places.pages() {
                growth::advance(image, words, &mut self.length, &self.used.places, end)?;
                return self.cut(image, first..self.top(image), start, count).map(Some);
            }
            let segment = growth::next_segment(&self.used.places, image.end(), count + align);
            let is_listable = self.used.places.segments.len() < paged::SEGMENTS.count();
            if segment.words().end > self.limit || !is_listable {
                return Ok(None);
            }
            self.add_segment(image, words, segment)?;
            self.holes.push(first..segment.start.0);
        }
    }

    fn add_segment(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        segment: Segment,
    ) -> Result<()> {
        growth::add_segment(image, words, &mut self.length, &mut self.used.places, segment)?;
        self.used.mark(image, segment.words(), true)
    }

    /// Whether the transaction itself allocated the record that starts here.
    #[inline]
    pub fn is_new(&mut self, image: &Image, at: Addr) -> Result<bool> {
        if at >= image.heap_end() {
            return Ok(self.overhang.taken.contains(&at.0));
        }
        let bits = self.used.bits(image, at.0 / MAP_BITS)?;
        Ok((bits.used & !bits.committed) >> (at.0 % MAP_BITS) & 1 != 0)
    }

    /// Marks just these words as used, if they are free.
    #[inline]
    pub fn allocate_at(&mut self, image: &Image, words: Range<u64>) -> Result<bool> {
        let is_free = words.end <= self.top(image) && self.is_free(image, words.clone())?;
        if is_free {
            self.used.mark(image, words, true)?;
        }
        Ok(is_free)
    }

    /// Frees words that have just been allocated, without offering them to others.
    #[inline]
    pub fn leave_spare(&mut self, image: &Image, words: Range<u64>) -> Result<()> {
        self.used.mark(image, words, false)
    }

    /// Takes `count` words of the part of a size limit that is kept for removals.
    pub fn allocate_in_reserve(
        &mut self,
        image: &mut Image,
        words: &mut Words,
        count: u64,
    ) -> Result<Option<Addr>> {
        let is_worth_a_look = self.reserve_lacks.is_none_or(|least| count < least);
        let Some(end) = image.plan().size_limit().filter(|_| is_worth_a_look).map(|len| len / 8)
        else {
            return Ok(None);
        };
        growth::advance(image, words, &mut self.length, &self.used.places, Addr(end))?;
        for mut at in [self.reserve_rover.max(self.limit), self.limit] {
            while at + count <= end {
                if self.is_free(image, at..at + count)? {
                    self.reserve_rover = at + count;
                    return self.used.mark(image, at..at + count, true).map(|()| Some(Addr(at)));
                }
                at = self.used.first_busy(image, at..end)?;
                at = self.used.first_free(image, at..end)?;
            }
        }
        self.reserve_lacks = Some(count);
        Ok(None)
    }

    /// Refuses to free what is not in use.
    #[inline]
    pub fn require_used(&mut self, image: &Image, words: Range<u64>) -> Result<()> {
        let is_inside = HEAP.0 <= words.start && words.end <= image.end().0;
        if is_inside
            && (words.start >= image.heap_end().0 || self.used.is_used(image, words.clone())?)
        {
            return Ok(());
        }
        Err(image.damaged(Part::Heap, words.start * 8, "a record lies in free space"))
    }

    /// What the transaction itself allocated can be used again at once.
    #[inline]
    pub fn free(&mut self, image: &Image, words: Range<u64>) -> Result<()> {
        if words.start >= image.heap_end().0 {
            return Ok(());
        }
        self.used.mark(image, words.clone(), false)?;
        let bits = self.used.bits(image, words.start / MAP_BITS)?;
        if bits.committed >> (words.start % MAP_BITS) & 1 == 0 {
            self.offer(image, words, LARGE)?;
        }
        Ok(())
    }

    /// Remembers the hole that free `words` are in, as far as `reach` on each side. Returns its end.
    #[inline]
    fn offer(&mut self, image: &Image, words: Range<u64>, reach: u64) -> Result<u64> {
        let top = self.top(image);
        if words.end > top {
            return Ok(words.end);
        }
        let start =
            self.used.start_of_free(image, words.start.saturating_sub(reach)..words.start)?;
        let end = self.used.first_busy(image, words.end..top.min(words.end + reach))?;
        self.holes.push(start..end);
        self.search.hopeless.take_if(|(least, _)| end - start >= LARGE.min(*least));
        Ok(end)
    }

    fn offer_all(&mut self, image: &Image, masks: Masks) -> Result<()> {
        let (mut offered_to, top) = (0, self.top(image));
        for run in runs_of(masks) {
            if run.end > offered_to && run.start < top {
                offered_to = self.offer(image, run.start..run.end.min(top), FAR)?;
            }
        }
        Ok(())
    }

    /// Writes the transaction's changes into the file's heap map, and returns what it has taken.
    pub fn write_map(&mut self, image: &mut Image, words: &mut Words) -> Result<Vec<Range<u64>>> {
        let (mut changes, mut taken) = (Vec::new(), Masks::new());
        self.used.for_each_changed(|index, bits| {
            changes.push((index, bits.used));
            taken.push((index, bits.used & !bits.committed));
        });
        if changes.is_empty() {
            return Ok(Vec::new());
        }
        let mut total = image.total(Total::Used)?;
        let mut place_of = self.used.places.finder();
        let changes: Vec<_> =
            changes.into_iter().filter_map(|(index, new)| Some((place_of(index)?, new))).collect();
        for (index, &(addr, new)) in changes.iter().enumerate() {
            changes.get(index + 16).inspect(|later| image.prefetch(later.0.offset()));
            let old = image.word(addr)?;
            total = (total + u64::from(new.count_ones())).saturating_sub(old.count_ones().into());
            words.set_for_good(image, addr, new);
        }
        words.set_for_good(image, Total::Used.addr(), total.min(paged::MAX_WORDS));
        words.set_for_good(image, Total::HeapRover.addr(), self.search.rover);
        Ok(runs_of(taken))
    }

    /// The transaction has become commit `txn`.
    pub fn commit(&mut self, txn: TxnId) {
        self.used.commit(txn);
        self.segments = Some(self.used.places.segments.len());
    }
}

fn limit_of(image: &Image) -> u64 {
    match (image.plan().space, image.plan().size_limit()) {
        (_, Some(bytes)) => paged::reserve_start(bytes).0,
        (Space::Fixed(bytes), None) => bytes / 8,
        _ => paged::MAX_WORDS,
    }
}

fn full(image: &Image) -> Error {
    let capacity =
        if let Space::Fixed(bytes) = image.plan().space { bytes } else { paged::MAX_WORDS * 8 };
    image.error(ErrorKind::Full { resource: Resource::Space, capacity })
}

/// The runs of words that these bits stand for. Those that touch are joined.
fn runs_of(masks: Masks) -> Vec<Range<u64>> {
    let mut runs: Vec<Range<u64>> = Vec::new();
    for run in masks.into_iter().flat_map(|(index, mask)| map_runs(index, mask)) {
        match runs.last_mut() {
            Some(last) if last.end == run.start => last.end = run.end,
            _ => runs.push(run),
        }
    }
    runs
}
