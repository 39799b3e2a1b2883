//! The readers' handles.

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use super::{Options, View};
use crate::error::Result;
use crate::index::lookup;
use crate::store::{Pin, Source};

/// An index that is open for reading, in any process and beside a live writer.
///
/// It needs read permission only, writes nothing, and sees every acknowledged commit even if the
/// writer crashed and the file has not been recovered. Clones share one map.
///
#[doc = example!(index)]
/// let reader = cotrie::Reader::open(&path)?;
/// let words = reader.snapshot()?;
/// assert_eq!(words.prefix("he").count(), 2);
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Reader {
    source: Arc<Source>,
}

impl Reader {
    pub(super) fn new(source: Arc<Source>) -> Self {
        Self { source }
    }

    /// Opens the index at `path`. The work is constant, unless the writer crashed and has not come
    /// back; then it follows the size of the log.
    ///
    #[doc = example!(index)]
    /// let reader = cotrie::Reader::open(&path)?;
    #[doc = example!(end)]
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_reader(path)
    }

    /// The newest commit. Taking and dropping a snapshot costs a few system calls.
    ///
    #[doc = example!(index)]
    /// assert!(index.reader().snapshot()?.contains("she")?);
    #[doc = example!(end)]
    pub fn snapshot(&self) -> Result<Snapshot> {
        let (image, pin) = self.source.snapshot()?;
        Ok(Snapshot { view: View { image }, _pin: pin })
    }

    /// A copy of the newest value of `key`. It takes no snapshot and no system call, unless commits
    /// keep getting in its way.
    ///
    #[doc = example!(index)]
    /// assert_eq!(cotrie::Reader::open(&path)?.get("she")?, Some(b"4".to_vec()));
    #[doc = example!(end)]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        const ATTEMPTS: usize = 2;
        let key = key.as_ref();
        for _ in 0..ATTEMPTS {
            if let Some(value) = self.source.read_unpinned(|memory| {
                lookup::find(memory, key)?
                    .map(|record| memory.copy(record.value(memory)?))
                    .transpose()
            }) {
                return value;
            }
        }
        Ok(self.snapshot()?.get(key)?.map(Vec::from))
    }
}

/// One committed state, which stays as it is for as long as this lives. Its reads are [`View`]'s.
///
/// The log cannot be reused past the oldest snapshot, so do not keep one for ever beside a writer;
/// see [`Options::log_limit`].
///
#[doc = example!(words)]
/// let mut txn = index.write()?;
/// txn.remove("his")?;
/// txn.commit()?;
/// assert!(words.contains("his")? && !index.snapshot()?.contains("his")?);
#[doc = example!(end)]
#[derive(Debug)]
pub struct Snapshot {
    view: View,
    _pin: Pin,
}

impl Deref for Snapshot {
    type Target = View;

    #[inline]
    fn deref(&self) -> &View {
        &self.view
    }
}
