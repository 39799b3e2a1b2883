//! Checks the structure of a byte index: its shape, weights and totals, and that every id and
//! granule is used exactly once or is free.

use super::check_table::{self, require, require_total};
use crate::bits::BitSet;
use crate::error::{Part, Result};
use crate::format::layout::{MAP_BITS, Total};
use crate::format::record::{Form, MAX_VALUE_LEN};
use crate::format::word::{Edge, Row};
use crate::format::{Addr, Granule};
use crate::index::node::{Fuel, Item, bad_edge, heaviest_at};
use crate::index::record::is_ranked;
use crate::index::update::overflow;
use crate::progress::{Monitor, Stage};
use crate::store::{Image, Memory};
use crate::trie::rows;

struct Checker<'a> {
    image: &'a Image,
    /// By the place of their metadata.
    nodes_seen: BitSet,
    granules_seen: BitSet,
    keys: u64,
    bytes: u64,
    nodes: u64,
    edges: u64,
}

/// A node whose children are being checked.
struct Visit {
    item: Item,
    depth: usize,
    children: u32,
    heaviest: u64,
}

pub fn check(image: &Image, monitor: &Monitor) -> Result<()> {
    let layout = image.layout();
    let mut checker = Checker {
        image,
        nodes_seen: BitSet::new(layout.heap_map.0 - layout.nodes.0),
        granules_seen: BitSet::new(layout.geometry.granules),
        keys: 0,
        bytes: 0,
        nodes: 0,
        edges: 0,
    };
    checker.walk(monitor)?;
    require_total(image, Total::Keys, checker.keys)?;
    require_total(image, Total::Bytes, checker.bytes)?;
    require_total(image, Total::Nodes, checker.nodes - 1)?;
    let fits = overflow(image.plan().limits, checker.keys, checker.bytes).is_none();
    require(image, fits, Part::Totals, Total::Keys.addr(), "the index is over its capacity")?;
    check_table::check(image, checker.edges)?;
    checker.find_leaks()
}

impl Checker<'_> {
    fn walk(&mut self, monitor: &Monitor) -> Result<()> {
        let image = self.image;
        let (mut key, mut fuel, total) = (Vec::new(), Fuel::new(image), image.total(Total::Keys)?);
        let root = Item::root(image)?;
        let unlabelled = root.record.label().len == 0;
        require(image, unlabelled, Part::Node, image.layout().nodes, "the root has a label")?;
        let mut path = vec![self.enter(root, 0)?];
        while let Some(visit) = path.last_mut() {
            let row = visit.item.children.row;
            let Some(edge) = visit.item.children.next(image)? else {
                self.leave(visit)?;
                let heaviest = path.pop().map_or(0, |visit| visit.heaviest);
                if let Some(above) = path.last_mut() {
                    above.heaviest = above.heaviest.max(heaviest);
                }
                continue;
            };
            visit.children += 1;
            self.edges += 1;
            monitor.tick(Stage::CheckStructure, self.edges, 2 * total)?;
            key.truncate(visit.depth);
            let item = fuel.descend(image, row, edge, &mut key)?;
            if edge.is_leaf() {
                visit.heaviest = visit.heaviest.max(self.count_record(&item, key.len())?);
                continue;
            }
            let expected =
                Edge::inner(edge.symbol(), edge.row(), &key[visit.depth + 1..], item.valued);
            if edge.with_sibling(None) != expected {
                return Err(bad_edge(image, row, edge.symbol(), "an edge misdescribes its node"));
            }
            path.push(self.enter(item, key.len())?);
        }
        Ok(())
    }

    fn enter(&mut self, item: Item, depth: usize) -> Result<Visit> {
        let addr = rows::metadata(self.image.layout(), item.children.row);
        let is_new = self.nodes_seen.insert(addr.0 - self.image.layout().nodes.0);
        require(self.image, is_new, Part::Node, addr, "two edges lead to one node")?;
        self.nodes += 1;
        Ok(Visit { item, depth, children: 0, heaviest: self.count_record(&item, depth)? })
    }

    fn leave(&self, visit: &Visit) -> Result<()> {
        let (image, row) = (self.image, visit.item.children.row);
        let addr = rows::metadata(image.layout(), row);
        let branches = row == Row::ROOT || visit.children + u32::from(visit.item.valued) >= 2;
        require(image, branches, Part::Node, addr, "a node does not branch")?;
        let weighed = !is_ranked(image) || image.word(heaviest_at(image, row)?)? == visit.heaviest;
        require(image, weighed, Part::Node, addr, "a node has the wrong greatest weight")
    }

    /// Claims an item's heap space, and returns its weight.
    fn count_record(&mut self, item: &Item, key_len: usize) -> Result<u64> {
        for (at, count) in
            [item.record.extent(self.image, item.valued), item.record.value_extent(self.image)?]
        {
            let granules = at.0..at.0 + count;
            if count > 0 && !self.image.is_used(granules.clone())? {
                return self.heap_fault(at, "a record lies in free space");
            }
            if !granules.into_iter().all(|granule| self.granules_seen.insert(granule)) {
                return self.heap_fault(at, "two records overlap");
            }
        }
        // An empty part takes no granule, but a read still goes to its place.
        self.image.bytes(item.record.label()).and(item.record.value_bytes(self.image))?;
        let (label, value_len) = (item.record.label(), item.record.value_len());
        let has_its_form = label.skip == Form::of(label.len, value_len).header_len();
        if !has_its_form || value_len > if item.valued { MAX_VALUE_LEN } else { 0 } {
            return self.heap_fault(label.at, "a record has lengths that it cannot have");
        }
        if !item.valued {
            return Ok(0);
        }
        self.keys += 1;
        self.bytes += (key_len + item.record.value_len()) as u64;
        item.record.weight(self.image)
    }

    fn heap_fault<T>(&self, at: Granule, detail: &str) -> Result<T> {
        Err(self.image.damaged(Part::Heap, self.image.layout().offset_of(at), detail))
    }

    fn find_leaks(&self) -> Result<()> {
        let (image, layout) = (self.image, self.image.layout());
        let node_words = layout.geometry.node_words();
        for index in 0..layout.heap_map.0 - layout.nodes.0 {
            let addr = layout.nodes.plus(index);
            let accounted =
                image.word(addr)? == 0 || self.nodes_seen.contains(index & !(node_words - 1));
            require(image, accounted, Part::Node, addr, "a node cannot be reached")?;
        }
        for (addr, first) in
            (layout.heap_map.0..layout.checksums.0).map(Addr).zip((0..).step_by(MAP_BITS as usize))
        {
            let seen =
                if first < layout.geometry.granules { self.granules_seen.window(first) } else { 0 };
            if let leaked @ 1.. = image.word(addr)? & !seen {
                let at = Granule(first + u64::from(leaked.trailing_zeros()));
                return self.heap_fault(at, "space is marked as used, but no record has it");
            }
        }
        Ok(())
    }
}
