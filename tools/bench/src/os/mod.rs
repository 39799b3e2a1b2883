//! The benchmark's calls that need `unsafe`, and what it reads about its own process.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;

use anyhow::{Result, ensure};
use heed::{Env, EnvFlags, EnvOpenOptions};

/// Opens LMDB in one file. Without `durable` it does not sync, which is only for setting up.
pub fn open_lmdb(path: &Path, durable: bool) -> Result<Env> {
    let mut options = EnvOpenOptions::new();
    options.map_size(64 << 30);
    let flags =
        if durable { EnvFlags::NO_SUB_DIR } else { EnvFlags::NO_SUB_DIR | EnvFlags::NO_SYNC };
    // SAFETY: the file is in the benchmark's own directory, and only LMDB changes it.
    Ok(unsafe { options.flags(flags).open(path) }?)
}

/// Drops a file that nobody has mapped from the page cache.
pub fn evict(path: &Path) -> Result<()> {
    let file = File::open(path)?;
    file.sync_all()?;
    // SAFETY: the call takes no pointers, and the descriptor is open.
    let errno = unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
    ensure!(errno == 0, std::io::Error::from_raw_os_error(errno));
    Ok(())
}

/// The bytes that the allocator has given out, with its overhead.
pub fn allocated_bytes() -> usize {
    // SAFETY: the call takes no arguments, and only reads the allocator's counters.
    let info = unsafe { libc::mallinfo2() };
    info.uordblks + info.hblkhd
}

/// The anonymous memory that this process has resident.
pub fn anonymous_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(0) * 1024
}
