//! A transactional array of 63-bit words and a heap of immutable records. It knows nothing of tries.
//!
//! An [`Image`] is one state of that memory. [`Snapshots`] gives readers pinned images, and an
//! [`Engine`] lends out the one writer, which makes [`Changes`]. A commit goes through the log or,
//! when the whole file is written anew, through a draft that replaces the file.
//!
//! The invariant: a word in the shared map is either the value that every live snapshot should
//! see, or a forward to a synced log entry from which each snapshot can work out its own.

// Each part uses only those before it.
mod files;

mod recover;

mod read;

mod write;

pub use files::data_file::has_ready_writer;
pub use files::headers::Headers;
pub use files::lock::WriterLock;
pub use files::names::Names;
pub use files::reading::{ReadPattern, Reading};
pub use read::attach::private_image;
pub use read::blocks;
pub use read::image::{Image, Quick};
pub use read::snapshots::{self, Snapshots};
pub use recover::log_scan::LogScan;
pub use write::changes::{Changes, Reach, Workspace};
pub use write::engine::{Engine, Lease, Loan};
pub use write::flat_copy::copy_flat;
pub use write::new_file::NewFile;
pub use write::writer::Writer;
