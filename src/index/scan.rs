//! Going through the keys in order. A scan remembers only the edges that it has yet to take, so it
//! never climbs back, and a seek costs little more than a lookup.

use super::lookup::past_node;
use super::node::{Children, Fuel, Item, child, linked_child, node, plain_child, plain_node};
use super::record::Record;
use crate::error::Result;
use crate::format::record::Form;
use crate::format::word::{Node, Row};
use crate::store::Image;
use crate::trie::rows;

/// After this many nodes, it pays to fetch memory that is not yet needed.
const LONG_SCAN: u64 = 64;

#[derive(Clone, Debug)]
pub struct Scan<'a> {
    image: &'a Image,
    /// A stack of `waiting` turns, with room after it.
    turns: Vec<Turn>,
    waiting: usize,
    /// The key is the first `len` bytes. The rest is room.
    buffer: Vec<u8>,
    len: usize,
    pub record: Record,
    pub value: &'a [u8],
    fuel: Fuel,
    /// The nodes entered since the last seek.
    streak: u64,
}

/// An edge that is yet to be taken, and after it its later siblings.
#[derive(Clone, Copy, Debug, Default)]
struct Turn(u64);

impl Turn {
    /// `depth` is the length of the parent's key.
    #[inline(always)]
    fn new(row: Row, symbol: u8, depth: usize) -> Self {
        Self(u64::from(row.0) << 32 | (depth as u64) << 8 | u64::from(symbol))
    }

    #[inline(always)]
    fn parts(self) -> (Row, u8, usize) {
        (Row((self.0 >> 32) as u32), self.0 as u8, (self.0 as u32 >> 8) as usize)
    }
}

impl<'a> Scan<'a> {
    pub fn new(image: &'a Image) -> Self {
        let (turns, buffer, record) = (Vec::new(), Vec::new(), Record::default());
        Self {
            image,
            turns,
            waiting: 0,
            buffer,
            len: 0,
            record,
            value: &[],
            fuel: Fuel::new(image),
            streak: 0,
        }
    }

    #[inline(always)]
    pub fn key(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// Moves to the first key at or after `target`, and tells whether there is one.
    pub fn seek(&mut self, target: &[u8]) -> Result<bool> {
        let image = self.image;
        (self.waiting, self.fuel, self.streak) = (0, Fuel::new(image), 0);
        let (mut row, mut depth) = (Row::ROOT, 0);
        while let [symbol, after @ ..] = &target[depth..] {
            let Some(edge) = child(image, row, *symbol)? else {
                let all = Children { row, next: node(image, row)?.first_child() };
                let before = all.last_below(image, (*symbol).into())?;
                self.remember(row, before.map_or(all.next, |edge| edge.sibling()), depth);
                self.start_with(&target[..depth]);
                return self.advance();
            };
            let Some(below @ [_, ..]) = past_node(image, edge, after)? else {
                self.start_with(&target[..depth]);
                return self.end_seek(Turn::new(row, *symbol, depth), after);
            };
            self.remember(row, edge.sibling(), depth);
            (row, depth) = (edge.row(), target.len() - below.len());
        }
        let root = Item::root(image)?;
        (self.len, self.record, self.value) = (0, root.record, root.record.value_bytes(image)?);
        self.remember(Row::ROOT, root.children.next, 0);
        Ok(root.valued || self.advance()?)
    }

    /// Takes the edge on which the target ends or leaves the trie; `rest` follows its symbol.
    fn end_seek(&mut self, turn: Turn, rest: &[u8]) -> Result<bool> {
        let item = self.take(turn)?;
        let is_reached = &self.key()[turn.parts().2 + 1..] >= rest;
        self.waiting -= usize::from(!is_reached && item.children.next.is_some());
        Ok((is_reached && item.valued) || self.advance()?)
    }

    /// Moves to the next key, and tells whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        while self.waiting > 0 {
            if self.stride() {
                return Ok(true);
            }
            self.waiting -= 1;
            if self.take(self.turns[self.waiting])?.valued {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Takes any edge, and tells what is wrong if it cannot.
    fn take(&mut self, turn: Turn) -> Result<Item> {
        let (image, (row, symbol, depth)) = (self.image, turn.parts());
        let edge = linked_child(image, row, symbol)?;
        if !edge.is_leaf() {
            rows::prefetch_children(image, edge.row(), symbol);
        }
        let item = Item::below(image, edge)?;
        let label = image.bytes(item.record.label())?;
        let len = depth + 1 + label.len();
        self.fuel.burn(image, row, edge, len)?;
        self.remember(row, edge.sibling(), depth);
        self.remember(item.children.row, item.children.next, len);
        self.make_room(len);
        self.buffer[depth] = symbol;
        self.buffer[depth + 1..len].copy_from_slice(label);
        (self.len, self.record, self.value) = (len, item.record, item.record.value_bytes(image)?);
        Ok(item)
    }

    /// Takes edges as `take` does until it is on a key, in far fewer instructions. It stops
    /// before any edge that is out of the ordinary, and tells whether it got there.
    #[inline(always)]
    pub fn stride(&mut self) -> bool {
        self.stride_in(self.image).is_some()
    }

    #[inline(never)]
    fn stride_in(&mut self, image: &'a Image) -> Option<()> {
        let plain = image.plain()?;
        loop {
            let top = self.waiting.checked_sub(1)?;
            let turns: &mut [Turn; 2] = self.turns.get_mut(top..)?.first_chunk_mut()?;
            let (row, symbol, depth) = turns[0].parts();
            let edge = plain_child(plain, row, symbol).filter(|edge| edge.is_in_order())?;
            let node = match edge.is_leaf() {
                true => Node::new(None, true, edge.record()),
                false => {
                    if self.streak > LONG_SCAN {
                        rows::prefetch_ahead(image, row, symbol);
                    } else {
                        self.streak += 1;
                        rows::prefetch_children(image, edge.row(), symbol);
                    }
                    plain_node(plain, edge.row()).filter(|node| node.first_child().is_some())?
                }
            };
            let (record, bytes) = Record::plain(plain, node.record())?;
            let (label, value) = bytes.split_at_checked(record.label().len)?;
            let len = depth + 1 + label.len();
            let (first, room) = self.buffer.get_mut(depth..)?.split_first_mut()?;
            match node.record().form() {
                // A copy of fixed length needs no branch. The bytes past the label are never read.
                Form::Short { .. } => {
                    *room.first_chunk_mut()? = plain.glimpse(record.label().at)?
                }
                _ => room.get_mut(..label.len())?.copy_from_slice(label),
            }
            *first = symbol;
            self.fuel.try_burn(len)?;
            // Both turns are written, and counted only if they are real: a branch would be mispredicted.
            let siblings = usize::from(edge.sibling().is_some());
            turns[0] = Turn::new(row, edge.sibling().unwrap_or(0), depth);
            turns[siblings] = Turn::new(edge.row(), node.first_child().unwrap_or(0), len);
            self.waiting = top + siblings + usize::from(node.first_child().is_some());
            if node.is_valued() {
                (self.len, self.record, self.value) = (len, record, value);
                return Some(());
            }
        }
    }

    #[inline(always)]
    fn remember(&mut self, row: Row, symbol: Option<u8>, depth: usize) {
        if self.turns.len() < self.waiting + 2 {
            self.turns.resize(2 * self.waiting + 16, Turn::default());
        }
        self.turns[self.waiting] = Turn::new(row, symbol.unwrap_or(0), depth);
        self.waiting += usize::from(symbol.is_some());
    }

    fn start_with(&mut self, prefix: &[u8]) {
        self.make_room(prefix.len());
        self.buffer[..prefix.len()].copy_from_slice(prefix);
    }

    fn make_room(&mut self, len: usize) {
        if self.buffer.len() < len + 32 {
            self.buffer.resize(2 * len + 64, 0);
        }
    }
}
