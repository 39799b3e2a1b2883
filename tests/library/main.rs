//! The library through its public interface, in one process.

mod backlog;
mod batches;
mod cold;
mod damage;
mod faults;
mod files;
mod handles;
mod keys;
mod model;
mod permissions;
mod races;
mod rot;
mod salvage;
mod search;
mod space;
mod symbols;
mod tables;
mod typed;

use cotrie::{Entry, Index, Result};
use cotrie_testkit::{Scratch, put_all};

/// A new index with these keys, each its own value.
fn index_of<K: AsRef<[u8]> + Clone>(keys: impl IntoIterator<Item = K>) -> (Scratch, Index) {
    let scratch = Scratch::new();
    let index = Index::create(scratch.index()).unwrap();
    put_all(&index, keys.into_iter().map(|key| (key.clone(), key)));
    (scratch, index)
}

fn keys<'a, K: Into<Vec<u8>>>(entries: impl Iterator<Item = Result<Entry<'a, K>>>) -> Vec<Vec<u8>> {
    entries.map(|entry| entry.unwrap().key.into()).collect()
}
