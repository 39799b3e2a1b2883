//! Checks that the heap map marks just what a walk of the file has claimed, and that nothing is
//! claimed twice.

use std::ops::Range;

use super::check_table::require_total;
use crate::error::{Error, Part, Result};
use crate::format::flat::GRANULE;
use crate::format::paged::{self, HeapMap, PAGE, map_masks};
use crate::format::totals::Total;
use crate::format::{Addr, MAP_BITS};
use crate::store::{Image, blocks};

pub struct Claims<'a> {
    image: &'a Image,
    /// Where the heap starts, the bytes that a bit of its map stands for, and how many bits there are.
    start: u64,
    unit: u64,
    units: u64,
    /// As the heap map should be.
    claimed: Vec<u64>,
}

impl<'a> Claims<'a> {
    pub fn new(image: &'a Image) -> Self {
        let (start, unit, units) = match image.flat() {
            Some(flat) => (flat.heap, GRANULE, flat.geometry.granules),
            None => (0, 8, image.end().0),
        };
        Self { image, start, unit, units, claimed: vec![0; units.div_ceil(MAP_BITS) as usize] }
    }

    fn fault(&self, unit: u64, detail: &str) -> Error {
        self.image.damaged(Part::Heap, self.start + unit * self.unit, detail)
    }

    pub fn claim(&mut self, offset: u64, len: usize) -> Result<()> {
        let first = (offset - self.start) / self.unit;
        self.claim_units(first..first + (len as u64).div_ceil(self.unit))
    }

    fn claim_units(&mut self, units: Range<u64>) -> Result<()> {
        if units.is_empty() {
            return Ok(());
        }
        if units.end > self.units {
            return Err(self.fault(units.start, "a record reaches outside the heap"));
        }
        for (index, mask) in map_masks(units.clone()) {
            if self.claimed[index as usize] & mask != 0 {
                return Err(self.fault(units.start, "two records overlap"));
            }
            self.claimed[index as usize] |= mask;
        }
        Ok(())
    }

    /// Compares the claims with the map. A paged file has these `pages` of table too.
    pub fn check(mut self, pages: &[Addr]) -> Result<()> {
        let image = self.image;
        if let Some(flat) = image.flat() {
            return self.compare((flat.heap_map.0..flat.checksums.0).map(Addr));
        }
        let map = blocks::heap_map(image)?;
        self.claim_units(0..paged::FIRST_PAGE.0)?;
        pages.iter().try_for_each(|page| self.claim_units(page.0..page.0 + PAGE))?;
        map.segments.iter().try_for_each(|segment| self.claim_units(segment.words()))?;
        let end = image.heap_end().0;
        let reserve =
            image.plan().size_limit().map_or(end, |limit| paged::reserve_start(limit).0.min(end));
        let used = self.count(0..end);
        let (reserved, overhang) = (self.count(reserve..end), self.count(end..self.units));
        // The map has no bits for an overhang.
        map_masks(end..self.units).for_each(|(index, mask)| self.claimed[index as usize] &= !mask);
        let words = (0..).take_while(|&index| {
            HeapMap::pages_for(index * MAP_BITS + 1) <= HeapMap::pages_for(end)
        });
        self.compare(words.map_while(|index| map.word(index)))?;
        require_total(image, Total::Used, used)?;
        require_total(image, Total::Reserved, reserved)?;
        require_total(image, Total::Overhang, overhang)
    }

    /// How many of these units are claimed.
    fn count(&self, units: Range<u64>) -> u64 {
        let claimed = map_masks(units).map(|(index, mask)| self.claimed[index as usize] & mask);
        claimed.map(|bits| u64::from(bits.count_ones())).sum()
    }

    fn compare(&self, map: impl Iterator<Item = Addr>) -> Result<()> {
        for (index, addr) in map.enumerate() {
            let (marked, claimed) =
                (self.image.word(addr)?, self.claimed.get(index).copied().unwrap_or(0));
            if marked != claimed {
                let bit = (marked ^ claimed).trailing_zeros();
                let detail = match marked >> bit & 1 {
                    0 => "a record lies in free space",
                    _ => "space is marked as used, but no record has it",
                };
                return Err(self.fault(index as u64 * MAP_BITS + u64::from(bit), detail));
            }
        }
        Ok(())
    }
}
