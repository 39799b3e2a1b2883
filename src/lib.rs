//! A persistent, crash-safe, memory-mapped trie index.
//!
//! An index is an ordered map from bytes to bytes in one file. One [`Index`] writes it in durable
//! transactions, while any number of [`Reader`]s in any process take [`Snapshot`]s of it. All reads
//! are on [`View`]: lookups, ranges, prefixes, and the [`search`]es that only a trie can prune. A
//! [`Builder`] makes an index in bulk, a [`Capacity`] gives its size in advance, and [`symbols`] is
//! the bare trie for structures of your own.
//!
//! ```
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("words.cotrie");
//! use cotrie::{Index, Reader};
//!
//! let index = Index::open_or_create(&path)?;
//! let mut txn = index.write()?;
//! txn.insert("hers", "3")?;
//! txn.commit()?; // on the disk when this returns
//!
//! let words = Reader::open(&path)?.snapshot()?; // any process, with read permission only
//! assert_eq!(words.get("hers")?, Some(&b"3"[..])); // borrowed from the map
//! for entry in words.prefix("he") {
//!     println!("{:?}", entry?.key);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Caveats
//!
//! - Only cotrie may change the file and its log, `NAME-wal`. Values are lent straight from the
//!   map, so another program that writes or truncates the file can crash yours.
//! - The file must be on a local file system of a 64-bit Unix. Only Linux is tested.
//! - After `fork`, the child must open its own handles, and must not read inherited snapshots.
//! - Reads compare checksums only if [asked to](Options::checked_reads).
//! - The first change to a file of format 1 rewrites it as format 2, which release 1.0 cannot read.
//!   That, and compaction, need the disk space for two files.
//!
//! The edge table is the coordinate hash trie of Dong Yuxuan, *Storing a Trie with Compact and
//! Predictable Space* (arXiv:2302.03690).

#[macro_use]
mod example;

// Each layer uses only those before it.
mod bits;
mod error;
mod progress;

mod os;

mod format;

mod store;

mod trie;

mod index;

pub mod search;

pub mod inspect;

mod handle;

pub mod symbols;
pub mod typed;

use std::path::Path;

pub use error::{Damage, Error, ErrorKind, Kind, Part, Resource, Result};
pub use format::limits::{MAX_KEY_LEN, MAX_TABLE_NAME_LEN, MAX_VALUE_LEN, MAX_WEIGHT};
pub use handle::{
    Batch, Builder, Built, Capacity, Index, Options, OwnedEntry, OwnedIter, Reader, Snapshot,
    Space, Table, TableBatch, TableBuilder, TableSpec, Transaction, View,
};
pub use index::{Cursor, Entry, Iter, KeyRange, Prefixes, Walker};
// For the bindings, which refuse inherited handles. Not part of the stable interface.
#[doc(hidden)]
pub use os::Process;
#[cfg(feature = "test-hooks")]
#[doc(hidden)]
pub use os::hooks;
pub use progress::{Progress, Stage};
pub use store::ReadPattern;

/// Checks every checksum and every structural rule of an index of any kind, beside a live writer
/// too. It reads the whole file and writes nothing.
///
#[doc = example!(index)]
/// let report = cotrie::verify(&path)?;
/// assert_eq!((report.damage.len(), report.keys), (0, 4));
#[doc = example!(end)]
pub fn verify(path: impl AsRef<Path>) -> Result<inspect::Verification> {
    Options::new().verify(path)
}

/// Copies the newest commit of an index of any kind to a new, self-contained file with the same
/// permissions and capacity. It works beside a live writer, and the copy appears whole or not at
/// all.
///
/// # Errors
/// [`ErrorKind::Damaged`] if anything that it reads fails its checksum.
///
#[doc = example!(index)]
/// let copy = dir.path().join("copy.cotrie");
/// cotrie::backup(&path, &copy)?;
/// assert_eq!(cotrie::Reader::open(&copy)?.snapshot()?.len()?, 4);
#[doc = example!(end)]
pub fn backup(path: impl AsRef<Path>, copy: impl AsRef<Path>) -> Result<()> {
    Options::new().backup(path, copy)
}

/// Copies all of a damaged index that its checksums vouch for into a new one, and tells what was
/// lost. The original is left as it is.
///
/// # Errors
/// [`ErrorKind::Damaged`] if both header copies are lost, or if a symbol trie or a file of
/// format 1 ends before its checksums do.
///
#[doc = example!(index)]
/// let report = cotrie::salvage(&path, dir.path().join("rescued.cotrie"))?;
/// assert_eq!((report.saved, report.lost), (4, Some(0)));
#[doc = example!(end)]
pub fn salvage(path: impl AsRef<Path>, new: impl AsRef<Path>) -> Result<inspect::Salvage> {
    Options::new().salvage(path, new)
}
