//! Builds that do not fit in the sorter's memory, and a file past 4 GiB.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, ensure};
use cotrie::{Builder, Index, Reader};
use fastrand::Rng;

use crate::os;
use crate::report::{duration, right, seconds, table};

/// 16 hexadecimal digits in no order, different for each number.
fn key(number: u64) -> [u8; 16] {
    let mixed = (number ^ number >> 13).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    std::array::from_fn(|digit| {
        b"0123456789abcdef"[((mixed ^ mixed >> 29) >> (60 - 4 * digit)) as usize & 15]
    })
}

fn value(number: u64, len: usize, buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.extend(number.to_le_bytes());
    buffer.resize(len, number as u8);
}

/// Runs `work`, and returns its time and the most anonymous memory that the process had meanwhile.
fn watched(work: impl FnOnce() -> Result<()>) -> Result<(f64, u64)> {
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = 0;
            while !done.load(Ordering::Relaxed) {
                peak = os::anonymous_bytes().max(peak);
                std::thread::sleep(Duration::from_millis(10));
            }
            peak
        });
        let time = seconds(work);
        done.store(true, Ordering::Relaxed);
        Ok((time?, watcher.join().unwrap_or(0)))
    })
}

fn row(dir: &Path, keys: u64, value_len: usize) -> Result<Vec<String>> {
    let scratch = tempfile::tempdir_in(dir)?;
    let (path, mut buffer) = (scratch.path().join("large.cotrie"), Vec::new());
    let (build, memory) = watched(|| {
        let mut builder = Builder::new(&path)?;
        for number in 0..keys {
            value(number, value_len, &mut buffer);
            builder.insert(key(number), &buffer)?;
        }
        right(builder.finish()?.keys == keys)
    })?;
    let bytes = path.metadata()?.len();
    let verify = seconds(|| right(cotrie::verify(&path)?.keys == keys))?;
    let open = seconds(|| Ok(Reader::open(&path)?.snapshot().map(drop)?))?;
    // A commit at the far end of the heap, and then a sample of the keys.
    let index = Index::open(&path)?;
    let mut txn = index.write()?;
    value(keys, value_len, &mut buffer);
    txn.insert(key(keys), &buffer)?;
    txn.commit()?;
    let before = os::anonymous_bytes();
    let (view, mut rng) = (Reader::open(&path)?.snapshot()?, Rng::with_seed(keys));
    for number in (0..100_000).map(|_| rng.u64(..keys)).chain([keys]) {
        value(number, value_len, &mut buffer);
        ensure!(view.get(key(number))? == Some(&buffer[..]), "a wrong value");
    }
    let reader_memory = os::anonymous_bytes().saturating_sub(before);
    let [build, verify] = [build, verify].map(|time| duration(time / keys as f64));
    let [bytes, memory] = [bytes, memory].map(|bytes| format!("{} MiB", bytes >> 20));
    Ok(vec![
        format!("{} million", keys / 1_000_000),
        value_len.to_string(),
        bytes,
        build,
        memory,
        verify,
        duration(open),
        format!("{} KiB", reader_memory >> 10),
    ])
}

pub fn run(dir: &Path) -> Result<String> {
    let head = [
        "keys",
        "value bytes",
        "file",
        "build, a key",
        "anonymous memory",
        "verify, a key",
        "open",
        "a reader's own memory",
    ];
    let rows =
        [(4_000_000, 8), (40_000_000, 8), (40_000_000, 100)].map(|(keys, len)| row(dir, keys, len));
    Ok(table(head.map(String::from).into(), rows.into_iter().collect::<Result<Vec<_>>>()?))
}
