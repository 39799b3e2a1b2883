//! The writer's handle.

use std::fmt;
use std::sync::Arc;

use super::batch::Batch;
use super::capacity::Capacity;
use super::group::Group;
use super::reader::Reader;
use super::snapshot::Snapshot;
use super::transaction::Transaction;
use crate::error::{Kind, Result};
use crate::format::header::Plan;
use crate::index::{Updater, empty_overhang};
use crate::os::Process;
use crate::store::{Engine, Lease};

/// An index that is open for writing. One such handle exists at a time, across all processes.
///
/// Share it among threads by reference: write transactions take turns, and snapshots never wait.
/// Dropping it is [`close`](Self::close) without the result, but does not wait for an
/// [owned transaction](Self::write_owned): the file then closes when that ends.
///
#[doc = example!(path)]
/// let index = cotrie::Index::open_or_create(&path)?;
/// let mut txn = index.write()?;
/// txn.insert("hers", "3")?;
/// txn.commit()?;
/// assert_eq!(index.snapshot()?.get("hers")?, Some(&b"3"[..]));
#[doc = example!(end)]
pub struct Index {
    pub(super) engine: Arc<Engine>,
    group: Group,
    reader: Reader,
    process: Process,
}

impl Index {
    pub(super) fn new(engine: Arc<Engine>) -> Self {
        Self {
            reader: Reader::new(Arc::clone(&engine.snapshots)),
            group: Group::default(),
            process: Process::current(),
            engine,
        }
    }

    /// Starts a write transaction, once the threads that asked before have had their turns.
    ///
    /// # Errors
    /// [`NestedWrite`](crate::ErrorKind::NestedWrite) if this thread started the one that is under
    /// way, even if it has since been sent to another; tasks that share threads should use
    /// [`apply`](Self::apply) or [`try_write`](Self::try_write). [`WriterFailed`](crate::ErrorKind::WriterFailed) after a failed write or
    /// sync. The same goes for [`checkpoint`](Self::checkpoint) and [`compact`](Self::compact).
    ///
    #[doc = example!(index)]
    /// let txn = index.write()?;
    /// assert!(index.write().is_err());
    #[doc = example!(end)]
    pub fn write(&self) -> Result<Transaction<'_>> {
        Transaction::begin(self.engine.lease()?)
    }

    /// Starts a write transaction, unless that would mean to wait.
    ///
    #[doc = example!(index)]
    /// let txn = index.try_write()?.unwrap();
    /// assert!(index.try_write()?.is_none());
    #[doc = example!(end)]
    pub fn try_write(&self) -> Result<Option<Transaction<'_>>> {
        self.try_write_owned()
    }

    /// Like [`write`](Self::write), but the transaction does not borrow the index, so it can be
    /// returned or stored. It keeps the index open until it ends.
    ///
    #[doc = example!(index)]
    /// struct Import(cotrie::Transaction<'static>);
    ///
    /// let mut import = Import(index.write_owned()?);
    /// drop(index);
    /// import.0.insert("it", "5")?;
    /// import.0.commit()?;
    #[doc = example!(end)]
    pub fn write_owned(&self) -> Result<Transaction<'static>> {
        Transaction::begin(self.engine.lease()?)
    }

    /// The same for [`try_write`](Self::try_write).
    ///
    #[doc = example!(index)]
    /// let txn = index.try_write_owned()?.unwrap();
    /// std::thread::spawn(|| txn.commit()).join().unwrap()?;
    #[doc = example!(end)]
    pub fn try_write_owned(&self) -> Result<Option<Transaction<'static>>> {
        self.engine.try_lease().map(Transaction::begin).transpose()
    }

    /// Makes all the changes of `batch` and commits them or, if one fails, makes none. Batches that
    /// several threads apply at once share a sync, and one that fails does not harm the others.
    ///
    /// It blocks until the changes are durable, so an async task should call it where its runtime
    /// allows blocking.
    ///
    #[doc = example!(index)]
    /// std::thread::scope(|scope| {
    ///     for key in ["a", "b", "c"] {
    ///         let mut batch = cotrie::Batch::new();
    ///         batch.insert(key, "");
    ///         scope.spawn(|| index.apply(batch).unwrap());
    ///     }
    /// });
    /// assert_eq!(index.snapshot()?.len()?, 7);
    #[doc = example!(end)]
    pub fn apply(&self, batch: Batch) -> Result<()> {
        self.group.apply(&self.engine, batch)
    }

    /// The newest commit; see [`Reader::snapshot`].
    ///
    #[doc = example!(index)]
    /// assert_eq!(index.snapshot()?.len()?, 4);
    #[doc = example!(end)]
    #[inline]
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

    /// Moves commits from the log into the file, as far as old snapshots allow. Commits do this
    /// by themselves, a little at a time; calling it in a quiet moment spares them that work.
    ///
    #[doc = example!(index)]
    /// index.checkpoint()?;
    #[doc = example!(end)]
    pub fn checkpoint(&self) -> Result<()> {
        self.tidy()?.writer().checkpoint()
    }

    /// Rewrites the index as small as it can be and with the best placement. It then has no
    /// capacity or size limit, and grows by itself. A crash leaves the old file or the new, and the disk must
    /// have room for both.
    ///
    #[doc = example!(index)]
    /// index.compact()?;
    /// assert_eq!(index.snapshot()?.len()?, 4);
    #[doc = example!(end)]
    pub fn compact(&self) -> Result<()> {
        self.rewrite(|kind| Ok(Plan::growing(kind)))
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
        self.rewrite(|kind| capacity.plan(kind))
    }

    /// The same to a [size limit](crate::Options::size_limit).
    ///
    #[doc = example!(index)]
    /// index.compact_to_size(1 << 20)?;
    /// assert_eq!(std::fs::metadata(&path)?.len(), 1 << 20);
    #[doc = example!(end)]
    pub fn compact_to_size(&self, bytes: u64) -> Result<()> {
        self.rewrite(|kind| Plan::size_limited(kind, bytes))
    }

    fn rewrite(&self, plan: impl FnOnce(Kind) -> Result<Plan>) -> Result<()> {
        Updater::new(self.engine.lease()?).compact(|old| plan(old.kind))
    }

    /// Closes the index, and leaves one file that is complete by itself.
    ///
    /// It waits for a transaction that is under way. If a snapshot of an earlier commit is still
    /// alive, the log stays beside the file until the next writer closes. Every commit is durable
    /// whatever this returns.
    ///
    #[doc = example!(index)]
    /// index.close()?;
    /// assert_eq!(std::fs::read_dir(dir.path())?.count(), 1);
    #[doc = example!(end)]
    pub fn close(self) -> Result<()> {
        self.tidy()?.writer().close()
    }

    /// The writer, after it has done what old snapshots may have kept it from doing.
    fn tidy(&self) -> Result<Lease> {
        let mut lease = self.engine.lease()?;
        // If this leaves the writer unusable, its next step says so.
        let _ = empty_overhang(&mut lease);
        Ok(lease)
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        if self.process.is_current() && !std::thread::panicking() {
            let _ = self.engine.try_lease().as_mut().map(empty_overhang);
        }
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Index").field(&self.engine.snapshots.names.data).finish()
    }
}
