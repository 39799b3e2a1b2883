//! The methods that open typed tables and multimaps.

use super::definition::{MultimapDef, TableDef};
use super::key::Key;
use super::multimap::Multimap;
use super::table::Table;
use super::value::Value;
use crate::error::Result;
use crate::handle::{self, Batch, Builder, Snapshot, TableBatch, TableBuilder, Transaction};

impl Transaction<'_> {
    /// Opens a typed table, and makes it if there is none.
    ///
    /// # Errors
    /// [`WrongTypes`](crate::ErrorKind::WrongTypes) if the table of that name has other types or none,
    /// or is a multimap.
    ///
    #[doc = typed_example!()]
    /// let mut txn = index.write()?;
    /// txn.typed(AGES)?.insert("grace", 85)?;
    /// assert!(txn.typed(TableDef::<String, u64>::new("ages")).is_err());
    #[doc = example!(end)]
    pub fn typed<K: Key, V: Value>(
        &mut self,
        table: TableDef<'_, K, V>,
    ) -> Result<Table<K, V, handle::Table<'_>>> {
        self.table(table).map(Table::new)
    }

    /// The same for a multimap.
    ///
    #[doc = typed_example!()]
    /// index.write()?.multimap(TAGS)?.insert("grace", 1)?;
    #[doc = example!(end)]
    pub fn multimap<K: Key, V: Key>(
        &mut self,
        table: MultimapDef<'_, K, V>,
    ) -> Result<Multimap<K, V, handle::Table<'_>>> {
        Ok(Multimap { pairs: Table::new(self.table(table)?) })
    }
}

impl Snapshot {
    /// A typed table, in the same state, which it keeps alive.
    ///
    /// # Errors
    /// [`NoSuchTable`](crate::ErrorKind::NoSuchTable) if there is none of that name, and
    /// [`WrongTypes`](crate::ErrorKind::WrongTypes) as for [`Transaction::typed`].
    ///
    #[doc = typed_example!()]
    /// assert_eq!(index.snapshot()?.typed(AGES)?.get("ada")?, Some(36));
    #[doc = example!(end)]
    pub fn typed<K: Key, V: Value>(&self, table: TableDef<'_, K, V>) -> Result<Table<K, V>> {
        self.table(table).map(Table::new)
    }

    /// The same for a multimap.
    ///
    #[doc = typed_example!()]
    /// assert!(index.snapshot()?.multimap(TAGS)?.contains("ada", 1)?);
    #[doc = example!(end)]
    pub fn multimap<K: Key, V: Key>(&self, table: MultimapDef<'_, K, V>) -> Result<Multimap<K, V>> {
        Ok(Multimap { pairs: Table::new(self.table(table)?) })
    }
}

impl Batch {
    /// The part of the batch that is for a typed table. When the batch is applied, the table is opened
    /// as by [`Transaction::typed`].
    ///
    #[doc = typed_example!()]
    /// let mut batch = cotrie::Batch::new();
    /// batch.typed(AGES).insert("grace", 85);
    /// index.apply(batch)?;
    #[doc = example!(end)]
    pub fn typed<K: Key, V: Value>(
        &mut self,
        table: TableDef<'_, K, V>,
    ) -> Table<K, V, &mut TableBatch> {
        Table::new(self.table(table))
    }

    /// The same for a multimap.
    ///
    #[doc = typed_example!()]
    /// cotrie::Batch::new().multimap(TAGS).insert("grace", 1);
    #[doc = example!(end)]
    pub fn multimap<K: Key, V: Key>(
        &mut self,
        table: MultimapDef<'_, K, V>,
    ) -> Multimap<K, V, &mut TableBatch> {
        Multimap { pairs: Table::new(self.table(table)) }
    }
}

impl Builder {
    /// Adds a typed table, unless it has been added before, and lets entries be added to it.
    ///
    #[doc = example!(path)]
    /// let squares = cotrie::typed::TableDef::<i32, i32>::new("squares");
    /// let mut builder = cotrie::Builder::new(&path)?;
    /// let mut table = builder.typed(squares)?;
    /// (-9..=9).try_for_each(|n| table.insert(n, n * n))?;
    /// assert_eq!(builder.finish()?.keys, 19);
    #[doc = example!(end)]
    pub fn typed<K: Key, V: Value>(
        &mut self,
        table: TableDef<'_, K, V>,
    ) -> Result<Table<K, V, TableBuilder<'_>>> {
        self.table(table).map(Table::new)
    }

    /// The same for a multimap.
    ///
    #[doc = example!(path)]
    /// let roots = cotrie::typed::MultimapDef::<i32, i32>::new("roots");
    /// let mut builder = cotrie::Builder::new(&path)?;
    /// let mut multimap = builder.multimap(roots)?;
    /// (-9..=9).try_for_each(|n| multimap.insert(n * n, n))?;
    #[doc = example!(end)]
    pub fn multimap<K: Key, V: Key>(
        &mut self,
        table: MultimapDef<'_, K, V>,
    ) -> Result<Multimap<K, V, TableBuilder<'_>>> {
        Ok(Multimap { pairs: Table::new(self.table(table)?) })
    }
}
