//! The readers' handle.

use std::fmt;
use std::sync::Arc;

use super::snapshot::Snapshot;
use crate::error::Result;
use crate::index::{Root, Trie, copying};
use crate::store::Snapshots;

/// An index that is open for reading, in any process and beside a live writer.
///
/// It needs read permission only, writes nothing, and sees every acknowledged commit even if the
/// writer crashed and the file has not been recovered. Clones share one map.
///
#[doc = example!(index)]
/// let reader = cotrie::Reader::open(&path)?;
/// let words = reader.snapshot()?;
/// assert_eq!(words.prefix("he").len()?, 2);
#[doc = example!(end)]
#[derive(Clone)]
pub struct Reader {
    snapshots: Arc<Snapshots>,
}

impl Reader {
    pub(super) fn new(snapshots: Arc<Snapshots>) -> Self {
        Self { snapshots }
    }

    /// The newest commit. Taking and dropping a snapshot costs two system calls, unless the writer is
    /// in this process or this thread still has one of that commit. A program that reads often can keep
    /// one, and [`refresh`](Snapshot::refresh) it.
    ///
    #[doc = example!(index)]
    /// assert!(index.reader().snapshot()?.contains("she")?);
    #[doc = example!(end)]
    #[inline]
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.snapshots.newest().map(Snapshot::new)
    }

    /// A copy of the newest value of `key`. It takes no snapshot and no system call, unless commits
    /// keep getting in its way or reads are [checked](crate::Options::checked_reads).
    ///
    #[doc = example!(index)]
    /// assert_eq!(cotrie::Reader::open(&path)?.get("she")?, Some(b"4".to_vec()));
    #[doc = example!(end)]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.get_bytes(key.as_ref())
    }

    fn get_bytes(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let copy = |image: &_| copying::get_copy(Trie { image, root: Root::main(image) }, key);
        let attempt = || self.snapshots.read_unpinned(copy);
        attempt().or_else(attempt).unwrap_or_else(|| Ok(self.snapshot()?.get(key)?.map(Vec::from)))
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reader").field(&self.snapshots.names.data).finish()
    }
}
