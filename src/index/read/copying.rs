//! A lookup for a reader with no pin, which copies what it reads.

use super::lookup::{Steps, ask_ahead, descend, len_if_prefix, prefetch_bundle};
use super::readahead::{gauged, read_as_one};
use crate::error::{Error, Result};
use crate::format::bundle::{self, Bundle, BundleEntry};
use crate::format::edge::{Contents, Edge, RecordRef};
use crate::format::version1;
use crate::format::word::Row;
use crate::index::node::Trie;

/// Reads a state that may be overwritten meanwhile.
#[derive(Clone, Copy)]
struct Copying<'a>(Trie<'a>);

impl Copying<'_> {
    fn bundle(self, record: RecordRef, buffer: &mut Vec<u8>) -> Result<Bundle<'_>> {
        let Self(trie @ Trie { image, root }) = self;
        let Some(flat) = image.flat() else {
            prefetch_bundle(trie, record);
            image.copy_bundle(record.at(), buffer)?;
            return Bundle::decode(buffer).ok_or_else(|| trie.bad_record(record.at().offset()));
        };
        let offset = flat.offset_of(record.at().0);
        image.copy(offset, version1::header_len(record), buffer)?;
        let parts = version1::Record::new(record, buffer, root.ranked);
        buffer.clear();
        image.copy(offset, parts.len(), buffer).map(|()| parts.as_bundle(buffer))
    }
}

impl Steps for Copying<'_> {
    type Error = Error;

    #[inline(always)]
    fn edge(self, row: Row, symbol: u8) -> Result<Option<Edge>> {
        self.0.edge(row, symbol)
    }

    #[inline(always)]
    fn contents(self, row: Row) -> Result<Contents> {
        self.0.contents(row)
    }

    fn past_label(self, record: RecordRef, text: &[u8]) -> Result<Option<usize>> {
        Ok(len_if_prefix(self.bundle(record, &mut Vec::new())?.prefix(), text))
    }
}

/// A copy of the value of `key`. Nothing is borrowed from the map on the way.
pub fn get_copy(trie: Trie<'_>, key: &[u8]) -> Result<Option<Vec<u8>>> {
    match trie.image.is_sparse() {
        true => gauged(|| ask_ahead(trie, Copying(trie), key), || copy_value(trie, key)),
        false => copy_value(trie, key),
    }
}

fn copy_value(trie: Trie<'_>, key: &[u8]) -> Result<Option<Vec<u8>>> {
    let Some((record, rest)) = descend(Copying(trie), trie.root.row, key)? else { return Ok(None) };
    let mut buffer = Vec::new();
    let bundle = Copying(trie).bundle(record, &mut buffer)?;
    let Some((_, BundleEntry { value, .. })) = bundle.find(rest, bundle::tag(key)) else {
        return Ok(None);
    };
    if !value.is_long {
        return Ok(Some(value.bytes.to_vec()));
    }
    let ((offset, len), mut copy) = (trie.place_of(value.bytes)?, Vec::new());
    if trie.image.is_sparse() {
        read_as_one(trie.image, offset..offset + len as u64);
    }
    trie.image.copy(offset, len, &mut copy).map(|()| Some(copy))
}
