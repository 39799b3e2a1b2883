//! A model of all the tables of an index, and random changes to them: in a transaction, as a batch
//! and as a build.

use std::collections::BTreeMap;

use cotrie::typed::MultimapDef;
use cotrie::{Batch, Builder, ErrorKind, Result, Snapshot, Table, TableSpec, Transaction};

use crate::dice::Dice;
use crate::subject::{Model, read_index, some_key};

const NAMES: [&str; 5] = ["a", "ab", "b", "ranked", "ranked too"];
const MULTIMAP: MultimapDef<String, u16> = MultimapDef::new("multimap");

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contents {
    pub main: Model,
    pub named: BTreeMap<String, (TableSpec, Model)>,
}

impl From<Model> for Contents {
    fn from(main: Model) -> Self {
        Self { main, named: BTreeMap::new() }
    }
}

/// A pair for the multimap, and the key that the specification gives it.
fn some_pair(dice: &mut Dice) -> (&'static str, u16, Vec<u8>) {
    let (key, value) = (dice.pick(&["", "saw", "saws"]), dice.pick(&[0, 1, 2, 255, 256]));
    (key, value, [key.as_bytes(), &[0, 0], &u16::to_be_bytes(value)].concat())
}

fn remove_where(model: &mut Model, is_doomed: impl Fn(&Vec<u8>) -> bool) -> u64 {
    let before = model.len();
    model.retain(|key, _| !is_doomed(key));
    (before - model.len()) as u64
}

/// Returns the old value.
fn put(model: &mut Model, key: &[u8], value: &[u8]) -> Option<Vec<u8>> {
    let weight = model.get(key).map_or(0, |old| old.1);
    model.insert(key.to_vec(), (value.to_vec(), weight)).map(|old| old.0)
}

impl Contents {
    pub fn read(snapshot: &Snapshot) -> Result<Self> {
        let mut contents = Self::from(read_index(snapshot)?);
        for spec in snapshot.tables()? {
            let entries = read_index(&*snapshot.table(&spec)?)?;
            contents.named.insert(spec.name.clone(), (spec, entries));
        }
        Ok(contents)
    }

    pub fn keys(&self) -> u64 {
        (self.main.len() + self.named.values().map(|(_, model)| model.len()).sum::<usize>()) as u64
    }

    /// A table that is there, or may be made.
    fn some_table(&self, dice: &mut Dice) -> TableSpec {
        let name = dice.pick(&NAMES);
        let new = || TableSpec::new(name).ranked(name.starts_with("ranked"));
        self.named.get(name).map_or_else(new, |(spec, _)| spec.clone())
    }

    fn table(&mut self, spec: impl Into<TableSpec>) -> &mut Model {
        let spec = spec.into();
        &mut self.named.entry(spec.name.clone()).or_insert((spec, Model::new())).1
    }

    /// Makes one random change to both, or to neither if there is no room for it.
    pub fn change(&mut self, txn: &mut Transaction<'_>, dice: &mut Dice) -> Result<()> {
        let is_bounded = txn.capacity().is_some() || txn.space()?.limit.is_some();
        match self.try_change(txn, dice) {
            Err(error) if is_bounded && matches!(error.kind(), ErrorKind::Full { .. }) => Ok(()),
            outcome => outcome,
        }
    }

    /// The model is changed only after the transaction has been.
    fn try_change(&mut self, txn: &mut Transaction<'_>, dice: &mut Dice) -> Result<()> {
        let spec = self.some_table(dice);
        match dice.below(60) {
            0 => assert_eq!(txn.drop_table(&spec.name)?, self.named.remove(&spec.name).is_some()),
            1 | 2 => self.rename(txn, &spec.name, dice.pick(&NAMES))?,
            3..12 => {
                let (key, value, stored) = some_pair(dice);
                let (mut multimap, model) = (txn.multimap(MULTIMAP)?, self.table(MULTIMAP));
                match dice.one_in(3) {
                    true => {
                        assert_eq!(multimap.remove(key, value)?, model.remove(&stored).is_some())
                    }
                    false => {
                        assert_eq!(multimap.insert(key, value)?, put(model, &stored, &[]).is_none())
                    }
                }
            }
            12..20 => change_table(txn.main_table(), &mut self.main, dice)?,
            _ => change_table(txn.table(&spec)?, self.table(&spec), dice)?,
        }
        Ok(())
    }

    fn rename(&mut self, txn: &mut Transaction<'_>, old: &str, new: &str) -> Result<()> {
        let outcome = txn.rename_table(old, new);
        match outcome.as_ref().map_err(cotrie::Error::kind) {
            Err(ErrorKind::NoSuchTable { .. }) => assert!(!self.named.contains_key(old)),
            Err(ErrorKind::TableExists { .. }) => {
                assert!(old != new && self.named.contains_key(new))
            }
            Err(_) => return outcome,
            Ok(()) => {
                let (mut spec, entries) = self.named.remove(old).unwrap();
                spec.name = new.into();
                assert!(self.named.insert(new.into(), (spec, entries)).is_none());
            }
        }
        Ok(())
    }

    /// Makes `count` random changes, and returns a batch that makes the same.
    pub fn batch(&mut self, dice: &mut Dice, count: usize) -> Batch {
        let mut batch = Batch::new();
        for _ in 0..count {
            let spec = self.some_table(dice);
            let (part, model, is_ranked) = match dice.below(5) {
                0 => (batch.main_table(), &mut self.main, false),
                1 => {
                    let (key, value, stored) = some_pair(dice);
                    batch.multimap(MULTIMAP).insert(key, value);
                    put(self.table(MULTIMAP), &stored, &[]);
                    continue;
                }
                _ => (batch.table(&spec), self.table(&spec), spec.is_ranked),
            };
            let (key, value, weight) = (some_key(model, dice), dice.value(), dice.weight());
            match dice.below(16) {
                0 => {
                    remove_where(model, |other| other.starts_with(&key));
                    part.remove_prefix(key)
                }
                1 => {
                    let end = some_key(model, dice);
                    remove_where(model, |other| (&key..&end).contains(&other));
                    part.remove_range(key..end)
                }
                2 | 3 => {
                    model.remove(&key);
                    part.remove(key)
                }
                4 if is_ranked => {
                    model.entry(key.clone()).and_modify(|entry| entry.1 = weight);
                    part.set_weight(key, weight)
                }
                5..10 if is_ranked => {
                    model.insert(key.clone(), (value.clone(), weight));
                    part.insert_weighted(key, value, weight)
                }
                _ => {
                    put(model, &key, &value);
                    part.insert(key, value)
                }
            };
        }
        batch
    }

    /// Adds `count` random entries of named tables to both.
    pub fn build(&mut self, builder: &mut Builder, dice: &mut Dice, count: usize) -> Result<()> {
        for _ in 0..count {
            let (spec, key, value) = (self.some_table(dice), dice.key(), dice.value());
            let weight = if spec.is_ranked { dice.weight() } else { 0 };
            if dice.one_in(6) {
                let (key, value, stored) = some_pair(dice);
                builder.multimap(MULTIMAP)?.insert(key, value)?;
                put(self.table(MULTIMAP), &stored, &[]);
            }
            match spec.is_ranked {
                true => builder.table(&spec)?.insert_weighted(&key, &value, weight)?,
                false => builder.table(&spec)?.insert(&key, &value)?,
            }
            self.table(spec).insert(key, (value, weight));
        }
        Ok(())
    }
}

fn change_table(mut table: Table<'_>, model: &mut Model, dice: &mut Dice) -> Result<()> {
    let (choice, value, weight) = (dice.below(64), dice.value(), dice.weight());
    let key = if choice >= 40 { dice.key() } else { some_key(model, dice) };
    let old = model.get(&key).cloned();
    match choice {
        0 if dice.one_in(2) => {
            let (mut seen, cut) = (Model::new(), dice.pick(&[2, 7, 200]));
            let is_doomed = |key: &[u8]| key.last().is_some_and(|last| last % cut == 0);
            let removed = table.retain(|entry| {
                seen.insert(entry.key.to_vec(), (entry.value.to_vec(), entry.weight));
                !is_doomed(entry.key)
            })?;
            assert_eq!(seen, *model);
            assert_eq!(removed, remove_where(model, |key| is_doomed(key)));
        }
        1 => {
            let end =
                model.range(key.clone()..).nth(dice.pick(&[1, 4, 80])).map(|end| end.0.clone());
            let end = end.unwrap_or_else(|| dice.key());
            let removed = table.remove_range(&key..&end)?;
            assert_eq!(removed, remove_where(model, |other| (&key..&end).contains(&other)));
        }
        2 if !key.is_empty() => {
            let removed = table.remove_prefix(&key)?;
            assert_eq!(removed, remove_where(model, |other| other.starts_with(&key)));
        }
        3..7 => {
            let (ours, theirs) = match choice < 5 {
                true => (table.pop_first()?, model.pop_first()),
                false => (table.pop_last()?, model.pop_last()),
            };
            assert_eq!(ours.map(|entry| (entry.key, (entry.value, entry.weight))), theirs);
        }
        7..11 => assert_eq!(table.take(&key)?, model.remove(&key).map(|old| old.0)),
        11..14 => assert_eq!(table.remove(&key)?, model.remove(&key).is_some()),
        14..24 => {
            let new = (choice > 16).then_some(value);
            let was_there = table.update(&key, |shown| {
                assert_eq!(shown, old.as_ref().map(|old| &old.0[..]));
                new.clone()
            })?;
            assert_eq!(was_there, old.is_some());
            match new {
                Some(new) => _ = put(model, &key, &new),
                None => _ = model.remove(&key),
            }
        }
        24..30 if table.is_ranked() => {
            let new = table.update_weight(&key, |old| old ^ weight)?;
            assert_eq!(new, old.map(|old| old.1 ^ weight));
            model.entry(key).and_modify(|entry| entry.1 ^= weight);
        }
        // Many keys that differ only at their ends, so that bundles burst.
        30 => {
            for last in 0..dice.pick(&[8, 70]) / (1 + value.len() / 20) {
                let key = [&key[..], &[last as u8 * 3]].concat();
                assert_eq!(table.insert(&key, &value)?, put(model, &key, &value).is_none());
            }
        }
        50.. if table.is_ranked() => {
            assert_eq!(table.insert_weighted(&key, &value, weight)?, old.is_none());
            model.insert(key, (value, weight));
        }
        _ => assert_eq!(table.replace(&key, &value)?, put(model, &key, &value)),
    }
    assert_eq!(table.len()?, model.len() as u64);
    Ok(())
}
