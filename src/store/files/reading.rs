//! How a handle reads its file.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::bits::SharedBitSet;
use crate::format::Addr;
use crate::format::paged::PAGE;
use crate::os;

#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// Whether it compares the checksums of what it touches.
    pub checked: bool,
    pub pattern: ReadPattern,
}

impl Reading {
    /// For work that goes through a whole file, and checks it in its own way or not at all.
    pub const WHOLE: Self = Self { checked: false, pattern: ReadPattern::Dense };
    /// For work that copies a whole file.
    pub const WHOLE_CHECKED: Self = Self { checked: true, ..Self::WHOLE };
}

/// How much of an index will be read, for [`Options::read_pattern`](crate::Options::read_pattern).
/// It matters only for what is not in memory yet.
///
/// ```
/// let options = cotrie::Options::new().read_pattern(cotrie::ReadPattern::Sparse);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReadPattern {
    /// `Dense` for a file of up to 512 MiB and a quarter of the memory, and otherwise `Sparse`.
    #[default]
    Automatic,
    /// Most of it, sooner or later. The system reads far around each place that is wanted, so the
    /// file soon is in memory.
    Dense,
    /// A few keys, or more of the file than fits in memory. A lookup reads only the pages that it
    /// needs. Long scans, long values and `get_many` still read ahead for themselves.
    Sparse,
}

impl ReadPattern {
    pub(super) fn is_sparse(self, file_bytes: u64) -> bool {
        match self {
            Self::Automatic => {
                file_bytes > 512 << 20
                    || (file_bytes > 16 << 20 && file_bytes > os::memory_bytes() / 4)
            }
            Self::Dense => false,
            Self::Sparse => true,
        }
    }
}

/// Which pages of a sparse file's table to read whole, and not a block at a time.
#[derive(Debug)]
pub struct WholePages {
    asked_for: SharedBitSet,
    /// It pays only if lookups come back to a page, so the first few hundred go without.
    visits_to_go: AtomicU32,
}

impl WholePages {
    pub(super) fn new(bytes: u64) -> Self {
        Self { asked_for: SharedBitSet::new(bytes / 8 / PAGE + 1), visits_to_go: 4096.into() }
    }

    /// Notes a visit to a word that may not be in memory, and tells whether to read its page now.
    pub fn is_due(&self, addr: Addr) -> bool {
        let count_down = |left: u32| left.checked_sub(1);
        let is_due = self
            .visits_to_go
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, count_down)
            .is_err()
            && !self.asked_for.contains(addr.0 / PAGE);
        if is_due {
            self.asked_for.insert(addr.0 / PAGE);
        }
        is_due
    }
}
