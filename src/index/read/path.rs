//! The way from the root to one bundle, which moves to the next or the one before. It is on the
//! heap, so depth costs no stack. The key of a node counts as a bundle that comes before its children.

use std::cell::Cell;
use std::cmp::Ordering;
use std::mem::take;

use super::lookup::{Descent, Reached, Steps, ask_ahead, prefetch_bundle};
use super::readahead::{ScanAhead, gauged};
use crate::error::Result;
use crate::format::bundle::Bundle;
use crate::format::edge::{Edge, Field};
use crate::format::word::Row;
use crate::index::node::{StepLimit, Trie, Turn};

/// Room after the prefix, so that the rest of most keys can be copied as one piece of a fixed size.
pub const SLACK: usize = 32;

#[derive(Clone, Debug)]
pub struct Path<'a> {
    pub trie: Trie<'a>,
    pub bundle: Bundle<'a>,
    pub buffers: Buffers,
    pub prefix_len: usize,
    limit: StepLimit,
    is_forward: bool,
    /// The keys of the bundles so far, if the path has come all the way from one end.
    passed: Option<u64>,
    ahead: Option<Box<ScanAhead>>,
}

#[derive(Clone, Debug)]
struct Frame {
    row: Row,
    shift: u32,
    /// The length of the node's key.
    depth: usize,
    may_be_key: bool,
    /// The child that the path goes through; none if it ends at the node's own key.
    edge: Option<Edge>,
    /// Whether the path has gone backwards here, and so has listed the children that it has yet to enter.
    has_earlier: bool,
}

/// What a path has on the heap. Each thread keeps that of its last path for the next, since a short
/// listing would otherwise spend a tenth of its time allocating.
#[derive(Clone, Debug, Default)]
pub struct Buffers {
    /// What all keys of the bundle start with, then at least [`SLACK`] more bytes.
    pub key: Vec<u8>,
    frames: Vec<Frame>,
    /// The edges before those of the frames that have listed them, each frame's after a `None`.
    earlier: Vec<Option<Edge>>,
}

type Spare = (Vec<u8>, Vec<Frame>, Vec<Option<Edge>>);
thread_local!(static SPARE: Cell<Spare> = const { Cell::new((Vec::new(), Vec::new(), Vec::new())) });

impl Buffers {
    /// What this thread has kept, if anything.
    fn spare() -> Self {
        let (key, frames, earlier) = SPARE.try_with(Cell::take).unwrap_or_default();
        Self { key, frames, earlier }
    }
}

impl Drop for Buffers {
    #[inline]
    fn drop(&mut self) {
        if (1..=4 << 10).contains(&self.key.len()) && self.earlier.capacity() <= 4 << 10 {
            let kept = (take(&mut self.key), take(&mut self.frames), take(&mut self.earlier));
            let _ = SPARE.try_with(|spare| spare.set(kept));
        }
    }
}

/// Where a seek has ended, in the last frame.
enum Stop {
    /// In the bundle: at this entry, or else before it.
    Bundle(Result<usize, usize>),
    Node,
    /// After the children with a symbol below this, and before the others.
    Gap(u16),
}

impl<'a> Path<'a> {
    pub fn new(trie: Trie<'a>) -> Self {
        Self {
            trie,
            bundle: Bundle::default(),
            buffers: Buffers::default(),
            prefix_len: 0,
            limit: StepLimit::new(trie),
            is_forward: true,
            passed: None,
            ahead: None,
        }
    }

    pub fn prefix(&self) -> &[u8] {
        &self.buffers.key[..self.prefix_len]
    }

    /// Puts `bytes` into the key at `depth`, and returns where they end.
    #[inline(always)]
    pub fn write(&mut self, depth: usize, bytes: &[u8]) -> usize {
        let end = depth + bytes.len();
        if self.buffers.key.len() < end + SLACK + 1 {
            self.buffers.key.resize(2 * (end + SLACK), 0);
        }
        if !bytes.is_empty() {
            self.buffers.key[depth..end].copy_from_slice(bytes);
        }
        end
    }

    fn restart(&mut self, is_forward: bool, is_at_an_end: bool) {
        (self.limit, self.is_forward) = (StepLimit::new(self.trie), is_forward);
        self.passed = is_at_an_end.then_some(0);
        if self.buffers.key.is_empty() {
            self.buffers = Buffers::spare();
        }
        self.write(0, &[]);
        self.buffers.earlier.clear();
        self.buffers.frames.clear();
        self.buffers.frames.reserve(8);
        let row = self.trie.root.row;
        self.buffers.frames.push(Frame {
            row,
            shift: 0,
            depth: 0,
            may_be_key: true,
            edge: None,
            has_earlier: false,
        });
    }

    #[inline(always)]
    fn top(&mut self) -> &mut Frame {
        self.buffers.frames.last_mut().expect("a path that moves has a frame")
    }

    #[inline(always)]
    fn push(&mut self, edge: Edge, depth: usize) {
        let (row, shift, may_be_key) = (edge.row(), edge.shift(), edge.is_valued());
        self.buffers.frames.push(Frame {
            row,
            shift,
            depth,
            may_be_key,
            edge: None,
            has_earlier: false,
        });
    }

    #[inline(always)]
    fn stand_on(&mut self, bundle: Bundle<'a>, prefix_len: usize) {
        (self.bundle, self.prefix_len) = (bundle, prefix_len);
        self.passed = self.passed.map(|passed| passed + bundle.len() as u64);
    }

    /// Stands on the key of the last frame's node, if it is one.
    fn enter_own(&mut self) -> Result<bool> {
        let Frame { row, depth, may_be_key, .. } = *self.top();
        self.top().edge = None;
        let own = if may_be_key { self.trie.label(row)?.1 } else { None };
        Ok(own.map(|own| self.stand_on(own, depth)).is_some())
    }

    /// Goes through an edge of the last frame, and tells whether that has led to a bundle.
    #[inline(always)]
    fn enter(&mut self, edge: Edge) -> Result<bool> {
        let (trie, frame) = (self.trie, self.top());
        frame.edge = Some(edge);
        let Frame { row, shift, depth, .. } = *frame;
        self.buffers.key[depth] = edge.symbol();
        if edge.is_leaf() {
            let bundle = trie.leaf(edge)?;
            let end = self.write(depth + usize::from(shift == 0), bundle.prefix());
            self.stand_on(bundle, end);
            return self.limit.spend(trie, row, bundle.len() as u64 + 8, end).map(|()| true);
        }
        let end = self.write(depth + 1, &trie.label_below(edge)?.0);
        self.push(edge, end);
        self.limit.spend(trie, row, 8, end).map(|()| false)
    }

    /// Goes to the first bundle at or after the last frame's child with this symbol.
    #[inline]
    fn forward_from(&mut self, mut symbol: Option<u8>) -> Result<bool> {
        let trie = self.trie;
        loop {
            let row = self.top().row;
            let Some(edge) = symbol.map(|symbol| trie.linked(row, symbol)).transpose()? else {
                self.buffers.frames.pop();
                let Some(above) = self.buffers.frames.last() else { return self.end() };
                symbol = above.edge.and_then(Edge::sibling);
                continue;
            };
            if self.top().edge.is_none() {
                self.prefetch(edge);
            }
            self.prefetch_after(row, edge);
            if self.enter(edge)? {
                return Ok(true);
            }
            if self.enter_own()? {
                return Ok(true);
            }
            symbol = trie.head(edge.row())?.first_child();
        }
    }

    /// Asks for a child that is likely to be wanted soon.
    #[inline(always)]
    fn prefetch(&self, edge: Edge) {
        if edge.is_leaf() {
            self.trie.image.prefetch(edge.record().at().offset());
            prefetch_bundle(self.trie, edge.record());
        } else if let Ok(head) = self.trie.field(edge.row(), Field::Head) {
            self.trie.image.prefetch(head.offset());
        }
    }

    /// The same for the child after this one.
    #[inline(always)]
    fn prefetch_after(&self, row: Row, edge: Edge) {
        if let Some(Ok(Some(next))) = edge.sibling().map(|symbol| self.trie.edge(row, symbol)) {
            self.prefetch(next);
        }
    }

    /// Goes to the last bundle before the last frame's children with a symbol from `bound` on.
    fn backward_from(&mut self, mut bound: u16) -> Result<bool> {
        loop {
            if !self.top().has_earlier {
                self.list_earlier(bound)?;
            }
            if let Some(edge) = self.buffers.earlier.pop().flatten() {
                // The next edge has been asked for already, so this is the one after it.
                if let [.., Some(later), _] = self.buffers.earlier[..] {
                    self.prefetch(later);
                }
                if self.enter(edge)? {
                    return Ok(true);
                }
                bound = 256;
                continue;
            }
            self.top().has_earlier = false;
            if self.enter_own()? {
                return Ok(true);
            }
            match self.leave_backwards() {
                Some(above) => bound = above,
                None => return self.end(),
            }
        }
    }

    /// Lists the last frame's children with a symbol below `bound`. They are linked only forwards.
    fn list_earlier(&mut self, bound: u16) -> Result<()> {
        let (trie, frame) = (self.trie, self.top());
        let mut children = trie.children(frame.row)?;
        frame.has_earlier = true;
        self.buffers.earlier.push(None);
        while children.next.is_some_and(|next| u16::from(next) < bound) {
            self.buffers.earlier.push(children.next(trie)?);
            self.limit.spend(trie, children.row, 1, 0)?;
        }
        let last = self.buffers.earlier.iter().rev().take(2).map_while(|edge| *edge);
        last.for_each(|edge| self.prefetch(edge));
        Ok(())
    }

    /// Drops the last frame, and returns the symbol that led to it.
    fn leave_backwards(&mut self) -> Option<u16> {
        self.buffers.frames.pop();
        self.buffers.frames.last()?.edge.map(|edge| edge.symbol().into())
    }

    #[cold]
    fn end(&mut self) -> Result<bool> {
        self.passed.take().map_or(Ok(()), |passed| self.trie.check_scan(passed)).map(|()| false)
    }

    #[inline(always)]
    fn face(&mut self, is_forward: bool) {
        if self.trie.image.is_sparse() {
            let (image, bundle) = (self.trie.image, self.bundle.bytes());
            self.ahead.get_or_insert_default().note(image, image.offset_of(bundle), is_forward);
        }
        if self.is_forward != is_forward {
            self.buffers.earlier.clear();
            self.buffers.frames.iter_mut().for_each(|frame| frame.has_earlier = false);
            (self.limit, self.is_forward, self.passed) =
                (StepLimit::new(self.trie), is_forward, None);
        }
    }

    /// Moves from a bundle to the next, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        self.face(true);
        let (trie, frame) = (self.trie, self.top());
        let next = match frame.edge {
            Some(edge) => edge.sibling(),
            None => trie.head(frame.row)?.first_child(),
        };
        self.forward_from(next)
    }

    /// Moves from a bundle to the one before, and tells whether there is one.
    pub fn retreat(&mut self) -> Result<bool> {
        self.face(false);
        let bound =
            self.top().edge.map(|edge| edge.symbol().into()).or_else(|| self.leave_backwards());
        match bound {
            Some(bound) => self.backward_from(bound),
            None => self.end(),
        }
    }

    #[inline(always)]
    fn descend(&mut self, key: &[u8]) -> Result<Stop> {
        let trie = self.trie;
        match trie.image.is_sparse() {
            true => gauged(|| ask_ahead(trie, trie, key), || self.go_down(key)),
            false => self.go_down(key),
        }
    }

    /// Goes from the root through the nodes that are on the way to `key` and have nothing unusual.
    #[inline(always)]
    fn go_down_quickly(&mut self, key: &[u8]) -> Option<()> {
        let (quick, mut descent) =
            (self.trie.image.quick::<false>()?, Descent::new(self.trie.root.row));
        loop {
            let edge = quick.plain_edge(descent.row, key.get(descent.depth)? >> descent.shift)?;
            matches!(descent.step(quick, key), Ok(Reached::Node)).then_some(())?;
            self.top().edge = Some(edge);
            self.push(edge, descent.depth);
        }
    }

    fn go_down(&mut self, key: &[u8]) -> Result<Stop> {
        let trie = self.trie;
        self.go_down_quickly(key);
        loop {
            let Frame { row, shift, depth, .. } = *self.top();
            let turn = trie.turn(row, shift, key, depth)?;
            if let Turn::Into(edge, below) = turn {
                self.top().edge = Some(edge);
                self.push(edge, below);
                continue;
            }
            self.write(0, &key[..depth]);
            return Ok(match turn {
                Turn::Leaf(edge, depth) => {
                    self.prefetch(edge);
                    self.prefetch_after(row, edge);
                    self.enter(edge)?;
                    Stop::Bundle(self.bundle.search(&key[depth..]))
                }
                Turn::Gap(symbol) => Stop::Gap(symbol.into()),
                Turn::Beside(edge, _, side) => {
                    Stop::Gap(u16::from(edge.symbol()) + u16::from(side == Ordering::Greater))
                }
                _ => Stop::Node,
            });
        }
    }

    /// Moves to the first key at or after `key`, and returns its index in the bundle.
    pub fn seek(&mut self, key: &[u8]) -> Result<Option<usize>> {
        self.restart(true, key.is_empty());
        let trie = self.trie;
        let is_found = match self.descend(key)? {
            Stop::Bundle(Ok(index) | Err(index)) if index < self.bundle.len() => {
                return Ok(Some(index));
            }
            Stop::Bundle(_) => self.advance()?,
            Stop::Node => self.enter_own()? || self.advance()?,
            Stop::Gap(256..) => self.forward_from(None)?,
            Stop::Gap(bound) => {
                let next = trie.children(self.top().row)?.next_from(trie, bound as u8)?;
                self.forward_from(next.map(Edge::symbol))?
            }
        };
        Ok(is_found.then_some(0))
    }

    /// Moves to the last key before `key`, or at it if that `counts`, and returns its index in the
    /// bundle. With no key, it moves to the last of all.
    pub fn seek_back(&mut self, key: Option<&[u8]>, counts: bool) -> Result<Option<usize>> {
        self.restart(false, key.is_none());
        let is_found = match key.map_or(Ok(Stop::Gap(256)), |key| self.descend(key))? {
            Stop::Bundle(Ok(index)) if counts => return Ok(Some(index)),
            Stop::Bundle(Ok(index) | Err(index)) if index > 0 => return Ok(Some(index - 1)),
            Stop::Node if counts && self.enter_own()? => true,
            Stop::Bundle(_) | Stop::Node => self.retreat()?,
            Stop::Gap(bound) => self.backward_from(bound)?,
        };
        Ok(is_found.then(|| self.bundle.len() - 1))
    }

    /// Moves to the key that has `rank` smaller ones, and returns its index in the bundle.
    pub fn seek_rank(&mut self, mut rank: u64) -> Result<Option<usize>> {
        let trie = self.trie;
        if rank >= trie.len()? {
            return Ok(None);
        }
        if !trie.has_counts() {
            let mut is_found = self.seek(&[])?.is_some();
            while is_found && rank > 0 {
                (is_found, rank) = (self.advance()?, rank - 1);
            }
            return Ok(is_found.then_some(0));
        }
        self.restart(true, false);
        loop {
            if self.enter_own()? {
                let Some(fewer) = rank.checked_sub(1) else { return Ok(Some(0)) };
                rank = fewer;
            }
            let row = self.top().row;
            let miscounted = || trie.bad_edge(row, 0, "a node has the wrong count of keys");
            let mut children = trie.children(row)?;
            let edge = loop {
                let edge = children.next(trie)?.ok_or_else(miscounted)?;
                match rank.checked_sub(trie.keys_below(edge)?) {
                    Some(fewer) => rank = fewer,
                    None => break edge,
                }
            };
            if self.enter(edge)? {
                return (rank < self.bundle.len() as u64)
                    .then_some(Some(rank as usize))
                    .ok_or_else(miscounted);
            }
        }
    }
}
