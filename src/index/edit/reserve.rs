//! Empties the reserve of a size limit, so that it is there for the next removals, and the overhang
//! past the limit, so that the file can have its length again.

use crate::error::{Error, Result};
use crate::format::Addr;
use crate::format::edge::{Contents, Edge, Field, RecordRef};
use crate::format::paged::{self, SLOTS};
use crate::format::totals::Total;
use crate::store::{Changes, Image, Lease, Reach, blocks};
use crate::trie::pages::occupants;
use crate::trie::table::Chain;

/// What becomes of the error for a record that finds no room.
type IfFull = fn(Error) -> Result<()>;

/// Whether removals have taken over half as much as the reserve has. No entry may be added until that
/// is mended.
#[inline]
pub fn is_low(image: &Image) -> Result<bool> {
    let Some(limit) = image.plan().size_limit() else { return Ok(false) };
    let taken = image.total(Total::Reserved)?.saturating_add(image.total(Total::Overhang)?);
    Ok(taken > (limit / 8 - paged::reserve_start(limit).0) / 2)
}

/// Moves bundles out of the reserve and the overhang, or fails for want of space.
pub fn replenish(changes: &mut Changes<'_>) -> Result<()> {
    // It stops at the first bundle that has no room, so that a refusal is quick.
    match evacuate(changes, Err) {
        Err(error) if error.is_out_of_space() && !is_low(changes)? => Ok(()),
        moved => moved,
    }
}

/// Empties the overhang, in commits that change no entry, as far as there is room and no snapshot is
/// in the way. What one of them moves out of the reserve makes room for the next.
pub fn empty_overhang(lease: &mut Lease) -> Result<()> {
    while lease.writer().can_empty_overhang() {
        let mut image = lease.begin()?;
        let before = image.txn();
        lease.change(&mut image, |changes| evacuate(changes, |_| Ok(())))?;
        lease.commit(&mut image)?;
        if lease.writer().published() == before {
            break;
        }
    }
    Ok(())
}

/// Moves the records past the heap inwards, where there is room. It reads the whole edge table, but
/// that is small beside what removals had to write before it became due.
fn evacuate(changes: &mut Changes<'_>, if_full: IfFull) -> Result<()> {
    let (pages, ring) = blocks::table_pages(changes);
    ring?;
    let reach = changes.reach;
    let moved = pages.into_iter().try_for_each(|page| evacuate_page(changes, page, if_full));
    changes.reach = reach;
    moved
}

fn evacuate_page(changes: &mut Changes<'_>, page: Addr, if_full: IfFull) -> Result<()> {
    for slot in 0..SLOTS {
        let mut chain = Chain::new(page.plus(slot));
        while let Some((at, word)) = chain.next(changes)? {
            let edge = Edge(word);
            if let Some(record) = edge
                .is_leaf()
                .then(|| evacuate_record(changes, edge.record(), if_full))
                .transpose()?
                .flatten()
            {
                changes.set(at, Edge::leaf(edge.symbol(), record).with_sibling(edge.sibling()).0);
            }
        }
    }
    let occupants: Vec<_> = occupants(changes, page).collect::<Result<_>>()?;
    for node in occupants.into_iter().filter(|occupant| occupant.head.is_some()) {
        let at = node.at.plus(Field::Contents as u64);
        let Contents::Record(record) = Contents::decode(changes.word(at)?) else { continue };
        if let Some(record) = evacuate_record(changes, record, if_full)? {
            changes.set(at, Contents::Record(record).encode());
        }
    }
    Ok(())
}

/// Where a record has moved to, if it has.
fn evacuate_record(
    changes: &mut Changes<'_>,
    record: RecordRef,
    if_full: IfFull,
) -> Result<Option<RecordRef>> {
    changes.reach = match Reach::of(changes, record.at()) {
        Reach::Heap => return Ok(None),
        Reach::Reserve => Reach::Heap,
        Reach::Overhang => Reach::Reserve,
    };
    let mut bytes = changes.bundle_bytes(record.at())?.to_vec();
    match changes.store_bundle(&mut bytes) {
        Ok(at) => changes.free(record.at(), bytes.len()).map(|()| Some(record.moved_to(at))),
        Err(error) if error.is_out_of_space() => if_full(error).map(|()| None),
        Err(error) => Err(error),
    }
}
