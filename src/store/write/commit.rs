//! Turns the changes of a transaction into the body of a frame.
//!
//! New records are in the file already, in space that nothing else can reach. The frame has a copy
//! of them or, where that would cost more than a sync, only says where they are.

use std::ops::Range;

use super::changes::Workspace;
use crate::error::Result;
use crate::format::Addr;
use crate::format::checksum::{add, subtract, term};
use crate::format::log::{Body, Entry, Extent, Forward, Frame};
use crate::format::paged::PAGE;
use crate::store::read::image::Image;

/// Runs of this many words are direct, if together they are [`WORTH_A_SYNC`].
const LONG_RUN: u64 = 4 << 10;
const WORTH_A_SYNC: u64 = 32 << 10;

/// One serves commit after commit, since fresh memory would cost a page fault for every few keys.
#[derive(Debug, Default)]
pub struct Commit {
    words: [Vec<(Addr, u64)>; 2],
    pub frame: Frame,
    /// The runs of words that the frame has a copy of, and those that it has not.
    logged: Vec<Range<u64>>,
    direct: Vec<Range<u64>>,
}

impl Commit {
    /// If the frame would copy more than `most_bytes` of records, it copies none.
    pub fn prepare(
        &mut self,
        image: &mut Image,
        workspace: &mut Workspace,
        most_bytes: u64,
    ) -> Result<()> {
        let runs = workspace.seal(image)?;
        let mut pages = workspace.words.pages().to_vec();
        pages.sort_unstable();
        let len = |run: &Range<u64>| run.end - run.start;
        let long: u64 = runs.iter().map(len).filter(|&len| len >= LONG_RUN).sum();
        (self.direct, self.logged) = runs.into_iter().partition(|run| {
            let next_page = pages.get(pages.partition_point(|page| page.0 < run.start));
            next_page.is_some_and(|page| page.0 < run.end)
                || (len(run) >= LONG_RUN && long >= WORTH_A_SYNC)
        });
        // A page of the heap map was allocated with its segment, which may be an older commit's.
        self.direct.extend(pages.iter().map(|page| page.0..page.0 + PAGE));
        if self.logged.iter().map(len).sum::<u64>() * 8 > most_bytes {
            self.direct.append(&mut self.logged);
        }
        self.frame.clear();
        self.list_entries(image)?;
        self.list_extents();
        self.logged.iter().try_for_each(|run| {
            image
                .lend(run.start * 8, len(run) as usize * 8)
                .map(|bytes| self.frame.push_data(bytes))
        })
    }

    /// Makes the frame as small as it can be, and tells whether that changed it.
    pub fn make_all_direct(&mut self) -> bool {
        let had_copies = !self.logged.is_empty();
        self.direct.append(&mut self.logged);
        self.frame.keep_only_entries();
        self.list_extents();
        had_copies
    }

    fn list_extents(&mut self) {
        self.direct = joined(std::mem::take(&mut self.direct), 0);
        let logged = self.logged.iter().map(|run| Extent::new(run, false));
        let direct = self.direct.iter().map(|run| Extent::new(run, true));
        logged.chain(direct).for_each(|extent| self.frame.push_extent(extent));
    }

    fn list_entries(&mut self, image: &Image) -> Result<()> {
        // The words are scattered, so each old value is asked for this many words early.
        const AHEAD: usize = 8;
        let [mut words, mut spare] = std::mem::take(&mut self.words);
        words.clear();
        words.extend(image.private.iter().flat_map(|words| words.iter()));
        sort_by_block(&mut words, &mut spare, image.end());
        let mut passed = 0;
        for block in words.chunk_by(|a, b| a.0.block() == b.0.block()) {
            // A word can be set without being read, and would be lost in a rotten block.
            image.vouch_for(block[0].0.block())?;
            let mut delta = 0;
            for &(addr, new) in block {
                words
                    .get(passed + AHEAD)
                    .into_iter()
                    .for_each(|later| image.prefetch(later.0.offset()));
                passed += 1;
                let old = self.change(image, addr, |_| new)?;
                delta = add(delta, subtract(term(addr.offset(), new), term(addr.offset(), old)));
            }
            self.change(image, image.checksum_of(block[0].0.block()), |sum| add(sum, delta))?;
        }
        self.words = [words, spare];
        Ok(())
    }

    /// Adds an entry, unless the word stays as it is. Returns the old value.
    #[inline]
    fn change(&mut self, image: &Image, addr: Addr, new: impl FnOnce(u64) -> u64) -> Result<u64> {
        let old = image.committed_word(addr)?;
        let new = new(old);
        if new != old {
            let previous = Forward::decode(image.map.load(addr.0)).map_or(0, Forward::word);
            let [addr, old, new, previous] = [addr.0, old, new, previous].map(Into::into);
            self.frame.push_entry(Entry { addr, old, new, previous });
        }
        Ok(old)
    }

    pub fn body(&self) -> Body<'_> {
        self.frame.body()
    }

    /// The bytes of the file to sync before the frame is written, with `also` among them. Each sync
    /// waits for the disk, so there are few, and a gap that `is_cheap` is synced too.
    pub fn to_sync(
        &self,
        also: Option<Range<u64>>,
        mut is_cheap: impl FnMut(Range<u64>) -> bool,
    ) -> Vec<Range<u64>> {
        const MOST: usize = 4;
        let bytes = self.direct.iter().map(|run| run.start * 8..run.end * 8);
        let (mut ranges, mut gap) = (joined(bytes.chain(also).collect(), 256 << 10), 1 << 20);
        while ranges.len() > MOST {
            (ranges, gap) = (joined(ranges, gap), 4 * gap);
        }
        ranges.dedup_by(|next, last| {
            is_cheap(last.end..next.start).then(|| last.end = next.end).is_some()
        });
        ranges
    }
}

/// A radix sort, which leaves the words of one block in no order. No word is past `end`.
fn sort_by_block(words: &mut Vec<(Addr, u64)>, spare: &mut Vec<(Addr, u64)>, end: Addr) {
    if words.len() < 200 {
        return words.sort_unstable_by_key(|word| word.0);
    }
    spare.resize(words.len(), (Addr(0), 0));
    for shift in (0..=end.block().max(1).ilog2()).step_by(8) {
        let digit = |word: &(Addr, u64)| usize::from((word.0.block() >> shift) as u8);
        let mut next = [0; 256];
        words.iter().for_each(|word| next[digit(word)] += 1);
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for word in words.iter() {
            spare[next[digit(word)]] = *word;
            next[digit(word)] += 1;
        }
        std::mem::swap(words, spare);
    }
}

/// The ranges in order, and as one where no more than `gap` lies between them.
fn joined(mut ranges: Vec<Range<u64>>, gap: u64) -> Vec<Range<u64>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let is_near = next.start <= last.end + gap;
        last.end = if is_near { last.end.max(next.end) } else { last.end };
        is_near
    });
    ranges
}
