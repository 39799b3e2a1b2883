//! One state of the words and the heap: a snapshot's, a transaction's or a draft's.
//!
//! Every access is checked against the state's end. An image that has [`Checks`] also compares
//! the checksum of whatever it is asked for, before it answers.

use std::fmt::{self, Display};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::medium::Mapped;
use super::pins::Pin;
use super::private::PrivateWords;
use super::protocol;
use crate::error::{Error, ErrorKind, Part, Result};
use crate::format::bundle::{self, LongValue};
use crate::format::checksum::{add, granule_terms, term};
use crate::format::flat::{FlatLayout, GRANULE};
use crate::format::header::Plan;
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK, BLOCK_WORDS, FORWARD_BIT, TxnId, paged};
use crate::os::{Advice, Map, Ownership};
use crate::store::files::data_file::{Checks, DataFile, Mapping};
use crate::store::files::reading::WholePages;

pub struct Image {
    /// It ends where the state does.
    pub(in crate::store) map: Map,
    /// The forward bit if there are checks or private words, so one test sends all cases the slow way.
    divert: u64,
    pub(in crate::store) checks: Option<Arc<Checks>>,
    /// The words that a transaction has changed, until they are logged.
    pub(in crate::store) private: Option<PrivateWords>,
    flat: Option<FlatLayout>,
    sparse: Option<Arc<WholePages>>,
    txn: TxnId,
    pub(in crate::store) data: Arc<DataFile>,
    pub(in crate::store) pin: Option<Pin>,
    /// Why nothing can be read, if the map is empty.
    failure: Option<Error>,
}

impl Image {
    /// The state after `txn`, which the caller must keep from being overwritten.
    pub(in crate::store) fn at(data: &Arc<DataFile>, txn: TxnId) -> Result<Self> {
        let end = match data.flat {
            Some(flat) => flat.file_bytes,
            None => {
                let end = protocol::resolve(&Mapped::start_of(data), Total::End.addr(), txn)?;
                // An end that has rotted shows when something past it is missed.
                Addr(end.clamp(paged::HEAP.0, paged::MAX_WORDS)).offset()
            }
        };
        Ok(Self::new(data, txn, data.mapping(end)?))
    }

    pub(in crate::store) fn new(data: &Arc<DataFile>, txn: TxnId, mapping: Mapping) -> Self {
        let Mapping { map, checks, sparse } = mapping;
        let divert = if checks.is_some() { FORWARD_BIT } else { 0 };
        let (flat, data) = (data.flat, Arc::clone(data));
        Self {
            map,
            divert,
            checks,
            private: None,
            flat,
            sparse,
            txn,
            data,
            pin: None,
            failure: None,
        }
    }

    /// Makes it a transaction's.
    pub(in crate::store) fn with_private_words(self, words: PrivateWords) -> Self {
        Self { divert: FORWARD_BIT, private: Some(words), ..self }
    }

    /// An image whose every read fails with `error`.
    pub fn failing(&self, error: Error) -> Self {
        let map = self.map.up_to(0).expect("every mapping has room for nothing");
        let mapping = Mapping { map, checks: None, sparse: None };
        Self { failure: Some(error), ..Self::new(&self.data, self.txn, mapping) }
    }

    /// Whether it is a draft's, which nobody else sees and which is changed in place.
    pub fn is_draft(&self) -> bool {
        self.private.is_none() && self.data.is_writable()
    }

    pub fn txn(&self) -> TxnId {
        self.txn
    }

    #[inline]
    pub fn plan(&self) -> &Plan {
        &self.data.plan
    }

    /// The layout, unless the file is paged.
    #[inline(always)]
    pub fn flat(&self) -> Option<&FlatLayout> {
        self.flat.as_ref()
    }

    /// The first address that is not part of this state.
    #[inline(always)]
    pub fn end(&self) -> Addr {
        Addr(self.map.len() / 8)
    }

    /// The same without what lies past a size limit. The heap map reaches this far.
    #[inline]
    pub fn heap_end(&self) -> Addr {
        self.plan().size_limit().map_or(self.end(), |bytes| self.end().min(Addr(bytes / 8)))
    }

    /// Whether removals have left bundles past the size limit.
    #[inline]
    pub fn overhangs(&self) -> bool {
        self.heap_end() < self.end()
    }

    /// The length of the file when it is closed.
    pub fn file_bytes(&self) -> u64 {
        self.map.len().next_multiple_of(BLOCK).max(self.plan().least_bytes().unwrap_or(0))
    }

    pub fn path(&self) -> &Path {
        self.data.path()
    }

    pub fn ownership(&self) -> Result<Ownership> {
        self.data.file.ownership()
    }

    #[cold]
    pub fn error(&self, kind: ErrorKind) -> Error {
        Error::new(self.path(), kind)
    }

    #[cold]
    pub fn damaged(&self, part: Part, offset: u64, detail: impl Display) -> Error {
        // A rotten reference can point anywhere.
        let damage = || Error::damaged(self.path(), part, offset.min(self.map.len()), detail);
        self.failure.as_ref().map_or_else(damage, Error::duplicate)
    }

    #[inline(always)]
    pub fn prefetch(&self, offset: u64) {
        self.map.prefetch(offset);
    }

    /// Whether the system reads only the pages that are touched, so that reading ahead is up to us.
    #[inline(always)]
    pub fn is_sparse(&self) -> bool {
        self.sparse.is_some()
    }

    /// Starts to read these bytes from the disk, unless they are in memory. It takes a system call.
    pub fn read_ahead(&self, bytes: Range<u64>) {
        self.map.advise(bytes.start..bytes.end.min(self.map.len()), Advice::WillNeed);
    }

    /// The same for the whole page that has this word, if that is due. Tells whether it was.
    pub fn read_page_ahead(&self, addr: Addr) -> bool {
        let is_due = self.sparse.as_ref().is_some_and(|pages| pages.is_due(addr));
        if is_due {
            let page = paged::page_of(addr);
            self.read_ahead(page.offset()..page.plus(paged::PAGE).offset());
        }
        is_due
    }

    #[inline(always)]
    pub fn word(&self, addr: Addr) -> Result<u64> {
        match self.map.get(addr.0) {
            Some(word) if (word | self.divert) < FORWARD_BIT => Ok(word),
            _ => self.diverted_word(addr),
        }
    }

    #[inline(never)]
    fn diverted_word(&self, addr: Addr) -> Result<u64> {
        let is_checked =
            || self.checks.as_ref().is_none_or(|checks| checks.blocks.contains(addr.block()));
        let shared = || self.map.get(addr.0).filter(|&word| word < FORWARD_BIT && is_checked());
        match self.private.as_ref().and_then(|words| words.get(addr)).or_else(shared) {
            Some(word) => Ok(word),
            None => self.unusual_word(addr),
        }
    }

    #[cold]
    #[inline(never)]
    fn unusual_word(&self, addr: Addr) -> Result<u64> {
        self.vouch_for(addr.block())?;
        self.committed_word(addr)
    }

    /// The word without a transaction's changes, and without a check.
    #[inline]
    pub(in crate::store) fn committed_word(&self, addr: Addr) -> Result<u64> {
        match self.map.get(addr.0) {
            Some(word @ ..FORWARD_BIT) => Ok(word),
            Some(_) => protocol::resolve(&Mapped(&self.data, &self.map), addr, self.txn),
            None => Err(self.damaged(Part::Word, addr.offset(), "a reference points past the end")),
        }
    }

    #[inline]
    pub fn total(&self, total: Total) -> Result<u64> {
        self.word(total.addr())
    }

    /// The way for hot loops, if the file is paged and no private words hide it.
    #[inline(always)]
    pub fn quick<const CHECKED: bool>(&self) -> Option<Quick<'_, CHECKED>> {
        let suits =
            self.flat.is_none() && self.private.is_none() && self.checks.is_some() == CHECKED;
        suits.then_some(Quick { map: &self.map, checks: self.checks.as_deref() })
    }
}

/// Records are lent. The borrow of the image keeps its owner from freeing them, and the owner's pin
/// or lock keeps others from reusing their place.
impl Image {
    /// The bundle that starts `at` an address.
    #[inline(always)]
    pub fn bundle_bytes(&self, at: Addr) -> Result<&[u8]> {
        let bytes = self.unchecked_bundle_bytes(at)?;
        if self.checks.is_some() {
            self.vouch_for_record(at, bytes, || bundle::is_intact(bytes, at))?;
        }
        Ok(bytes)
    }

    #[inline(always)]
    pub fn unchecked_bundle_bytes(&self, at: Addr) -> Result<&[u8]> {
        lend_bundle(&self.map, at).ok_or_else(|| self.outside_heap(at.offset()))
    }

    pub fn long_value(&self, value: &LongValue) -> Result<&[u8]> {
        let bytes = self.lend(value.at().offset(), value.len.get() as usize)?;
        if self.is_sparse() && bytes.len() as u64 > 4 * BLOCK {
            self.read_ahead(value.at().offset()..value.at().offset() + bytes.len() as u64);
        }
        self.vouch_for_record(value.at(), bytes, || value.crc == crc32fast::hash(bytes))?;
        Ok(bytes)
    }

    /// Bytes of the heap of format 1.
    #[inline]
    pub fn flat_bytes(&self, offset: u64, len: usize) -> Result<&[u8]> {
        let bytes = self.lend(offset, len)?;
        if self.checks.is_some() && len > 0 {
            blocks_of(offset..offset + len as u64).try_for_each(|block| self.vouch_for(block))?;
        }
        Ok(bytes)
    }

    #[inline(always)]
    pub(in crate::store) fn lend(&self, offset: u64, len: usize) -> Result<&[u8]> {
        self.map.lend(offset, len).ok_or_else(|| self.outside_heap(offset))
    }

    /// Where lent bytes are in the file.
    pub fn offset_of(&self, bytes: &[u8]) -> u64 {
        self.map.offset_of(bytes)
    }

    /// Appends bytes to `out`, for an image that no pin protects. They are not checked.
    #[inline]
    pub fn copy(&self, offset: u64, len: usize, out: &mut Vec<u8>) -> Result<()> {
        self.map.copy_out(offset, len, out).ok_or_else(|| self.outside_heap(offset))
    }

    /// The same for the bundle that starts `at` an address.
    #[inline]
    pub fn copy_bundle(&self, at: Addr, out: &mut Vec<u8>) -> Result<()> {
        self.copy(at.offset(), self.map.peek(at.0).map_or(8, bundle::len_of), out)
    }

    #[cold]
    fn outside_heap(&self, offset: u64) -> Error {
        self.damaged(Part::Heap, offset, "a record reaches outside the heap")
    }
}

/// Checksums.
impl Image {
    #[inline(always)]
    pub(in crate::store) fn vouch_for(&self, block: u64) -> Result<()> {
        if let Some(checks) = self.checks.as_ref().filter(|checks| !checks.blocks.contains(block)) {
            self.check_block(block)?;
            checks.blocks.insert(block);
        }
        Ok(())
    }

    #[inline]
    fn vouch_for_record(
        &self,
        at: Addr,
        bytes: &[u8],
        is_intact: impl FnOnce() -> bool,
    ) -> Result<()> {
        let Some(checks) = &self.checks else { return Ok(()) };
        // A writer copies what it reads, and a fresh checksum must not vouch for what has rotted since.
        let number = record_number(at, bytes).filter(|_| self.private.is_none());
        if number.is_some_and(|number| checks.records.contains(number)) {
            return Ok(());
        }
        if !is_intact() {
            return Err(self.damaged(
                Part::Heap,
                at.offset(),
                "a record does not match its checksum",
            ));
        }
        number.into_iter().for_each(|number| checks.records.insert(number));
        Ok(())
    }

    /// Where the checksum of a block is.
    pub(in crate::store) fn checksum_of(&self, block: u64) -> Addr {
        self.flat().map_or_else(|| paged::checksum_of(block), |flat| flat.checksum_of(block))
    }

    /// What the checksum of a block should be, without a transaction's private words.
    pub(in crate::store) fn block_sum(&self, block: u64) -> Result<u64> {
        let mut words = block * BLOCK_WORDS..(block + 1) * BLOCK_WORDS;
        let first = match self.flat() {
            Some(flat) if block * BLOCK >= flat.heap => return self.heap_sum(flat, block),
            Some(_) => 0,
            None => {
                words.end = words.end.min(paged::page_of(Addr(words.start)).0 + paged::PAGE_BODY);
                paged::FIRST_SUM
            }
        };
        words.map(Addr).try_fold(first, |sum, addr| {
            Ok(add(sum, term(addr.offset(), self.committed_word(addr)?)))
        })
    }

    /// Only granules in use count. Free ones may be changing, and are not read.
    fn heap_sum(&self, flat: &FlatLayout, block: u64) -> Result<u64> {
        let first = (block * BLOCK - flat.heap) / GRANULE;
        let granules = first..(first + BLOCK / GRANULE).min(flat.geometry.granules);
        let mut sum = 0;
        for (index, mask) in paged::map_masks(granules) {
            for run in
                paged::map_runs(index, self.committed_word(flat.heap_map.plus(index))? & mask)
            {
                let (offset, len) = (flat.offset_of(run.start), (run.end - run.start) * GRANULE);
                sum = add(sum, granule_terms(offset, self.lend(offset, len as usize)?));
            }
        }
        Ok(sum)
    }

    /// Fails if a block of words, or of the heap of format 1, does not match its checksum.
    #[inline(never)]
    pub fn check_block(&self, block: u64) -> Result<()> {
        let (offset, sum) = (block * BLOCK, self.block_sum(block)?);
        let stored_at = self.checksum_of(block);
        if sum == self.committed_word(stored_at)? {
            return Ok(());
        }
        let regions = self.flat().map(FlatLayout::regions);
        let region = regions.into_iter().flatten().find(|(_, bytes)| bytes.contains(&offset));
        let detail = format!(
            "these 4096 bytes of {} do not match their checksum at offset {}",
            region.map_or("a page".into(), |(name, _)| format!("the {name} region")),
            stored_at.offset()
        );
        Err(self.damaged(Part::Block, offset, detail))
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at commit {}", self.path(), self.txn.0)
    }
}

#[inline(always)]
fn lend_bundle(map: &Map, at: Addr) -> Option<&[u8]> {
    map.lend(at.offset(), bundle::len_of(map.peek(at.0)?))
}

/// No two records that have a number have the same.
#[inline(always)]
fn record_number(at: Addr, bytes: &[u8]) -> Option<u64> {
    (bytes.len() as u64 >= Checks::RECORD_UNIT).then_some(at.offset() / Checks::RECORD_UNIT)
}

/// The blocks that hold these bytes.
pub(in crate::store) fn blocks_of(bytes: Range<u64>) -> Range<u64> {
    bytes.start / BLOCK..bytes.end.div_ceil(BLOCK)
}

/// An image for hot loops. It answers only in the common case, so its callers keep their state in
/// registers. When it does not answer they ask the image, which can say why.
#[derive(Clone, Copy)]
pub struct Quick<'a, const CHECKED: bool> {
    map: &'a Map,
    checks: Option<&'a Checks>,
}

impl<'a, const CHECKED: bool> Quick<'a, CHECKED> {
    /// A word that is not a forward.
    #[inline(always)]
    pub fn word(self, addr: Addr) -> Option<u64> {
        self.word_or_forward(addr).filter(|&word| word < FORWARD_BIT)
    }

    #[inline(always)]
    pub fn word_or_forward(self, addr: Addr) -> Option<u64> {
        let word = self.map.get(addr.0)?;
        (!CHECKED || self.checks?.blocks.contains(addr.block())).then_some(word)
    }

    #[inline(always)]
    pub fn bundle_bytes(self, at: Addr) -> Option<&'a [u8]> {
        let bytes = lend_bundle(self.map, at)?;
        let is_sound = !CHECKED
            || match record_number(at, bytes) {
                Some(number) => self.checks?.records.contains(number),
                None => bundle::is_intact(bytes, at),
            };
        is_sound.then_some(bytes)
    }

    #[inline(always)]
    pub fn prefetch(self, offset: u64) {
        self.map.prefetch(offset);
    }
}
