//! What the tests and the fuzz targets share.

pub mod dice;
pub mod disk;
pub mod fuzz;
pub mod raw;
pub mod scenario;
pub mod subject;

use std::path::{Path, PathBuf};

/// A directory that is removed when this is dropped. It is in memory if it can be, since these
/// tests sync a great deal and only simulate the disk.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap())
    }

    pub fn dir(&self) -> &Path {
        self.0.path()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }

    pub fn index(&self) -> PathBuf {
        self.file("index")
    }

    pub fn log(&self) -> PathBuf {
        self.file("index-wal")
    }

    /// The names in the directory, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.dir()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Another directory with copies of the files here: what killing their writer would leave.
    pub fn copy(&self) -> Self {
        let copy = Self::new();
        for name in self.names() {
            std::fs::copy(self.file(&name), copy.file(&name)).unwrap();
        }
        copy
    }
}

/// Fails unless the index at `path` passes `verify`.
#[track_caller]
pub fn assert_sound(path: impl AsRef<Path>) {
    assert_eq!(cotrie::verify(path).unwrap().damage, []);
}
