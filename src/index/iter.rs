//! Iterators over entries. Each ends after its first error.

use std::iter::FusedIterator;
use std::ops::Bound;

use super::cursor::Cursor;
use super::lookup::Descent;
use super::record::Record;
use crate::error::Result;
use crate::store::Image;

/// A key with its value and weight.
///
#[doc = example!(words)]
/// let entry = words.first()?.unwrap();
/// assert_eq!((&entry.key[..], entry.value, entry.weight), (&b"he"[..], &b"1"[..], 1));
#[doc = example!(end)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Entry<'a, K = Vec<u8>> {
    /// The key. A trie does not store it in one piece, so it is a copy, or else a part of the text
    /// that it was found in.
    pub key: K,
    /// The value, borrowed from the map.
    pub value: &'a [u8],
    /// The weight; 0 if the index is not ranked.
    pub weight: u64,
}

impl<'a, K> Entry<'a, K> {
    #[inline]
    pub(crate) fn read(image: &'a Image, key: K, record: Record) -> Result<Self> {
        Ok(Self { key, value: record.value_bytes(image)?, weight: record.weight(image)? })
    }
}

/// The least key that comes after all that start with `prefix`.
pub fn after_prefix(prefix: &[u8]) -> Option<Vec<u8>> {
    let last = prefix.iter().rposition(|&byte| byte < u8::MAX)?;
    let mut after = prefix[..=last].to_vec();
    after[last] += 1;
    Some(after)
}

/// The entries of a range in key order, from either end; see [`View::range`](crate::View::range).
///
#[doc = example!(words)]
/// let mut under_h = words.prefix("h");
/// assert_eq!(under_h.next().unwrap()?.key, b"he");
/// assert_eq!(under_h.next_back().unwrap()?.key, b"his");
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Iter<'a> {
    image: &'a Image,
    lower: Bound<Vec<u8>>,
    upper: Bound<Vec<u8>>,
    /// Each stands on the last key that its end has given.
    front: Option<Cursor<'a>>,
    back: Option<Cursor<'a>>,
    ended: bool,
}

impl<'a> Iter<'a> {
    pub(crate) fn new(image: &'a Image, lower: Bound<Vec<u8>>, upper: Bound<Vec<u8>>) -> Self {
        Self { image, lower, upper, front: None, back: None, ended: false }
    }

    pub(crate) fn with_prefix(image: &'a Image, prefix: &[u8]) -> Self {
        let upper = after_prefix(prefix).map_or(Bound::Unbounded, Bound::Excluded);
        Self::new(image, Bound::Included(prefix.to_vec()), upper)
    }

    #[inline(always)]
    fn step<const FORWARD: bool>(&mut self) -> Result<Option<Entry<'a>>> {
        if std::mem::replace(&mut self.ended, true) {
            return Ok(None);
        }
        let (ours, theirs, start, end) = match FORWARD {
            true => (&mut self.front, &self.back, &self.lower, &self.upper),
            false => (&mut self.back, &self.front, &self.upper, &self.lower),
        };
        let is_new = ours.is_none();
        let cursor = ours.get_or_insert_with(|| Cursor::new(self.image));
        let must_move = match start {
            Bound::Included(key) | Bound::Excluded(key) if is_new => {
                let found = if FORWARD { cursor.seek(key) } else { cursor.seek_back(key) }?;
                matches!(start, Bound::Excluded(_)) && found.is_some_and(|(found, _)| found == key)
            }
            _ => true,
        };
        if must_move {
            if FORWARD { cursor.move_next() } else { cursor.move_prev() }?;
        }
        let Some((key, value)) = cursor.current() else { return Ok(None) };
        let comes_before = |limit: &[u8]| if FORWARD { key < limit } else { key > limit };
        let inside = match (theirs.as_ref().and_then(Cursor::current), end) {
            (Some((met, _)), _) => comes_before(met),
            (None, Bound::Excluded(limit)) => comes_before(limit),
            (None, Bound::Included(limit)) => comes_before(limit) || key == limit,
            (None, Bound::Unbounded) => true,
        };
        if !inside {
            return Ok(None);
        }
        let entry = Entry { key: key.to_vec(), value, weight: cursor.weight()? };
        self.ended = false;
        Ok(Some(entry))
    }
}

impl<'a> Iterator for Iter<'a> {
    type Item = Result<Entry<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step::<true>().transpose()
    }
}

impl DoubleEndedIterator for Iter<'_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step::<false>().transpose()
    }
}

impl FusedIterator for Iter<'_> {}

/// The entries whose keys a text starts with; see [`View::prefixes_of`](crate::View::prefixes_of).
///
#[doc = example!(words)]
/// assert_eq!(words.prefixes_of("herself").next().unwrap()?.key, b"he");
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Prefixes<'a, 't> {
    image: &'a Image,
    descent: Option<Descent<'t>>,
}

impl<'a, 't> Prefixes<'a, 't> {
    pub(crate) fn new(image: &'a Image, text: &'t [u8]) -> Self {
        Self { image, descent: Some(Descent::new(text)) }
    }
}

impl<'a, 't> Iterator for Prefixes<'a, 't> {
    type Item = Result<Entry<'a, &'t [u8]>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut descent = self.descent.take()?;
        let hit = descent.next(self.image).transpose()?;
        let entry = hit.and_then(|(key, record)| Entry::read(self.image, key, record));
        self.descent = entry.is_ok().then_some(descent);
        Some(entry)
    }
}

impl FusedIterator for Prefixes<'_, '_> {}
