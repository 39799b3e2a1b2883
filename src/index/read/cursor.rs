//! A place among the keys that moves either way: an entry of the bundle that a path leads to.

use std::cmp::Ordering;
use std::fmt;

use super::path::{Buffers, Path, SLACK};
use crate::error::Result;
use crate::format::bundle::{BundleEntry, compare};
use crate::format::limits::MAX_KEY_LEN;
use crate::index::node::Trie;

/// A key, borrowed from a cursor, and its value, borrowed from the map.
type Pair<'cursor, 'a> = Option<(&'cursor [u8], &'a [u8])>;

/// A place among the keys, from [`View::cursor`](crate::View::cursor).
///
/// Each move returns the key and value that the cursor then stands on. The key is lent from the
/// cursor's own buffer, which makes this the fastest way to scan. A cursor that has run off one end
/// comes back if it is moved the other way. After an error it returns nothing until it seeks again.
///
#[doc = example!(words)]
/// let mut cursor = words.cursor();
/// assert_eq!(cursor.seek("hi")?, Some((&b"his"[..], &b"3"[..])));
/// assert_eq!(cursor.move_prev()?.unwrap().0, b"hers");
/// assert_eq!(cursor.seek_back("z")?.unwrap().0, b"she");
/// assert_eq!(cursor.move_next()?, None);
#[doc = example!(end)]
#[derive(Clone)]
pub struct Cursor<'a> {
    path: Path<'a>,
    place: Place,
    index: usize,
    /// The length of the bundle while the cursor is on a key, and otherwise 0.
    entries: usize,
    /// Where the entry starts and ends in the bundle.
    start: usize,
    end: usize,
    key_len: usize,
    value: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    New,
    BeforeFirst,
    OnKey,
    AfterLast,
    Failed,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn new(trie: Trie<'a>) -> Self {
        let path = Path::new(trie);
        Self {
            path,
            place: Place::New,
            index: 0,
            entries: 0,
            start: 0,
            end: 0,
            key_len: 0,
            value: &[],
        }
    }

    /// The key and value that the cursor stands on.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// assert_eq!(cursor.current(), None);
    /// cursor.move_next()?;
    /// assert_eq!(cursor.current().unwrap().0, b"he");
    #[doc = example!(end)]
    #[inline]
    pub fn current(&self) -> Pair<'_, 'a> {
        (self.entries > 0).then(|| self.pair())
    }

    #[inline(always)]
    pub(super) fn pair(&self) -> (&[u8], &'a [u8]) {
        (&self.path.buffers.key[..self.key_len], self.value)
    }

    /// The weight of the key that the cursor stands on. It is 0 on no key, and if the index is
    /// not ranked.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// cursor.seek("she")?;
    /// assert_eq!(cursor.weight()?, 4);
    #[doc = example!(end)]
    #[inline]
    pub fn weight(&self) -> Result<u64> {
        if self.entries == 0 || !self.path.trie.root.ranked {
            return Ok(0);
        }
        Ok(self.path.bundle.entry_in(self.start..self.end).map_or(0, |entry| entry.weight()))
    }

    /// Moves to the first key at or after `key`. The cost follows the key's length.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek("i")?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        let key = key.as_ref();
        self.go(Place::AfterLast, |path| path.seek(key))?;
        self.require_side(key, Ordering::is_ge)
    }

    /// Moves to the last key at or before `key`.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek_back("i")?.unwrap().0, b"his");
    #[doc = example!(end)]
    pub fn seek_back(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        let key = key.as_ref();
        self.go(Place::BeforeFirst, |path| path.seek_back(Some(key), true))?;
        self.require_side(key, Ordering::is_le)
    }

    /// Moves to the last key before `key` or, with none, to the last of all.
    pub(crate) fn seek_before(&mut self, key: Option<&[u8]>) -> Result<Pair<'_, 'a>> {
        self.go(Place::BeforeFirst, |path| path.seek_back(key, false))?;
        self.require_side(key.unwrap_or_default(), |side| key.is_none() || side.is_lt())
    }

    /// Damage can land a seek on the wrong side of its key, and a loop of seeks would then never end.
    #[inline]
    fn require_side(
        &mut self,
        key: &[u8],
        is_right: impl Fn(Ordering) -> bool,
    ) -> Result<Pair<'_, 'a>> {
        if self.current().is_some_and(|(found, _)| !is_right(compare(found, key))) {
            (self.place, self.entries) = (Place::Failed, 0);
            return Err(self.path.trie.bad_bundle(&self.path.bundle));
        }
        Ok(self.current())
    }

    /// Moves to the key that has `rank` smaller ones. That takes one descent; in a file of format 1,
    /// a scan.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek_rank(2)?.unwrap().0, b"his");
    #[doc = example!(end)]
    pub fn seek_rank(&mut self, rank: u64) -> Result<Pair<'_, 'a>> {
        self.go(Place::AfterLast, |path| path.seek_rank(rank))
    }

    /// Moves to the next key; a new cursor moves to the first.
    ///
    #[doc = example!(words)]
    /// let (mut cursor, mut bytes) = (words.cursor(), 0);
    /// while let Some((key, value)) = cursor.move_next()? {
    ///     bytes += key.len() + value.len();
    /// }
    /// assert_eq!(bytes, 16);
    #[doc = example!(end)]
    #[inline(always)]
    pub fn move_next(&mut self) -> Result<Pair<'_, 'a>> {
        if self.next_nearby() {
            return Ok(Some(self.pair()));
        }
        self.move_next_with_care()?;
        Ok(self.current())
    }

    /// Moves to the next key if that is in the same bundle, and nothing about it is unusual.
    #[inline(always)]
    pub(super) fn next_nearby(&mut self) -> bool {
        let index = self.index + 1;
        index < self.entries && self.stride(index, self.end, self.path.bundle.start(index + 1))
    }

    #[inline(never)]
    fn move_next_with_care(&mut self) -> Result<Pair<'_, 'a>> {
        let index = self.index + 1;
        match self.place {
            Place::OnKey if index < self.entries => self.go(Place::AfterLast, |_| Ok(Some(index))),
            Place::OnKey => self.go(Place::AfterLast, |path| Ok(path.advance()?.then_some(0))),
            Place::New | Place::BeforeFirst => self.seek([]),
            Place::AfterLast | Place::Failed => Ok(None),
        }
    }

    /// Moves to the previous key; a new cursor moves to the last.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().move_prev()?.unwrap().0, b"she");
    #[doc = example!(end)]
    #[inline(always)]
    pub fn move_prev(&mut self) -> Result<Pair<'_, 'a>> {
        let index = self.index.wrapping_sub(1);
        if index < self.entries && self.stride(index, self.path.bundle.start(index), self.start) {
            return Ok(Some(self.pair()));
        }
        self.move_prev_with_care()?;
        Ok(self.current())
    }

    #[inline(never)]
    fn move_prev_with_care(&mut self) -> Result<Pair<'_, 'a>> {
        let last = |path: &mut Path<'a>| Ok(path.retreat()?.then(|| path.bundle.len() - 1));
        match (self.place, self.index.checked_sub(1)) {
            (Place::OnKey, index @ Some(_)) => self.go(Place::BeforeFirst, |_| Ok(index)),
            (Place::OnKey, None) => self.go(Place::BeforeFirst, last),
            (Place::New | Place::AfterLast, _) => self.seek_before(None),
            (Place::BeforeFirst | Place::Failed, _) => Ok(None),
        }
    }

    /// Moves to another entry of the bundle, unless it is unusual.
    #[inline(always)]
    fn stride(&mut self, index: usize, start: usize, end: usize) -> bool {
        let Path { bundle, buffers: Buffers { key, .. }, prefix_len, .. } = &mut self.path;
        let Some(BundleEntry { suffix, value, .. }) = bundle.entry_in(start..end) else {
            return false;
        };
        let (from, key_len) = (*prefix_len as u32 as usize, *prefix_len + suffix.len());
        if value.is_long || key_len > MAX_KEY_LEN {
            return false;
        }
        // A copy of a fixed size needs no call and no branch on the length.
        let room = key.get_mut(from..from + SLACK).and_then(<[u8]>::first_chunk_mut::<SLACK>);
        match (room, bundle.bytes()[start..].first_chunk()) {
            (Some(room), Some(piece)) if suffix.len() <= SLACK => *room = *piece,
            _ => match key.get_mut(from..key_len) {
                Some(room) => room.copy_from_slice(suffix),
                None => return false,
            },
        }
        (self.key_len, self.value) = (key_len, value.bytes);
        (self.index, self.start, self.end) = (index, start, end);
        true
    }

    /// Makes a move, which returns an index in the path's bundle or else ends `beyond` the keys.
    #[inline(always)]
    fn go(
        &mut self,
        beyond: Place,
        movement: impl FnOnce(&mut Path<'a>) -> Result<Option<usize>>,
    ) -> Result<Pair<'_, 'a>> {
        (self.place, self.entries) = (Place::Failed, 0);
        let Some(index) = movement(&mut self.path)? else {
            self.place = beyond;
            return Ok(None);
        };
        let (start, end) = (self.path.bundle.start(index), self.path.bundle.start(index + 1));
        if !self.stride(index, start, end) {
            self.stand_with_care(index)?;
            (self.index, self.start, self.end) = (index, start, end);
        }
        (self.place, self.entries) = (Place::OnKey, self.path.bundle.len());
        Ok(Some(self.pair()))
    }

    #[inline(never)]
    fn stand_with_care(&mut self, index: usize) -> Result<()> {
        let Path { trie, bundle, prefix_len, .. } = self.path;
        let entry = trie.entry_at(&bundle, index)?;
        (self.key_len, self.value) =
            (self.path.write(prefix_len, entry.suffix), trie.value(entry.value)?);
        if self.key_len > MAX_KEY_LEN { Err(trie.bad_bundle(&bundle)) } else { Ok(()) }
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.current() {
            Some((key, _)) => write!(f, "Cursor(\"{}\")", key.escape_ascii()),
            None => write!(f, "Cursor({:?})", self.place),
        }
    }
}
