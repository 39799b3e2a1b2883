//! Lets the batches of several threads share one commit, and so one sync.
//!
//! The thread that finds no leader becomes it. It takes all the batches that wait, applies them in one
//! transaction, and tells each thread how its batch fared.

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::batch::Batch;
use super::transaction::Transaction;
use crate::error::{Error, ErrorKind, Result};
use crate::store::Engine;

#[derive(Debug, Default)]
pub struct Group {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    /// Each with its ticket.
    waiting: Vec<(u64, Batch)>,
    tickets: u64,
    outcomes: HashMap<u64, Result<()>>,
    has_leader: bool,
    /// How many threads were applying batches when the last commit ended, and when to stop expecting
    /// them back.
    expected: Option<(usize, Instant)>,
}

/// A leader's turn. However it ends, every batch that it took gets an outcome.
struct Turn<'a> {
    group: &'a Group,
    engine: &'a Engine,
    taken: Vec<(u64, Batch)>,
    outcomes: Vec<(u64, Result<()>)>,
    commit_time: Duration,
}

impl Group {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn apply(&self, engine: &Arc<Engine>, batch: Batch) -> Result<()> {
        engine.refuse_nesting()?;
        let mut state = self.state();
        let ticket = state.tickets;
        state.tickets += 1;
        state.waiting.push((ticket, batch));
        loop {
            if let Some(outcome) = state.outcomes.remove(&ticket) {
                return outcome;
            }
            if std::mem::replace(&mut state.has_leader, true) {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            drop(state);
            self.lead(engine);
            state = self.state();
        }
    }

    fn lead(&self, engine: &Arc<Engine>) {
        let (taken, outcomes) = Default::default();
        let mut turn = Turn { group: self, engine, taken, outcomes, commit_time: Duration::ZERO };
        let lease = engine.lease();
        // Threads that the last commit has just released are likely to be back at once. Without them
        // the threads would settle into two groups that take turns.
        let is_early = |state: &State| {
            state.expected.is_some_and(|(threads, until)| {
                state.waiting.len() < threads && Instant::now() < until
            })
        };
        while is_early(&self.state()) {
            std::thread::yield_now();
        }
        turn.taken = std::mem::take(&mut self.state().waiting);
        let outcome = lease.and_then(Transaction::begin).and_then(|txn| turn.commit(txn));
        let copy = || outcome.as_ref().map_err(Error::duplicate).copied();
        turn.outcomes.extend(turn.taken.drain(..).map(|(ticket, _)| (ticket, copy())));
    }
}

impl Turn<'_> {
    /// A batch that fails is left out, and the others are applied again.
    fn commit(&mut self, mut txn: Transaction<'_>) -> Result<()> {
        let mut applied = 0;
        while let Some((_, batch)) = self.taken.get(applied) {
            applied += 1;
            if let Err(error) = batch.apply_to(&mut txn) {
                self.outcomes.push((self.taken.remove(applied - 1).0, Err(error)));
                (txn, applied) = (txn.restart()?, 0);
            }
        }
        let start = Instant::now();
        txn.commit().map(|()| self.commit_time = start.elapsed())
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        const LONGEST_WAIT: Duration = Duration::from_millis(1);
        let aborted = || Err(Error::new(&self.engine.snapshots.names.data, ErrorKind::Aborted));
        self.outcomes.extend(self.taken.iter().map(|(ticket, _)| (*ticket, aborted())));
        let mut state = self.group.state();
        let threads = self.outcomes.len() + state.waiting.len();
        state.expected = Some((threads, Instant::now() + self.commit_time.min(LONGEST_WAIT)));
        state.outcomes.extend(self.outcomes.drain(..));
        state.has_leader = false;
        drop(state);
        if threads > 1 {
            self.group.changed.notify_all();
        }
    }
}
