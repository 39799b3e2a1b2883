//! Model-checks [`protocol`] and [`PinCounts`] with loom, over the memory orderings that Rust allows
//! and all interleavings with up to three preemptions.
//!
//! Those are the real code. The map and the log are replaced by loom's atomics, and the kernel's table
//! of locks by a mutex. The writer and a thread's shelf are cut down to the order of their steps.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Weak};

use loom::sync::Mutex;
use loom::sync::atomic::{AtomicU64, Ordering, fence};
use zerocopy::IntoBytes;

use super::pins::PinCounts;
use super::protocol::{self, Medium};
use crate::error::{Error, ErrorKind, Result};
use crate::format::log::{Entry, Forward, Frame, FrameHeader, SECTOR};
use crate::format::totals::live;
use crate::format::{Addr, TxnId};

/// Commit `t` stores `t` in a free place of the heap, and sets this word to that place.
const WORD: Addr = Addr(2000);

/// The log has room for two frames, and the heap for what they may need.
#[derive(Default)]
struct Shared {
    published: AtomicU64,
    word: AtomicU64,
    heap: [AtomicU64; 3],
    log: [[AtomicU64; 4]; 2],
    locks: Mutex<BTreeSet<TxnId>>,
    counts: Mutex<PinCounts>,
    shelf: Mutex<Shelf>,
}

#[derive(Default)]
struct Shelf {
    kept: Option<Arc<Snapshot>>,
    last: Weak<Snapshot>,
}

struct Snapshot {
    shared: Arc<Shared>,
    pinned: TxnId,
    txn: TxnId,
}

impl Medium for Shared {
    fn load(&self, addr: Addr) -> u64 {
        load(if addr == live::PUBLISHED { &self.published } else { &self.word })
    }

    fn store(&self, addr: Addr, value: u64) {
        if addr == live::PUBLISHED { &self.published } else { &self.word }
            .store(value, Ordering::Release);
    }

    fn entry(&self, forward: Forward) -> Result<Entry> {
        let words = &self.log[(forward.entry_offset() / SECTOR) as usize];
        let [addr, old, new, previous] = words.each_ref().map(|word| load(word).into());
        Ok(Entry { addr, old, new, previous })
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    fn bad_forward(&self, _: Addr) -> Error {
        Error::pathless(ErrorKind::Aborted)
    }
}

/// As the real map loads.
fn load(word: &AtomicU64) -> u64 {
    let value = word.load(Ordering::Relaxed);
    fence(Ordering::Acquire);
    value
}

impl Shared {
    fn lock(&self, txn: TxnId) -> Result<()> {
        self.locks.lock().unwrap().insert(txn);
        Ok(())
    }

    fn release(&self, txn: TxnId) {
        self.locks.lock().unwrap().remove(&txn);
    }

    /// The number of the commit whose record a snapshot finds.
    fn read(&self, snapshot: TxnId) -> Option<TxnId> {
        let place = protocol::resolve(self, WORD, snapshot).ok()?;
        Some(TxnId(load(&self.heap[place as usize])))
    }

    /// As `Snapshots::newest`.
    fn newest(self: &Arc<Self>) -> Arc<Snapshot> {
        let last = self.shelf.lock().unwrap().last.upgrade();
        last.filter(|last| last.txn == protocol::published(&**self)).unwrap_or_else(|| {
            let pin = |txn| self.counts.lock().unwrap().add(txn, |t| self.lock(t)).map(|()| txn);
            let (pinned, txn) = protocol::pin(&**self, pin).unwrap();
            let snapshot = Arc::new(Snapshot { shared: Arc::clone(self), pinned, txn });
            let mut shelf = self.shelf.lock().unwrap();
            let is_watched = self.counts.lock().unwrap().is_watched;
            shelf.kept = is_watched.then(|| Arc::clone(&snapshot));
            shelf.last = Arc::downgrade(&snapshot);
            snapshot
        })
    }

    fn forget(&self) {
        self.shelf.lock().unwrap().kept = None;
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        // Loom's own types cannot be used once a check has failed.
        if !std::thread::panicking() {
            self.shared.counts.lock().unwrap().remove(self.pinned, |txn| self.shared.release(txn));
        }
    }
}

/// It reuses the place of a frame, and of the record that it freed, as soon as that is settled.
struct Writer<'a> {
    shared: &'a Shared,
    published: TxnId,
    record: u64,
    unsettled: VecDeque<(FrameHeader, [Entry; 1])>,
    is_watching: bool,
}

impl Writer<'_> {
    /// Does nothing if a snapshot holds all of the log.
    fn commit(&mut self) {
        let (shared, txn, frames) = (self.shared, self.published.next(), &self.unsettled);
        let is_taken = |place| frames.iter().any(|(frame, _)| frame.offset() == place * SECTOR);
        let Some(place) = (0..2).find(|&place| !is_taken(place)) else { return };
        let is_held = |record| frames.iter().any(|(_, [entry])| entry.old.get() == record);
        let record = (0..3).find(|&record| record != self.record && !is_held(record)).unwrap();
        // As `Map::copy_in`.
        fence(Ordering::Release);
        shared.heap[record as usize].store(txn.0, Ordering::Relaxed);

        let previous = Forward::decode(shared.load(WORD)).map_or(0, Forward::word);
        let [addr, old, new, previous] = [WORD.0, self.record, record, previous].map(Into::into);
        let entries = [Entry { addr, old, new, previous }];
        let mut frame = Frame::default();
        frame.clear();
        frame.push_entry(entries[0]);
        let frame = frame.seal(1, place * SECTOR, txn);
        for (word, bytes) in shared.log[place as usize].iter().zip(entries.as_bytes().chunks(8)) {
            word.store(u64::from_le_bytes(bytes.try_into().unwrap()), Ordering::Relaxed);
        }
        protocol::publish(shared, &frame, &entries);
        (self.published, self.record) = (txn, record);
        self.unsettled.push_back((frame, entries));
        self.settle();
    }

    fn settle(&mut self) {
        let shared = self.shared;
        if self.is_watching {
            shared.forget();
        }
        let watched = || self.is_watching.then(|| shared.counts.lock().unwrap().oldest()).flatten();
        let locked = |below| Ok(shared.locks.lock().unwrap().range(..below).next().copied());
        let horizon = protocol::horizon(shared, self.published, watched, locked).unwrap();
        while let Some((frame, entries)) = self.unsettled.front().filter(|it| it.0.txn() <= horizon)
        {
            protocol::settle(shared, frame, entries);
            self.unsettled.pop_front();
        }
    }

    fn watch(&mut self) {
        self.shared.counts.lock().unwrap().watch(|txn| self.shared.release(txn));
        self.is_watching = true;
    }

    /// Later commits are those of a writer in another process.
    fn hand_over(&mut self) {
        self.shared.counts.lock().unwrap().unwatch(|txn| self.shared.lock(txn)).unwrap();
        self.is_watching = false;
        self.shared.forget();
    }
}

/// Runs `read` beside a writer that takes a step for each letter of `steps`: it `c`ommits, starts to
/// `w`atch, `h`ands over, or `l`eaves without that. In the end no pin may be left.
fn beside_the_writer(steps: &'static str, read: fn(&Arc<Shared>)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(3);
    model.check(move || {
        let shared = Arc::new(Shared::default());
        let theirs = Arc::clone(&shared);
        let reader = loom::thread::spawn(move || read(&theirs));
        let (published, unsettled) = (TxnId(0), VecDeque::new());
        let mut writer =
            Writer { shared: &shared, published, record: 0, unsettled, is_watching: false };
        steps.chars().for_each(|step| match step {
            'c' => writer.commit(),
            'w' => writer.watch(),
            'h' => writer.hand_over(),
            _ => writer.is_watching = false,
        });
        reader.join().unwrap();
        writer.settle();
        assert!(writer.unsettled.is_empty() && shared.locks.lock().unwrap().is_empty());
    });
}

fn read_a_snapshot(shared: &Arc<Shared>) {
    let oldest = protocol::published(&**shared);
    let snapshot = shared.newest();
    assert!(snapshot.txn >= oldest, "a stale snapshot");
    assert_eq!(shared.read(snapshot.txn), Some(snapshot.txn), "a missed pin");
}

#[test]
fn a_snapshot_with_a_lock_reads_its_own_commit() {
    beside_the_writer("ccc", |shared| {
        let lock = |txn| shared.lock(txn).map(|()| txn);
        let (pinned, snapshot) = protocol::pin(&**shared, lock).unwrap();
        assert_eq!(shared.read(snapshot), Some(snapshot));
        shared.release(pinned);
    });
}

#[test]
fn a_snapshot_without_a_lock_reads_its_own_commit_and_so_does_one_from_the_shelf() {
    beside_the_writer("wcc", |shared| {
        drop(shared.newest());
        read_a_snapshot(shared);
    });
}

#[test]
fn a_snapshot_outlives_the_writer_in_its_process() {
    beside_the_writer("wchc", read_a_snapshot);
}

#[test]
fn an_unpinned_read_is_right_or_is_refused() {
    beside_the_writer("cc", |shared| {
        let read = |snapshot| (snapshot, shared.read(snapshot));
        if let Some((snapshot, found)) = protocol::read_unpinned(&**shared, read) {
            assert_eq!(found, Some(snapshot));
        }
    });
}

#[test]
#[should_panic(expected = "a stale pin")]
fn the_checker_catches_a_reader_that_does_not_look_again_after_pinning() {
    beside_the_writer("ccc", |shared| {
        let snapshot = protocol::published(&**shared);
        shared.lock(snapshot).unwrap();
        assert_eq!(shared.read(snapshot), Some(snapshot), "a stale pin");
        shared.release(snapshot);
    });
}

#[test]
#[should_panic(expected = "a missed pin")]
fn the_checker_catches_a_writer_that_leaves_without_locking_its_readers_pins() {
    beside_the_writer("wlc", |shared| {
        read_a_snapshot(shared);
        shared.forget();
    });
}
