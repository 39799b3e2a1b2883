//! The header, of which a file has two copies.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::checksum::crc_before_last_four;
use super::flat::{FlatLayout, Geometry};
use super::{BLOCK, TxnId, paged};
use crate::error::{Kind, Result, check_range};

pub const MAGIC: [u8; 8] = *b"\x89cotrie\n";
/// The format that is written. All from 1 on are read.
pub const VERSION: u32 = 2;
/// Where the copies are: in separate blocks, so that one write cannot tear both.
pub const COPY_OFFSETS: [u64; 2] = [0, BLOCK];
pub const COPY_BYTES: usize = size_of::<RawHeader>();

const RANKED: u64 = 1;
const SYMBOLS: u64 = 2;
const FIXED: u64 = 4;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct RawHeader {
    magic: [u8; 8],
    version: U32,
    load_permille: U32,
    read_features: U64,
    write_features: U64,
    index_id: [u8; 16],
    generation: U64,
    alphabet: U64,
    slots: U64,
    ids: U64,
    cells: U64,
    granules: U64,
    capacity_items: U64,
    capacity_bytes: U64,
    checkpoint: U64,
    salt: U64,
    file_bytes: U64,
    reserved: [u8; 372],
    crc: U32,
}

/// Which file this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    /// Random, and kept when the file is rewritten.
    pub index: [u8; 16],
    /// How often it has been rewritten.
    pub generation: u64,
}

impl Identity {
    /// The identity of the file that replaces this one.
    pub fn successor(self) -> Self {
        Self { generation: self.generation.wrapping_add(1), ..self }
    }
}

/// The capacity of an index that does not grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Keys, or the nodes of a symbol trie.
    pub items: u64,
    pub bytes: u64,
}

/// What the creator of a file decides about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub version: u32,
    /// Of a byte index, that of the table without a name.
    pub kind: Kind,
    pub space: Space,
    pub limits: Option<Limits>,
    /// The load factor that was asked for, in thousandths.
    pub load_permille: u32,
}

/// How a file is laid out, and how large it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// Paged, and as long as it needs to be.
    Growing,
    /// Paged, and this many bytes long.
    Fixed(u64),
    Flat(Geometry),
}

impl Space {
    pub fn grows(self) -> bool {
        self == Self::Growing
    }
}

impl Plan {
    /// The plan for a byte index that grows.
    pub fn growing(kind: Kind) -> Self {
        let load_permille = DEFAULT_LOAD_PERMILLE;
        Self { version: VERSION, kind, space: Space::Growing, limits: None, load_permille }
    }

    /// The plan for a byte index of at most `bytes` bytes.
    pub fn size_limited(kind: Kind, bytes: u64) -> Result<Self> {
        check_range("size limit", bytes, paged::LEAST_BYTES, paged::MAX_WORDS * 8)?;
        Ok(Self { space: Space::Fixed(bytes / BLOCK * BLOCK), ..Self::growing(kind) })
    }

    /// The length of a file that has a size limit and no capacity.
    pub fn size_limit(&self) -> Option<u64> {
        match (self.space, self.limits) {
            (Space::Fixed(bytes), None) => Some(bytes),
            _ => None,
        }
    }

    /// Whether a commit can make the file longer, for good or for a while.
    pub fn may_lengthen(&self) -> bool {
        self.space.grows() || self.size_limit().is_some()
    }

    /// How long such a file can get. One transaction's removals move each bundle once at most, so
    /// twice a size limit is enough for any.
    pub fn most_bytes(&self) -> u64 {
        self.size_limit().map_or(u64::MAX, |bytes| 2 * bytes).min(paged::MAX_WORDS * 8)
    }

    pub fn flat(&self) -> Result<Option<FlatLayout>> {
        let Space::Flat(geometry) = self.space else { return Ok(None) };
        FlatLayout::new(geometry).map(Some)
    }

    /// The length of a new file. No file is ever shorter.
    pub fn least_bytes(&self) -> Result<u64> {
        Ok(match self.space {
            Space::Growing => paged::LEAST_BYTES,
            Space::Fixed(bytes) => bytes,
            Space::Flat(geometry) => FlatLayout::new(geometry)?.file_bytes,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub identity: Identity,
    pub plan: Plan,
    /// Features that only a writer must know. None is defined.
    pub write_features: u64,
    /// The file holds every commit up to this one without the log.
    pub checkpoint: TxnId,
    /// The salt of the log that belongs to the file, or 0 if the file is clean.
    pub salt: u64,
}

/// Why a header copy cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HeaderFault {
    NoMagic,
    Checksum,
    Version(u32),
    Feature(u32),
    Impossible(String),
}

impl Header {
    pub fn is_clean(&self) -> bool {
        self.salt == 0
    }

    pub fn features(&self) -> u64 {
        let kind = match self.plan.kind {
            Kind::Bytes => 0,
            Kind::Ranked => RANKED,
            Kind::Symbols => SYMBOLS,
        };
        kind | self.plan.limits.map_or(0, |_| FIXED)
    }

    pub fn encode(&self) -> [u8; COPY_BYTES] {
        let Plan { version, kind, space, limits, load_permille } = self.plan;
        let paged = Geometry { kind, alphabet: 256, slots: 0, ids: 0, cells: 0, granules: 0 };
        let (geometry, file_bytes) = match space {
            Space::Growing => (paged, 0),
            Space::Fixed(bytes) => (paged, bytes),
            Space::Flat(geometry) => (geometry, 0),
        };
        let mut raw = RawHeader {
            magic: MAGIC,
            version: version.into(),
            load_permille: load_permille.into(),
            read_features: self.features().into(),
            write_features: self.write_features.into(),
            index_id: self.identity.index,
            generation: self.identity.generation.into(),
            alphabet: geometry.alphabet.into(),
            slots: geometry.slots.into(),
            ids: geometry.ids.into(),
            cells: geometry.cells.into(),
            granules: geometry.granules.into(),
            capacity_items: limits.map_or(0, |limits| limits.items).into(),
            capacity_bytes: limits.map_or(0, |limits| limits.bytes).into(),
            checkpoint: self.checkpoint.0.into(),
            salt: self.salt.into(),
            file_bytes: file_bytes.into(),
            ..RawHeader::new_zeroed()
        };
        raw.crc = crc_before_last_four(raw.as_bytes()).into();
        zerocopy::transmute!(raw)
    }

    /// Reads the copy at the start of `bytes`.
    pub fn decode(bytes: &[u8]) -> Result<Self, HeaderFault> {
        if !bytes.starts_with(&MAGIC) {
            return Err(HeaderFault::NoMagic);
        }
        let (raw, _) = RawHeader::ref_from_prefix(bytes).map_err(|_| HeaderFault::Checksum)?;
        if raw.crc != crc_before_last_four(raw.as_bytes()) {
            return Err(HeaderFault::Checksum);
        }
        let version = raw.version.get();
        if !(1..=VERSION).contains(&version) {
            return Err(HeaderFault::Version(version));
        }
        let features = raw.read_features.get();
        if let unknown @ 1.. = features & !(RANKED | SYMBOLS | FIXED) {
            return Err(HeaderFault::Feature(unknown.trailing_zeros()));
        }
        let kind = match features & !FIXED {
            0 => Kind::Bytes,
            RANKED => Kind::Ranked,
            SYMBOLS => Kind::Symbols,
            _ => return Err(HeaderFault::Impossible("a symbol trie cannot be ranked".into())),
        };
        let geometry = Geometry {
            kind,
            alphabet: raw.alphabet.get(),
            slots: raw.slots.get(),
            ids: raw.ids.get(),
            cells: raw.cells.get(),
            granules: raw.granules.get(),
        };
        let space = match raw.file_bytes.get() {
            _ if version == 1 || kind == Kind::Symbols => {
                FlatLayout::new(geometry).map(|_| Space::Flat(geometry))
            }
            0 if features & FIXED == 0 => Ok(Space::Growing),
            bytes => Plan::size_limited(kind, bytes).map(|plan| plan.space),
        };
        let space = space.map_err(|error| HeaderFault::Impossible(error.to_string()))?;
        let load_permille = raw.load_permille.get();
        if raw.checkpoint.get() >= TxnId::LIMIT || !LOAD_PERMILLE.contains(&load_permille) {
            return Err(HeaderFault::Impossible("a field is out of range".into()));
        }
        let limits = Limits { items: raw.capacity_items.get(), bytes: raw.capacity_bytes.get() };
        let limits = (features & FIXED != 0).then_some(limits);
        let plan = Plan { version, kind, space, limits, load_permille };
        // A rewrite takes its size from the capacity.
        let promised = limits.map_or(0, |limits| limits.items.saturating_add(limits.bytes));
        if plan.least_bytes().is_ok_and(|len| promised > len) {
            return Err(HeaderFault::Impossible("the capacity is larger than the file".into()));
        }
        Ok(Self {
            identity: Identity { index: raw.index_id, generation: raw.generation.get() },
            plan,
            write_features: raw.write_features.get(),
            checkpoint: TxnId(raw.checkpoint.get()),
            salt: raw.salt.get(),
        })
    }
}

/// The load factors that a header may state, in thousandths.
pub const LOAD_PERMILLE: std::ops::RangeInclusive<u32> = 100..=2000;
/// The load factor unless the caller sets one.
pub const DEFAULT_LOAD_PERMILLE: u32 = 800;

impl std::fmt::Display for HeaderFault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NoMagic => f.write_str("the magic number is missing"),
            Self::Checksum => f.write_str("it is cut short or fails its checksum"),
            Self::Version(version) => write!(f, "format version {version} is unknown"),
            Self::Feature(bit) => write!(f, "required feature {bit} is unknown"),
            Self::Impossible(why) => f.write_str(why),
        }
    }
}
