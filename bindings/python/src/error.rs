//! Failures that can be made without the interpreter, and the exceptions that they become.

use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cotrie::{ErrorKind, Process};
use pyo3::prelude::*;

pub type Outcome<T> = Result<T, Failure>;

pub enum Failure {
    Library(cotrie::Error),
    /// A kind that `_errors.py` knows, and the message.
    Misuse(&'static str, &'static str),
}

impl From<cotrie::Error> for Failure {
    fn from(error: cotrie::Error) -> Self {
        Self::Library(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| {
            let make = py.import("cotrie._errors")?.getattr("make")?;
            match &failure {
                Failure::Misuse(kind, message) => make.call1((kind, message)),
                Failure::Library(error) => {
                    let (kind, errno) = classify(error.kind());
                    // The message without the path, which an `OSError` shows by itself.
                    let message = error.to_string();
                    let cause = &message[message.rfind(&error.kind().to_string()).unwrap_or(0)..];
                    let path = error.path().map(Path::as_os_str);
                    make.call1((kind, &message, cause, path, errno))
                }
            }
            .map(Self::from_value)
        })
        .unwrap_or_else(|error| error)
    }
}

fn classify(kind: &ErrorKind) -> (&'static str, Option<i32>) {
    use ErrorKind::*;
    let name = match kind {
        Io { source, .. } => return ("io", source.raw_os_error()),
        NotFound => "not found",
        AlreadyExists => "exists",
        NotReplaceable | NotALog => "in the way",
        NotAnIndex | UnknownVersion { .. } | UnknownFeature { .. } => "format",
        Damaged(_) => "damaged",
        Locked => "locked",
        Full { .. } | LogFull { .. } => "full",
        NestedWrite => "nested",
        NoSuchTable { .. } => "no table",
        WrongKind { expected: cotrie::Kind::Ranked, .. } => "unranked",
        WrongKind { .. } => "format",
        OutOfRange { .. } | Pattern { .. } | TableExists { .. } | WrongTypes { .. } => "value",
        _ => "other",
    };
    (name, None)
}

/// An `OSError` that names the file.
pub fn os_error(error: &io::Error, path: &Path) -> PyErr {
    let path = path.as_os_str().to_owned();
    pyo3::exceptions::PyOSError::new_err((error.raw_os_error(), error.to_string(), path))
}

/// Comes before any lock is taken: a thread that does not exist in a child may be holding it.
#[inline]
pub fn refuse_fork(owner: Process) -> Outcome<()> {
    const MESSAGE: &str = "this was opened before a fork, and belongs to the parent process; \
                           open it again here, or take a new snapshot from a Reader";
    if owner.is_current() { Ok(()) } else { Err(Failure::Misuse("fork", MESSAGE)) }
}

/// The library leaves nothing half done after a panic, so a poisoned lock is as good as any.
#[inline]
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
