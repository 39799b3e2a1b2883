//! Changes that are collected without an index.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::spec::TableSpec;
use super::table::Table;
use super::transaction::Transaction;
use crate::error::{Error, Result};
use crate::index::{KeyRange, KeySpan};

/// Changes that are built anywhere, and then [applied](crate::Index::apply) with one call: all of
/// them or none. A batch holds no lock, so it can be kept across an `await`.
///
/// Each table gets its changes in the order in which they were added. Their arguments are checked when
/// they are applied.
///
#[doc = example!(index)]
/// let mut batch = cotrie::Batch::new();
/// batch.insert("it", "5").remove("he");
/// batch.table("log").insert("1", "added it");
/// index.apply(batch)?;
/// assert_eq!(index.snapshot()?.table("log")?.len()?, 1);
#[doc = example!(end)]
#[derive(Clone, Default)]
pub struct Batch {
    main: TableBatch,
    tables: BTreeMap<TableSpec, TableBatch>,
}

/// The part of a [`Batch`] that is for one table.
///
/// ```
/// cotrie::Batch::new().table("users").insert("ada", "London").remove("alan");
/// ```
#[derive(Clone, Default)]
pub struct TableBatch {
    /// The keys and values, one after another.
    bytes: Vec<u8>,
    changes: Vec<Change>,
}

#[derive(Clone)]
enum Change {
    Put {
        key: Range<usize>,
        value: Option<Range<usize>>,
        weight: Option<u64>,
    },
    Remove(Range<usize>),
    RemoveSpan(KeySpan),
    /// A change that could not be encoded, and makes the batch fail.
    Refused(Arc<Error>),
}

/// The changes that a whole batch and each of its parts take.
macro_rules! additions {
    () => {
        /// Adds a [`Transaction::insert`].
        ///
        /// ```
        /// assert_eq!(cotrie::Batch::new().insert("a", "1").insert("b", "2").len(), 2);
        /// ```
        pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> &mut Self {
            self.own().put(key.as_ref(), Some(value.as_ref()), None);
            self
        }

        /// Adds a [`Transaction::insert_weighted`].
        ///
        /// ```
        /// cotrie::Batch::new().insert_weighted("the", "", 69_971);
        /// ```
        pub fn insert_weighted(
            &mut self,
            key: impl AsRef<[u8]>,
            value: impl AsRef<[u8]>,
            weight: u64,
        ) -> &mut Self {
            self.own().put(key.as_ref(), Some(value.as_ref()), Some(weight));
            self
        }

        /// Adds a [`Transaction::set_weight`].
        ///
        /// ```
        /// cotrie::Batch::new().set_weight("the", 70_000);
        /// ```
        pub fn set_weight(&mut self, key: impl AsRef<[u8]>, weight: u64) -> &mut Self {
            self.own().put(key.as_ref(), None, Some(weight));
            self
        }

        /// Adds a [`Transaction::remove`].
        ///
        /// ```
        /// cotrie::Batch::new().remove("old");
        /// ```
        pub fn remove(&mut self, key: impl AsRef<[u8]>) -> &mut Self {
            let key = self.own().keep(key.as_ref());
            self.own().push(Change::Remove(key));
            self
        }

        /// Adds a [`Transaction::remove_prefix`].
        ///
        /// ```
        /// cotrie::Batch::new().remove_prefix("cache/");
        /// ```
        pub fn remove_prefix(&mut self, prefix: impl AsRef<[u8]>) -> &mut Self {
            self.own().push(Change::RemoveSpan(KeySpan::of_prefix(prefix.as_ref())));
            self
        }

        /// Adds a [`Transaction::remove_range`].
        ///
        /// ```
        /// cotrie::Batch::new().remove_range("2020".."2024");
        /// ```
        pub fn remove_range(&mut self, range: impl KeyRange) -> &mut Self {
            self.own().push(Change::RemoveSpan(range.span()));
            self
        }
    };
}

impl Batch {
    /// A batch with no changes.
    ///
    /// ```
    /// assert!(cotrie::Batch::new().is_empty());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    fn own(&mut self) -> &mut TableBatch {
        &mut self.main
    }

    additions!();

    /// The part of the batch that is for the table without a name, which its own methods add to.
    ///
    /// ```
    /// cotrie::Batch::new().main_table().insert("ada", "London");
    /// ```
    pub fn main_table(&mut self) -> &mut TableBatch {
        self.own()
    }

    /// The part of the batch that is for a named table. The table is made if there is none.
    ///
    /// ```
    /// let mut batch = cotrie::Batch::new();
    /// batch.table("users").insert("ada", "London");
    /// assert_eq!(batch.len(), 1);
    /// ```
    pub fn table(&mut self, table: impl Into<TableSpec>) -> &mut TableBatch {
        let spec: TableSpec = table.into();
        // A table has one part, so that its changes keep their order however it is asked for.
        let known = self.tables.range(TableSpec::new(&spec.name)..).map(|(known, _)| known);
        let known = known.take_while(|known| known.name == spec.name).find(|known| {
            known.types == spec.types || known.types.is_empty() || spec.types.is_empty()
        });
        let Some((known, part)) = known.cloned().and_then(|known| self.tables.remove_entry(&known))
        else {
            return self.tables.entry(spec).or_default();
        };
        let both = TableSpec {
            is_ranked: known.is_ranked || spec.is_ranked,
            types: known.types.max(spec.types),
            ..spec
        };
        self.tables.entry(both).or_insert(part)
    }

    /// The number of changes, for all tables.
    ///
    /// ```
    /// assert_eq!(cotrie::Batch::new().remove("a").len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.tables.values().chain([&self.main]).map(|part| part.changes.len()).sum()
    }

    /// Whether it has no changes.
    ///
    /// ```
    /// assert!(!cotrie::Batch::new().remove("a").is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// After a failure, some of the changes may have been made.
    pub(super) fn apply_to(&self, txn: &mut Transaction<'_>) -> Result<()> {
        self.main.change(txn.main_table())?;
        self.tables.iter().try_for_each(|(spec, part)| part.change(txn.table(spec)?))
    }
}

impl TableBatch {
    fn own(&mut self) -> &mut Self {
        self
    }

    additions!();

    fn keep(&mut self, bytes: &[u8]) -> Range<usize> {
        self.bytes.extend_from_slice(bytes);
        self.bytes.len() - bytes.len()..self.bytes.len()
    }

    fn push(&mut self, change: Change) -> &mut Self {
        self.changes.push(change);
        self
    }

    pub(crate) fn refuse(&mut self, error: Error) -> &mut Self {
        self.push(Change::Refused(Arc::new(error)))
    }

    pub(crate) fn put(
        &mut self,
        key: &[u8],
        value: Option<&[u8]>,
        weight: Option<u64>,
    ) -> &mut Self {
        let (key, value) = (self.keep(key), value.map(|value| self.keep(value)));
        self.push(Change::Put { key, value, weight })
    }

    fn change(&self, mut table: Table<'_>) -> Result<()> {
        let bytes = |range: &Range<usize>| &self.bytes[range.clone()];
        self.changes.iter().try_for_each(|change| match change {
            Change::Put { key, value, weight } => {
                table.put(bytes(key), value.as_ref().map(bytes), *weight).map(drop)
            }
            Change::Remove(key) => table.remove(bytes(key)).map(drop),
            Change::RemoveSpan(span) => table.remove_spans(std::slice::from_ref(span)).map(drop),
            Change::Refused(error) => Err(error.duplicate().at(table.path())),
        })
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Batch({} changes)", self.len())
    }
}

impl fmt::Debug for TableBatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TableBatch({} changes)", self.changes.len())
    }
}
