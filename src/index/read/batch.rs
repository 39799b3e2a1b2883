//! Many lookups at once. Each asks for the memory that it needs next and lets the others go on,
//! so their cache misses overlap.

use std::time::Instant;

use super::lookup::{self, Descent, Lends, Reached};
use super::readahead::{extent, were_slow};
use crate::error::Result;
use crate::format::Addr;
use crate::format::bundle::{self, Bundle, Stored};
use crate::format::edge::RecordRef;
use crate::index::node::Trie;
use crate::store::Image;

/// Enough to cover the latency of memory, and few enough that nothing fetched is evicted unused.
const GROUP: usize = 48;

/// A lookup that is on its way down.
#[derive(Clone, Copy)]
struct Lane<'k> {
    key: &'k [u8],
    index: usize,
    descent: Descent,
}

/// The lookups of one group that cannot be finished in step with the others, by their index.
#[derive(Default)]
struct Leftovers<'a> {
    /// Their values lie apart.
    long: Vec<(usize, Stored<'a>)>,
    /// They must be looked up alone.
    unusual: Vec<usize>,
}

/// The value of each key, in order.
pub fn get_many<'a>(trie: Trie<'a>, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<&'a [u8]>>> {
    let mut values = vec![None; keys.len()];
    let mut bytes = [&[][..]; GROUP];
    let is_sparse = trie.image.is_sparse() && trie.has_counts();
    let (mut done, mut is_cold) = (0, false);
    while done < keys.len() {
        // The first few show whether the file is in memory.
        let part = done..keys.len().min(done + if is_sparse && done == 0 { 4 } else { GROUP });
        for (bytes, key) in bytes.iter_mut().zip(&keys[part.clone()]) {
            *bytes = key.as_ref();
            let ends = bytes.as_ptr_range();
            [ends.start, ends.end.wrapping_sub(1)].into_iter().for_each(crate::os::prefetch);
        }
        let start = is_sparse.then(Instant::now);
        look_up(trie, is_cold, &bytes[..part.len()], &mut values[part.clone()])?;
        is_cold = start.is_some_and(|start| were_slow(start, part.len()));
        done = part.end;
    }
    Ok(values)
}

/// Looks up one group. If it `is_cold`, the lookups wait for the disk and not just for memory.
fn look_up<'a>(
    trie: Trie<'a>,
    is_cold: bool,
    keys: &[&[u8]],
    values: &mut [Option<&'a [u8]>],
) -> Result<()> {
    let Leftovers { long, unusual } =
        match (trie.image.quick::<false>(), trie.image.quick::<true>()) {
            _ if is_cold => run::<true>(trie, trie, keys, values),
            (Some(quick), _) => run::<false>(trie, quick, keys, values),
            (_, Some(checked)) => run::<false>(trie, checked, keys, values),
            _ => run::<false>(trie, trie, keys, values),
        };
    // The caller is the first to touch these, so no clock here can tell whether they are in memory.
    for &(_, value) in long.iter().filter(|_| trie.image.is_sparse()) {
        let (offset, len) = trie.place_of(value.bytes)?;
        trie.image.read_ahead(offset..offset + len as u64);
    }
    for (index, value) in long {
        values[index] = Some(trie.value(value)?);
    }
    unusual
        .into_iter()
        .try_for_each(|index| lookup::get(trie, keys[index]).map(|value| values[index] = value))
}

#[inline(never)]
fn run<'a, const COLD: bool>(
    trie: Trie<'a>,
    steps: impl Lends<'a>,
    keys: &[&[u8]],
    values: &mut [Option<&'a [u8]>],
) -> Leftovers<'a> {
    let mut left = Leftovers::default();
    let mut lanes = [Lane { key: &[], index: 0, descent: Descent::new(trie.root.row) }; GROUP];
    for (index, (lane, key)) in lanes.iter_mut().zip(keys).enumerate() {
        (lane.key, lane.index) = (key, index);
    }
    // The bundle of each key, and what is left of the key there.
    let mut records = [None; GROUP];
    let mut live = keys.len().min(GROUP);
    while live > 0 {
        let mut turn = 0;
        while let Some(Lane { key, index, descent }) = lanes[..live].get_mut(turn) {
            match descent.step(steps, key) {
                Ok(Reached::Node) => {
                    let symbol = key.get(descent.depth).map_or(0, |byte| byte >> descent.shift);
                    let slot = Addr(descent.row.0).plus(symbol.into());
                    steps.prefetch(slot.offset());
                    if COLD {
                        read_slot_ahead(trie.image, slot);
                    }
                    turn += 1;
                    continue;
                }
                Ok(Reached::Bundle(record, depth)) => {
                    prefetch_tags(steps, record);
                    if COLD {
                        trie.image.read_ahead(extent(record));
                    }
                    records[*index] = key.get(depth..).map(|rest| (record, rest));
                }
                Ok(Reached::Nothing) => {}
                Err(_) => left.unusual.push(*index),
            }
            live -= 1;
            lanes[turn] = lanes[live];
        }
    }
    // With the entries that have the key's tag.
    let mut bundles = [(Bundle::default(), 0); GROUP];
    for (index, (key, (found, bundle))) in
        keys.iter().zip(records.iter().zip(&mut bundles)).enumerate()
    {
        let Some((record, rest)) = *found else { continue };
        let Ok(found) = steps.bundle(record) else {
            left.unusual.push(index);
            continue;
        };
        *bundle = (found, found.candidates(bundle::tag(key)));
        if bundle.1 != 0 {
            let start =
                record.at().offset() + found.start(bundle.1.trailing_zeros() as usize) as u64;
            steps.prefetch(start);
            steps.prefetch(start + rest.len() as u64 + 7);
        }
    }
    for (index, (value, (found, (bundle, candidates)))) in
        values.iter_mut().zip(records.iter().zip(&bundles)).enumerate()
    {
        match found.and_then(|(_, rest)| bundle.find_among(rest, *candidates)) {
            Some((_, entry)) if entry.value.is_long => left.long.push((index, entry.value)),
            found => *value = found.map(|(_, entry)| entry.value.bytes),
        }
    }
    left
}

/// Asks for a bundle's header, its tags, its ends and most often its prefix.
#[inline(always)]
fn prefetch_tags<'a>(steps: impl Lends<'a>, record: RecordRef) {
    for skip in [0, 64, 8 + 3 * record.keys()] {
        steps.prefetch(record.at().offset() + skip);
    }
}

fn read_slot_ahead(image: &Image, slot: Addr) {
    if !image.read_page_ahead(slot) {
        image.read_ahead(slot.offset()..slot.plus(1).offset());
    }
}
