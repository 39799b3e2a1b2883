//! Many lookups at once. Each asks for the memory that it needs next and lets the others go on,
//! so their cache misses overlap.

use super::lookup::{self, leaf_record, node_record};
use super::node::{child, node};
use super::record::Record;
use crate::error::Result;
use crate::format::word::{Edge, LabelHint, Row};
use crate::store::{Image, Memory};
use crate::trie::{rows, table};

/// Enough to cover the latency of memory, and few enough that nothing fetched is evicted unused.
const GROUP: usize = 64;

#[derive(Clone, Copy)]
struct Lookup<'k> {
    index: usize,
    row: Row,
    rest: &'k [u8],
}

/// The lookups of one group, by what they wait for.
#[derive(Default)]
struct Group<'k> {
    descending: Vec<Lookup<'k>>,
    /// Labels that were skipped by their length; `rest` is what each should be.
    labels: Vec<Lookup<'k>>,
    at_nodes: Vec<Lookup<'k>>,
    at_leaves: Vec<(Lookup<'k>, Edge)>,
}

/// The value of each key, in order.
pub fn get_many<'a, K: AsRef<[u8]>>(image: &'a Image, keys: &[K]) -> Result<Vec<Option<&'a [u8]>>> {
    let mut values = vec![None; keys.len()];
    let mut group = Group::default();
    for (keys, values) in keys.chunks(GROUP).zip(values.chunks_mut(GROUP)) {
        let start = |(index, key)| Lookup { index, row: Row::ROOT, rest: K::as_ref(key) };
        group.descending.extend(keys.iter().enumerate().map(start));
        while !group.descending.is_empty() {
            group.step(image, keys, values)?;
        }
        group.finish(image, values)?;
    }
    Ok(values)
}

impl<'k> Group<'k> {
    /// Takes each lookup down one edge.
    #[inline]
    fn step<'a>(
        &mut self,
        image: &'a Image,
        keys: &[impl AsRef<[u8]>],
        values: &mut [Option<&'a [u8]>],
    ) -> Result<()> {
        let layout = image.layout();
        let mut kept = 0;
        for position in 0..self.descending.len() {
            let lookup = self.descending[position];
            let Some((&symbol, after)) = lookup.rest.split_first() else {
                image.prefetch(rows::metadata(layout, lookup.row).offset());
                self.at_nodes.push(lookup);
                continue;
            };
            let Some(edge) = child(image, lookup.row, symbol)? else { continue };
            if edge.is_leaf() {
                image.prefetch(layout.offset_of(edge.record().at()));
                self.at_leaves.push((Lookup { rest: after, ..lookup }, edge));
                continue;
            }
            let row = edge.row();
            let rest = match edge.label() {
                LabelHint::Empty => Some(after),
                LabelHint::Byte(byte) => after.strip_prefix(&[byte]),
                LabelHint::Length(Edge::LONG_LABEL) => {
                    let record = lookup::find(image, keys[lookup.index].as_ref())?;
                    values[lookup.index] = value_of(image, record)?;
                    None
                }
                LabelHint::Length(len) => after.split_at_checked(len).map(|(label, rest)| {
                    image.prefetch(rows::metadata(layout, row).offset());
                    self.labels.push(Lookup { index: lookup.index, row, rest: label });
                    rest
                }),
            };
            if let Some(rest) = rest {
                let next = rest.first().copied().unwrap_or(0);
                image.prefetch(table::slot_of(layout, row, next.into()).offset());
                self.descending[kept] = Lookup { index: lookup.index, row, rest };
                kept += 1;
            }
        }
        self.descending.truncate(kept);
        Ok(())
    }

    /// Reads the records that the lookups ended at, and checks the labels that they skipped.
    fn finish<'a>(&mut self, image: &'a Image, values: &mut [Option<&'a [u8]>]) -> Result<()> {
        for lookup in self.labels.iter().chain(&self.at_nodes) {
            image.prefetch(image.layout().offset_of(node(image, lookup.row)?.record().at()));
        }
        for (lookup, edge) in self.at_leaves.drain(..) {
            values[lookup.index] = value_of(image, leaf_record(image, edge, lookup.rest)?)?;
        }
        for lookup in self.at_nodes.drain(..) {
            values[lookup.index] = value_of(image, node_record(image, lookup.row)?)?;
        }
        for lookup in self.labels.drain(..) {
            let label = Record::read(image, node(image, lookup.row)?.record())?.label();
            if !image.equals(label, lookup.rest)? {
                values[lookup.index] = None;
            }
        }
        Ok(())
    }
}

/// The value of a record, if there is one.
#[inline(always)]
pub fn value_of(image: &Image, record: Option<Record>) -> Result<Option<&[u8]>> {
    record.map(|record| record.value_bytes(image)).transpose()
}
