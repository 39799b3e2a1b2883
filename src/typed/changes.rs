//! The changes of a typed table: in a transaction, in a batch and in a build.

use std::ops::RangeBounds;

use super::iter::{Entry, decode_entry, decode_owned};
use super::key::{Key, encode_key};
use super::prefix::{Prefix, encode_prefix};
use super::table::{Table, encode_range};
use super::value::{Value, decode_value, encode_value};
use crate::error::Result;
use crate::handle::{self, TableBatch, TableBuilder};

/// In a transaction. A call that fails changes nothing.
impl<K: Key, V: Value> Table<K, V, handle::Table<'_>> {
    /// Stores `value` under `key`, and tells whether the key is new.
    ///
    #[doc = typed_example!(ages)]
    /// assert!(ages.insert("grace", 85)? && !ages.insert("ada", 37)?);
    #[doc = example!(end)]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<bool> {
        let value = self.located(encode_value::<V>(value))?;
        self.raw.insert(encode_key::<K>(key), value)
    }

    /// Like `insert`, with a weight. The table must be ranked.
    ///
    #[doc = typed_example!(ages)]
    /// assert!(ages.insert_weighted("grace", 85, 3)?);
    #[doc = example!(end)]
    pub fn insert_weighted(
        &mut self,
        key: K::In<'_>,
        value: V::In<'_>,
        weight: u64,
    ) -> Result<bool> {
        let value = self.located(encode_value::<V>(value))?;
        self.raw.insert_weighted(encode_key::<K>(key), value, weight)
    }

    /// Like `insert`, but returns the value that the key had.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.replace("ada", 37)?, Some(36));
    #[doc = example!(end)]
    pub fn replace(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<Option<V::Owned>> {
        let value = self.located(encode_value::<V>(value))?;
        self.exchange(key, Some(value))
    }

    /// Gives `key` the value that `update` makes of its old one, in one descent. `None` stands for a
    /// key that is not there, so returning it removes the key. Tells whether it was there.
    ///
    #[doc = typed_example!(ages)]
    /// ages.update("ada", |age| age.map(|age| age + 1))?;
    /// assert_eq!(ages.get("ada")?, Some(37));
    #[doc = example!(end)]
    pub fn update(
        &mut self,
        key: K::In<'_>,
        update: impl FnOnce(Option<V::Owned>) -> Option<V::Owned>,
    ) -> Result<bool> {
        let outcome = self.raw.update_value(&encode_key::<K>(key), |old| {
            let new = update(old.map(decode_value::<V>).transpose()?.map(V::own));
            new.map(|new| encode_value::<V>(V::lend(&new))).transpose()
        });
        self.located(outcome)
    }

    /// Changes the weight of `key`, and tells whether it is there. The table must be ranked.
    ///
    #[doc = typed_example!(ages)]
    /// assert!(ages.set_weight("ada", 9)?);
    #[doc = example!(end)]
    pub fn set_weight(&mut self, key: K::In<'_>, weight: u64) -> Result<bool> {
        self.raw.set_weight(encode_key::<K>(key), weight)
    }

    /// Gives `key`, if it is there, the weight that `update` makes of its old one, and returns that.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.update_weight("alan", |weight| weight + 1)?, Some(3));
    #[doc = example!(end)]
    pub fn update_weight(
        &mut self,
        key: K::In<'_>,
        update: impl FnOnce(u64) -> u64,
    ) -> Result<Option<u64>> {
        self.raw.update_weight(encode_key::<K>(key), update)
    }

    /// Removes `key`, and tells whether it was there.
    ///
    #[doc = typed_example!(ages)]
    /// assert!(ages.remove("ada")? && !ages.remove("ada")?);
    #[doc = example!(end)]
    pub fn remove(&mut self, key: K::In<'_>) -> Result<bool> {
        self.raw.remove(encode_key::<K>(key))
    }

    /// Like `remove`, but returns the value that the key had.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.take("alan")?, Some(41));
    #[doc = example!(end)]
    pub fn take(&mut self, key: K::In<'_>) -> Result<Option<V::Owned>> {
        self.exchange(key, None)
    }

    /// Removes the entry with the least key, and returns it.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.pop_first()?.unwrap().key, "ada");
    #[doc = example!(end)]
    pub fn pop_first(&mut self) -> Result<Option<Entry<K, V::Owned>>> {
        self.pop(false)
    }

    /// Removes the entry with the greatest key, and returns it.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.pop_last()?.unwrap().key, "alan");
    #[doc = example!(end)]
    pub fn pop_last(&mut self) -> Result<Option<Entry<K, V::Owned>>> {
        self.pop(true)
    }

    /// Removes every key that starts with a [`Prefix`], and returns how many there were.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.remove_prefix("al")?, 1);
    #[doc = example!(end)]
    pub fn remove_prefix(&mut self, prefix: impl Prefix<K>) -> Result<u64> {
        self.raw.remove_prefix(encode_prefix(prefix, true))
    }

    /// Removes every key in `range`, and returns how many there were.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.remove_range(.."b")?, 2);
    #[doc = example!(end)]
    pub fn remove_range<'k>(&mut self, range: impl RangeBounds<K::In<'k>>) -> Result<u64> {
        self.raw.remove_range(encode_range::<K>(range))
    }

    /// Shows each entry to `keep`, in order, and removes those that it refuses. Returns how many.
    ///
    #[doc = typed_example!(ages)]
    /// assert_eq!(ages.retain(|entry| entry.value < 40)?, 1);
    #[doc = example!(end)]
    pub fn retain(&mut self, mut keep: impl FnMut(Entry<K, V::Out<'_>>) -> bool) -> Result<u64> {
        let outcome = self.raw.try_retain(|entry| {
            decode_entry::<K, V>(entry.key, entry.value, entry.weight).map(&mut keep)
        });
        self.located(outcome)
    }

    /// The old value is decoded first, so that one that cannot be is not lost.
    fn exchange(&mut self, key: K::In<'_>, new: Option<Vec<u8>>) -> Result<Option<V::Owned>> {
        let mut taken = None;
        let outcome = self.raw.update_value(&encode_key::<K>(key), |old| {
            taken = old.map(decode_value::<V>).transpose()?.map(V::own);
            Ok(new)
        });
        self.located(outcome).map(|_| taken)
    }

    fn pop(&mut self, is_last: bool) -> Result<Option<Entry<K, V::Owned>>> {
        let end = if is_last { self.raw.last() } else { self.raw.first() };
        let Some(end) = end? else { return Ok(None) };
        let entry = self.located(decode_owned::<K, V>(&end.key, end.value, end.weight))?;
        let key = end.key;
        self.raw.remove(key).map(|_| Some(entry))
    }
}

/// In a batch. A value that cannot be stored makes the batch fail when it is applied.
impl<K: Key, V: Value> Table<K, V, &mut TableBatch> {
    /// Adds an `insert`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).insert("grace", 85).insert("ada", 37);
    #[doc = example!(end)]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> &mut Self {
        self.put(key, value, None)
    }

    /// Adds an `insert_weighted`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).insert_weighted("grace", 85, 3);
    #[doc = example!(end)]
    pub fn insert_weighted(&mut self, key: K::In<'_>, value: V::In<'_>, weight: u64) -> &mut Self {
        self.put(key, value, Some(weight))
    }

    /// Adds a `set_weight`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).set_weight("ada", 9);
    #[doc = example!(end)]
    pub fn set_weight(&mut self, key: K::In<'_>, weight: u64) -> &mut Self {
        self.raw.set_weight(encode_key::<K>(key), weight);
        self
    }

    /// Adds a `remove`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).remove("ada");
    #[doc = example!(end)]
    pub fn remove(&mut self, key: K::In<'_>) -> &mut Self {
        self.raw.remove(encode_key::<K>(key));
        self
    }

    /// Adds a `remove_prefix`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).remove_prefix("al");
    #[doc = example!(end)]
    pub fn remove_prefix(&mut self, prefix: impl Prefix<K>) -> &mut Self {
        self.raw.remove_prefix(encode_prefix(prefix, true));
        self
    }

    /// Adds a `remove_range`.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().typed(AGES).remove_range("a".."b");
    #[doc = example!(end)]
    pub fn remove_range<'k>(&mut self, range: impl RangeBounds<K::In<'k>>) -> &mut Self {
        self.raw.remove_range(encode_range::<K>(range));
        self
    }

    fn put(&mut self, key: K::In<'_>, value: V::In<'_>, weight: Option<u64>) -> &mut Self {
        match encode_value::<V>(value) {
            Ok(value) => self.raw.put(&encode_key::<K>(key), Some(&value), weight),
            Err(error) => self.raw.refuse(error),
        };
        self
    }
}

/// In a build.
impl<K: Key, V: Value> Table<K, V, TableBuilder<'_>> {
    /// Adds an entry. Of several with one key, the last wins.
    ///
    #[doc = example!(path)]
    /// # let ages = cotrie::typed::TableDef::<String, u8>::new("ages");
    /// cotrie::Builder::new(&path)?.typed(ages)?.insert("ada", 36)?;
    #[doc = example!(end)]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<()> {
        let value = encode_value::<V>(value).map_err(|error| error.at(self.raw.path()))?;
        self.raw.insert(encode_key::<K>(key), value)
    }

    /// Adds an entry with a weight. The table must be ranked.
    ///
    #[doc = example!(path)]
    /// # let ages = cotrie::typed::TableDef::<String, u8>::new("ages").ranked(true);
    /// cotrie::Builder::new(&path)?.typed(ages)?.insert_weighted("ada", 36, 1)?;
    #[doc = example!(end)]
    pub fn insert_weighted(&mut self, key: K::In<'_>, value: V::In<'_>, weight: u64) -> Result<()> {
        let value = encode_value::<V>(value).map_err(|error| error.at(self.raw.path()))?;
        self.raw.insert_weighted(encode_key::<K>(key), value, weight)
    }
}
