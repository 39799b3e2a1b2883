//! The handle on one table of a write transaction, and every change, once.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;

use super::owned::OwnedEntry;
use super::view::View;
use super::writing::Writing;
use crate::error::Result;
use crate::index::{self, Change, Entry, Iter, KeyRange, KeySpan};

/// One table of a [`Transaction`](crate::Transaction), from [`table`](crate::Transaction::table).
///
/// It has the transaction's changes, and its reads are [`View`]'s. One is open at a time; opening
/// another costs about as much as a `get`.
///
#[doc = example!(index)]
/// let mut txn = index.write()?;
/// let mut users = txn.table("users")?;
/// users.insert("ada", "London")?;
/// assert_eq!(users.len()?, 1);
/// txn.table("by city")?.insert("London/ada", "")?;
/// txn.commit()?;
#[doc = example!(end)]
pub struct Table<'t> {
    writing: &'t mut Writing,
    table: index::Table,
}

/// The changes, for a type whose `target` method gives a [`Table`] or a mutable reference to one.
macro_rules! changes {
    () => {
        /// Stores `value` under `key`, and tells whether the key is new. In a ranked table a new key
        /// weighs 0 and an old one keeps its weight. The amortised cost follows the two lengths.
        ///
        /// # Errors
        /// [`OutOfRange`](crate::ErrorKind::OutOfRange) past [`MAX_KEY_LEN`](crate::MAX_KEY_LEN) or
        /// [`MAX_VALUE_LEN`](crate::MAX_VALUE_LEN), and [`Full`](crate::ErrorKind::Full) past the
        /// index's capacity or size limit.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// assert!(txn.insert("it", "5")?);
        /// assert!(!txn.insert("it", [0, 6])?);
        #[doc = example!(end)]
        pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<bool> {
            self.target().put(key.as_ref(), Some(value.as_ref()), None).map(|was_there| !was_there)
        }

        /// Like [`insert`](Self::insert), with a weight of up to [`MAX_WEIGHT`](crate::MAX_WEIGHT). The
        /// table must be ranked.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// txn.insert_weighted("help", "", 70)?;
        /// assert_eq!(txn.weight("help")?, Some(70));
        #[doc = example!(end)]
        pub fn insert_weighted(
            &mut self,
            key: impl AsRef<[u8]>,
            value: impl AsRef<[u8]>,
            weight: u64,
        ) -> Result<bool> {
            self.target()
                .put(key.as_ref(), Some(value.as_ref()), Some(weight))
                .map(|was_there| !was_there)
        }

        /// Like [`insert`](Self::insert), but returns the value that the key had.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.replace("he", "new")?, Some(b"1".to_vec()));
        #[doc = example!(end)]
        pub fn replace(
            &mut self,
            key: impl AsRef<[u8]>,
            value: impl AsRef<[u8]>,
        ) -> Result<Option<Vec<u8>>> {
            let new = $crate::index::Change::Put(Some(value.as_ref().into()), None);
            self.target().decide(key.as_ref(), |old| (new, old.map(|old| old.value.to_vec())))
        }

        /// Gives `key` the value that `update` makes of its old one, in one descent. `None` stands for
        /// a key that is not there, so returning it removes the key. Tells whether it was there.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// for _ in 0..3 {
        ///     txn.update("visits", |old| Some([old.map_or(0, |count| count[0]) + 1]))?;
        /// }
        /// assert_eq!(txn.get("visits")?, Some(&[3][..]));
        #[doc = example!(end)]
        pub fn update<V: AsRef<[u8]>>(
            &mut self,
            key: impl AsRef<[u8]>,
            update: impl FnOnce(Option<&[u8]>) -> Option<V>,
        ) -> Result<bool> {
            self.target().update_value(key.as_ref(), |old| Ok(update(old)))
        }

        /// Changes the weight of `key`, and tells whether it is there. The table must be ranked.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// assert!(txn.set_weight("he", 9)?);
        /// assert_eq!(txn.heaviest("")?.next().unwrap()?.key, b"he");
        #[doc = example!(end)]
        pub fn set_weight(&mut self, key: impl AsRef<[u8]>, weight: u64) -> Result<bool> {
            self.target().put(key.as_ref(), None, Some(weight))
        }

        /// Gives `key` the weight that `update` makes of its old one, in one descent, and returns the
        /// new weight. A key that is not there is left out.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.update_weight("she", |weight| weight + 1)?, Some(5));
        #[doc = example!(end)]
        pub fn update_weight(
            &mut self,
            key: impl AsRef<[u8]>,
            update: impl FnOnce(u64) -> u64,
        ) -> Result<Option<u64>> {
            self.target().require_weights()?;
            self.target().decide(key.as_ref(), |old| {
                let weight = old.map(|old| update(old.weight));
                ($crate::index::Change::Put(None, weight), weight)
            })
        }

        /// Removes `key`, and tells whether it was there. Its room is reused once no snapshot needs it.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// assert!(txn.remove("he")? && !txn.remove("h")?);
        #[doc = example!(end)]
        pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
            self.target().apply(key.as_ref(), $crate::index::Change::Remove)
        }

        /// Like [`remove`](Self::remove), but returns the value that the key had.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.take("his")?, Some(b"3".to_vec()));
        #[doc = example!(end)]
        pub fn take(&mut self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
            self.target().decide(key.as_ref(), |old| {
                ($crate::index::Change::Remove, old.map(|old| old.value.to_vec()))
            })
        }

        /// Removes the entry with the least key, and returns it.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.pop_first()?.unwrap().key, b"he");
        #[doc = example!(end)]
        pub fn pop_first(&mut self) -> Result<Option<OwnedEntry>> {
            let first = self.first()?.map(OwnedEntry::from);
            first.map(|entry| self.remove(&entry.key).map(|_| entry)).transpose()
        }

        /// Removes the entry with the greatest key, and returns it.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.pop_last()?.unwrap().key, b"she");
        #[doc = example!(end)]
        pub fn pop_last(&mut self) -> Result<Option<OwnedEntry>> {
            let last = self.last()?.map(OwnedEntry::from);
            last.map(|entry| self.remove(&entry.key).map(|_| entry)).transpose()
        }

        /// Removes every key that starts with `prefix`, and returns how many there were.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.remove_prefix("h")?, 3);
        #[doc = example!(end)]
        pub fn remove_prefix(&mut self, prefix: impl AsRef<[u8]>) -> Result<u64> {
            self.target().remove_spans(&[KeySpan::of_prefix(prefix.as_ref())])
        }

        /// Removes every key in `range`, and returns how many there were. That is far quicker than
        /// removing them one by one.
        ///
        #[doc = example!(index)]
        /// let mut txn = index.write()?;
        /// assert_eq!(txn.remove_range("hers"..="his")?, 2);
        /// assert_eq!(txn.remove_range(..)?, 2);
        #[doc = example!(end)]
        pub fn remove_range(&mut self, range: impl KeyRange) -> Result<u64> {
            self.target().remove_spans(&[range.span()])
        }

        /// Shows each entry to `keep`, in order, and removes those that it refuses. Returns how many.
        ///
        #[doc = example!(index)]
        /// assert_eq!(index.write()?.retain(|entry| entry.weight >= 2)?, 1);
        #[doc = example!(end)]
        pub fn retain(&mut self, mut keep: impl FnMut(Entry<'_, &[u8]>) -> bool) -> Result<u64> {
            self.target().try_retain(|entry| Ok(keep(entry)))
        }
    };
}

impl<'t> Table<'t> {
    #[inline]
    pub(super) fn new(writing: &'t mut Writing, table: index::Table) -> Self {
        writing.forget_named();
        Self { writing, table }
    }

    #[inline(always)]
    fn target(&mut self) -> &mut Self {
        self
    }

    changes!();

    #[inline]
    pub(super) fn require_weights(&mut self) -> Result<()> {
        self.table.root.require_ranked(self.writing.image())
    }

    /// Tells whether the key was there.
    #[inline]
    pub(super) fn put(
        &mut self,
        key: &[u8],
        value: Option<&[u8]>,
        weight: Option<u64>,
    ) -> Result<bool> {
        if weight.is_some() {
            self.require_weights()?;
        }
        self.apply(key, Change::Put(value.map(Cow::Borrowed), weight))
    }

    /// Tells whether the key was there.
    pub(super) fn apply(&mut self, key: &[u8], change: Change<'_>) -> Result<bool> {
        let (updater, image) = self.writing.parts();
        let was_there = updater.has(image, &self.table, key)?;
        updater.apply(image, &mut self.table, key, change).map(|()| was_there)
    }

    /// The entry of `key`, which [`Table::finish`] may then change without another descent.
    fn start(&mut self, key: &[u8]) -> Result<Option<Entry<'_, ()>>> {
        let (updater, image) = self.writing.parts();
        updater.get(image, &self.table, key)
    }

    fn finish(&mut self, key: &[u8], change: Change<'_>) -> Result<()> {
        let (updater, image) = self.writing.parts();
        updater.apply(image, &mut self.table, key, change)
    }

    /// Makes the change that `decide` chooses for the entry of `key`.
    pub(super) fn decide<'v, T>(
        &mut self,
        key: &[u8],
        decide: impl FnOnce(Option<Entry<'_, ()>>) -> (Change<'v>, T),
    ) -> Result<T> {
        let (change, outcome) = decide(self.start(key)?);
        self.finish(key, change).map(|()| outcome)
    }

    /// [`Table::update`] with a function that can fail.
    pub(crate) fn update_value<V: AsRef<[u8]>>(
        &mut self,
        key: &[u8],
        update: impl FnOnce(Option<&[u8]>) -> Result<Option<V>>,
    ) -> Result<bool> {
        let old = self.start(key)?.map(|old| old.value);
        let (was_there, new) = (old.is_some(), update(old)?);
        let change =
            new.as_ref().map_or(Change::Remove, |new| Change::Put(Some(new.as_ref().into()), None));
        self.finish(key, change).map(|()| was_there)
    }

    pub(crate) fn remove_spans(&mut self, spans: &[KeySpan]) -> Result<u64> {
        let (updater, image) = self.writing.parts();
        updater.remove_spans(image, &mut self.table, spans)
    }

    /// [`Table::retain`] with a function that can fail.
    pub(crate) fn try_retain(
        &mut self,
        mut keep: impl FnMut(Entry<'_, &[u8]>) -> Result<bool>,
    ) -> Result<u64> {
        let (mut doomed, mut from) = (Vec::new(), None);
        let mut entries = Iter::new(self.trie(), KeySpan::default());
        while let Some(entry) = entries.next_ref()? {
            let key = entry.key;
            if !keep(entry)? {
                from.get_or_insert_with(|| key.to_vec());
            } else if let Some(from) = from.take() {
                doomed.push(KeySpan { from, to: Some(key.to_vec()) });
            }
        }
        doomed.extend(from.map(|from| KeySpan { from, to: None }));
        self.remove_spans(&doomed)
    }
}

impl Deref for Table<'_> {
    type Target = View;

    #[inline]
    fn deref(&self) -> &View {
        self.writing.view(Some(&self.table))
    }
}

impl<'a> IntoIterator for &'a Table<'_> {
    type Item = Result<Entry<'a>>;
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Table").field(&self.image).field(&self.table.name).finish()
    }
}
