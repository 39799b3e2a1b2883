//! Copies what can be trusted of a damaged file into a new one.

use super::opening::Opened;
use super::rescue::{self, Trusted};
use crate::error::{Damage, Kind, Part, Result};
use crate::format::BLOCK;
use crate::format::layout::Total;
use crate::index::sizing::Sizing;
use crate::index::{Sorter, build};
use crate::progress::Monitor;
use crate::store::{Memory, Names, NewFile};
use crate::trie::symbols;

/// What [`salvage`](crate::salvage) saved, and what it could not.
///
#[doc = example!(index)]
/// let report = cotrie::salvage(&path, dir.path().join("rescued"))?;
/// assert!(report.gaps.is_empty() && report.damage.is_empty());
#[doc = example!(end)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Salvage {
    /// The keys in the new index or, for a symbol trie, the nodes.
    pub saved: u64,
    /// How many were lost, if the original's own count and its log are intact.
    pub lost: Option<u64>,
    /// The ranges in which keys may be missing, in order. No other key is.
    pub gaps: Vec<Gap>,
    /// The faults that were met. If one is in the log, the commits that it lost may be in the new
    /// index in part, or not at all.
    pub damage: Vec<Damage>,
}

/// A range of keys.
///
/// ```
/// fn may_be_missing(key: &[u8], gap: &cotrie::inspect::Gap) -> bool {
///     *gap.from <= *key && gap.to.as_deref().is_none_or(|to| key < to)
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// The least key in the range.
    pub from: Vec<u8>,
    /// The least key after it, if there is one.
    pub to: Option<Vec<u8>>,
}

pub(crate) fn salvage(
    names: &Names,
    mut target: NewFile,
    mut sorter: Sorter,
    monitor: &Monitor,
) -> Result<Salvage> {
    let opened = Opened::open(names)?;
    let image = &opened.image;
    let mut report = Salvage { damage: opened.damage.clone(), ..Salvage::default() };
    let trusted = Trusted::new(image, monitor, &mut report.damage)?;
    report
        .damage
        .retain(|damage| damage.part != Part::Block || opened.has_block(damage.offset / BLOCK));
    let (kind, owner) = (image.layout().geometry.kind, Some(image.ownership()?));
    let (draft, counted, root) = if kind == Kind::Symbols {
        let kept = rescue::connected_nodes(&trusted);
        let mut draft = target.draft(*image.plan(), owner)?;
        let top = kept.iter().last().unwrap_or(0) as u32;
        symbols::rebuild(&mut draft, top, monitor, |id| {
            Ok(symbols::read(&trusted, id).ok().filter(|_| kept.contains(id.into())))
        })?;
        (draft, Total::Nodes, 1)
    } else {
        let mut keep = |key: &[u8], value: &[u8], weight| sorter.push(key, value, weight);
        report.gaps = rescue::entries(&trusted, &mut keep)?;
        sorter.sort()?;
        let sizing = image.plan().limits.map_or(Sizing::Tight, |_| Sizing::Exactly(*image.plan()));
        (
            build::build(&sorter, kind, sizing, monitor, |plan| target.draft(plan, owner))?,
            Total::Keys,
            0,
        )
    };
    let saved = draft.total(counted)?;
    report.saved = saved + root;
    let has_log = report.damage.iter().all(|damage| damage.part != Part::Log);
    report.lost = trusted
        .word(counted.addr())
        .ok()
        .filter(|_| has_log)
        .and_then(|had| had.checked_sub(saved));
    target.finish(&draft)?;
    Ok(report)
}
