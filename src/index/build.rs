//! Builds a file from entries in order, in two passes: one counts, and one writes.
//! Between them the nodes are placed, so the file is made at its final size.

use super::assemble::{Assembler, Finished, Sink};
use super::place::{Outline, Placement};
use super::relay;
use super::sizing::{Census, Sizing};
use super::update::overflow;
use crate::error::{Error, Kind, Result};
use crate::format::header::Plan;
use crate::format::layout::Total;
use crate::format::record::RecordRef;
use crate::format::word::{Edge, Node, Row, SymbolBits};
use crate::format::{Granule, granules_for};
use crate::progress::{Monitor, Stage};
use crate::store::{Image, Memory, Span};
use crate::trie::{rows, table};

/// Takes a key, its value and its weight.
pub trait Visit: FnMut(&[u8], &[u8], u64) -> Result<()> {}
impl<F: FnMut(&[u8], &[u8], u64) -> Result<()>> Visit for F {}

/// Entries with distinct keys in order, which are the same each time they are gone through.
pub trait Entries: Sync {
    /// At least their number.
    fn len_hint(&self) -> u64;
    fn for_each(&self, visit: &mut impl Visit) -> Result<()>;
}

/// Fills a draft that `new_draft` makes to the size that the entries turn out to need.
pub fn build(
    entries: &impl Entries,
    kind: Kind,
    sizing: Sizing,
    monitor: &Monitor,
    new_draft: impl FnOnce(Plan) -> Result<Image>,
) -> Result<Image> {
    let ranked = kind == Kind::Ranked;
    let counter = Counter { ranked, census: Census::default() };
    let (Counter { mut census, .. }, bytes) = pass(entries, counter, monitor, Stage::Measure)?;
    census.bytes = bytes;
    if let Sizing::Exactly(plan) | Sizing::After(plan) = sizing {
        overflow(plan.limits, census.keys, bytes)
            .map_or(Ok(()), |full| Err(Error::pathless(full)))?;
    }
    let (plan, placement) = sizing.plan(kind, &census)?;
    census.outline = Outline::default();
    let (image, heap_tops, buffer) = (new_draft(plan)?, [0, census.hot_granules], Vec::new());
    let filler = Filler { image, ranked, placement, heap_tops, buffer };
    let (Filler { mut image, placement, .. }, _) = pass(entries, filler, monitor, Stage::Write)?;
    image.mark_used(0..census.granules)?;
    for (total, value) in [
        (Total::Keys, census.keys),
        (Total::Bytes, census.bytes),
        (Total::Nodes, census.nodes),
        (Total::HeapRover, census.granules),
        (Total::NodeRover, placement.end),
    ] {
        image.set(total.addr(), value);
    }
    Ok(image)
}

/// Returns the sink, and the total length of keys and values.
fn pass<S: Sink>(
    entries: &impl Entries,
    sink: S,
    monitor: &Monitor,
    stage: Stage,
) -> Result<(S, u64)> {
    let (mut assembler, total) = (Assembler::new(sink), entries.len_hint());
    let (mut done, mut bytes) = (0, 0);
    relay::for_each(entries, &mut |key: &[u8], value: &[u8], weight| {
        monitor.tick(stage, done, total)?;
        (done, bytes) = (done + 1, bytes + (key.len() + value.len()) as u64);
        assembler.push(key, value, weight)
    })?;
    Ok((assembler.finish()?, bytes))
}

/// Whether an item is near the top, where many lookups pass. Such nodes are kept together.
#[inline]
fn is_hot(item: &Finished<'_>) -> bool {
    item.keys >= 256
}

struct Counter {
    ranked: bool,
    census: Census,
}

impl Sink for Counter {
    fn long_value(&mut self, value: &[u8]) -> Span {
        self.census.granules += granules_for(value.len());
        Span { len: value.len(), ..Span::default() }
    }

    #[inline(always)]
    fn item(&mut self, item: &Finished<'_>) -> Result<Edge> {
        let (census, granules) = (&mut self.census, item.content.granules(self.ranked));
        census.granules += granules;
        census.hot_granules += if is_hot(item) { granules } else { 0 };
        census.edges += item.children.len() as u64;
        let symbols = item.children.iter().map(|edge| edge.symbol());
        match (item.symbol, item.children) {
            (None, _) => (census.keys, census.outline.root) = (item.keys, symbols.collect()),
            (Some(_), []) => {}
            (Some(_), _) => {
                census.nodes += 1;
                census.outline.push(is_hot(item), symbols);
            }
        }
        Ok(Edge::leaf(item.symbol.unwrap_or(0), RecordRef::default()))
    }
}

struct Filler {
    image: Image,
    ranked: bool,
    placement: Placement,
    /// The next free granule for hot records, which come first, and for the others.
    heap_tops: [u64; 2],
    buffer: Vec<u8>,
}

impl Filler {
    #[inline(always)]
    fn store(image: &mut Image, top: &mut u64, bytes: &[u8]) -> Granule {
        let at = Granule(if bytes.is_empty() { 0 } else { *top });
        *top += granules_for(bytes.len());
        image.write(at, bytes);
        at
    }

    #[inline]
    fn write_node(&mut self, row: Row, item: &Finished<'_>, record: RecordRef) -> Result<()> {
        let symbol_at = |index: usize| item.children.get(index).map(|edge| edge.symbol());
        let metadata = rows::metadata(self.image.layout(), row);
        self.image.set(metadata, Node::new(symbol_at(0), item.content.entry.is_some(), record).0);
        if self.ranked {
            self.image.set(metadata.plus(1), item.heaviest);
        }
        for (index, edge) in item.children.iter().enumerate() {
            let edge = edge.with_sibling(symbol_at(index + 1));
            table::insert(&mut self.image, SymbolBits::BYTE, row, edge.0)?;
        }
        Ok(())
    }
}

impl Sink for Filler {
    fn long_value(&mut self, value: &[u8]) -> Span {
        let at = Self::store(&mut self.image, &mut self.heap_tops[1], value);
        Span { at, skip: 0, len: value.len() }
    }

    #[inline(always)]
    fn item(&mut self, item: &Finished<'_>) -> Result<Edge> {
        let form = item.content.encode(self.ranked, &mut self.buffer);
        let top = &mut self.heap_tops[usize::from(!is_hot(item))];
        let record = RecordRef::new(form, Self::store(&mut self.image, top, &self.buffer));
        let row = match (item.symbol, item.children) {
            (Some(symbol), []) => return Ok(Edge::leaf(symbol, record)),
            (Some(_), _) => self.placement.next_row(is_hot(item)),
            (None, _) => Row::ROOT,
        };
        self.write_node(row, item, record)?;
        let Finished { symbol, content, .. } = item;
        Ok(Edge::inner(symbol.unwrap_or(0), row, content.label, content.entry.is_some()))
    }
}
