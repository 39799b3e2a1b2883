//! The boundary: every failure and every panic becomes a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use cotrie::{ErrorKind, Process};

/// How a call went. Errors are negative, and later releases may add more.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It was done.
    Ok = 0,
    /// There is no such key, or a cursor has run off its end. This is not an error.
    NotFound = 1,
    /// An argument is NULL, past its limit, or not right for this handle.
    Invalid = -1,
    /// The system refused an operation; see cotrie_error_errno.
    Io = -2,
    /// There is no file at the path.
    NoIndex = -3,
    /// The index has no table of that name.
    NoTable = -4,
    /// The file or table is there already, or another kind of file is in the way.
    Exists = -5,
    /// The file is not an index, or not one that this release can use.
    Format = -6,
    /// The file or its log is damaged.
    Damaged = -7,
    /// Another writer has the index open.
    Locked = -8,
    /// The index or its log is at its limit. The change was not made.
    Full = -9,
    /// The handle is read-only, has ended, or is the parent's after a fork; or the call would wait
    /// for this thread's own transaction.
    Misuse = -10,
    /// Any other failure, such as a write after one that failed.
    Failed = -11,
    /// A bug in cotrie. End the transaction, and close the index.
    Panic = -12,
}

pub type Outcome<T = Status> = Result<T, Failure>;

pub struct Failure {
    status: Status,
    message: String,
    errno: c_int,
}

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), errno: 0 }
    }
}

impl From<cotrie::Error> for Failure {
    fn from(error: cotrie::Error) -> Self {
        use ErrorKind::*;
        let status = match error.kind() {
            Io { source, .. } => {
                let errno = source.raw_os_error().unwrap_or(0);
                return Self { errno, ..Self::new(Status::Io, error.to_string()) };
            }
            NotFound => Status::NoIndex,
            NoSuchTable { .. } => Status::NoTable,
            AlreadyExists | TableExists { .. } | NotReplaceable | NotALog => Status::Exists,
            WrongKind { expected: cotrie::Kind::Ranked, .. } | OutOfRange { .. } => Status::Invalid,
            NotAnIndex | UnknownVersion { .. } | UnknownFeature { .. } | WrongKind { .. } => {
                Status::Format
            }
            Damaged(_) => Status::Damaged,
            Locked => Status::Locked,
            Full { .. } | LogFull { .. } => Status::Full,
            NestedWrite => Status::Misuse,
            _ => Status::Failed,
        };
        Self::new(status, error.to_string())
    }
}

thread_local!(static LAST_ERROR: RefCell<(CString, c_int)> = RefCell::default());

/// Runs the body of an exported function.
pub fn guard(body: impl FnOnce() -> Outcome) -> Status {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Failure::new(Status::Panic, format!("a bug in cotrie: {text}")))
    });
    outcome.unwrap_or_else(|Failure { status, message, errno }| {
        let message = CString::new(message.replace('\0', " ")).unwrap_or_default();
        // A thread that is exiting has nowhere to keep it.
        let _ = LAST_ERROR.try_with(|last| last.replace((message, errno)));
        status
    })
}

/// Frees a handle.
pub fn release<T>(handle: T) {
    guard(|| {
        drop(handle);
        Ok(Status::Ok)
    });
}

pub fn found(is_there: bool) -> Status {
    if is_there { Status::Ok } else { Status::NotFound }
}

pub fn refuse_fork(owner: Process) -> Outcome<()> {
    const MESSAGE: &str = "the handle was opened before a fork; open the index again in the child";
    if owner.is_current() { Ok(()) } else { Err(Failure::new(Status::Misuse, MESSAGE)) }
}

/// The file, cause and remedy of this thread's last error, in UTF-8; "" if there was none.
/// The library owns the text, which lasts until this thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn cotrie_error_message() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().0.as_ptr()).unwrap_or(c"".as_ptr())
}

/// The system's error number, if this thread's last error was COTRIE_IO and had one; otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn cotrie_error_errno() -> c_int {
    LAST_ERROR.try_with(|last| last.borrow().1).unwrap_or(0)
}

/// The library's version, such as "1.1.0". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn cotrie_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("lost\0{}", 1)), Status::Panic);
        LAST_ERROR.with_borrow(|last| assert_eq!(*last.0, *c"a bug in cotrie: lost 1"));
    }
}
