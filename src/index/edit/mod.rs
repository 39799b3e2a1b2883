//! The changes of a transaction: insert, remove, burst and merge.

mod backlog;
mod editor;
mod gather;
mod insert;
mod merge;
mod recent;
mod remove;
pub mod reserve;
pub mod updater;
