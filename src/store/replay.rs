//! Brings a map to the state after a run of frames, whatever mixture of states it was in.
//!
//! Each word and granule is stored once, with its final content. So a live reader never sees an
//! older state come back, and bytes that it has borrowed are replaced only by themselves.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::changes::AddrHasher;
use super::data_file::DataFile;
use super::image::Image;
use super::protocol::Medium;
use super::site::Names;
use super::survey::with_body;
use crate::error::Result;
use crate::format::TxnId;
use crate::format::header::Header;
use crate::format::log::FrameHeader;
use crate::os::{File, Map};

/// Whose map is being brought up to date.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// The writer's. Words become forwards, as old snapshots may be alive. Everything is stored,
    /// as a page whose sync failed counts as clean until it is stored to again.
    Shared,
    /// A reader's own. Words become values, and only differences are stored, to copy few pages.
    Private,
}

pub fn replay(data: &DataFile, log: &File, frames: &[FrameHeader], target: Target) -> Result<()> {
    let mut words_done: HashSet<u64, AddrHasher> = HashSet::default();
    let mut heap_done = Ranges::default();
    let mut present = Vec::new();
    for frame in frames.iter().rev() {
        with_body(log, frame, &data.layout, |body| {
            for (index, entry) in body.entries.iter().enumerate() {
                if !words_done.insert(entry.addr().0) {
                    continue;
                }
                if target == Target::Shared {
                    data.store(entry.addr(), frame.forward(index).word());
                } else if data.load(entry.addr()) != entry.new.get() {
                    data.store(entry.addr(), entry.new.get());
                }
            }
            for (at, bytes) in body.records() {
                let start = data.layout.offset_of(at);
                for fresh in heap_done.add(start..start + bytes.len() as u64) {
                    let bytes =
                        &bytes[(fresh.start - start) as usize..(fresh.end - start) as usize];
                    if target == Target::Private {
                        present.resize(bytes.len(), 0);
                        data.map.copy_out(fresh.start, &mut present);
                    }
                    if target == Target::Shared || present != bytes {
                        data.map.copy_in(fresh.start, bytes);
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// Replays `frames` in a map that this process has to itself, and returns the commit that it then
/// shows. Nothing is written.
pub fn replay_privately(
    data: &DataFile,
    header: &Header,
    log: Option<&File>,
    frames: &[FrameHeader],
) -> Result<TxnId> {
    if let Some(log) = log {
        replay(data, log, frames, Target::Private)?;
    }
    Ok(frames.last().map_or(header.checkpoint, FrameHeader::txn))
}

/// An image for looking into a file that cannot be opened, and may have lost its end. No pin
/// protects it, but no writer can open such a file either.
pub fn private_image(
    file: File,
    header: &Header,
    names: &Names,
    log: Option<&File>,
    frames: &[FrameHeader],
) -> Result<Image> {
    let data = DataFile::new(file, header, names, Map::padded)?;
    let txn = replay_privately(&data, header, log, frames)?;
    Ok(Image::frozen(Arc::new(data), txn))
}

/// Disjoint ranges, by their start.
#[derive(Default)]
struct Ranges(BTreeMap<u64, u64>);

impl Ranges {
    /// Adds `range`, and returns the parts of it that are new.
    fn add(&mut self, range: Range<u64>) -> Vec<Range<u64>> {
        let (mut fresh, mut merged, mut end) = (Vec::new(), range.clone(), range.end);
        while let Some((&start, &stop)) = self.0.range(..=range.end).next_back() {
            if stop < range.start {
                break;
            }
            self.0.remove(&start);
            fresh.push(stop..end);
            end = start;
            merged = merged.start.min(start)..merged.end.max(stop);
        }
        fresh.push(range.start..end);
        fresh.retain(|part| part.start < part.end);
        self.0.insert(merged.start, merged.end);
        fresh
    }
}

#[cfg(test)]
mod tests {
    use super::Ranges;

    #[test]
    fn ranges_give_each_number_once() {
        let all: Vec<_> = (0..6).flat_map(|start| (start..=6).map(move |end| start..end)).collect();
        for (a, b, c) in all.iter().flat_map(|a| {
            let all = &all;
            all.iter().flat_map(move |b| all.iter().map(move |c| (a, b, c)))
        }) {
            let mut ranges = Ranges::default();
            ranges.add(a.clone());
            ranges.add(b.clone());
            let mut fresh: Vec<u64> = ranges.add(c.clone()).into_iter().flatten().collect();
            fresh.sort();
            let expected: Vec<u64> =
                c.clone().filter(|n| !a.contains(n) && !b.contains(n)).collect();
            assert_eq!(fresh, expected, "{a:?} {b:?} {c:?}");
        }
    }
}
