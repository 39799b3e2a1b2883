//! Work on whole blocks of a snapshot or a draft: summing, checking and copying them.

use std::ops::Range;

use super::image::{Image, Memory, Span};
use crate::error::{Part, Result};
use crate::format::checksum::{add, granule_terms, term};
use crate::format::{Addr, BLOCK, GRANULE, Granule};
use crate::progress::{Monitor, Stage};

/// Every block that has a checksum, in file order.
pub fn all(image: &Image) -> impl Iterator<Item = u64> + use<> {
    image.layout().word_blocks().chain(image.layout().heap_blocks())
}

fn words_of(block: u64) -> impl Iterator<Item = Addr> {
    (block * BLOCK / 8..(block + 1) * BLOCK / 8).map(Addr)
}

/// Visits the bytes in use in a block of the heap. Free ones may be changing, and are not read.
fn for_each_run(image: &Image, block: u64, mut visit: impl FnMut(Granule, &[u8])) -> Result<()> {
    let first = (block * BLOCK - image.layout().heap) / GRANULE;
    image.for_each_used(first..first + BLOCK / GRANULE, |run: Range<u64>| {
        let (at, len) = (Granule(run.start), ((run.end - run.start) * GRANULE) as usize);
        visit(at, image.bytes(Span { at, skip: 0, len })?);
        Ok(())
    })
}

/// What the checksum of a block should be.
pub(super) fn sum(image: &Image, block: u64) -> Result<u64> {
    let mut sum = 0;
    if image.layout().heap_blocks().contains(&block) {
        for_each_run(image, block, |at, bytes| {
            sum = add(sum, granule_terms(image.layout().offset_of(at), bytes));
        })?;
    } else {
        for addr in words_of(block) {
            sum = add(sum, term(addr.offset(), image.word(addr)?));
        }
    }
    Ok(sum)
}

/// Fails if a block does not match its checksum.
pub fn check(image: &Image, block: u64) -> Result<()> {
    let (layout, offset) = (image.layout(), block * BLOCK);
    let stored_at = layout.checksum_of(block);
    if sum(image, block)? == image.word(stored_at)? {
        return Ok(());
    }
    let regions = layout.regions();
    let region = regions.iter().find(|(_, bytes)| bytes.contains(&offset)).map_or("", |r| r.0);
    let detail = format!(
        "these 4096 bytes of the {region} region do not match their checksum at offset {}",
        stored_at.offset()
    );
    Err(image.damaged(Part::Block, offset, detail))
}

/// Fails at the first block that does not match its checksum.
pub fn check_all(image: &Image, monitor: &Monitor) -> Result<()> {
    all(image).try_for_each(|block| {
        report(image, monitor, Stage::CheckBlocks, block)?;
        check(image, block)
    })
}

/// Reports that work on `block` begins, counting in words.
pub fn report(image: &Image, monitor: &Monitor, stage: Stage, block: u64) -> Result<()> {
    monitor.tick(stage, block * BLOCK / 8, image.layout().file_bytes / 8)
}

/// Copies a snapshot into an empty draft of the same geometry.
pub fn copy(from: &Image, to: &mut Image, monitor: &Monitor) -> Result<()> {
    for block in all(from) {
        report(from, monitor, Stage::Copy, block)?;
        // The draft gets fresh checksums, which must not vouch for rotten bytes.
        check(from, block)?;
        if from.layout().heap_blocks().contains(&block) {
            for_each_run(from, block, |at, bytes| to.write(at, bytes))?;
            continue;
        }
        for addr in words_of(block) {
            if let word @ 1.. = from.word(addr)? {
                to.set(addr, word);
            }
        }
    }
    Ok(())
}
