//! The writer's handle.

use std::path::Path;
use std::sync::Arc;

use super::{Capacity, Options, Reader, Snapshot, Transaction};
use crate::error::Result;
use crate::index::sizing::Sizing;
use crate::index::update;
use crate::store::Engine;

/// An index that is open for writing. One such handle exists at a time, across all processes.
///
/// Share it among threads by reference: write transactions take turns, and snapshots never wait.
/// Dropping it is [`close`](Self::close) without the result.
///
#[doc = example!(path)]
/// let index = cotrie::Index::open_or_create(&path)?;
/// let mut txn = index.write()?;
/// txn.insert("hers", "3")?;
/// txn.commit()?;
/// assert_eq!(index.snapshot()?.get("hers")?, Some(&b"3"[..]));
#[doc = example!(end)]
#[derive(Debug)]
pub struct Index {
    engine: Engine,
    reader: Reader,
}

impl Index {
    pub(super) fn new(engine: Engine) -> Self {
        Self { reader: Reader::new(Arc::clone(&engine.source)), engine }
    }

    /// Creates an empty index that grows by itself.
    ///
    /// # Errors
    /// [`AlreadyExists`](crate::ErrorKind::AlreadyExists) if there is a file at `path`.
    ///
    #[doc = example!(path)]
    /// assert!(cotrie::Index::create(&path)?.snapshot()?.is_empty()?);
    #[doc = example!(end)]
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().create(path)
    }

    /// Opens an index, and recovers it if it was not closed. The work is constant for a clean file
    /// and otherwise follows the size of the log.
    ///
    /// # Errors
    /// [`Locked`](crate::ErrorKind::Locked) if another writer has it open, and
    /// [`Damaged`](crate::ErrorKind::Damaged) if its header or its log is.
    ///
    #[doc = example!(index)]
    /// assert!(cotrie::Index::open(&path).is_err());
    /// index.close()?;
    /// assert_eq!(cotrie::Index::open(&path)?.snapshot()?.len()?, 4);
    #[doc = example!(end)]
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    /// Opens the index at `path`, or creates one if there is no file.
    ///
    #[doc = example!(path)]
    /// cotrie::Index::open_or_create(&path)?.close()?;
    /// cotrie::Index::open_or_create(&path)?.close()?;
    #[doc = example!(end)]
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_or_create(path)
    }

    /// Starts a write transaction, once any other thread's has ended.
    ///
    /// # Errors
    /// [`NestedWrite`](crate::ErrorKind::NestedWrite) if this thread started the one that is under
    /// way, even if it has since been sent to another; tasks that share threads should take turns by
    /// a lock of their own. [`WriterFailed`](crate::ErrorKind::WriterFailed) after a failed write or
    /// sync. The same goes for [`checkpoint`](Self::checkpoint) and [`compact`](Self::compact).
    ///
    #[doc = example!(index)]
    /// let txn = index.write()?;
    /// assert!(index.write().is_err());
    #[doc = example!(end)]
    pub fn write(&self) -> Result<Transaction<'_>> {
        Transaction::begin(self.engine.lease()?)
    }

    /// The newest commit; see [`Reader::snapshot`].
    ///
    #[doc = example!(index)]
    /// assert_eq!(index.snapshot()?.len()?, 4);
    #[doc = example!(end)]
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.reader.snapshot()
    }

    /// A copy of the newest value of `key`; see [`Reader::get`].
    ///
    #[doc = example!(index)]
    /// assert_eq!(index.get("his")?, Some(b"3".to_vec()));
    #[doc = example!(end)]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.reader.get(key)
    }

    /// A handle that only reads, and may outlive this one.
    ///
    #[doc = example!(index)]
    /// let reader = index.reader();
    /// drop(index);
    /// assert!(reader.get("he")?.is_some());
    #[doc = example!(end)]
    pub fn reader(&self) -> Reader {
        self.reader.clone()
    }

    /// Moves commits from the log into the file, as far as old snapshots allow. This happens by
    /// itself when the log fills; calling it in a quiet moment spares a later commit the pause.
    ///
    #[doc = example!(index)]
    /// index.checkpoint()?;
    #[doc = example!(end)]
    pub fn checkpoint(&self) -> Result<()> {
        self.engine.lease()?.writer().checkpoint()
    }

    /// Rewrites the index as small as it can be and with the best placement. It then has no
    /// capacity, and grows by itself. A crash leaves the old file or the new, and the disk must
    /// have room for both.
    ///
    #[doc = example!(index)]
    /// index.compact()?;
    /// assert_eq!(index.snapshot()?.len()?, 4);
    #[doc = example!(end)]
    pub fn compact(&self) -> Result<()> {
        update::compact(self.engine.lease()?, |_| Ok(Sizing::Tight))
    }

    /// Rewrites the index as [`compact`](Self::compact) does, but to a capacity.
    ///
    /// # Errors
    /// [`Full`](crate::ErrorKind::Full) if it holds more than that.
    ///
    #[doc = example!(index)]
    /// let capacity = cotrie::Capacity::new(1000, 50_000);
    /// index.compact_to(capacity)?;
    /// assert_eq!(index.snapshot()?.capacity(), Some(capacity));
    #[doc = example!(end)]
    pub fn compact_to(&self, capacity: Capacity) -> Result<()> {
        update::compact(self.engine.lease()?, |kind| capacity.plan(kind).map(Sizing::Exactly))
    }

    /// Copies the newest commit to a new file; see [`backup`](crate::backup).
    ///
    #[doc = example!(index)]
    /// index.backup(dir.path().join("copy.cotrie"))?;
    #[doc = example!(end)]
    pub fn backup(&self, copy: impl AsRef<Path>) -> Result<()> {
        let mut options = Options::new();
        options.monitor = self.engine.monitor.clone();
        options.backup(&self.engine.source.names.data, copy)
    }

    /// Closes the index, and leaves one file that is complete by itself.
    ///
    /// If a snapshot of an earlier commit is still alive, the log stays beside the file until the
    /// next writer closes. Every commit is durable whatever this returns.
    ///
    #[doc = example!(index)]
    /// index.close()?;
    /// assert_eq!(std::fs::read_dir(dir.path())?.count(), 1);
    #[doc = example!(end)]
    pub fn close(self) -> Result<()> {
        self.engine.lease()?.writer().close()
    }
}
