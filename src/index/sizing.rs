//! How large a byte index is made: for a capacity, tightly for given entries, or with room to grow.

use super::place::{Outline, Placement};
use crate::error::{Kind, Result, check_range};
use crate::format::GRANULE;
use crate::format::header::{DEFAULT_LOAD_PERMILLE, Limits, Plan};
use crate::format::layout::{Geometry, Layout, MAX_GRANULES, MAX_SLOTS};

/// What a set of entries needs.
#[derive(Debug, Default)]
pub struct Census {
    pub keys: u64,
    pub bytes: u64,
    pub edges: u64,
    /// Apart from the root.
    pub nodes: u64,
    pub granules: u64,
    /// The part of the granules that hot nodes take.
    pub hot_granules: u64,
    pub outline: Outline,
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
    /// The plan for these entries, and the rows that their nodes have in it.
    pub fn plan(self, kind: Kind, census: &Census) -> Result<(Plan, Placement)> {
        let growing =
            |geometry| Plan { geometry, limits: None, load_permille: DEFAULT_LOAD_PERMILLE };
        let mut plan = match self {
            Self::Exactly(plan) | Self::After(plan @ Plan { limits: Some(_), .. }) => plan,
            // A file that still has half as much again of everything keeps its size.
            Self::After(plan) if covers(plan.geometry, roomy(kind, census, 3)) => plan,
            Self::After(_) | Self::Tight => growing(roomy(kind, census, 4)),
        };
        let (geometry, is_tight) = (&mut plan.geometry, matches!(self, Self::Tight));
        check_range("node count", census.nodes + 1, 0, geometry.ids)?;
        check_range("heap size", census.granules * GRANULE, 0, geometry.granules * GRANULE)?;
        let layout = Layout::new(*geometry)?;
        let placement = Placement::new(&census.outline, &layout, census.edges, !is_tight);
        if is_tight {
            // The rows stay valid in a shorter table with as many laps.
            let slots = (placement.end + placement.end / 128 + 128).min(geometry.slots);
            let granules = heap_size(census.granules + census.granules / 256);
            *geometry = Geometry::with_laps(kind, slots, layout.laps, 0, granules);
        }
        if plan.limits.is_none() {
            let cells = (placement.collisions + census.edges / 512 + 2).next_multiple_of(256);
            plan.geometry.cells = plan.geometry.cells.max(cells);
        }
        Ok((plan, placement))
    }
}

/// Room for `halves / 2` times the entries. No region is left tiny beside the others, so that a
/// rewrite always follows work in proportion to the whole file.
fn roomy(kind: Kind, census: &Census, halves: u64) -> Geometry {
    let scale = |amount: u64| amount * halves / 2;
    let slots = scale(census.edges.max(census.granules / 64));
    let slots = (slots + slots / 8 + 256).min(MAX_SLOTS - 256);
    // Placement packs best with half as many ids again as the nodes' share of the slots.
    let share = (census.nodes + 64) as f64 / (census.edges + 128) as f64;
    let ids = (slots as f64 * (1.5 * share).clamp(0.125, 1.0)) as u64;
    let heap = scale(census.granules.max(census.edges / 2));
    Geometry::for_bytes(kind, slots, ids, slots / 5, heap_size(heap))
}

/// Even an empty index has a block of heap.
fn heap_size(granules: u64) -> u64 {
    (granules + 256).next_multiple_of(1024).min(MAX_GRANULES)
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
/// take at most `bytes`. Headers and padding add at most 5 bytes to each of the `2·keys` records, or
/// 7% to a long one. The rest of the heap is slack, which keeps rewrites for fragmentation rare.
pub fn for_capacity(kind: Kind, Limits { items: keys, bytes }: Limits, load_permille: u32) -> Plan {
    let slots = (2 * keys * 1000).div_ceil(load_permille.into());
    let per_key = if kind == Kind::Ranked { 22 } else { 12 };
    let heap = bytes + bytes / 4 + per_key * keys + 4096;
    let geometry =
        Geometry::for_bytes(kind, slots, keys + keys / 8 + 4, 2 * keys + 2, heap.div_ceil(GRANULE));
    Plan { geometry, limits: Some(Limits { items: keys, bytes }), load_permille }
}
