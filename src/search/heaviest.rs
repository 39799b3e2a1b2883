//! The heaviest keys under a prefix, best first. A node is opened only when the greatest weight
//! below it is the next to be given, so the work follows the number of results and their depth.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::iter::FusedIterator;
use std::sync::Arc;

use crate::error::Result;
use crate::format::word::{Edge, Row};
use crate::index::node::{Fuel, Item, heaviest_below};
use crate::index::record::Record;
use crate::index::{Entry, Walker};
use crate::store::Image;

/// The entries under a prefix, heaviest first and in key order among equals. It ends after its
/// first error.
///
#[doc = example!(words)]
/// assert_eq!(words.heaviest("")?.next().unwrap()?.key, b"she");
#[doc = example!(end)]
#[derive(Debug)]
pub struct Heaviest<'a> {
    image: &'a Image,
    queue: BinaryHeap<Candidate>,
    fuel: Fuel,
}

#[derive(Debug)]
struct Candidate {
    weight: u64,
    /// The key of the node that this is, or hangs from.
    stem: Arc<[u8]>,
    what: What,
}

#[derive(Debug)]
enum What {
    /// The stem itself.
    Key(Record),
    /// All keys below an edge of the stem.
    Below(Row, Edge),
}

impl<'a> Heaviest<'a> {
    pub(crate) fn new(image: &'a Image, prefix: &[u8]) -> Result<Self> {
        let mut heaviest = Self { image, queue: BinaryHeap::new(), fuel: Fuel::new(image) };
        let mut walker = Walker::new(image)?;
        for &byte in prefix {
            if !walker.step(byte)? {
                return Ok(heaviest);
            }
        }
        heaviest.open(&[prefix, walker.ahead].concat(), walker.item)?;
        Ok(heaviest)
    }

    fn open(&mut self, key: &[u8], mut item: Item) -> Result<()> {
        let stem: Arc<[u8]> = key.into();
        while let Some(edge) = item.children.next(self.image)? {
            let (weight, what) =
                (heaviest_below(self.image, edge)?, What::Below(item.children.row, edge));
            self.queue.push(Candidate { weight, stem: Arc::clone(&stem), what });
        }
        if item.valued {
            let weight = item.record.weight(self.image)?;
            self.queue.push(Candidate { weight, stem, what: What::Key(item.record) });
        }
        Ok(())
    }

    fn find(&mut self) -> Result<Option<Entry<'a>>> {
        while let Some(Candidate { stem, what, .. }) = self.queue.pop() {
            let mut key = stem.to_vec();
            let record = match what {
                What::Key(record) => record,
                What::Below(row, edge) => {
                    let item = self.fuel.descend(self.image, row, edge, &mut key)?;
                    if !edge.is_leaf() {
                        self.open(&key, item)?;
                        continue;
                    }
                    item.record
                }
            };
            return Entry::read(self.image, key, record).map(Some);
        }
        Ok(None)
    }
}

impl<'a> Iterator for Heaviest<'a> {
    type Item = Result<Entry<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.find().inspect_err(|_| self.queue.clear()).transpose()
    }
}

impl FusedIterator for Heaviest<'_> {}

impl Candidate {
    /// No key of the candidate comes before these bytes, and no other candidate's falls among its.
    fn start(&self) -> impl Iterator<Item = u8> {
        let symbol = if let What::Below(_, edge) = self.what { Some(edge.symbol()) } else { None };
        self.stem.iter().copied().chain(symbol)
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.weight.cmp(&other.weight).then_with(|| other.start().cmp(self.start()))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}
