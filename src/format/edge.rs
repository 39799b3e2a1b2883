//! The bit layouts of a byte index's edges and node metadata.

use super::paged::ADDR_BITS;
use super::word::{INNER, KIND, LEAF, Row};
use super::{Addr, FORWARD_BIT, bits};

/// The 45 bits that locate a record, with what a reader wants to know before it gets there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordRef(pub u64);

impl RecordRef {
    /// A reference to a bundle of `words` words. Of 0 keys it says the same as of 1.
    #[inline]
    pub fn new(at: Addr, keys: usize, words: u64) -> Self {
        let size = (words.saturating_sub(1) / 32).min(3);
        Self(at.0 << 8 | size << 6 | keys.saturating_sub(1) as u64)
    }

    pub fn moved_to(self, at: Addr) -> Self {
        Self(at.0 << 8 | bits(self.0, 0, 8))
    }

    #[inline(always)]
    pub fn at(self) -> Addr {
        Addr(bits(self.0, 8, ADDR_BITS))
    }

    #[inline(always)]
    pub fn keys(self) -> u64 {
        bits(self.0, 0, 6) + 1
    }

    /// The bundle's length in units of 256 bytes, rounded up; 4 for any more.
    #[inline(always)]
    pub fn size(self) -> u64 {
        bits(self.0, 6, 2) + 1
    }
}

/// An edge of a byte index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edge(pub u64);

impl Edge {
    /// The greatest label length that an edge states; it stands for all longer ones too.
    pub const LONG_LABEL: usize = 15;

    /// An edge to a bundle.
    #[inline]
    pub fn leaf(symbol: u8, record: RecordRef) -> Self {
        Self(LEAF | u64::from(symbol) << 2 | record.0 << 18)
    }

    /// An edge to a node. It repeats enough of the node that most steps need not visit it.
    #[inline]
    pub fn inner(symbol: u8, row: Row, shift: u32, label_len: usize, valued: bool) -> Self {
        let label_len = label_len.min(Self::LONG_LABEL) as u64;
        let about_node = u64::from(shift) | u64::from(valued) << 3 | label_len << 4;
        Self(INNER | u64::from(symbol) << 2 | about_node << 18 | row.0 << 26)
    }

    /// The word, if it is an edge by `symbol` to a node, and no forward.
    #[inline(always)]
    pub fn if_inner(word: u64, symbol: u8) -> Option<Self> {
        (word & (FORWARD_BIT | 0xff << 2 | KIND) == INNER | u64::from(symbol) << 2)
            .then_some(Self(word))
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & KIND == LEAF
    }

    #[inline(always)]
    pub fn symbol(self) -> u8 {
        bits(self.0, 2, 8) as u8
    }

    pub fn with_symbol(self, symbol: u8) -> Self {
        Self(self.0 & !(0xff << 2) | u64::from(symbol) << 2)
    }

    /// The symbol of the parent's next edge. It is greater than this one's, so 0 can mean none.
    #[inline(always)]
    pub fn sibling(self) -> Option<u8> {
        Some(bits(self.0, 10, 8) as u8).filter(|&symbol| symbol != 0)
    }

    /// Whether that symbol is indeed greater, or there is none.
    #[inline(always)]
    pub fn is_in_order(self) -> bool {
        self.sibling().unwrap_or(0).wrapping_sub(1) >= self.symbol()
    }

    #[inline]
    pub fn with_sibling(self, sibling: Option<u8>) -> Self {
        Self(self.0 & !(0xff << 10) | u64::from(sibling.unwrap_or(0)) << 10)
    }

    /// A leaf's record.
    #[inline(always)]
    pub fn record(self) -> RecordRef {
        RecordRef(self.0 >> 18)
    }

    /// The row of an inner edge's node.
    #[inline(always)]
    pub fn row(self) -> Row {
        Row(self.0 >> 26)
    }

    pub fn with_row(self, row: Row) -> Self {
        Self(bits(self.0, 0, 26) | row.0 << 26)
    }

    /// How many low bits of a key's next byte the node leaves out of its symbols. If any, the node
    /// is *coarse*: its children are all bundles, and their keys begin with that whole byte.
    #[inline(always)]
    pub fn shift(self) -> u32 {
        bits(self.0, 18, 3) as u32
    }

    /// Whether an inner edge's node is a key.
    #[inline(always)]
    pub fn is_valued(self) -> bool {
        bits(self.0, 21, 1) != 0
    }

    /// The length of the node's label, up to [`Edge::LONG_LABEL`].
    #[inline(always)]
    pub fn label_len(self) -> usize {
        bits(self.0, 22, 4) as usize
    }
}

/// The words of a node's metadata. Only a ranked node and a root have the third, and only a root
/// the fourth.
#[derive(Clone, Copy, Debug)]
pub enum Field {
    Head,
    Contents,
    /// The greatest weight at or below the node.
    Heaviest,
    /// The total length of the table's keys and values.
    Bytes,
}

/// The first word of a node's metadata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head(pub u64);

impl Head {
    const MARK: u64 = 2;
    pub const MAX_KEYS: u64 = (1 << 45) - 1;

    /// The head of metadata that has `words` words, from 2 to 4.
    #[inline]
    pub fn new(words: u64, first_child: Option<u8>, keys: u64) -> Self {
        let children = first_child.map_or(0, |symbol| 1 | u64::from(symbol) << 1);
        Self(Self::MARK | (words - 2) << 2 | children << 4 | keys << 18)
    }

    /// Whether the word is a head at all, and not a free word or the start of a cell.
    #[inline(always)]
    pub fn is_node(self) -> bool {
        self.0 & KIND == Self::MARK
    }

    #[inline]
    pub fn words(self) -> u64 {
        (2 + bits(self.0, 2, 2)).min(4)
    }

    #[inline(always)]
    pub fn first_child(self) -> Option<u8> {
        (bits(self.0, 4, 1) != 0).then_some(bits(self.0, 5, 8) as u8)
    }

    /// The number of keys at or below the node.
    #[inline(always)]
    pub fn keys(self) -> u64 {
        self.0 >> 18
    }

    #[inline(always)]
    pub fn with_keys(self, keys: u64) -> Self {
        Self(bits(self.0, 0, 18) | keys << 18)
    }
}

/// The second word of a node's metadata: its label, and its value if it is a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// The node is no key, and its label is short.
    Label(ShortLabel),
    /// A bundle whose prefix is the label. It has one entry if the node is a key, and otherwise none.
    Record(RecordRef),
}

/// Up to seven bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShortLabel {
    /// The first is lowest.
    pub bytes: u64,
    pub len: usize,
}

impl ShortLabel {
    pub fn new(label: &[u8]) -> Option<Self> {
        let bytes = || label.iter().rev().fold(0, |bytes, &byte| bytes << 8 | u64::from(byte));
        (label.len() < 8).then(|| Self { bytes: bytes(), len: label.len() })
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = u8> {
        self.bytes.to_le_bytes().into_iter().take(self.len)
    }
}

impl Contents {
    #[inline(always)]
    pub fn decode(word: u64) -> Self {
        match word & 1 {
            0 => Self::Label(ShortLabel { bytes: word >> 7, len: bits(word, 1, 3) as usize }),
            _ => Self::Record(RecordRef(word >> 18)),
        }
    }

    pub fn encode(self) -> u64 {
        match self {
            Self::Label(ShortLabel { bytes, len }) => bytes << 7 | (len as u64) << 1,
            Self::Record(record) => record.0 << 18 | 1,
        }
    }
}
