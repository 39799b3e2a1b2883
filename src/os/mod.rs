//! Files, maps and locks: the only way to the operating system, and the only `unsafe` code.
//!
//! Every operation that can fail or reach the disk passes through [`hooks`], where tests record it
//! or make it fail. `docs/soundness.md` has the argument for lending bytes of a shared map.
#![allow(unsafe_code)]

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("cotrie needs a 64-bit Unix system with open-file-description locks");

mod file;
#[cfg_attr(not(feature = "test-hooks"), allow(dead_code))]
pub mod hooks;
mod lock;
mod map;
mod names;

pub(crate) use file::{Access, File, FileId, Ownership};
pub(crate) use map::{Map, prefetch};
pub(crate) use names::{TempName, file_id, remove, resolve, scratch_file, sync_directory};

/// A number that nobody can predict, never zero.
pub(crate) fn random() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    // The keys come from the system's generator; the process id keeps forked children apart.
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())).max(1)
}

/// The process that made a handle. A forked child shares its files and locks, and must leave them
/// alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Process(u32);

impl Process {
    pub fn current() -> Self {
        Self(std::process::id())
    }

    pub fn is_current(self) -> bool {
        self.0 == std::process::id()
    }
}
