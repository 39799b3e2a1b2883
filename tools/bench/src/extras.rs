//! Figures beside the main comparisons: latency of gets, completion, opening and a cold cache.

use std::fs;
use std::path::Path;

use anyhow::Result;
use cotrie::{Index, Options, Reader};
use fastrand::Rng;

use crate::keys::Pairs;
use crate::os;
use crate::reads::{QUERIES, asking};
use crate::report::{Contender, Report, duration, quantile, right, seconds, timed};
use crate::stores::{Lmdb, Store, build_cotrie, number, puts};
use crate::writes::{new_keys, spread};

pub fn run(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    let [ours, theirs] = ["extras.cotrie", "extras.mdb"].map(|name| dir.join(name));
    build_cotrie(&ours, keys)?;
    Lmdb::open(&theirs, true)?.append(keys.iter())?;
    one_off_gets(report, &keys.sample(QUERIES, rng), &ours, &theirs)?;
    let queries = keys.sample(20, rng);
    let contenders = vec![cold::<Index>(&ours, &queries), cold::<Lmdb>(&theirs, &queries)];
    report.compare("get with a cold cache", contenders)?;
    opening(report, keys, &ours, rng)?;
    completion(report, keys, dir, rng)
}

fn one_off_gets(report: &mut Report, queries: &Pairs, ours: &Path, theirs: &Path) -> Result<()> {
    let (reader, lmdb) = (Reader::open(ours)?, Lmdb::open(theirs, true)?);
    let copying =
        asking("cotrie", queries, |key| Ok(reader.get(key)?.map(|value| number(&value))))?;
    report.compare(
        "get with no transaction open",
        vec![copying, asking("LMDB", queries, |key| lmdb.get(key))?],
    )?;
    let view = reader.snapshot()?;
    let time = |(key, value)| seconds(|| right(view.get(key)?.map(number) == Some(value)));
    let times: Vec<f64> = queries.iter().map(time).collect::<Result<_>>()?;
    report.figure("get, with the clock's cost: p50 / p99 / max", spread(&times));
    Ok(())
}

/// Each get finds nothing of the file in memory but what opening has read.
fn cold<'a, S: Store>(path: &'a Path, queries: &'a Pairs) -> Contender<'a> {
    let get = move |(key, value)| {
        os::evict(path)?;
        let store = S::open(path, true)?;
        seconds(|| right(store.get(key)? == Some(value)))
    };
    (
        S::NAME,
        Box::new(move || Ok(queries.iter().map(get).sum::<Result<f64>>()? / queries.len() as f64)),
    )
}

fn opening(report: &mut Report, keys: &Pairs, path: &Path, rng: &mut Rng) -> Result<()> {
    let median = |work: &dyn Fn() -> Result<f64>| -> Result<String> {
        Ok(duration(quantile(&(0..5).map(|_| work()).collect::<Result<Vec<f64>>>()?, 0.5)))
    };
    let open_reader = |path: &Path| seconds(|| Ok(Reader::open(path)?.snapshot().map(drop)?));
    let open_writer = |path: &Path| {
        let mut index = None;
        seconds(|| Ok(Index::open(path).map(|opened| index = Some(opened))?))
    };
    report.figure("open a reader", median(&|| open_reader(path))?);
    report.figure("open the writer", median(&|| open_writer(path))?);

    // Room for all of the new keys, so that no growth empties the log.
    let (index, new) = (Index::open(path)?, new_keys(keys, 10_000, rng));
    let bytes = index.snapshot()?.total_bytes()? + new.len() as u64 * 520;
    index.compact_to(cotrie::Capacity::new((keys.len() + new.len()) as u64, bytes))?;
    for start in (0..new.len()).step_by(100) {
        index.commit(puts(new.iter().skip(start).take(100)))?;
    }
    let crashed = |open: &dyn Fn(&Path) -> Result<f64>| {
        let scratch = tempfile::tempdir_in(path.parent().unwrap_or(path))?;
        for suffix in ["", "-wal"] {
            let copy = scratch.path().join(format!("crashed{suffix}"));
            fs::copy(format!("{}{suffix}", path.display()), &copy)?;
            fs::File::open(copy)?.sync_all()?;
        }
        open(&scratch.path().join("crashed"))
    };
    report.figure("recover 100 commits of 100: a reader", median(&|| crashed(&open_reader))?);
    report.figure("recover 100 commits of 100: the writer", median(&|| crashed(&open_writer))?);
    Ok(())
}

/// The ten heaviest keys under the first quarter of a key, with random weights.
fn completion(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    let path = dir.join("ranked.cotrie");
    let mut builder = Options::new().ranked(true).build(&path)?;
    keys.iter().try_for_each(|(key, value)| {
        builder.insert_weighted(key, value.to_le_bytes(), rng.u64(..1 << 48))
    })?;
    builder.finish()?;
    let view = Reader::open(&path)?.snapshot()?;
    let by_scan = |prefix: &[u8]| -> Result<u64> {
        let (mut cursor, mut top) = (view.cursor(), Vec::new());
        cursor.seek(prefix)?;
        while cursor.current().is_some_and(|(key, _)| key.starts_with(prefix)) {
            top.push(std::cmp::Reverse(cursor.weight()?));
            cursor.move_next()?;
        }
        if top.len() > 10 {
            top.select_nth_unstable(9);
        }
        Ok(top.iter().take(10).map(|weight| weight.0).sum())
    };
    let sample = keys.sample(300, rng);
    let prefixes = sample.iter().map(|(key, _)| &key[..key.len().div_ceil(4)]);
    let queries: Pairs =
        prefixes.map(|prefix| Ok((prefix, by_scan(prefix)?))).collect::<Result<_>>()?;
    let ours = asking("cotrie", &queries, |prefix| {
        Ok(Some(
            view.heaviest(prefix)?
                .take(10)
                .map(|entry| entry.map(|e| e.weight))
                .sum::<Result<u64, _>>()?,
        ))
    })?;
    let scanning = || queries.iter().try_for_each(|(prefix, sum)| right(by_scan(prefix)? == sum));
    report
        .compare(
            "top-10 completion",
            vec![ours, timed("its own prefix scan", queries.len(), scanning)],
        )
        .map(drop)
}
