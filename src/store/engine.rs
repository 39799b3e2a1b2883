//! Shares one writer among threads, and gives a transaction its two ways to commit.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::blocks;
use super::draft::Draft;
use super::image::{Image, Mode};
use super::source::Source;
use super::writer::Writer;
use crate::error::{Error, ErrorKind, Kind, Result};
use crate::format::header::Plan;
use crate::progress::Monitor;

#[derive(Debug)]
pub struct Engine {
    pub source: Arc<Source>,
    pub monitor: Monitor,
    seat: Mutex<Seat>,
    vacated: Condvar,
}

#[derive(Debug)]
enum Seat {
    Free(Box<Writer>),
    TakenBy(ThreadId),
}

impl Engine {
    pub fn new(writer: Writer, kind: Kind, monitor: Monitor) -> Result<Self> {
        let source = Arc::new(Source::open(writer.site().names.clone(), Some(kind))?);
        let seat = Mutex::new(Seat::Free(Box::new(writer)));
        Ok(Self { source, monitor, seat, vacated: Condvar::new() })
    }

    /// Waits until no other thread has the writer.
    pub fn lease(&self) -> Result<Lease<'_>> {
        let (me, mut seat) = (thread::current().id(), self.seat());
        loop {
            match std::mem::replace(&mut *seat, Seat::TakenBy(me)) {
                Seat::Free(writer) => {
                    return Ok(Lease {
                        engine: self,
                        writer: Some(writer),
                        draft: None,
                        broken: false,
                    });
                }
                Seat::TakenBy(holder) if holder == me => {
                    return Err(Error::new(&self.source.names.data, ErrorKind::NestedWrite));
                }
                taken => *seat = taken,
            }
            seat = self.vacated.wait(seat).unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn seat(&self) -> MutexGuard<'_, Seat> {
        self.seat.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The writer, for the length of one transaction. Dropping it rolls back.
#[derive(Debug)]
pub struct Lease<'a> {
    engine: &'a Engine,
    writer: Option<Box<Writer>>,
    draft: Option<Draft>,
    /// Whether a change was broken off half way.
    broken: bool,
}

impl Lease<'_> {
    pub fn writer(&mut self) -> &mut Writer {
        self.writer.as_mut().expect("a lease has the writer until it is dropped")
    }

    pub fn monitor(&self) -> Monitor {
        self.engine.monitor.clone()
    }

    pub fn begin(&mut self) -> Result<Image> {
        self.writer().begin()
    }

    /// Runs a change of several steps. If it fails, the transaction can no longer commit.
    pub fn change<T>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_whole()?;
        self.broken = true;
        let result = steps(self)?;
        self.broken = false;
        Ok(result)
    }

    fn check_whole(&self) -> Result<()> {
        if self.broken {
            return Err(Error::new(&self.engine.source.names.data, ErrorKind::Aborted));
        }
        Ok(())
    }

    /// Whether `image`, with `more` bytes of records, is too large a change for the log.
    pub fn outgrows_log(&mut self, image: &Image, more: u64) -> bool {
        let Mode::Logged(changes) = &image.mode else { return false };
        changes.frame_bytes() + more > self.writer().largest_frame()
    }

    /// Refuses a damaged file as the start of a rewrite, which would give it fresh checksums.
    pub fn check_before_rewrite(&self, image: &Image) -> Result<()> {
        image.base().map_or(Ok(()), |base| blocks::check_all(&base, &self.engine.monitor))
    }

    /// Starts an empty file, in which the transaction must go on.
    pub fn draft(&mut self, plan: Plan) -> Result<Image> {
        let (draft, image) = self.writer().draft(plan)?;
        self.draft = Some(draft);
        Ok(image)
    }

    /// Commits the image from [`Lease::begin`], or from the last [`Lease::draft`].
    pub fn commit(mut self, image: Image) -> Result<()> {
        self.check_whole()?;
        let Some(draft) = self.draft.take() else { return self.writer().commit(image) };
        self.writer().replace(draft, image)?;
        // This frees the old file's disk space sooner. The next read would do it anyway.
        let _ = self.engine.source.reattach();
        Ok(())
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // The next holder will want the draft's name.
        self.draft = None;
        if let Some(writer) = self.writer.take() {
            *self.engine.seat() = Seat::Free(writer);
            self.engine.vacated.notify_one();
        }
    }
}
