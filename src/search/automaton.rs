//! Runs an automaton and the trie side by side, and leaves each branch where the automaton dies.

use std::fmt;
use std::iter::FusedIterator;

use crate::error::Result;
use crate::format::word::{Edge, Row};
use crate::index::Entry;
use crate::index::node::{Fuel, Item, child, linked_child, node};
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

    /// The least byte from `from` on that may be worth a [`step`](Self::step), or `None` if there
    /// is none. An automaton that expects only a few bytes can name them here, and the search then
    /// looks those up instead of going through a node's children.
    fn next_byte(&self, _state: &Self::State, from: u8) -> Option<u8> {
        Some(from)
    }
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

    fn next_byte(&self, state: &A::State, from: u8) -> Option<u8> {
        (**self).next_byte(state, from)
    }
}

/// The entries that an [`Automaton`] matches, in key order. It ends after its first error.
///
#[doc = example!(words)]
/// # #[cfg(feature = "regex")]
/// for entry in words.search(cotrie::search::Regex::new("h.*s")?) {
///     assert!(entry?.key.ends_with(b"s"));
/// }
#[doc = example!(end)]
pub struct Matches<'a, A: Automaton> {
    image: &'a Image,
    automaton: A,
    started: bool,
    branches: Vec<Branch<A::State>>,
    key: Vec<u8>,
    fuel: Fuel,
}

struct Branch<S> {
    row: Row,
    /// Children with a lower symbol are done with.
    from: Option<u8>,
    /// Whether the list of children says that there is one with just that symbol.
    is_linked: bool,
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
        while let Some((edge, state)) = self.next_alive()? {
            let matches = (edge.is_leaf() || edge.is_valued()) && self.automaton.is_match(&state);
            let description = matches.then(|| describe(&self.automaton, &state));
            if !edge.is_leaf() {
                // The node's list of children is needed only if the automaton takes any byte.
                let (from, is_linked) = match self.automaton.next_byte(&state, 0) {
                    Some(0) => (Item::at(self.image, edge.row())?.children.next, true),
                    wanted => (wanted, false),
                };
                self.branches.push(Branch {
                    row: edge.row(),
                    from,
                    is_linked,
                    depth: self.key.len(),
                    state,
                });
            }
            if let Some(description) = description {
                let record = Item::below(self.image, edge)?.record;
                return Ok(Some((description, Entry::read(self.image, self.key.clone(), record)?)));
            }
        }
        Ok(None)
    }

    /// The edge to the next node or leaf that the automaton lives to reach.
    #[inline(always)]
    fn next_alive(&mut self) -> Result<Option<(Edge, A::State)>> {
        let (image, automaton) = (self.image, &self.automaton);
        if !std::mem::replace(&mut self.started, true) {
            let to_root = Edge::inner(0, Row::ROOT, &[], node(image, Row::ROOT)?.is_valued());
            return Ok(Some((to_root, automaton.start())));
        }
        while let Some(branch) = self.branches.last_mut() {
            let wanted = |from: u8| Some(automaton.next_byte(&branch.state, from)?.max(from));
            let Some(symbol) = branch.from.and_then(wanted) else {
                self.branches.pop();
                continue;
            };
            let found = match branch.is_linked && branch.from == Some(symbol) {
                true => Some(linked_child(image, branch.row, symbol)?),
                false => child(image, branch.row, symbol)?,
            };
            branch.is_linked = found.is_some();
            branch.from = found
                .map_or(symbol.checked_add(1), |edge| edge.sibling().filter(|&next| next > symbol));
            let Some(edge) = found else { continue };
            let Some(state) = automaton.step(&branch.state, symbol) else { continue };
            self.key.truncate(branch.depth);
            self.fuel.pass(image, branch.row, edge, &mut self.key)?;
            let mut label = self.key[branch.depth + 1..].iter();
            if let Some(state) = label.try_fold(state, |state, &byte| automaton.step(&state, byte))
            {
                return Ok(Some((edge, state)));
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
