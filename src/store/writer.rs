//! The one writer: commit, settle, checkpoint, replace and close.
//!
//! It keeps `checkpoint <= settled <= published`. The file holds commits up to the checkpoint by
//! itself, words of commits up to `settled` are plain values, and the log holds all later commits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::changes::Changes;
use super::data_file::{DataFile, READY_BYTE};
use super::draft::{self, Draft};
use super::heap::Quarantine;
use super::image::{Image, Mode};
use super::log_space::LogSpace;
use super::recover::{self, FIRST_LOG_BYTES, Ready};
use super::site::Site;
use super::survey::with_body;
use super::{headers, protocol};
use crate::error::{Error, ErrorKind, Kind, Result, check_range};
use crate::format::TxnId;
use crate::format::header::{Header, Plan};
use crate::format::log::{Body, MAX_LOG_BYTES, SECTOR};
use crate::os::hooks::point;

const MIB: u64 = 1 << 20;

#[derive(Debug)]
pub struct Writer {
    data: Arc<DataFile>,
    site: Site,
    header: Header,
    space: LogSpace,
    log_limit: u64,
    settled: TxnId,
    published: TxnId,
    quarantine: Arc<Quarantine>,
    search_debt: u64,
    /// Cleared for good by closing, or by a failure that leaves the disk's state unknown.
    usable: bool,
}

impl Writer {
    pub fn check_log_limit(log_limit: u64) -> Result<()> {
        check_range("log limit", log_limit, FIRST_LOG_BYTES, MAX_LOG_BYTES)
    }

    /// Opens the index at `site`, and recovers it if need be.
    pub fn open(mut site: Site, kind: Kind, log_limit: u64) -> Result<Self> {
        let (data, Ready { header, space, published }) = recover::open(&mut site, kind)?;
        let mut writer = Self {
            data: Arc::new(data),
            site,
            header,
            space,
            log_limit: log_limit / SECTOR * SECTOR,
            settled: header.checkpoint,
            published,
            quarantine: Arc::default(),
            search_debt: 0,
            usable: true,
        };
        writer.critically(|writer| {
            writer.settle(None)?;
            for txn in (writer.settled.0 + 1..=published.0).map(TxnId) {
                let (frame, layout) = (writer.space.frame(txn), &writer.data.layout);
                with_body(&writer.site.log, &frame, layout, |body| {
                    Arc::make_mut(&mut writer.quarantine).hold(layout, txn, body.entries);
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        writer.checkpoint()?;
        Ok(writer)
    }

    pub(super) fn site(&self) -> &Site {
        &self.site
    }

    fn check_usable(&self) -> Result<()> {
        if self.usable && self.site.process.is_current() {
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

    /// The newest commit, ready for changes.
    pub(super) fn begin(&mut self) -> Result<Image> {
        self.check_usable()?;
        self.settle(None)?;
        let changes = Box::new(Changes::new(Arc::clone(&self.quarantine)));
        let mut image = Image::new(Arc::clone(&self.data), self.published, Mode::Logged(changes));
        image.search_debt = self.search_debt;
        Ok(image)
    }

    /// A transaction with a larger frame is better off in a draft.
    pub(super) fn largest_frame(&self) -> u64 {
        self.data.layout.file_bytes.max(MIB).min(self.log_limit / 4)
    }

    /// Commits a transaction through the log, with one sync.
    pub(super) fn commit(&mut self, image: Image) -> Result<()> {
        self.check_usable()?;
        let Mode::Logged(changes) = &image.mode else { unreachable!("a draft is not logged") };
        let commit = changes.to_commit(&image)?;
        self.search_debt = image.search_debt;
        drop(image);
        let (body, txn) = (commit.body(), self.published.next());
        if body.entries.is_empty() {
            return Ok(());
        }
        check_range("commit number", txn.0, 0, TxnId::LIMIT - 1)?;
        let offset = self.make_room(body.frame_bytes())?;
        let (frame, bytes) = body.encode(self.header.salt, offset, txn);
        self.critically(|writer| {
            writer.site.log.write_at(offset, &bytes)?;
            writer.site.log.sync("commit")?;
            // Not before now: the kernel writes mapped pages back whenever it likes.
            let data = &*writer.data;
            body.records()
                .for_each(|(at, bytes)| data.map.copy_in(data.layout.offset_of(at), bytes));
            protocol::publish(data, &frame, body.entries);
            writer.space.occupy(frame);
            writer.published = txn;
            point("published");
            // The commit stands. If settling fails now, the next transaction will report it.
            let _ = writer.settle(Some(body));
            if writer.settled < txn {
                Arc::make_mut(&mut writer.quarantine).hold(&writer.data.layout, txn, body.entries);
            }
            Ok(())
        })
    }

    /// Settles every commit that no snapshot is older than. `newest` saves reading that frame.
    fn settle(&mut self, newest: Option<Body<'_>>) -> Result<()> {
        if self.settled == self.published {
            return Ok(());
        }
        let data = &*self.data;
        let horizon = protocol::horizon(data, self.published, |below| {
            Ok(data.file.lowest_locked_byte(0..below.0)?.map(TxnId))
        })?;
        while self.settled < horizon {
            let frame = self.space.frame(self.settled.next());
            match newest.filter(|_| frame.txn() == self.published) {
                Some(body) => protocol::settle(data, &frame, body.entries),
                None => with_body(&self.site.log, &frame, &data.layout, |body| {
                    protocol::settle(data, &frame, body.entries);
                    Arc::make_mut(&mut self.quarantine).release(frame.txn(), body.entries);
                    Ok(())
                })?,
            }
            self.settled = frame.txn();
        }
        Ok(())
    }

    /// Finds a place for a frame. The log grows to about the file's size, within bounds, and from
    /// then on is reused unless snapshots hold most of it.
    fn make_room(&mut self, bytes: u64) -> Result<u64> {
        let usual = self.data.layout.file_bytes.clamp(MIB, 64 * MIB).min(self.log_limit / 2);
        loop {
            if let Some(offset) = self.space.find(bytes) {
                return Ok(offset);
            }
            self.settle(None)?;
            let (len, freed) = (self.space.len, self.space.bytes_up_to(self.settled));
            let at_limit = len >= self.log_limit;
            let worthwhile = freed >= len / 4 || self.settled == self.published || at_limit;
            if len >= usual && freed > 0 && worthwhile {
                self.checkpoint()?;
            } else if at_limit {
                let limit = self.log_limit;
                return Err(Error::new(self.data.path(), ErrorKind::LogFull { limit }));
            } else {
                self.grow_log((len + len.min(4 * MIB).max(bytes)).min(self.log_limit))?;
            }
        }
    }

    /// Writes real zeroes, since a sync is about twice as fast where blocks are already written.
    fn grow_log(&mut self, len: u64) -> Result<()> {
        const STEP: u64 = 64 << 10;
        let zeroes = vec![0; STEP as usize];
        while self.space.len < len {
            let step = STEP.min(len - self.space.len);
            self.site.log.write_at(self.space.len, &zeroes[..step as usize])?;
            self.space.len += step;
        }
        Ok(())
    }

    /// Moves the checkpoint as far as snapshots allow.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.check_usable()?;
        self.settle(None)?;
        if self.settled == self.header.checkpoint {
            return Ok(());
        }
        self.write_checkpoint(self.header.salt)
    }

    fn write_checkpoint(&mut self, salt: u64) -> Result<()> {
        self.critically(|writer| {
            writer.header = Header { checkpoint: writer.settled, salt, ..writer.header };
            headers::write(&writer.data, &writer.header)?;
            writer.space.release_up_to(writer.settled);
            Ok(())
        })
    }

    /// Starts the file that is to replace this one.
    pub(super) fn draft(&mut self, plan: Plan) -> Result<(Draft, Image)> {
        self.check_usable()?;
        let (identity, owner) = (self.header.identity.successor(), self.data.file.ownership()?);
        Draft::create(&mut self.site, identity, plan, self.published.next(), Some(owner))
    }

    /// Commits a draft by putting it in the file's place.
    pub(super) fn replace(&mut self, draft: Draft, image: Image) -> Result<()> {
        self.check_usable()?;
        if self.data.file.links()? > 1 {
            return Err(Error::new(self.data.path(), ErrorKind::HardLinked));
        }
        self.settle(None)?;
        self.critically(|writer| {
            draft.seal(&image)?;
            let (old, header) = (&writer.data, draft.header);
            let log = (writer.settled < writer.published)
                .then_some((&writer.site.log, old.layout.file_bytes));
            draft::retire(&old.file, &old.map, log)?;
            draft.publish(&writer.site, true)?;
            writer.data = image.data;
            let ready = recover::start(&mut writer.site, &writer.data, header)?;
            (writer.header, writer.space) = (ready.header, ready.space);
            (writer.settled, writer.published) = (ready.published, ready.published);
            (writer.quarantine, writer.search_debt) = (Arc::default(), 0);
            Ok(())
        })
    }

    /// Leaves one clean file or, if an old snapshot still needs the log, both files.
    pub fn close(&mut self) -> Result<()> {
        // Long enough for the short readers of a busy index to move on.
        const GRACE: Duration = Duration::from_millis(50);
        self.check_usable()?;
        let start = Instant::now();
        self.settle(None)?;
        while self.settled < self.published && start.elapsed() < GRACE {
            std::thread::sleep(GRACE / 50);
            self.settle(None)?;
        }
        let closed = if self.settled < self.published {
            self.checkpoint()
        } else {
            self.write_checkpoint(0).and_then(|()| self.site.remove_log())
        };
        self.usable = false;
        closed
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // Every commit is durable already; a failure here only leaves the log in place.
            let _ = self.close();
        }
        if self.site.process.is_current() {
            self.data.file.release_byte(READY_BYTE);
        }
    }
}
