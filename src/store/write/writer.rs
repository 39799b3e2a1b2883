//! The one writer: commit, settle, checkpoint, replace and close.
//!
//! It keeps `checkpoint <= settled <= published`. The file holds commits up to the checkpoint by
//! itself, words of commits up to `settled` are plain values, and the log holds all later commits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::changes::Workspace;
use super::checkpoint::{Checkpointer, Step};
use super::commit::Commit;
use super::log_space::LogSpace;
use super::new_file::Filling;
use super::open::{self, Ready};
use super::readers::Readers;
use crate::error::{Error, ErrorKind, Kind, Result, check_range};
use crate::format::TxnId;
use crate::format::header::{Header, Plan};
use crate::format::log::{Body, MAX_LOG_BYTES, SECTOR};
use crate::format::totals::Total;
use crate::os::hooks::point;
use crate::store::files::data_file::{DataFile, READY_BYTE};
use crate::store::files::lock::{FIRST_LOG_BYTES, WriterLock};
use crate::store::files::reading::Reading;
use crate::store::files::{draft, headers};
use crate::store::read::image::Image;
use crate::store::read::medium::Mapped;
use crate::store::read::private::PrivateWords;
use crate::store::read::protocol;
use crate::store::read::snapshots::Snapshots;
use crate::store::recover::log_scan::with_body;

const MIB: u64 = 1 << 20;

#[derive(Debug)]
pub struct Writer {
    data: Arc<DataFile>,
    lock: WriterLock,
    header: Header,
    space: LogSpace,
    log_limit: u64,
    settled: TxnId,
    published: TxnId,
    /// The length that the file needs for the newest commit.
    file_bytes: u64,
    /// Until this commit is settled, snapshots may read an overhang past that length.
    shortened: TxnId,
    /// How much of the file is in use, if it grows.
    used_bytes: Option<u64>,
    checkpointer: Checkpointer,
    spare: Spare,
    pub(super) workspace: Workspace,
    pub(super) readers: Readers,
    /// Cleared for good by closing, or by a failure that leaves the disk's state unknown.
    usable: bool,
}

/// Memory that the last commit has left for the next.
#[derive(Debug, Default)]
struct Spare {
    commit: Commit,
    words: Option<PrivateWords>,
}

impl Writer {
    pub fn check_log_limit(log_limit: u64) -> Result<()> {
        check_range("log limit", log_limit, FIRST_LOG_BYTES, MAX_LOG_BYTES)
    }

    /// Opens the index that `lock` is for, and recovers it if need be.
    pub fn open(
        mut lock: WriterLock,
        kind: Kind,
        log_limit: u64,
        reading: Reading,
    ) -> Result<Self> {
        let (data, Ready { header, space, published }) = open::open(&mut lock, kind, reading)?;
        let data = Arc::new(data);
        let image = Image::at(&data, published)?.with_private_words(PrivateWords::new());
        // An end that has rotted must not make us cut the file short.
        let is_end_sound = image.flat().is_some() || image.total(Total::End).is_ok();
        let mut writer = Self {
            readers: Readers::new(Snapshots::open(lock.names.clone(), Some(kind), reading)?),
            workspace: Workspace::new(data.file.len()?),
            file_bytes: if is_end_sound { image.file_bytes() } else { data.file.len()? },
            shortened: if header.plan.size_limit().is_some() { published } else { TxnId(0) },
            used_bytes: used_bytes(&image),
            checkpointer: Checkpointer::default(),
            spare: Spare::default(),
            log_limit: log_limit / SECTOR * SECTOR,
            settled: header.checkpoint,
            usable: true,
            data,
            lock,
            header,
            space,
            published,
        };
        writer.critically(|writer| {
            writer.settle(None)?;
            for txn in
                (writer.settled.0 + 1..=published.0).map(TxnId).filter(|_| image.flat().is_none())
            {
                with_body(&writer.lock.log, &writer.space.frame(txn), None, |body| {
                    writer.workspace.allocator.hold(&image, txn, body.entries)
                })?;
            }
            Ok(())
        })?;
        // A transaction or a replacement that was broken off leaves something at the end.
        writer.trim(0)?;
        writer.checkpoint()?;
        writer.settle_in();
        Ok(writer)
    }

    /// Does what is good to do with a file that is new to this writer, and may fail.
    fn settle_in(&mut self) {
        self.readers.watch(&self.data);
        // So that an index with a size limit keeps committing when its disk is full.
        let len = self.usual_log_bytes(0);
        let is_short = self.data.plan.size_limit().is_some() && len > self.space.len;
        if is_short && self.lock.log.allocate(self.space.len..len).is_ok() {
            self.space.len = len;
        }
    }

    #[inline]
    pub(super) fn check_usable(&self) -> Result<()> {
        if self.usable && self.lock.process.is_current() {
            return Ok(());
        }
        Err(Error::new(self.data.path(), ErrorKind::WriterFailed))
    }

    /// Runs steps after whose failure, or panic, nothing more may be written.
    fn critically(&mut self, steps: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.usable = false;
        steps(self)?;
        self.usable = true;
        Ok(())
    }

    pub fn published(&self) -> TxnId {
        self.published
    }

    /// The newest commit, ready for changes.
    pub(super) fn begin(&mut self) -> Result<Image> {
        self.check_usable()?;
        self.data.file.require_room_to_overwrite()?;
        self.settle(None)?;
        if self.data.plan.size_limit().is_some() {
            // An overhang starts where the file ends.
            self.trim(0)?;
        }
        let words = self.spare.words.take().unwrap_or_else(PrivateWords::new);
        let image = Image::at(&self.data, self.published)?.with_private_words(words);
        self.workspace.reset();
        if image.flat().is_none() {
            self.workspace.allocator.begin(&image, self.settled)?;
        }
        Ok(image)
    }

    /// Gives back the disk space of a large transaction that did not commit.
    pub(super) fn end(&mut self) {
        if self.check_usable().is_ok() {
            let _ = self.trim(if self.data.plan.space.grows() { 2 } else { 0 });
        }
    }

    /// Whether the newest commit has bundles past a size limit, and no snapshot keeps their old places.
    pub fn can_empty_overhang(&mut self) -> bool {
        self.data.plan.size_limit().is_some_and(|limit| self.file_bytes > limit)
            && self.check_usable().and_then(|()| self.settle(None)).is_ok()
            && self.settled == self.published
    }

    fn trim(&mut self, steps: u64) -> Result<()> {
        if self.settled < self.shortened {
            return Ok(());
        }
        self.workspace.allocator.length.trim(&self.data, self.file_bytes, steps)
    }

    /// A flat file with a larger frame is better off written anew.
    pub(super) fn largest_frame(&self, image: &Image) -> u64 {
        image.end().offset().max(MIB).min(self.log_limit / 4)
    }

    /// Commits a transaction through the log. That takes one sync, unless it has direct extents,
    /// the file has grown, or a step towards a checkpoint is due.
    pub(super) fn commit(&mut self, image: &mut Image) -> Result<()> {
        self.check_usable()?;
        self.lock.check_names(&self.data.file)?;
        self.data.file.require_room_to_overwrite()?;
        let Spare { mut commit, .. } = std::mem::take(&mut self.spare);
        commit.prepare(image, &mut self.workspace, (8 * MIB).min(self.log_limit / 4))?;
        let txn = self.published.next();
        if commit.body().entries.is_empty() {
            return Ok(());
        }
        check_range("commit number", txn.0, 0, TxnId::LIMIT - 1)?;
        let offset = match self.make_room(commit.body().frame_bytes()) {
            Err(_) if self.usable && commit.make_all_direct() => {
                self.make_room(commit.body().frame_bytes())
            }
            offset => offset,
        }?;
        let frame = commit.frame.seal(self.header.salt, offset, txn);
        let body = commit.body();
        self.critically(|writer| {
            let length = &mut writer.workspace.allocator.length;
            let is_cheap = |gap| writer.checkpointer.take_if_little(gap);
            for range in commit.to_sync(length.unsynced(image.file_bytes()), is_cheap) {
                writer.data.sync(range.clone(), "new space")?;
                length.note_synced(range.end);
            }
            writer.lock.log.write_at(offset, commit.frame.bytes())?;
            writer.lock.log.sync("commit")?;
            // Not before now: the kernel writes mapped pages back whenever it likes.
            protocol::publish(&Mapped(&writer.data, &image.map), &frame, body.entries);
            if image.file_bytes() < writer.file_bytes {
                writer.shortened = txn;
            }
            (writer.published, writer.file_bytes) = (txn, image.file_bytes());
            writer.used_bytes = used_bytes(image);
            writer.space.occupy(frame);
            writer.workspace.allocator.commit(txn);
            writer.checkpointer.note(body, image.flat());
            point("published");
            Ok(())
        })?;
        // The commit stands. If any of this fails, the next transaction will report it.
        let _ = self.settle(Some(body)).and_then(|()| self.shrink_log(frame.frame_bytes()));
        if let Some(range) = self.checkpointer.plan(frame.frame_bytes(), self.file_bytes) {
            self.data.file.start_writeback(range);
        }
        if frame.frame_bytes() <= 4 * MIB {
            let words = image.private.replace(PrivateWords::new()).map(PrivateWords::emptied);
            self.spare = Spare { commit, words };
        }
        Ok(())
    }

    /// Settles every commit that no snapshot is older than. `newest` saves reading that frame.
    fn settle(&mut self, newest: Option<Body<'_>>) -> Result<()> {
        if self.settled == self.published {
            return Ok(());
        }
        let (data, map) = (&*self.data, self.data.mapping(self.file_bytes)?.map);
        let medium = Mapped(data, &map);
        let horizon = self.readers.horizon(&medium, self.published)?;
        if newest.is_none() && self.settled < horizon {
            data.file.require_room_to_overwrite()?;
        }
        while self.settled < horizon {
            let frame = self.space.frame(self.settled.next());
            let settle = |body: Body<'_>| {
                // Only a log that does not fit its file reaches further than the newest commit.
                let map = data.mapping(body.reach(data.flat.as_ref()))?.map;
                protocol::settle(&Mapped(data, &map), &frame, body.entries);
                Ok(())
            };
            match newest.filter(|_| frame.txn() == self.published) {
                Some(body) => protocol::settle(&medium, &frame, body.entries),
                None => with_body(&self.lock.log, &frame, data.flat.as_ref(), settle)?,
            }
            self.settled = frame.txn();
        }
        Ok(())
    }

    /// The size at which the log is reused, while frames are about this large.
    fn usual_log_bytes(&self, frame: u64) -> u64 {
        let for_file = self.used_bytes.unwrap_or(self.file_bytes).clamp(MIB, 64 * MIB);
        // Each checkpoint writes most of the file again if the commits before it were large.
        (128 * frame)
            .clamp(for_file, for_file + for_file.max(4 * MIB))
            .min(self.log_limit / 2)
            .max(FIRST_LOG_BYTES)
            / SECTOR
            * SECTOR
    }

    /// Finds a place for a frame. The log grows to its usual size, and from then on is reused unless
    /// snapshots hold most of it.
    fn make_room(&mut self, bytes: u64) -> Result<u64> {
        let usual = self.usual_log_bytes(bytes);
        if !self.checkpointer.is_sweeping()
            && self.space.taken >= usual * 11 / 16
            && self.settled > self.header.checkpoint
        {
            self.checkpointer.start(self.settled, usual / 4);
        }
        self.sweep()?;
        loop {
            if let Some(offset) = self.space.find(bytes) {
                return Ok(offset);
            }
            self.settle(None)?;
            let (len, freed) = (self.space.len, self.space.bytes_up_to(self.settled));
            let needed = self.space.end() + bytes;
            // A frame that has the log to itself may pass the limit, since nothing else would help.
            let limit = if self.space.taken == 0 { MAX_LOG_BYTES } else { self.log_limit };
            let is_worthwhile = freed >= len / 4 || self.settled == self.published;
            let grown = match needed > limit {
                true => Err(Error::new(self.data.path(), ErrorKind::LogFull { limit })),
                false if len >= usual && freed > 0 && is_worthwhile => Ok(false),
                false => {
                    let most = if len < usual { usual } else { self.log_limit };
                    let ahead = (len + len.min(MIB)).min(most);
                    self.space.grow(&self.lock.log, needed, ahead, bytes).map(|()| true)
                }
            };
            match grown {
                Ok(true) => {}
                Err(error) if freed == 0 => return Err(error),
                _ if self.checkpointer.is_sweeping() => {
                    self.checkpointer.plan(u64::MAX, self.file_bytes);
                    self.sweep()?;
                }
                _ => self.write_checkpoint(self.header.salt)?,
            }
        }
    }

    /// Takes the step towards a checkpoint that has been planned.
    fn sweep(&mut self) -> Result<()> {
        let Some(Step(range, checkpoint)) = self.checkpointer.planned.take() else {
            return Ok(());
        };
        self.critically(|writer| {
            writer.data.sync(range, "map")?;
            checkpoint.map_or(Ok(()), |txn| writer.write_header(txn, writer.header.salt))
        })
    }

    /// Moves the checkpoint as far as snapshots allow.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.check_usable()?;
        self.settle(None)?;
        self.shrink_log(0)?;
        if self.settled == self.header.checkpoint {
            return Ok(());
        }
        self.write_checkpoint(self.header.salt)
    }

    fn write_checkpoint(&mut self, salt: u64) -> Result<()> {
        self.checkpointer = Checkpointer::default();
        self.critically(|writer| {
            writer.data.sync(0..writer.file_bytes, "map")?;
            writer.write_header(writer.settled, salt)
        })
    }

    fn write_header(&mut self, checkpoint: TxnId, salt: u64) -> Result<()> {
        self.header = Header { checkpoint, salt, ..self.header };
        headers::write(&self.data.file, &self.data.start, &self.header)?;
        self.space.release_up_to(checkpoint);
        Ok(())
    }

    /// Starts a new log, if an old snapshot or a huge frame has left this one far too large.
    fn shrink_log(&mut self, frame: u64) -> Result<()> {
        let most = (self.usual_log_bytes(MIB) + 4 * MIB + 2 * frame).min(self.log_limit);
        if self.space.len <= most || self.settled < self.published {
            return Ok(());
        }
        let Ok(log) = open::new_log(&self.lock, &self.data, self.header.identity) else {
            // The large log serves until there is room for another.
            return Ok(());
        };
        self.write_checkpoint(0)?;
        self.critically(|writer| {
            let ready = open::start(&mut writer.lock, &writer.data, writer.header, log)?;
            (writer.header, writer.space) = (ready.header, ready.space);
            Ok(())
        })?;
        self.settle_in();
        Ok(())
    }

    /// Starts the file that is to replace this one.
    pub(super) fn draft(&mut self, plan: Plan) -> Result<(Filling, Image)> {
        self.check_usable()?;
        self.lock.check_names(&self.data.file)?;
        // The file is about to be copied, and may have rotted since this writer checked it.
        if let Some(checks) = self.data.mapping(0)?.checks {
            self.workspace.words.forget_checks(&checks);
        }
        let (identity, owner) = (self.header.identity.successor(), self.data.file.ownership()?);
        Filling::start(&self.lock, identity, plan, self.published.next(), Some(owner))
    }

    /// Commits a draft by putting it in the file's place.
    pub(super) fn replace(&mut self, filling: Filling, image: &mut Image) -> Result<()> {
        self.check_usable()?;
        if self.data.file.links()? > 1 {
            return Err(Error::new(self.data.path(), ErrorKind::HardLinked));
        }
        self.settle(None)?;
        // Whatever needs space or a descriptor comes first, while a failure still changes nothing.
        let draft = filling.seal(image)?;
        let header = draft.header;
        let data = open::map_for_writer(
            image.data.file.duplicate()?,
            header.plan,
            &self.lock,
            self.data.reading,
        )?;
        let log = open::new_log(&self.lock, &data, header.identity)?;
        self.lock.check_names(&self.data.file)?;
        let old_log = (self.settled < self.published).then_some((&*self.lock.log, &self.data.plan));
        draft::retire(&self.data.file, old_log)?;
        self.critically(|writer| {
            draft.publish(&writer.lock, Some(&writer.data.file))?;
            writer.readers.leave_behind();
            writer.data = Arc::new(data);
            let ready = open::start(&mut writer.lock, &writer.data, header, log)?;
            (writer.header, writer.space) = (ready.header, ready.space);
            (writer.settled, writer.published) = (ready.published, ready.published);
            (writer.file_bytes, writer.checkpointer) =
                (image.file_bytes(), Checkpointer::default());
            writer.used_bytes = used_bytes(image);
            writer.workspace = Workspace::new(writer.file_bytes);
            Ok(())
        })?;
        // This frees the old file's disk space sooner. The next read would do it anyway.
        let _ = self.readers.snapshots.reattach();
        self.settle_in();
        Ok(())
    }

    /// Leaves one clean file or, if an old snapshot still needs the log, both files.
    pub fn close(&mut self) -> Result<()> {
        // Long enough for the short readers of a busy index to move on.
        const GRACE: Duration = Duration::from_millis(50);
        self.check_usable()?;
        self.readers.hand_over()?;
        let start = Instant::now();
        self.settle(None)?;
        while self.settled < self.published && start.elapsed() < GRACE {
            std::thread::sleep(GRACE / 50);
            self.settle(None)?;
        }
        self.trim(0)?;
        let closed = if self.settled < self.published {
            self.checkpoint()
        } else {
            self.write_checkpoint(0).and_then(|()| self.lock.remove_log())
        };
        self.usable = false;
        closed
    }
}

/// What an old snapshot has made a file grow by says nothing about the log that it needs.
fn used_bytes(image: &Image) -> Option<u64> {
    let used = image.plan().space.grows().then(|| image.total(Total::Used).ok())??;
    Some(used.saturating_mul(8))
}

impl Drop for Writer {
    fn drop(&mut self) {
        if !self.lock.process.is_current() {
            return;
        }
        if !std::thread::panicking() {
            // Every commit is durable already; a failure here only leaves the log in place.
            let _ = self.close();
        }
        if self.readers.hand_over().is_err() {
            self.lock.keep_for_ever();
        }
        self.data.file.release_byte(READY_BYTE);
    }
}
