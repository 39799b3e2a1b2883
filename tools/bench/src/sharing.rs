//! Readers in other processes: beside each other, and beside a writer.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cotrie::{Index, Reader};
use fastrand::Rng;

use crate::aged::Aged;
use crate::keys::Pairs;
use crate::reads::QUERIES;
use crate::report::{Contender, Report};
use crate::stores::{Store, number, puts};

/// The child's side. For each line of input it reads for a while, with a new snapshot for every
/// 1,000 keys, and prints its gets a second.
pub fn serve(path: &Path) -> Result<()> {
    let reader = Reader::open(path)?;
    let entries = reader
        .snapshot()?
        .iter()
        .map(|entry| entry.map(|e| (e.key, number(e.value))))
        .collect::<Result<Pairs, _>>()?;
    let queries = entries.sample(QUERIES, &mut Rng::new());
    let mut queries = queries.iter().cycle();
    for _ in std::io::stdin().lines() {
        let (start, mut gets) = (Instant::now(), 0);
        while start.elapsed() < Duration::from_secs(1) {
            let view = reader.snapshot()?;
            for (key, value) in queries.by_ref().take(1000) {
                ensure!(view.get(key)?.map(number) == Some(value), "a reader got a wrong answer");
            }
            gets += 1000;
        }
        println!("{}", f64::from(gets) / start.elapsed().as_secs_f64());
    }
    Ok(())
}

struct Readers(Vec<Child>);

impl Readers {
    fn start(count: usize, path: &Path) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("--serve-reads").arg(path).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut readers = Self((0..count).map(|_| command.spawn()).collect::<Result<_, _>>()?);
        readers.time_per_get()?;
        Ok(readers)
    }

    fn time_per_get(&mut self) -> Result<f64> {
        for child in &mut self.0 {
            writeln!(child.stdin.as_mut().context("no pipe")?)?;
        }
        let rates = self.0.iter_mut().map(|child| {
            let mut line = String::new();
            BufReader::new(child.stdout.as_mut().context("no pipe")?).read_line(&mut line)?;
            line.trim().parse::<f64>().context("a reader failed")
        });
        Ok(1.0 / rates.sum::<Result<f64>>()?)
    }

    fn contender(mut self, name: &'static str) -> Contender<'static> {
        (name, Box::new(move || self.time_per_get()))
    }
}

impl Drop for Readers {
    fn drop(&mut self) {
        // Waiting closes a child's input, which ends it.
        self.0.iter_mut().for_each(|child| _ = child.wait());
    }
}

pub fn run(report: &mut Report, aged: &Aged, rng: &mut Rng) -> Result<()> {
    let path = aged.path::<Index>();
    let [two, one] = [2, 1].map(|count| Readers::start(count, &path));
    report.compare(
        "gets in two processes",
        vec![two?.contender("two"), one?.contender("one process")],
    )?;

    let (index, mut reader) = (Index::open(&path)?, Readers::start(1, &path)?);
    let beside_busy = || {
        let stop = AtomicBool::new(false);
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| -> Result<()> {
                while !stop.load(Ordering::Relaxed) {
                    // Each key gets the value that it has, in a new record.
                    index.commit(puts(aged.present.sample(100, rng).iter()))?;
                }
                Ok(())
            });
            let time = reader.time_per_get();
            stop.store(true, Ordering::Relaxed);
            writer.join().ok().context("the writer panicked")?.and(time)
        })
    };
    let idle = Readers::start(1, &path)?.contender("an idle writer");
    report
        .compare("gets beside a busy writer", vec![("busy", Box::new(beside_busy)), idle])
        .map(drop)
}
