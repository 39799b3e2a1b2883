//! Adds to the library's errors what a user of the commands can do about them.

use anyhow::anyhow;
use cotrie::{ErrorKind, Kind, Resource};

/// Damage is left as it is, since it has an exit code of its own.
pub fn add(error: anyhow::Error) -> anyhow::Error {
    let advice = match error.downcast_ref().map(cotrie::Error::kind) {
        Some(ErrorKind::NotFound) => "; check the path, or make one with `cotrie build`",
        Some(ErrorKind::NotAnIndex) => "; name the index first, or make one with `cotrie build`",
        Some(ErrorKind::Locked) => ", with --wait SECONDS",
        Some(ErrorKind::LogFull { .. }) => "; --log-limit sets the limit",
        Some(ErrorKind::WrongKind { found: Kind::Symbols, .. }) => {
            "; `cotrie-dump` shows what it holds"
        }
        Some(ErrorKind::WrongKind { expected: Kind::Ranked, .. }) => {
            "; leave out the weights, or make the index or table again with --ranked"
        }
        Some(ErrorKind::Pattern { cause, .. }) if cause.contains("too large") => {
            "; --size-limit allows a larger pattern"
        }
        _ => return error,
    };
    anyhow!("{error:#}{advice}")
}

/// The library's advice for a full index is for one that exists and is being added to.
pub fn if_out_of_space(advice: &'static str) -> impl Fn(anyhow::Error) -> anyhow::Error {
    move |error| match error.downcast_ref().map(cotrie::Error::kind) {
        Some(ErrorKind::Full { resource: Resource::Space, capacity, .. }) => {
            anyhow!("the index is full: its file is limited to {capacity} bytes; {advice}")
        }
        _ => error,
    }
}

/// The same for one that is being made.
pub fn if_too_small(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref().map(cotrie::Error::kind) {
        Some(ErrorKind::Full {
            resource: resource @ (Resource::Keys | Resource::Bytes),
            capacity,
            ..
        }) => {
            anyhow!(
                "the index is full: it has room for {capacity} {resource}; give larger --keys and --bytes, or none"
            )
        }
        _ => if_out_of_space("give a larger --size, or none")(error),
    }
}

/// For the commands that have `--force`.
pub fn suggest_force(is_given: bool) -> impl Fn(cotrie::Error) -> anyhow::Error {
    move |error| match error.kind() {
        ErrorKind::AlreadyExists if is_given => {
            anyhow!("{error}; choose another name for the new index")
        }
        ErrorKind::AlreadyExists => {
            anyhow!("{error}; --force replaces it, if it is an index, with all its tables")
        }
        _ => error.into(),
    }
}
