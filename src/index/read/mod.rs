//! The queries: lookups, batches of them, cursors, counts, and the walker that searches use.

pub mod batch;
pub mod copying;
pub mod count;
pub mod cursor;
pub mod iter;
pub mod lookup;
mod path;
mod readahead;
pub mod walker;
