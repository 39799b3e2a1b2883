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

/// The lookups of one group, each with the index of its key, by what they wait for.
#[derive(Default)]
struct Group<'a> {
    descending: Vec<(usize, Descent)>,
    /// With the depth at which the bundle's keys start.
    at_tags: Vec<(usize, RecordRef, usize)>,
    /// With the entries that have the key's tag, too.
    at_entries: Vec<(usize, Bundle<'a>, usize, u64)>,
    /// Those whose values lie apart.
    long: Vec<(usize, Stored<'a>)>,
    /// Those that must be looked up alone.
    unusual: Vec<usize>,
    /// The image, while the lookups are waiting for the disk and not just for memory.
    cold: Option<&'a Image>,
}

/// The value of each key, in order.
pub fn get_many<'a>(trie: Trie<'a>, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<&'a [u8]>>> {
    let mut values = vec![None; keys.len()];
    let (mut group, mut bytes) = (Group::default(), Vec::with_capacity(GROUP));
    let is_sparse = trie.image.is_sparse() && trie.has_counts();
    let mut done = 0;
    while done < keys.len() {
        // The first few show whether the file is in memory.
        let part = done..keys.len().min(done + if is_sparse && done == 0 { 4 } else { GROUP });
        bytes.clear();
        bytes.extend(keys[part.clone()].iter().map(AsRef::as_ref));
        let start = is_sparse.then(Instant::now);
        group.look_up(trie, &bytes, &mut values[part.clone()])?;
        group.cold = start.filter(|&start| were_slow(start, part.len())).map(|_| trie.image);
        done = part.end;
    }
    Ok(values)
}

impl<'a> Group<'a> {
    fn look_up(
        &mut self,
        trie: Trie<'a>,
        keys: &[&[u8]],
        values: &mut [Option<&'a [u8]>],
    ) -> Result<()> {
        keys.iter().for_each(|key| crate::os::prefetch(key.as_ptr()));
        self.descending.extend((0..keys.len()).map(|index| (index, Descent::new(trie.root.row))));
        match (trie.image.quick::<false>(), trie.image.quick::<true>()) {
            (Some(quick), _) => self.run(quick, keys, values),
            (_, Some(checked)) => self.run(checked, keys, values),
            _ => self.run(trie, keys, values),
        }
        // The caller is the first to touch these, so no clock here can tell whether they are in memory.
        if trie.image.is_sparse() {
            for &(_, value) in &self.long {
                let (offset, len) = trie.place_of(value.bytes)?;
                trie.image.read_ahead(offset..offset + len as u64);
            }
        }
        for (index, value) in self.long.drain(..) {
            values[index] = Some(trie.value(value)?);
        }
        self.unusual
            .drain(..)
            .try_for_each(|index| lookup::get(trie, keys[index]).map(|value| values[index] = value))
    }

    #[inline(never)]
    fn run(&mut self, steps: impl Lends<'a>, keys: &[&[u8]], values: &mut [Option<&'a [u8]>]) {
        while !self.descending.is_empty() {
            self.descending.retain_mut(|(index, descent)| {
                let key = keys[*index];
                match descent.step(steps, key) {
                    Ok(Reached::Node) => {
                        let symbol = key.get(descent.depth).map_or(0, |byte| byte >> descent.shift);
                        let slot = 8 * (descent.row.0 + u64::from(symbol));
                        steps.prefetch(slot);
                        if let Some(image) =
                            self.cold.filter(|it| !it.read_page_ahead(Addr(slot / 8)))
                        {
                            image.read_ahead(slot..slot + 8);
                        }
                        return true;
                    }
                    Ok(Reached::Bundle(record, depth)) => {
                        // The header, the tags, the ends and most often the prefix.
                        let start = record.at().offset();
                        [0, 64, 8 + 3 * record.keys()]
                            .into_iter()
                            .for_each(|skip| steps.prefetch(start + skip));
                        self.cold.inspect(|image| image.read_ahead(extent(record)));
                        self.at_tags.push((*index, record, depth));
                    }
                    Ok(Reached::Nothing) => {}
                    Err(_) => self.unusual.push(*index),
                }
                false
            });
        }
        for (index, record, depth) in self.at_tags.drain(..) {
            let Ok(bundle) = steps.bundle(record) else {
                self.unusual.push(index);
                continue;
            };
            if let candidates @ 1.. = bundle.candidates(bundle::tag(keys[index])) {
                let entry = bundle.start(candidates.trailing_zeros() as usize) as u64;
                let start = record.at().offset() + entry;
                steps.prefetch(start);
                steps.prefetch(start + keys[index].len().saturating_sub(depth) as u64 + 7);
                self.at_entries.push((index, bundle, depth, candidates));
            }
        }
        for (index, bundle, depth, candidates) in self.at_entries.drain(..) {
            match keys[index].get(depth..).and_then(|rest| bundle.find_among(rest, candidates)) {
                Some((_, entry)) if entry.value.is_long => self.long.push((index, entry.value)),
                found => values[index] = found.map(|(_, entry)| entry.value.bytes),
            }
        }
    }
}
