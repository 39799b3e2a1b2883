//! The sizes of the regions, and the places that follow from them.

use std::ops::Range;

use super::{Addr, BLOCK, GRANULE, Granule};
use crate::error::{Kind, Result, check_range};

/// The two header copies and the live block.
pub const HEADER_BYTES: u64 = 3 * BLOCK;
/// The granules that one word of the heap map covers.
pub const MAP_BITS: u64 = 63;
pub const MAX_SLOTS: u64 = u32::MAX as u64;
pub const MAX_ALPHABET: u64 = 1 << 24;
pub const MAX_SYMBOL_NODES: u64 = 1 << 31;
pub const MAX_GRANULES: u64 = 1 << 37;

/// The words through which the writer speaks to readers. They are outside all transactions.
pub mod live {
    use super::{Addr, BLOCK};

    /// The magic number once more, to tell a wrecked header from a foreign file.
    pub const MAGIC: Addr = Addr(2 * BLOCK / 8);
    /// The newest commit.
    pub const PUBLISHED: Addr = Addr(MAGIC.0 + 1);
    /// Changed by each new writer; odd once the file may have been replaced.
    pub const EPOCH: Addr = Addr(MAGIC.0 + 2);
    /// The salt of the log that forwards point into.
    pub const SALT: Addr = Addr(MAGIC.0 + 3);
}

/// The words of the totals block.
#[derive(Clone, Copy, Debug)]
pub enum Total {
    Keys,
    /// The total length of keys and values.
    Bytes,
    /// Nodes in use, apart from the root.
    Nodes,
    Cells,
    /// Cells from this one on have never been used.
    CellTop,
    /// The first free cell, plus 1; or 0.
    FreeCell,
    /// Where the search for heap space goes on.
    HeapRover,
    /// Byte index: the row where the search for a free id goes on. Symbol trie: the highest id used.
    NodeRover,
    /// Symbol trie: the first free id, or 0.
    FreeNode,
}

impl Total {
    #[inline]
    pub fn addr(self) -> Addr {
        Addr(HEADER_BYTES / 8 + self as u64)
    }
}

/// The numbers that fix a file's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub kind: Kind,
    /// The paper's `m`.
    pub alphabet: u64,
    /// The paper's `H`.
    pub slots: u64,
    /// The paper's `n`: node ids are below it.
    pub ids: u64,
    pub cells: u64,
    pub granules: u64,
}

impl Geometry {
    /// The smallest geometry of a byte index with at least this much of everything.
    pub fn for_bytes(kind: Kind, slots: u64, ids: u64, cells: u64, granules: u64) -> Self {
        let slots = Self::with_laps(kind, slots.max(ids), 0, 0, 0).slots;
        Self::with_laps(kind, slots, (ids * 256).div_ceil(slots).max(1), cells, granules)
    }

    /// The same, with ids for `laps` rows in every 256. Which rows those are depends on nothing else.
    pub fn with_laps(kind: Kind, slots: u64, laps: u64, cells: u64, granules: u64) -> Self {
        // Ids wrap round the table in laps. With this remainder, near 256 divided by the golden
        // ratio, any number of laps leaves their rows evenly spread.
        const REMAINDER: u64 = 157;
        let slots = (slots.max(256) - REMAINDER).div_ceil(256) * 256 + REMAINDER;
        Self { kind, alphabet: 256, slots, ids: (laps * slots).div_ceil(256), cells, granules }
    }

    /// The geometry of a symbol trie with at least `slots` slots, in which every edge may collide.
    pub fn for_symbols(alphabet: u64, slots: u64, ids: u64) -> Self {
        // Room is set aside in whole blocks and the slots are the most that fit there, so the
        // file's size does not depend on the alphabet.
        let room = (slots.max(ids) + 64).next_multiple_of(BLOCK / 8);
        let slots = (1..=room).rev().find(|&slots| gcd(slots, alphabet) == 1).unwrap_or(1);
        Self { kind: Kind::Symbols, alphabet, slots, ids, cells: ids, granules: 0 }
    }

    /// The most edges that can share a slot: `ceil(n·m / H)`.
    pub fn chain_bound(&self) -> u64 {
        (self.ids * self.alphabet).div_ceil(self.slots)
    }

    /// The most edges that the table can hold. No walk of a sound trie follows more.
    pub fn edge_room(&self) -> u64 {
        self.slots + self.cells
    }

    /// The words of metadata that each node has.
    pub fn node_words(&self) -> u64 {
        match self.kind {
            Kind::Bytes => 1,
            Kind::Ranked => 2,
            Kind::Symbols => 4,
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Where each region of a valid [`Geometry`] starts.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub geometry: Geometry,
    /// Byte index: how often the ids wrap round the table.
    pub laps: u64,
    /// Byte index: a row times this, modulo 256, is its lap.
    pub lap_factor: u8,
    /// As in the geometry, at hand for hot loops.
    pub node_words: u64,
    pub cells: Addr,
    pub nodes: Addr,
    pub heap_map: Addr,
    pub checksums: Addr,
    /// The byte offset of the heap, which runs to the end of the file.
    pub heap: u64,
    pub file_bytes: u64,
}

impl Layout {
    /// The edge table starts at a fixed place, after the totals block.
    pub const EDGES: Addr = Addr((HEADER_BYTES + BLOCK) / 8);

    pub fn new(geometry: Geometry) -> Result<Self> {
        let Geometry { kind, alphabet, slots, ids, cells, granules } = geometry;
        check_range("alphabet size", alphabet, 1, MAX_ALPHABET)?;
        check_range("slot count", slots, 1, MAX_SLOTS)?;
        check_range("node count", ids, 1, slots)?;
        check_range("cell count", cells, 0, MAX_SLOTS)?;
        check_range("heap size", granules.saturating_mul(GRANULE), 0, MAX_GRANULES * GRANULE)?;
        check_range("common factor of slots and alphabet", gcd(slots, alphabet), 1, 1)?;
        let laps = ids * 256 / slots;
        let places = if kind == Kind::Symbols {
            check_range("node count", ids, 1, MAX_SYMBOL_NODES)?;
            check_range("heap size", granules, 0, 0)?;
            ids
        } else {
            check_range("alphabet size", alphabet, 256, 256)?;
            check_range("slot count", slots, 257, MAX_SLOTS)?;
            let whole_laps = (laps * slots).div_ceil(256);
            check_range("node count", ids, whole_laps, whole_laps)?;
            slots.div_ceil(256) * laps
        };
        let after = |start: Addr, words: u64| start.plus(words.next_multiple_of(BLOCK / 8));
        let cells_at = after(Self::EDGES, slots);
        let nodes = after(cells_at, 2 * cells);
        let heap_map = after(nodes, places * geometry.node_words());
        let checksums = after(heap_map, granules.div_ceil(MAP_BITS));
        let heap_blocks = (granules * GRANULE).div_ceil(BLOCK);
        let checked_blocks = (checksums.offset() - HEADER_BYTES) / BLOCK + heap_blocks;
        let heap = after(checksums, checked_blocks).offset();
        // Modulo 256 an odd number to the power 64 is 1, so the power 63 is its inverse.
        let lap_factor = (slots as u8).wrapping_pow(63).wrapping_neg();
        let file_bytes = heap + heap_blocks * BLOCK;
        let (cells, node_words) = (cells_at, geometry.node_words());
        Ok(Self {
            geometry,
            laps,
            lap_factor,
            node_words,
            cells,
            nodes,
            heap_map,
            checksums,
            heap,
            file_bytes,
        })
    }

    /// Whether a transaction may change this word.
    pub fn is_transactional(&self, addr: Addr) -> bool {
        (HEADER_BYTES / 8..self.heap / 8).contains(&addr.0)
    }

    /// The byte offset of a granule.
    #[inline(always)]
    pub fn offset_of(&self, granule: Granule) -> u64 {
        self.heap + granule.0 * GRANULE
    }

    /// The blocks of words that have checksums, by their number in the file.
    pub fn word_blocks(&self) -> Range<u64> {
        HEADER_BYTES / BLOCK..self.checksums.offset() / BLOCK
    }

    /// The blocks of the heap, by their number in the file.
    pub fn heap_blocks(&self) -> Range<u64> {
        self.heap / BLOCK..self.file_bytes / BLOCK
    }

    /// The checksum of a block in one of those two ranges.
    #[inline]
    pub fn checksum_of(&self, block: u64) -> Addr {
        let (words, heap) = (self.word_blocks(), self.heap_blocks());
        let gap = if block >= heap.start { heap.start - words.end } else { 0 };
        self.checksums.plus(block - words.start - gap)
    }

    /// Each region's name and bytes, in file order.
    pub fn regions(&self) -> [(&'static str, Range<u64>); 8] {
        [
            ("header", 0..HEADER_BYTES),
            ("totals", HEADER_BYTES..Self::EDGES.offset()),
            ("edges", Self::EDGES.offset()..self.cells.offset()),
            ("cells", self.cells.offset()..self.nodes.offset()),
            ("nodes", self.nodes.offset()..self.heap_map.offset()),
            ("heap map", self.heap_map.offset()..self.checksums.offset()),
            ("checksums", self.checksums.offset()..self.heap),
            ("heap", self.heap..self.file_bytes),
        ]
    }
}
