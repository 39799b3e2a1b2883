//! Chooses ids for a build, so that edges rarely collide and neighbours in key order are neighbours
//! in the table.
//!
//! A node takes the first free row, a little behind the last one taken, that has the slots of all
//! its children empty. Rows are tried 64 at a time.

use super::sizing::{Census, Load};
use crate::bits::BitSet;
use crate::format::Addr;
use crate::format::layout::Layout;
use crate::format::word::{Edge, Row};
use crate::trie::rows;

/// How far behind the last row taken the search starts, to fill holes.
const LOOK_BACK: u64 = 512;
/// How many groups of 64 rows a search tries.
const REACH: u64 = 64;

#[derive(Debug)]
pub struct Placer {
    slots: u64,
    /// Which rows have an id; the pattern repeats every 256.
    with_id: [u64; 4],
    taken_rows: BitSet,
    /// Slots that are promised to an edge, and those that hold one.
    promised: BitSet,
    filled: BitSet,
    /// Hot nodes come first in the table, and the others after them.
    lanes: [Lane; 2],
    /// Where the search goes on for nodes that did not fit in their lane, and for any free row.
    overflow: u64,
    last_resort: u64,
}

#[derive(Debug)]
struct Lane {
    /// The furthest row taken.
    front: u64,
    /// The search starts no earlier than this, which spreads a small trie over a large table and
    /// leaves gaps for later edges.
    pace: f64,
    rows_per_edge: f64,
}

impl Placer {
    pub fn new(layout: &Layout, census: &Census) -> Self {
        let (slots, ids) = (layout.geometry.slots, layout.geometry.ids);
        let mut with_id = [0; 4];
        for row in (0..256).filter(|&row| rows::has_id(layout, Row(row))) {
            with_id[row as usize / 64] |= 1 << (row % 64);
        }
        let share =
            |part: fn(&Load) -> u64| part(&census.hot) as f64 / part(&census.all).max(1) as f64;
        let rows_per_edge = (0.85 * slots as f64 / census.all.edges.max(1) as f64).min(4.0);
        let for_edges = census.hot.edges as f64 * rows_per_edge.max(1.2);
        let for_nodes = 1.1 * census.hot.nodes as f64 * slots as f64 / ids as f64;
        let hot_rows = for_edges.max(for_nodes).min(slots as f64 * 2.0 * share(|load| load.edges));
        let lane = |start: f64| Lane { front: start as u64, pace: start, rows_per_edge };
        let mut placer = Self {
            slots,
            with_id,
            taken_rows: BitSet::new(slots + 64),
            promised: BitSet::new(slots + 384),
            filled: BitSet::new(slots),
            lanes: [lane(0.0), lane(hot_rows)],
            overflow: 0,
            last_resort: 0,
        };
        // The search does not wrap round the end of the table, and no row lies past it.
        (slots..slots + 320).for_each(|slot| _ = placer.promised.insert(slot));
        (slots..slots + 64).for_each(|row| _ = placer.taken_rows.insert(row));
        placer.take(0, census.root_symbols.iter().copied());
        placer
    }

    /// The row for a node with these children. There is one, as there are more ids than nodes.
    #[inline]
    pub fn place(&mut self, children: &[Edge], hot: bool) -> Row {
        let lane = usize::from(!hot);
        let Lane { front, pace, rows_per_edge } = self.lanes[lane];
        self.lanes[lane].pace += children.len() as f64 * rows_per_edge;
        let row = match self.search(front.saturating_sub(LOOK_BACK).max(pace as u64), children) {
            Some(row) => {
                self.lanes[lane].front = front.max(row);
                row
            }
            None => self.place_anywhere(lane, children),
        };
        self.take(row, children.iter().map(|edge| edge.symbol()));
        Row(row as u32)
    }

    #[cold]
    fn place_anywhere(&mut self, lane: usize, children: &[Edge]) -> u64 {
        self.lanes[lane].front += 64 * REACH / 2;
        let fitting = self.search(self.overflow, children);
        self.overflow = fitting.unwrap_or(self.overflow + 64 * REACH);
        if self.overflow >= self.slots {
            self.overflow = 0;
        }
        if let Some(row) = fitting {
            return row;
        }
        loop {
            let free = self.search(self.last_resort, &[]);
            self.last_resort = free.unwrap_or(self.last_resort + 64 * REACH);
            assert!(self.last_resort < self.slots, "the plan has an id for every node");
            if let Some(row) = free {
                return row;
            }
        }
    }

    #[inline(always)]
    fn search(&self, from: u64, children: &[Edge]) -> Option<u64> {
        let groups = from / 64..self.slots.div_ceil(64).min(from / 64 + REACH);
        groups.into_iter().find_map(|group| {
            let mut rows = self.with_id[group as usize % 4] & !self.taken_rows.window(group * 64);
            for edge in children {
                if rows == 0 {
                    break;
                }
                rows &= !self.promised.window(group * 64 + u64::from(edge.symbol()));
            }
            (rows != 0).then(|| group * 64 + u64::from(rows.trailing_zeros()))
        })
    }

    #[inline(always)]
    fn take(&mut self, row: u64, symbols: impl Iterator<Item = u8>) {
        self.taken_rows.insert(row);
        for slot in symbols.map(|symbol| row + u64::from(symbol)) {
            self.promised.insert(if slot < self.slots { slot } else { slot - self.slots });
        }
    }

    /// Notes that an edge goes into `slot`, and tells whether it is the first.
    #[inline(always)]
    pub fn claim(&mut self, slot: Addr) -> bool {
        self.filled.insert(slot.0 - Layout::EDGES.0)
    }

    /// Where the table's free end begins.
    pub fn frontier(&self) -> u64 {
        self.lanes[1].front.min(self.slots)
    }
}
