//! Builds and durable commits. Every time includes checkpoints, growth and closing.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::Result;
use cotrie::Index;
use fastrand::Rng;

use crate::aged::Aged;
use crate::keys::Pairs;
use crate::report::{Contender, Report, duration, quantile, right, seconds};
use crate::stores::{Lmdb, Redb, Store, build_cotrie, puts};

pub fn builds(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    fn building<'a, S: Store>(
        name: &'static str,
        keys: &'a Pairs,
        dir: &'a Path,
        build: impl Fn(&Path) -> Result<()> + 'a,
    ) -> Contender<'a> {
        let round = move || {
            let scratch = tempfile::tempdir_in(dir)?;
            let path = scratch.path().join("store");
            let time = seconds(|| build(&path))?;
            check(&S::open(&path, true)?, keys.iter().step_by(100))?;
            Ok(time / keys.len() as f64)
        };
        (name, Box::new(round))
    }
    let keys = &keys.shuffled(rng);
    let presorted = |path: &Path| {
        let mut sorted: Vec<(&[u8], u64)> = keys.iter().collect();
        sorted.sort_unstable();
        Lmdb::open(path, true)?.append(sorted.into_iter())
    };
    let contenders = vec![
        building::<Index>("cotrie", keys, dir, |path| build_cotrie(path, keys)),
        building::<Lmdb>("LMDB", keys, dir, |path| {
            Lmdb::open(path, true)?.commit(puts(keys.iter()))
        }),
        building::<Lmdb>("LMDB, sorting first", keys, dir, presorted),
    ];
    report.compare("build from shuffled keys", contenders).map(drop)
}

fn check<'a, S: Store>(store: &S, mut pairs: impl Iterator<Item = (&'a [u8], u64)>) -> Result<()> {
    pairs.try_for_each(|(key, value)| right(store.get(key)? == Some(value)))
}

/// New keys all over the key space: old ones, each with a suffix.
pub fn new_keys(old: &Pairs, count: usize, rng: &mut Rng) -> Pairs {
    let sample = old.sample(count, rng);
    let suffixed = |(key, value): (&[u8], u64)| {
        let suffix: [u8; 4] = std::array::from_fn(|_| rng.alphanumeric() as u8);
        ([key, &suffix].concat(), value)
    };
    sample.iter().map(suffixed).collect()
}

/// Commits the next of `rounds` to the aged store, `batch` keys at a time.
fn committing<'a, S: Store>(aged: &'a Aged, rounds: &'a [Pairs], batch: usize) -> Contender<'a> {
    let mut rounds = rounds.iter();
    let round = move || {
        let keys: Vec<_> = rounds.next().iter().flat_map(|keys| keys.iter()).collect();
        let store = S::open(&aged.path::<S>(), true)?;
        // Reopening has emptied redb's cache and everyone's page tables, which no real writer suffers.
        check(&store, aged.present.iter().take(300_000))?;
        let time = seconds(|| {
            keys.chunks(batch).try_for_each(|keys| store.commit(puts(keys.iter().copied())))?;
            drop(store);
            Ok(())
        })?;
        check(&S::open(&aged.path::<S>(), true)?, keys.iter().copied())?;
        Ok(time * batch as f64 / keys.len() as f64)
    };
    (S::NAME, Box::new(round))
}

/// The least that any durable commit can cost: a sector written over zeroes, and a sync.
fn bare_sync(dir: &Path, commits: u64) -> Contender<'_> {
    let round = move || {
        let path = dir.join("bare");
        let file = File::create(&path)?;
        (0..commits).try_for_each(|index| file.write_all_at(&[0; 512], index * 512))?;
        file.sync_all()?;
        let time = seconds(|| {
            Ok((0..commits).try_for_each(|index| {
                file.write_all_at(&[1; 512], index * 512).and_then(|()| file.sync_data())
            })?)
        })?;
        fs::remove_file(path)?;
        Ok(time / commits as f64)
    };
    ("a bare write and sync", Box::new(round))
}

pub fn commits(report: &mut Report, aged: &Aged, dir: &Path, rng: &mut Rng) -> Result<()> {
    for (work, batch, commits) in
        [("commit of 1 key", 1, 4000), ("commit of 1,000 keys", 1000, 100)]
    {
        let rounds: Vec<Pairs> =
            (0..report.rounds).map(|_| new_keys(&aged.present, batch * commits, rng)).collect();
        let mut contenders = vec![
            committing::<Index>(aged, &rounds, batch),
            committing::<Lmdb>(aged, &rounds, batch),
            committing::<Redb>(aged, &rounds, batch),
        ];
        contenders.extend((batch == 1).then(|| bare_sync(dir, commits as u64)));
        let times = report.compare(work, contenders)?.0;
        let against_better = (0..report.rounds)
            .map(|round| times[1].1[round].min(times[2].1[round]) / times[0].1[round]);
        report.ratio(work, "the better of the two", against_better.collect());
    }
    Ok(())
}

pub fn spread(latencies: &[f64]) -> String {
    [0.5, 0.99, 1.0].map(|fraction| duration(quantile(latencies, fraction))).join(" / ")
}

/// Fills an empty index, so that every growth and checkpoint on the way is seen.
pub fn latencies(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    let (keys, index) = (keys.shuffled(rng), Index::create(dir.join("filled.cotrie"))?);
    let mut time_commits = |row: &str, keys: &Pairs, batch: usize| -> Result<()> {
        let keys: Vec<_> = keys.iter().collect();
        let commit = |keys: &[(&[u8], u64)]| seconds(|| index.commit(puts(keys.iter().copied())));
        let times: Vec<f64> = keys.chunks(batch).map(commit).collect::<Result<_>>()?;
        report.figure(&format!("{row}: p50 / p99 / max"), spread(&times));
        report.figure(
            &format!("{row}: mean"),
            duration(times.iter().sum::<f64>() / times.len() as f64),
        );
        Ok(())
    };
    time_commits("filling by commits of 1,000", &keys, 1000)?;
    time_commits("then commits of 1", &new_keys(&keys, 20_000, rng), 1)
}
