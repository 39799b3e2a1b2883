//! Turns keys in order into the leaves and nodes of their trie, children before parents.

use std::ops::Range;

use super::common_len;
use super::record::{Content, Value};
use crate::error::Result;
use crate::format::record::MAX_MEDIUM;
use crate::format::word::Edge;
use crate::store::Span;

/// A leaf or node whose children are all known.
#[derive(Debug)]
pub struct Finished<'a> {
    /// The symbol of the edge that leads to it; the root has none.
    pub symbol: Option<u8>,
    pub content: Content<'a>,
    /// In order. A leaf has none.
    pub children: &'a [Edge],
    /// The number of keys at or below it, and their greatest weight.
    pub keys: u64,
    pub heaviest: u64,
}

/// What receives the trie.
pub trait Sink {
    /// Takes a value that is too long to lie in its record.
    fn long_value(&mut self, value: &[u8]) -> Span;
    /// Takes an item, and returns the edge that leads to it.
    fn item(&mut self, item: &Finished<'_>) -> Result<Edge>;
}

/// An item on the path of the last key, which later keys may still add to.
#[derive(Debug)]
struct Open {
    /// The length of its key.
    depth: usize,
    /// Where its children start in `Assembler::children`.
    first_child: usize,
    entry: Option<(Held, u64)>,
    keys: u64,
    heaviest: u64,
}

/// A value that waits until the label of its record is known.
#[derive(Debug)]
enum Held {
    /// In `Assembler::values`.
    Inline(Range<usize>),
    Apart(Span),
}

#[derive(Debug)]
pub struct Assembler<S> {
    sink: S,
    last_key: Vec<u8>,
    open: Vec<Open>,
    children: Vec<Edge>,
    values: Vec<u8>,
}

impl Open {
    fn branch(depth: usize, first_child: usize) -> Self {
        Self { depth, first_child, entry: None, keys: 0, heaviest: 0 }
    }
}

impl<S: Sink> Assembler<S> {
    pub fn new(sink: S) -> Self {
        let open = vec![Open::branch(0, 0)];
        Self { sink, last_key: Vec::new(), open, children: Vec::new(), values: Vec::new() }
    }

    /// Adds a key that is greater than all before it.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: &[u8], weight: u64) -> Result<()> {
        let shared = common_len(&self.last_key, key);
        self.close_below(shared)?;
        self.last_key.truncate(shared);
        self.last_key.extend_from_slice(&key[shared..]);
        let held = if value.len() > MAX_MEDIUM {
            Held::Apart(self.sink.long_value(value))
        } else {
            self.values.extend_from_slice(value);
            Held::Inline(self.values.len() - value.len()..self.values.len())
        };
        if key.is_empty() {
            self.open.clear();
        }
        let (entry, first_child) = (Some((held, weight)), self.children.len());
        self.open.push(Open { depth: key.len(), first_child, entry, keys: 1, heaviest: weight });
        Ok(())
    }

    pub fn finish(mut self) -> Result<S> {
        self.close_below(0)?;
        if let Some(root) = self.open.pop() {
            self.emit(&root, None)?;
        }
        Ok(self.sink)
    }

    /// Finishes the items deeper than `depth`, and leaves one at that depth.
    #[inline]
    fn close_below(&mut self, depth: usize) -> Result<()> {
        while self.open.last().is_some_and(|item| item.depth > depth) {
            let Some(item) = self.open.pop() else { break };
            if self.open.last().is_some_and(|parent| parent.depth < depth) {
                self.open.push(Open::branch(depth, item.first_child));
            }
            let Some(parent) = self.open.last_mut() else { break };
            parent.keys += item.keys;
            parent.heaviest = parent.heaviest.max(item.heaviest);
            let parent_depth = parent.depth;
            let edge = self.emit(&item, Some(parent_depth))?;
            self.children.truncate(item.first_child);
            self.children.push(edge);
            if let Some((Held::Inline(range), _)) = item.entry {
                self.values.truncate(range.start);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn emit(&mut self, item: &Open, parent_depth: Option<usize>) -> Result<Edge> {
        let entry = item.entry.as_ref().map(|(held, weight)| match held {
            Held::Inline(range) => (Value::Inline(&self.values[range.clone()]), *weight),
            Held::Apart(span) => (Value::Apart(*span), *weight),
        });
        let label = parent_depth.map_or(&[][..], |depth| &self.last_key[depth + 1..item.depth]);
        self.sink.item(&Finished {
            symbol: parent_depth.map(|depth| self.last_key[depth]),
            content: Content { label, entry },
            children: &self.children[item.first_child..],
            keys: item.keys,
            heaviest: item.heaviest,
        })
    }
}
