//! Reads of freshly built stores, with a warm cache and one read transaction.

use std::path::Path;

use anyhow::{Result, ensure};
use cotrie::search::Fuzzy;
use cotrie::{Reader, View};
use fastrand::Rng;
use fst::{IntoStreamer, Streamer};
use redb::{ReadableDatabase, ReadableTable};

use crate::keys::Pairs;
use crate::report::{Contender, Report, right, timed};
use crate::stores::{Lmdb, REDB_TABLE, Redb, Store, build_cotrie, number, puts};

pub const QUERIES: usize = 500_000;
/// The right answer to a query for a key that is not there.
pub const ABSENT: u64 = u64::MAX;

/// Asks every query and checks every answer, once beforehand to warm the store.
pub fn asking<'a>(
    name: &'static str,
    queries: &'a Pairs,
    mut ask: impl FnMut(&[u8]) -> Result<Option<u64>> + 'a,
) -> Result<Contender<'a>> {
    let mut work = move || {
        for (key, expected) in queries.iter() {
            ensure!(ask(key)?.unwrap_or(ABSENT) == expected, "{name} gave a wrong answer");
        }
        Ok(())
    };
    work()?;
    Ok(timed(name, queries.len(), work))
}

/// Folds an entry into a number that shows whether a scan saw the right ones.
#[inline]
fn digest(sum: u64, key: &[u8], value: u64) -> u64 {
    sum.rotate_left(1) ^ (value + key.len() as u64 + u64::from(key[key.len() - 1]))
}

fn common_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(x, y)| x == y).count()
}

pub fn run(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    let [ours, lmdb_path, redb_path] =
        ["built.cotrie", "built.mdb", "built.redb"].map(|name| dir.join(name));
    build_cotrie(&ours, keys)?;
    let view = &*Reader::open(&ours)?.snapshot()?;
    let lmdb = Lmdb::open(&lmdb_path, true)?;
    lmdb.append(keys.iter())?;
    let redb = Redb::open(&redb_path, true)?;
    redb.commit(puts(keys.iter()))?;
    let map = fst::Map::from_iter(keys.iter())?;

    let size = ours.metadata()?.len() as f64;
    report.figure("keys", keys.len().to_string());
    report.figure("bytes a key in a built file", format!("{:.1}", size / keys.len() as f64));
    report.ratio(
        "file size (less is better)",
        "LMDB",
        vec![size / lmdb_path.metadata()?.len() as f64],
    );
    report.ratio("file size (less is better)", "fst", vec![size / map.as_fst().size() as f64]);

    let queries = keys.sample(QUERIES, rng);
    gets(report, &queries, view, &lmdb, &redb, &map, keys)?;
    longest_prefixes(report, keys, view, &lmdb, rng)?;
    scans(report, keys, view, &lmdb, rng)
}

fn gets(
    report: &mut Report,
    queries: &Pairs,
    view: &View,
    lmdb: &Lmdb,
    redb: &Redb,
    map: &fst::Map<Vec<u8>>,
    keys: &Pairs,
) -> Result<()> {
    let (txn, table) = (lmdb.env.read_txn()?, redb.db.begin_read()?.open_table(REDB_TABLE)?);
    let lmdb_gets = || asking("LMDB", queries, |key| Ok(lmdb.db.get(&txn, key)?.map(number)));
    let mut contenders = vec![
        asking("cotrie", queries, |key| Ok(view.get(key)?.map(number)))?,
        lmdb_gets()?,
        asking("redb", queries, |key| Ok(table.get(key)?.map(|value| value.value())))?,
        asking("fst", queries, |key| Ok(map.get(key)))?,
    ];
    // These two hold 31-bit values, and no key with a NUL. They have a node for every byte that a
    // key does not share, and with too many of those yada takes many minutes to build.
    let nodes: usize = keys
        .iter()
        .zip(keys.iter().skip(1))
        .map(|((a, _), (b, _))| b.len() - common_len(a, b))
        .sum();
    if nodes < 40_000_000 && keys.iter().all(|(key, _)| !key.contains(&0)) {
        let entries: Vec<(&[u8], u32)> =
            keys.iter().map(|(key, value)| (key, value as u32)).collect();
        if let Ok(array) = yada::builder::DoubleArrayBuilder::build(&entries) {
            let array = yada::DoubleArray::new(array)?;
            contenders.push(asking("yada", queries, move |key| {
                Ok(array.exact_match_search(key).map(u64::from))
            })?);
        }
        let mut cedar = cedarwood::Cedar::new();
        entries.iter().try_for_each(|&(key, value)| cedar.update_bytes(key, value as i32))?;
        let ask =
            move |key: &[u8]| Ok(cedar.exact_match_search_bytes(key).map(|found| found.0 as u64));
        contenders.push(asking("cedarwood", queries, ask)?);
    }
    report.compare("get, built, hits", contenders)?;

    let (asked, answers): (Vec<&[u8]>, Vec<u64>) = queries.iter().unzip();
    let many = timed("cotrie", asked.len(), || {
        for (keys, answers) in asked.chunks(256).zip(answers.chunks(256)) {
            let found = view.get_many(keys)?.into_iter().map(|value| value.map_or(ABSENT, number));
            ensure!(found.eq(answers.iter().copied()), "get_many gave a wrong answer");
        }
        Ok(())
    });
    report.compare("get_many, 256 at a time", vec![many, lmdb_gets()?]).map(drop)
}

/// Each text is a key followed by another.
fn longest_prefixes(
    report: &mut Report,
    keys: &Pairs,
    view: &View,
    lmdb: &Lmdb,
    rng: &mut Rng,
) -> Result<()> {
    // The greatest key up to the text is the answer, or shows how much of the text can be.
    fn seek_loop<'a>(
        mut text: &[u8],
        mut at_or_before: impl FnMut(&[u8]) -> Result<Option<(&'a [u8], u64)>>,
    ) -> Result<Option<u64>> {
        while let Some((key, value)) = if text.is_empty() { None } else { at_or_before(text)? } {
            let shared = common_len(key, text);
            if shared == key.len() {
                return Ok(Some(value));
            }
            text = &text[..shared];
        }
        Ok(None)
    }
    let texts: Pairs = (0..QUERIES / 2)
        .map(|_| {
            let mut text = [(); 2].map(|()| keys.get(rng.usize(..keys.len())).0).concat();
            text.truncate(511);
            let at_or_before = |text: &[u8]| {
                Ok(keys.lower_bound(&[text, &[0]].concat()).checked_sub(1).map(|i| keys.get(i)))
            };
            let answer = seek_loop(&text, at_or_before)?;
            Ok((text, answer.unwrap_or(ABSENT)))
        })
        .collect::<Result<_>>()?;
    let txn = lmdb.env.read_txn()?;
    let seek = |text: &[u8]| {
        Ok(lmdb.db.get_lower_than_or_equal_to(&txn, text)?.map(|(key, value)| (key, number(value))))
    };
    let ours = asking("cotrie", &texts, |text| {
        Ok(view.longest_prefix(text)?.map(|entry| number(entry.value)))
    })?;
    report
        .compare(
            "longest prefix",
            vec![ours, asking("LMDB", &texts, |text| seek_loop(text, seek))?],
        )
        .map(drop)
}

/// Each prefix is the first half of a key.
fn scans(report: &mut Report, keys: &Pairs, view: &View, lmdb: &Lmdb, rng: &mut Rng) -> Result<()> {
    let expected = |prefix: &[u8], limit: usize| {
        let entries = (keys.lower_bound(prefix)..keys.len()).map(|index| keys.get(index));
        let under = entries.take_while(|(key, _)| key.starts_with(prefix)).take(limit);
        under.fold(0, |sum, (key, value)| digest(sum, key, value))
    };
    let halves = keys.sample(QUERIES / 4, rng);
    let halves = halves.iter().map(|(key, _)| &key[..key.len().div_ceil(2)]);
    let prefixes: Pairs = halves.map(|prefix| (prefix, expected(prefix, 10))).collect();
    let (txn, mut cursor) = (lmdb.env.read_txn()?, view.cursor());
    let ours = asking("cotrie", &prefixes, |prefix| {
        let (mut sum, mut found) = (0, cursor.seek(prefix)?);
        for left in (0..10).rev() {
            let Some((key, value)) = found.filter(|(key, _)| key.starts_with(prefix)) else {
                break;
            };
            sum = digest(sum, key, number(value));
            found = if left > 0 { cursor.move_next()? } else { None };
        }
        Ok(Some(sum))
    })?;
    let theirs =
        asking("LMDB", &prefixes, |prefix| {
            let mut entries = lmdb.db.prefix_iter(&txn, prefix)?.take(10);
            Ok(Some(entries.try_fold(0, |sum, entry| {
                entry.map(|(key, value)| digest(sum, key, number(value)))
            })?))
        })?;
    report.compare("first 10 under a prefix", vec![ours, theirs])?;

    let whole = expected(&[], usize::MAX);
    let checked = |sum: u64| right(sum == whole);
    let ours = timed("cotrie", keys.len(), || {
        let (mut sum, mut cursor) = (0, view.cursor());
        while let Some((key, value)) = cursor.move_next()? {
            sum = digest(sum, key, number(value));
        }
        checked(sum)
    });
    let theirs =
        timed("LMDB", keys.len(), || {
            let mut entries = lmdb.db.iter(&txn)?;
            checked(entries.try_fold(0, |sum, entry| {
                entry.map(|(key, value)| digest(sum, key, number(value)))
            })?)
        });
    report.compare("full scan", vec![ours, theirs]).map(drop)
}

/// fst's automaton is wrong outside ASCII, so the words are ASCII and only such matches are compared.
pub fn fuzzy(report: &mut Report, keys: &Pairs, dir: &Path, rng: &mut Rng) -> Result<()> {
    let path = dir.join("fuzzy.cotrie");
    build_cotrie(&path, keys)?;
    let (view, map) = (Reader::open(&path)?.snapshot()?, fst::Map::from_iter(keys.iter())?);
    let words = keys.sample(300, rng);
    for distance in [1, 2] {
        let theirs = |word: &[u8]| {
            let automaton = fst::automaton::Levenshtein::new_with_limit(
                str::from_utf8(word)?,
                distance,
                1 << 20,
            )?;
            let (mut sum, mut stream) = (0, map.search(automaton).into_stream());
            while let Some((key, value)) = stream.next() {
                sum = if key.is_ascii() { digest(sum, key, value) } else { sum };
            }
            Ok(Some(sum))
        };
        let ours = |word: &[u8]| {
            let mut sum = 0;
            for found in view.fuzzy(&Fuzzy::new(str::from_utf8(word)?, distance)?) {
                let (_, entry) = found?;
                sum = if entry.key.is_ascii() {
                    digest(sum, &entry.key, number(entry.value))
                } else {
                    sum
                };
            }
            Ok(Some(sum))
        };
        let ascii = words.iter().filter(|(word, _)| word.is_ascii());
        let queries: Pairs =
            ascii.map(|(word, _)| Ok((word, theirs(word)?.unwrap_or(0)))).collect::<Result<_>>()?;
        let contenders = vec![asking("cotrie", &queries, ours)?, asking("fst", &queries, theirs)?];
        report.compare(&format!("fuzzy, distance {distance}"), contenders)?;
    }
    Ok(())
}
