//! The log: a header, then frames wherever the writer found room. One frame is one commit.

use std::ops::Range;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::checksum::crc_before_last_four;
use super::flat::{FlatLayout, GRANULE};
use super::header::Identity;
use super::{Addr, FORWARD_BIT, HEADER_BYTES, TxnId, paged};

/// Frames start and end on sector boundaries, so writing one never touches another.
pub const SECTOR: u64 = 512;
/// A forward can address this much of the log.
pub const MAX_LOG_BYTES: u64 = ENTRY_BYTES << 31;
pub const ENTRY_BYTES: u64 = size_of::<Entry>() as u64;
pub const FRAME_HEADER_BYTES: u64 = size_of::<FrameHeader>() as u64;

pub const LOG_MAGIC: [u8; 8] = *b"\x89cotlog\n";
const FRAME_MAGIC: [u8; 8] = *b"cotframe";

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct LogHeader {
    magic: [u8; 8],
    index_id: [u8; 16],
    generation: U64,
    salt: U64,
    reserved: U32,
    crc: U32,
}

impl LogHeader {
    pub fn new(identity: Identity, salt: u64) -> Self {
        let mut header = Self {
            magic: LOG_MAGIC,
            index_id: identity.index,
            generation: identity.generation.into(),
            salt: salt.into(),
            reserved: 0.into(),
            crc: 0.into(),
        };
        header.crc = crc_before_last_four(header.as_bytes()).into();
        header
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (header, _) = Self::read_from_prefix(bytes).ok()?;
        let sound = header.crc == crc_before_last_four(header.as_bytes());
        (header.magic == LOG_MAGIC && sound).then_some(header)
    }

    pub fn identity(&self) -> Identity {
        Identity { index: self.index_id, generation: self.generation.get() }
    }

    pub fn salt(&self) -> u64 {
        self.salt.get()
    }
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct FrameHeader {
    magic: [u8; 8],
    salt: U64,
    offset: U64,
    txn: U64,
    entries: U64,
    extents: U64,
    data_bytes: U64,
    body_crc: U32,
    crc: U32,
}

impl FrameHeader {
    /// The header at the start of `bytes`, if it was written for this log at this offset.
    pub fn decode(bytes: &[u8], salt: u64, offset: u64) -> Option<Self> {
        let (header, _) = Self::ref_from_prefix(bytes).ok()?;
        let counts = [header.entries, header.extents, header.data_bytes];
        (header.magic == FRAME_MAGIC
            && header.salt == salt
            && header.offset == offset
            && header.txn.get() < TxnId::LIMIT
            && counts.iter().all(|count| count.get() < MAX_LOG_BYTES)
            && header.crc == crc_before_last_four(header.as_bytes()))
        .then_some(*header)
    }

    pub fn txn(&self) -> TxnId {
        TxnId(self.txn.get())
    }

    pub fn offset(&self) -> u64 {
        self.offset.get()
    }

    pub fn entries(&self) -> u64 {
        self.entries.get()
    }

    pub fn data_bytes(&self) -> u64 {
        self.data_bytes.get()
    }

    pub fn body_bytes(&self) -> u64 {
        self.entries() * ENTRY_BYTES
            + self.extents.get() * size_of::<Extent>() as u64
            + self.data_bytes()
    }

    /// The room that the frame takes in the log.
    pub fn frame_bytes(&self) -> u64 {
        padded(self.body_bytes())
    }

    pub fn matches(&self, body: &[u8]) -> bool {
        body.len() as u64 == self.body_bytes() && self.body_crc == crc32fast::hash(body)
    }

    /// The forward to the entry with this index.
    pub fn forward(&self, index: usize) -> Forward {
        Forward::new(self.txn(), self.offset() + FRAME_HEADER_BYTES + index as u64 * ENTRY_BYTES)
    }
}

fn padded(body_bytes: u64) -> u64 {
    (FRAME_HEADER_BYTES + body_bytes).next_multiple_of(SECTOR)
}

/// The change of one word.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Entry {
    pub addr: U64,
    pub old: U64,
    pub new: U64,
    /// The forward that the word held before this commit, or 0 if it held a value.
    pub previous: U64,
}

impl Entry {
    pub fn addr(&self) -> Addr {
        Addr(self.addr.get())
    }
}

/// A run of new heap: in words from the file's start or, in format 1, in granules of the heap.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Extent {
    start: U64,
    len: U64,
}

impl Extent {
    const DIRECT: u64 = 1 << 63;

    /// The bytes of a `direct` extent are not in the frame: they were synced in the file before it.
    pub fn new(words: &Range<u64>, direct: bool) -> Self {
        let len = (words.end - words.start) | if direct { Self::DIRECT } else { 0 };
        Self { start: words.start.into(), len: len.into() }
    }

    /// Its bytes in the file, if the file can have them, and whether it is direct.
    fn decode(&self, flat: Option<&FlatLayout>) -> Option<(Range<u64>, bool)> {
        let (start, len) = (self.start.get(), self.len.get());
        let Some(flat) = flat else {
            let end = start.checked_add(len & !Self::DIRECT)?;
            let fits = start >= paged::HEAP.0 && end <= paged::MAX_WORDS;
            return fits.then(|| (start * 8..end * 8, len & Self::DIRECT != 0));
        };
        let offset =
            (start.checked_add(len)? <= flat.geometry.granules).then(|| flat.offset_of(start))?;
        Some((offset..offset + len * GRANULE, false))
    }
}

/// What a commit changes.
#[derive(Clone, Copy, Debug)]
pub struct Body<'a> {
    pub entries: &'a [Entry],
    pub extents: &'a [Extent],
    /// The bytes of the extents that are not direct, one after another.
    pub data: &'a [u8],
}

impl<'a> Body<'a> {
    /// Splits the body of a frame, unless it names a place that no commit can change.
    pub fn decode(
        header: &FrameHeader,
        bytes: &'a [u8],
        flat: Option<&FlatLayout>,
    ) -> Option<Self> {
        let (entries, rest) =
            <[Entry]>::ref_from_prefix_with_elems(bytes, header.entries() as usize).ok()?;
        let (extents, data) =
            <[Extent]>::ref_from_prefix_with_elems(rest, header.extents.get() as usize).ok()?;
        let words = HEADER_BYTES / 8..flat.map_or(paged::MAX_WORDS, |flat| flat.heap / 8);
        let words_fit = entries.iter().all(|entry| {
            words.contains(&entry.addr().0)
                && (entry.old.get() | entry.new.get()) & FORWARD_BIT == 0
        });
        let data_bytes = extents.iter().try_fold(0u64, |sum, extent| {
            let (place, direct) = extent.decode(flat)?;
            sum.checked_add(if direct { 0 } else { place.end - place.start })
        })?;
        (words_fit && data_bytes == data.len() as u64).then_some(Self { entries, extents, data })
    }

    /// Each extent's place in the file and, unless it is direct, its bytes.
    pub fn runs(
        self,
        flat: Option<&FlatLayout>,
    ) -> impl Iterator<Item = (Range<u64>, Option<&'a [u8]>)> {
        let mut data = self.data;
        self.extents.iter().filter_map(move |extent| {
            let (place, direct) = extent.decode(flat)?;
            if direct {
                return Some((place, None));
            }
            let bytes;
            (bytes, data) = data.split_at_checked((place.end - place.start) as usize)?;
            Some((place, Some(bytes)))
        })
    }

    /// The length that the file must have for this commit.
    pub fn reach(self, flat: Option<&FlatLayout>) -> u64 {
        let words = self.entries.iter().map(|entry| entry.addr().offset() + 8);
        words
            .chain(self.runs(flat).map(|(place, _)| place.end))
            .max()
            .unwrap_or(0)
            .next_multiple_of(8)
    }

    fn parts(&self) -> [&'a [u8]; 3] {
        [self.entries.as_bytes(), self.extents.as_bytes(), self.data]
    }

    /// The room that the frame will take in the log.
    pub fn frame_bytes(&self) -> u64 {
        padded(self.parts().iter().map(|part| part.len() as u64).sum())
    }
}

/// A frame that is being made: its entries first, then its extents, then their bytes.
#[derive(Debug, Default)]
pub struct Frame {
    bytes: Vec<u8>,
    entries: usize,
    extents: usize,
    data_bytes: usize,
}

impl Frame {
    const BODY: usize = FRAME_HEADER_BYTES as usize;

    pub fn clear(&mut self) {
        self.entries = 0;
        self.keep_only_entries();
    }

    pub fn keep_only_entries(&mut self) {
        self.bytes.resize(Self::BODY + self.entries * size_of::<Entry>(), 0);
        (self.extents, self.data_bytes) = (0, 0);
    }

    #[inline]
    pub fn push_entry(&mut self, entry: Entry) {
        debug_assert!(self.extents == 0);
        self.bytes.extend_from_slice(entry.as_bytes());
        self.entries += 1;
    }

    #[inline]
    pub fn push_extent(&mut self, extent: Extent) {
        debug_assert!(self.data_bytes == 0);
        self.bytes.extend_from_slice(extent.as_bytes());
        self.extents += 1;
    }

    #[inline]
    pub fn push_data(&mut self, data: &[u8]) {
        self.bytes.extend_from_slice(data);
        self.data_bytes += data.len();
    }

    pub fn body(&self) -> Body<'_> {
        let parts =
            <[Entry]>::ref_from_prefix_with_elems(&self.bytes[Self::BODY..], self.entries).ok();
        let body = parts.and_then(|(entries, rest)| {
            let (extents, rest) =
                <[Extent]>::ref_from_prefix_with_elems(rest, self.extents).ok()?;
            Some(Body { entries, extents, data: &rest[..self.data_bytes] })
        });
        body.expect("a frame has what was pushed")
    }

    /// Completes the frame for this offset of the log.
    pub fn seal(&mut self, salt: u64, offset: u64, txn: TxnId) -> FrameHeader {
        let mut header = FrameHeader {
            magic: FRAME_MAGIC,
            salt: salt.into(),
            offset: offset.into(),
            txn: txn.0.into(),
            entries: (self.entries as u64).into(),
            extents: (self.extents as u64).into(),
            data_bytes: (self.data_bytes as u64).into(),
            body_crc: crc32fast::hash(&self.bytes[Self::BODY..]).into(),
            crc: 0.into(),
        };
        header.crc = crc_before_last_four(header.as_bytes()).into();
        self.bytes[..Self::BODY].copy_from_slice(header.as_bytes());
        self.bytes.resize(header.frame_bytes() as usize, 0);
        header
    }

    /// All of a sealed frame.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// A word that stands for a log entry: the low 32 bits of its commit, and its place.
///
/// The log cannot hold 2³¹ frames, so those bits order any two commits that are in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Forward(u64);

impl Forward {
    pub fn new(txn: TxnId, entry_offset: u64) -> Self {
        Self(FORWARD_BIT | (entry_offset / ENTRY_BYTES) << 32 | u64::from(txn.0 as u32))
    }

    #[inline]
    pub fn decode(word: u64) -> Option<Self> {
        (word & FORWARD_BIT != 0).then_some(Self(word))
    }

    pub fn word(self) -> u64 {
        self.0
    }

    pub fn entry_offset(self) -> u64 {
        ((self.0 & !FORWARD_BIT) >> 32) * ENTRY_BYTES
    }

    /// By how many commits this one is younger than `snapshot`; negative if it is older.
    pub fn commits_after(self, snapshot: TxnId) -> i32 {
        (self.0 as u32).wrapping_sub(snapshot.0 as u32) as i32
    }
}
