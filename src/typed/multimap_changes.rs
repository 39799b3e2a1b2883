//! The changes of a multimap: in a transaction, in a batch and in a build.

use std::ops::RangeBounds;

use super::iter::Entry;
use super::key::{Key, encode_field, encode_key};
use super::multimap::{Multimap, pair_range};
use super::prefix::{Prefix, encode_prefix};
use crate::error::{Result, check_range};
use crate::format::limits::MAX_KEY_LEN;
use crate::handle::{self, TableBatch, TableBuilder};

/// The bytes of a pair that is to be stored.
fn new_pair<'a, K: Key, V: Key>(key: K::In<'a>, value: V::In<'a>) -> Result<Vec<u8>> {
    let pair = encode_key::<(K, V)>((key, value));
    check_range(
        "length of a multimap's key and value together",
        pair.len() as u64,
        0,
        MAX_KEY_LEN as u64,
    )?;
    Ok(pair)
}

/// In a transaction. A call that fails changes nothing.
impl<K: Key, V: Key> Multimap<K, V, handle::Table<'_>> {
    /// Adds a value to those of `key`, and tells whether it is new.
    ///
    #[doc = typed_example!(tags)]
    /// assert!(tags.insert("ada", 3)? && !tags.insert("ada", 3)?);
    #[doc = example!(end)]
    pub fn insert<'a>(&mut self, key: K::In<'a>, value: V::In<'a>) -> Result<bool> {
        let pair = self.pairs.located(new_pair::<K, V>(key, value))?;
        self.pairs.raw.insert(pair, [])
    }

    /// Like `insert`, and gives the pair this weight whether it is new or not. The multimap must be
    /// ranked.
    ///
    #[doc = typed_example!(tags)]
    /// assert!(!tags.insert_weighted("ada", 1, 50)?);
    #[doc = example!(end)]
    pub fn insert_weighted<'a>(
        &mut self,
        key: K::In<'a>,
        value: V::In<'a>,
        weight: u64,
    ) -> Result<bool> {
        let pair = self.pairs.located(new_pair::<K, V>(key, value))?;
        self.pairs.raw.insert_weighted(pair, [], weight)
    }

    /// Gives a pair, if it is there, the weight that `update` makes of its old one, and returns that.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.update_weight("ada", 1, |weight| weight + 5)?, Some(5));
    #[doc = example!(end)]
    pub fn update_weight<'a>(
        &mut self,
        key: K::In<'a>,
        value: V::In<'a>,
        update: impl FnOnce(u64) -> u64,
    ) -> Result<Option<u64>> {
        self.pairs.update_weight((key, value), update)
    }

    /// Removes one value of `key`, and tells whether it was there. A key goes with its last value.
    ///
    #[doc = typed_example!(tags)]
    /// assert!(tags.remove("ada", 1)? && tags.contains("ada", 2)?);
    #[doc = example!(end)]
    pub fn remove<'a>(&mut self, key: K::In<'a>, value: V::In<'a>) -> Result<bool> {
        self.pairs.remove((key, value))
    }

    /// Removes all values of `key`, and returns how many there were.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.remove_all("ada")?, 2);
    #[doc = example!(end)]
    pub fn remove_all(&mut self, key: K::In<'_>) -> Result<u64> {
        self.pairs.raw.remove_prefix(encode_field::<K>(key, false))
    }

    /// Removes the pairs whose keys start with a [`Prefix`], and returns how many there were.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.remove_prefix("a")?, 3);
    #[doc = example!(end)]
    pub fn remove_prefix(&mut self, prefix: impl Prefix<K>) -> Result<u64> {
        self.pairs.raw.remove_prefix(encode_prefix(prefix, false))
    }

    /// Removes the pairs whose keys are in `range`, and returns how many there were.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.remove_range("ada".."alan")?, 2);
    #[doc = example!(end)]
    pub fn remove_range<'k>(&mut self, range: impl RangeBounds<K::In<'k>>) -> Result<u64> {
        self.pairs.raw.remove_range(pair_range::<K>(range))
    }

    /// Removes the least value of the least key, and returns the pair.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.pop_first()?.unwrap().value, 1);
    #[doc = example!(end)]
    pub fn pop_first(&mut self) -> Result<Option<Entry<K, V>>> {
        Ok(self.pairs.pop_first()?.map(split))
    }

    /// Removes the greatest value of the greatest key, and returns the pair.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.pop_last()?.unwrap().key, "alan");
    #[doc = example!(end)]
    pub fn pop_last(&mut self) -> Result<Option<Entry<K, V>>> {
        Ok(self.pairs.pop_last()?.map(split))
    }

    /// Shows each pair to `keep`, in order, and removes those that it refuses. Returns how many.
    ///
    #[doc = typed_example!(tags)]
    /// assert_eq!(tags.retain(|pair| pair.value != 2)?, 2);
    #[doc = example!(end)]
    pub fn retain(&mut self, mut keep: impl FnMut(Entry<K, V>) -> bool) -> Result<u64> {
        self.pairs.retain(|entry| keep(split(entry)))
    }
}

fn split<K, V>(Entry { key: (key, value), weight, .. }: Entry<(K, V), ()>) -> Entry<K, V> {
    Entry { key, value, weight }
}

/// In a batch. A pair that is too long makes the batch fail when it is applied.
impl<K: Key, V: Key> Multimap<K, V, &mut TableBatch> {
    /// Adds an `insert`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).insert("ada", 3).insert("ada", 4);
    #[doc = example!(end)]
    pub fn insert<'a>(&mut self, key: K::In<'a>, value: V::In<'a>) -> &mut Self {
        self.put(new_pair::<K, V>(key, value), None)
    }

    /// Adds an `insert_weighted`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).insert_weighted("ada", 3, 50);
    #[doc = example!(end)]
    pub fn insert_weighted<'a>(
        &mut self,
        key: K::In<'a>,
        value: V::In<'a>,
        weight: u64,
    ) -> &mut Self {
        self.put(new_pair::<K, V>(key, value), Some(weight))
    }

    /// Adds a `remove`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).remove("ada", 1);
    #[doc = example!(end)]
    pub fn remove<'a>(&mut self, key: K::In<'a>, value: V::In<'a>) -> &mut Self {
        self.pairs.remove((key, value));
        self
    }

    /// Adds a `remove_all`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).remove_all("ada");
    #[doc = example!(end)]
    pub fn remove_all(&mut self, key: K::In<'_>) -> &mut Self {
        self.pairs.raw.remove_prefix(encode_field::<K>(key, false));
        self
    }

    /// Adds a `remove_prefix`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).remove_prefix("al");
    #[doc = example!(end)]
    pub fn remove_prefix(&mut self, prefix: impl Prefix<K>) -> &mut Self {
        self.pairs.raw.remove_prefix(encode_prefix(prefix, false));
        self
    }

    /// Adds a `remove_range`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).remove_range("a".."b");
    #[doc = example!(end)]
    pub fn remove_range<'k>(&mut self, range: impl RangeBounds<K::In<'k>>) -> &mut Self {
        self.pairs.raw.remove_range(pair_range::<K>(range));
        self
    }

    fn put(&mut self, pair: Result<Vec<u8>>, weight: Option<u64>) -> &mut Self {
        match pair {
            Ok(pair) => self.pairs.raw.put(&pair, Some(&[]), weight),
            Err(error) => self.pairs.raw.refuse(error),
        };
        self
    }
}

/// In a build.
impl<K: Key, V: Key> Multimap<K, V, TableBuilder<'_>> {
    /// Adds a value to those of `key`.
    ///
    #[doc = example!(path)]
    /// # let tags = cotrie::typed::MultimapDef::<String, u32>::new("tags");
    /// cotrie::Builder::new(&path)?.multimap(tags)?.insert("ada", 1)?;
    #[doc = example!(end)]
    pub fn insert<'a>(&mut self, key: K::In<'a>, value: V::In<'a>) -> Result<()> {
        let pair = new_pair::<K, V>(key, value).map_err(|error| error.at(self.pairs.raw.path()))?;
        self.pairs.raw.insert(pair, [])
    }

    /// The same with a weight. The multimap must be ranked.
    ///
    #[doc = example!(path)]
    /// # let tags = cotrie::typed::MultimapDef::<String, u32>::new("tags").ranked(true);
    /// cotrie::Builder::new(&path)?.multimap(tags)?.insert_weighted("ada", 1, 50)?;
    #[doc = example!(end)]
    pub fn insert_weighted<'a>(
        &mut self,
        key: K::In<'a>,
        value: V::In<'a>,
        weight: u64,
    ) -> Result<()> {
        let pair = new_pair::<K, V>(key, value).map_err(|error| error.at(self.pairs.raw.path()))?;
        self.pairs.raw.insert_weighted(pair, [], weight)
    }
}
