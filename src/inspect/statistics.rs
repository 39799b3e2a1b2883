//! How full each region is, and how long the chains are.

use super::Inspection;
use crate::error::{Damage, Result};
use crate::format::layout::{Layout, Total};
use crate::format::{Addr, GRANULE};
use crate::store::{Image, Memory};
use crate::trie::table::Chain;

/// The use of a file's space.
///
#[doc = example!(index)]
/// let file = cotrie::inspect::Inspection::open(&path)?;
/// let statistics = file.statistics()?;
/// assert_eq!((statistics.keys, statistics.nodes, statistics.edges), (4, 3, 5));
#[doc = example!(end)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of the commit described.
    pub commit: u64,
    /// The length of the file.
    pub file_bytes: u64,
    /// The number of keys.
    pub keys: u64,
    /// The total length of keys and values.
    pub bytes: u64,
    /// The number of nodes, the root among them.
    pub nodes: u64,
    /// The number of edges.
    pub edges: u64,
    /// The regions, in file order.
    pub regions: Vec<Region>,
    /// For each length from 0, how many slots hold that many edges.
    pub chains: Vec<u64>,
    /// The most edges that a slot can hold: `ceil(n·m / H)`.
    pub chain_bound: u64,
    /// The first fault met while counting. What could not be read is left out.
    pub damage: Option<Damage>,
}

/// One region of a file.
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
    /// Where it starts.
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
        let image = self.image()?;
        let (layout, geometry) = (image.layout(), image.layout().geometry);
        let mut fault = None;
        let mut readable =
            |count: Result<u64>| count.map_err(|error| _ = fault.get_or_insert(error)).unwrap_or(0);
        let mut chains = vec![0];
        for slot in 0..geometry.slots {
            let length = readable(chain_length(image, Layout::EDGES.plus(slot))) as usize;
            chains.resize(chains.len().max(length + 1), 0);
            chains[length] += 1;
        }
        let granules: u64 = (layout.heap_map.0..layout.checksums.0)
            .map(|word| u64::from(readable(image.word(Addr(word))).count_ones()))
            .sum();
        let [keys, bytes, nodes, cells] = [Total::Keys, Total::Bytes, Total::Nodes, Total::Cells]
            .map(|total| readable(image.total(total)));
        let regions = layout.regions().map(|(name, range)| {
            let used = match name {
                "edges" => Some((geometry.slots - chains[0]) * 8),
                "cells" => Some(cells.saturating_mul(16)),
                "nodes" => Some((nodes + 1).saturating_mul(8 * geometry.node_words())),
                "heap" => Some(granules * GRANULE),
                _ => None,
            };
            Region { name, offset: range.start, bytes: range.end - range.start, used }
        });
        Ok(Statistics {
            commit: image.txn().0,
            file_bytes: layout.file_bytes,
            keys,
            bytes,
            nodes: nodes + 1,
            edges: chains.iter().zip(0..).map(|(slots, length)| slots * length).sum(),
            regions: regions.into(),
            chains,
            chain_bound: geometry.chain_bound(),
            damage: fault.map(|error| error.into_damage()).transpose()?,
        })
    }
}

fn chain_length(image: &Image, slot: Addr) -> Result<u64> {
    let (mut chain, mut length) = (Chain::new(slot), 0);
    while chain.next(image)?.is_some() {
        length += 1;
    }
    Ok(length)
}
