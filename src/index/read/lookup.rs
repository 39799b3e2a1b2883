//! Following one text down the trie: the hot path of `get` and `longest_prefix`.
//!
//! The descent is written once, for three ways of reading: the [`Trie`], which can do anything; a
//! [`Quick`] image, which gives up at whatever is unusual; and copying, for a reader with no pin.

use std::cmp::Ordering;

use super::readahead::{extent, gauged, read_as_one};
use crate::error::{Error, Result};
use crate::format::bundle::{self, Bundle, BundleEntry, MAX_INLINE, common_len, padded, same};
use crate::format::edge::{Contents, Edge, Field, RecordRef, ShortLabel};
use crate::format::word::{Row, Slot, SymbolBits};
use crate::format::{Addr, paged};
use crate::index::node::Trie;
use crate::store::Quick;

pub trait Steps: Copy {
    type Error;
    fn edge(self, row: Row, symbol: u8) -> Result<Option<Edge>, Self::Error>;
    /// The same if it leads to a node and one comparison can tell, as at most steps.
    #[inline(always)]
    fn plain_edge(self, _row: Row, _symbol: u8) -> Option<Edge> {
        None
    }
    fn contents(self, row: Row) -> Result<Contents, Self::Error>;
    /// The length of a node's label, which is in this record, if `text` starts with it.
    fn past_label(self, record: RecordRef, text: &[u8]) -> Result<Option<usize>, Self::Error>;
}

pub trait Lends<'a>: Steps {
    fn bundle(self, record: RecordRef) -> Result<Bundle<'a>, Self::Error>;
    fn prefetch(self, offset: u64);
}

#[inline(always)]
pub(super) fn len_if_prefix(label: &[u8], text: &[u8]) -> Option<usize> {
    same(label, text.get(..label.len())?).then_some(label.len())
}

impl Steps for Trie<'_> {
    type Error = Error;

    #[inline(always)]
    fn edge(self, row: Row, symbol: u8) -> Result<Option<Edge>> {
        Trie::edge(self, row, symbol)
    }

    #[inline(always)]
    fn contents(self, row: Row) -> Result<Contents> {
        Trie::contents(self, row)
    }

    #[inline]
    fn past_label(self, record: RecordRef, text: &[u8]) -> Result<Option<usize>> {
        Ok(len_if_prefix(Trie::bundle(self, record)?.prefix(), text))
    }
}

impl<'a> Lends<'a> for Trie<'a> {
    #[inline(always)]
    fn bundle(self, record: RecordRef) -> Result<Bundle<'a>> {
        Trie::bundle(self, record)
    }

    #[inline(always)]
    fn prefetch(self, offset: u64) {
        if self.image.flat().is_none() {
            self.image.prefetch(offset);
        }
    }
}

/// The question must be put to the [`Trie`].
pub struct Unusual;

impl<const CHECKED: bool> Steps for Quick<'_, CHECKED> {
    type Error = Unusual;

    #[inline(always)]
    fn edge(self, row: Row, symbol: u8) -> Result<Option<Edge>, Unusual> {
        let word = self.word(Addr(row.0 + u64::from(symbol))).ok_or(Unusual)?;
        match Slot::decode(word) {
            _ if SymbolBits::BYTE.is_edge_for(word, symbol.into()) => Ok(Some(Edge(word))),
            Slot::Chain(_) => Err(Unusual),
            _ => Ok(None),
        }
    }

    #[inline(always)]
    fn plain_edge(self, row: Row, symbol: u8) -> Option<Edge> {
        let word = self.word_or_forward(Addr(row.0 + u64::from(symbol)))?;
        Edge::if_inner(word, symbol)
    }

    #[inline(always)]
    fn contents(self, row: Row) -> Result<Contents, Unusual> {
        self.word(paged::metadata(row).plus(Field::Contents as u64))
            .map(Contents::decode)
            .ok_or(Unusual)
    }

    #[inline(always)]
    fn past_label(self, record: RecordRef, text: &[u8]) -> Result<Option<usize>, Unusual> {
        Ok(len_if_prefix(self.bundle(record)?.prefix(), text))
    }
}

impl<'a, const CHECKED: bool> Lends<'a> for Quick<'a, CHECKED> {
    #[inline(always)]
    fn bundle(self, record: RecordRef) -> Result<Bundle<'a>, Unusual> {
        self.bundle_bytes(record.at()).and_then(Bundle::decode).ok_or(Unusual)
    }

    #[inline(always)]
    fn prefetch(self, offset: u64) {
        Quick::prefetch(self, offset);
    }
}

/// A descent that has reached a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Descent {
    pub row: Row,
    pub shift: u32,
    /// How much of the text is above the node's label, and how much above its edges.
    label_at: usize,
    pub depth: usize,
    /// Cleared if the node is known to be no key.
    may_be_key: bool,
}

/// What one step leads to.
pub(super) enum Reached {
    Node,
    /// The bundle that has the text, if it is a key. Its keys start at this depth.
    Bundle(RecordRef, usize),
    Nothing,
}

impl Descent {
    #[inline(always)]
    pub fn new(root: Row) -> Self {
        Self { row: root, shift: 0, label_at: 0, depth: 0, may_be_key: true }
    }

    /// Follows the edge for the next byte of `text`, and the label after it.
    #[inline(always)]
    pub fn step<S: Steps>(&mut self, steps: S, text: &[u8]) -> Result<Reached, S::Error> {
        let Some(&byte) = text.get(self.depth) else { return self.own(steps) };
        let symbol = byte >> self.shift;
        let edge = match steps.plain_edge(self.row, symbol) {
            Some(edge) => edge,
            None => match steps.edge(self.row, symbol)? {
                Some(edge) if edge.is_leaf() => {
                    return Ok(Reached::Bundle(
                        edge.record(),
                        self.depth + usize::from(self.shift == 0),
                    ));
                }
                Some(edge) => edge,
                None => return Ok(Reached::Nothing),
            },
        };
        let (row, label_at, mut len) = (edge.row(), self.depth + 1, edge.label_len());
        if len > 0 {
            let rest = text.get(label_at..).unwrap_or_default();
            // With the length from the edge, the next step need not wait for the label.
            let matched = match steps.contents(row)? {
                Contents::Label(label) => starts_with_short(rest, label).then_some(label.len),
                Contents::Record(record) => steps.past_label(record, rest)?,
            };
            match matched {
                Some(whole) if len == Edge::LONG_LABEL => len = opaque(whole),
                Some(_) if len <= rest.len() => {}
                _ => return Ok(Reached::Nothing),
            }
        }
        *self = Self {
            row,
            shift: edge.shift(),
            label_at,
            depth: label_at + len,
            may_be_key: edge.is_valued(),
        };
        Ok(Reached::Node)
    }

    /// The record of the node itself.
    #[inline(always)]
    fn own<S: Steps>(&self, steps: S) -> Result<Reached, S::Error> {
        Ok(match self.may_be_key.then(|| steps.contents(self.row)).transpose()? {
            Some(Contents::Record(record)) => Reached::Bundle(record, self.label_at),
            _ => Reached::Nothing,
        })
    }
}

/// Keeps the compiler from turning a rare branch into a dependency of every step.
#[cold]
#[inline(never)]
fn opaque(len: usize) -> usize {
    len
}

#[inline(always)]
fn starts_with_short(text: &[u8], label: ShortLabel) -> bool {
    text.len() >= label.len && (padded(text) ^ label.bytes) & ((1 << (8 * label.len)) - 1) == 0
}

/// The bundle that has `key`, if any does, and what is left of the key there.
#[inline(always)]
pub(super) fn descend<S: Steps>(
    steps: S,
    root: Row,
    key: &[u8],
) -> Result<Option<(RecordRef, &[u8])>, S::Error> {
    let mut descent = Descent::new(root);
    loop {
        match descent.step(steps, key)? {
            Reached::Node => {}
            Reached::Bundle(record, depth) => {
                return Ok(key.get(depth..).map(|rest| (record, rest)));
            }
            Reached::Nothing => return Ok(None),
        }
    }
}

/// Asks for all of a bundle at once, so that the entry need not wait for the tags.
#[inline(always)]
pub fn prefetch_bundle<'a>(steps: impl Lends<'a>, record: RecordRef) {
    let start = record.at().offset();
    for part in 0..record.size() {
        for line in [64, 128, 192, 256] {
            steps.prefetch(start + 256 * part + line);
        }
    }
}

#[inline(always)]
fn find_by<'a, S: Lends<'a>>(
    steps: S,
    root: Row,
    key: &[u8],
) -> Result<Option<BundleEntry<'a>>, S::Error> {
    let Some((record, rest)) = descend(steps, root, key)? else { return Ok(None) };
    prefetch_bundle(steps, record);
    let tag = bundle::tag(key);
    Ok(steps.bundle(record)?.find(rest, tag).map(|(_, entry)| entry))
}

/// The entry of `key`.
#[inline(never)]
pub fn find<'a>(trie: Trie<'a>, key: &[u8]) -> Result<Option<BundleEntry<'a>>> {
    find_by(trie, trie.root.row, key)
}

/// The value of `key`.
#[inline(always)]
pub fn get<'a>(trie: Trie<'a>, key: &[u8]) -> Result<Option<&'a [u8]>> {
    #[inline(always)]
    fn quickly<'a, const CHECKED: bool>(trie: Trie<'a>, key: &[u8]) -> Option<Option<&'a [u8]>> {
        match find_by(trie.image.quick::<CHECKED>()?, trie.root.row, key).ok()? {
            Some(entry) => (!entry.value.is_long).then_some(Some(entry.value.bytes)),
            None => Some(None),
        }
    }
    #[inline(never)]
    fn otherwise<'a>(trie: Trie<'a>, key: &[u8]) -> Result<Option<&'a [u8]>> {
        let slowly = || find(trie, key)?.map(|entry| trie.value(entry.value)).transpose();
        quickly::<true>(trie, key).map_or_else(slowly, Ok)
    }
    #[inline(never)]
    fn sparsely<'a>(trie: Trie<'a>, key: &[u8]) -> Result<Option<&'a [u8]>> {
        let look_up = || quickly::<false>(trie, key).map_or_else(|| otherwise(trie, key), Ok);
        let value = gauged(|| ask_ahead(trie, trie, key), look_up)?;
        // A longer one has been asked for already.
        if let Some(value) =
            value.filter(|value| (MAX_INLINE + 1..=16 << 10).contains(&value.len()))
        {
            let offset = trie.image.offset_of(value);
            read_as_one(trie.image, offset..offset + value.len() as u64);
        }
        Ok(value)
    }
    if trie.image.is_sparse() {
        return sparsely(trie, key);
    }
    quickly::<false>(trie, key).map_or_else(|| otherwise(trie, key), Ok)
}

/// Steps that may have a page of the table read as a whole, which takes little longer than a block.
#[derive(Clone, Copy)]
struct Asking<'a, S>(Trie<'a>, S);

impl<S: Steps> Steps for Asking<'_, S> {
    type Error = S::Error;

    fn edge(self, row: Row, symbol: u8) -> Result<Option<Edge>, S::Error> {
        self.0.image.read_page_ahead(Addr(row.0));
        self.1.edge(row, symbol)
    }

    fn contents(self, row: Row) -> Result<Contents, S::Error> {
        self.0.image.read_page_ahead(Addr(row.0));
        self.1.contents(row)
    }

    fn past_label(self, record: RecordRef, text: &[u8]) -> Result<Option<usize>, S::Error> {
        self.1.past_label(record, text)
    }
}

/// Has what a lookup of `key` needs read from the disk, in as few reads as can be. Faults are left
/// for that lookup to meet.
#[inline(never)]
pub(super) fn ask_ahead(trie: Trie<'_>, steps: impl Steps, key: &[u8]) {
    let is_paged = trie.image.flat().is_none();
    if let Some(Ok(Some((record, _)))) =
        is_paged.then(|| descend(Asking(trie, steps), trie.root.row, key))
    {
        read_as_one(trie.image, extent(record));
    }
}

/// A key that a text starts with, by its length.
type Prefix<'a> = Option<(usize, BundleEntry<'a>)>;

/// The longest key that `text` starts with.
#[inline(always)]
pub fn longest_prefix<'a>(trie: Trie<'a>, text: &[u8]) -> Result<Prefix<'a>> {
    let quickly =
        trie.image.quick::<false>().and_then(|quick| longest_by(quick, trie.root.row, text).ok());
    quickly.map_or_else(|| longest_by(trie, trie.root.row, text), Ok)
}

#[inline(always)]
fn longest_by<'a, S: Lends<'a>>(steps: S, root: Row, text: &[u8]) -> Result<Prefix<'a>, S::Error> {
    let in_record = |reached: Reached| match reached {
        Reached::Bundle(record, depth) => {
            prefetch_bundle(steps, record);
            steps.bundle(record).map(|bundle| longest_in(&bundle, text, depth))
        }
        _ => Ok(None),
    };
    let mut descent = Descent::new(root);
    let mut last_key = descent;
    loop {
        match descent.step(steps, text)? {
            Reached::Node if descent.may_be_key => last_key = descent,
            Reached::Node => {}
            reached => match in_record(reached)? {
                None => return in_record(last_key.own(steps)?),
                found => return Ok(found),
            },
        }
    }
}

/// The longest key of a bundle, whose keys start at `depth`, that `text` starts with.
#[inline]
fn longest_in<'a>(bundle: &Bundle<'a>, text: &[u8], depth: usize) -> Prefix<'a> {
    let depth = depth + len_if_prefix(bundle.prefix(), text.get(depth..)?)?;
    let (mut rest, mut end) = (&text[depth..], bundle.len());
    loop {
        // If the last key up to the text is no prefix of it, none is longer than what they share.
        end = bundle.count_before(end, rest, Ordering::Equal).checked_sub(1)?;
        let entry = bundle.entry(end)?;
        rest = &rest[..common_len(entry.suffix, rest)];
        if rest.len() == entry.suffix.len() {
            return Some((depth + rest.len(), entry));
        }
    }
}

/// A walk that stops at each key that is a prefix of a text.
#[derive(Clone, Debug)]
pub struct PrefixWalk<'a> {
    /// The node reached, unless the walk has come to its last bundle.
    descent: Option<Descent>,
    /// A bundle, the depth at which its suffixes start, and the first entry not yet looked at.
    bundle: Option<(Bundle<'a>, usize, usize)>,
}

impl<'a> PrefixWalk<'a> {
    pub fn new(trie: Trie<'a>) -> Self {
        Self { descent: Some(Descent::new(trie.root.row)), bundle: None }
    }

    /// The next longer key.
    pub fn next(&mut self, trie: Trie<'a>, text: &[u8]) -> Result<Prefix<'a>> {
        loop {
            if let Some((bundle, depth, first)) = self.bundle.take() {
                for index in first..bundle.len() {
                    let entry = trie.entry_at(&bundle, index)?;
                    let shared = common_len(entry.suffix, &text[depth..]);
                    if shared == entry.suffix.len() {
                        self.bundle = Some((bundle, depth, index + 1));
                        return Ok(Some((depth + shared, entry)));
                    }
                    if entry.suffix.get(shared) > text.get(depth + shared) {
                        break;
                    }
                }
            }
            let Some(descent) = &mut self.descent else { return Ok(None) };
            let reached = if descent.may_be_key {
                let own = descent.own(trie)?;
                descent.may_be_key = false;
                own
            } else {
                let reached = descent.step(trie, text)?;
                self.descent.take_if(|_| !matches!(reached, Reached::Node));
                reached
            };
            if let Reached::Bundle(record, depth) = reached {
                let bundle = trie.bundle(record)?;
                let shared =
                    text.get(depth..).and_then(|rest| len_if_prefix(bundle.prefix(), rest));
                self.bundle = shared.map(|len| (bundle, depth + len, 0));
            }
        }
    }
}
