//! Reading ahead where the system has been told not to.
//!
//! Asking for pages takes a system call even when they are in memory. So nothing is asked for until
//! the clock shows that reads are waiting for the disk.

use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

use crate::bits::BitSet;
use crate::format::BLOCK;
use crate::format::edge::RecordRef;
use crate::store::Image;

/// Longer than any bundle takes to read from memory, and shorter than a disk takes.
const SLOW: Duration = Duration::from_micros(4);

/// Whether `reads` reads since `start` have waited for the disk.
pub fn were_slow(start: Instant, reads: usize) -> bool {
    start.elapsed() > SLOW * reads as u32
}

/// The bytes that a bundle is likely to have.
pub fn extent(record: RecordRef) -> Range<u64> {
    record.at().offset()..record.at().offset() + 256 * record.size()
}

/// Asks for bytes that would otherwise be read a block at a time.
pub fn read_as_one(image: &Image, bytes: Range<u64>) {
    if bytes.end > (bytes.start + 1).next_multiple_of(BLOCK) {
        image.read_ahead(bytes);
    }
}

/// Runs a lookup in a sparse file, after `ask` if this thread's last ones have waited for the disk.
///
/// While they are quick, one in eight is timed. A thread's first does not ask, and so reads no more
/// than it must.
#[inline(always)]
pub fn gauged<T>(ask: impl FnOnce(), look_up: impl FnOnce() -> T) -> T {
    /// Longer than a lookup takes in memory, even with a page to map.
    const WAIT: Duration = Duration::from_micros(15);
    const UNTIMED: i32 = 7;
    const AFTER_A_WAIT: i32 = 32;
    // The lookups that are yet to ask first or, if it is negative, to go untimed.
    thread_local!(static LEFT: Cell<i32> = const { Cell::new(0) });
    let left = LEFT.get();
    let start = (left >= 0).then(Instant::now);
    if left > 0 {
        ask();
    }
    let found = look_up();
    LEFT.set(match start {
        None => left + 1,
        Some(start) if start.elapsed() > WAIT => AFTER_A_WAIT,
        _ if left > 0 => left - 1,
        _ => -UNTIMED,
    });
    found
}

/// The read-ahead of one scan. It asks for whole chunks, and for no more of them than the scan has
/// earned, so one that is short or scattered wastes little.
#[derive(Clone, Debug, Default)]
pub struct ScanAhead {
    bundles: usize,
    lap: Option<Instant>,
    is_cold: bool,
    credit: u64,
    /// A chunk beyond which there is nothing more to ask for.
    covered: Option<u64>,
    asked_for: BitSet,
}

impl ScanAhead {
    const CHUNK: u64 = 512 << 10;
    const CHUNKS_AHEAD: u64 = 16;
    const LAP: usize = 16;

    /// The scan is leaving a bundle at this offset.
    #[inline(always)]
    pub fn note(&mut self, image: &Image, offset: u64, is_forward: bool) {
        if self.covered != Some(offset / Self::CHUNK) {
            self.look_ahead(image, offset, is_forward);
        }
    }

    #[inline(never)]
    fn look_ahead(&mut self, image: &Image, offset: u64, is_forward: bool) {
        if !self.is_cold {
            if self.bundles % Self::LAP == 1 {
                self.is_cold = self
                    .lap
                    .replace(Instant::now())
                    .is_some_and(|start| were_slow(start, Self::LAP));
            }
            self.bundles += 1;
            return;
        }
        self.credit += Self::CHUNK / 16;
        let here = offset.min(image.end().offset()) / Self::CHUNK;
        for distance in 0..Self::CHUNKS_AHEAD {
            let chunk = if is_forward { here + distance } else { here.saturating_sub(distance) };
            // The further ahead, the more must have been earned.
            if self.credit < Self::CHUNK << distance.min(4) {
                return;
            }
            if self.asked_for.insert(chunk) {
                self.credit -= Self::CHUNK;
                image.read_ahead(chunk * Self::CHUNK..(chunk + 1) * Self::CHUNK);
            }
        }
        // The bundles of one chunk are worth about that much, and earn nothing more from now on.
        (self.covered, self.credit) = (Some(here), self.credit + Self::CHUNK);
    }
}
