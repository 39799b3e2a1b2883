//! The words that have the same place in every file.

use super::{Addr, HEADER_BYTES};

/// The words through which the writer speaks to readers. They are outside all transactions.
pub mod live {
    use crate::format::{Addr, BLOCK};

    /// The magic number once more, to tell a wrecked header from a foreign file.
    pub const MAGIC: Addr = Addr(2 * BLOCK / 8);
    /// The newest commit.
    pub const PUBLISHED: Addr = MAGIC.plus(1);
    /// Changed by each new writer; odd once the file may have been replaced.
    pub const EPOCH: Addr = MAGIC.plus(2);
    /// The salt of the log that forwards point into.
    pub const SALT: Addr = MAGIC.plus(3);
    /// The offset at which a paged file that has been replaced keeps a copy of its log.
    pub const LOG_COPY: Addr = MAGIC.plus(4);
}

/// The words of the totals block.
#[derive(Clone, Copy, Debug)]
pub enum Total {
    /// In all tables and the catalogue.
    Keys,
    /// The total length of those keys and their values.
    Bytes,
    /// Nodes in use, apart from node 0.
    Nodes,
    Cells,
    /// Flat: cells from this one on have never been used.
    CellTop,
    /// Flat: the first free cell, plus 1; or 0.
    FreeCell,
    /// Where the search for heap space goes on.
    HeapRover,
    /// Paged: the page where the search for a row goes on. Symbol trie: the highest id used.
    NodeRover,
    /// Symbol trie: the first free id, or 0.
    FreeNode,
    /// Paged: the words that belong to the index.
    End,
    /// Paged: the words that the heap map marks as used.
    Used,
    /// Paged: the pages of the edge table.
    Pages,
    /// Paged: the edges in them.
    Edges,
    /// Paged: the used words in the part of a size limit that is kept for removals.
    Reserved,
    /// Paged: the words of the bundles that lie past a size limit.
    Overhang,
}

impl Total {
    #[inline]
    pub const fn addr(self) -> Addr {
        Addr(HEADER_BYTES / 8 + self as u64)
    }
}
