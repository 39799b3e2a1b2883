//! Going through the keys in reverse order. Siblings link only one way, so this keeps its whole
//! path and searches for each sibling before.

use super::common_len;
use super::node::{Children, Fuel, Item, child};
use super::record::Record;
use crate::error::Result;
use crate::format::word::{Edge, Row};
use crate::store::Image;

#[derive(Clone, Debug)]
pub struct ReverseScan<'a> {
    image: &'a Image,
    /// The edges from the root to `item`.
    path: Vec<Step>,
    pub key: Vec<u8>,
    pub item: Item,
    /// Up to date after [`read_value`](Self::read_value).
    pub value: &'a [u8],
    fuel: Fuel,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    parent: Row,
    symbol: u8,
    /// The length of the parent's key.
    depth: u32,
}

impl<'a> ReverseScan<'a> {
    pub fn new(image: &'a Image) -> Self {
        let item = Item { record: Record::default(), valued: false, children: Children::NONE };
        Self { image, path: Vec::new(), key: Vec::new(), item, value: &[], fuel: Fuel::new(image) }
    }

    /// Moves to the last key, and tells whether there is one.
    pub fn seek_last(&mut self) -> Result<bool> {
        self.restart()?;
        self.down_to_last()
    }

    /// Moves to the last key at or before `target`, and tells whether there is one.
    pub fn seek(&mut self, target: &[u8]) -> Result<bool> {
        self.restart()?;
        // The key so far is a prefix of the target.
        while let Some([symbol, wanted @ ..]) = target.get(self.key.len()..) {
            let Some(edge) = self.item.child(self.image, *symbol)? else {
                return Ok(self.last_before(*symbol)? || self.retreat()?);
            };
            let start = self.key.len() + 1;
            self.enter(edge)?;
            let label = &self.key[start..];
            if common_len(label, wanted) < label.len() {
                return if label < wanted { self.down_to_last() } else { self.retreat() };
            }
        }
        Ok(self.item.valued || self.retreat()?)
    }

    /// Moves to the last key before `item`, and tells whether there is one.
    pub fn retreat(&mut self) -> Result<bool> {
        while let Some(step) = self.path.pop() {
            self.key.truncate(step.depth as usize);
            self.item = Item::at(self.image, step.parent)?;
            if self.last_before(step.symbol)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn read_value(&mut self) -> Result<()> {
        self.value = self.item.record.value_bytes(self.image)?;
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.path.clear();
        self.key.clear();
        (self.fuel, self.item) = (Fuel::new(self.image), Item::root(self.image)?);
        Ok(())
    }

    fn enter(&mut self, edge: Edge) -> Result<()> {
        let parent = self.item.children.row;
        self.path.push(Step { parent, symbol: edge.symbol(), depth: self.key.len() as u32 });
        self.item = self.fuel.descend(self.image, parent, edge, &mut self.key)?;
        Ok(())
    }

    fn down_to_last(&mut self) -> Result<bool> {
        while let Some(edge) = self.item.children.last_below(self.image, 256)? {
            self.enter(edge)?;
        }
        Ok(self.item.valued)
    }

    /// Moves to the last key at or below `item` that comes before its edge by `symbol`, if any does.
    fn last_before(&mut self, symbol: u8) -> Result<bool> {
        let Some(edge) = self.sibling_before(symbol)? else { return Ok(self.item.valued) };
        self.enter(edge)?;
        self.down_to_last()
    }

    /// Where there are many siblings, one of the slots just before has the answer; where there are
    /// few, the list is short.
    fn sibling_before(&self, symbol: u8) -> Result<Option<Edge>> {
        const NEIGHBOURS: u8 = 8;
        let children = self.item.children;
        let lowest = symbol.saturating_sub(NEIGHBOURS).max(children.next.unwrap_or(symbol));
        for before in (lowest..symbol).rev() {
            if let Some(edge) = child(self.image, children.row, before)? {
                return Ok(Some(edge));
            }
        }
        children.last_below(self.image, lowest.min(symbol).into())
    }
}
