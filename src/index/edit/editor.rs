//! What inserting and removing share: finding a key's place, making a node's bundles anew, and
//! bringing the nodes above up to date.

use super::gather::Gathered;
use crate::error::{Part, Result};
use crate::format::bundle::{self, BundleEntry};
use crate::format::bundle_writer::Item;
use crate::format::edge::{Contents, Edge, Field, Head};
use crate::format::totals::Total;
use crate::format::word::Row;
use crate::format::{Addr, paged};
use crate::index::assembler::Assembler;
use crate::index::node::{Root, Siblings, Trie, Turn};
use crate::index::node_writer::{NodeWriter, Tools};
use crate::index::read::lookup::prefetch_bundle;
use crate::store::{Changes, Reach};

/// Where a key is, or would go. It holds until the trie changes.
#[derive(Debug)]
pub struct Place {
    /// The nodes on the way, from the root on.
    pub(super) path: Vec<Step>,
    /// Where the key goes from the last of them.
    pub(super) turn: Turn,
    /// Its index in the bundle there, or the one that it would get.
    pub(super) index: Result<usize, usize>,
    pub(super) tag: u8,
    /// What the key has now, if it is there.
    pub old: Option<Old>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The edge to the node; for a root, one that is not in the table.
    pub edge: Edge,
    /// The length of the node's key.
    pub depth: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Old {
    pub value_len: usize,
    pub weight: u64,
    /// Where the value is, if it lies apart.
    pub(super) apart: Option<Addr>,
}

impl Default for Place {
    fn default() -> Self {
        Self { path: Vec::new(), turn: Turn::End, index: Err(0), tag: 0, old: None }
    }
}

impl Place {
    #[inline]
    pub fn find(&mut self, trie: Trie<'_>, key: &[u8]) -> Result<()> {
        let mut step = Step { edge: Edge::inner(0, trie.root.row, 0, 0, true), depth: 0 };
        self.path.clear();
        self.turn = loop {
            self.path.push(step);
            trie.image.prefetch(paged::metadata(step.edge.row()).offset());
            match trie.turn(step.edge.row(), step.edge.shift(), key, step.depth)? {
                Turn::Into(edge, depth) => step = Step { edge, depth },
                turn => break turn,
            }
        };
        if let Turn::Leaf(edge, _) = self.turn {
            prefetch_bundle(trie, edge.record());
        }
        self.tag = bundle::tag(key);
        let entry;
        (self.index, entry) = match self.turn {
            Turn::Leaf(edge, depth) => {
                let bundle = trie.leaf(edge)?;
                let index = bundle.search(&key[depth..]);
                (index, index.ok().map(|index| trie.entry_at(&bundle, index)).transpose()?)
            }
            Turn::End => {
                let own = trie.label(step.edge.row())?.1;
                (own.map(|_| 0).ok_or(0), own.map(|own| trie.entry_at(&own, 0)).transpose()?)
            }
            _ => (Err(0), None),
        };
        self.old = entry.map(|entry| Old::of(trie, entry)).transpose()?;
        Ok(())
    }

    /// The key's entry, if it is there.
    pub fn entry<'a>(&self, trie: Trie<'a>) -> Result<Option<BundleEntry<'a>>> {
        let Ok(index) = self.index else { return Ok(None) };
        let bundle = match self.turn {
            Turn::Leaf(edge, _) => Some(trie.leaf(edge)?),
            _ => trie.label(self.last().edge.row())?.1,
        };
        bundle.map(|bundle| trie.entry_at(&bundle, index)).transpose()
    }

    /// Whether it is in a bundle that the transaction has written.
    #[inline]
    pub fn is_in_new_bundle(&self, changes: &mut Changes<'_>) -> Result<bool> {
        let Turn::Leaf(edge, _) = self.turn else { return Ok(false) };
        changes.is_new(edge.record().at())
    }

    #[inline(always)]
    pub(super) fn last(&self) -> Step {
        self.path[self.path.len() - 1]
    }
}

impl Old {
    #[inline]
    pub(super) fn of(trie: Trie<'_>, entry: BundleEntry<'_>) -> Result<Self> {
        let apart = NodeWriter::long_place(entry.value).map(|(at, _)| at);
        Ok(Self { value_len: trie.value_len(entry.value)?, weight: entry.weight(), apart })
    }
}

/// Entries that a change adds, or that it takes away.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub keys: u64,
    pub bytes: u64,
    pub heaviest: u64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, key_len: usize, value_len: usize, weight: u64) {
        self.keys += 1;
        self.bytes += (key_len + value_len) as u64;
        self.heaviest = self.heaviest.max(weight);
    }
}

/// What an editor keeps from one change to the next.
#[derive(Debug, Default)]
pub struct Scratch {
    pub place: Place,
    pub tools: Tools,
    assembler: Assembler,
    gathered: Gathered,
}

pub struct Editor<'a, 'b> {
    pub(super) writer: NodeWriter<'a, 'b>,
    pub(super) place: &'a mut Place,
    pub(super) gathered: &'a mut Gathered,
    pub(super) assembler: &'a mut Assembler,
}

impl<'a, 'b> Editor<'a, 'b> {
    #[inline]
    pub fn new(changes: &'a mut Changes<'b>, scratch: &'a mut Scratch, root: Root) -> Self {
        let Scratch { place, tools, assembler, gathered } = scratch;
        Self { writer: NodeWriter { changes, tools, root }, place, gathered, assembler }
    }

    /// Goes on with another table.
    pub fn select(&mut self, root: Root) {
        self.writer.root = root;
    }

    /// Runs steps that only tidy up, and that are left out if there is no room for them.
    pub(super) fn if_there_is_room(
        &mut self,
        steps: impl FnOnce(&mut Editor<'_, 'b>) -> Result<()>,
    ) -> Result<bool> {
        let Self { writer: NodeWriter { changes, tools, root }, place, gathered, assembler } = self;
        let reach = std::mem::replace(&mut changes.reach, Reach::Heap);
        let outcome = changes.atomically(|changes| {
            let writer = NodeWriter { changes, tools, root: *root };
            steps(&mut Editor { writer, place, gathered, assembler })
        });
        changes.reach = reach;
        match outcome {
            Err(error) if error.is_out_of_space() => {
                tools.placer.forget();
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// Gathers and frees a leaf, whose keys are to start with `stem`.
    pub(super) fn take_leaf(&mut self, edge: Edge, stem: &[u8]) -> Result<()> {
        let trie = self.writer.trie();
        let bundle = trie.leaf(edge)?;
        self.gathered.add_bundle(trie, stem, &bundle)?;
        let len = bundle.bytes().len();
        self.writer.changes.free(edge.record().at(), len)
    }

    /// Gathers and frees a node whose children are all leaves. Its keys start with its edge's symbol.
    pub(super) fn take_node(&mut self, edge: Edge) -> Result<()> {
        let (trie, row) = (self.writer.trie(), edge.row());
        let (label, own) = trie.label(row)?;
        own.map_or(Ok(()), |own| self.gathered.add_bundle(trie, &[edge.symbol()], &own))?;
        let (mut stem, mut children) = ([&[edge.symbol()], &label[..]].concat(), Vec::new());
        self.free_contents(row)?;
        self.writer.unplace(row, &mut children)?;
        let depth = stem.len();
        for child in children {
            if !child.is_leaf() {
                return Err(self.writer.trie().bad_edge(
                    row,
                    child.symbol(),
                    "a coarse node has a node below it",
                ));
            }
            stem.truncate(depth);
            stem.extend((edge.shift() == 0).then_some(child.symbol()));
            self.take_leaf(child, &stem)?;
        }
        Ok(())
    }

    /// Gathers and frees the leaf at the place or else, if the last node on the path is coarse, that.
    /// The path then ends at its parent.
    pub(super) fn take_around(&mut self) -> Result<()> {
        self.gathered.clear();
        match (self.place.last().edge, self.place.turn) {
            (node, Turn::Leaf(leaf, _)) if node.shift() == 0 => {
                self.take_leaf(leaf, &[leaf.symbol()])
            }
            (node, _) => self.take_node(node).map(|()| _ = self.place.path.pop()),
        }
    }

    /// Makes what has been gathered the child of `parent` by the byte that all its keys start with.
    pub(super) fn assemble_below(&mut self, parent: Row) -> Result<()> {
        self.assembler.clear();
        self.gathered.items().try_for_each(|item| self.assembler.push(&mut self.writer, item))?;
        self.finish_below(parent)
    }

    /// The same for what the assembler has been given.
    pub(super) fn finish_below(&mut self, parent: Row) -> Result<()> {
        self.assembler.finish(&mut self.writer, |writer, root| {
            root.children.iter().try_for_each(|child| writer.replace_edge(parent, child.edge))
        })
    }

    /// Frees the record of a node, if it has one, but no long value.
    pub(super) fn free_contents(&mut self, row: Row) -> Result<()> {
        match self.writer.trie().contents(row)? {
            Contents::Record(record) => self.writer.free_record(record),
            Contents::Label(_) => Ok(()),
        }
    }

    /// Gives a node this label and entry, and returns what its `edge` must then be.
    pub(super) fn set_contents(
        &mut self,
        edge: Edge,
        label: &[u8],
        own: Option<Item<'_>>,
    ) -> Result<Edge> {
        self.free_contents(edge.row())?;
        let contents = self.writer.contents(label, own)?;
        self.writer
            .changes
            .set(paged::metadata(edge.row()).plus(Field::Contents as u64), contents.encode());
        Ok(Edge::inner(edge.symbol(), edge.row(), edge.shift(), label.len(), own.is_some()))
    }

    /// Gives a node the label that `relabel` makes of its old one, and leaves it its entry.
    pub(super) fn relabel(
        &mut self,
        edge: Edge,
        relabel: impl FnOnce(&[u8]) -> Vec<u8>,
    ) -> Result<Edge> {
        let trie = self.writer.trie();
        let ((label, own), mut copy) = (trie.label(edge.row())?, Gathered::default());
        own.map_or(Ok(()), |own| copy.add_bundle(trie, &[], &own))?;
        let label = relabel(&label);
        self.set_contents(edge, &label, copy.items().next().map(|own| Item { suffix: &[], ..own }))
    }

    /// Gives the last node on the path this entry, or none.
    pub(super) fn set_own(&mut self, own: Option<Item<'_>>) -> Result<()> {
        let edge = self.place.last().edge;
        let label = self.writer.trie().label(edge.row())?.0.to_vec();
        let edge = self.set_contents(edge, &label, own)?;
        self.set_last_edge(edge)
    }

    /// Changes the edge that leads to the last node on the path.
    pub(super) fn set_last_edge(&mut self, edge: Edge) -> Result<()> {
        let [.., parent, last] = &mut self.place.path[..] else { return Ok(()) };
        last.edge = edge;
        self.writer.replace_edge(parent.edge.row(), edge)
    }

    /// Brings the nodes on the path, and the totals, up to date with a change below them all.
    #[inline]
    pub(super) fn account(&mut self, added: Tally, removed: Tally) -> Result<()> {
        let root = self.writer.root;
        if added.keys != removed.keys {
            for row in self.place.path.iter().map(|step| step.edge.row()) {
                let (head, at) = (self.writer.trie().any_head(row)?, paged::metadata(row));
                let Some(keys @ ..=Head::MAX_KEYS) =
                    (head.keys() + added.keys).checked_sub(removed.keys)
                else {
                    return Err(self.writer.changes.damaged(
                        Part::Node,
                        at.offset(),
                        "a count is wrong",
                    ));
                };
                self.writer.changes.set(at, head.with_keys(keys).0);
            }
        }
        if root.ranked && added.heaviest != removed.heaviest {
            self.reweigh(added.heaviest, removed.heaviest)?;
        }
        let changes = &mut *self.writer.changes;
        changes.adjust(Total::Keys.addr(), added.keys, removed.keys)?;
        changes.adjust(Total::Bytes.addr(), added.bytes, removed.bytes)?;
        changes.adjust(
            paged::metadata(root.row).plus(Field::Bytes as u64),
            added.bytes,
            removed.bytes,
        )
    }

    fn reweigh(&mut self, added: u64, removed: u64) -> Result<()> {
        for row in self.place.path.iter().rev().map(|step| step.edge.row()) {
            let trie = self.writer.trie();
            let old = trie.heaviest(row)?;
            let mut new = added;
            if added < old && removed == old {
                new = trie.label(row)?.1.map_or(0, |own| own.heaviest(0..1));
                let mut children = Siblings { row, next: trie.any_head(row)?.first_child() };
                // No child is heavier than the node was.
                while let Some(edge) = children.next(trie)?.filter(|_| new < old) {
                    new = new.max(trie.heaviest_below(edge)?);
                }
            } else if added <= old {
                return Ok(());
            }
            self.writer.changes.set(paged::metadata(row).plus(Field::Heaviest as u64), new);
        }
        Ok(())
    }
}
