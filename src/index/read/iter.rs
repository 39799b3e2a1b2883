//! Iterators over entries. Each ends after its first error.

use std::fmt;
use std::iter::FusedIterator;

use super::count::{count, rank};
use super::cursor::Cursor;
use super::lookup::{PrefixWalk, len_if_prefix};
use crate::error::Result;
use crate::format::bundle::compare;
use crate::index::node::{Entry, Trie};
use crate::index::span::{KeySpan, after_key, after_prefix};

/// The entries of a range in key order, from either end; see [`View::range`](crate::View::range).
///
/// Any entry may be an error instead, and [`Iterator`]'s `count`, `skip`, `nth` and `last` would
/// pass over it. [`len`](Self::len), [`offset`](Self::offset) and `next_back` report it, and do not
/// scan.
///
#[doc = example!(words)]
/// let mut under_h = words.prefix("h");
/// assert_eq!(under_h.next().unwrap()?.key, b"he");
/// assert_eq!(under_h.next_back().unwrap()?.key, b"his");
#[doc = example!(end)]
#[derive(Clone)]
pub struct Iter<'a> {
    trie: Trie<'a>,
    span: KeySpan,
    /// Set if the span is that of the prefix `from`, and its end has not been worked out.
    is_prefix: bool,
    /// Each stands on the last key that its end has given, if there is one.
    front: Cursor<'a>,
    back: Option<Box<Cursor<'a>>>,
    has_ended: bool,
}

impl<'a> Iter<'a> {
    #[inline]
    pub(crate) fn new(trie: Trie<'a>, span: KeySpan) -> Self {
        Self {
            trie,
            span,
            is_prefix: false,
            front: Cursor::new(trie),
            back: None,
            has_ended: false,
        }
    }

    #[inline]
    pub(crate) fn of_prefix(trie: Trie<'a>, prefix: &[u8]) -> Self {
        Self { is_prefix: true, ..Self::new(trie, KeySpan { from: prefix.to_vec(), to: None }) }
    }

    fn end(&self) -> Option<Vec<u8>> {
        if self.is_prefix { after_prefix(&self.span.from) } else { self.span.to.clone() }
    }

    /// The next entry, with its key lent and not copied. This allocates nothing for each key.
    ///
    #[doc = example!(words)]
    /// let (mut under_h, mut bytes) = (words.prefix("h"), 0);
    /// while let Some(entry) = under_h.next_ref()? {
    ///     bytes += entry.key.len();
    /// }
    /// assert_eq!(bytes, 9);
    #[doc = example!(end)]
    #[inline(always)]
    pub fn next_ref(&mut self) -> Result<Option<Entry<'a, &[u8]>>> {
        if self.has_ended || !self.front.next_nearby() && !self.step_front()? {
            return Ok(None);
        }
        let (key, value) = self.front.pair();
        let is_past = if self.is_prefix {
            len_if_prefix(&self.span.from, key).is_none()
        } else {
            let met = self.back.as_ref().and_then(|back| back.current()).map(|(met, _)| met);
            met.or(self.span.to.as_deref()).is_some_and(|end| compare(key, end).is_ge())
        };
        if is_past {
            self.has_ended = true;
            return Ok(None);
        }
        Ok(Some(Entry { key, value, weight: self.front.weight()? }))
    }

    #[inline(never)]
    fn step_front(&mut self) -> Result<bool> {
        let moved = match self.front.current() {
            Some(_) => self.front.move_next(),
            None => self.front.seek(&self.span.from),
        };
        self.has_ended = !matches!(moved, Ok(Some(_)));
        moved.map(|pair| pair.is_some())
    }

    /// The same from the other end.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("h").next_back_ref()?.unwrap().key, b"his");
    #[doc = example!(end)]
    #[inline(always)]
    pub fn next_back_ref(&mut self) -> Result<Option<Entry<'a, &[u8]>>> {
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(None);
        }
        if self.is_prefix {
            (self.span.to, self.is_prefix) = (self.end(), false);
        }
        let back = self.back.get_or_insert_with(|| Box::new(Cursor::new(self.trie)));
        match back.current() {
            Some(_) => back.move_prev(),
            None => back.seek_before(self.span.to.as_deref()),
        }?;
        let Some((key, value)) = back.current() else { return Ok(None) };
        self.has_ended = match self.front.current() {
            Some((met, _)) => compare(key, met).is_le(),
            None => compare(key, &self.span.from).is_lt(),
        };
        Ok((!self.has_ended).then_some(Entry { key, value, weight: back.weight()? }))
    }

    /// The keys that have not been given yet.
    pub(crate) fn rest(&self) -> KeySpan {
        let from =
            self.front.current().map_or_else(|| self.span.from.clone(), |(key, _)| after_key(key));
        let met = self.back.as_ref().and_then(|back| back.current()).map(|(key, _)| key.to_vec());
        let to = if self.has_ended { Some(Vec::new()) } else { met.or_else(|| self.end()) };
        KeySpan { from, to }
    }

    /// How many entries are left. That takes two descents; in a file of format 1, a scan.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("h").len()?, 3);
    /// assert_eq!(words.range("hers"..).len()?, 3);
    #[doc = example!(end)]
    pub fn len(&self) -> Result<u64> {
        count(self.trie, &self.rest())
    }

    /// Whether no entry is left.
    ///
    #[doc = example!(words)]
    /// assert!(words.prefix("x").is_empty()?);
    #[doc = example!(end)]
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.clone().next_ref()?.is_none())
    }

    /// Leaves out the first `count` entries, at the cost of [`len`](Self::len).
    ///
    #[doc = example!(words)]
    /// let page: Vec<_> = words.prefix("h").offset(1)?.take(10).collect::<Result<_, _>>()?;
    /// assert_eq!((page.len(), &page[0].key[..]), (2, &b"hers"[..]));
    #[doc = example!(end)]
    pub fn offset(self, count: u64) -> Result<Self> {
        let mut span = self.rest();
        if count > 0 {
            match Cursor::new(self.trie)
                .seek_rank(rank(self.trie, &span.from)?.saturating_add(count))?
            {
                Some((key, _)) => span.from = key.to_vec(),
                None => span.to = Some(Vec::new()),
            }
        }
        Ok(Self::new(self.trie, span))
    }

    /// Leaves out the last `count` entries, for a page in descending order.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.iter().offset_back(1)?.next_back().unwrap()?.key, b"his");
    #[doc = example!(end)]
    pub fn offset_back(self, count: u64) -> Result<Self> {
        let (trie, mut span) = (self.trie, self.rest());
        if count > 0 {
            let end = span.to.as_ref().map_or_else(|| trie.len(), |to| rank(trie, to))?;
            let mut cursor = Cursor::new(trie);
            let first_left_out = cursor.seek_rank(end.saturating_sub(count))?;
            span.to = Some(first_left_out.map_or(Vec::new(), |(key, _)| key.to_vec()));
        }
        Ok(Self::new(trie, span))
    }

    /// Leaves out the keys up to and including `key`, to go on from the last one that was seen.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("h").after("hers").next().unwrap()?.key, b"his");
    #[doc = example!(end)]
    #[must_use]
    pub fn after(self, key: impl AsRef<[u8]>) -> Self {
        let KeySpan { from, to } = self.rest();
        Self::new(self.trie, KeySpan { from: from.max(after_key(key.as_ref())), to })
    }

    /// Leaves out the keys from `key` on: the same for descending order.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("h").before("hers").next_back().unwrap()?.key, b"he");
    #[doc = example!(end)]
    #[must_use]
    pub fn before(self, key: impl AsRef<[u8]>) -> Self {
        let (KeySpan { from, to }, key) = (self.rest(), key.as_ref().to_vec());
        Self::new(self.trie, KeySpan { from, to: Some(to.filter(|to| *to < key).unwrap_or(key)) })
    }

    /// The keys alone.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("he").keys().collect::<Result<Vec<_>, _>>()?, [&b"he"[..], b"hers"]);
    #[doc = example!(end)]
    pub fn keys(self) -> impl DoubleEndedIterator<Item = Result<Vec<u8>>> + Clone + use<'a> {
        self.map(|entry| Ok(entry?.key))
    }

    /// The values alone. No key is copied.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefix("he").values().collect::<Result<Vec<_>, _>>()?, [b"1", b"2"]);
    #[doc = example!(end)]
    pub fn values(self) -> impl DoubleEndedIterator<Item = Result<&'a [u8]>> + Clone + use<'a> {
        Values(self)
    }
}

#[inline(always)]
fn owned<'a>(lent: Result<Option<Entry<'a, &[u8]>>>) -> Option<Result<Entry<'a>>> {
    Some(lent.transpose()?.map(|Entry { key, value, weight }| Entry {
        key: key.to_vec(),
        value,
        weight,
    }))
}

impl<'a> Iterator for Iter<'a> {
    type Item = Result<Entry<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        owned(self.next_ref())
    }
}

impl DoubleEndedIterator for Iter<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        owned(self.next_back_ref())
    }
}

impl FusedIterator for Iter<'_> {}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let KeySpan { from, to } = self.rest();
        write!(f, "Iter(\"{}\"..", from.escape_ascii())?;
        to.map_or(Ok(()), |to| write!(f, "\"{}\"", to.escape_ascii()))
            .and_then(|()| f.write_str(")"))
    }
}

#[derive(Clone)]
struct Values<'a>(Iter<'a>);

impl<'a> Iterator for Values<'a> {
    type Item = Result<&'a [u8]>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next_ref().transpose()?.map(|entry| entry.value))
    }
}

impl DoubleEndedIterator for Values<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        Some(self.0.next_back_ref().transpose()?.map(|entry| entry.value))
    }
}

/// The entries whose keys a text starts with; see [`View::prefixes_of`](crate::View::prefixes_of).
///
#[doc = example!(words)]
/// assert_eq!(words.prefixes_of("herself").next().unwrap()?.key, b"he");
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Prefixes<'a, 't> {
    trie: Trie<'a>,
    text: &'t [u8],
    walk: Option<PrefixWalk<'a>>,
}

impl<'a, 't> Prefixes<'a, 't> {
    pub(crate) fn new(trie: Trie<'a>, text: &'t [u8]) -> Self {
        Self { trie, text, walk: Some(PrefixWalk::new(trie)) }
    }
}

impl<'a, 't> Iterator for Prefixes<'a, 't> {
    type Item = Result<Entry<'a, &'t [u8]>>;

    fn next(&mut self) -> Option<Self::Item> {
        let hit = self.walk.as_mut()?.next(self.trie, self.text).transpose()?;
        let entry = hit.and_then(|(len, entry)| self.trie.entry(&self.text[..len], entry));
        self.walk.take_if(|_| entry.is_err());
        Some(entry)
    }
}

impl FusedIterator for Prefixes<'_, '_> {}
