//! An open, mapped index file, and the real [`Medium`].

use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::{Ordering, fence};

use super::follower::Follower;
use super::protocol::Medium;
use super::site::Names;
use crate::error::{Error, Part, Result};
use crate::format::header::{Header, Plan};
use crate::format::layout::{HEADER_BYTES, Layout, live};
use crate::format::log::{Entry, Forward};
use crate::format::{Addr, TxnId};
use crate::os::{File, Map};

/// A writer locks this byte once it has recovered the file. Lower bytes are pins.
pub const READY_BYTE: u64 = TxnId::LIMIT;

#[derive(Debug)]
pub struct DataFile {
    pub file: File,
    pub map: Map,
    /// The header as the writer has it. In a private map, the live words may share a copied page.
    live: Map,
    pub plan: Plan,
    pub layout: Layout,
    follower: Follower,
    /// Set if a reader has recovered the file in a private map.
    pub private: Option<Private>,
}

/// A privately recovered state. It is the newest until a writer arrives and changes the epoch.
#[derive(Clone, Copy, Debug)]
pub struct Private {
    pub checkpoint: TxnId,
    pub txn: TxnId,
    pub epoch: u64,
}

impl DataFile {
    /// Maps `file`, which `header` describes, by means of `map`.
    pub fn new(
        file: File,
        header: &Header,
        names: &Names,
        map: impl FnOnce(&File, u64) -> Result<Map>,
    ) -> Result<Self> {
        let layout = Layout::new(header.plan.geometry)?;
        let map = map(&file, layout.file_bytes)?;
        let live = Map::read_only(&file, 0, HEADER_BYTES)?;
        Ok(Self {
            file,
            map,
            live,
            plan: header.plan,
            layout,
            follower: Follower::new(&names.log),
            private: None,
        })
    }

    #[inline]
    pub fn epoch(&self) -> u64 {
        self.live.load(live::EPOCH.0)
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    #[cold]
    pub fn damaged(&self, part: Part, offset: u64, detail: impl Display) -> Error {
        // A rotten reference can point anywhere.
        Error::damaged(self.path(), part, offset.min(self.layout.file_bytes), detail)
    }
}

/// Whether a live writer has recovered `file`.
pub fn has_ready_writer(file: &File) -> Result<bool> {
    file.is_byte_locked(READY_BYTE)
}

impl Medium for DataFile {
    #[inline]
    fn load(&self, addr: Addr) -> u64 {
        self.map.load(addr.0)
    }

    #[inline]
    fn store(&self, addr: Addr, value: u64) {
        self.map.store(addr.0, value);
    }

    fn entry(&self, forward: Forward) -> Result<Entry> {
        // Only a writer that came later can have put a forward into a recovered map. Any other is
        // left from a frame that recovery did not find, and the writer will not keep its entry.
        let is_stray = self.private.is_some_and(|Private { checkpoint, txn, epoch }| {
            forward.commits_after(checkpoint) <= 0
                || (forward.commits_after(txn) > 0 && self.epoch() == epoch)
        });
        let salt = self.live.load(live::SALT.0);
        let entry = self.follower.entry(&self.file, self.layout.file_bytes, salt, forward)?;
        // No word has address 0, so the caller reports this entry as a bad forward.
        Ok(entry.filter(|_| !is_stray).unwrap_or_else(zerocopy::FromZeros::new_zeroed))
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    fn bad_forward(&self, addr: Addr) -> Error {
        self.damaged(Part::Word, addr.offset(), "it points to a log entry that is not there")
    }
}
