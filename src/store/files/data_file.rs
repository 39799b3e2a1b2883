//! An open index file, and its map, which is made again when the file outgrows it.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::log_map::LogMap;
use super::names::Names;
use super::reading::{Reading, WholePages};
use crate::bits::SharedBitSet;
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::format::flat::FlatLayout;
use crate::format::header::Plan;
use crate::format::log::{Entry, Forward};
use crate::format::totals::live;
use crate::format::{BLOCK, HEADER_BYTES, TxnId};
use crate::os::{self, Advice, File, Map};

/// A writer locks this byte once it has recovered the file. Lower bytes are pins.
pub const READY_BYTE: u64 = TxnId::LIMIT;

/// Whose map it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Reader,
    /// The writer's, or a draft's.
    Writer,
    /// A reader's own, to recover in.
    Private,
    /// The same for a file that may have lost its end, and should have this length.
    Padded(u64),
}

#[derive(Debug)]
pub struct DataFile {
    pub file: File,
    pub names: Names,
    pub plan: Plan,
    pub flat: Option<FlatLayout>,
    pub reading: Reading,
    /// The first blocks, up to the totals.
    pub start: Map,
    /// Set if a reader has recovered the file in a private map.
    pub private: Option<Private>,
    role: Role,
    /// The header as the writer has it. In a private map, the live words may share a copied page.
    live: Map,
    /// The longest that has been asked for.
    mapping: Mutex<Mapping>,
    log: LogMap,
}

#[derive(Clone, Debug)]
pub struct Mapping {
    pub map: Map,
    pub checks: Option<Arc<Checks>>,
    /// Set if the system has been told not to read ahead.
    pub sparse: Option<Arc<WholePages>>,
}

/// What has been found to match its checksum. Whatever later takes its place comes from a live
/// writer, so this holds for all later commits too.
#[derive(Debug)]
pub struct Checks {
    pub blocks: SharedBitSet,
    /// By their offset, in units of [`Checks::RECORD_UNIT`]. Shorter records are not listed.
    pub records: SharedBitSet,
    /// The length of file that the sets have room for.
    room: u64,
}

impl Checks {
    pub const RECORD_UNIT: u64 = 64;

    fn new(len: u64) -> Arc<Self> {
        let room = 2 * len;
        let [blocks, records] =
            [BLOCK, Self::RECORD_UNIT].map(|unit| SharedBitSet::new(room / unit));
        Arc::new(Self { blocks, records, room })
    }
}

/// A privately recovered state. It is the newest until a writer arrives and changes the epoch.
#[derive(Clone, Copy, Debug)]
pub struct Private {
    pub checkpoint: TxnId,
    pub txn: TxnId,
    pub epoch: u64,
}

impl DataFile {
    pub fn new(
        file: File,
        plan: Plan,
        names: &Names,
        role: Role,
        reading: Reading,
    ) -> Result<Self> {
        let (flat, least) = (plan.flat()?, plan.least_bytes()?);
        // A private map cannot be made longer later.
        let is_whole = plan.space.grows() || (plan.may_lengthen() && role == Role::Private);
        let len = if is_whole { (file.len()? / 8 * 8).max(least) } else { least };
        let map = match role {
            Role::Private => Map::private(&file, len)?,
            Role::Padded(wanted) => Map::padded(&file, len.max(wanted))?,
            // A writer that closes may cut off what lies past the last commit's end.
            _ if plan.space.grows() => Map::with_room(&file, least, len, role == Role::Writer)?,
            Role::Reader => Map::read_only(&file, 0, len)?,
            Role::Writer => Map::shared(&file, len)?,
        };
        let sparse = advise(&map, reading, len);
        let checks = reading.checked.then(|| Checks::new(len));
        Ok(Self {
            start: map.up_to(HEADER_BYTES + BLOCK).expect("every file has its totals"),
            live: Map::read_only(&file, 0, HEADER_BYTES)?,
            mapping: Mutex::new(Mapping { map, checks, sparse }),
            log: LogMap::new(&names.log),
            names: names.clone(),
            private: None,
            file,
            plan,
            flat,
            reading,
            role,
        })
    }

    /// The first `len` bytes. That the file is shorter is damage.
    pub fn mapping(&self, len: u64) -> Result<Mapping> {
        let mut longest = self.mapping.lock().unwrap_or_else(PoisonError::into_inner);
        if len > longest.map.len() {
            let found = self.file.len()?;
            let can_grow =
                self.plan.may_lengthen() && matches!(self.role, Role::Reader | Role::Writer);
            if found < len || !can_grow {
                let damage = Damage::cut_short(found.min(len - 1), len);
                return Err(Error::new(self.path(), ErrorKind::Damaged(damage)));
            }
            let found = found / 8 * 8;
            match longest.map.up_to(found.min(longest.map.room()).max(len)) {
                Some(longer) => longest.map = longer,
                None => {
                    let map = Map::with_room(&self.file, len, found, self.role == Role::Writer)?;
                    longest.sparse = advise(&map, self.reading, found);
                    std::mem::replace(&mut longest.map, map).discard();
                }
            }
        }
        if longest.checks.as_ref().is_some_and(|checks| checks.room < len) {
            longest.checks = Some(Checks::new(len));
        }
        let map = longest.map.up_to(len).expect("the longest map is long enough");
        Ok(Mapping { map, checks: longest.checks.clone(), sparse: longest.sparse.clone() })
    }

    /// Makes these bytes durable, as far as a state of the file can have them.
    pub fn sync(&self, bytes: Range<u64>, purpose: &'static str) -> Result<()> {
        let most = if self.plan.may_lengthen() { u64::MAX } else { self.plan.least_bytes()? };
        let end = bytes.end.min(most);
        let map = self.mapping(end / 8 * 8)?.map;
        // Stray bytes after the last whole word may be past the mapping, and are no part of a state.
        map.sync(&self.file, bytes.start..end.min(map.room()), purpose)
    }

    pub fn is_writable(&self) -> bool {
        self.role == Role::Writer
    }

    #[inline]
    pub fn epoch(&self) -> u64 {
        self.live.load(live::EPOCH.0)
    }

    /// Whether this still shows the newest commit. It takes a system call only if a writer has
    /// warned that it is about to replace the file.
    #[inline]
    pub fn is_current(&self) -> Result<bool> {
        let epoch = self.epoch();
        if self.private.is_some_and(|private| private.epoch != epoch) {
            return Ok(false);
        }
        Ok(epoch % 2 == 0 || os::file_id(self.path())? == Some(self.file.id()))
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Whatever the log now holds where `forward` points, if it reaches that far.
    pub fn log_entry(&self, forward: Forward) -> Result<Option<Entry>> {
        // Only a writer that came later can have put a forward into a recovered map. Any other is
        // left from a frame that recovery did not find, and the writer will not keep its entry.
        let is_stray = self.private.is_some_and(|Private { checkpoint, txn, epoch }| {
            forward.commits_after(checkpoint) <= 0
                || (forward.commits_after(txn) > 0 && self.epoch() == epoch)
        });
        let paged_copy = || self.live.load(live::LOG_COPY.0) % TxnId::LIMIT / BLOCK * BLOCK;
        let copy_at = || self.flat.map_or_else(paged_copy, |flat| flat.file_bytes);
        let entry = self.log.entry(&self.file, copy_at, self.live.load(live::SALT.0), forward)?;
        Ok(entry.filter(|_| !is_stray))
    }
}

fn advise(map: &Map, reading: Reading, file_bytes: u64) -> Option<Arc<WholePages>> {
    reading.pattern.is_sparse(file_bytes).then(|| {
        map.advise(0..map.room(), Advice::Random);
        Arc::new(WholePages::new(map.room()))
    })
}

/// Whether a live writer has recovered `file`.
pub fn has_ready_writer(file: &File) -> Result<bool> {
    file.is_byte_locked(READY_BYTE)
}
