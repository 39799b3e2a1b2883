//! The changes of a transaction, each made wholly or not at all.
//!
//! They are made in place, at once or from a [`Backlog`]. Only two things move a transaction to a
//! new file: an index of format 1, and one with a capacity whose free space has become too scattered
//! to hold what it promises.

use std::borrow::Cow;

use super::backlog::Backlog;
use super::editor::{Editor, Scratch};
use super::insert::Value;
use super::recent::Recent;
use super::reserve;
use crate::error::{Error, ErrorKind, Result};
use crate::format::bundle::MAX_INLINE;
use crate::format::header::Plan;
use crate::index::build::copy::copy_tables;
use crate::index::build::sizing::for_capacity;
use crate::index::catalogue::{self, Listing};
use crate::index::node::{Entry, Root, Trie};
use crate::index::node_writer::{NewNode, check_entry};
use crate::index::read::count::count;
use crate::index::read::lookup;
use crate::index::span::KeySpan;
use crate::store::{Changes, Image, Lease, Reach};

#[derive(Debug)]
pub struct Updater {
    pub lease: Lease,
    scratch: Box<Scratch>,
    backlog: Backlog,
    /// For lookups while the backlog is open, during which the trie stays as it is.
    recent: Recent,
    /// The weight of the key that was found last, if it is there.
    found: Option<u64>,
}

/// The table that a change is for.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: Option<String>,
    /// It changes when the transaction moves to a new file.
    pub root: Root,
}

/// What becomes of one key.
#[derive(Clone, Debug)]
pub enum Change<'a> {
    /// With no value the key keeps the one that it has; and likewise with no weight.
    Put(Option<Cow<'a, [u8]>>, Option<u64>),
    Remove,
}

impl Table {
    fn find_again(&mut self, image: &Image) -> Result<()> {
        self.root = match &self.name {
            Some(name) => find_table(image, name)?.root,
            None if self.root == Root::CATALOGUE => self.root,
            None => Root::main(image),
        };
        Ok(())
    }
}

/// The table with this name, which must be there.
pub fn find_table(image: &Image, name: &str) -> Result<Listing> {
    catalogue::find(image, name)?
        .ok_or_else(|| image.error(ErrorKind::NoSuchTable { name: name.into() }))
}

impl Updater {
    pub fn new(lease: Lease) -> Self {
        Self {
            lease,
            scratch: Box::default(),
            backlog: Backlog::default(),
            recent: Recent::default(),
            found: None,
        }
    }

    /// Finds `key` for [`Updater::apply`], and tells whether it is there.
    #[inline]
    pub fn has(&mut self, image: &Image, table: &Table, key: &[u8]) -> Result<bool> {
        let trie = Trie { image, root: table.root };
        self.found = if !self.backlog.is_open() {
            self.scratch.place.find(trie, key)?;
            self.scratch.place.old.map(|old| old.weight)
        } else if let Some(waiting) = self.backlog.find(table.root, key) {
            waiting.map(|entry| entry.weight)
        } else {
            self.recent.find(trie, key)?.map(|entry| entry.weight())
        };
        Ok(self.found.is_some())
    }

    /// The same, but it returns the key's entry.
    pub fn get<'a>(
        &'a mut self,
        image: &'a Image,
        table: &Table,
        key: &[u8],
    ) -> Result<Option<Entry<'a, ()>>> {
        let trie = Trie { image, root: table.root };
        let read = |stored: Option<_>| stored.map(|entry| trie.entry((), entry)).transpose();
        let entry = if !self.backlog.is_open() {
            self.scratch.place.find(trie, key)?;
            read(self.scratch.place.entry(trie)?)?
        } else if let Some(waiting) = self.backlog.find(table.root, key) {
            waiting
        } else {
            read(self.recent.find(trie, key)?)?
        };
        self.found = entry.as_ref().map(|entry| entry.weight);
        Ok(entry)
    }

    /// Changes the key that was found last. Nothing else may have changed since.
    #[inline]
    pub fn apply(
        &mut self,
        image: &mut Image,
        table: &mut Table,
        key: &[u8],
        change: Change<'_>,
    ) -> Result<()> {
        let (value, weight) = match change {
            Change::Put(value, weight) => (value, weight.or(self.found).unwrap_or(0)),
            Change::Remove if self.found.is_none() => return Ok(()),
            Change::Remove if self.postpone(image, table, key, None)? => return Ok(()),
            Change::Remove => {
                let outcome = self.at_place(image, table.root, true, |editor| editor.remove());
                return outcome.or_else(|error| {
                    self.anew(error, image, table, &[KeySpan::of_key(key)], |_| Ok(()))
                });
            }
        };
        let (new_key, new_value) =
            value.as_deref().map_or(Default::default(), |value| (key, value));
        check_entry(new_key, new_value, weight).map_err(|error| error.at(image.path()))?;
        if value.is_none() && self.found.is_none()
            || self.postpone(image, table, key, Some((value.as_deref(), weight)))?
        {
            return Ok(());
        }
        let outcome = self.at_place(image, table.root, false, |editor| {
            if reserve::is_low(editor.writer.changes)? {
                reserve::replenish(editor.writer.changes)?;
                editor.find(key)?;
            }
            editor.put(key, value.as_deref().map_or(Value::Kept, Value::New), weight)
        });
        outcome.or_else(|obstacle| {
            let value = match value {
                Some(value) => value,
                None => lookup::get(Trie { image, root: table.root }, key)?
                    .unwrap_or_default()
                    .to_vec()
                    .into(),
            };
            self.anew(obstacle, image, table, &[KeySpan::of_key(key)], |editor| {
                editor.find(key)?;
                editor.put(key, Value::New(&value), weight)
            })
        })
    }

    /// Puts a change in the backlog, or else leaves the trie up to date and the key's place found.
    #[inline]
    fn postpone(
        &mut self,
        image: &mut Image,
        table: &Table,
        key: &[u8],
        new: Option<(Option<&[u8]>, u64)>,
    ) -> Result<bool> {
        if !self.backlog.is_open() {
            return Ok(false);
        }
        self.lease.check()?;
        let kept: Vec<u8>;
        let new = match new {
            Some((None, weight)) => {
                let value = self.get(image, table, key)?.map_or(&[][..], |entry| entry.value);
                kept = value[..value.len().min(MAX_INLINE + 1)].to_vec();
                Some((&kept[..], weight))
            }
            new => new.and_then(|(value, weight)| Some((value?, weight))),
        };
        if new.is_some_and(|(value, _)| value.len() > MAX_INLINE) {
            self.catch_up(image)?;
            return self.has(image, table, key).map(|_| false);
        }
        if self.backlog.is_full() {
            self.work_off(image)?;
            self.backlog.find(table.root, key);
        }
        self.backlog.set(table.root, new);
        Ok(true)
    }

    /// Makes the changes that wait, and lets no more wait for now.
    #[inline]
    pub fn catch_up(&mut self, image: &mut Image) -> Result<()> {
        if !self.backlog.is_empty() {
            self.work_off(image)?;
        }
        self.backlog.close();
        self.recent.forget();
        Ok(())
    }

    /// If it fails the backlog stays whole. To make some of its changes twice does no harm.
    fn work_off(&mut self, image: &mut Image) -> Result<()> {
        self.recent.forget();
        for (root, is_removal, mut run) in self.backlog.sorted() {
            while run.len() > 0 {
                let outcome = self.lease.change(image, |changes| {
                    let mut editor = Editor::new(changes, &mut self.scratch, root);
                    if is_removal {
                        editor.remove_some(&mut run)
                    } else {
                        editor.put_some(&mut run)
                    }
                });
                outcome.inspect_err(|_| self.scratch.tools.placer.forget())?;
            }
        }
        self.backlog.clear();
        Ok(())
    }

    pub fn commit(&mut self, image: &mut Image) -> Result<()> {
        self.catch_up(image)?;
        self.lease.commit(image)?;
        // The commit stands. If this fails, it is tried again after the next.
        let _ = reserve::empty_overhang(&mut self.lease);
        Ok(())
    }

    /// Removes the keys of `spans`, which are in order, and returns how many there were.
    pub fn remove_spans(
        &mut self,
        image: &mut Image,
        table: &mut Table,
        spans: &[KeySpan],
    ) -> Result<u64> {
        self.catch_up(image)?;
        self.in_place(image, table.root, true, |editor| editor.remove_spans(spans)).or_else(
            |obstacle| {
                let trie = Trie { image, root: table.root };
                let removed = spans.iter().map(|span| count(trie, span)).sum::<Result<u64>>()?;
                if removed > 0 || matches!(obstacle, Obstacle::Failed(_)) {
                    self.anew(obstacle, image, table, spans, |_| Ok(()))?;
                }
                Ok(removed)
            },
        )
    }

    /// Adds a table with a name that is not taken.
    pub fn create_table(
        &mut self,
        image: &mut Image,
        name: &str,
        ranked: bool,
        types: &str,
    ) -> Result<Listing> {
        catalogue::check_name(name).map_err(|error| error.at(image.path()))?;
        self.change_catalogue(image, &[], |editor| {
            let row =
                editor.writer.root(None, NewNode { label: &[], own: None, children: &[] }, 0)?;
            list(editor, name, &Listing { root: Root { row, ranked }, types: types.to_owned() })
        })?;
        find_table(image, name)
    }

    /// Gives a table a name that is not taken.
    pub fn rename_table(&mut self, image: &mut Image, old: &str, new: &str) -> Result<()> {
        catalogue::check_name(new).map_err(|error| error.at(image.path()))?;
        self.change_catalogue(image, &[], |editor| {
            let listing = find_table(editor.writer.changes, old)?;
            editor.find(old.as_bytes())?;
            editor.remove()?;
            list(editor, new, &listing)
        })
    }

    /// Removes a table that is there, with all its keys.
    pub fn drop_table(&mut self, image: &mut Image, name: &str) -> Result<()> {
        self.change_catalogue(image, &[KeySpan::of_key(name.as_bytes())], |editor| {
            // A new file is made without it.
            let Some(Listing { root, .. }) = catalogue::find(editor.writer.changes, name)? else {
                return Ok(());
            };
            editor.writer.changes.reach = Reach::Overhang;
            editor.find(name.as_bytes())?;
            editor.remove()?;
            editor.select(root);
            editor.remove_spans(&[KeySpan::default()])?;
            editor.writer.unplace(root.row, &mut Vec::new())
        })
    }

    fn change_catalogue(
        &mut self,
        image: &mut Image,
        left_out: &[KeySpan],
        steps: impl Fn(&mut Editor<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.catch_up(image)?;
        let mut catalogue = Table { name: None, root: Root::CATALOGUE };
        let outcome = self.in_place(image, catalogue.root, false, &steps);
        outcome.or_else(|obstacle| self.anew(obstacle, image, &mut catalogue, left_out, steps))
    }

    /// Changes the place that has been found. Where the size is fixed no change may wait, since the
    /// call that finds the index full must be the one that fails.
    #[inline]
    fn at_place(
        &mut self,
        image: &mut Image,
        root: Root,
        is_removal: bool,
        steps: impl FnOnce(&mut Editor<'_, '_>) -> Result<()>,
    ) -> Result<(), Obstacle> {
        let may_wait = image.plan().space.grows();
        let is_repeat = self.in_place(image, root, is_removal, |editor| {
            let is_repeat = may_wait && editor.place.is_in_new_bundle(editor.writer.changes)?;
            steps(editor).map(|()| is_repeat)
        })?;
        self.backlog.note(is_repeat);
        Ok(())
    }

    #[inline]
    fn in_place<T>(
        &mut self,
        image: &mut Image,
        root: Root,
        is_removal: bool,
        steps: impl FnOnce(&mut Editor<'_, '_>) -> Result<T>,
    ) -> Result<T, Obstacle> {
        if image.flat().is_some() {
            return Err(Obstacle::Rewrite);
        }
        let outcome = self.lease.change(image, |changes| {
            changes.reach = if is_removal { Reach::Overhang } else { Reach::Heap };
            steps(&mut Editor::new(changes, &mut self.scratch, root))
        });
        outcome.map_err(|error| {
            self.scratch.tools.placer.forget();
            let is_scattered = error.is_out_of_space() && image.plan().limits.is_some();
            if is_scattered { Obstacle::Rewrite } else { Obstacle::Failed(error) }
        })
    }

    /// If that gets past the obstacle, moves to a new file without some keys of `table`, and runs
    /// `steps` there.
    #[cold]
    fn anew(
        &mut self,
        obstacle: Obstacle,
        image: &mut Image,
        table: &mut Table,
        left_out: &[KeySpan],
        steps: impl FnOnce(&mut Editor<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        if let Obstacle::Failed(error) = obstacle {
            return Err(error);
        }
        let (old, mut moved, mut scratch) = (*image.plan(), table.clone(), Box::default());
        let plan = old.limits.map_or(Plan::growing(old.kind), |limits| {
            for_capacity(old.kind, limits, old.load_permille)
        });
        *image = self.lease.rewrite(plan, |draft, workspace, monitor| {
            copy_tables(image, (draft, workspace), Some((table.root, left_out)), monitor)?;
            moved.find_again(draft)?;
            steps(&mut Editor::new(&mut Changes::new(draft, workspace), &mut scratch, moved.root))
        })?;
        (*table, self.scratch) = (moved, scratch);
        Ok(())
    }

    /// Rewrites the index with the best placement, to the plan that `plan` makes of its old one.
    pub fn compact(mut self, plan: impl FnOnce(&Plan) -> Result<Plan>) -> Result<()> {
        let image = self.lease.begin()?;
        let mut draft = self.lease.rewrite(plan(image.plan())?, |draft, workspace, monitor| {
            copy_tables(&image, (draft, workspace), None, monitor)
        })?;
        self.lease.commit(&mut draft)
    }
}

/// Why a change was not made in place.
enum Obstacle {
    Rewrite,
    Failed(Error),
}

/// Enters a table in the catalogue.
fn list(editor: &mut Editor<'_, '_>, name: &str, listing: &Listing) -> Result<()> {
    editor.find(name.as_bytes())?;
    if editor.place.old.is_some() {
        return Err(editor.writer.changes.error(ErrorKind::TableExists { name: name.into() }));
    }
    editor.put(name.as_bytes(), Value::New(&listing.encode()), 0)
}
