//! The settings, and every way to get from a path to a handle.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::builder::Builder;
use super::capacity::Capacity;
use super::index::Index;
use super::reader::Reader;
use crate::error::{Error, ErrorKind, Kind, Result};
use crate::format::header::Plan;
use crate::index::{Filler, Tables, copy_tables};
use crate::inspect::{self, Salvage, Verification};
use crate::os::{Access, File};
use crate::progress::{Monitor, Progress, Stage};
use crate::store::{
    Engine, Names, NewFile, ReadPattern, Reading, Snapshots, Writer, WriterLock, copy_flat,
};

/// Settings for opening, creating and building an index.
///
#[doc = example!(path)]
/// use std::time::Duration;
///
/// let index = cotrie::Options::new()
///     .ranked(true)
///     .lock_timeout(Duration::from_secs(5))
///     .open_or_create(&path)?;
#[doc = example!(end)]
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    sizing: Sizing,
    reading: Reading,
    ranked: bool,
    replace: bool,
    verify_on_open: bool,
    lock_timeout: Duration,
    log_limit: u64,
    sort_memory: usize,
    pub(crate) monitor: Monitor,
}

#[derive(Clone, Copy, Debug)]
enum Sizing {
    Growing,
    Capacity(Capacity),
    Limit(u64),
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sizing: Sizing::Growing,
            reading: Reading::default(),
            ranked: false,
            replace: false,
            verify_on_open: false,
            lock_timeout: Duration::ZERO,
            log_limit: 1 << 30,
            sort_memory: 256 << 20,
            monitor: Monitor::default(),
        }
    }
}

impl Options {
    /// The defaults, which [`Index::open`] and its like use.
    ///
    #[doc = example!(path)]
    /// cotrie::Options::new().create(&path)?;
    #[doc = example!(end)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a new index a fixed [`Capacity`]. Without one it grows by itself. An index that
    /// exists keeps what it has.
    ///
    #[doc = example!(path)]
    /// let index = cotrie::Options::new().capacity(cotrie::Capacity::new(1, 3)).create(&path)?;
    /// assert!(index.write()?.insert("hers", "").is_err());
    #[doc = example!(end)]
    pub fn capacity(self, capacity: Capacity) -> Self {
        Self { sizing: Sizing::Capacity(capacity), ..self }
    }

    /// Gives a new index a file of a fixed size, in place of a capacity: from 36 KiB to 1 TiB, and
    /// rounded down to 4 KiB. Its disk space is taken at once, as is that of its log.
    ///
    /// The index takes entries until there is no room for them, and then fails with
    /// [`Full`](ErrorKind::Full). Removing a key needs a little room too, until the commit, so 1/32
    /// of the file is kept for that. Removals that need more make the file longer for a while, up to
    /// twice the limit. It has its size again when their commit returns or, if older snapshots are
    /// open, at the first commit, checkpoint or close after those.
    ///
    #[doc = example!(path)]
    /// let index = cotrie::Options::new().size_limit(1 << 20).create(&path)?;
    /// assert!(index.write()?.insert("big", vec![0; 1 << 20]).is_err());
    /// assert_eq!(std::fs::metadata(&path)?.len(), 1 << 20);
    #[doc = example!(end)]
    pub fn size_limit(self, bytes: u64) -> Self {
        Self { sizing: Sizing::Limit(bytes), ..self }
    }

    /// Gives each key of a new index a weight, for [`View::heaviest`](crate::View::heaviest). If
    /// this is set, opening an index that is not ranked is an error.
    ///
    #[doc = example!(path)]
    /// assert!(cotrie::Options::new().ranked(true).create(&path)?.snapshot()?.is_ranked());
    #[doc = example!(end)]
    pub fn ranked(self, ranked: bool) -> Self {
        Self { ranked, ..self }
    }

    /// Lets creating, building, a backup or a salvage atomically replace an index or an empty
    /// file. Its readers move to the new file with their next snapshot. Any other file is refused with
    /// [`NotReplaceable`](ErrorKind::NotReplaceable).
    ///
    #[doc = example!(path)]
    /// cotrie::Index::create(&path)?;
    /// assert!(cotrie::Index::create(&path).is_err());
    /// cotrie::Options::new().replace(true).create(&path)?;
    #[doc = example!(end)]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Runs [`verify`](crate::verify) before opening, and refuses a damaged file.
    ///
    /// Otherwise opening checks the header and the log, and reads check only that what they follow
    /// is in bounds and ends, unless they are [checked](Self::checked_reads).
    ///
    #[doc = example!(index)]
    /// let reader = cotrie::Options::new().verify_on_open(true).open_reader(&path)?;
    #[doc = example!(end)]
    pub fn verify_on_open(self, verify_on_open: bool) -> Self {
        Self { verify_on_open, ..self }
    }

    /// Makes every read compare the checksums of what it touches before it answers, so that it is
    /// right or fails with [`Damaged`](ErrorKind::Damaged). Without this, rot can give a wrong answer.
    ///
    /// What has been checked once is not checked again while the handle is open. Remembering that
    /// takes a byte of memory for every 512 that are read. A write transaction always checks.
    ///
    #[doc = example!(index)]
    /// let reader = cotrie::Options::new().checked_reads(true).open_reader(&path)?;
    /// assert!(reader.snapshot()?.contains("he")?);
    #[doc = example!(end)]
    pub fn checked_reads(mut self, checked: bool) -> Self {
        self.reading.checked = checked;
        self
    }

    /// Says how much of the index will be read, so that the system reads ahead only if that helps.
    ///
    #[doc = example!(index)]
    /// let once = cotrie::Options::new().read_pattern(cotrie::ReadPattern::Sparse);
    /// assert!(once.open_reader(&path)?.get("he")?.is_some());
    #[doc = example!(end)]
    pub fn read_pattern(mut self, pattern: ReadPattern) -> Self {
        self.reading.pattern = pattern;
        self
    }

    /// Sets how long to wait for another writer to close. By default it is not at all. The
    /// [progress callback](Self::on_progress) can end the wait.
    ///
    #[doc = example!(index)]
    /// let brief = cotrie::Options::new().lock_timeout(std::time::Duration::from_millis(5));
    /// assert!(brief.open(&path).is_err());
    #[doc = example!(end)]
    pub fn lock_timeout(self, lock_timeout: Duration) -> Self {
        Self { lock_timeout, ..self }
    }

    /// Sets the most bytes that the log may take: from 16 KiB to 64 GiB, and 1 GiB unless set.
    ///
    /// Only an old snapshot drives the log this far; commits then fail with
    /// [`LogFull`](ErrorKind::LogFull) until it ends. A transaction whose own frame is larger than
    /// the limit still commits if no snapshot holds the log, which then returns to its size.
    ///
    #[doc = example!(path)]
    /// let index = cotrie::Options::new().log_limit(64 << 20).create(&path)?;
    #[doc = example!(end)]
    pub fn log_limit(self, bytes: u64) -> Self {
        Self { log_limit: bytes, ..self }
    }

    /// Sets the memory in which a build sorts before it spills to the index's directory: 256 MiB
    /// unless set. It is kept between 4 KiB and 2 GiB.
    ///
    #[doc = example!(path)]
    /// let builder = cotrie::Options::new().sort_memory(16 << 20).build(&path)?;
    #[doc = example!(end)]
    pub fn sort_memory(self, bytes: usize) -> Self {
        Self { sort_memory: bytes.clamp(4 << 10, 2 << 30), ..self }
    }

    /// Sets a callback for building, compaction, verification, backup, salvage and the wait for
    /// another writer. If it returns `Break`, the work fails with [`Cancelled`](ErrorKind::Cancelled)
    /// and changes nothing.
    ///
    #[doc = example!(index)]
    /// let options = cotrie::Options::new().on_progress(|progress| {
    ///     eprintln!("{:?}: {} of {}", progress.stage, progress.done, progress.total);
    ///     std::ops::ControlFlow::Continue(())
    /// });
    /// assert!(options.verify(&path)?.is_sound());
    #[doc = example!(end)]
    pub fn on_progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Monitor::new(Arc::new(callback)), ..self }
    }

    /// [`Index::create`] with these settings.
    ///
    #[doc = example!(path)]
    /// let index = cotrie::Options::new().ranked(true).create(&path)?;
    #[doc = example!(end)]
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Index> {
        let plan = self.plan()?;
        self.create_engine(self.lock(path.as_ref())?, plan).map(Index::new)
    }

    /// [`Index::open`] with these settings.
    ///
    #[doc = example!(index)]
    /// index.close()?;
    /// let index = cotrie::Options::new().verify_on_open(true).open(&path)?;
    #[doc = example!(end)]
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_engine(self.lock_existing(path.as_ref())?, self.kind()).map(Index::new)
    }

    /// [`Index::open_or_create`] with these settings.
    ///
    #[doc = example!(path)]
    /// let index = cotrie::Options::new().log_limit(1 << 20).open_or_create(&path)?;
    #[doc = example!(end)]
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_or_create_engine(path.as_ref(), self.plan()?).map(Index::new)
    }

    /// [`Reader::open`] with these settings.
    ///
    #[doc = example!(index)]
    /// let reader = cotrie::Options::new().ranked(true).open_reader(&path)?;
    #[doc = example!(end)]
    pub fn open_reader(&self, path: impl AsRef<Path>) -> Result<Reader> {
        self.open_snapshots(path.as_ref(), self.kind()).map(Reader::new)
    }

    /// [`Builder::new`] with these settings.
    ///
    #[doc = example!(path)]
    /// cotrie::Options::new().replace(true).build(&path)?.finish()?;
    #[doc = example!(end)]
    pub fn build(&self, path: impl AsRef<Path>) -> Result<Builder> {
        let (plan, target) = (self.plan()?, NewFile::new(self.lock(path.as_ref())?, self.replace)?);
        let tables = Tables::new(target.path(), self.sort_memory);
        Ok(Builder::with(target, tables, plan, self.monitor.clone()))
    }

    /// [`verify`](crate::verify) with these settings.
    ///
    #[doc = example!(index)]
    /// assert!(cotrie::Options::new().verify(&path)?.is_sound());
    #[doc = example!(end)]
    pub fn verify(&self, path: impl AsRef<Path>) -> Result<Verification> {
        inspect::verify(&Names::of(path.as_ref())?, &self.monitor)
    }

    /// [`backup`](crate::backup) with these settings.
    ///
    #[doc = example!(index)]
    /// cotrie::Options::new().replace(true).backup(&path, dir.path().join("nightly"))?;
    #[doc = example!(end)]
    pub fn backup(&self, path: impl AsRef<Path>, copy: impl AsRef<Path>) -> Result<()> {
        let names = Names::of(path.as_ref())?;
        let mut target = self.other_file(&names, copy.as_ref())?;
        let image = Snapshots::open(names, None, Reading::WHOLE_CHECKED)?.newest()?;
        let (mut draft, workspace) = target.draft(*image.plan(), Some(image.ownership()?))?;
        match image.flat() {
            Some(_) => copy_flat(&image, (&mut draft, workspace), &self.monitor)?,
            None => copy_tables(
                &image,
                (&mut draft, workspace),
                None,
                &self.monitor.calling_all(Stage::Copy),
            )?,
        }
        target.finish(draft)
    }

    /// [`salvage`](crate::salvage) with these settings.
    ///
    #[doc = example!(index)]
    /// cotrie::Options::new().sort_memory(1 << 20).salvage(&path, dir.path().join("new"))?;
    #[doc = example!(end)]
    pub fn salvage(&self, path: impl AsRef<Path>, new: impl AsRef<Path>) -> Result<Salvage> {
        let names = Names::of(path.as_ref())?;
        let target = self.other_file(&names, new.as_ref())?;
        let tables = Tables::new(target.path(), self.sort_memory);
        inspect::salvage(&names, target, tables, &self.monitor)
    }

    fn kind(&self) -> Kind {
        if self.ranked { Kind::Ranked } else { Kind::Bytes }
    }

    fn plan(&self) -> Result<Plan> {
        match self.sizing {
            Sizing::Growing => Ok(Plan::growing(self.kind())),
            Sizing::Capacity(capacity) => capacity.plan(self.kind()),
            Sizing::Limit(bytes) => Plan::size_limited(self.kind(), bytes),
        }
    }

    pub(crate) fn lock(&self, path: &Path) -> Result<WriterLock> {
        Writer::check_log_limit(self.log_limit)?;
        WriterLock::take(Names::of(path)?, self.lock_timeout, &self.monitor)
    }

    pub(crate) fn lock_existing(&self, path: &Path) -> Result<WriterLock> {
        // So that the error names the index, and not the log that the lock needs.
        File::open(&Names::of(path)?.data, Access::Write)?;
        self.lock(path)
    }

    /// A new file that is made from `original`, and so must not take either of its names.
    fn other_file(&self, original: &Names, path: &Path) -> Result<NewFile> {
        let names = Names::of(path)?;
        if [&original.data, &original.log].contains(&&names.data) {
            return Err(Error::new(&names.data, ErrorKind::AlreadyExists));
        }
        NewFile::for_copy(self.lock(path)?, self.replace)
    }

    pub(crate) fn create_engine(&self, lock: WriterLock, plan: Plan) -> Result<Arc<Engine>> {
        let mut file = NewFile::new(lock, self.replace)?;
        let (mut image, workspace) = file.draft(plan, None)?;
        if image.flat().is_none() {
            Filler::new(&mut image, workspace, &Monitor::default(), 0)?.finish()?;
        }
        self.start_engine(file.publish(image)?, plan.kind)
    }

    pub(crate) fn open_engine(&self, lock: WriterLock, kind: Kind) -> Result<Arc<Engine>> {
        self.check_before_opening(&lock.names)?;
        self.start_engine(lock, kind)
    }

    pub(crate) fn open_or_create_engine(&self, path: &Path, plan: Plan) -> Result<Arc<Engine>> {
        let lock = self.lock(path)?;
        match lock.is_occupied()? {
            true => self.open_engine(lock, plan.kind),
            false => self.create_engine(lock, plan),
        }
    }

    fn start_engine(&self, lock: WriterLock, kind: Kind) -> Result<Arc<Engine>> {
        Ok(Engine::new(
            Writer::open(lock, kind, self.log_limit, self.reading)?,
            self.monitor.clone(),
        ))
    }

    pub(crate) fn open_snapshots(&self, path: &Path, kind: Kind) -> Result<Arc<Snapshots>> {
        let names = Names::of(path)?;
        self.check_before_opening(&names)?;
        Snapshots::open(names, Some(kind), self.reading).map(Arc::new)
    }

    fn check_before_opening(&self, names: &Names) -> Result<()> {
        if !self.verify_on_open {
            return Ok(());
        }
        let first = inspect::verify(names, &self.monitor)?.damage.into_iter().next();
        first.map_or(Ok(()), |damage| Err(Error::new(&names.data, ErrorKind::Damaged(damage))))
    }
}
