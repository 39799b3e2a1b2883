//! The bytes on disk, as `format-spec.md` gives them. No I/O happens here.

pub mod checksum;
pub mod header;
pub mod layout;
pub mod log;
pub mod record;
pub mod word;

/// The unit of alignment and of checksums, in bytes.
pub const BLOCK: u64 = 4096;
/// The unit of heap allocation, in bytes.
pub const GRANULE: u64 = 4;
/// The bit that marks a word as a forward. Values have the 63 bits below it.
pub const FORWARD_BIT: u64 = 1 << 63;

/// The number of a commit. Commits of one file are numbered without gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TxnId(pub u64);

impl TxnId {
    /// Ids stay below this, so that each has a byte to lock.
    pub const LIMIT: u64 = 1 << 62;

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// The place of a word: its offset in the file, divided by 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Addr(pub u64);

impl Addr {
    #[inline(always)]
    pub fn plus(self, words: u64) -> Self {
        Self(self.0 + words)
    }

    #[inline(always)]
    pub fn offset(self) -> u64 {
        self.0 * 8
    }
}

/// A place in the heap: its offset from the heap's start, divided by 4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Granule(pub u64);

/// The granules that hold `bytes` bytes.
#[inline]
pub fn granules_for(bytes: usize) -> u64 {
    (bytes as u64).div_ceil(GRANULE)
}
