//! The reading side: snapshots of the newest commit, and one-off reads that need no pin.
//!
//! Each thread remembers its last snapshot, and hands it out again while no commit has come. Beside
//! a writer in this process it keeps it alive, as that writer can [`Snapshots::forget`] it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::attach::{attach, unpinned_image};
use super::image::Image;
use super::medium::Mapped;
use super::pins::Pins;
use super::protocol::{self, Medium};
use crate::error::{Kind, Result};
use crate::os::hooks::point;
use crate::store::files::names::Names;
use crate::store::files::reading::Reading;

const SHELVES: usize = 16;

#[derive(Debug)]
pub struct Snapshots {
    pub names: Names,
    /// The kind that the file, and any that replaces it, must serve as.
    kind: Option<Kind>,
    reading: Reading,
    pins: Mutex<Arc<Pins>>,
    shelves: [Padded; SHELVES],
}

/// Threads that use different shelves share no cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Padded(Mutex<Shelf>);

#[derive(Debug, Default)]
struct Shelf {
    kept: Option<Arc<Image>>,
    last: Weak<Image>,
    unpinned: Option<Arc<Image>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn attach_as(names: &Names, kind: Option<Kind>, reading: Reading) -> Result<Arc<Pins>> {
    let pins = attach(names, reading)?;
    let found = pins.data.plan.kind;
    kind.unwrap_or(found).require_of(found, &names.data).map(|()| pins)
}

impl Snapshots {
    pub fn open(names: Names, kind: Option<Kind>, reading: Reading) -> Result<Self> {
        let pins = Mutex::new(attach_as(&names, kind, reading)?);
        Ok(Self { names, kind, reading, pins, shelves: Default::default() })
    }

    #[inline]
    fn shelf(&self) -> MutexGuard<'_, Shelf> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static SHELF: usize = THREADS.fetch_add(1, Ordering::Relaxed) % SHELVES);
        locked(&self.shelves[SHELF.with(|shelf| *shelf)].0)
    }

    /// The newest commit, pinned.
    #[inline]
    pub fn newest(&self) -> Result<Arc<Image>> {
        let last = self.shelf().last.upgrade();
        match last {
            Some(image) if is_newest(&image)? => Ok(image),
            _ => self.pin_anew(),
        }
    }

    fn pin_anew(&self) -> Result<Arc<Image>> {
        loop {
            let pins = self.pins();
            let Some(image) = pin_newest(&pins)?.map(Arc::new) else {
                self.reattach()?;
                continue;
            };
            let mut shelf = self.shelf();
            // A writer that leaves stops watching first, and then empties the shelves.
            shelf.kept = pins.is_watched().then(|| Arc::clone(&image));
            shelf.last = Arc::downgrade(&image);
            return Ok(image);
        }
    }

    /// Runs `read` on the newest commit without a system call, or returns nothing if a snapshot is
    /// the better way. `read` may meet any bytes at all, and must copy them and never borrow.
    #[inline]
    pub fn read_unpinned<T>(&self, read: impl FnOnce(&Image) -> T) -> Option<T> {
        let last = match &*self.shelf() {
            Shelf { kept: None, unpinned, .. } if !self.reading.checked => unpinned.clone(),
            _ => return None,
        };
        let image =
            last.filter(|image| shows_last_commit(image)).or_else(|| self.unpinned_anew())?;
        // The file may be cut there at any moment.
        if image.overhangs() {
            return None;
        }
        let is_private = image.data.private.is_some();
        let attempt = |newest| {
            (is_private || newest == image.txn()).then(|| {
                point("reading unpinned");
                read(&image)
            })
        };
        let result = protocol::read_unpinned(&Mapped::start_of(&image.data), attempt)??;
        image.data.is_current().ok()?.then_some(result)
    }

    fn unpinned_anew(&self) -> Option<Arc<Image>> {
        let image = Arc::new(unpinned_image(&self.pins().data)?.ok()?);
        Some(Arc::clone(self.shelf().unpinned.insert(image)))
    }

    pub(in crate::store) fn pins(&self) -> Arc<Pins> {
        Arc::clone(&locked(&self.pins))
    }

    /// Moves to the file that has the name now, and lets go of the one before.
    pub(in crate::store) fn reattach(&self) -> Result<()> {
        let fresh = attach_as(&self.names, self.kind, self.reading)?;
        let mut pins = locked(&self.pins);
        // Another thread may have been quicker, and the writer may be watching what it found.
        if !pins.process.is_current() || !pins.data.is_current()? {
            *pins = fresh;
        }
        drop(pins);
        self.shelves.iter().for_each(|shelf| *locked(&shelf.0) = Shelf::default());
        Ok(())
    }

    /// Lets go of the snapshots that nobody but this is using.
    pub(in crate::store) fn forget(&self) {
        self.shelves.iter().for_each(|shelf| locked(&shelf.0).kept = None);
    }
}

/// Whether a snapshot is of the newest commit, and may be read by this process.
#[inline]
pub fn is_newest(image: &Image) -> Result<bool> {
    let data = &image.data;
    let is_ours = image.pin.as_ref().is_some_and(|pin| pin.pins.process.is_current());
    Ok(is_ours && shows_last_commit(image) && data.is_current()?)
}

#[inline]
fn shows_last_commit(image: &Image) -> bool {
    image.data.private.is_some()
        || protocol::published(&Mapped::start_of(&image.data)) == image.txn()
}

/// The newest commit of the index that a snapshot is of. It must serve as `kind`.
pub fn newer(image: &Image, kind: Kind) -> Result<Arc<Image>> {
    let attach = || attach_as(&image.data.names, Some(kind), image.data.reading);
    let mut pins = image.pin.as_ref().map_or_else(attach, |pin| Ok(Arc::clone(&pin.pins)))?;
    loop {
        match pin_newest(&pins)? {
            Some(image) => return Ok(Arc::new(image)),
            None => pins = attach()?,
        }
    }
}

/// The newest commit, unless that is to be found in another file or map.
fn pin_newest(pins: &Arc<Pins>) -> Result<Option<Image>> {
    let (data, medium) = (&pins.data, Mapped::start_of(&pins.data));
    if !pins.process.is_current() || !data.is_current()? {
        return Ok(None);
    }
    let (pin, txn) = match data.private {
        None => protocol::pin(&medium, |txn| pins.pin(txn))?,
        Some(private) => (pins.pin(private.txn)?, private.txn),
    };
    medium.fence();
    // A writer changes the epoch before it looks for pins.
    if data.private.is_some() && !data.is_current()? {
        return Ok(None);
    }
    let mut image = Image::at(data, txn)?;
    image.pin = Some(pin);
    Ok(Some(image))
}
