//! Every read, once, for snapshots and transactions alike.

use std::fmt;
use std::sync::Arc;

use super::capacity::Capacity;
use super::spec::TableSpec;
use crate::error::Result;
use crate::format::flat::GRANULE;
use crate::format::totals::Total;
use crate::format::{Addr, paged};
use crate::index::{Cursor, Entry, Iter, KeyRange, KeySpan, Prefixes, Root, Trie, Walker};
use crate::index::{batch, catalogue, count, lookup};
use crate::store::Image;

/// One table in one state: what a [`Snapshot`](crate::Snapshot), a
/// [`Transaction`](crate::Transaction) and a [`Table`](crate::Table) dereference to.
///
/// Keys are ordered bytewise. A read fails only if the file is damaged or its log cannot be read.
///
#[doc = example!(index)]
/// fn count_under(view: &cotrie::View, prefix: &str) -> cotrie::Result<u64> {
///     view.prefix(prefix).len()
/// }
/// assert_eq!(count_under(&*index.snapshot()?, "h")?, count_under(&*index.write()?, "h")?);
#[doc = example!(end)]
pub struct View {
    pub(super) image: Arc<Image>,
    pub(super) root: Root,
}

/// How much of its file an index uses, from [`View::space`].
///
#[doc = example!(words)]
/// let space = words.space()?;
/// assert!(space.free < space.file && space.limit.is_none());
#[doc = example!(end)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// The length of the file in bytes. While a writer has it open it may be a little longer.
    pub file: u64,
    /// The bytes of it that later changes can use.
    pub free: u64,
    /// The [size limit](crate::Options::size_limit), if it has one.
    pub limit: Option<u64>,
}

impl View {
    /// The table without a name.
    #[inline]
    pub(super) fn main(image: Arc<Image>) -> Self {
        Self { root: Root::main(&image), image }
    }

    #[inline(always)]
    pub(super) fn trie(&self) -> Trie<'_> {
        Trie { image: &self.image, root: self.root }
    }

    /// The file, for the errors of the layers above.
    pub(crate) fn path(&self) -> &std::path::Path {
        self.image.path()
    }

    /// The value of `key`, borrowed from the map. The cost follows the key's length.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.get("hers")?, Some(&b"2"[..]));
    /// assert_eq!(words.get("her")?, None);
    #[doc = example!(end)]
    #[inline]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<&[u8]>> {
        self.get_bytes(key.as_ref())
    }

    fn get_bytes(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        lookup::get(self.trie(), key)
    }

    /// The value of each key, in order. With dozens of keys or more, and an index larger than the
    /// processor's cache, this is several times as fast as [`get`](Self::get).
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.get_many(&["she", "it"])?, [Some(&b"4"[..]), None]);
    #[doc = example!(end)]
    pub fn get_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<&[u8]>>> {
        batch::get_many(self.trie(), keys)
    }

    /// Whether `key` is there.
    ///
    #[doc = example!(words)]
    /// assert!(words.contains("he")?);
    #[doc = example!(end)]
    #[inline]
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        Ok(self.get(key)?.is_some())
    }

    /// The weight of `key`; 0 for any key of an index that is not ranked.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.weight("his")?, Some(3));
    #[doc = example!(end)]
    pub fn weight(&self, key: impl AsRef<[u8]>) -> Result<Option<u64>> {
        Ok(lookup::find(self.trie(), key.as_ref())?.map(|entry| entry.weight()))
    }

    /// The number of keys that are less than `key`, which need not be there. That takes one descent;
    /// in a file of format 1, a scan. To count a range, see [`Iter::len`].
    ///
    #[doc = example!(words)]
    /// assert_eq!((words.rank("his")?, words.rank("zebra")?), (2, 4));
    #[doc = example!(end)]
    pub fn rank(&self, key: impl AsRef<[u8]>) -> Result<u64> {
        count::rank(self.trie(), key.as_ref())
    }

    /// The entry that has `rank` smaller keys, at the cost of [`rank`](Self::rank). For a page of
    /// entries, see [`Iter::offset`].
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.nth(2)?.unwrap().key, b"his");
    #[doc = example!(end)]
    pub fn nth(&self, rank: u64) -> Result<Option<Entry<'_>>> {
        let mut cursor = self.cursor();
        let found = cursor.seek_rank(rank)?.map(|(key, value)| (key.to_vec(), value));
        found.map(|(key, value)| Ok(Entry { key, value, weight: cursor.weight()? })).transpose()
    }

    /// The number of keys, which is stored and need not be counted.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.len()?, 4);
    #[doc = example!(end)]
    pub fn len(&self) -> Result<u64> {
        self.trie().len()
    }

    /// Whether there are no keys.
    ///
    #[doc = example!(words)]
    /// assert!(!words.is_empty()?);
    #[doc = example!(end)]
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.len()? == 0)
    }

    /// The total length of keys and values, as a [`Capacity`] counts it.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.total_bytes()?, 16);
    #[doc = example!(end)]
    pub fn total_bytes(&self) -> Result<u64> {
        self.trie().bytes()
    }

    /// The capacity, unless the index grows by itself.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.capacity(), None);
    #[doc = example!(end)]
    pub fn capacity(&self) -> Option<Capacity> {
        Capacity::of(self.image.plan())
    }

    /// The size of the file, and how much of it is free. In a transaction, as of its start.
    ///
    #[doc = example!(words)]
    /// println!("{} bytes are free", words.space()?.free);
    #[doc = example!(end)]
    pub fn space(&self) -> Result<Space> {
        let (image, file) = (&self.image, self.image.file_bytes());
        let limit = image.plan().size_limit();
        let free = match image.flat() {
            Some(flat) => {
                (flat.heap_map.0..flat.checksums.0).try_fold(
                    flat.geometry.granules,
                    |free, word| {
                        image
                            .word(Addr(word))
                            .map(|used| free.saturating_sub(used.count_ones().into()))
                    },
                )? * GRANULE
            }
            None => {
                let end = limit.map_or(file, |limit| paged::reserve_start(limit).offset());
                let used = image.total(Total::Used)?.saturating_add(image.total(Total::Overhang)?);
                end.saturating_sub(used.saturating_mul(8))
            }
        };
        Ok(Space { file, free, limit })
    }

    /// The version of the file's format. The first change to a file of format 1 makes it 2.
    ///
    #[doc = example!(index)]
    /// assert_eq!(index.snapshot()?.format_version(), 2);
    #[doc = example!(end)]
    pub fn format_version(&self) -> u32 {
        self.image.plan().version
    }

    /// The named tables of the index, in the order of their names.
    ///
    #[doc = example!(index)]
    /// let mut txn = index.write()?;
    /// txn.table("users")?;
    /// assert_eq!(txn.tables()?[0].name, "users");
    #[doc = example!(end)]
    pub fn tables(&self) -> Result<Vec<TableSpec>> {
        Ok(catalogue::list(&self.image)?.into_iter().map(TableSpec::of).collect())
    }

    /// Whether the index has a table of this name.
    ///
    #[doc = example!(words)]
    /// assert!(!words.has_table("users")?);
    #[doc = example!(end)]
    pub fn has_table(&self, name: &str) -> Result<bool> {
        Ok(catalogue::find(&self.image, name)?.is_some())
    }

    /// Whether keys have weights.
    ///
    #[doc = example!(words)]
    /// assert!(words.is_ranked());
    #[doc = example!(end)]
    pub fn is_ranked(&self) -> bool {
        self.root.ranked
    }

    /// All entries, from either end. Each copies its key; [`Iter::next_ref`] and a
    /// [`cursor`](Self::cursor) do not.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.iter().next_back().unwrap()?.key, b"she");
    #[doc = example!(end)]
    pub fn iter(&self) -> Iter<'_> {
        Iter::new(self.trie(), KeySpan::default())
    }

    /// All keys; see [`Iter::keys`].
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.keys().next().unwrap()?, b"he");
    #[doc = example!(end)]
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = Result<Vec<u8>>> + Clone {
        self.iter().keys()
    }

    /// All values, in the order of their keys; see [`Iter::values`].
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.values().next_back().unwrap()?, b"4");
    #[doc = example!(end)]
    pub fn values(&self) -> impl DoubleEndedIterator<Item = Result<&[u8]>> + Clone {
        self.iter().values()
    }

    /// The entries whose keys start with `prefix`, from either end.
    ///
    #[doc = example!(words)]
    /// for entry in words.prefix("he") {
    ///     assert!(entry?.key.starts_with(b"he"));
    /// }
    #[doc = example!(end)]
    pub fn prefix(&self, prefix: impl AsRef<[u8]>) -> Iter<'_> {
        Iter::of_prefix(self.trie(), prefix.as_ref())
    }

    /// The entries whose keys are in `range`, from either end. A range that ends before it starts
    /// is empty.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.range("hers".."she").len()?, 2);
    /// assert_eq!(words.range(..="his").next_back().unwrap()?.key, b"his");
    #[doc = example!(end)]
    pub fn range(&self, range: impl KeyRange) -> Iter<'_> {
        Iter::new(self.trie(), range.span())
    }

    /// The entry with the least key.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.first()?.unwrap().key, b"he");
    #[doc = example!(end)]
    pub fn first(&self) -> Result<Option<Entry<'_>>> {
        self.iter().next().transpose()
    }

    /// The entry with the greatest key.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.last()?.unwrap().key, b"she");
    #[doc = example!(end)]
    pub fn last(&self) -> Result<Option<Entry<'_>>> {
        self.iter().next_back().transpose()
    }

    /// The entry with the longest key that `text` starts with. It costs about as much as a `get`,
    /// and its key is a part of `text`.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.longest_prefix("herself")?.unwrap().key, b"hers");
    #[doc = example!(end)]
    #[inline]
    pub fn longest_prefix<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Option<Entry<'_, &'t [u8]>>> {
        self.longest_prefix_of_bytes(text.as_ref())
    }

    fn longest_prefix_of_bytes<'t>(&self, text: &'t [u8]) -> Result<Option<Entry<'_, &'t [u8]>>> {
        let longest = lookup::longest_prefix(self.trie(), text)?;
        longest.map(|(len, entry)| self.trie().entry(&text[..len], entry)).transpose()
    }

    /// The entries whose keys `text` starts with, shortest first.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.prefixes_of("herself").collect::<Result<Vec<_>, _>>()?.len(), 2);
    #[doc = example!(end)]
    pub fn prefixes_of<'t>(&self, text: &'t (impl AsRef<[u8]> + ?Sized)) -> Prefixes<'_, 't> {
        Prefixes::new(self.trie(), text.as_ref())
    }

    /// A [`Cursor`] that stands on no key yet.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().move_next()?.unwrap().0, b"he");
    #[doc = example!(end)]
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self.trie())
    }

    /// A [`Walker`] that stands at the root.
    ///
    #[doc = example!(words)]
    /// assert!(words.walker()?.step(b'h')?);
    #[doc = example!(end)]
    pub fn walker(&self) -> Result<Walker<'_>> {
        Walker::new(self.trie())
    }

    pub(super) fn require_ranked(&self) -> Result<()> {
        self.root.require_ranked(&self.image)
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("View").field(&self.image).finish()
    }
}

impl<'a> IntoIterator for &'a View {
    type Item = Result<Entry<'a>>;
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}
