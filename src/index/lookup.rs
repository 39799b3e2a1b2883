//! Following one text down the trie: the hot path of `get` and `longest_prefix`.

use super::node::{child, node};
use super::record::Record;
use crate::error::Result;
use crate::format::word::{Edge, LabelHint, Row};
use crate::store::{Memory, Span};
use crate::trie::rows;

/// The record of `key`.
#[inline(always)]
pub fn find(memory: &impl Memory, key: &[u8]) -> Result<Option<Record>> {
    let (mut row, mut rest) = (Row::ROOT, key);
    while let [symbol, after @ ..] = rest {
        let Some(edge) = child(memory, row, *symbol)? else { return Ok(None) };
        if edge.is_leaf() {
            return leaf_record(memory, edge, after);
        }
        let Some(below) = past_label(memory, edge, after)? else { return Ok(None) };
        (row, rest) = (edge.row(), below);
    }
    node_record(memory, row)
}

/// The record of a leaf, if its label is `rest`.
#[inline(always)]
pub fn leaf_record(memory: &impl Memory, edge: Edge, rest: &[u8]) -> Result<Option<Record>> {
    let record = Record::read(memory, edge.record())?;
    let same = record.label().len == rest.len()
        && (rest.is_empty() || memory.equals(record.label(), rest)?);
    Ok(same.then_some(record))
}

/// The record of a node, if it is a key.
#[inline(always)]
pub fn node_record(memory: &impl Memory, row: Row) -> Result<Option<Record>> {
    let node = node(memory, row)?;
    node.is_valued().then(|| Record::read(memory, node.record())).transpose()
}

/// What is left of `text` after a leaf's label, if it starts with that, and the leaf's record.
#[inline(always)]
fn past_leaf<'t>(
    memory: &impl Memory,
    edge: Edge,
    text: &'t [u8],
) -> Result<Option<(&'t [u8], Record)>> {
    let record = Record::read(memory, edge.record())?;
    Ok(past(memory, record.label(), record.label().len, text)?.map(|rest| (rest, record)))
}

/// What is left of `text` after an edge's node, if it leads to a node whose label `text` starts with.
#[inline(always)]
pub fn past_node<'t>(memory: &impl Memory, edge: Edge, text: &'t [u8]) -> Result<Option<&'t [u8]>> {
    if edge.is_leaf() { Ok(None) } else { past_label(memory, edge, text) }
}

/// What is left of `text` after the label of an inner edge's node, if it starts with that label.
#[inline(always)]
fn past_label<'t>(memory: &impl Memory, edge: Edge, text: &'t [u8]) -> Result<Option<&'t [u8]>> {
    match edge.label() {
        LabelHint::Empty => Ok(Some(text)),
        LabelHint::Byte(byte) => Ok(text.strip_prefix(&[byte])),
        LabelHint::Length(len) => {
            let label = Record::read(memory, node(memory, edge.row())?.record())?.label();
            // With the length from the edge, the next step need not wait for the record.
            let len = if len < Edge::LONG_LABEL { len } else { long_len(label) };
            past(memory, label, len, text)
        }
    }
}

#[cold]
#[inline(never)]
fn long_len(label: Span) -> usize {
    label.len
}

#[inline(always)]
fn past<'t>(
    memory: &impl Memory,
    label: Span,
    len: usize,
    text: &'t [u8],
) -> Result<Option<&'t [u8]>> {
    let Some((head, rest)) = text.split_at_checked(len) else { return Ok(None) };
    Ok(memory.equals(label, head)?.then_some(rest))
}

/// The longest key that `text` starts with.
#[inline(always)]
pub fn longest_prefix<'t>(
    memory: &impl Memory,
    text: &'t [u8],
) -> Result<Option<(&'t [u8], Record)>> {
    let (mut row, mut rest, mut last) = (Row::ROOT, text, (Row::ROOT, 0));
    while let [symbol, after @ ..] = rest {
        let Some(edge) = child(memory, row, *symbol)? else { break };
        if edge.is_leaf() {
            let Some((rest, record)) = past_leaf(memory, edge, after)? else { break };
            return Ok(Some((&text[..text.len() - rest.len()], record)));
        }
        let Some(below) = past_label(memory, edge, after)? else { break };
        (row, rest) = (edge.row(), below);
        if edge.is_valued() {
            // If this is the answer, its metadata arrives along with the slot that shows so.
            memory.prefetch(rows::metadata(memory.layout(), row).offset());
            last = (row, text.len() - rest.len());
        }
    }
    let (row, len) = last;
    Ok(node_record(memory, row)?.map(|record| (&text[..len], record)))
}

/// A walk that stops at each key that is a prefix of a text.
#[derive(Clone, Debug)]
pub struct Descent<'t> {
    text: &'t [u8],
    rest: &'t [u8],
    /// The node reached, unless the walk has ended.
    row: Option<Row>,
    started: bool,
}

impl<'t> Descent<'t> {
    #[inline]
    pub fn new(text: &'t [u8]) -> Self {
        Self { text, rest: text, row: Some(Row::ROOT), started: false }
    }

    /// The next longer key.
    #[inline(always)]
    pub fn next(&mut self, memory: &impl Memory) -> Result<Option<(&'t [u8], Record)>> {
        let record_of = |row: Row| Record::read(memory, node(memory, row)?.record());
        if !std::mem::replace(&mut self.started, true) && node(memory, Row::ROOT)?.is_valued() {
            return Ok(Some((&[], record_of(Row::ROOT)?)));
        }
        while let (Some(row), [symbol, after @ ..]) = (self.row.take(), self.rest) {
            let Some(edge) = child(memory, row, *symbol)? else { break };
            if edge.is_leaf() {
                let found = past_leaf(memory, edge, after)?;
                return Ok(found.map(|(rest, record)| (self.before(rest), record)));
            }
            let Some(rest) = past_label(memory, edge, after)? else { break };
            (self.row, self.rest) = (Some(edge.row()), rest);
            if edge.is_valued() {
                return Ok(Some((self.before(rest), record_of(edge.row())?)));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn before(&self, rest: &[u8]) -> &'t [u8] {
        &self.text[..self.text.len() - rest.len()]
    }
}
