//! One state of the words and the heap: a snapshot's, a transaction's or a draft's.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use super::changes::Changes;
use super::data_file::DataFile;
use super::protocol;
use crate::bits::BitSet;
use crate::error::{Error, ErrorKind, Part, Result};
use crate::format::header::Plan;
use crate::format::layout::{Layout, Total};
use crate::format::{Addr, BLOCK, FORWARD_BIT, Granule, TxnId};
use crate::os::{Map, Ownership};

/// Some bytes of the heap extent that starts `at` a granule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub at: Granule,
    pub skip: usize,
    pub len: usize,
}

impl Span {
    /// Where the bytes are in the file.
    #[inline(always)]
    pub fn offset(self, layout: &Layout) -> u64 {
        layout.offset_of(self.at) + self.skip as u64
    }
}

/// What a lookup needs, with or without a pin.
pub trait Memory {
    fn data(&self) -> &DataFile;
    fn layout(&self) -> &Layout;
    /// The word at an address that the layout has.
    fn word(&self, addr: Addr) -> Result<u64>;
    /// The first bytes of an extent.
    fn array<const N: usize>(&self, at: Granule) -> Result<[u8; N]>;
    fn equals(&self, span: Span, bytes: &[u8]) -> Result<bool>;
    fn prefetch(&self, offset: u64);

    #[cold]
    fn damaged(&self, part: Part, offset: u64, detail: impl Display) -> Error {
        self.data().damaged(part, offset, detail)
    }
}

#[derive(Debug)]
pub struct Image {
    // Copies of what `data` holds, which the compiler can keep in registers.
    map: Map,
    layout: Layout,
    /// The forward bit if there are private changes, so one test sends both cases the slow way.
    divert: u64,
    pub(super) txn: TxnId,
    pub(super) data: Arc<DataFile>,
    pub(super) mode: Mode,
    /// Steps spent in search of heap space that allocations have not yet paid for.
    pub(super) search_debt: u64,
}

#[derive(Debug)]
pub(super) enum Mode {
    /// A snapshot, which cannot be changed.
    Frozen,
    /// A transaction, whose changes stay private until they are logged.
    Logged(Box<Changes>),
    /// A draft, which nobody else sees. It is changed in place, and these blocks have been.
    Direct(BitSet),
}

impl Image {
    pub(super) fn new(data: Arc<DataFile>, txn: TxnId, mode: Mode) -> Self {
        let divert = if matches!(mode, Mode::Logged(_)) { FORWARD_BIT } else { 0 };
        Self { map: data.map.clone(), layout: data.layout, divert, txn, data, mode, search_debt: 0 }
    }

    pub(super) fn frozen(data: Arc<DataFile>, txn: TxnId) -> Self {
        Self::new(data, txn, Mode::Frozen)
    }

    /// The map as it is, unless private changes hide it.
    #[inline(always)]
    pub fn plain(&self) -> Option<Plain<'_>> {
        (self.divert == 0).then_some(Plain(self))
    }

    /// The committed state that a transaction started from. A draft has none.
    pub fn base(&self) -> Option<Self> {
        (!self.is_draft()).then(|| Self::frozen(Arc::clone(&self.data), self.txn))
    }

    pub fn is_draft(&self) -> bool {
        matches!(self.mode, Mode::Direct(_))
    }

    pub fn txn(&self) -> TxnId {
        self.txn
    }

    pub fn plan(&self) -> &Plan {
        &self.data.plan
    }

    pub fn ownership(&self) -> Result<Ownership> {
        self.data.file.ownership()
    }

    pub fn error(&self, kind: ErrorKind) -> Error {
        Error::new(self.data.path(), kind)
    }

    /// Lends bytes of an extent in use. The borrow of `self` keeps the owner from freeing it, and
    /// the owner's pin or lock keeps others from reusing it.
    #[inline(always)]
    pub fn bytes(&self, span: Span) -> Result<&[u8]> {
        let pending = if self.divert == 0 { None } else { self.pending(span.at) };
        let bytes = match pending {
            None => self.map.lend(span.offset(&self.layout), span.len),
            Some(extent) => extent.get(span.skip..span.skip + span.len),
        };
        match bytes {
            Some(bytes) => Ok(bytes),
            None => Err(outside_heap(&self.data, span)),
        }
    }

    #[inline(never)]
    fn pending(&self, at: Granule) -> Option<&[u8]> {
        let Mode::Logged(changes) = &self.mode else { return None };
        changes.extent(at)
    }

    #[inline(never)]
    fn diverted_word(&self, addr: Addr, loaded: u64) -> Result<u64> {
        let changed = match &self.mode {
            Mode::Logged(changes) => changes.word(addr),
            _ => None,
        };
        match changed.unwrap_or(loaded) {
            word @ ..FORWARD_BIT => Ok(word),
            _ => self.committed_word(addr),
        }
    }

    /// The word without this transaction's changes.
    pub(super) fn committed_word(&self, addr: Addr) -> Result<u64> {
        protocol::resolve(&*self.data, addr, self.txn)
    }

    pub fn total(&self, total: Total) -> Result<u64> {
        self.word(total.addr())
    }

    /// Changes a total by `up - down`.
    pub fn adjust(&mut self, total: Total, up: u64, down: u64) -> Result<()> {
        let sum = self.total(total)?.checked_add(up).and_then(|sum| sum.checked_sub(down));
        let Some(sum @ ..FORWARD_BIT) = sum else {
            return Err(self.damaged(Part::Totals, total.addr().offset(), "a count is wrong"));
        };
        self.set(total.addr(), sum);
        Ok(())
    }

    /// Sets a word to a 63-bit value.
    #[inline(always)]
    pub fn set(&mut self, addr: Addr, value: u64) {
        debug_assert!(value < FORWARD_BIT && self.layout.is_transactional(addr));
        match &mut self.mode {
            Mode::Logged(changes) => changes.set_word(addr, value),
            Mode::Direct(changed) => {
                changed.insert(addr.offset() / BLOCK);
                self.map.store(addr.0, value);
            }
            Mode::Frozen => unreachable!("a snapshot gives no mutable access to its image"),
        }
    }

    /// Fills an extent that the caller has allocated.
    #[inline]
    pub fn write(&mut self, at: Granule, bytes: &[u8]) {
        match &mut self.mode {
            _ if bytes.is_empty() => {}
            Mode::Logged(changes) => changes.set_extent(at, bytes),
            Mode::Direct(changed) => {
                let offset = self.layout.offset_of(at);
                for block in blocks_of(offset..offset + bytes.len() as u64) {
                    changed.insert(block);
                }
                self.map.copy_in(offset, bytes);
            }
            Mode::Frozen => unreachable!("a snapshot gives no mutable access to its image"),
        }
    }
}

/// An image for hot loops. It answers only in the common case, and calls nothing, so its callers
/// keep their state in registers. When it does not answer they ask the image, which can say why.
#[derive(Clone, Copy, Debug)]
pub struct Plain<'a>(&'a Image);

impl<'a> Plain<'a> {
    #[inline(always)]
    pub fn layout(self) -> &'a Layout {
        &self.0.layout
    }

    /// A word that is not a forward.
    #[inline(always)]
    pub fn word(self, addr: Addr) -> Option<u64> {
        self.0.map.get(addr.0).filter(|&word| word < FORWARD_BIT)
    }

    /// As [`Image::bytes`].
    #[inline(always)]
    pub fn bytes(self, span: Span) -> Option<&'a [u8]> {
        self.0.map.lend(span.offset(self.layout()), span.len)
    }

    /// The first 16 bytes of an extent in use and, if it is shorter, of whatever follows it.
    #[inline(always)]
    pub fn glimpse(self, at: Granule) -> Option<[u8; 16]> {
        self.0.map.glimpse(self.layout().offset_of(at))
    }
}

/// The blocks that hold these bytes.
pub(super) fn blocks_of(bytes: Range<u64>) -> Range<u64> {
    bytes.start / BLOCK..bytes.end.div_ceil(BLOCK)
}

#[cold]
pub(super) fn outside_heap(data: &DataFile, span: Span) -> Error {
    data.damaged(Part::Heap, span.offset(&data.layout), "a record reaches outside the heap")
}

impl Memory for Image {
    fn data(&self) -> &DataFile {
        &self.data
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn word(&self, addr: Addr) -> Result<u64> {
        let word = self.map.load(addr.0);
        if (word | self.divert) < FORWARD_BIT { Ok(word) } else { self.diverted_word(addr, word) }
    }

    #[inline(always)]
    fn array<const N: usize>(&self, at: Granule) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(Span { at, skip: 0, len: N })?);
        Ok(array)
    }

    #[inline(always)]
    fn equals(&self, span: Span, bytes: &[u8]) -> Result<bool> {
        Ok(self.bytes(span)? == bytes)
    }

    #[inline(always)]
    fn prefetch(&self, offset: u64) {
        self.map.prefetch(offset);
    }
}
