//! How large a byte index is made: for a capacity, tightly for given entries, or with room to grow.

use std::ops::AddAssign;

use crate::error::Kind;
use crate::format::GRANULE;
use crate::format::header::{DEFAULT_LOAD_PERMILLE, Limits, Plan};
use crate::format::layout::{Geometry, MAX_GRANULES, MAX_SLOTS};

/// Room taken in the three regions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    pub edges: u64,
    pub nodes: u64,
    pub granules: u64,
}

impl AddAssign for Load {
    #[inline]
    fn add_assign(&mut self, more: Self) {
        self.edges += more.edges;
        self.nodes += more.nodes;
        self.granules += more.granules;
    }
}

/// What a set of entries needs.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub keys: u64,
    pub bytes: u64,
    pub all: Load,
    /// The part of it near the top of the trie.
    pub hot: Load,
    pub root_symbols: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
pub enum Sizing {
    /// As small as the entries allow. The file grows when it must.
    Tight,
    /// As planned, for a capacity.
    Exactly(Plan),
    /// For a file with this plan that has run out of something, or is changing wholesale.
    After(Plan),
}

impl Sizing {
    pub fn plan(self, kind: Kind, census: &Census) -> Plan {
        let Load { edges, nodes, granules } = census.all;
        let geometry = match self {
            Self::Exactly(plan) | Self::After(plan @ Plan { limits: Some(_), .. }) => return plan,
            Self::Tight => {
                let heap = granules + granules / 128;
                least(kind, edges + edges / 9, nodes + nodes / 6, edges / 128, heap)
            }
            // A file that still has half as much again of everything keeps its size.
            Self::After(plan) if covers(plan.geometry, roomy(kind, census.all, 3)) => return plan,
            Self::After(_) => roomy(kind, census.all, 4),
        };
        Plan { geometry, limits: None, load_permille: DEFAULT_LOAD_PERMILLE }
    }
}

/// Room for `halves / 2` times the load. No region is left tiny beside the others, so that a
/// rewrite always follows work in proportion to the whole file.
fn roomy(kind: Kind, load: Load, halves: u64) -> Geometry {
    let scale = |amount: u64| amount * halves / 2;
    let edges = scale(load.edges.max(load.granules / 64));
    let slots = (edges + edges / 6).min(MAX_SLOTS - 256);
    let ids = scale(load.nodes + load.nodes / 6).max(slots / 8).min(slots);
    let heap = scale(load.granules.max(load.edges / 2)).min(MAX_GRANULES.max(load.granules));
    least(kind, slots, ids, slots / 6, heap)
}

/// Even an empty index has a block or so of everything.
fn least(kind: Kind, slots: u64, ids: u64, cells: u64, granules: u64) -> Geometry {
    let granules = (granules + 256).next_multiple_of(1024);
    Geometry::for_bytes(kind, slots + 256, ids + 128, (cells + 1).next_multiple_of(256), granules)
}

fn covers(has: Geometry, needs: Geometry) -> bool {
    has.slots >= needs.slots
        && has.ids >= needs.ids
        && has.cells >= needs.cells
        && has.granules >= needs.granules
}

/// The plan that holds any `keys` entries with `bytes` bytes of keys and values.
///
/// They have at most `2·keys` edges, each of which may collide, and `keys` nodes. Labels and values
/// take at most `bytes`. Headers and padding add 4 bytes to each of the `2·keys` records, or 7% to
/// a long one. The rest of the heap is slack, which keeps rewrites for fragmentation rare.
pub fn for_capacity(kind: Kind, Limits { items: keys, bytes }: Limits, load_permille: u32) -> Plan {
    let slots = (2 * keys * 1000).div_ceil(load_permille.into());
    let per_key = if kind == Kind::Ranked { 22 } else { 12 };
    let heap = bytes + bytes / 4 + per_key * keys + 4096;
    let geometry =
        Geometry::for_bytes(kind, slots, keys + keys / 8 + 4, 2 * keys + 2, heap.div_ceil(GRANULE));
    Plan { geometry, limits: Some(Limits { items: keys, bytes }), load_permille }
}
