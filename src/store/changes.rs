//! The private changes of a transaction, and how they become the body of a frame.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::heap::{Quarantine, first_granule};
use super::image::{Image, Memory, blocks_of};
use super::protocol::Medium;
use crate::bits::ones;
use crate::error::Result;
use crate::format::checksum::{add, granule_terms, subtract, term};
use crate::format::log::{Body, ENTRY_BYTES, Entry, Extent, Forward};
use crate::format::{Addr, BLOCK, GRANULE, Granule};

/// Hashes one address with one multiplication.
#[derive(Default)]
pub struct AddrHash(u64);
pub type AddrHasher = BuildHasherDefault<AddrHash>;
pub type AddrMap<V> = HashMap<u64, V, AddrHasher>;

impl Hasher for AddrHash {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.0 = (self.0 ^ number).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 32
    }
}

#[derive(Debug)]
pub struct Changes {
    words: AddrMap<u64>,
    /// Each new extent's bytes in `arena`, padded to whole granules.
    extents: AddrMap<Range<usize>>,
    arena: Vec<u8>,
    pub quarantine: Arc<Quarantine>,
}

/// The parts of a frame's body.
#[derive(Debug, Default)]
pub struct Commit {
    entries: Vec<Entry>,
    extents: Vec<Extent>,
    data: Vec<u8>,
}

impl Commit {
    pub fn body(&self) -> Body<'_> {
        Body { entries: &self.entries, extents: &self.extents, data: &self.data }
    }
}

impl Changes {
    pub fn new(quarantine: Arc<Quarantine>) -> Self {
        let words = AddrMap::with_capacity_and_hasher(16, AddrHasher::default());
        Self { words, extents: AddrMap::default(), arena: Vec::new(), quarantine }
    }

    #[inline]
    pub fn word(&self, addr: Addr) -> Option<u64> {
        self.words.get(&addr.0).copied()
    }

    #[inline]
    pub fn set_word(&mut self, addr: Addr, value: u64) {
        self.words.insert(addr.0, value);
    }

    pub fn extent(&self, at: Granule) -> Option<&[u8]> {
        self.extents.get(&at.0).map(|range| &self.arena[range.clone()])
    }

    pub fn set_extent(&mut self, at: Granule, bytes: &[u8]) {
        let start = self.arena.len();
        self.arena.extend_from_slice(bytes);
        self.arena.resize(self.arena.len().next_multiple_of(GRANULE as usize), 0);
        self.extents.insert(at.0, start..self.arena.len());
    }

    pub fn forget_extent(&mut self, at: Granule) {
        self.extents.remove(&at.0);
    }

    /// About the size of the frame, if each word changes a checksum too.
    pub fn frame_bytes(&self) -> u64 {
        let extents = self.extents.len() * size_of::<Extent>() + self.arena.len();
        2 * ENTRY_BYTES * self.words.len() as u64 + extents as u64
    }

    /// The body that takes `image`, whose changes these are, from its old state to its new one.
    pub fn to_commit(&self, image: &Image) -> Result<Commit> {
        // The words are scattered, so each old value is asked for this many words early.
        const AHEAD: usize = 8;
        let layout = image.layout();
        let mut commit = Commit::default();
        let mut deltas = Deltas::default();
        let words = sorted(&self.words);
        for (index, &(addr, &new)) in words.iter().enumerate() {
            if let Some(&(later, _)) = words.get(index + AHEAD) {
                image.prefetch(Addr(later).offset());
            }
            let addr = Addr(addr);
            let old = commit.change(image, addr, |_| new)?;
            deltas.add(addr.offset(), subtract(term(addr.offset(), new), term(addr.offset(), old)));
            // Only granules in use count towards a checksum.
            if let Some(first) = first_granule(layout, addr) {
                for granule in ones(old & !new).map(|bit| Granule(first.0 + bit)) {
                    let (offset, bytes) = (layout.offset_of(granule), image.array::<4>(granule)?);
                    deltas.add(offset, subtract(0, granule_terms(offset, &bytes)));
                }
            }
        }
        for (start, range) in sorted(&self.extents) {
            let (offset, bytes) = (layout.offset_of(Granule(start)), &self.arena[range.clone()]);
            let end = offset + bytes.len() as u64;
            for block in blocks_of(offset..end) {
                let (from, to) = (offset.max(block * BLOCK), end.min((block + 1) * BLOCK));
                let part = &bytes[(from - offset) as usize..(to - offset) as usize];
                deltas.add(from, granule_terms(from, part));
            }
            commit.append(start, bytes);
        }
        for (block, &delta) in sorted(&deltas.0) {
            commit.change(image, layout.checksum_of(block), |sum| add(sum, delta))?;
        }
        Ok(commit)
    }
}

impl Commit {
    /// Adds an entry, unless the word stays as it is. Returns the old value.
    fn change(&mut self, image: &Image, addr: Addr, new: impl FnOnce(u64) -> u64) -> Result<u64> {
        let old = image.committed_word(addr)?;
        let new = new(old);
        if new != old {
            let previous = Forward::decode(image.data.load(addr)).map_or(0, Forward::word);
            let [addr, old, new, previous] = [addr.0, old, new, previous].map(Into::into);
            self.entries.push(Entry { addr, old, new, previous });
        }
        Ok(old)
    }

    fn append(&mut self, start: u64, bytes: &[u8]) {
        let granules = bytes.len() as u64 / GRANULE;
        match self.extents.last_mut() {
            Some(last) if last.start + last.granules == start => last.granules += granules,
            _ => self.extents.push(Extent { start: start.into(), granules: granules.into() }),
        }
        self.data.extend_from_slice(bytes);
    }
}

/// What is to be added to the checksum of each block.
#[derive(Default)]
struct Deltas(AddrMap<u64>);

impl Deltas {
    fn add(&mut self, offset: u64, delta: u64) {
        let sum = self.0.entry(offset / BLOCK).or_default();
        *sum = add(*sum, delta);
    }
}

fn sorted<V>(map: &AddrMap<V>) -> Vec<(u64, &V)> {
    let mut pairs: Vec<(u64, &V)> = map.iter().map(|(&key, value)| (key, value)).collect();
    pairs.sort_unstable_by_key(|pair| pair.0);
    pairs
}
