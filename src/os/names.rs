//! Directory entries: resolving, creating, renaming and removing them, and making that durable.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::hooks::{self, Event};
use super::{File, FileId, Ownership, Process};
use crate::error::{Error, ErrorKind, Result};

/// The absolute path without symbolic links. The file need not exist, but its directory must.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut current = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&current) else { break };
        current = directory_of(&current).join(target);
    }
    let name = current.file_name().ok_or_else(|| Error::new(path, ErrorKind::NotAnIndex))?;
    match directory_of(&current).canonicalize() {
        Ok(directory) => Ok(directory.join(name)),
        Err(e) => Err(Error::io(path, "find the directory", e)),
    }
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file that `path` names now.
pub(crate) fn file_id(path: &Path) -> Result<Option<FileId>> {
    match fs::symlink_metadata(path) {
        Ok(metadata) => Ok(Some(FileId::of(&metadata))),
        Err(e) if e.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(e) => Err(Error::io(path, "inspect", e)),
    }
}

/// Removes the name if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match hooks::permit(Event::Rename).and_then(|()| fs::remove_file(path)) {
        Err(e) if e.kind() != io::ErrorKind::NotFound => Err(Error::io(path, "remove", e)),
        _ => Ok(()),
    }
}

/// Makes the names in the directory of `path` durable.
pub(crate) fn sync_directory(path: &Path, purpose: &'static str) -> Result<()> {
    let directory = directory_of(path);
    hooks::permit(Event::SyncDirectory(purpose))
        .and_then(|()| fs::File::open(directory)?.sync_all())
        .map_err(|e| Error::io(directory, "sync the directory", e))
}

/// A file without a name, on the same disk as `beside`.
pub(crate) fn scratch_file(beside: &Path) -> Result<File> {
    let created =
        hooks::permit(Event::Access).and_then(|()| tempfile::tempfile_in(directory_of(beside)));
    File::adopt(created.map_err(|e| Error::io(beside, "create a scratch file", e))?, beside)
}

/// The name of a file on its way to becoming another. Dropping it removes the file.
#[derive(Debug)]
pub(crate) struct TempName {
    path: Option<TempPath>,
    process: Process,
}

impl TempName {
    /// Creates the file `temporary`, which errors will call `target`. Without an `ownership` it
    /// gets the permissions of any new file.
    pub fn create(
        temporary: &Path,
        target: &Path,
        ownership: Option<Ownership>,
    ) -> Result<(File, Self)> {
        let mode = if ownership.is_some() { 0o600 } else { 0o666 };
        let mut builder = tempfile::Builder::new();
        builder.prefix(temporary.file_name().unwrap_or_default()).rand_bytes(0);
        builder.permissions(Permissions::from_mode(mode));
        let (file, name) = hooks::permit(Event::Access)
            .and_then(|()| builder.tempfile_in(directory_of(temporary)))
            .map_err(|e| Error::io(target, "create a file beside it", e))?
            .into_parts();
        let file = File::adopt(file, target)?;
        if let Some(ownership) = ownership {
            file.set_ownership(ownership)?;
        }
        Ok((file, Self { path: Some(name), process: Process::current() }))
    }

    /// Atomically gives the file the name `target`, which may be taken only if `replace` is set.
    pub fn rename(mut self, target: &Path, replace: bool) -> Result<()> {
        let Some(path) = self.path.take_if(|_| self.process.is_current()) else {
            return Err(Error::new(target, ErrorKind::WriterFailed));
        };
        let renamed = hooks::permit(Event::Rename).and_then(|()| {
            Ok(if replace { path.persist(target) } else { path.persist_noclobber(target) }?)
        });
        renamed.map_err(|e| match e.kind() {
            io::ErrorKind::AlreadyExists => Error::new(target, ErrorKind::AlreadyExists),
            _ => Error::io(target, "rename a new file to this name", e),
        })
    }
}

impl Drop for TempName {
    fn drop(&mut self) {
        if !self.process.is_current() {
            std::mem::forget(self.path.take());
        }
    }
}
