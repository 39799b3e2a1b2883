//! The log: a header, then frames wherever the writer found room. One frame is one commit.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::header::Identity;
use super::layout::Layout;
use super::{Addr, FORWARD_BIT, GRANULE, Granule, TxnId};

/// Frames start and end on sector boundaries, so writing one never touches another.
pub const SECTOR: u64 = 512;
/// A forward can address this much of the log.
pub const MAX_LOG_BYTES: u64 = ENTRY_BYTES << 31;
pub const ENTRY_BYTES: u64 = size_of::<Entry>() as u64;
pub const FRAME_HEADER_BYTES: u64 = size_of::<FrameHeader>() as u64;

const LOG_MAGIC: [u8; 8] = *b"\x89cotlog\n";
const FRAME_MAGIC: [u8; 8] = *b"cotframe";

/// The CRC-32 of a structure that keeps its checksum in its last four bytes.
pub fn crc_before_last_four(bytes: &[u8]) -> u32 {
    crc32fast::hash(&bytes[..bytes.len() - 4])
}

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

/// A run of new heap bytes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct Extent {
    pub start: U64,
    pub granules: U64,
}

/// What a commit changes.
#[derive(Clone, Copy, Debug)]
pub struct Body<'a> {
    pub entries: &'a [Entry],
    pub extents: &'a [Extent],
    /// The bytes of the extents, one after another.
    pub data: &'a [u8],
}

impl<'a> Body<'a> {
    /// Splits the body of a frame, unless it names a place that no commit can change.
    pub fn decode(header: &FrameHeader, bytes: &'a [u8], layout: &Layout) -> Option<Self> {
        let (entries, rest) =
            <[Entry]>::ref_from_prefix_with_elems(bytes, header.entries() as usize).ok()?;
        let (extents, data) =
            <[Extent]>::ref_from_prefix_with_elems(rest, header.extents.get() as usize).ok()?;
        let words_fit = entries.iter().all(|entry| {
            layout.is_transactional(entry.addr())
                && (entry.old.get() | entry.new.get()) & FORWARD_BIT == 0
        });
        let granules = extents.iter().try_fold(0u64, |sum, extent| {
            let end = extent.start.get().checked_add(extent.granules.get())?;
            (end <= layout.geometry.granules).then(|| sum.checked_add(extent.granules.get()))?
        })?;
        (words_fit && granules.checked_mul(GRANULE)? == data.len() as u64).then_some(Self {
            entries,
            extents,
            data,
        })
    }

    /// Each extent's place and bytes.
    pub fn records(&self) -> impl Iterator<Item = (Granule, &'a [u8])> + use<'a> {
        let mut data = self.data;
        self.extents.iter().map(move |extent| {
            let (bytes, rest) = data.split_at((extent.granules.get() * GRANULE) as usize);
            data = rest;
            (Granule(extent.start.get()), bytes)
        })
    }

    fn parts(&self) -> [&'a [u8]; 3] {
        [self.entries.as_bytes(), self.extents.as_bytes(), self.data]
    }

    /// The room that the frame will take in the log.
    pub fn frame_bytes(&self) -> u64 {
        padded(self.parts().iter().map(|part| part.len() as u64).sum())
    }

    /// The whole frame, for this offset of the log.
    pub fn encode(&self, salt: u64, offset: u64, txn: TxnId) -> (FrameHeader, Vec<u8>) {
        let start = FRAME_HEADER_BYTES as usize;
        let mut frame = Vec::with_capacity(self.frame_bytes() as usize);
        frame.resize(start, 0);
        self.parts().iter().for_each(|part| frame.extend_from_slice(part));
        let mut header = FrameHeader {
            magic: FRAME_MAGIC,
            salt: salt.into(),
            offset: offset.into(),
            txn: txn.0.into(),
            entries: (self.entries.len() as u64).into(),
            extents: (self.extents.len() as u64).into(),
            data_bytes: (self.data.len() as u64).into(),
            body_crc: crc32fast::hash(&frame[start..]).into(),
            crc: 0.into(),
        };
        header.crc = crc_before_last_four(header.as_bytes()).into();
        frame[..start].copy_from_slice(header.as_bytes());
        frame.resize(self.frame_bytes() as usize, 0);
        (header, frame)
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
