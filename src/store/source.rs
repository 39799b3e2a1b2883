//! The reading side: snapshots of the newest commit, and one-off reads that need no pin.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::attach::Attachment;
use super::data_file::DataFile;
use super::image::{Image, Memory, Span, outside_heap};
use super::pins::Pin;
use super::protocol::{self, Medium};
use super::site::Names;
use crate::error::{Kind, Result};
use crate::format::layout::Layout;
use crate::format::{Addr, FORWARD_BIT, Granule, TxnId};

#[derive(Debug)]
pub struct Source {
    pub names: Names,
    /// The kind that the file, and any that replaces it, must serve as.
    kind: Option<Kind>,
    attachment: RwLock<Attachment>,
}

impl Source {
    pub fn open(names: Names, kind: Option<Kind>) -> Result<Self> {
        Ok(Self { attachment: RwLock::new(Self::attach(&names, kind)?), names, kind })
    }

    fn attach(names: &Names, kind: Option<Kind>) -> Result<Attachment> {
        let attachment = Attachment::open(names)?;
        let found = attachment.data().plan.geometry.kind;
        kind.unwrap_or(found).require_of(found, &names.data).map(|()| attachment)
    }

    /// The newest commit. The image may be used for as long as the pin lives.
    pub fn snapshot(&self) -> Result<(Image, Pin)> {
        loop {
            let attachment = self.attachment();
            if attachment.pins.process.is_current() && attachment.is_current()? {
                let (data, pins) = (attachment.data(), &attachment.pins);
                let (pin, txn) = match data.private {
                    None => protocol::pin(&**data, |txn| pins.pin(txn))?,
                    Some(private) => (pins.pin(private.txn)?, private.txn),
                };
                data.fence();
                // A writer changes the epoch before it looks for pins.
                if data.private.is_none() || attachment.is_current()? {
                    return Ok((Image::frozen(Arc::clone(data), txn), pin));
                }
            }
            drop(attachment);
            self.reattach()?;
        }
    }

    /// Runs `read` on the newest commit without a system call, or returns nothing if the writer got
    /// in the way. `read` may meet any bytes at all, as if the file were damaged.
    #[inline]
    pub fn read_unpinned<T>(&self, read: impl FnOnce(&Unpinned<'_>) -> T) -> Option<T> {
        let attachment = self.attachment();
        let data = &**attachment.data();
        let result = match data.private {
            None => protocol::read_unpinned(data, |txn| read(&Unpinned { data, txn }))?,
            Some(private) => read(&Unpinned { data, txn: private.txn }),
        };
        attachment.is_current().ok()?.then_some(result)
    }

    /// Moves to the file that has the name now, and lets go of the one before.
    pub fn reattach(&self) -> Result<()> {
        let fresh = Self::attach(&self.names, self.kind)?;
        *self.attachment.write().unwrap_or_else(PoisonError::into_inner) = fresh;
        Ok(())
    }

    fn attachment(&self) -> RwLockReadGuard<'_, Attachment> {
        self.attachment.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A state that may be overwritten while it is read, so its bytes are copied and never lent.
#[derive(Debug)]
pub struct Unpinned<'a> {
    data: &'a DataFile,
    txn: TxnId,
}

impl Unpinned<'_> {
    pub fn copy(&self, span: Span) -> Result<Vec<u8>> {
        let offset = self.locate(span)?;
        let mut bytes = vec![0; span.len];
        self.data.map.copy_out(offset, &mut bytes);
        Ok(bytes)
    }

    fn locate(&self, span: Span) -> Result<u64> {
        let offset = span.offset(self.layout());
        let inside = offset + span.len as u64 <= self.layout().file_bytes;
        if inside { Ok(offset) } else { Err(outside_heap(self.data, span)) }
    }
}

impl Memory for Unpinned<'_> {
    fn data(&self) -> &DataFile {
        self.data
    }

    #[inline(always)]
    fn layout(&self) -> &Layout {
        &self.data.layout
    }

    #[inline(always)]
    fn word(&self, addr: Addr) -> Result<u64> {
        match self.data.load(addr) {
            word @ ..FORWARD_BIT => Ok(word),
            _ => protocol::resolve(self.data, addr, self.txn),
        }
    }

    fn array<const N: usize>(&self, at: Granule) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.data.map.copy_out(self.locate(Span { at, skip: 0, len: N })?, &mut bytes);
        Ok(bytes)
    }

    fn equals(&self, span: Span, bytes: &[u8]) -> Result<bool> {
        const STEP: usize = 64;
        let (start, mut buffer) = (self.locate(span)?, [0; STEP]);
        Ok(span.len == bytes.len()
            && bytes.chunks(STEP).zip((start..).step_by(STEP)).all(|(chunk, offset)| {
                self.data.map.copy_out(offset, &mut buffer[..chunk.len()]);
                buffer[..chunk.len()] == *chunk
            }))
    }

    #[inline(always)]
    fn prefetch(&self, offset: u64) {
        self.data.map.prefetch(offset);
    }
}
