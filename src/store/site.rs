//! The names that belong to an index, and the exclusive right to change what they name.
//!
//! That right is a lock on whichever file has the log's name.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use zerocopy::IntoBytes;

use super::headers::Headers;
use crate::error::{Error, ErrorKind, Result};
use crate::format::header::{Identity, MAGIC};
use crate::format::log::{LogHeader, SECTOR};
use crate::os::{self, Access, File, Ownership, Process, TempName};

#[derive(Clone, Debug)]
pub struct Names {
    pub data: PathBuf,
    pub log: PathBuf,
}

impl Names {
    /// Every symbolic link to an index leads to the same names.
    pub fn of(path: &Path) -> Result<Self> {
        let data = os::resolve(path)?;
        Ok(Self { log: decorate(&data, "", "-wal"), data })
    }

    /// Where a file is made before it takes one of the other names. Only the holder of the lock
    /// uses these, so they can be fixed, and the next holder removes what a crash has left.
    pub(super) fn draft(&self, number: usize) -> PathBuf {
        decorate(&self.data, ".", [".cotrie-draft0", ".cotrie-draft1"][number % 2])
    }
}

fn decorate(path: &Path, prefix: &str, suffix: &str) -> PathBuf {
    let mut name = OsString::from(prefix);
    name.push(path.file_name().unwrap_or_default());
    name.push(suffix);
    path.with_file_name(name)
}

#[derive(Debug)]
pub struct Site {
    pub names: Names,
    /// Locked. It is empty if it was made only to be locked.
    pub(super) log: File,
    pub(super) drafts: usize,
    pub(super) process: Process,
}

impl Site {
    /// Takes the lock, waiting for up to `patience`.
    pub fn lock(names: Names, patience: Duration) -> Result<Self> {
        let start = Instant::now();
        let log = loop {
            let log = File::open(&names.log, Access::WriteOrCreate)?;
            if !log.try_lock_whole()? {
                let Some(left) = patience.checked_sub(start.elapsed()) else {
                    return Err(Error::new(&names.data, ErrorKind::Locked));
                };
                std::thread::sleep(left.min(Duration::from_millis(2)));
            } else if os::file_id(&names.log)? == Some(log.id()) {
                // Otherwise its last holder removed or replaced it after we had opened it.
                break log;
            }
        };
        let site = Self { names, log, drafts: 0, process: Process::current() };
        if site.log.read_up_to(0, SECTOR)?.starts_with(&MAGIC) {
            // Another index happens to have our log's name.
            return Err(Error::new(&site.names.log, ErrorKind::AlreadyExists));
        }
        if let (0, Ok(index)) = (site.log.len()?, File::open(&site.names.data, Access::Read)) {
            // If we are killed, the index's owner must still be able to take the lock.
            let _ = site.log.set_ownership(index.ownership()?);
        }
        (0..2).try_for_each(|number| os::remove(&site.names.draft(number)))?;
        Ok(site)
    }

    pub fn is_occupied(&self) -> Result<bool> {
        Ok(os::file_id(&self.names.data)?.is_some())
    }

    /// The identity for a new file that takes the place of `old`. It follows that of any log that
    /// a crash could leave beside it, so that such a log is known to be out of date.
    pub(super) fn next_identity(&self, old: Option<&File>) -> Result<Identity> {
        let of_log = LogHeader::decode(&self.log.read_up_to(0, SECTOR)?).map(|log| log.identity());
        let of_data = match old {
            Some(file) => Headers::read(file)?.header(file).ok().map(|header| header.identity),
            None => None,
        };
        let latest = match (of_log, of_data) {
            (Some(log), Some(data))
                if log.index == data.index && log.generation < data.generation =>
            {
                of_data
            }
            _ => of_log.or(of_data),
        };
        Ok(latest.map(Identity::successor).unwrap_or_else(|| {
            let index = (u128::from(os::random()) << 64 | u128::from(os::random())).to_le_bytes();
            Identity { index, generation: 0 }
        }))
    }

    /// Durably gives the log's name to an empty log of `len` bytes. An old log is replaced, not
    /// overwritten, as snapshots of an older file may have it mapped.
    pub(super) fn start_log(
        &mut self,
        header: LogHeader,
        len: u64,
        owner: Ownership,
    ) -> Result<()> {
        let mut bytes = header.as_bytes().to_vec();
        bytes.resize(len as usize, 0);
        let (log, name) = TempName::create(&self.names.draft(0), &self.names.log, Some(owner))?;
        if !log.try_lock_whole()? {
            return Err(Error::new(&self.names.data, ErrorKind::Locked));
        }
        log.write_at(0, &bytes)?;
        log.sync("new log")?;
        name.rename(&self.names.log, true)?;
        std::mem::replace(&mut self.log, log).unlock_whole();
        os::sync_directory(&self.names.log, "log's name")
    }

    /// Removes the log. Another writer may start at once, so this is the holder's last act.
    pub(super) fn remove_log(&self) -> Result<()> {
        os::remove(&self.names.log)
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        if !self.process.is_current() {
            return;
        }
        let still_ours = os::file_id(&self.names.log).is_ok_and(|id| id == Some(self.log.id()));
        if still_ours && self.log.len().is_ok_and(|len| len == 0) {
            let _ = self.remove_log();
        }
        self.log.unlock_whole();
    }
}
