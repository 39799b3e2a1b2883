//! The keys that a range has.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use cotrie::Iter;
use pyo3::prelude::*;

use crate::codec::{Object, key_bytes};

/// The keys under a prefix that are from one key on, and before another.
#[derive(Clone)]
pub struct Span {
    prefix: Vec<u8>,
    pub from: Option<Vec<u8>>,
    pub to: Option<Vec<u8>>,
}

impl Span {
    pub fn new(
        prefix: Option<&Object<'_>>,
        start: Option<&Object<'_>>,
        stop: Option<&Object<'_>>,
    ) -> PyResult<Self> {
        let bytes = |key: Option<&Object<'_>>| {
            key.map(|key| key_bytes(key).map(|key| key.as_bytes().to_vec())).transpose()
        };
        Ok(Self {
            prefix: bytes(prefix)?.unwrap_or_default(),
            from: bytes(start)?,
            to: bytes(stop)?,
        })
    }

    /// Leaves out its first keys, or `backwards` its last, given both ends of those. Damage can put
    /// keys out of order, and a listing must get further even so.
    pub fn leave_out(&mut self, [first, last]: [&[u8]; 2], backwards: bool) {
        match backwards {
            true => self.to = Some(first.min(last).to_vec()),
            false => self.from = Some([first.max(last), &[0]].concat()),
        }
    }

    pub fn has(&self, key: &[u8]) -> bool {
        key.starts_with(&self.prefix)
            && self.from.as_deref().is_none_or(|from| from <= key)
            && self.to.as_deref().is_none_or(|to| key < to)
    }

    pub fn entries<'a>(&self, view: &'a cotrie::View) -> Iter<'a> {
        match (&self.from, &self.to) {
            (None, None) => view.prefix(&self.prefix),
            _ => view.range(self.bounds()),
        }
    }

    pub fn bounds(&self) -> (Bound<Vec<u8>>, Bound<Vec<u8>>) {
        let after_prefix = self.prefix.iter().rposition(|&byte| byte < u8::MAX).map(|last| {
            let mut after = self.prefix[..=last].to_vec();
            after[last] += 1;
            after
        });
        let from = self.from.iter().fold(&self.prefix, Ord::max).clone();
        let to = after_prefix.into_iter().chain(self.to.clone()).min();
        (Included(from), to.map_or(Unbounded, Excluded))
    }
}
