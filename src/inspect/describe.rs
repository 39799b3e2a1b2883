//! Edges, nodes and the path of a key, in the paper's terms, for both kinds of trie.

use super::Inspection;
use crate::error::{Kind, Result};
use crate::format::Addr;
use crate::format::layout::{Geometry, Layout};
use crate::format::word::{Edge, Row, SymbolBits, SymbolEdge};
use crate::index::node::{Item, heaviest_at, node};
use crate::index::record::is_ranked;
use crate::store::{Image, Memory};
use crate::trie::symbols;
use crate::trie::table::{self, Chain, row_of};

/// One edge, and what it leads to.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// let she = &file.node(0)?.unwrap().children[1];
/// assert_eq!((she.symbol, &she.label[..], she.child), (b's'.into(), &b"he"[..], None));
#[doc = example!(end)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EdgeInfo {
    /// The slot that it hashes to.
    pub slot: u64,
    /// Whether it shares that slot.
    pub chained: bool,
    /// The node that it leaves.
    pub parent: u64,
    /// Its symbol.
    pub symbol: u32,
    /// The node that it leads to; a leaf of a byte index has no id.
    pub child: Option<u64>,
    /// The bytes that follow the symbol, in a byte index.
    pub label: Vec<u8>,
    /// The length of the value, if it leads to a key.
    pub value_len: Option<u64>,
}

/// One node.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// assert_eq!(file.node(0)?.unwrap().heaviest, Some(4));
#[doc = example!(end)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NodeInfo {
    /// Its id.
    pub id: u64,
    /// Its id times the alphabet size, modulo the number of slots.
    pub row: u64,
    /// Its label, in a byte index.
    pub label: Vec<u8>,
    /// The length of its value, if it is a key.
    pub value_len: Option<u64>,
    /// The greatest weight at or below it, in a ranked index.
    pub heaviest: Option<u64>,
    /// Its payload, in a symbol trie.
    pub payload: Option<u64>,
    /// The edges that leave it.
    pub children: Vec<EdgeInfo>,
}

/// The steps of one lookup.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// assert!(!file.trace(&b"her".map(u32::from))?.found);
#[doc = example!(end)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The steps, from the root.
    pub steps: Vec<TraceStep>,
    /// Whether they end at the key or, in a symbol trie, at a node.
    pub found: bool,
}

/// One step of a [`Trace`].
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// let step = &file.trace(&[b'x'.into()])?.steps[0];
/// assert!(step.node == 0 && step.slot == 120 && step.edge.is_none());
#[doc = example!(end)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TraceStep {
    /// The node that it starts at.
    pub node: u64,
    /// The symbol looked for.
    pub symbol: u32,
    /// The slot looked in.
    pub slot: u64,
    /// The edge, if it is there.
    pub edge: Option<EdgeInfo>,
}

impl Inspection {
    /// Every edge, by slot. It goes on after an error, to show what is left of a damaged file.
    ///
    #[doc = example!(index)]
    /// assert_eq!(cotrie::inspect::Inspection::open(&path)?.edges()?.count(), 5);
    #[doc = example!(end)]
    pub fn edges(&self) -> Result<impl Iterator<Item = Result<EdgeInfo>>> {
        let describer = Describer::new(self.image()?);
        Ok((0..describer.geometry.slots).flat_map(move |slot| {
            let mut chain = Chain::new(Layout::EDGES.plus(slot));
            std::iter::from_fn(move || {
                let found = chain.next(describer.image).transpose()?;
                Some(found.and_then(|found| describer.edge(slot, found)))
            })
        }))
    }

    /// Every node, by id. It goes on after an error.
    ///
    #[doc = example!(index)]
    /// assert_eq!(cotrie::inspect::Inspection::open(&path)?.nodes()?.count(), 3);
    #[doc = example!(end)]
    pub fn nodes(&self) -> Result<impl Iterator<Item = Result<NodeInfo>>> {
        let describer = Describer::new(self.image()?);
        Ok((0..describer.geometry.ids).filter_map(move |id| describer.node(id).transpose()))
    }

    /// The node with this id, if there is one.
    ///
    #[doc = example!(index)]
    /// let root = cotrie::inspect::Inspection::open(&path)?.node(0)?.unwrap();
    /// assert_eq!(root.children.len(), 2);
    #[doc = example!(end)]
    pub fn node(&self, id: u64) -> Result<Option<NodeInfo>> {
        Describer::new(self.image()?).node(id)
    }

    /// Follows `symbols`, which for a byte index are the bytes of a key.
    ///
    #[doc = example!(index)]
    /// let trace = cotrie::inspect::Inspection::open(&path)?.trace(&b"his".map(u32::from))?;
    /// assert!(trace.found && trace.steps.len() == 2);
    #[doc = example!(end)]
    pub fn trace(&self, symbols: &[u32]) -> Result<Trace> {
        let describer = Describer::new(self.image()?);
        let is_symbols = describer.geometry.kind == Kind::Symbols;
        let (mut trace, mut node, mut rest) = (Trace::default(), Some(0), symbols);
        let mut at_key = is_symbols || Item::root(describer.image)?.valued;
        while let (Some(id), [symbol, after @ ..]) = (node, rest) {
            let (slot, edge) = describer.step(id, *symbol)?;
            trace.steps.push(TraceStep { node: id, symbol: *symbol, slot, edge: edge.clone() });
            let Some(edge) = edge else { return Ok(trace) };
            let label: Vec<u32> = edge.label.iter().copied().map(u32::from).collect();
            let Some(below) = after.strip_prefix(&label[..]) else { return Ok(trace) };
            (node, rest, at_key) = (edge.child, below, is_symbols || edge.value_len.is_some());
        }
        Ok(Trace { found: at_key && rest.is_empty(), ..trace })
    }
}

#[derive(Clone, Copy)]
struct Describer<'a> {
    image: &'a Image,
    geometry: Geometry,
    bits: SymbolBits,
    /// The inverse of the alphabet size modulo the number of slots, which takes a row to its id.
    inverse: u64,
}

impl<'a> Describer<'a> {
    fn new(image: &'a Image) -> Self {
        let geometry = image.layout().geometry;
        let bits = if geometry.kind == Kind::Symbols { SymbolBits::WIDE } else { SymbolBits::BYTE };
        Self { image, geometry, bits, inverse: inverse(geometry.alphabet, geometry.slots) }
    }

    fn id_of(&self, row: u64) -> u64 {
        row * self.inverse % self.geometry.slots
    }

    fn step(&self, id: u64, symbol: u32) -> Result<(u64, Option<EdgeInfo>)> {
        let row = row_of(&self.geometry, id as u32);
        let slot = table::slot_of(self.image.layout(), row, symbol).0 - Layout::EDGES.0;
        let found = table::find(self.image, self.bits, row, symbol)?;
        Ok((slot, found.map(|found| self.edge(slot, found)).transpose()?))
    }

    fn edge(&self, slot: u64, (addr, word): (Addr, u64)) -> Result<EdgeInfo> {
        let (symbol, slots) = (self.bits.symbol(word), self.geometry.slots);
        let parent = self.id_of((slot + slots - u64::from(symbol) % slots) % slots);
        let chained = addr != Layout::EDGES.plus(slot);
        let mut info = EdgeInfo { slot, chained, parent, symbol, ..EdgeInfo::default() };
        if self.geometry.kind == Kind::Symbols {
            info.child = Some(SymbolEdge(word).child().into());
        } else {
            let edge = Edge(word);
            (info.label, info.value_len) = self.contents(&Item::below(self.image, edge)?)?;
            info.child = (!edge.is_leaf()).then(|| self.id_of(edge.row().0.into()));
        }
        Ok(info)
    }

    fn contents(&self, item: &Item) -> Result<(Vec<u8>, Option<u64>)> {
        let value_len = item.valued.then_some(item.record.value_len() as u64);
        Ok((self.image.bytes(item.record.label())?.to_vec(), value_len))
    }

    fn node(&self, id: u64) -> Result<Option<NodeInfo>> {
        if id >= self.geometry.ids {
            return Ok(None);
        }
        let (image, row) = (self.image, row_of(&self.geometry, id as u32));
        let mut info = NodeInfo { id, row: row.0.into(), ..NodeInfo::default() };
        let mut symbols: Vec<u32> = Vec::new();
        if self.geometry.kind == Kind::Symbols {
            if !symbols::is_live(image, id as u32)? {
                return Ok(None);
            }
            let node = symbols::read(image, id as u32)?;
            let mut children = symbols::Children::of(&node);
            while let Some((symbol, _)) = children.next(image)? {
                symbols.push(symbol);
            }
            symbols.sort_unstable();
            info.payload = Some(node.payload);
        } else {
            if row != Row::ROOT && node(image, row)?.0 == 0 {
                return Ok(None);
            }
            let mut item = Item::at(image, row)?;
            (info.label, info.value_len) = self.contents(&item)?;
            info.heaviest =
                is_ranked(image).then(|| image.word(heaviest_at(image, row)?)).transpose()?;
            while let Some(edge) = item.children.next(image)? {
                symbols.push(edge.symbol().into());
            }
        }
        for symbol in symbols {
            info.children.extend(self.step(id, symbol)?.1);
        }
        Ok(Some(info))
    }
}

/// The inverse of `number` modulo a `modulus` that is coprime to it, by Euclid's algorithm.
fn inverse(number: u64, modulus: u64) -> u64 {
    let (mut remainders, mut factors) = ((modulus as i64, number as i64), (0i64, 1i64));
    while remainders.1 != 0 {
        let quotient = remainders.0 / remainders.1;
        remainders = (remainders.1, remainders.0 - quotient * remainders.1);
        factors = (factors.1, factors.0 - quotient * factors.1);
    }
    factors.0.rem_euclid(modulus as i64) as u64
}
