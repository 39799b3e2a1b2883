//! The handle on a build.

use std::path::Path;

use super::Options;
use crate::error::{Error, ErrorKind, Kind, Result};
use crate::format::layout::Total;
use crate::index::sizing::Sizing;
use crate::index::update::check_entry;
use crate::index::{Sorter, build};
use crate::progress::Monitor;
use crate::store::NewFile;

/// Makes a new index from entries in any order, faster and smaller than transactions would.
///
/// It sorts outside memory, and holds the writer's lock from the start. Nothing is at the path
/// until [`finish`](Self::finish) has succeeded, and dropping the builder leaves no trace.
///
#[doc = example!(path)]
/// let mut builder = cotrie::Builder::new(&path)?;
/// for (key, value) in [("she", "1"), ("he", "2"), ("she", "3")] {
///     builder.insert(key, value)?;
/// }
/// let built = builder.finish()?;
/// assert_eq!((built.keys, built.replaced), (2, 1));
/// assert_eq!(cotrie::Reader::open(&path)?.get("she")?, Some(b"3".to_vec()));
#[doc = example!(end)]
#[derive(Debug)]
#[must_use = "nothing is written unless the builder is finished"]
pub struct Builder {
    target: NewFile,
    /// Gone once it has failed, since it may then have lost entries.
    sorter: Option<Sorter>,
    kind: Kind,
    sizing: Sizing,
    monitor: Monitor,
}

/// What a [`Builder`] made.
///
#[doc = example!(path)]
/// let cotrie::Built { keys, replaced, .. } = cotrie::Builder::new(&path)?.finish()?;
/// assert_eq!((keys, replaced), (0, 0));
#[doc = example!(end)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Built {
    /// The number of keys in the index.
    pub keys: u64,
    /// How many entries were replaced by a later one with the same key.
    pub replaced: u64,
}

impl Builder {
    /// Starts an index at `path`.
    ///
    /// # Errors
    /// [`AlreadyExists`](ErrorKind::AlreadyExists) if there is a file; see [`Options::replace`].
    ///
    #[doc = example!(index)]
    /// index.close()?;
    /// assert!(cotrie::Builder::new(&path).is_err());
    #[doc = example!(end)]
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().build(path)
    }

    pub(super) fn with(
        target: NewFile,
        sorter: Sorter,
        kind: Kind,
        sizing: Sizing,
        monitor: Monitor,
    ) -> Self {
        Self { target, sorter: Some(sorter), kind, sizing, monitor }
    }

    /// Adds an entry, of weight 0 if the index is ranked. Of several with one key, the last wins.
    ///
    #[doc = example!(path)]
    /// let mut builder = cotrie::Builder::new(&path)?;
    /// builder.insert("answer", 42u64.to_le_bytes())?;
    #[doc = example!(end)]
    #[inline]
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), value.as_ref(), 0)
    }

    /// Adds an entry with a weight. The index must be ranked.
    ///
    #[doc = example!(path)]
    /// let mut builder = cotrie::Options::new().ranked(true).build(&path)?;
    /// builder.insert_weighted("the", "", 69_971)?;
    /// builder.finish()?;
    #[doc = example!(end)]
    pub fn insert_weighted(
        &mut self,
        key: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        weight: u64,
    ) -> Result<()> {
        Kind::Ranked.require_of(self.kind, self.path())?;
        self.push(key.as_ref(), value.as_ref(), weight)
    }

    fn push(&mut self, key: &[u8], value: &[u8], weight: u64) -> Result<()> {
        check_entry(key, value, weight).map_err(|error| error.at(self.path()))?;
        let Some(sorter) = &mut self.sorter else { return Err(self.aborted()) };
        sorter.push(key, value, weight).inspect_err(|_| self.sorter = None)
    }

    /// Writes the index and gives it its name, atomically and durably.
    ///
    #[doc = example!(path)]
    /// assert_eq!(cotrie::Builder::new(&path)?.finish()?.keys, 0);
    /// assert!(path.exists());
    #[doc = example!(end)]
    pub fn finish(mut self) -> Result<Built> {
        let mut sorter = self.sorter.take().ok_or_else(|| self.aborted())?;
        sorter.sort()?;
        let new_draft = |plan| self.target.draft(plan, None);
        let image = build::build(&sorter, self.kind, self.sizing, &self.monitor, new_draft)
            .map_err(|error| error.at(self.path()))?;
        let keys = image.total(Total::Keys)?;
        self.target.finish(&image)?;
        Ok(Built { keys, replaced: sorter.added - keys })
    }

    fn path(&self) -> &Path {
        &self.target.site().names.data
    }

    fn aborted(&self) -> Error {
        Error::new(self.path(), ErrorKind::Aborted)
    }
}
