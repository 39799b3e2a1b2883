//! The public handles on a byte index. They hold little logic of their own.

// Each file uses only those before it.
mod capacity;
mod spec;

mod view;
mod writing;

mod combining;
mod owned;
mod searching;

mod snapshot;

#[macro_use]
mod table;

mod transaction;

mod batch;

mod builder;
mod group;
mod reader;

mod index;

mod options;

mod shorthands;

pub use batch::{Batch, TableBatch};
pub use builder::{Builder, Built, TableBuilder};
pub use capacity::Capacity;
pub(crate) use capacity::load_permille;
pub use index::Index;
pub use options::Options;
pub use owned::{OwnedEntry, OwnedIter};
pub use reader::Reader;
pub use snapshot::Snapshot;
pub use spec::TableSpec;
pub use table::Table;
pub use transaction::Transaction;
pub use view::{Space, View};
