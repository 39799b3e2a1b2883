//! A mapped file that other processes may be changing.
//!
//! Memory that can change is reached only through atomics: 64-bit words, or 32-bit granules in the
//! heap. [`Map::lend`] alone makes plain references. All access is checked against the map's length.

use std::os::fd::AsRawFd;
use std::ptr::NonNull;
use std::slice;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering, fence};

use memmap2::{MmapOptions, MmapRaw};

use super::File;
use super::hooks::{self, Event};
use crate::error::{Damage, Error, ErrorKind, Result};

/// A cheap handle on a mapping. It keeps the address to itself so that hot loops need not chase it.
#[derive(Clone, Debug)]
pub(crate) struct Map {
    base: NonNull<u8>,
    len: usize,
    writable: bool,
    /// The file that stores reach; a private map has none.
    inode: Option<u64>,
    mapping: Arc<MmapRaw>,
}

// SAFETY: `base` points into `mapping`, which is `Send + Sync` and which every clone keeps alive.
// Shared access goes through atomics, or through `lend` to bytes that do not change.
unsafe impl Send for Map {}
// SAFETY: as for `Send`.
unsafe impl Sync for Map {}

impl Map {
    /// Maps `len` bytes from `offset`, a multiple of 8, for reading.
    pub fn read_only(file: &File, offset: u64, len: u64) -> Result<Self> {
        Self::new(file, offset, len, false, |options, file| options.map_raw_read_only(file))
    }

    /// Maps the first `len` bytes; stores reach the file.
    pub fn shared(file: &File, len: u64) -> Result<Self> {
        Self::new(file, 0, len, true, |options, file| options.map_raw(file))
    }

    /// Maps the first `len` bytes; a page that is stored to becomes this process's own copy.
    pub fn private(file: &File, len: u64) -> Result<Self> {
        let map = Self::new(file, 0, len, true, |options, file| {
            // SAFETY: the danger is a reference to bytes that change. The map becomes a raw one
            // before any reference is made.
            unsafe { options.no_reserve_swap().map_copy(file) }.map(MmapRaw::from)
        })?;
        Ok(Self { inode: None, ..map })
    }

    /// The same for a file that may be too short. What it lacks reads as zeroes.
    pub fn padded(file: &File, len: u64) -> Result<Self> {
        let present = file.len()?.min(len) as usize;
        let mapping = file.attempt("map", Event::Access, |file| {
            let zeroes =
                MmapRaw::from(MmapOptions::new().len(len as usize).no_reserve_swap().map_anon()?);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let flags = libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE;
            // SAFETY: this replaces the first pages of `zeroes`, which is at least as long, which
            // nothing refers to yet, and which unmaps them along with the rest.
            let start = unsafe {
                libc::mmap(zeroes.as_mut_ptr().cast(), present, access, flags, file.as_raw_fd(), 0)
            };
            if start == libc::MAP_FAILED {
                Err(std::io::Error::last_os_error())
            } else {
                Ok(zeroes)
            }
        })?;
        Ok(Self::of(mapping, true, None))
    }

    fn new(
        file: &File,
        offset: u64,
        len: u64,
        writable: bool,
        map: impl FnOnce(&mut MmapOptions, &std::fs::File) -> std::io::Result<MmapRaw>,
    ) -> Result<Self> {
        assert!(offset % 8 == 0 && len > 0, "a map is aligned for words and not empty");
        // Touching a page past the end of the file would kill the process.
        let found = file.len()?;
        if found < offset + len {
            return Err(Error::new(
                file.path(),
                ErrorKind::Damaged(Damage::cut_short(found, offset + len)),
            ));
        }
        let mapping = file.attempt("map", Event::Access, |file| {
            map(MmapOptions::new().offset(offset).len(len as usize), file)
        })?;
        Ok(Self::of(mapping, writable, Some(file.id().inode)))
    }

    fn of(mapping: MmapRaw, writable: bool, inode: Option<u64>) -> Self {
        let base = NonNull::new(mapping.as_mut_ptr()).expect("a mapping has an address");
        Self { base, len: mapping.len(), writable, inode, mapping: Arc::new(mapping) }
    }

    pub fn len(&self) -> u64 {
        self.len as u64
    }

    #[inline(always)]
    fn words(&self) -> &[AtomicU64] {
        // SAFETY: the mapping is `len` bytes long, 8-aligned and alive while `self` is. Atomics may
        // change under a shared reference, and any bits are valid. A read-only map sees only
        // relaxed loads, which Rust permits there for up to 8 bytes on 64-bit targets.
        unsafe { slice::from_raw_parts(self.base.as_ptr().cast(), self.len / 8) }
    }

    #[inline(always)]
    fn granules(&self) -> &[AtomicU32] {
        // SAFETY: as in `words`. The layout keeps words and granules in separate regions, so
        // accesses of different sizes do not overlap.
        unsafe { slice::from_raw_parts(self.base.as_ptr().cast(), self.len / 4) }
    }

    /// The word with this index, with acquire ordering. Panics past the end.
    #[inline(always)]
    pub fn load(&self, word: u64) -> u64 {
        self.get(word).expect("the word is in the map")
    }

    /// The same, or nothing past the end.
    #[inline(always)]
    pub fn get(&self, word: u64) -> Option<u64> {
        let value = self.words().get(word as usize)?.load(Ordering::Relaxed);
        fence(Ordering::Acquire);
        Some(u64::from_le(value))
    }

    /// Sets the word with this index, with release ordering. Panics past the end.
    #[inline]
    pub fn store(&self, word: u64, value: u64) {
        assert!(self.writable, "a store into a read-only map");
        self.words()[word as usize].store(value.to_le(), Ordering::Release);
        self.stored(word * 8, 8);
    }

    /// Copies out bytes that may be changing; the caller must find out afterwards whether they did.
    pub fn copy_out(&self, offset: u64, buffer: &mut [u8]) {
        let load =
            |offset: usize| self.granules()[offset / 4].load(Ordering::Relaxed).to_ne_bytes();
        let (mut offset, mut rest) = (offset as usize, buffer);
        while !rest.is_empty() {
            let taken = match (offset % 4, rest.first_chunk_mut()) {
                (0, Some(granule)) => {
                    *granule = load(offset);
                    4
                }
                (skip, _) => {
                    rest[0] = load(offset)[skip];
                    1
                }
            };
            (offset, rest) = (offset + taken, &mut rest[taken..]);
        }
        fence(Ordering::Acquire);
    }

    /// Copies 16 bytes from a multiple of 4, some of which may be changing, unless the map ends first.
    #[inline(always)]
    pub fn glimpse(&self, offset: u64) -> Option<[u8; 16]> {
        let granules: &[AtomicU32; 4] =
            self.granules().get(offset as usize / 4..)?.first_chunk()?;
        Some(zerocopy::transmute!(
            granules.each_ref().map(|granule| granule.load(Ordering::Relaxed))
        ))
    }

    /// Stores `bytes` at a multiple of 4, and pads the last granule with zeroes.
    #[inline]
    pub fn copy_in(&self, offset: u64, bytes: &[u8]) {
        assert!(self.writable && offset % 4 == 0, "a store that is read-only or unaligned");
        let granules = &self.granules()[offset as usize / 4..][..bytes.len().div_ceil(4)];
        // Whoever sees one of these bytes also sees the commit that freed their place.
        fence(Ordering::Release);
        let mut chunks = bytes.chunks_exact(4);
        for (chunk, granule) in chunks.by_ref().zip(granules) {
            let value = u32::from_ne_bytes([chunk[0], chunk[1], chunk[2], chunk[3]]);
            granule.store(value, Ordering::Relaxed);
        }
        if let (rest @ [_, ..], Some(last)) = (chunks.remainder(), granules.last()) {
            let value = rest.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
            last.store(value.to_le(), Ordering::Relaxed);
        }
        self.stored(offset, granules.len() as u64 * 4);
    }

    /// Lends bytes, or nothing if they reach past the end.
    ///
    /// The caller must keep them from changing while they are borrowed. The only callers are in
    /// `store::image`, which lends only records that a pin or the writer's lock freezes.
    #[inline(always)]
    pub fn lend(&self, offset: u64, len: usize) -> Option<&[u8]> {
        if (offset as usize).checked_add(len)? > self.len {
            return None;
        }
        // SAFETY: the range lies in the mapping, which lives as long as the borrow. That the bytes
        // stay the same is the contract above; `docs/soundness.md` shows that it is kept.
        Some(unsafe { slice::from_raw_parts(self.base.as_ptr().add(offset as usize), len) })
    }

    /// Starts to load the cache line at `offset`, which may be anything.
    #[inline(always)]
    pub fn prefetch(&self, offset: u64) {
        prefetch(self.base.as_ptr().wrapping_add(offset as usize));
    }

    /// Makes all stores and writes to `file`, which this maps, durable.
    pub fn sync(&self, file: &File, purpose: &'static str) -> Result<()> {
        // Linux finds mapped stores by itself. Elsewhere `msync` hands them to the file, but only
        // the file's own sync flushes the drive's cache.
        if cfg!(not(target_os = "linux")) {
            file.attempt("sync", Event::Access, |_| self.mapping.flush())?;
        }
        file.sync(purpose)
    }

    #[inline(always)]
    fn stored(&self, offset: u64, len: u64) {
        if let Some(inode) = self.inode {
            hooks::notify(|| Event::Store(inode, offset..offset + len));
        }
    }
}

/// Starts to load the cache line at any address, on processors where stable Rust can ask for that.
#[inline(always)]
pub(crate) fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that neither faults nor accesses memory as Rust sees it, and
    // every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
}
