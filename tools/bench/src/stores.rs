//! The three durable stores behind one interface for writing. Reads use each store's own.

use std::path::Path;

use anyhow::Result;
use heed::types::Bytes;
use heed::{Database, Env, PutFlags};
use redb::{Durability, ReadableDatabase, ReadableTable, TableDefinition};

use crate::keys::Pairs;
use crate::os;

pub const REDB_TABLE: TableDefinition<&[u8], u64> = TableDefinition::new("keys");

/// A key and its new value, or `None` to remove it.
pub type Change<'a> = (&'a [u8], Option<u64>);

/// Dropping a store closes it.
pub trait Store: Sized {
    const NAME: &'static str;
    fn open(path: &Path, durable: bool) -> Result<Self>;
    fn commit<'a>(&self, changes: impl Iterator<Item = Change<'a>>) -> Result<()>;
    fn get(&self, key: &[u8]) -> Result<Option<u64>>;
}

#[inline]
pub fn number(value: &[u8]) -> u64 {
    value.try_into().map_or(u64::MAX, u64::from_le_bytes)
}

pub fn puts<'a>(pairs: impl Iterator<Item = (&'a [u8], u64)>) -> impl Iterator<Item = Change<'a>> {
    pairs.map(|(key, value)| (key, Some(value)))
}

impl Store for cotrie::Index {
    const NAME: &'static str = "cotrie";

    fn open(path: &Path, _always_durable: bool) -> Result<Self> {
        Ok(Self::open_or_create(path)?)
    }

    fn commit<'a>(&self, changes: impl Iterator<Item = Change<'a>>) -> Result<()> {
        let mut txn = self.write()?;
        for (key, value) in changes {
            match value {
                Some(value) => txn.insert(key, value.to_le_bytes())?,
                None => txn.remove(key)?,
            };
        }
        Ok(txn.commit()?)
    }

    fn get(&self, key: &[u8]) -> Result<Option<u64>> {
        Ok(Self::get(self, key)?.map(|value| number(&value)))
    }
}

pub fn build_cotrie(path: &Path, pairs: &Pairs) -> Result<()> {
    let mut builder = cotrie::Builder::new(path)?;
    pairs.iter().try_for_each(|(key, value)| builder.insert(key, value.to_le_bytes()))?;
    Ok(builder.finish().map(drop)?)
}

pub struct Lmdb {
    pub env: Env,
    pub db: Database<Bytes, Bytes>,
}

impl Lmdb {
    /// Its fastest load, which also gives its smallest file and its fastest reads.
    pub fn append<'a>(&self, sorted: impl Iterator<Item = (&'a [u8], u64)>) -> Result<()> {
        let mut txn = self.env.write_txn()?;
        for (key, value) in sorted {
            self.db.put_with_flags(&mut txn, PutFlags::APPEND, key, &value.to_le_bytes())?;
        }
        Ok(txn.commit()?)
    }
}

impl Store for Lmdb {
    const NAME: &'static str = "LMDB";

    fn open(path: &Path, durable: bool) -> Result<Self> {
        let env = os::open_lmdb(path, durable)?;
        let mut txn = env.write_txn()?;
        let db = env.create_database(&mut txn, None)?;
        txn.commit()?;
        Ok(Self { env, db })
    }

    fn commit<'a>(&self, changes: impl Iterator<Item = Change<'a>>) -> Result<()> {
        let mut txn = self.env.write_txn()?;
        for (key, value) in changes {
            match value {
                Some(value) => self.db.put(&mut txn, key, &value.to_le_bytes())?,
                None => _ = self.db.delete(&mut txn, key)?,
            }
        }
        Ok(txn.commit()?)
    }

    fn get(&self, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.db.get(&*self.env.read_txn()?, key)?.map(number))
    }
}

pub struct Redb {
    pub db: redb::Database,
    durable: bool,
}

impl Store for Redb {
    const NAME: &'static str = "redb";

    fn open(path: &Path, durable: bool) -> Result<Self> {
        Ok(Self { db: redb::Database::builder().set_cache_size(4 << 30).create(path)?, durable })
    }

    fn commit<'a>(&self, changes: impl Iterator<Item = Change<'a>>) -> Result<()> {
        let mut txn = self.db.begin_write()?;
        txn.set_durability(if self.durable { Durability::Immediate } else { Durability::None })?;
        let mut table = txn.open_table(REDB_TABLE)?;
        for (key, value) in changes {
            match value {
                Some(value) => _ = table.insert(key, value)?,
                None => _ = table.remove(key)?,
            }
        }
        drop(table);
        Ok(txn.commit()?)
    }

    fn get(&self, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.db.begin_read()?.open_table(REDB_TABLE)?.get(key)?.map(|value| value.value()))
    }
}
