//! Watches the engine's every step: it follows the disk, strikes with mishaps, and checks crash images.

use std::collections::BTreeSet;
use std::ops::Range;

use cotrie::hooks::{Event, Verdict};
use cotrie::{Kind, Options, Reader, Result};

use crate::Scratch;
use crate::disk::{Disk, WHOLE};
use crate::subject::{Held, Room, Subject};
use crate::tables::Contents;

/// A way to break the engine's rules, which the checks must then notice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sabotage {
    /// The sync with this purpose does nothing.
    Skip(&'static str),
    /// A commit's sync takes effect only after its stores to the map.
    StoreBeforeSync,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    Kill,
    PowerCut,
    Error(i32),
    ShortWrite,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub steps: usize,
    /// An image is checked at one in this many events other than stores, and at a tenth as many of
    /// those; 0 for never.
    pub image_odds: usize,
    /// Whether mishaps strike at random.
    pub mishaps: bool,
    /// A mishap at the event with this number, stores not counted.
    pub planned: Option<(usize, Mishap)>,
    pub sabotage: Option<Sabotage>,
    /// The only sync that random mishaps lie in wait for, instead of any.
    pub ambush_at: Option<&'static str>,
    /// Whether the life starts with a file of format 1, which one in four does anyway.
    pub starts_old: bool,
    /// Whether the whole life is that of one byte index with a size limit.
    pub has_size_limit: bool,
}

#[derive(Debug, Default)]
pub struct Outcome {
    pub images: u64,
    /// Those whose newest commit reaches past a size limit.
    pub overhangs: u64,
    /// Events other than stores.
    pub events: Vec<Event>,
    /// The purposes of the syncs that were seen.
    pub syncs: BTreeSet<&'static str>,
    /// The first broken promise.
    pub failure: Option<String>,
}

/// An inode, and a range of it.
type Bytes = (u64, Range<u64>);

/// The purpose of a sync, and the bytes of a file that it is for, unless it is for the directory.
pub fn as_sync(event: &Event) -> Option<(&'static str, Option<Bytes>)> {
    match event {
        Event::Sync(inode, purpose) | Event::SyncAll(inode, purpose) => {
            Some((purpose, Some((*inode, WHOLE))))
        }
        Event::SyncRange(inode, bytes, purpose) => Some((purpose, Some((*inode, bytes.clone())))),
        Event::SyncDirectory(purpose) => Some((purpose, None)),
        _ => None,
    }
}

/// What the observer shares with the driver.
pub struct World {
    pub settings: Settings,
    pub kind: Kind,
    pub disk: Disk,
    pub rng: fastrand::Rng,
    /// The states that may be found after a crash; `None` for no index at all.
    pub allowed: Vec<Option<Contents>>,
    /// An acknowledged backup.
    pub backup: Option<Contents>,
    pub planned: Option<(usize, Mishap)>,
    /// A mishap at the next sync with this purpose, so that rare ones are hit too.
    pub ambush: Option<(&'static str, Mishap)>,
    /// The mishap that has struck in this step, and what it hit.
    pub struck: Option<(Mishap, Event)>,
    /// What a power cut left.
    pub wreck: Option<Scratch>,
    pub late_sync: Option<u64>,
    pub outcome: Outcome,
}

impl World {
    /// Following the disk takes most of the time, and is of no use after the only mishap of a life.
    pub fn may_need_an_image(&self) -> bool {
        let Settings { image_odds, mishaps, planned, .. } = self.settings;
        let is_over = planned.is_some() && self.planned.is_none() && self.struck.is_none();
        image_odds > 0 || mishaps || !is_over
    }

    pub fn on_event(&mut self, event: Event) -> Verdict {
        let is_store = matches!(event, Event::Store(..) | Event::Point(_));
        if let Some((Mishap::Kill | Mishap::PowerCut, _)) = self.struck {
            return Verdict::Fail(libc::EIO);
        }
        if !self.may_need_an_image() {
            return Verdict::Proceed;
        }
        if !is_store {
            // Between two accesses there is nothing that the next look would miss.
            let is_repeat = event == Event::Access && self.outcome.events.last() == Some(&event);
            if !is_repeat || self.settings.image_odds > 0 {
                self.disk.look();
            }
            self.late_sync.take().into_iter().for_each(|inode| self.disk.sync(inode, WHOLE));
            self.outcome.events.push(event.clone());
        }
        if let Event::Store(inode, bytes) | Event::Write(inode, bytes) = &event {
            self.disk.touch(*inode, bytes.clone());
        }
        let odds =
            self.settings.image_odds * if is_store || event == Event::Access { 10 } else { 1 };
        if odds > 0 && self.rng.usize(..odds) == 0 {
            self.check_an_image(&format!("{event:?}"));
        }
        let events = self.outcome.events.len();
        let planned =
            self.planned.take_if(|(at, _)| !is_store && events > *at).map(|(_, mishap)| mishap);
        let ambush = self
            .ambush
            .take_if(|(purpose, _)| as_sync(&event).is_some_and(|(synced, _)| synced == *purpose));
        match planned.or(ambush.map(|(_, mishap)| mishap)) {
            Some(mishap) => self.strike(mishap, event),
            None => self.carry_out(&event),
        }
    }

    fn strike(&mut self, mishap: Mishap, event: Event) -> Verdict {
        match (mishap, as_sync(&event)) {
            (Mishap::PowerCut, _) => self.wreck = Some(self.disk.image(&mut self.rng)),
            (Mishap::Error(_) | Mishap::ShortWrite, Some((_, Some((inode, bytes))))) => {
                self.disk.fail_sync(inode, bytes)
            }
            _ => {}
        }
        self.struck = Some((mishap, event));
        match mishap {
            Mishap::Error(errno) => Verdict::Fail(errno),
            _ => Verdict::Short(libc::ENOSPC),
        }
    }

    fn carry_out(&mut self, event: &Event) -> Verdict {
        if let Some((purpose, place)) = as_sync(event) {
            self.outcome.syncs.insert(purpose);
            match (place, self.settings.sabotage) {
                (_, Some(Sabotage::Skip(skipped))) if skipped == purpose => {}
                (Some((inode, _)), Some(Sabotage::StoreBeforeSync)) if purpose == "commit" => {
                    self.late_sync = Some(inode)
                }
                (Some((inode, bytes)), _) => self.disk.sync(inode, bytes),
                _ => self.disk.sync_directory(),
            }
        }
        Verdict::Proceed
    }

    pub fn check_an_image(&mut self, moment: &str) {
        if self.outcome.failure.is_none() {
            let image = self.disk.image(&mut self.rng);
            self.outcome.images += 1;
            self.outcome.overhangs += u64::from(self.settings.has_size_limit && overhangs(&image));
            let verdict = self.check(&image).unwrap_or_else(|error| Err(error.to_string()));
            self.outcome.failure = verdict.err().map(|why| format!("power cut at {moment}: {why}"));
        }
    }

    fn check(&self, image: &Scratch) -> Result<Result<(), String>> {
        let (path, copy) = (image.index(), image.file("copy"));
        if copy.exists() || self.backup.is_some() {
            let (report, found) = (cotrie::verify(&copy)?, read(&Held::open(&copy, self.kind)?)?);
            if !report.is_sound() || self.backup.as_ref().is_some_and(|backup| *backup != found) {
                return Ok(Err(format!("the backup is wrong: {:?}", report.damage)));
            }
        }
        if !path.exists() {
            Subject::create(&path, self.kind, Room::Growing, options())?;
            return Ok(self
                .allowed
                .contains(&None)
                .then_some(())
                .ok_or("the index is gone".into()));
        }
        let mut damage = cotrie::verify(&path)?.damage;
        if !damage.is_empty() {
            return Ok(Err(format!("{damage:?}")));
        }
        let found = read(&Held::open(&path, self.kind)?)?;
        let writer = Subject::open(&path, self.kind, &options())?;
        let recovered = read(&writer.snapshot()?)?;
        writer.close()?;
        damage.extend(cotrie::verify(&path)?.damage);
        Ok(match () {
            _ if !damage.is_empty() => Err(format!("after recovery: {damage:?}")),
            _ if found != recovered => Err("a reader and the writer disagree".into()),
            _ if !self.allowed.contains(&Some(found)) => {
                Err("neither the last commit nor the next".into())
            }
            _ => Ok(()),
        })
    }
}

pub fn read(held: &Held) -> Result<Contents> {
    match held {
        Held::Bytes(snapshot) => Contents::read(snapshot),
        Held::Symbols(_) => held.read().map(Contents::from),
    }
}

fn overhangs(image: &Scratch) -> bool {
    let space = Reader::open(image.index()).and_then(|it| it.snapshot()?.space());
    space.is_ok_and(|it| it.limit.is_some_and(|limit| it.file > limit))
}

pub fn options() -> Options {
    Options::new().log_limit(32 << 10).sort_memory(4 << 10)
}
