//! How full each region is, and how long the chains are.

use super::inspection::Inspection;
use super::slots::Slots;
use crate::error::{Damage, Kind, Result};
use crate::format::flat::{FlatLayout, GRANULE};
use crate::format::paged::{self, PAGE, PAGE_BODY, SLOTS};
use crate::format::totals::Total;
use crate::format::{Addr, BLOCK, HEADER_BYTES};
use crate::index::{Root, Trie, catalogue};
use crate::store::{Image, blocks};
use crate::trie::pages::occupants;
use crate::trie::table::Chain;

/// The use of a file's space.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// let statistics = file.statistics()?;
/// assert_eq!((statistics.keys, statistics.nodes, statistics.edges), (4, 1, 2));
#[doc = example!(end)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of the commit described.
    pub commit: u64,
    /// The length of the file.
    pub file_bytes: u64,
    /// The number of keys, in all tables.
    pub keys: u64,
    /// The total length of keys and values.
    pub bytes: u64,
    /// The number of nodes, the root among them.
    pub nodes: u64,
    /// The number of edges.
    pub edges: u64,
    /// The number of edges that lead to a bundle. In format 1 each has one key.
    pub bundles: u64,
    /// The number of named tables.
    pub tables: u64,
    /// The regions, which together are the file.
    pub regions: Vec<Region>,
    /// For each length from 0, how many slots hold that many edges.
    pub chains: Vec<u64>,
    /// The most edges that a slot can hold: `ceil(n·m / H)`.
    pub chain_bound: u64,
    /// The first fault met while counting. What could not be read is left out.
    pub damage: Option<Damage>,
}

/// One region of a file. In a byte index of format 2 most are in many pieces, which are summed.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// let statistics = file.statistics()?;
/// let bytes: u64 = statistics.regions.iter().map(|region| region.bytes).sum();
/// assert_eq!(bytes, statistics.file_bytes);
#[doc = example!(end)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// Its name in `format-spec.md`.
    pub name: &'static str,
    /// Where it starts, or its first piece does.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
    /// The bytes in use, for the regions that fill up.
    pub used: Option<u64>,
}

impl Inspection {
    /// Counts what the file holds. It reads the whole edge table, and checks no checksums.
    ///
    #[doc = example!(index)]
    /// let statistics = cotrie::inspect::Inspection::open(&path)?.statistics()?;
    /// assert!(statistics.chains.len() as u64 - 1 <= statistics.chain_bound);
    #[doc = example!(end)]
    pub fn statistics(&self) -> Result<Statistics> {
        let (image, slots) = self.contents()?;
        let mut fault = Slots::of(image).1.err();
        let mut readable =
            |count: Result<u64>| count.map_err(|error| _ = fault.get_or_insert(error)).unwrap_or(0);
        let (mut chains, mut bundles) = (vec![slots.count], 0);
        for (_, slot) in slots.all() {
            let length = readable(chain_length(image, slot, &mut bundles)) as usize;
            chains.resize(chains.len().max(length + 1), 0);
            chains[0] -= 1;
            chains[length] += 1;
        }
        let [keys, bytes, nodes, cells] = [Total::Keys, Total::Bytes, Total::Nodes, Total::Cells]
            .map(|total| readable(image.total(total)));
        let list = catalogue::trie(image);
        let (tables, listed) =
            list.map_or((0, 0), |list| (readable(list.len()), readable(list.bytes())));
        let (edges_used, cells_used) = ((slots.count - chains[0]) * 8, cells.saturating_mul(16));
        let regions = match image.flat() {
            Some(flat) => {
                flat_regions(image, flat, [edges_used, cells_used, nodes + 1], &mut readable)
            }
            None => paged_regions(image, &slots.pages, [edges_used, cells_used], &mut readable),
        };
        Ok(Statistics {
            commit: image.txn().0,
            file_bytes: image.file_bytes(),
            keys: keys.saturating_sub(tables),
            bytes: bytes.saturating_sub(listed),
            nodes: nodes + 1,
            edges: chains.iter().zip(0..).map(|(slots, length)| slots * length).sum(),
            bundles,
            tables,
            regions,
            chains,
            chain_bound: slots.chain_bound(),
            damage: fault.map(|error| error.into_damage()).transpose()?,
        })
    }
}

fn flat_regions(
    image: &Image,
    flat: &FlatLayout,
    [edges, cells, nodes]: [u64; 3],
    readable: &mut impl FnMut(Result<u64>) -> u64,
) -> Vec<Region> {
    let map = flat.heap_map.0..flat.checksums.0;
    let granules: u64 =
        map.map(|word| u64::from(readable(image.word(Addr(word))).count_ones())).sum();
    let region = |(name, range): (&'static str, std::ops::Range<u64>)| {
        let used = match name {
            "edges" => Some(edges),
            "cells" => Some(cells),
            "nodes" => Some(nodes.saturating_mul(8 * flat.geometry.node_words())),
            "heap" => Some(granules * GRANULE),
            _ => None,
        };
        Region { name, offset: range.start, bytes: range.end - range.start, used }
    };
    flat.regions().map(region).into()
}

fn paged_regions(
    image: &Image,
    pages: &[Addr],
    [edges, cells]: [u64; 2],
    readable: &mut impl FnMut(Result<u64>) -> u64,
) -> Vec<Region> {
    let occupied = pages.iter().flat_map(|&page| occupants(image, page));
    let metadata: u64 = occupied.map(|occupant| 8 * readable(occupant.map(|it| it.words()))).sum();
    let map = 8 * PAGE * readable(blocks::heap_map(image).map(|map| map.pages()));
    let (per_page, cells) = (|words: u64| 8 * words * pages.len() as u64, cells.min(metadata));
    let not_heap = HEADER_BYTES + BLOCK + per_page(PAGE) + map;
    let [marked, overhang] = [Total::Used, Total::Overhang].map(|it| readable(image.total(it)));
    let heap_used = marked.saturating_add(overhang).saturating_mul(8).saturating_sub(not_heap);
    let in_page = |word: u64| paged::FIRST_PAGE.plus(word).offset();
    let region = |(name, offset, bytes, used)| Region { name, offset, bytes, used };
    let regions = [
        ("header", 0, HEADER_BYTES, None),
        ("totals", HEADER_BYTES, BLOCK, None),
        ("edges", in_page(0), per_page(SLOTS), Some(edges)),
        ("cells", in_page(SLOTS), cells, Some(cells)),
        (
            "nodes",
            in_page(SLOTS),
            per_page(PAGE_BODY - SLOTS).saturating_sub(cells),
            Some(metadata - cells),
        ),
        ("heap map", Addr(paged::FIRST_MAP.start).offset(), map, None),
        ("checksums", in_page(PAGE_BODY), per_page(PAGE - PAGE_BODY), None),
        (
            "heap",
            paged::HEAP.offset(),
            image.file_bytes().saturating_sub(not_heap),
            Some(heap_used),
        ),
    ];
    regions.map(region).into()
}

/// Adds the edges that lead to a bundle to `bundles`.
fn chain_length(image: &Image, slot: Addr, bundles: &mut u64) -> Result<u64> {
    let (mut chain, mut length) = (Chain::new(slot), 0);
    let trie =
        (image.plan().kind != Kind::Symbols).then(|| Trie { image, root: Root::main(image) });
    while let Some((_, word)) = chain.next(image)? {
        *bundles += u64::from(trie.is_some_and(|trie| trie.decode(word).is_leaf()));
        length += 1;
    }
    Ok(length)
}
