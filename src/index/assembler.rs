//! Makes a trie of entries that come in order, from the bottom up. It serves a build, and a
//! transaction that bursts or merges bundles.
//!
//! Entries wait for as long as they may still end up in one bundle with others. Once a node has to
//! be written, so have all above it, and whatever waits is written first. So the heap gets the
//! bundles in key order.

use std::ops::Range;

use super::node_writer::{BUNDLE_BYTES, Branch, NewNode, NodeWriter};
use crate::error::Result;
use crate::format::bundle::{MAX_KEYS, Stored, common_len};
use crate::format::bundle_writer::Item;
use crate::format::edge::Edge;

/// Only many very long keys get this much waiting. They are then written, if in more nodes than need be.
const MOST_WAITING: usize = 8 << 20;

#[derive(Debug, Default)]
pub struct Assembler {
    /// The keys and values that wait, one after another.
    arena: Vec<u8>,
    waiting: Vec<Waiting>,
    /// The nodes on the way to the last key, from the root on.
    open: Vec<Open>,
    /// Their children so far, each node's after those of the one above it.
    children: Vec<Child>,
    /// How many of those, from the first on, are known to be written.
    written: usize,
    /// The most that an entry takes in a bundle beyond its key and value.
    overhead: usize,
    branches: Vec<Branch>,
}

#[derive(Clone, Copy, Debug)]
struct Waiting {
    /// Where the key starts in the arena, where the value does, and where that ends.
    bounds: [u32; 3],
    is_long: bool,
    tag: u8,
    weight: u64,
}

#[derive(Debug, Default)]
struct Open {
    depth: usize,
    first_child: usize,
    first_entry: usize,
    /// Whether its first entry is its own key.
    is_key: bool,
    /// Set once something below it is written, so that it cannot be a bundle or a coarse node.
    is_plain_node: bool,
    /// Its own entry, from then on.
    saved: Option<Box<(Waiting, Vec<u8>)>>,
}

#[derive(Clone, Debug)]
enum Child {
    /// Entries that fit one bundle, and the depth of their parent.
    Waiting(Range<usize>, usize),
    Written(Branch),
}

impl Assembler {
    /// Adds an entry. Here the item's suffix is its whole key, which comes after all others.
    #[inline]
    pub fn push(&mut self, writer: &mut NodeWriter<'_, '_>, item: Item<'_>) -> Result<()> {
        let key = item.suffix;
        match self.waiting.len().checked_sub(1) {
            Some(last) => self.close_down_to(writer, common_len(self.key(last), key))?,
            None => self.open.push(Open::default()),
        }
        let (first_child, first_entry) = (self.children.len(), self.waiting.len());
        match self.open.last_mut() {
            Some(root) if key.is_empty() => root.is_key = true,
            _ => self.open.push(Open {
                depth: key.len(),
                first_child,
                first_entry,
                is_key: true,
                ..Open::default()
            }),
        }
        let (start, value) = (self.arena.len(), item.value.bytes);
        let bounds =
            [start, start + key.len(), start + key.len() + value.len()].map(|at| at as u32);
        self.waiting.push(Waiting {
            bounds,
            is_long: item.value.is_long,
            tag: item.tag,
            weight: item.weight,
        });
        self.arena.extend_from_slice(key);
        self.arena.extend_from_slice(value);
        self.overhead = self.overhead.max(item.most_bytes() - key.len() - value.len());
        Ok(())
    }

    /// Writes all but the root, which goes to `write_root`. The assembler is then empty.
    pub fn finish<'a, 'b, T>(
        &mut self,
        writer: &mut NodeWriter<'a, 'b>,
        write_root: impl FnOnce(&mut NodeWriter<'a, 'b>, NewNode<'_>) -> Result<T>,
    ) -> Result<T> {
        self.close_down_to(writer, 0)?;
        self.write_waiting(writer, self.children.len())?;
        let root = self.open.pop().unwrap_or_default();
        self.collect_branches(0);
        let own = root.saved.as_deref().map(saved_item);
        let outcome = write_root(writer, NewNode { label: &[], own, children: &self.branches });
        self.clear();
        outcome
    }

    pub fn clear(&mut self) {
        self.arena.clear();
        self.waiting.clear();
        self.open.clear();
        self.children.clear();
        (self.written, self.overhead) = (0, 0);
    }

    #[inline(always)]
    fn key(&self, entry: usize) -> &[u8] {
        let [start, end, _] = self.waiting[entry].bounds;
        &self.arena[start as usize..end as usize]
    }

    /// An entry, without the first `depth` bytes of its key.
    #[inline(always)]
    fn item(&self, entry: &Waiting, depth: usize) -> Item<'_> {
        let [key, value, end] = entry.bounds.map(|at| at as usize);
        let stored = Stored { bytes: &self.arena[value..end], is_long: entry.is_long };
        Item {
            suffix: &self.arena[key + depth..value],
            tag: entry.tag,
            value: stored,
            weight: entry.weight,
        }
    }

    /// Whether entries that share `depth` bytes can be one bundle.
    #[inline(always)]
    fn fits(&self, entries: Range<usize>, depth: usize) -> bool {
        let bytes = self.waiting[entries.end - 1].bounds[2] - self.waiting[entries.start].bounds[0];
        let (count, bytes) = (entries.len(), bytes as usize);
        count == 1
            || count <= MAX_KEYS && bytes + count * self.overhead <= BUNDLE_BYTES + count * depth
    }

    /// Finishes the nodes that are deeper than `depth`, and leaves one open at that depth.
    #[inline]
    fn close_down_to(&mut self, writer: &mut NodeWriter<'_, '_>, depth: usize) -> Result<()> {
        let mut has_written = false;
        while let Some(node) = self.open.last().filter(|node| node.depth > depth) {
            let (first_child, first_entry) = (node.first_child, node.first_entry);
            let Some(node) = self.open.pop() else { break };
            let above = self.open.last().map_or(0, |above| above.depth);
            if above < depth {
                self.open.push(Open { depth, first_child, first_entry, ..Open::default() });
            }
            let (entries, above) = (first_entry..self.waiting.len(), above.max(depth));
            let child = if !node.is_plain_node && self.fits(entries.clone(), node.depth) {
                Child::Waiting(entries, above)
            } else {
                has_written = true;
                Child::Written(self.write_node(writer, node, above)?)
            };
            self.children.truncate(first_child);
            self.written = self.written.min(first_child);
            self.children.push(child);
        }
        if has_written || self.arena.len() > MOST_WAITING {
            self.write_waiting(writer, self.children.len())?;
            self.arena.clear();
            self.waiting.clear();
        }
        Ok(())
    }

    /// Writes the open nodes' children before `end`, and saves their own entries.
    fn write_waiting(&mut self, writer: &mut NodeWriter<'_, '_>, end: usize) -> Result<()> {
        for index in self.written..end {
            if let Child::Waiting(entries, depth) = self.children[index].clone() {
                self.children[index] =
                    Child::Written(self.write_bundle(writer, entries, depth, 0)?);
            }
        }
        self.written = self.written.max(end);
        for node in self.open.iter_mut().rev().take_while(|node| !node.is_plain_node) {
            node.is_plain_node = true;
            node.saved = node.is_key.then(|| save(&self.arena, self.waiting[node.first_entry]));
        }
        Ok(())
    }

    /// Writes entries as one child of a node that has this depth and shift.
    fn write_bundle(
        &self,
        writer: &mut NodeWriter<'_, '_>,
        entries: Range<usize>,
        depth: usize,
        shift: u32,
    ) -> Result<Branch> {
        let first = self.key(entries.start);
        let shared = common_len(first, self.key(entries.end - 1));
        let (entries, prefix) =
            (&self.waiting[entries], &first[depth + usize::from(shift == 0)..shared]);
        let record = writer.bundle(prefix, entries.iter().map(|entry| self.item(entry, shared)))?;
        let heaviest = entries.iter().map(|entry| entry.weight).max().unwrap_or(0);
        Ok(Branch {
            edge: Edge::leaf(first[depth] >> shift, record),
            keys: entries.len() as u64,
            heaviest,
        })
    }

    #[inline(never)]
    fn write_node(
        &mut self,
        writer: &mut NodeWriter<'_, '_>,
        node: Open,
        above: usize,
    ) -> Result<Branch> {
        self.write_waiting(writer, node.first_child)?;
        let shift = if node.is_plain_node { 0 } else { self.greatest_shift(&node) };
        if shift == 0 {
            self.write_waiting(writer, self.children.len())?;
            self.collect_branches(node.first_child);
        } else {
            let write = |group| self.write_bundle(writer, group, node.depth, shift);
            self.branches = self.groups(&node, shift).map(write).collect::<Result<_>>()?;
        }
        let own = match &node.saved {
            Some(saved) => Some(saved_item(saved)),
            None => node.is_key.then(|| self.item(&self.waiting[node.first_entry], node.depth)),
        };
        let key = self.key(self.waiting.len() - 1);
        writer.node(
            key[above],
            shift,
            NewNode { label: &key[above + 1..node.depth], own, children: &self.branches },
        )
    }

    fn collect_branches(&mut self, first_child: usize) {
        self.branches.clear();
        self.branches.extend(self.children[first_child..].iter().filter_map(|child| match child {
            Child::Written(branch) => Some(*branch),
            Child::Waiting(..) => None,
        }));
    }

    /// The entries of a node's children, which all wait, by the symbols that they have with this shift.
    fn groups(&self, node: &Open, shift: u32) -> impl Iterator<Item = Range<usize>> {
        let entries = |child: &Child| match child {
            Child::Waiting(entries, _) => entries.clone(),
            Child::Written(_) => 0..0,
        };
        let depth = node.depth;
        let symbol = move |child: &Child| self.key(entries(child).start)[depth] >> shift;
        let groups = self.children[node.first_child..].chunk_by(move |a, b| symbol(a) == symbol(b));
        groups.map(move |group| entries(&group[0]).start..entries(&group[group.len() - 1]).end)
    }

    /// The shift that gives the fewest children, each of which fits a bundle.
    fn greatest_shift(&self, node: &Open) -> u32 {
        // The next byte of each group of children, and where its entries start; then where they end.
        let (mut groups, mut count) = ([(0u8, 0u32); 257], 0);
        for (child, group) in self.children[node.first_child..].iter().zip(&mut groups[..256]) {
            let Child::Waiting(entries, _) = child else { return 0 };
            *group = (self.key(entries.start)[node.depth], entries.start as u32);
            count += 1;
        }
        let (end, mut best) = (self.waiting.len() as u32, 0);
        for shift in 1..8 {
            groups[count].1 = end;
            let (mut from, mut joined) = (0, 0);
            while from < count {
                let (byte, start) = groups[from];
                let is_pair = from + 1 < count && groups[from + 1].0 >> shift == byte >> shift;
                if is_pair && !self.fits(start as usize..groups[from + 2].1 as usize, node.depth) {
                    return best;
                }
                groups[joined] = (byte, start);
                (from, joined) = (from + 1 + usize::from(is_pair), joined + 1);
            }
            if joined < count {
                (best, count) = (shift, joined);
            }
        }
        best
    }
}

fn save(arena: &[u8], entry: Waiting) -> Box<(Waiting, Vec<u8>)> {
    Box::new((entry, arena[entry.bounds[1] as usize..entry.bounds[2] as usize].to_vec()))
}

fn saved_item((entry, value): &(Waiting, Vec<u8>)) -> Item<'_> {
    let value = Stored { bytes: value, is_long: entry.is_long };
    Item { suffix: &[], tag: entry.tag, value, weight: entry.weight }
}
