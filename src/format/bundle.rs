//! Reading a bundle: up to 64 entries in key order, as one record that no later commit changes.
//!
//! ```text
//! header | a tag for each key | where each entry ends | the common prefix | entries | CRC
//! entry:   the rest of the key | value | weight | the value's length, if those vary
//! ```
//!
//! A lookup compares all the tags at once and reads one entry. No bytes make anything here panic.

use std::cmp::Ordering;
use std::ops::Range;

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Addr;
use super::checksum::crc_before_last_four;
use super::limits::MAX_WEIGHT;
use crate::bits::partition_point;
use crate::os;

pub const MAX_KEYS: usize = 64;
/// The longest value that lies in its bundle.
pub const MAX_INLINE: usize = 254;
/// No bundle is shorter, so the first sixteen tags can always be loaded at once.
pub const MIN_BYTES: usize = 24;
pub(super) const HEADER: usize = size_of::<Header>();
pub(super) const CRC: usize = 4;
/// As the value length of a bundle: each entry has its own. As an entry's: its value lies apart.
pub(super) const VARIES: u8 = 255;

/// For each number of bytes, the bits that they take at the top of a word.
const FIRST_BYTES: [u64; 9] =
    [0, !0 << 56, !0 << 48, !0 << 40, !0 << 32, !0 << 24, !0 << 16, !0 << 8, !0];

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct Header {
    pub count: u8,
    /// The width of an end in bits 0–1, and that of a weight in bits 2–5.
    pub widths: u8,
    /// No entry is shorter. The ends count only what entries have beyond this.
    pub stride: u8,
    pub value_len: u8,
    pub prefix_len: U16,
    pub words: U16,
}

/// What an entry holds in place of a value that lies apart.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub struct LongValue {
    at: [u8; 5],
    pub len: U32,
    pub crc: U32,
}

impl LongValue {
    pub fn new(at: Addr, value: &[u8]) -> Self {
        let [at @ .., _, _, _] = at.0.to_le_bytes();
        Self { at, len: (value.len() as u32).into(), crc: crc32fast::hash(value).into() }
    }

    pub fn at(&self) -> Addr {
        Addr(little_endian(&self.at))
    }
}

/// A value as an entry holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stored<'a> {
    pub bytes: &'a [u8],
    /// Whether the bytes are a [`LongValue`], and not the value itself.
    pub is_long: bool,
}

/// One entry of a bundle.
#[derive(Clone, Copy, Debug, Default)]
pub struct BundleEntry<'a> {
    /// The key after the bundle's prefix.
    pub suffix: &'a [u8],
    pub value: Stored<'a>,
    weight: &'a [u8],
}

impl BundleEntry<'_> {
    #[inline(always)]
    pub fn weight(&self) -> u64 {
        little_endian(self.weight) & MAX_WEIGHT
    }
}

#[inline(always)]
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The one-byte hash of a whole key. It stays the same when the key moves to another bundle.
#[inline(always)]
pub fn tag(key: &[u8]) -> u8 {
    let mix =
        |hash: u64, chunk: u64| (hash.rotate_left(23) ^ chunk).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let (mut hash, mut rest) = (key.len() as u64, key);
    while let Some((chunk, after @ [_, ..])) = rest.split_first_chunk() {
        (hash, rest) = (mix(hash, u64::from_le_bytes(*chunk)), after);
    }
    let last = match key.last_chunk() {
        Some(last) => u64::from_le_bytes(*last) >> (64 - 8 * rest.len()),
        None => padded(key),
    };
    (mix(hash, last) >> 56) as u8
}

/// The first eight bytes, or as many as there are, as a number. It takes no loop.
#[inline(always)]
pub fn padded(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    match (bytes.first_chunk(), bytes.first_chunk(), bytes.last_chunk()) {
        (Some(eight), ..) => u64::from_le_bytes(*eight),
        (_, Some(low), Some(high)) => {
            let half = |half: &[u8; 4]| u64::from(u32::from_le_bytes(*half));
            half(low) | half(high) << (8 * (len - 4))
        }
        _ if len == 0 => 0,
        _ => {
            let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
            byte(0) | byte(len / 2) | byte(len - 1)
        }
    }
}

/// The length in bytes of the bundle that begins with this word.
#[inline(always)]
pub fn len_of(first_word: u64) -> usize {
    (first_word >> 48) as usize * 8
}

/// The checksum of a bundle. The address in it shows up a bundle that was written to the wrong place.
#[inline]
pub(super) fn crc(bytes: &[u8], at: Addr) -> [u8; CRC] {
    (crc_before_last_four(bytes) ^ at.0 as u32).to_le_bytes()
}

#[inline]
pub fn is_intact(bytes: &[u8], at: Addr) -> bool {
    bytes.len() >= MIN_BYTES && bytes.last_chunk() == Some(&crc(bytes, at))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Bundle<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) entries_at: u32,
    pub(super) prefix_at: u16,
    pub(super) stride: u16,
    /// [`Self::VARIED`], [`Self::APART`], or the length of every value.
    pub(super) value_len: u16,
    end_mask: u16,
    pub(super) count: u8,
    pub(super) end_width: u8,
    pub(super) weight_width: u8,
    has_tags: bool,
}

impl<'a> Bundle<'a> {
    pub(super) const VARIED: u16 = 256;
    /// A record of format 1 whose value lies apart.
    const APART: u16 = 257;

    #[inline(always)]
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (header, _) = Header::ref_from_prefix(bytes).ok()?;
        let (count, end_width) = (header.count, header.widths & 3);
        let prefix_at = HEADER as u16 + u16::from(count) * u16::from(1 + end_width);
        let entries_at = u32::from(prefix_at) + u32::from(header.prefix_len.get());
        let fits =
            usize::from(count) <= MAX_KEYS && bytes.len() >= MIN_BYTES.max(entries_at as usize);
        fits.then_some(Self {
            bytes,
            entries_at,
            prefix_at,
            stride: header.stride.into(),
            value_len: u16::from(header.value_len) + u16::from(header.value_len == VARIES),
            end_mask: ((1u32 << (8 * end_width)) - 1) as u16,
            count,
            end_width,
            weight_width: header.widths >> 2,
            has_tags: true,
        })
    }

    /// A record of format 1, by the lengths of its parts.
    #[inline]
    pub(super) fn of_record(
        bytes: &'a [u8],
        header: usize,
        label: usize,
        inline_value: Option<usize>,
        weight: Option<usize>,
    ) -> Self {
        Self {
            bytes,
            entries_at: (header + label) as u32,
            prefix_at: header as u16,
            stride: (inline_value.unwrap_or(0) + weight.unwrap_or(0)) as u16,
            value_len: inline_value.map_or(Self::APART, |len| len as u16),
            count: weight.is_some().into(),
            end_mask: 0,
            end_width: 0,
            weight_width: weight.unwrap_or(0) as u8,
            has_tags: false,
        }
    }

    /// The whole record.
    #[inline(always)]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count.into()
    }

    /// What all the keys begin with.
    #[inline(always)]
    pub fn prefix(&self) -> &'a [u8] {
        self.bytes.get(self.prefix_at.into()..self.entries_at as usize).unwrap_or_default()
    }

    /// The tag of each key. A record of format 1 has none.
    #[inline]
    pub fn tags(&self) -> &'a [u8] {
        if self.has_tags { &self.bytes[HEADER..HEADER + self.len()] } else { &[] }
    }

    /// What the entries before `index` take beyond the stride.
    #[inline(always)]
    pub(super) fn excess(&self, index: usize) -> usize {
        let width = usize::from(self.end_width);
        // No index is above 64, and saying so saves the checks for overflow.
        let at = HEADER + self.len() + usize::from(index as u8) * width - width;
        let pair =
            self.bytes.get(at..at + 2).map_or(0, |pair| u16::from_le_bytes([pair[0], pair[1]]));
        // The widths vary from bundle to bundle, so a branch on them would be mispredicted.
        usize::from(pair & if index > 0 { self.end_mask } else { 0 })
    }

    /// Where an entry starts, and the one before it ends.
    #[inline(always)]
    pub fn start(&self, index: usize) -> usize {
        self.entries_at as usize + index * usize::from(self.stride) + self.excess(index)
    }

    /// The entry with an index below the length, unless it is malformed.
    #[inline(always)]
    pub fn entry(&self, index: usize) -> Option<BundleEntry<'a>> {
        self.entry_in(self.start(index)..self.start(index + 1))
    }

    /// The entry between two [starts](Self::start).
    #[inline(always)]
    pub fn entry_in(&self, place: Range<usize>) -> Option<BundleEntry<'a>> {
        let (mut rest, mut value_len) = (self.bytes.get(place)?, usize::from(self.value_len));
        let mut is_long = false;
        if self.value_len >= Self::VARIED {
            if self.value_len == Self::APART {
                let bytes = self.bytes.get(..self.prefix_at.into())?;
                let value = Stored { bytes, is_long: true };
                return Some(BundleEntry { suffix: &[], value, weight: rest });
            }
            let (&len, before) = rest.split_last()?;
            (rest, is_long) = (before, len == VARIES);
            value_len = if is_long { size_of::<LongValue>() } else { len.into() };
        }
        // A length that has wrapped is too great for the split.
        let (rest, weight) =
            rest.split_at_checked(rest.len().wrapping_sub(self.weight_width.into()))?;
        let (suffix, bytes) = rest.split_at_checked(rest.len().wrapping_sub(value_len))?;
        Some(BundleEntry { suffix, value: Stored { bytes, is_long }, weight })
    }

    /// The key of an entry after the prefix. That of a malformed one is empty.
    #[inline(always)]
    pub fn suffix(&self, index: usize) -> &'a [u8] {
        self.entry(index).map_or(&[], |entry| entry.suffix)
    }

    /// The entries that have this tag, a bit for each.
    #[inline(always)]
    pub fn candidates(&self, tag: u8) -> u64 {
        let all = u64::MAX.checked_shr(64 - u32::from(self.count)).unwrap_or(0);
        if self.has_tags { os::equal_bytes(&self.bytes[HEADER..], tag) & all } else { all }
    }

    /// The entry of the key that has this tag, and of which `rest` is left at the bundle.
    #[inline(always)]
    pub fn find(&self, rest: &[u8], tag: u8) -> Option<(usize, BundleEntry<'a>)> {
        self.find_among(rest, self.candidates(tag))
    }

    /// The same, given the [candidates](Self::candidates).
    #[inline(always)]
    pub fn find_among(&self, rest: &[u8], mut candidates: u64) -> Option<(usize, BundleEntry<'a>)> {
        let (prefix, suffix) = rest.split_at_checked(self.prefix().len())?;
        while candidates != 0 {
            let index = candidates.trailing_zeros() as usize;
            let entry = self.entry(index)?;
            if same(entry.suffix, suffix) {
                return same(self.prefix(), prefix).then_some((index, entry));
            }
            candidates &= candidates - 1;
        }
        None
    }

    /// The index of the key of which `rest` is left at the bundle, or else where it would go.
    #[inline]
    pub fn search(&self, rest: &[u8]) -> Result<usize, usize> {
        let prefix = self.prefix();
        let (start, suffix) = rest.split_at(rest.len().min(prefix.len()));
        match compare(start, prefix) {
            Ordering::Less => return Err(0),
            Ordering::Greater => return Err(self.len()),
            Ordering::Equal => {}
        }
        let index = self.count_before(self.len(), suffix, Ordering::Less);
        if index < self.len() && same(self.suffix(index), suffix) { Ok(index) } else { Err(index) }
    }

    /// How many of the first `count` suffixes compare with `wanted` as `most` or less.
    ///
    /// Eight bytes mostly settle a comparison, and then the search has no branch to mispredict.
    #[inline(always)]
    pub fn count_before(&self, count: usize, wanted: &[u8], most: Ordering) -> usize {
        let theirs = padded(wanted).swap_bytes();
        let is_before = |index: usize| {
            let (bytes, len) = self.glimpse(self.start(index)..self.start(index + 1), 0);
            match bytes.swap_bytes() & FIRST_BYTES[len.min(8)] {
                ours if ours != theirs => ours < theirs,
                _ => self.compare_whole(index, wanted) <= most,
            }
        };
        partition_point(0..count, is_before)
    }

    /// Of the entry between two [starts](Self::start): eight bytes from `depth` on, the first lowest,
    /// and how much of its suffix is left there. Bytes past that mean nothing.
    #[inline(always)]
    pub fn glimpse(&self, place: Range<usize>, depth: usize) -> (u64, usize) {
        let at = place.start + depth;
        let len = match usize::from(self.value_len) {
            // Where values have one length, so has all that follows a suffix.
            len @ ..256 => place.end.saturating_sub(at + len + usize::from(self.weight_width)),
            _ => self.entry_in(place).map_or(0, |entry| entry.suffix.len().saturating_sub(depth)),
        };
        match self.bytes.get(at..at + 8).and_then(|eight| eight.try_into().ok()) {
            Some(eight) => (u64::from_le_bytes(eight), len),
            None => (self.last_bytes(at), len),
        }
    }

    #[cold]
    fn last_bytes(&self, at: usize) -> u64 {
        padded(self.bytes.get(at..).unwrap_or_default())
    }

    #[inline(never)]
    fn compare_whole(&self, index: usize, wanted: &[u8]) -> Ordering {
        compare(self.suffix(index), wanted)
    }

    /// The greatest weight of the entries `among`.
    #[inline]
    pub fn heaviest(&self, among: Range<usize>) -> u64 {
        if self.weight_width == 0 {
            return 0;
        }
        if !self.has_tags || self.weight_width > 8 {
            return among.filter_map(|index| Some(self.entry(index)?.weight())).max().unwrap_or(0);
        }
        // A weight is the top of the word that ends with it, which the header keeps within the bundle.
        let (after, mut heaviest) = (usize::from(self.value_len == Self::VARIED), 0);
        for index in among {
            let word = self.bytes.get(..self.start(index + 1) - after).and_then(<[u8]>::last_chunk);
            let weight =
                word.map_or(0, |word| u64::from_le_bytes(*word) >> (64 - 8 * self.weight_width));
            heaviest = heaviest.max(weight & MAX_WEIGHT);
        }
        heaviest
    }

    /// Whether the widths are possible, and the entries end just before the padding and the CRC.
    pub fn is_regular(&self) -> bool {
        let len = (self.start(self.len()) + CRC).next_multiple_of(8).max(MIN_BYTES);
        let rises = (0..self.len()).all(|index| self.excess(index) <= self.excess(index + 1));
        self.end_width <= 2 && self.weight_width <= 8 && rises && len == self.bytes.len()
    }
}

/// `a == b`, without a call for the short slices that keys mostly are.
#[inline(always)]
pub fn same(a: &[u8], b: &[u8]) -> bool {
    #[inline(always)]
    fn ends<const N: usize>(bytes: &[u8]) -> (Option<&[u8; N]>, Option<&[u8; N]>) {
        (bytes.first_chunk(), bytes.last_chunk())
    }
    match a.len() {
        len if len != b.len() => false,
        0 => true,
        len @ 1..4 => (a[0] == b[0]) & (a[len / 2] == b[len / 2]) & (a[len - 1] == b[len - 1]),
        4..8 => ends::<4>(a) == ends::<4>(b),
        8..16 => ends::<8>(a) == ends::<8>(b),
        16..=32 => ends::<16>(a) == ends::<16>(b),
        _ => a == b,
    }
}

/// `a.cmp(b)`, for slices that mostly differ early.
#[inline(always)]
pub fn compare(a: &[u8], b: &[u8]) -> Ordering {
    let (ours, theirs) = past_equal_words(a, b);
    padded(ours).swap_bytes().cmp(&padded(theirs).swap_bytes()).then(a.len().cmp(&b.len()))
}

/// The length of the longest common prefix.
#[inline]
pub fn common_len(a: &[u8], b: &[u8]) -> usize {
    let (ours, theirs) = past_equal_words(a, b);
    let same = (padded(ours) ^ padded(theirs)).trailing_zeros() as usize / 8;
    a.len().min(b.len()) - ours.len().saturating_sub(same)
}

/// Cuts two slices to one length, and drops from them until the first eight bytes differ or are all.
#[inline(always)]
fn past_equal_words<'a>(a: &'a [u8], b: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    let len = a.len().min(b.len());
    let (mut a, mut b) = (&a[..len], &b[..len]);
    while a.len() > 8 && padded(a) == padded(b) {
        (a, b) = (&a[8..], &b[8..]);
    }
    (a, b)
}
