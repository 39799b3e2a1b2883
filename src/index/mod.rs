//! The byte index: ordered maps on a trie with compressed paths, whose leaves are bundles of keys.
//!
//! An edge takes one byte of a key, and leads to a *bundle* or to a *node*, whose *label* takes the
//! bytes up to the next branch. A bundle that grows too large bursts into a node and smaller bundles,
//! as in the burst trie of Heinz, Zobel and Williams (2002). So that those are not tiny, a node whose
//! children are all bundles may tell them apart by only the high bits of a byte. The children of a
//! node are linked in order.

// Each part uses only those before it.
pub mod node;
mod span;

mod read;

pub mod catalogue;

mod assembler;
mod node_writer;

mod build;

mod edit;

pub use build::copy::copy_tables;
pub use build::fill::Filler;
pub use build::sizing::for_capacity;
pub use build::tables::{TableNumber, Tables};
pub use edit::reserve::empty_overhang;
pub use edit::updater::{Change, Table, Updater, find_table};
pub use node::{Entry, Root, Trie};
pub use node_writer::{check_entry, overflow};
pub use read::cursor::Cursor;
pub use read::iter::{Iter, Prefixes};
pub use read::walker::Walker;
pub(crate) use read::walker::{Budget, Children};
pub use read::{batch, copying, count, lookup};
pub use span::{KeyRange, KeySpan, after_key, after_prefix};
