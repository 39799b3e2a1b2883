//! Chooses ids for a build, so that edges rarely collide and neighbours in key order are neighbours
//! in the table.
//!
//! A node takes the first free row, a little behind the last one taken, that has the slots of all
//! its children empty. Rows are tried many at a time, as bits. Hot nodes go first, so they share
//! few pages.

use crate::bits::BitSet;
use crate::format::layout::Layout;
use crate::format::word::Row;
use crate::trie::rows;

/// How far behind the last row taken the search starts, to fill holes.
const LOOK_BACK: u64 = 640;
/// How many rows a search tries.
const REACH: u64 = 4096;
/// How many groups of 64 rows are tried at once. Most searches end within the first so many.
const STRIDE: usize = 12;

/// The symbols of each node's edges, which is all that placement needs: about two bytes a key.
#[derive(Debug, Default)]
pub struct Outline {
    /// For the hot nodes and for the others: each one's count of symbols less 1, then the symbols.
    nodes: [Vec<u8>; 2],
    pub root: Vec<u8>,
}

impl Outline {
    #[inline]
    pub fn push(&mut self, hot: bool, symbols: impl ExactSizeIterator<Item = u8>) {
        let nodes = &mut self.nodes[usize::from(!hot)];
        nodes.push((symbols.len() - 1) as u8);
        nodes.extend(symbols);
    }
}

#[derive(Debug)]
pub struct Placement {
    /// The rows of the hot nodes and of the others, in the order of the outline.
    rows: [std::vec::IntoIter<Row>; 2],
    /// How many edges go to a slot that already has one.
    pub collisions: u64,
    /// No row or slot from here on is used.
    pub end: u64,
}

impl Placement {
    /// Places `edges` edges in a table that has an id for every node. With `spread`, they are
    /// spaced out over a large table, to leave gaps for later ones.
    pub fn new(outline: &Outline, layout: &Layout, edges: u64, spread: bool) -> Self {
        let mut placer = Placer::new(layout);
        let spacing = (0.8 * placer.slots as f64 / edges.max(1) as f64).min(4.0);
        let (rows_per_edge, mut pace) = (if spread { spacing } else { 0.0 }, 0.0);
        placer.take(0, &outline.root);
        let rows = outline.nodes.each_ref().map(|nodes| {
            let (mut rest, mut rows) = (&nodes[..], Vec::new());
            while let [count, after @ ..] = rest {
                let symbols;
                (symbols, rest) = after.split_at(usize::from(*count) + 1);
                rows.push(placer.place(symbols, pace as u64));
                pace += symbols.len() as f64 * rows_per_edge;
            }
            rows.into_iter()
        });
        Self { rows, collisions: placer.collisions, end: placer.end }
    }

    #[inline]
    pub fn next_row(&mut self, hot: bool) -> Row {
        self.rows[usize::from(!hot)].next().expect("both passes of a build see the same nodes")
    }
}

#[derive(Debug)]
struct Placer {
    slots: u64,
    /// Which rows have an id; the pattern repeats every 256.
    with_id: [u64; 4],
    taken_rows: BitSet,
    taken_slots: BitSet,
    /// The furthest row that was reached in order.
    front: u64,
    /// Where the search goes on for nodes that did not fit there, and for any free row at all.
    overflow: u64,
    last_resort: u64,
    collisions: u64,
    end: u64,
}

impl Placer {
    fn new(layout: &Layout) -> Self {
        let slots = layout.geometry.slots;
        let mut with_id = [0; 4];
        for row in (0..256).filter(|&row| rows::has_id(layout, Row(row))) {
            with_id[row as usize / 64] |= 1 << (row % 64);
        }
        // The search does not wrap round the end of the table, and no row lies past it.
        let beyond = slots + 64 * STRIDE as u64 + 384;
        let mut past_end = BitSet::new(beyond);
        (slots..beyond).for_each(|number| _ = past_end.insert(number));
        let (taken_rows, taken_slots) = (past_end.clone(), past_end);
        Self {
            slots,
            with_id,
            taken_rows,
            taken_slots,
            front: 0,
            overflow: 0,
            last_resort: 0,
            collisions: 0,
            end: 0,
        }
    }

    #[inline]
    fn place(&mut self, symbols: &[u8], earliest: u64) -> Row {
        let row = match self.search(self.front.saturating_sub(LOOK_BACK).max(earliest), symbols) {
            Some(row) => {
                self.front = self.front.max(row);
                row
            }
            None => self.place_anywhere(symbols),
        };
        self.take(row, symbols);
        Row(row as u32)
    }

    #[cold]
    fn place_anywhere(&mut self, symbols: &[u8]) -> u64 {
        let fitting = self.search(self.overflow, symbols);
        self.overflow = fitting.unwrap_or(self.overflow + REACH);
        if self.overflow >= self.slots {
            self.overflow = 0;
        }
        if let Some(row) = fitting {
            return row;
        }
        loop {
            let free = self.search(self.last_resort, &[]);
            self.last_resort = free.unwrap_or(self.last_resort + REACH);
            assert!(self.last_resort < self.slots, "the plan has an id for every node");
            if let Some(row) = free {
                return row;
            }
        }
    }

    #[inline(always)]
    fn search(&self, from: u64, symbols: &[u8]) -> Option<u64> {
        let groups = from / 64..self.slots.div_ceil(64).min((from + REACH) / 64);
        groups.step_by(STRIDE).find_map(|first| {
            let mut rows: [u64; STRIDE] =
                std::array::from_fn(|group| self.with_id[(first as usize + group) % 4]);
            self.taken_rows.remove_from(first * 64, &mut rows);
            for &symbol in symbols {
                self.taken_slots.remove_from(first * 64 + u64::from(symbol), &mut rows);
            }
            let group = rows.iter().position(|&rows| rows != 0)?;
            Some((first + group as u64) * 64 + u64::from(rows[group].trailing_zeros()))
        })
    }

    #[inline(always)]
    fn take(&mut self, row: u64, symbols: &[u8]) {
        self.taken_rows.insert(row);
        self.end = self.end.max(row + 1);
        for slot in symbols.iter().map(|&symbol| row + u64::from(symbol)) {
            let is_free =
                self.taken_slots.insert(if slot < self.slots { slot } else { slot - self.slots });
            self.collisions += u64::from(!is_free);
            self.end = self.end.max(slot + 1);
        }
    }
}
