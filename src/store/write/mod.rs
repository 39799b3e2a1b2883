//! Transactions: their changes, the heap's free space, and commit, checkpoint and growth.

mod allocator;
pub mod changes;
mod checkpoint;
mod commit;
pub mod engine;
pub mod flat_copy;
mod growth;
mod holes;
mod log_space;
pub mod new_file;
mod open;
mod overhang;
mod readers;
mod used_map;
mod words;
pub mod writer;
