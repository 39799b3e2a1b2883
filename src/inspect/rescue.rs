//! Walks a damaged file, and believes only what lies in blocks that match their checksums.

use std::collections::HashSet;
use std::ops::Range;

use super::salvage::Gap;
use crate::bits::BitSet;
use crate::error::{Damage, Part, Result};
use crate::format::layout::Layout;
use crate::format::record::{MAX_KEY_LEN, MAX_VALUE_LEN};
use crate::format::word::{Edge, LabelHint, Row, SymbolNode};
use crate::format::{Addr, BLOCK, Granule};
use crate::index::after_prefix;
use crate::index::build::Visit;
use crate::index::node::{Children, child, node};
use crate::index::record::Record;
use crate::progress::{Monitor, Stage};
use crate::store::{DataFile, Image, Memory, Span, blocks};
use crate::trie::symbols::{self, ROOT};

/// An image in which reading a bad block is an error.
#[derive(Debug)]
pub struct Trusted<'a> {
    image: &'a Image,
    bad: BitSet,
}

impl<'a> Trusted<'a> {
    /// Checks every block, and adds those that fail to `damage`.
    pub fn new(image: &'a Image, monitor: &Monitor, damage: &mut Vec<Damage>) -> Result<Self> {
        let mut bad = BitSet::new(image.layout().file_bytes / BLOCK);
        for block in blocks::all(image) {
            blocks::report(image, monitor, Stage::CheckBlocks, block)?;
            if let Err(error) = blocks::check(image, block) {
                damage.push(error.into_damage()?);
                bad.insert(block);
            }
        }
        Ok(Self { image, bad })
    }

    fn vouch(&self, bytes: Range<u64>) -> Result<()> {
        let end = bytes.end.min(self.layout().file_bytes).div_ceil(BLOCK);
        match (bytes.start / BLOCK..end)
            .find(|&block| !bytes.is_empty() && self.bad.contains(block))
        {
            Some(block) => Err(self.damaged(Part::Block, block * BLOCK, "it cannot be trusted")),
            None => Ok(()),
        }
    }

    fn vouch_extent(&self, (at, granules): (Granule, u64)) -> Result<()> {
        self.vouch(self.layout().offset_of(at)..self.layout().offset_of(Granule(at.0 + granules)))
    }

    fn bytes(&self, span: Span) -> Result<&'a [u8]> {
        let offset = span.offset(self.layout());
        self.vouch(offset..offset + span.len as u64)?;
        self.image.bytes(span)
    }

    /// The value and weight of a key's record.
    fn entry(&self, record: Record) -> Result<(&'a [u8], u64)> {
        self.vouch_extent(record.extent(self.image, true))?;
        Ok((self.bytes(record.value(self)?)?, record.weight(self.image)?))
    }
}

impl Memory for Trusted<'_> {
    fn data(&self) -> &DataFile {
        self.image.data()
    }

    fn layout(&self) -> &Layout {
        self.image.layout()
    }

    fn word(&self, addr: Addr) -> Result<u64> {
        self.vouch(addr.offset()..addr.offset() + 8)?;
        self.image.word(addr)
    }

    fn array<const N: usize>(&self, at: Granule) -> Result<[u8; N]> {
        self.bytes(Span { at, skip: 0, len: N })?;
        self.image.array(at)
    }

    fn equals(&self, span: Span, bytes: &[u8]) -> Result<bool> {
        Ok(self.bytes(span)? == bytes)
    }

    fn prefetch(&self, _offset: u64) {}
}

/// Visits every entry of a byte index that can be trusted, and returns where others may have been.
pub fn entries(memory: &Trusted<'_>, visit: &mut impl Visit) -> Result<Vec<Gap>> {
    let seen = BitSet::new(memory.layout().geometry.slots);
    let mut rescue = Rescue { memory, key: Vec::new(), path: Vec::new(), seen, gaps: Vec::new() };
    rescue.enter_node(Row::ROOT, None, visit)?;
    while let Some(branch) = rescue.path.last_mut() {
        let Some(symbol) = branch.children.next else {
            rescue.path.pop();
            continue;
        };
        let found = child(memory, branch.children.row, symbol);
        // Where the list of children is broken, the slots are tried one by one.
        branch.children.next = match found {
            Ok(Some(edge)) => edge.sibling().filter(|&next| next > symbol),
            _ => symbol.checked_add(1),
        };
        rescue.key.truncate(branch.depth);
        rescue.key.push(symbol);
        match found {
            Ok(Some(edge)) if edge.is_leaf() => rescue.enter_leaf(edge, visit)?,
            Ok(Some(edge)) => rescue.enter_node(edge.row(), Some(edge), visit)?,
            Ok(None) => {}
            Err(_) => rescue.lose_all_below(),
        }
    }
    Ok(rescue.gaps)
}

struct Rescue<'a> {
    memory: &'a Trusted<'a>,
    key: Vec<u8>,
    path: Vec<Branch>,
    seen: BitSet,
    gaps: Vec<Gap>,
}

struct Branch {
    children: Children,
    depth: usize,
}

impl Rescue<'_> {
    fn enter_leaf(&mut self, edge: Edge, visit: &mut impl Visit) -> Result<()> {
        let record = Record::read(self.memory, edge.record()).ok();
        match record.and_then(|record| self.memory.bytes(record.label()).ok()) {
            Some(label) => self.key.extend_from_slice(label),
            None => {
                self.lose_all_below();
                return Ok(());
            }
        }
        self.emit(record, visit)
    }

    fn enter_node(&mut self, row: Row, edge: Option<Edge>, visit: &mut impl Visit) -> Result<()> {
        let node = node(self.memory, row).ok();
        let record = node.and_then(|node| Record::read(self.memory, node.record()).ok());
        // A short label is in the edge too, so the keys below outlive the loss of the node.
        let label = match edge.map_or(LabelHint::Empty, Edge::label) {
            LabelHint::Empty => Some(Vec::new()),
            LabelHint::Byte(byte) => Some(vec![byte]),
            LabelHint::Length(_) => {
                record.and_then(|r| self.memory.bytes(r.label()).ok()).map(Vec::from)
            }
        };
        let in_table = u64::from(row.0) < self.memory.layout().geometry.slots;
        match label.filter(|_| in_table && self.seen.insert(row.0.into())) {
            Some(label) => self.key.extend(label),
            None => {
                self.lose_all_below();
                return Ok(());
            }
        }
        let next = node.map_or(Some(0), |node| node.first_child());
        self.path.push(Branch { children: Children { row, next }, depth: self.key.len() });
        let valued = edge.map(Edge::is_valued).or(node.map(|node| node.is_valued()));
        if valued == Some(false) { Ok(()) } else { self.emit(record, visit) }
    }

    fn emit(&mut self, record: Option<Record>, visit: &mut impl Visit) -> Result<()> {
        match record.and_then(|record| self.memory.entry(record).ok()) {
            Some((value, weight))
                if self.key.len() <= MAX_KEY_LEN && value.len() <= MAX_VALUE_LEN =>
            {
                visit(&self.key, value, weight)
            }
            _ => {
                self.lose_until(Some([&self.key[..], &[0]].concat()));
                Ok(())
            }
        }
    }

    fn lose_all_below(&mut self) {
        self.lose_until(after_prefix(&self.key));
    }

    fn lose_until(&mut self, to: Option<Vec<u8>>) {
        match self.gaps.last_mut() {
            Some(last) if last.to.as_ref() == Some(&self.key) => last.to = to,
            _ => self.gaps.push(Gap { from: self.key.clone(), to }),
        }
    }
}

/// The nodes of a symbol trie that can be trusted, with all their ancestors. A node names its own
/// parent and symbol, so the edge table is not needed.
pub fn connected_nodes(memory: &Trusted<'_>) -> BitSet {
    let geometry = &memory.layout().geometry;
    let (mut kept, mut seen) = (BitSet::new(geometry.ids), BitSet::new(geometry.ids));
    let is_sound = |node: &SymbolNode| {
        node.is_child
            && u64::from(node.parent) < geometry.ids
            && u64::from(node.symbol) < geometry.alphabet
    };
    kept.insert(ROOT.into());
    seen.insert(ROOT.into());
    // After a lost commit, two nodes can claim one edge.
    let (mut lineage, mut edges) = (Vec::new(), HashSet::new());
    for mut id in 1..geometry.ids as u32 {
        while seen.insert(id.into()) {
            let Some(node) = symbols::read(memory, id).ok().filter(is_sound) else { break };
            if !edges.insert((node.parent, node.symbol)) {
                break;
            }
            lineage.push(std::mem::replace(&mut id, node.parent));
        }
        let is_connected = kept.contains(id.into());
        lineage.drain(..).filter(|_| is_connected).for_each(|id| _ = kept.insert(id.into()));
    }
    kept
}
