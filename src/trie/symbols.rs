//! The paper's trie as it stands: one node for each edge, and any alphabet.
//!
//! Ids are given out in order and reused from a free list. A node's children are linked both ways,
//! in no order, so adding or removing one does not depend on how many there are.

use super::table::{self, row_of};
use crate::error::{Part, Result};
use crate::format::Addr;
use crate::format::header::{Limits, Plan};
use crate::format::layout::{Geometry, MAX_SYMBOL_NODES, Total};
use crate::format::word::{SymbolBits, SymbolEdge, SymbolNode};
use crate::progress::{Monitor, Stage};
use crate::store::{Image, Memory};

pub const ROOT: u32 = 0;

/// The plan for `ids` nodes, the root among them.
pub fn plan(alphabet: u64, ids: u64, load_permille: u32, limits: Option<Limits>) -> Plan {
    let slots = (ids * 1000).div_ceil(load_permille.into());
    Plan { geometry: Geometry::for_symbols(alphabet, slots, ids), limits, load_permille }
}

/// The plan that takes over from one that has run out of ids, if it may grow.
pub fn doubled(old: &Plan) -> Option<Plan> {
    let Geometry { alphabet, ids, .. } = old.geometry;
    (old.limits.is_none() && ids < MAX_SYMBOL_NODES)
        .then(|| plan(alphabet, (2 * ids).min(MAX_SYMBOL_NODES), old.load_permille, None))
}

/// Where the metadata of an id that was read from the file is.
#[inline]
pub fn metadata(memory: &impl Memory, id: u32) -> Result<Addr> {
    let layout = memory.layout();
    if u64::from(id) >= layout.geometry.ids {
        return Err(memory.damaged(Part::Node, layout.nodes.offset(), "a node id is out of range"));
    }
    Ok(layout.nodes.plus(4 * u64::from(id)))
}

#[inline]
pub fn read(memory: &impl Memory, id: u32) -> Result<SymbolNode> {
    let addr = metadata(memory, id)?;
    let word = |index: u64| memory.word(addr.plus(index));
    Ok(SymbolNode::decode([word(0)?, word(1)?, word(2)?, word(3)?]))
}

/// Changes the metadata of a node.
#[inline]
pub fn update(image: &mut Image, id: u32, change: impl FnOnce(&mut SymbolNode)) -> Result<()> {
    let (addr, mut node) = (metadata(image, id)?, read(image, id)?);
    let old = node.encode();
    change(&mut node);
    for ((new, old), index) in node.encode().into_iter().zip(old).zip(0..) {
        if new != old {
            image.set(addr.plus(index), new);
        }
    }
    Ok(())
}

/// Whether any id at all is that of a node.
#[inline]
pub fn is_live(memory: &impl Memory, id: u32) -> Result<bool> {
    let in_range = u64::from(id) < memory.layout().geometry.ids;
    Ok(id == ROOT || in_range && SymbolNode::marks_child(memory.word(metadata(memory, id)?)?))
}

/// The child by `symbol` of an id in range.
#[inline]
pub fn walk(memory: &impl Memory, id: u32, symbol: u32) -> Result<Option<u32>> {
    let row = row_of(&memory.layout().geometry, id);
    Ok(table::find(memory, SymbolBits::WIDE, row, symbol)?
        .map(|(_, edge)| SymbolEdge(edge).child()))
}

/// The highest id that has been used.
pub fn top(memory: &impl Memory) -> Result<u32> {
    Ok(memory.word(Total::NodeRover.addr())?.min(memory.layout().geometry.ids - 1) as u32)
}

pub fn has_room(image: &Image) -> Result<bool> {
    Ok(image.total(Total::Nodes)? + 2 <= image.layout().geometry.ids)
}

/// Adds a child that a live `parent` does not have yet. There must be room.
pub fn insert(image: &mut Image, parent: u32, symbol: u32) -> Result<u32> {
    let id = match image.total(Total::FreeNode)? as u32 {
        ROOT => {
            image.adjust(Total::NodeRover, 1, 0)?;
            top(image)?
        }
        free => {
            image.set(Total::FreeNode.addr(), read(image, free)?.next.into());
            free
        }
    };
    attach(image, id, parent, symbol)?;
    Ok(id)
}

/// Removes a child that has none of its own.
pub fn remove(image: &mut Image, id: u32) -> Result<()> {
    let SymbolNode { parent, symbol, next, previous, .. } = read(image, id)?;
    table::remove(image, SymbolBits::WIDE, row_of(&image.layout().geometry, parent), symbol)?;
    if next != ROOT {
        update(image, next, |node| node.previous = previous)?;
    }
    if previous != ROOT {
        update(image, previous, |node| node.next = next)?;
    }
    update(image, parent, |node| {
        node.children = node.children.saturating_sub(1);
        if previous == ROOT {
            node.first_child = next;
        }
    })?;
    image.adjust(Total::Nodes, 0, 1)?;
    release(image, id)
}

fn attach(image: &mut Image, id: u32, parent: u32, symbol: u32) -> Result<()> {
    let row = row_of(&image.layout().geometry, parent);
    table::insert(image, SymbolBits::WIDE, row, SymbolEdge::new(symbol, id).0)?;
    let mut next = ROOT;
    update(image, parent, |node| {
        next = std::mem::replace(&mut node.first_child, id);
        node.children += 1;
    })?;
    if next != ROOT {
        update(image, next, |node| node.previous = id)?;
    }
    update(image, id, |node| *node = SymbolNode { is_child: true, symbol, parent, next, ..*node })?;
    image.adjust(Total::Nodes, 1, 0)
}

fn release(image: &mut Image, id: u32) -> Result<()> {
    let next = image.total(Total::FreeNode)? as u32 % MAX_SYMBOL_NODES as u32;
    update(image, id, |node| *node = SymbolNode { next, ..SymbolNode::default() })?;
    image.set(Total::FreeNode.addr(), id.into());
    Ok(())
}

/// Fills an empty draft with the nodes that `node` gives for the ids up to `top`, each under the
/// id that it had.
pub fn rebuild(
    draft: &mut Image,
    top: u32,
    monitor: &Monitor,
    mut node: impl FnMut(u32) -> Result<Option<SymbolNode>>,
) -> Result<()> {
    draft.set(Total::NodeRover.addr(), top.into());
    for id in ROOT..=top {
        monitor.tick(Stage::Write, id.into(), top.into())?;
        let node = node(id)?;
        match node {
            _ if id == ROOT => {}
            Some(SymbolNode { parent, symbol, .. }) => attach(draft, id, parent, symbol)?,
            None => release(draft, id)?,
        }
        update(draft, id, |new| new.payload = node.map_or(0, |old| old.payload))?;
    }
    Ok(())
}

/// The children of a node that have not been visited yet.
#[derive(Clone, Copy, Debug)]
pub struct Children {
    next: u32,
    previous: u32,
}

impl Children {
    pub fn of(node: &SymbolNode) -> Self {
        Self { next: node.first_child, previous: ROOT }
    }

    /// The next child's symbol and id. It ends after an error.
    pub fn next(&mut self, memory: &impl Memory) -> Result<Option<(u32, u32)>> {
        let id = std::mem::replace(&mut self.next, ROOT);
        if id == ROOT {
            return Ok(None);
        }
        let node = read(memory, id)?;
        // A list that ran in a circle would reach some node from two others.
        if !node.is_child || node.previous != self.previous {
            let offset = metadata(memory, id)?.offset();
            return Err(memory.damaged(
                Part::Node,
                offset,
                "the list of a node's children is broken",
            ));
        }
        (self.previous, self.next) = (id, node.next);
        Ok(Some((node.symbol, id)))
    }
}
