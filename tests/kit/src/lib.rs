//! What the tests and the fuzz targets share.

pub mod access;
pub mod dice;
pub mod disk;
pub mod fuzz;
pub mod golden;
pub mod os;
pub mod queries;
pub mod raw;
pub mod scenario;
pub mod subject;
pub mod tables;
mod world;

use std::path::{Path, PathBuf};

use cotrie::hooks::{self, Event, Verdict};

/// A directory that is removed when this is dropped. It is in memory if it can be, since these
/// tests sync a great deal and only simulate the disk.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        Self(tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap())
    }

    /// For what memory file systems may lack, such as extended attributes.
    pub fn on_disk() -> Self {
        Self(tempfile::tempdir().unwrap())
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

/// Fails unless the result is an error of a kind that matches the pattern. It gives the error.
#[macro_export]
macro_rules! assert_fails {
    ($result:expr, $kind:pat) => {{
        let error = $result.map(drop).unwrap_err();
        assert!(matches!(error.kind(), $kind), "{error}");
        error
    }};
}

/// Runs `work` while `observer` sees, and decides on, the engine's events in this thread.
pub fn observed<T>(
    observer: impl FnMut(Event) -> Verdict + 'static,
    work: impl FnOnce() -> T,
) -> T {
    hooks::observe(Some(Box::new(observer)));
    let result = work();
    hooks::observe(None);
    result
}

/// Runs `work` as a process that is killed at the first event that `is_fatal`.
pub fn dying<T>(is_fatal: impl Fn(&Event) -> bool + 'static, work: impl FnOnce() -> T) -> T {
    let mut is_dead = false;
    let observer = move |event| {
        is_dead |= is_fatal(&event);
        if is_dead { Verdict::Fail(libc::EIO) } else { Verdict::Proceed }
    };
    observed(observer, work)
}

/// Drops a writer as if its process had been killed.
pub fn kill<T>(writer: T) {
    dying(|_| true, || drop(writer));
}

/// Stores the entries in one transaction.
#[track_caller]
pub fn put_all<K: AsRef<[u8]>, V: AsRef<[u8]>>(
    index: &cotrie::Index,
    entries: impl IntoIterator<Item = (K, V)>,
) {
    let mut txn = index.write().unwrap();
    entries.into_iter().for_each(|(key, value)| _ = txn.insert(key, value).unwrap());
    txn.commit().unwrap();
}

#[track_caller]
pub fn put(index: &cotrie::Index, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
    put_all(index, [(key, value)]);
}

/// `count` distinct entries in no order, from number `from` on.
pub fn numbered(from: u32, count: u32) -> impl Iterator<Item = (String, String)> + Clone {
    (from..from + count).map(|n| (format!("{:08x}", n.wrapping_mul(0x9e37_79b9)), n.to_string()))
}

pub fn len(path: impl AsRef<Path>) -> u64 {
    path.as_ref().metadata().unwrap().len()
}

/// The committed inputs of a fuzz target.
pub fn corpus(target: &str) -> Vec<Vec<u8>> {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/corpus").join(target);
    std::fs::read_dir(dir)
        .unwrap()
        .map(|entry| std::fs::read(entry.unwrap().path()).unwrap())
        .collect()
}
