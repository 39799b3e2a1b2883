//! Searches that prune the trie: by an automaton, by edit distance, and by weight.
//!
//! They start from [`View::search`](crate::View::search), [`View::fuzzy`](crate::View::fuzzy) and
//! [`View::heaviest`](crate::View::heaviest).

mod automaton;
mod fuzzy;
mod heaviest;
#[cfg(feature = "regex")]
mod regex;

pub use automaton::{Automaton, Matches};
pub use fuzzy::{Fuzzy, FuzzyMatches};
pub use heaviest::Heaviest;
#[cfg(feature = "regex")]
pub use regex::Regex;
