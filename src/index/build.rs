//! Builds a file from entries in order, in two passes: one counts, and one writes.

use super::assemble::{Assembler, Finished, Sink};
use super::place::Placer;
use super::sizing::{Census, Load, Sizing};
use super::update::overflow;
use crate::error::{Error, Kind, Result, check_range};
use crate::format::header::Plan;
use crate::format::layout::Total;
use crate::format::record::RecordRef;
use crate::format::word::{Edge, Node, Row, SymbolBits};
use crate::format::{GRANULE, Granule, granules_for};
use crate::progress::{Monitor, Stage};
use crate::store::{Image, Memory, Span};
use crate::trie::{rows, table};

/// Takes a key, its value and its weight.
pub trait Visit: FnMut(&[u8], &[u8], u64) -> Result<()> {}
impl<F: FnMut(&[u8], &[u8], u64) -> Result<()>> Visit for F {}

/// Entries with distinct keys in order, which are the same each time they are gone through.
pub trait Entries {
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
    mut new_draft: impl FnMut(Plan) -> Result<Image>,
) -> Result<Image> {
    let ranked = kind == Kind::Ranked;
    let counter = Counter { ranked, census: Census::default() };
    let (Counter { mut census, .. }, bytes) = pass(entries, counter, monitor, Stage::Measure)?;
    census.bytes = bytes;
    let mut plan = sizing.plan(kind, &census);
    if let Some(full) = overflow(plan.limits, census.keys, census.bytes) {
        return Err(Error::pathless(full));
    }
    check_range("node count", census.all.nodes, 0, plan.geometry.ids)?;
    check_range("heap size", census.all.granules * GRANULE, 0, plan.geometry.granules * GRANULE)?;
    loop {
        let filler = Filler::new(new_draft(plan)?, &census, ranked);
        let (filler, _) = pass(entries, filler, monitor, Stage::Write)?;
        match filler.finish(&census)? {
            Ok(image) => return Ok(image),
            // Placement does not depend on the cells, so the next attempt will fit.
            Err(missing_cells) => plan.geometry.cells += missing_cells + census.all.edges / 128,
        }
    }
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
    entries.for_each(&mut |key: &[u8], value: &[u8], weight| {
        monitor.tick(stage, done, total)?;
        (done, bytes) = (done + 1, bytes + (key.len() + value.len()) as u64);
        assembler.push(key, value, weight)
    })?;
    Ok((assembler.finish()?, bytes))
}

/// Whether an item is near the top, where many lookups pass. Such nodes are kept together.
#[inline]
fn is_hot(item: &Finished<'_>) -> bool {
    item.keys >= 64
}

struct Counter {
    ranked: bool,
    census: Census,
}

impl Sink for Counter {
    fn long_value(&mut self, value: &[u8]) -> Span {
        self.census.all.granules += granules_for(value.len());
        Span { len: value.len(), ..Span::default() }
    }

    #[inline(always)]
    fn item(&mut self, item: &Finished<'_>) -> Result<Edge> {
        let edges = item.children.len() as u64;
        let load =
            Load { edges, nodes: edges.min(1), granules: item.content.granules(self.ranked) };
        self.census.all += load;
        if is_hot(item) {
            self.census.hot += load;
        }
        if item.symbol.is_none() {
            self.census.keys = item.keys;
            self.census.root_symbols = item.children.iter().map(|edge| edge.symbol()).collect();
        }
        Ok(Edge::leaf(item.symbol.unwrap_or(0), RecordRef::default()))
    }
}

struct Filler {
    image: Image,
    ranked: bool,
    placer: Placer,
    /// The next free granule for hot records, which come first, and for the others.
    heap_tops: [u64; 2],
    nodes: u64,
    /// Edges that collided when no cell was left.
    missing_cells: u64,
    buffer: Vec<u8>,
}

impl Filler {
    fn new(image: Image, census: &Census, ranked: bool) -> Self {
        let placer = Placer::new(image.layout(), census);
        let heap_tops = [0, census.hot.granules];
        Self { image, ranked, placer, heap_tops, nodes: 0, missing_cells: 0, buffer: Vec::new() }
    }

    #[inline(always)]
    fn store(image: &mut Image, top: &mut u64, bytes: &[u8]) -> Granule {
        let at = Granule(if bytes.is_empty() { 0 } else { *top });
        *top += granules_for(bytes.len());
        image.write(at, bytes);
        at
    }

    /// Returns the image, or by how many cells it fell short.
    fn finish(mut self, census: &Census) -> Result<Result<Image, u64>> {
        if self.missing_cells > 0 {
            return Ok(Err(self.missing_cells));
        }
        self.image.mark_used(0..census.all.granules)?;
        for (total, value) in [
            (Total::Keys, census.keys),
            (Total::Bytes, census.bytes),
            (Total::Nodes, self.nodes),
            (Total::HeapRover, census.all.granules),
            (Total::NodeRover, self.placer.frontier()),
        ] {
            self.image.set(total.addr(), value);
        }
        Ok(Ok(self.image))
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
            let slot = table::slot_of(self.image.layout(), row, edge.symbol().into());
            if self.placer.claim(slot) {
                self.image.set(slot, edge.0);
            } else if table::has_room(&self.image, 1)? {
                table::insert(&mut self.image, SymbolBits::BYTE, row, edge.0)?;
            } else {
                self.missing_cells += 1;
            }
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
            (Some(_), children) => {
                self.nodes += 1;
                self.placer.place(children, is_hot(item))
            }
            (None, _) => Row::ROOT,
        };
        self.write_node(row, item, record)?;
        let Finished { symbol, content, .. } = item;
        Ok(Edge::inner(symbol.unwrap_or(0), row, content.label, content.entry.is_some()))
    }
}
