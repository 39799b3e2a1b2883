//! The changes of a transaction. Each is made in place if it can be; otherwise the whole index,
//! with that change, is built again in a new file where the transaction goes on.

use super::Stop;
use super::build::{self, Entries, Visit};
use super::cursor::Cursor;
use super::edit::Spot;
use super::iter::Iter;
use super::sizing::Sizing;
use crate::error::{ErrorKind, Kind, Resource, Result, check_range};
use crate::format::header::Limits;
use crate::format::layout::Total;
use crate::format::record::{MAX_KEY_LEN, MAX_VALUE_LEN, MAX_WEIGHT};
use crate::store::{Image, Lease, Memory};

/// Refuses an entry that no index can hold.
#[inline]
pub fn check_entry(key: &[u8], value: &[u8], weight: u64) -> Result<()> {
    check_range("key length", key.len() as u64, 0, MAX_KEY_LEN as u64)?;
    check_range("value length", value.len() as u64, 0, MAX_VALUE_LEN as u64)?;
    check_range("weight", weight, 0, MAX_WEIGHT)
}

/// What would run out if an index with these limits held this much.
pub fn overflow(limits: Option<Limits>, keys: u64, bytes: u64) -> Option<ErrorKind> {
    let Limits { items, bytes: room } = limits?;
    let full = |resource, capacity| ErrorKind::Full { resource, capacity };
    (keys > items)
        .then(|| full(Resource::Keys, items))
        .or((bytes > room).then(|| full(Resource::Bytes, room)))
}

#[derive(Debug)]
pub struct Updater<'a> {
    pub lease: Lease<'a>,
    spot: Spot,
}

/// What becomes of one key.
#[derive(Clone, Copy)]
enum Change<'a> {
    /// With no value, the key keeps the one that it has.
    Put(Option<&'a [u8]>, u64),
    Remove,
}

impl<'a> Updater<'a> {
    pub fn new(lease: Lease<'a>) -> Self {
        Self { lease, spot: Spot::default() }
    }

    /// Stores a key, and tells whether it is new. With no `weight` it keeps the one that it has.
    pub fn insert(
        &mut self,
        image: &mut Image,
        key: &[u8],
        value: &[u8],
        weight: Option<u64>,
    ) -> Result<bool> {
        check_entry(key, value, weight.unwrap_or(0)).map_err(|e| e.at(image.data().path()))?;
        self.spot.locate(image, key)?;
        let found = self.spot.found;
        if image.plan().limits.is_some() {
            let old_bytes = found.map_or(0, |record| key.len() + record.value_len()) as u64;
            let keys = image.total(Total::Keys)? + u64::from(found.is_none());
            let bytes = image.total(Total::Bytes)?.saturating_sub(old_bytes);
            let bytes = bytes + (key.len() + value.len()) as u64;
            if let Some(full) = overflow(image.plan().limits, keys, bytes) {
                return Err(image.error(full));
            }
        }
        let kept = found.map_or(Ok(0), |record| record.weight(image))?;
        self.apply(image, key, Change::Put(Some(value), weight.unwrap_or(kept)))?;
        Ok(found.is_none())
    }

    /// Tells whether the key is there.
    pub fn set_weight(&mut self, image: &mut Image, key: &[u8], weight: u64) -> Result<bool> {
        check_entry(&[], &[], weight).map_err(|e| e.at(image.data().path()))?;
        self.apply_if_present(image, key, Change::Put(None, weight))
    }

    /// Tells whether the key was there.
    pub fn remove(&mut self, image: &mut Image, key: &[u8]) -> Result<bool> {
        self.apply_if_present(image, key, Change::Remove)
    }

    /// Returns how many keys were removed.
    pub fn remove_prefix(&mut self, image: &mut Image, prefix: &[u8]) -> Result<u64> {
        let mut removed = 0;
        let outcome = (|| {
            while let Some(entry) = Iter::with_prefix(image, prefix).next() {
                let key = entry?.key;
                if !self.remove(image, &key)? {
                    break;
                }
                removed += 1;
            }
            Ok(())
        })();
        // Half of a removal must not be committed.
        self.lease.change(|_| outcome).map(|()| removed)
    }

    fn apply_if_present(
        &mut self,
        image: &mut Image,
        key: &[u8],
        change: Change<'_>,
    ) -> Result<bool> {
        self.spot.locate(image, key)?;
        let is_present = self.spot.found.is_some();
        if is_present {
            self.apply(image, key, change)?;
        }
        Ok(is_present)
    }

    /// Changes the key that `spot` has located.
    fn apply(&mut self, image: &mut Image, key: &[u8], change: Change<'_>) -> Result<()> {
        let Self { lease, spot } = self;
        lease.change(|lease| {
            let value_len = if let Change::Put(Some(value), _) = change { value.len() } else { 0 };
            let outcome = match change {
                _ if lease.outgrows_log(image, value_len as u64) => Err(Stop::NoRoom),
                Change::Put(value, weight) => spot.put(image, key, value, weight),
                Change::Remove => spot.remove(image, key),
            };
            let change = match outcome {
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::NoRoom) => Some((key, change)),
                // Freeing a long value changes many words of the heap map.
                Ok(()) if lease.outgrows_log(image, 0) => None,
                Ok(()) => return Ok(()),
            };
            *image = rewrite(lease, Stored { image, change }, Sizing::After(*image.plan()))?;
            Ok(())
        })
    }
}

/// Rewrites the index with the best placement, and commits that.
pub fn compact(mut lease: Lease<'_>, sizing: impl FnOnce(Kind) -> Result<Sizing>) -> Result<()> {
    let image = lease.begin()?;
    let sizing = sizing(image.layout().geometry.kind)?;
    let draft = rewrite(&mut lease, Stored { image: &image, change: None }, sizing)?;
    lease.commit(draft)
}

fn rewrite(lease: &mut Lease<'_>, entries: Stored<'_>, sizing: Sizing) -> Result<Image> {
    let (image, monitor) = (entries.image, lease.monitor());
    lease.check_before_rewrite(image)?;
    let kind = image.layout().geometry.kind;
    build::build(&entries, kind, sizing, &monitor, |plan| lease.draft(plan))
        .map_err(|error| error.at(image.data().path()))
}

/// The entries of an image, with at most one of them changed.
struct Stored<'a> {
    image: &'a Image,
    change: Option<(&'a [u8], Change<'a>)>,
}

impl Entries for Stored<'_> {
    fn len_hint(&self) -> u64 {
        self.image.total(Total::Keys).unwrap_or(0) + 1
    }

    fn for_each(&self, visit: &mut impl Visit) -> Result<()> {
        let (mut cursor, mut pending) = (Cursor::new(self.image), self.change);
        while cursor.move_next()?.is_some() {
            let Some((key, value)) = cursor.current() else { break };
            if let Some((changed, change)) = pending.take_if(|(changed, _)| *changed <= key) {
                if let Change::Put(new, weight) = change {
                    visit(changed, new.unwrap_or(value), weight)?;
                }
                if changed == key {
                    continue;
                }
            }
            visit(key, value, cursor.weight()?)?;
        }
        match pending {
            Some((key, Change::Put(Some(value), weight))) => visit(key, value, weight),
            _ => Ok(()),
        }
    }
}
