//! All that a transaction or a draft can do to its image: set words, and store and free records.

use std::ops::{Deref, Range};

use super::allocator::Allocator;
use super::growth::FileLength;
use super::words::Words;
use crate::error::{Part, Result};
use crate::format::bundle::LongValue;
use crate::format::paged::{self, PAGE};
use crate::format::totals::Total;
use crate::format::{Addr, FORWARD_BIT, bundle_writer, words_for};
use crate::store::read::image::Image;

/// What is kept beside an image that is being changed.
#[derive(Debug, Default)]
pub struct Workspace {
    pub(super) words: Words,
    pub(super) allocator: Allocator,
    /// What was allocated, while changes may still be taken back.
    taken: Vec<Range<u64>>,
    /// What is to be freed once they may not.
    freed: Vec<Range<u64>>,
    /// The records that were overwritten, each with where its old bytes start in `saved`.
    overwritten: Vec<(Addr, usize)>,
    saved: Vec<u8>,
}

#[derive(Debug)]
pub struct Changes<'a> {
    image: &'a mut Image,
    workspace: &'a mut Workspace,
    pub reach: Reach,
}

/// How far records may go in a file with a size limit, when there is no room before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Heap,
    /// The part that is kept for removals.
    Reserve,
    /// Past the limit.
    Overhang,
}

impl Reach {
    /// Where a record is.
    #[inline]
    pub fn of(image: &Image, at: Addr) -> Self {
        match image.plan().size_limit() {
            Some(limit) if at.offset() >= limit => Self::Overhang,
            Some(limit) if at >= paged::reserve_start(limit) => Self::Reserve,
            _ => Self::Heap,
        }
    }
}

impl Workspace {
    /// For a file that is this long.
    pub(super) fn new(len: u64) -> Self {
        let mut workspace = Self::default();
        workspace.allocator.length = FileLength::new(len);
        workspace
    }

    /// Forgets the last transaction's changes of words.
    pub(super) fn reset(&mut self) {
        self.words.reset();
        self.forget_undo();
        self.freed.clear();
    }

    #[inline]
    fn forget_undo(&mut self) {
        self.words.stop_recording();
        self.taken.clear();
        self.overwritten.clear();
        self.saved.clear();
    }

    /// Completes the heap map and the checksums of the direct blocks, and returns the new extents.
    pub(super) fn seal(&mut self, image: &mut Image) -> Result<Vec<Range<u64>>> {
        self.allocator.overhang.give_up_if_empty(image, &mut self.words)?;
        let extents = self.allocator.write_map(image, &mut self.words)?;
        self.words.seal(image).map(|()| extents)
    }
}

impl<'a> Changes<'a> {
    #[inline]
    pub fn new(image: &'a mut Image, workspace: &'a mut Workspace) -> Self {
        Self { image, workspace, reach: Reach::Heap }
    }

    /// Runs `steps`, and takes back all that they did if they fail.
    #[inline]
    pub fn atomically<T>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let Workspace { words, taken, freed, overwritten, .. } = &mut *self.workspace;
        let is_outermost = !std::mem::replace(&mut words.is_recording, true);
        let marks = [words.mark(), taken.len(), freed.len(), overwritten.len()];
        let outcome = steps(self);
        if outcome.is_err() {
            self.undo(marks);
        }
        if is_outermost {
            self.workspace.forget_undo();
            let Workspace { allocator, freed, .. } = &mut *self.workspace;
            // Freeing cannot fail here or in an undo: all that it reads of the heap map was read before.
            freed.drain(..).for_each(|run| _ = allocator.free(self.image, run));
        }
        outcome
    }

    #[cold]
    fn undo(&mut self, [word_mark, taken_mark, freed_mark, overwritten_mark]: [usize; 4]) {
        let Workspace { words, allocator, taken, freed, overwritten, saved } = &mut *self.workspace;
        words.undo_to(self.image, word_mark);
        freed.truncate(freed_mark);
        for (at, start) in overwritten.drain(overwritten_mark..).rev() {
            self.image.map.copy_in(at.offset(), &saved.split_off(start));
        }
        for run in taken.drain(taken_mark..) {
            if run.end - run.start == PAGE {
                words.remove_page(Addr(run.start));
            }
            let _ = allocator.free(self.image, run);
        }
    }

    /// Sets a word that has been read to a 63-bit value.
    #[inline(always)]
    pub fn set(&mut self, addr: Addr, value: u64) {
        self.workspace.words.set(self.image, addr, value);
    }

    /// Changes a count by `up - down`.
    #[inline(always)]
    pub fn adjust(&mut self, addr: Addr, up: u64, down: u64) -> Result<()> {
        if up == down {
            return Ok(());
        }
        let sum = self.word(addr)?.checked_add(up).and_then(|sum| sum.checked_sub(down));
        let Some(sum @ ..FORWARD_BIT) = sum else {
            return Err(self.damaged(Part::Totals, addr.offset(), "a count is wrong"));
        };
        self.set(addr, sum);
        Ok(())
    }

    #[inline]
    fn allocate(&mut self, count: u64, align: u64) -> Result<Addr> {
        let Workspace { words, allocator, taken, .. } = &mut *self.workspace;
        let at = match allocator.allocate(self.image, words, count, align) {
            Err(full) if self.reach > Reach::Heap && align == 1 && full.is_out_of_space() => {
                let mut at = allocator.allocate_in_reserve(self.image, words, count)?;
                if at.is_none()
                    && self.reach == Reach::Overhang
                    && self.image.plan().size_limit().is_some()
                {
                    let Allocator { overhang, length, .. } = allocator;
                    at = overhang.allocate(self.image, words, length, count)?;
                }
                at.ok_or(full)?
            }
            at => at?,
        };
        if words.is_recording {
            taken.push(at.0..at.0 + count);
        }
        self.count_past_heap(at, count, 0).map(|()| at)
    }

    /// Keeps the totals of the reserve and the overhang.
    #[inline]
    fn count_past_heap(&mut self, at: Addr, taken: u64, freed: u64) -> Result<()> {
        match Reach::of(self, at) {
            Reach::Heap => Ok(()),
            Reach::Reserve => self.adjust(Total::Reserved.addr(), taken, freed),
            Reach::Overhang => self.adjust(Total::Overhang.addr(), taken, freed),
        }
    }

    /// Stores an encoded bundle, and gives it its checksum.
    #[inline]
    pub fn store_bundle(&mut self, bytes: &mut [u8]) -> Result<Addr> {
        let at = self.allocate(words_for(bytes.len()), 1)?;
        Ok(self.fill(at, bytes))
    }

    /// Whether the transaction itself stored the record that starts here.
    #[inline]
    pub fn is_new(&mut self, at: Addr) -> Result<bool> {
        Ok(at < self.image.end() && self.workspace.allocator.is_new(self.image, at)?)
    }

    /// Stores a bundle in place of the one of `old_len` bytes at `old`, and frees that.
    ///
    /// No snapshot can see one that this transaction has written, so it is overwritten if there is
    /// room. If not, it is likely to grow again, and moves to where it has some to spare.
    #[inline]
    pub fn replace_bundle(&mut self, old: Addr, old_len: usize, bytes: &mut [u8]) -> Result<Addr> {
        let (old_end, end) = (old.0 + words_for(old_len), old.0 + words_for(bytes.len()));
        if !self.workspace.words.is_recording || !self.is_new(old)? {
            return self.free(old, old_len).and_then(|()| self.store_bundle(bytes));
        }
        let Workspace { allocator, taken, overwritten, saved, .. } = &mut *self.workspace;
        if end <= old_end || allocator.allocate_at(self.image, old_end..end)? {
            taken.extend(Some(old_end..end).filter(|more| !more.is_empty()));
            overwritten.push((old, saved.len()));
            saved.extend_from_slice(self.image.lend(old.offset(), old_len)?);
            if end < old_end {
                self.free(Addr(end), old_len - bytes.len())?;
            }
            return Ok(self.fill(old, bytes));
        }
        self.free(old, old_len)?;
        if !self.plan().space.grows() {
            return self.store_bundle(bytes);
        }
        let (count, spare) = (end - old.0, (end - old.0) / 16 + 2 * (end - old_end).min(8));
        let Workspace { words, allocator, taken, .. } = &mut *self.workspace;
        let at = allocator.allocate(self.image, words, count + spare, 1)?;
        allocator.leave_spare(self.image, at.0 + count..at.0 + count + spare)?;
        taken.push(at.0..at.0 + count);
        Ok(self.fill(at, bytes))
    }

    #[inline]
    fn fill(&mut self, at: Addr, bundle: &mut [u8]) -> Addr {
        bundle_writer::seal(bundle, at);
        self.image.map.copy_in(at.offset(), bundle);
        at
    }

    pub fn store_long_value(&mut self, value: &[u8]) -> Result<LongValue> {
        /// From here on a write is quicker than the page faults of a copy.
        const WRITTEN: usize = 16 << 10;
        let count = words_for(value.len());
        let at = self.allocate(count, 1)?;
        if value.len() < WRITTEN {
            self.image.map.store(at.0 + count - 1, 0);
            self.image.map.copy_in(at.offset(), value);
        } else {
            self.image.data.file.write_at(at.offset(), value)?;
        }
        Ok(LongValue::new(at, value))
    }

    /// A page of zeroes. It is never freed.
    pub fn new_page(&mut self) -> Result<Addr> {
        let page = self.allocate(PAGE, PAGE)?;
        self.workspace.words.add_page(self.image, page);
        Ok(page)
    }

    /// Frees a whole record, of `bytes` bytes.
    #[inline]
    pub fn free(&mut self, at: Addr, bytes: usize) -> Result<()> {
        let words = at.0..at.0 + words_for(bytes);
        self.workspace.allocator.require_used(self.image, words.clone())?;
        self.count_past_heap(at, 0, words_for(bytes))?;
        if self.workspace.words.is_recording {
            self.workspace.freed.push(words);
            return Ok(());
        }
        self.workspace.allocator.free(self.image, words)
    }
}

impl Deref for Changes<'_> {
    type Target = Image;

    #[inline(always)]
    fn deref(&self) -> &Image {
        self.image
    }
}
