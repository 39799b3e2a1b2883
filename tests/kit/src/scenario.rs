//! Drives the real engine through a random life, and checks what a power cut at any moment leaves.
//!
//! The writer is also killed, loses power and meets I/O errors along the way. It then goes on from
//! what is left, so recovery is itself crashed.

use std::cell::RefCell;
use std::rc::Rc;

use cotrie::hooks;
use cotrie::{ErrorKind, Index, Kind, Options, Result, Transaction};

use crate::Scratch;
use crate::dice::Dice;
use crate::disk::Disk;
use crate::subject::{Held, KINDS, Model, Room, Subject, empty_model};
use crate::tables::Contents;
pub use crate::world::{Mishap, Outcome, Sabotage, Settings};
use crate::world::{World, as_sync, options, read};

/// Every sync in the engine, by its purpose.
pub const SYNCS: [&str; 11] = [
    "commit",
    "draft",
    "header in force",
    "index's name",
    "log's name",
    "map",
    "names before a new log",
    "new log",
    "new space",
    "recovered log",
    "spare header",
];

fn shares_capacity(index: &Index, model: &Contents) -> Result<bool> {
    Ok(!model.named.is_empty() && index.snapshot()?.capacity().is_some())
}

fn has_limit(index: &Index) -> Result<bool> {
    Ok(index.snapshot()?.space()?.limit.is_some())
}

/// Fills a size limit, or removes keys from all over one that is nearly full, which takes an overhang.
fn fill_or_thin(txn: &mut Transaction<'_>, model: &mut Model, dice: &mut Dice) -> Result<()> {
    let outcome = if txn.space()?.free < 12 << 10 {
        let keys = Vec::from_iter(model.keys().step_by(dice.pick(&[2, 5])).cloned());
        keys.iter().try_for_each(|key| txn.remove(key).map(|_| _ = model.remove(key)))
    } else {
        (dice.below(1000) as u16..).try_for_each(|number| {
            let (key, value) = (number.to_le_bytes().to_vec(), vec![number as u8; 100]);
            let weight = model.get(&key).map_or(0, |old| old.1);
            txn.insert(&key, &value).map(|_| _ = model.insert(key, (value, weight)))
        })
    };
    outcome
        .or_else(|error| matches!(error.kind(), ErrorKind::Full { .. }).then_some(()).ok_or(error))
}

struct Driver {
    world: Rc<RefCell<World>>,
    dice: Dice,
    kind: Kind,
    scratch: Scratch,
    model: Contents,
    snapshots: Vec<(Held, Contents)>,
    subject: Option<Subject>,
}

/// Lives one life. Mistakes of the running engine panic; those of a crash image are returned.
pub fn run(mut dice: Dice, settings: Settings) -> Outcome {
    let kinds = if settings.has_size_limit { &[Kind::Bytes, Kind::Ranked][..] } else { &KINDS };
    let (kind, scratch) = (dice.pick(kinds), Scratch::new());
    let is_old = settings.starts_old || dice.one_in(4) && !settings.has_size_limit;
    let old = is_old.then(|| {
        crate::golden::copy(1, kind, dice.pick(&["clean", "pending"]), &scratch);
        read(&Held::open(&scratch.index(), kind).unwrap()).unwrap()
    });
    let world = Rc::new(RefCell::new(World {
        kind,
        disk: Disk::new(scratch.dir()),
        rng: fastrand::Rng::with_seed(dice.below(1 << 16) as u64),
        allowed: vec![old.clone()],
        backup: None,
        planned: settings.planned,
        ambush: None,
        struck: None,
        wreck: None,
        late_sync: None,
        outcome: Outcome::default(),
        settings: settings.clone(),
    }));
    let (model, snapshots) = (old.unwrap_or_default(), Vec::new());
    let mut driver =
        Driver { world: world.clone(), dice, kind, scratch, model, snapshots, subject: None };
    // After its only mishap, a life goes on until a new writer has taken a few steps.
    let mut steps_after = 0;
    for _ in 0..settings.steps {
        steps_after += usize::from(!world.borrow().may_need_an_image() && driver.subject.is_some());
        if world.borrow().outcome.failure.is_some() || driver.dice.is_spent() || steps_after > 3 {
            break;
        }
        if settings.mishaps && driver.dice.one_in(4) {
            let choices = [Mishap::Kill, Mishap::Kill, Mishap::PowerCut, Mishap::Error(libc::EIO)];
            let (mishap, mut world) = (driver.dice.pick(&choices), world.borrow_mut());
            match driver.dice.one_in(2) {
                true => {
                    let purpose = driver.dice.pick(&SYNCS);
                    world.ambush = Some((settings.ambush_at.unwrap_or(purpose), mishap));
                }
                false => {
                    world.planned =
                        Some((world.outcome.events.len() + driver.dice.below(30), mishap))
                }
            }
        }
        driver.step();
    }
    std::mem::take(&mut world.borrow_mut().outcome)
}

impl Driver {
    fn step(&mut self) {
        let world = self.world.clone();
        hooks::observe(Some(Box::new(move |event| world.borrow_mut().on_event(event))));
        let result = self.act();
        let struck = self.world.borrow().struck.clone();
        if let Some((Mishap::Error(_) | Mishap::ShortWrite, event)) = &struck {
            // Steps that only tidy up, or only look ahead, may fail unnoticed. A sync among them stops
            // the writer all the same, unless it is of a file that is then thrown away.
            let is_for_good =
                as_sync(event).is_some_and(|(it, _)| !["draft", "new log"].contains(&it));
            let is_stopped = self.subject.as_ref().filter(|_| is_for_good).map(|subject| {
                let refusal = subject.checkpoint().unwrap_err();
                assert!(matches!(refusal.kind(), ErrorKind::WriterFailed), "{refusal}");
            });
            assert!(
                result.is_err() || !is_for_good || is_stopped.is_some(),
                "{event:?} failed in silence"
            );
        }
        if struck.is_some() {
            self.subject = None;
        }
        hooks::observe(None);
        let mut world = self.world.borrow_mut();
        if world.may_need_an_image() {
            world.disk.look();
        }
        world.struck = None;
        if let Some(wreck) = world.wreck.take() {
            (world.disk, self.scratch) = (Disk::new(wreck.dir()), wreck);
            self.snapshots.clear();
        }
        let was_alive = !matches!(struck, Some((Mishap::Kill | Mishap::PowerCut, _)));
        match result {
            // What is acknowledged must last, whatever went wrong on the way.
            Ok(()) if was_alive => world.allowed = vec![Some(self.model.clone())],
            Ok(()) => {}
            Err(_) if struck.is_some() => {}
            Err(error) if matches!(error.kind(), ErrorKind::LogFull { .. }) => {
                assert!(!self.snapshots.is_empty());
                world.allowed.pop();
            }
            Err(error) => _ = world.outcome.failure.get_or_insert(error.to_string()),
        }
        if world.settings.image_odds > 0 || struck.is_some() {
            world.check_an_image("the end of a step");
        }
        for (snapshot, model) in &self.snapshots {
            assert_eq!(&read(snapshot).unwrap(), model);
        }
    }

    fn keeps_limit(&self) -> bool {
        self.world.borrow().settings.has_size_limit
    }

    fn expect(&self, model: &Contents) {
        self.world.borrow_mut().allowed.push(Some(model.clone()));
    }

    fn act(&mut self) -> Result<()> {
        let Some(subject) = &self.subject else { return self.start() };
        match self.dice.below(32) {
            choice @ ..20 => {
                let count =
                    if choice == 0 { 20 + self.dice.below(400) } else { 1 + self.dice.below(4) };
                let (mut model, commit) = (self.model.clone(), choice != 1);
                let (world, dice) = (&self.world, &mut self.dice);
                let decide = |model: Contents| {
                    world.borrow_mut().allowed.extend(commit.then_some(Some(model)));
                    commit
                };
                match subject {
                    Subject::Bytes(index) if matches!(choice, 2..8) && has_limit(index)? => {
                        let mut txn = index.write()?;
                        fill_or_thin(&mut txn, &mut model.main, dice)?;
                        decide(model.clone());
                        txn.commit()?;
                    }
                    Subject::Bytes(index) if choice >= 16 => {
                        let batch = model.batch(dice, 2 * count);
                        decide(model.clone());
                        match index.apply(batch) {
                            Err(error) if matches!(error.kind(), ErrorKind::Full { .. }) => {
                                return Ok(());
                            }
                            outcome => outcome?,
                        }
                    }
                    // `transact` counts on having a capacity to itself.
                    Subject::Bytes(index) if dice.one_in(2) || shares_capacity(index, &model)? => {
                        let mut txn = index.write()?;
                        (0..count).try_for_each(|_| model.change(&mut txn, dice))?;
                        if decide(model.clone()) {
                            txn.commit()?;
                        }
                    }
                    _ => subject.transact(&mut model.main, dice, count, |main| {
                        decide(Contents { main: main.clone(), named: model.named.clone() })
                    })?,
                }
                if commit {
                    self.model = model;
                }
            }
            20..23 => subject.checkpoint()?,
            23 if !self.keeps_limit() => subject.compact()?,
            24..26 => self.snapshots.push((subject.snapshot()?, self.model.clone())),
            26..29 => self.snapshots.clear(),
            _ => self.subject.take().map_or(Ok(()), Subject::close)?,
        }
        Ok(())
    }

    /// Opens the index, or makes a new one.
    fn start(&mut self) -> Result<()> {
        let path = self.scratch.index();
        let is_settled = self.world.borrow().allowed == [Some(self.model.clone())];
        if is_settled && self.world.borrow().backup.is_none() && self.dice.one_in(3) {
            Options::new().replace(true).backup(&path, self.scratch.file("copy"))?;
            let mut world = self.world.borrow_mut();
            world.backup = world.struck.is_none().then(|| self.model.clone());
        } else if self.kind != Kind::Symbols && self.dice.one_in(4) && !self.keeps_limit() {
            self.build()?;
        } else if path.exists() {
            let subject = Subject::open(&path, self.kind, &options())?;
            self.model = read(&subject.snapshot()?)?;
            let mut world = self.world.borrow_mut();
            if !world.allowed.contains(&Some(self.model.clone())) {
                world.outcome.failure = Some("reopening found the wrong contents".into());
            }
            self.subject = Some(subject);
        } else {
            let rooms = [Room::Growing, Room::Growing, Room::Capacity(60), Room::Size(64 << 10)];
            let room = self.dice.pick(if self.keeps_limit() { &rooms[3..] } else { &rooms });
            self.expect(&empty_model(self.kind).into());
            self.subject = Some(Subject::create(&path, self.kind, room, options())?);
            self.model = empty_model(self.kind).into();
        }
        Ok(())
    }

    fn build(&mut self) -> Result<()> {
        let ranked = self.kind == Kind::Ranked;
        let mut builder = options().ranked(ranked).replace(true).build(self.scratch.index())?;
        let mut model = Contents::default();
        for _ in 0..self.dice.below(200) {
            let (key, value) = (self.dice.key(), self.dice.value());
            let weight = if ranked { self.dice.weight() } else { 0 };
            if ranked {
                builder.insert_weighted(&key, &value, weight)
            } else {
                builder.insert(&key, &value)
            }?;
            model.main.insert(key, (value, weight));
        }
        let named = self.dice.pick(&[0, 3, 60]);
        model.build(&mut builder, &mut self.dice, named)?;
        self.expect(&model);
        builder.finish()?;
        self.model = model;
        Ok(())
    }
}
