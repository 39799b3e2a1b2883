//! Stores that have lived: filled by transactions in random order, and then a third replaced.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cotrie::{Index, Reader};
use fastrand::Rng;

use crate::keys::Pairs;
use crate::reads::{ABSENT, QUERIES, asking};
use crate::report::Report;
use crate::stores::{Change, Lmdb, Redb, Store, number, puts};

pub struct Aged {
    dir: PathBuf,
    pub present: Pairs,
    removed: Pairs,
}

impl Aged {
    /// Three quarters of the keys go in. Then the last quarter replaces the first.
    pub fn make(keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<Self> {
        let (keys, quarter) = (keys.shuffled(rng), keys.len() / 4);
        let (filling, arriving) = (keys.iter().take(3 * quarter), keys.iter().skip(3 * quarter));
        let swaps = keys
            .iter()
            .zip(puts(arriving))
            .take(quarter)
            .flat_map(|((old, _), new)| [(old, None), new]);
        let history: Vec<Change<'_>> = puts(filling).chain(swaps).collect();
        let aged = Self {
            dir: dir.to_owned(),
            present: keys.iter().take(4 * quarter).skip(quarter).collect(),
            removed: keys.iter().take(quarter).map(|(key, _)| (key, ABSENT)).collect(),
        };
        aged.live::<Index>(&history)?;
        aged.live::<Lmdb>(&history)?;
        aged.live::<Redb>(&history)?;
        Ok(aged)
    }

    fn live<S: Store>(&self, history: &[Change<'_>]) -> Result<()> {
        let store = S::open(&self.path::<S>(), false)?;
        history.chunks(5000).try_for_each(|changes| store.commit(changes.iter().copied()))?;
        drop(store);
        Ok(std::fs::File::open(self.path::<S>())?.sync_all()?)
    }

    pub fn path<S: Store>(&self) -> PathBuf {
        self.dir.join(format!("aged.{}", S::NAME))
    }

    pub fn reads(&self, report: &mut Report, rng: &mut Rng) -> Result<()> {
        let view = Reader::open(self.path::<Index>())?.snapshot()?;
        let lmdb = Lmdb::open(&self.path::<Lmdb>(), true)?;
        let txn = lmdb.env.read_txn()?;
        for (work, keys) in
            [("get, aged, hits", &self.present), ("get, aged, misses", &self.removed)]
        {
            let queries = keys.sample(QUERIES, rng);
            let ours = asking("cotrie", &queries, |key| Ok(view.get(key)?.map(number)))?;
            let theirs = asking("LMDB", &queries, |key| Ok(lmdb.db.get(&txn, key)?.map(number)))?;
            report.compare(work, vec![ours, theirs])?;
        }
        let bytes = self.path::<Index>().metadata()?.len() as f64 / self.present.len() as f64;
        report.figure("bytes a key in an aged file", format!("{bytes:.1}"));
        Ok(())
    }
}
