//! Runs an automaton and the trie side by side, and leaves each branch where the automaton dies.

use std::fmt;
use std::iter::FusedIterator;

use crate::error::Result;
use crate::index::Entry;
use crate::index::node::{Children, Fuel, Item};
use crate::store::Image;

/// A matcher that reads a key one byte at a time.
///
#[doc = example!(words)]
/// /// Matches keys of one length.
/// struct Length(usize);
///
/// impl cotrie::search::Automaton for Length {
///     type State = usize;
///     fn start(&self) -> usize { 0 }
///     fn step(&self, read: &usize, _: u8) -> Option<usize> { (*read < self.0).then_some(read + 1) }
///     fn is_match(&self, read: &usize) -> bool { *read == self.0 }
/// }
///
/// assert_eq!(words.search(Length(3)).count(), 2);
#[doc = example!(end)]
pub trait Automaton {
    /// What the automaton knows of the bytes so far. One is kept for each branch on the path.
    type State;

    /// The state before any byte.
    fn start(&self) -> Self::State;

    /// The state after one more byte, or `None` if no key that starts this way can match.
    fn step(&self, state: &Self::State, byte: u8) -> Option<Self::State>;

    /// Whether a key that ends here matches.
    fn is_match(&self, state: &Self::State) -> bool;
}

impl<A: Automaton + ?Sized> Automaton for &A {
    type State = A::State;

    fn start(&self) -> A::State {
        (**self).start()
    }

    fn step(&self, state: &A::State, byte: u8) -> Option<A::State> {
        (**self).step(state, byte)
    }

    fn is_match(&self, state: &A::State) -> bool {
        (**self).is_match(state)
    }
}

/// The entries that an [`Automaton`] matches, in key order. It ends after its first error.
pub struct Matches<'a, A: Automaton> {
    image: &'a Image,
    automaton: A,
    started: bool,
    branches: Vec<Branch<A::State>>,
    key: Vec<u8>,
    fuel: Fuel,
}

struct Branch<S> {
    children: Children,
    depth: usize,
    state: S,
}

impl<'a, A: Automaton> Matches<'a, A> {
    pub(crate) fn new(image: &'a Image, automaton: A) -> Self {
        let fuel = Fuel::new(image);
        Self { image, automaton, started: false, branches: Vec::new(), key: Vec::new(), fuel }
    }

    /// The next match, and what `describe` makes of the state that it ends in.
    pub(super) fn next_with<T>(
        &mut self,
        describe: impl Fn(&A, &A::State) -> T,
    ) -> Option<Result<(T, Entry<'a>)>> {
        self.find(describe).inspect_err(|_| self.branches.clear()).transpose()
    }

    fn find<T>(&mut self, describe: impl Fn(&A, &A::State) -> T) -> Result<Option<(T, Entry<'a>)>> {
        while let Some((item, state)) = self.next_alive()? {
            let matches = item.valued && self.automaton.is_match(&state);
            let description = matches.then(|| describe(&self.automaton, &state));
            if item.children.next.is_some() {
                self.branches.push(Branch {
                    children: item.children,
                    depth: self.key.len(),
                    state,
                });
            }
            if let Some(description) = description {
                return Ok(Some((
                    description,
                    Entry::read(self.image, self.key.clone(), &item.record)?,
                )));
            }
        }
        Ok(None)
    }

    /// The next node or leaf that the automaton lives to reach.
    #[inline]
    fn next_alive(&mut self) -> Result<Option<(Item, A::State)>> {
        if !std::mem::replace(&mut self.started, true) {
            return Ok(Some((Item::root(self.image)?, self.automaton.start())));
        }
        while let Some(branch) = self.branches.last_mut() {
            let Some(edge) = branch.children.next(self.image)? else {
                self.branches.pop();
                continue;
            };
            let Some(state) = self.automaton.step(&branch.state, edge.symbol()) else { continue };
            self.key.truncate(branch.depth);
            let item = self.fuel.descend(self.image, branch.children.row, edge, &mut self.key)?;
            let mut label = self.key[branch.depth + 1..].iter();
            if let Some(state) =
                label.try_fold(state, |state, &byte| self.automaton.step(&state, byte))
            {
                return Ok(Some((item, state)));
            }
        }
        Ok(None)
    }
}

impl<'a, A: Automaton> Iterator for Matches<'a, A> {
    type Item = Result<Entry<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_with(|_, _| ())?.map(|((), entry)| entry))
    }
}

impl<A: Automaton> FusedIterator for Matches<'_, A> {}

impl<A: Automaton> fmt::Debug for Matches<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").field("key", &self.key).finish_non_exhaustive()
    }
}
