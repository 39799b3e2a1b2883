//! A place among the keys that moves either way. Its path is on the heap, so depth costs no stack.

use std::cmp::Ordering;

use super::common_len;
use super::node::{Children, Fuel, Item, child, linked_child};
use super::record::Record;
use crate::error::Result;
use crate::format::word::{Edge, Row};
use crate::store::Image;
use crate::trie::rows;

/// A key, borrowed from a cursor, and its value, borrowed from the map.
type Pair<'cursor, 'a> = Option<(&'cursor [u8], &'a [u8])>;

/// A place among the keys, from [`View::cursor`](crate::View::cursor).
///
/// Each move returns the key and value that the cursor then stands on. The key is lent from the
/// cursor's own buffer, which makes this the fastest way to scan. A cursor that has run off one end
/// comes back if it is moved the other way. After an error it returns nothing until it seeks again.
///
#[doc = example!(words)]
/// let mut cursor = words.cursor();
/// assert_eq!(cursor.seek("hi")?, Some((&b"his"[..], &b"3"[..])));
/// assert_eq!(cursor.move_prev()?.unwrap().0, b"hers");
/// assert_eq!(cursor.seek_back("z")?.unwrap().0, b"she");
/// assert_eq!(cursor.move_next()?, None);
#[doc = example!(end)]
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    image: &'a Image,
    place: Place,
    /// The edges from the root to `item`.
    path: Vec<Step>,
    key: Vec<u8>,
    item: Item,
    value: &'a [u8],
    fuel: Fuel,
    /// Fuel lasts for a walk in one direction.
    backward: bool,
    /// The edges entered going forward since the last seek.
    streak: u64,
}

/// After this many edges, it pays to fetch memory that is not yet needed.
const LONG_SCAN: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    New,
    BeforeFirst,
    OnKey,
    AfterLast,
    Failed,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    edge: Edge,
    parent: Row,
    /// The length of the parent's key.
    depth: u32,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(image: &'a Image) -> Self {
        Self {
            image,
            place: Place::New,
            path: Vec::with_capacity(24),
            key: Vec::with_capacity(128),
            item: Item { record: Record::default(), valued: false, children: Children::NONE },
            value: &[],
            fuel: Fuel::new(image),
            backward: false,
            streak: 0,
        }
    }

    /// The key and value that the cursor stands on.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// assert_eq!(cursor.current(), None);
    /// cursor.move_next()?;
    /// assert_eq!(cursor.current().unwrap().0, b"he");
    #[doc = example!(end)]
    #[inline]
    pub fn current(&self) -> Pair<'_, 'a> {
        (self.place == Place::OnKey).then_some((&self.key, self.value))
    }

    /// The weight of the key that the cursor stands on. It is 0 on no key, and if the index is
    /// not ranked.
    ///
    #[doc = example!(words)]
    /// let mut cursor = words.cursor();
    /// cursor.seek("she")?;
    /// assert_eq!(cursor.weight()?, 4);
    #[doc = example!(end)]
    #[inline]
    pub fn weight(&self) -> Result<u64> {
        self.current().map_or(Ok(0), |_| self.item.record.weight(self.image))
    }

    /// Moves to the first key at or after `key`. The cost follows the key's length.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek("i")?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        self.travel(Place::AfterLast, |cursor| cursor.go_to(key.as_ref()))
    }

    /// Moves to the last key at or before `key`.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().seek_back("i")?.unwrap().0, b"his");
    #[doc = example!(end)]
    pub fn seek_back(&mut self, key: impl AsRef<[u8]>) -> Result<Pair<'_, 'a>> {
        if self.seek(key.as_ref())?.is_some_and(|(found, _)| found == key.as_ref()) {
            return Ok(self.current());
        }
        self.move_prev()
    }

    /// Moves to the next key; a new cursor moves to the first.
    ///
    #[doc = example!(words)]
    /// let (mut cursor, mut bytes) = (words.cursor(), 0);
    /// while let Some((key, value)) = cursor.move_next()? {
    ///     bytes += key.len() + value.len();
    /// }
    /// assert_eq!(bytes, 16);
    #[doc = example!(end)]
    #[inline]
    pub fn move_next(&mut self) -> Result<Pair<'_, 'a>> {
        match self.place {
            Place::OnKey => self.travel(Place::AfterLast, Self::advance),
            Place::New | Place::BeforeFirst => self.seek([]),
            Place::AfterLast | Place::Failed => Ok(None),
        }
    }

    /// Moves to the previous key; a new cursor moves to the last.
    ///
    #[doc = example!(words)]
    /// assert_eq!(words.cursor().move_prev()?.unwrap().0, b"she");
    #[doc = example!(end)]
    pub fn move_prev(&mut self) -> Result<Pair<'_, 'a>> {
        match self.place {
            Place::OnKey => self.travel(Place::BeforeFirst, Self::retreat),
            Place::New | Place::AfterLast => self.travel(Place::BeforeFirst, |cursor| {
                cursor.restart()?;
                cursor.down_to_last()
            }),
            Place::BeforeFirst | Place::Failed => Ok(None),
        }
    }

    /// Makes a move, which tells whether it found a key or ran off at `end`.
    #[inline(always)]
    fn travel(
        &mut self,
        end: Place,
        movement: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<Pair<'_, 'a>> {
        self.place = Place::Failed;
        if self.backward != (end == Place::BeforeFirst) {
            (self.backward, self.fuel) = (!self.backward, Fuel::new(self.image));
        }
        if !movement(self)? {
            self.place = end;
            return Ok(None);
        }
        self.value = self.item.record.value_bytes(self.image)?;
        self.place = Place::OnKey;
        Ok(Some((&self.key, self.value)))
    }

    fn restart(&mut self) -> Result<()> {
        self.path.clear();
        self.key.clear();
        self.streak = 0;
        self.fuel = Fuel::new(self.image);
        self.item = Item::root(self.image)?;
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, parent: Row, edge: Edge) -> Result<()> {
        self.path.push(Step { edge, parent, depth: self.key.len() as u32 });
        self.item = self.fuel.descend(self.image, parent, edge, &mut self.key)?;
        Ok(())
    }

    /// Goes back over the last edge. `item` is out of date until the next `enter`.
    #[inline(always)]
    fn leave(&mut self) -> Option<Step> {
        let step = self.path.pop()?;
        self.key.truncate(step.depth as usize);
        Some(step)
    }

    /// Moves to the first key after `item`, which is below it if it has children.
    #[inline(always)]
    fn advance(&mut self) -> Result<bool> {
        loop {
            let mut next = self.item.children;
            while next.next.is_none() {
                let Some(step) = self.leave() else { return Ok(false) };
                next = Children { row: step.parent, next: step.edge.sibling() };
            }
            if let Some(symbol) = next.next {
                let edge = linked_child(self.image, next.row, symbol)?;
                self.streak += 1;
                if self.streak > LONG_SCAN {
                    rows::prefetch_ahead(self.image, next.row, symbol);
                } else if !edge.is_leaf() {
                    rows::prefetch_children(self.image, edge.row(), symbol);
                }
                self.enter(next.row, edge)?;
            }
            if self.item.valued {
                return Ok(true);
            }
        }
    }

    /// Moves to the first key at or below `item` if `include` is set, or else past all of those.
    #[inline(never)]
    fn resume(&mut self, include: bool) -> Result<bool> {
        if !include {
            self.item.children = Children::NONE;
        }
        Ok((include && self.item.valued) || self.advance()?)
    }

    fn go_to(&mut self, target: &[u8]) -> Result<bool> {
        self.restart()?;
        // The key so far is a prefix of the target.
        while let Some(&symbol) = target.get(self.key.len()) {
            let (children, depth) = (self.item.children, self.key.len());
            let Some(edge) = self.item.child(self.image, symbol)? else {
                let before = children.last_below(self.image, symbol.into())?;
                self.item.children.next = before.map_or(children.next, Edge::sibling);
                return self.advance();
            };
            if let (false, None) = (edge.is_leaf(), target.get(depth + 1)) {
                rows::prefetch_children(self.image, edge.row(), symbol);
            }
            self.enter(children.row, edge)?;
            let (ours, wanted) = (&self.key[depth + 1..], &target[depth + 1..]);
            let same = common_len(ours, wanted);
            if same < ours.len() {
                return self.resume(ours.get(same).cmp(&wanted.get(same)) == Ordering::Greater);
            }
        }
        self.resume(true)
    }

    fn down_to_last(&mut self) -> Result<bool> {
        while let Some(edge) = self.item.children.last_below(self.image, 256)? {
            self.enter(self.item.children.row, edge)?;
        }
        Ok(self.item.valued)
    }

    fn retreat(&mut self) -> Result<bool> {
        while let Some(step) = self.leave() {
            self.item = Item::at(self.image, step.parent)?;
            if let Some(edge) = self.sibling_before(step.edge.symbol())? {
                self.enter(step.parent, edge)?;
                return self.down_to_last();
            }
            if self.item.valued {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Siblings link only forwards. Where there are many, one of the slots just before has the
    /// answer; where there are few, the list is short.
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
