//! The writer's copy of the heap map, loaded a piece at a time.
//!
//! A word of heap is *free* only if it is unused in every state that someone may still be reading:
//! the transaction's, the last commit's, and those of the commits that are not settled.

use std::collections::VecDeque;
use std::ops::Range;

use crate::bits::ones;
use crate::error::Result;
use crate::format::log::Entry;
use crate::format::paged::{HeapMap, map_masks};
use crate::format::{MAP_BITS, TxnId};
use crate::store::read::image::Image;

const PIECE: u64 = 64;
/// About 48 MiB, which cover 1 GiB of heap.
const MOST_PIECES: usize = 1 << 15;

/// Bits of the map's words, in the order of their indexes.
pub type Masks = Vec<(u64, u64)>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Bits {
    pub used: u64,
    pub committed: u64,
    /// Freed by a commit that is not settled.
    held: u64,
}

#[derive(Debug)]
struct Piece {
    words: [Bits; PIECE as usize],
    /// The words that the transaction has changed.
    changed: u64,
}

#[derive(Debug, Default)]
pub struct UsedMap {
    pub places: HeapMap,
    pieces: Vec<Option<Box<Piece>>>,
    /// Pieces loaded since they were last thinned out.
    loaded: usize,
    changed: Vec<u64>,
    held: VecDeque<(TxnId, Masks)>,
}

impl UsedMap {
    #[inline(always)]
    fn piece(&mut self, image: &Image, index: u64) -> Result<&mut Piece> {
        let number = (index / PIECE) as usize;
        if self.pieces.get(number).is_none_or(Option::is_none) {
            self.load(image, number)?;
        }
        Ok(self.pieces[number].as_mut().expect("the piece has just been loaded"))
    }

    #[cold]
    fn load(&mut self, image: &Image, number: usize) -> Result<()> {
        let mut piece = Box::new(Piece { words: [Bits::default(); PIECE as usize], changed: 0 });
        let indexes = number as u64 * PIECE..image.heap_end().0.div_ceil(MAP_BITS);
        for (bits, addr) in piece.words.iter_mut().zip(indexes.map_while(self.places.finder())) {
            bits.used = image.word(addr)?;
            bits.committed = if image.is_draft() { 0 } else { bits.used };
        }
        self.pieces.resize_with(self.pieces.len().max(number + 1), || None);
        self.pieces[number] = Some(piece);
        self.loaded += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn bits(&mut self, image: &Image, index: u64) -> Result<Bits> {
        Ok(self.piece(image, index)?.words[(index % PIECE) as usize])
    }

    #[inline(always)]
    fn busy(&mut self, image: &Image, index: u64) -> Result<u64> {
        self.bits(image, index).map(|Bits { used, committed, held }| used | committed | held)
    }

    /// The first of `words` that is not free, or their end.
    #[inline]
    pub fn first_busy(&mut self, image: &Image, words: Range<u64>) -> Result<u64> {
        self.first(image, words, 0)
    }

    /// The first of `words` that is free, or their end.
    pub fn first_free(&mut self, image: &Image, words: Range<u64>) -> Result<u64> {
        self.first(image, words, u64::MAX)
    }

    #[inline(always)]
    fn first(&mut self, image: &Image, words: Range<u64>, flip: u64) -> Result<u64> {
        let mut at = words.start;
        while at < words.end {
            let (index, skip) = (at / MAP_BITS, at % MAP_BITS);
            if let found @ 1.. = ((self.busy(image, index)? ^ flip) & (u64::MAX >> 1)) >> skip {
                return Ok(words.end.min(at + u64::from(found.trailing_zeros())));
            }
            at += MAP_BITS - skip;
        }
        Ok(words.end)
    }

    /// Where the free words at the end of `words` begin.
    #[inline]
    pub fn start_of_free(&mut self, image: &Image, words: Range<u64>) -> Result<u64> {
        let mut at = words.end;
        while at > words.start {
            let (index, count) = ((at - 1) / MAP_BITS, (at - 1) % MAP_BITS + 1);
            if let found @ 1.. = self.busy(image, index)? << (64 - count) {
                return Ok(words.start.max(at - u64::from(found.leading_zeros())));
            }
            at -= count;
        }
        Ok(words.start)
    }

    #[inline]
    pub fn is_used(&mut self, image: &Image, words: Range<u64>) -> Result<bool> {
        map_masks(words).try_fold(true, |all, (index, mask)| {
            Ok(all && self.bits(image, index)?.used & mask == mask)
        })
    }

    /// Marks words as used or unused in the transaction.
    #[inline]
    pub fn mark(&mut self, image: &Image, words: Range<u64>, used: bool) -> Result<()> {
        for (index, mask) in map_masks(words) {
            let piece = self.piece(image, index)?;
            let (bits, was_unchanged) =
                (&mut piece.words[(index % PIECE) as usize], piece.changed == 0);
            bits.used = if used { bits.used | mask } else { bits.used & !mask };
            piece.changed |= 1 << (index % PIECE);
            if was_unchanged {
                self.changed.push(index / PIECE);
            }
        }
        Ok(())
    }

    /// Visits the words that the transaction has changed, in order.
    pub fn for_each_changed(&mut self, mut visit: impl FnMut(u64, &mut Bits)) {
        self.changed.sort_unstable();
        for &number in &self.changed {
            let Some(piece) = &mut self.pieces[number as usize] else { continue };
            for word in ones(piece.changed) {
                visit(number * PIECE + word, &mut piece.words[word as usize]);
            }
        }
    }

    /// Call when the changes have been written to the file's map, or undone.
    pub fn forget_changes(&mut self) {
        for number in self.changed.drain(..) {
            self.pieces[number as usize].iter_mut().for_each(|piece| piece.changed = 0);
        }
        if self.is_large() {
            let holds = |piece: &Piece| piece.words.iter().any(|bits| bits.held != 0);
            self.pieces.iter_mut().for_each(|piece| _ = piece.take_if(|piece| !holds(piece)));
            self.loaded = 0;
        }
    }

    pub fn is_large(&self) -> bool {
        self.loaded > MOST_PIECES
    }

    /// Takes back the transaction's changes, and returns what it had taken.
    pub fn roll_back(&mut self) -> Masks {
        let mut taken = Masks::new();
        self.for_each_changed(|index, bits| {
            taken.push((index, bits.used & !bits.committed));
            bits.used = bits.committed;
        });
        self.forget_changes();
        taken
    }

    /// The transaction has become commit `txn`.
    pub fn commit(&mut self, txn: TxnId) {
        let mut freed = Masks::new();
        self.for_each_changed(|index, bits| {
            if let mask @ 1.. = bits.committed & !bits.used {
                freed.push((index, mask));
                bits.held |= mask;
            }
            bits.committed = bits.used;
        });
        self.held.push_back((txn, freed));
        self.forget_changes();
    }

    /// Holds what an earlier writer's commit freed.
    pub fn hold(&mut self, image: &Image, txn: TxnId, entries: &[Entry]) -> Result<()> {
        let mut freed = Masks::new();
        for entry in entries {
            let mask = entry.old.get() & !entry.new.get();
            if let Some(index) = self.places.index_of(entry.addr()).filter(|_| mask != 0) {
                self.piece(image, index)?.words[(index % PIECE) as usize].held |= mask;
                freed.push((index, mask));
            }
        }
        freed.sort_unstable();
        self.held.push_back((txn, freed));
        Ok(())
    }

    /// Lets go of what the oldest commit holds, if it is `settled` or older, and returns that.
    pub fn release(&mut self, settled: TxnId) -> Option<Masks> {
        self.held.front().filter(|(txn, _)| *txn <= settled)?;
        let (_, freed) = self.held.pop_front()?;
        for &(index, mask) in &freed {
            if let Some(piece) = &mut self.pieces[(index / PIECE) as usize] {
                piece.words[(index % PIECE) as usize].held &= !mask;
            }
        }
        Some(freed)
    }
}
