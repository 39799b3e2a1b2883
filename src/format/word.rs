//! The bit layouts of the words in the edge table, the cells and the node metadata.

use super::record::RecordRef;

const KIND: u64 = 3;
/// Set in both kinds of edge, clear in an empty slot and in a chain.
const IS_EDGE: u64 = 1;
const LEAF: u64 = 1;
const CHAIN: u64 = 2;
const INNER: u64 = 3;

#[inline(always)]
fn bits(word: u64, from: u32, count: u32) -> u64 {
    word >> from & ((1 << count) - 1)
}

/// What a slot holds, or the second word of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Empty,
    Edge(u64),
    /// Several edges, starting at the cell with this index.
    Chain(u64),
}

impl Slot {
    #[inline(always)]
    pub fn decode(word: u64) -> Self {
        if word & IS_EDGE != 0 {
            Self::Edge(word)
        } else if word & KIND == CHAIN {
            Self::Chain(word >> 2)
        } else {
            Self::Empty
        }
    }

    pub fn chain(cell: u64) -> u64 {
        cell << 2 | CHAIN
    }
}

/// The width of the symbol in an edge, which is all that the edge table needs to know of it.
#[derive(Clone, Copy, Debug)]
pub struct SymbolBits(u32);

impl SymbolBits {
    pub const BYTE: Self = Self(8);
    pub const WIDE: Self = Self(24);

    #[inline(always)]
    pub fn symbol(self, edge: u64) -> u32 {
        bits(edge, 2, self.0) as u32
    }

    /// Whether `word` is an edge with this symbol, in one comparison.
    #[inline(always)]
    pub fn is_edge_for(self, word: u64, symbol: u32) -> bool {
        word & (((1 << self.0) - 1) << 2 | IS_EDGE) == u64::from(symbol) << 2 | IS_EDGE
    }
}

/// A node's place in the edge table: its id times the alphabet size, modulo the slot count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Row(pub u32);

impl Row {
    pub const ROOT: Self = Self(0);
}

/// An edge of a byte index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge(pub u64);

impl Edge {
    /// The greatest label length that an edge states; it stands for all longer ones too.
    pub const LONG_LABEL: usize = 255;

    /// An edge to a key that no other key extends.
    #[inline]
    pub fn leaf(symbol: u8, record: RecordRef) -> Self {
        Self(LEAF | u64::from(symbol) << 2 | record.0 << 18)
    }

    /// An edge to a node. It repeats enough of the node that most steps need not visit it.
    #[inline]
    pub fn inner(symbol: u8, row: Row, label: &[u8], valued: bool) -> Self {
        let (class, hint) = match label {
            [] => (0, 0),
            [byte] => (1, u64::from(*byte)),
            _ => (2, label.len().min(Self::LONG_LABEL) as u64),
        };
        let about_node = u64::from(valued) << 18 | class << 19 | hint << 21;
        Self(INNER | u64::from(symbol) << 2 | about_node | u64::from(row.0) << 31)
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & KIND == LEAF
    }

    #[inline(always)]
    pub fn symbol(self) -> u8 {
        bits(self.0, 2, 8) as u8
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
        Row((self.0 >> 31) as u32)
    }

    /// Whether an inner edge's node is a key.
    #[inline(always)]
    pub fn is_valued(self) -> bool {
        bits(self.0, 18, 1) != 0
    }

    /// What an inner edge says of its node's label.
    #[inline(always)]
    pub fn label(self) -> LabelHint {
        let hint = bits(self.0, 21, 8) as u8;
        match bits(self.0, 19, 2) {
            0 => LabelHint::Empty,
            1 => LabelHint::Byte(hint),
            _ => LabelHint::Length(hint.into()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelHint {
    Empty,
    Byte(u8),
    /// At most [`Edge::LONG_LABEL`].
    Length(usize),
}

/// The first metadata word of a byte index's node. Zero is a free node, or the empty root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(pub u64);

impl Node {
    #[inline]
    pub fn new(first_child: Option<u8>, valued: bool, record: RecordRef) -> Self {
        let children = first_child.map_or(0, |symbol| 1 | u64::from(symbol) << 2);
        Self(children | u64::from(valued) << 1 | record.0 << 18)
    }

    #[inline(always)]
    pub fn first_child(self) -> Option<u8> {
        (self.0 & 1 != 0).then_some(bits(self.0, 2, 8) as u8)
    }

    pub fn with_first_child(self, first_child: Option<u8>) -> Self {
        Self::new(first_child, self.is_valued(), self.record())
    }

    #[inline(always)]
    pub fn is_valued(self) -> bool {
        self.0 & 2 != 0
    }

    #[inline(always)]
    pub fn record(self) -> RecordRef {
        RecordRef(self.0 >> 18)
    }
}

/// An edge of a symbol trie.
#[derive(Clone, Copy, Debug)]
pub struct SymbolEdge(pub u64);

impl SymbolEdge {
    pub fn new(symbol: u32, child: u32) -> Self {
        Self(INNER | u64::from(symbol) << 2 | u64::from(child) << 26)
    }

    #[inline]
    pub fn child(self) -> u32 {
        bits(self.0, 26, 31) as u32
    }
}

/// The metadata of a symbol trie's node. Id 0, the root, is nobody's child, so it means none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SymbolNode {
    /// Clear in a free node, and in the root.
    pub is_child: bool,
    pub symbol: u32,
    pub parent: u32,
    /// The next sibling or, in a free node, the next free node.
    pub next: u32,
    pub previous: u32,
    pub first_child: u32,
    pub children: u32,
    pub payload: u64,
}

impl SymbolNode {
    /// Whether the node with this first word is somebody's child.
    #[inline]
    pub fn marks_child(first_word: u64) -> bool {
        first_word & 1 != 0
    }

    #[inline]
    pub fn decode([own, siblings, children, payload]: [u64; 4]) -> Self {
        Self {
            is_child: Self::marks_child(own),
            symbol: bits(own, 2, 24) as u32,
            parent: bits(own, 26, 31) as u32,
            next: bits(siblings, 0, 31) as u32,
            previous: bits(siblings, 31, 31) as u32,
            first_child: bits(children, 0, 31) as u32,
            children: bits(children, 31, 25) as u32,
            payload: payload | bits(own, 1, 1) << 63,
        }
    }

    #[inline]
    pub fn encode(&self) -> [u64; 4] {
        let pair = |low: u32, high: u32| u64::from(low) | u64::from(high) << 31;
        let flags = u64::from(self.is_child) | (self.payload >> 63) << 1;
        [
            flags | u64::from(self.symbol) << 2 | u64::from(self.parent) << 26,
            pair(self.next, self.previous),
            pair(self.first_child, bits(self.children.into(), 0, 25) as u32),
            bits(self.payload, 0, 63),
        ]
    }
}
