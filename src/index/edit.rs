//! Changing one key in place.
//!
//! Every change gets all its room before it touches the trie, so running out leaves the trie whole.

use super::lookup::past_node;
use super::node::{self, Item, bad_edge, heaviest_at, heaviest_below};
use super::record::{Content, Record, Value, is_ranked};
use super::{Stop, common_len};
use crate::error::Result;
use crate::format::layout::Total;
use crate::format::record::{Form, MAX_MEDIUM, RecordRef};
use crate::format::word::{Edge, Node, Row, SymbolBits};
use crate::format::{Granule, granules_for};
use crate::store::{Image, Memory, Span};
use crate::trie::{rows, table};

/// An edge, and the node that it leaves.
#[derive(Clone, Copy, Debug)]
struct Link {
    parent: Row,
    edge: Edge,
}

/// What a path leads to.
fn end_of(image: &Image, path: &[Link]) -> Result<Item> {
    path.last().map_or_else(|| Item::root(image), |link| Item::below(image, link.edge))
}

/// Where a key is, or would be. Its buffers serve one key after another.
#[derive(Debug, Default)]
pub struct Spot {
    /// The edges that the key follows.
    path: Vec<Link>,
    /// The label at the end of the last of them.
    label: Vec<u8>,
    /// Where that label starts in the key, and how much of it the key shares.
    label_at: usize,
    shared: usize,
    /// The key's record, if it has one.
    pub found: Option<Record>,
    buffer: Vec<u8>,
}

impl Spot {
    pub fn locate(&mut self, image: &Image, key: &[u8]) -> Result<()> {
        self.path.clear();
        let (mut row, mut rest) = (Row::ROOT, key);
        self.label_at = 0;
        while let [symbol, after @ ..] = rest {
            let Some(edge) = node::child(image, row, *symbol)? else { break };
            self.path.push(Link { parent: row, edge });
            self.label_at = key.len() - after.len();
            let Some(below) = past_node(image, edge, after)? else { break };
            (row, rest) = (edge.row(), below);
        }
        let item = end_of(image, &self.path)?;
        let label = if self.path.is_empty() { &[] } else { image.bytes(item.record.label())? };
        self.shared = common_len(label, &key[self.label_at..]);
        self.label.clear();
        self.label.extend_from_slice(label);
        let is_key = item.valued && self.shared == label.len() && self.depth() == key.len();
        self.found = is_key.then_some(item.record);
        Ok(())
    }

    /// How much of the key is in the trie.
    fn depth(&self) -> usize {
        self.label_at + self.shared
    }

    /// Stores the key that was located. Without a `value`, a key that is there keeps its own.
    pub(super) fn put(
        &mut self,
        image: &mut Image,
        key: &[u8],
        value: Option<&[u8]>,
        weight: u64,
    ) -> Result<(), Stop> {
        let old_weight = self.found.map(|record| record.weight(image)).transpose()?;
        let mut editor = Editor { image, path: &mut self.path, buffer: &mut self.buffer };
        let (end, rest) = (editor.end()?, &key[self.label_at + self.shared..]);
        if let (None, Some(found)) = (value, self.found) {
            let record = editor.copy(&self.label, found, true, Some(weight))?;
            editor.swap_record(&end, record, &self.label, true)?;
            return Ok(editor.reweigh(old_weight, Some(weight))?);
        }
        let value = value.unwrap_or_default();
        if self.found.is_none()
            && !(table::has_room(editor.image, 2)? && rows::has_room(editor.image)?)
        {
            return Err(Stop::NoRoom);
        }
        let entry = Some((editor.value(value)?, weight));
        let leaf = match rest {
            [symbol, label @ ..] => {
                Some(Edge::leaf(*symbol, editor.record(Content { label, entry })?))
            }
            [] => None,
        };
        match (leaf, self.label.split_at(self.shared)) {
            (_, (upper, [symbol, lower @ ..])) => {
                let entry = entry.filter(|_| leaf.is_none());
                editor.split(&end, Content { label: upper, entry }, *symbol, lower, leaf)?;
            }
            (Some(leaf), _) => editor.attach(&self.label, leaf)?,
            (None, _) => {
                let record = editor.record(Content { label: &self.label, entry })?;
                let (value_at, value_granules) = end.record.value_extent(editor.image)?;
                editor.image.free(value_at, value_granules)?;
                editor.swap_record(&end, record, &self.label, true)?;
            }
        }
        editor.reweigh(old_weight, Some(weight))?;
        let old_bytes = self.found.map_or(0, |record| key.len() + record.value_len());
        image.adjust(Total::Keys, self.found.is_none().into(), 0)?;
        Ok(image.adjust(Total::Bytes, (key.len() + value.len()) as u64, old_bytes as u64)?)
    }

    /// Removes the key that was located, and found.
    pub(super) fn remove(&mut self, image: &mut Image, key: &[u8]) -> Result<(), Stop> {
        let mut editor = Editor { image, path: &mut self.path, buffer: &mut self.buffer };
        let end = editor.end()?;
        let weight = end.record.weight(editor.image)?;
        let (value_at, value_granules) = end.record.value_extent(editor.image)?;
        match editor.path.last().copied() {
            Some(link) if link.edge.is_leaf() => editor.remove_leaf(link, &end)?,
            _ => editor.remove_value(&end, &self.label)?,
        }
        editor.image.free(value_at, value_granules)?;
        editor.reweigh(Some(weight), None)?;
        image.adjust(Total::Keys, 0, 1)?;
        Ok(image.adjust(Total::Bytes, 0, (key.len() + end.record.value_len()) as u64)?)
    }
}

/// The steps of a change. `path` is kept up to date, and leads to the item being changed.
struct Editor<'a> {
    image: &'a mut Image,
    path: &'a mut Vec<Link>,
    buffer: &'a mut Vec<u8>,
}

impl Editor<'_> {
    fn end(&self) -> Result<Item> {
        end_of(self.image, self.path)
    }

    /// The row of the item, if it is a node.
    fn end_row(&self) -> Option<Row> {
        self.path
            .last()
            .map_or(Some(Row::ROOT), |link| (!link.edge.is_leaf()).then(|| link.edge.row()))
    }

    // Changes of shape.

    /// Puts a new node in the middle of the item's label: `upper`, then `symbol`, then `lower`.
    fn split(
        &mut self,
        old: &Item,
        upper: Content<'_>,
        symbol: u8,
        lower: &[u8],
        leaf: Option<Edge>,
    ) -> Result<(), Stop> {
        let lower_record = self.copy(lower, old.record, old.valued, None)?;
        let upper_record = self.record(upper)?;
        let heaviest = self.heaviest_at_end()?;
        let moved = self.relabel(self.end_row(), symbol, lower_record, lower, old.valued)?;
        let mut children: Vec<Edge> = leaf.into_iter().chain([moved]).collect();
        children.sort_unstable_by_key(|edge| edge.symbol());
        self.add_node(upper_record, upper.label, upper.entry.is_some(), &children, heaviest)?;
        Ok(self.free_record(old)?)
    }

    /// Gives the item one more child. A leaf becomes a node for that.
    fn attach(&mut self, label: &[u8], leaf: Edge) -> Result<()> {
        match (self.end_row(), self.path.last()) {
            (None, Some(link)) => {
                self.add_node(link.edge.record(), label, true, &[leaf], self.heaviest_at_end()?)
            }
            (row, _) => self.link(row.unwrap_or(Row::ROOT), leaf),
        }
    }

    fn remove_leaf(&mut self, Link { parent, edge }: Link, leaf: &Item) -> Result<(), Stop> {
        self.path.pop();
        let above = self.end()?;
        let (mut children, mut others) = (above.children, Vec::new());
        while let (..2, Some(other)) = (others.len(), children.next(self.image)?) {
            others.extend(Some(other).filter(|other| other.symbol() != edge.symbol()));
        }
        match (self.path.last().copied(), &others[..]) {
            (Some(_), &[only]) if !above.valued => {
                self.merge(&above, only)?;
                table::remove(self.image, SymbolBits::BYTE, parent, edge.symbol().into())?;
            }
            (Some(link), []) => {
                let record = node::node(self.image, parent)?.record();
                table::remove(self.image, SymbolBits::BYTE, parent, edge.symbol().into())?;
                self.free_node(parent)?;
                self.replace_end(Edge::leaf(link.edge.symbol(), record))?;
            }
            _ => self.unlink(parent, edge)?,
        }
        Ok(self.free_record(leaf)?)
    }

    fn remove_value(&mut self, item: &Item, label: &[u8]) -> Result<(), Stop> {
        match { item.children }.next(self.image)? {
            Some(only) if only.sibling().is_none() && !self.path.is_empty() => {
                self.merge(item, only)
            }
            _ => {
                let record = self.record(Content { label, entry: None })?;
                Ok(self.swap_record(item, record, label, false)?)
            }
        }
    }

    /// Replaces the item, a node, by its one remaining child.
    fn merge(&mut self, node: &Item, only: Edge) -> Result<(), Stop> {
        let child = Item::below(self.image, only)?;
        let [upper, lower] = [node, &child].map(|item| self.image.bytes(item.record.label()));
        let label = [upper?, &[only.symbol()], lower?].concat();
        let record = self.copy(&label, child.record, child.valued, None)?;
        let (row, symbol) =
            (node.children.row, self.path.last().map_or(0, |link| link.edge.symbol()));
        table::remove(self.image, SymbolBits::BYTE, row, only.symbol().into())?;
        self.free_node(row)?;
        let below = (!only.is_leaf()).then(|| only.row());
        let edge = self.relabel(below, symbol, record, &label, child.valued)?;
        self.replace_end(edge)?;
        // The child's weights have not changed, so they need not be looked at again.
        self.path.pop();
        self.free_record(&child)?;
        Ok(self.free_record(node)?)
    }

    // Nodes and edges.

    /// Puts a new node in the item's place.
    fn add_node(
        &mut self,
        record: RecordRef,
        label: &[u8],
        valued: bool,
        children: &[Edge],
        heaviest: u64,
    ) -> Result<()> {
        let Link { parent, edge } = self.path[self.path.len() - 1];
        let symbols: Vec<u8> = children.iter().map(|edge| edge.symbol()).collect();
        let row = rows::choose(self.image, parent, &symbols)?;
        self.set_node(row, Node::new(symbols.first().copied(), valued, record))?;
        self.set_heaviest(row, heaviest)?;
        for (index, child) in children.iter().enumerate() {
            let child = child.with_sibling(symbols.get(index + 1).copied());
            table::insert(self.image, SymbolBits::BYTE, row, child.0)?;
        }
        self.image.adjust(Total::Nodes, 1, 0)?;
        self.replace_end(Edge::inner(edge.symbol(), row, label, valued))
    }

    fn free_node(&mut self, row: Row) -> Result<()> {
        self.set_node(row, Node(0))?;
        self.set_heaviest(row, 0)?;
        self.image.adjust(Total::Nodes, 0, 1)
    }

    fn set_node(&mut self, row: Row, node: Node) -> Result<()> {
        self.image.set(rows::checked_metadata(self.image, row)?, node.0);
        Ok(())
    }

    /// Gives a node, or with no `row` a leaf, a new record, and returns an edge that leads to it.
    fn relabel(
        &mut self,
        row: Option<Row>,
        symbol: u8,
        record: RecordRef,
        label: &[u8],
        valued: bool,
    ) -> Result<Edge> {
        let Some(row) = row else { return Ok(Edge::leaf(symbol, record)) };
        self.set_node(row, Node::new(node::node(self.image, row)?.first_child(), valued, record))?;
        Ok(Edge::inner(symbol, row, label, valued))
    }

    fn swap_record(
        &mut self,
        old: &Item,
        record: RecordRef,
        label: &[u8],
        valued: bool,
    ) -> Result<()> {
        let symbol = self.path.last().map_or(0, |link| link.edge.symbol());
        let edge = self.relabel(self.end_row(), symbol, record, label, valued)?;
        self.replace_end(edge)?;
        self.free_record(old)
    }

    /// Replaces the edge to the item. The root has none.
    fn replace_end(&mut self, edge: Edge) -> Result<()> {
        let Some(link) = self.path.last_mut() else { return Ok(()) };
        link.edge = edge.with_sibling(link.edge.sibling());
        let Link { parent, edge } = *link;
        self.overwrite(parent, edge)
    }

    fn overwrite(&mut self, row: Row, edge: Edge) -> Result<()> {
        let found = table::find(self.image, SymbolBits::BYTE, row, edge.symbol().into())?;
        let missing = || bad_edge(self.image, row, edge.symbol(), "an edge is missing");
        let (addr, _) = found.ok_or_else(missing)?;
        self.image.set(addr, edge.0);
        Ok(())
    }

    fn link(&mut self, row: Row, edge: Edge) -> Result<()> {
        let next = self.repoint(row, edge.symbol(), Some(edge.symbol()))?;
        table::insert(self.image, SymbolBits::BYTE, row, edge.with_sibling(next).0)
    }

    fn unlink(&mut self, row: Row, edge: Edge) -> Result<()> {
        self.repoint(row, edge.symbol(), edge.sibling())?;
        table::remove(self.image, SymbolBits::BYTE, row, edge.symbol().into())
    }

    /// Makes whatever comes before `symbol` among the children of `row` point to `next`, and
    /// returns what it pointed to.
    fn repoint(&mut self, row: Row, symbol: u8, next: Option<u8>) -> Result<Option<u8>> {
        let node = node::node(self.image, row)?;
        let children = node::Children { row, next: node.first_child() };
        match children.last_below(self.image, symbol.into())? {
            Some(before) => {
                self.overwrite(row, before.with_sibling(next)).map(|()| before.sibling())
            }
            None => self.set_node(row, node.with_first_child(next)).map(|()| children.next),
        }
    }

    // Records.

    fn store(image: &mut Image, bytes: &[u8]) -> Result<Granule, Stop> {
        let at = image.allocate(granules_for(bytes.len()))?.ok_or(Stop::NoRoom)?;
        image.write(at, bytes);
        Ok(at)
    }

    fn store_buffer(&mut self, form: Form) -> Result<RecordRef, Stop> {
        Ok(RecordRef::new(form, Self::store(self.image, self.buffer)?))
    }

    fn value<'v>(&mut self, bytes: &'v [u8]) -> Result<Value<'v>, Stop> {
        if bytes.len() <= MAX_MEDIUM {
            return Ok(Value::Inline(bytes));
        }
        Ok(Value::Apart(Span { at: Self::store(self.image, bytes)?, skip: 0, len: bytes.len() }))
    }

    fn record(&mut self, content: Content<'_>) -> Result<RecordRef, Stop> {
        let form = content.encode(is_ranked(self.image), self.buffer);
        self.store_buffer(form)
    }

    /// A new record with the value of `old`, and with its weight unless another is given.
    fn copy(
        &mut self,
        label: &[u8],
        old: Record,
        valued: bool,
        weight: Option<u64>,
    ) -> Result<RecordRef, Stop> {
        let mut entry = None;
        if valued {
            entry = Some((old.keep_value(self.image)?, weight.unwrap_or(old.weight(self.image)?)));
        }
        let form = Content { label, entry }.encode(is_ranked(self.image), self.buffer);
        self.store_buffer(form)
    }

    /// Frees an item's record, but not a value that lies apart.
    fn free_record(&mut self, item: &Item) -> Result<()> {
        let (at, granules) = item.record.extent(self.image, item.valued);
        self.image.free(at, granules)
    }

    // Weights.

    fn heaviest_at_end(&self) -> Result<u64> {
        match self.path.last() {
            Some(link) if is_ranked(self.image) => heaviest_below(self.image, link.edge),
            _ => Ok(0),
        }
    }

    fn set_heaviest(&mut self, row: Row, weight: u64) -> Result<()> {
        if is_ranked(self.image) {
            self.image.set(heaviest_at(self.image, row)?, weight);
        }
        Ok(())
    }

    /// Updates the greatest weights along the path, after one weight went from `old` to `new`.
    fn reweigh(&mut self, old: Option<u64>, new: Option<u64>) -> Result<()> {
        while is_ranked(self.image) {
            if let Some(row) = self.end_row() {
                let before = self.image.word(heaviest_at(self.image, row)?)?;
                let after = match new {
                    Some(new) if new >= before => new,
                    _ if old == Some(before) => self.recount(row, before)?,
                    _ => before,
                };
                if after == before {
                    break;
                }
                self.set_heaviest(row, after)?;
            }
            if self.path.pop().is_none() {
                break;
            }
        }
        Ok(())
    }

    /// The greatest weight at or below a node, which is known to be at most `ceiling`.
    fn recount(&self, row: Row, ceiling: u64) -> Result<u64> {
        let mut item = Item::at(self.image, row)?;
        let mut heaviest = if item.valued { item.record.weight(self.image)? } else { 0 };
        while let (true, Some(edge)) = (heaviest < ceiling, item.children.next(self.image)?) {
            heaviest = heaviest.max(heaviest_below(self.image, edge)?);
        }
        Ok(heaviest)
    }
}
