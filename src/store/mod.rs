//! A transactional array of 63-bit words and a heap of immutable records. It knows nothing of tries.
//!
//! An [`Image`] is one state of that memory. A [`Source`] gives readers pinned images, and an
//! [`Engine`] lends out the one writer. A commit goes through the log or, when it needs a file of
//! another size, through a [`Draft`] that replaces the file.
//!
//! The invariant: a word in the shared map is either the value that every live snapshot should
//! see, or a forward to a synced log entry from which each snapshot can work out its own.

mod attach;
pub mod blocks;
mod changes;
mod data_file;
mod draft;
mod engine;
mod follower;
pub mod headers;
mod heap;
mod image;
mod log_space;
#[cfg(test)]
mod model;
mod pins;
mod protocol;
mod recover;
mod replay;
mod site;
mod source;
pub mod survey;
mod writer;

pub use data_file::{DataFile, has_ready_writer};
pub use draft::NewFile;
pub use engine::{Engine, Lease};
pub use image::{Image, Memory, Plain, Span};
pub use pins::Pin;
pub use replay::private_image;
pub use site::{Names, Site};
pub use source::Source;
pub use writer::Writer;
