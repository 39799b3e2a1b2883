//! One writer moves money between accounts while three reader processes check that none is lost.

use std::error::Error;
use std::path::Path;
use std::process::Command;

use cotrie::{Index, Reader, View};

const TRANSFERS: i64 = 500;
type Outcome<T> = Result<T, Box<dyn Error>>;

fn number(view: &View, key: &str) -> Outcome<i64> {
    Ok(view.get(key)?.map_or(Ok(0), |bytes| bytes.try_into().map(i64::from_le_bytes))?)
}

fn audit(path: &Path) -> Outcome<()> {
    let reader = Reader::open(path)?;
    for snapshots in 1.. {
        let view = reader.snapshot()?;
        assert_eq!(number(&view, "checking")? + number(&view, "savings")?, 0);
        if number(&view, "transfers")? == TRANSFERS {
            println!(
                "reader {}: the sum was kept in all {snapshots} snapshots",
                std::process::id()
            );
            break;
        }
    }
    Ok(())
}

fn transfer(index: &Index, amount: i64) -> Outcome<()> {
    let mut txn = index.write()?;
    for (key, change) in [("checking", -amount), ("savings", amount), ("transfers", 1)] {
        txn.insert(key, (number(&txn, key)? + change).to_le_bytes())?;
    }
    Ok(txn.commit()?)
}

fn main() -> Outcome<()> {
    if let Some(path) = std::env::args_os().nth(1) {
        return audit(path.as_ref());
    }
    let (dir, program) = (tempfile::tempdir()?, std::env::current_exe()?);
    let path = dir.path().join("bank.cotrie");
    let index = Index::create(&path)?;
    let readers: Vec<_> = (0..3).map(|_| Command::new(&program).arg(&path).spawn()).collect();
    let written = (0..TRANSFERS).try_for_each(|amount| transfer(&index, amount));
    for mut reader in readers.into_iter().collect::<Result<Vec<_>, _>>()? {
        if written.is_err() {
            reader.kill()?;
        }
        assert!(reader.wait()?.success() || written.is_err());
    }
    written
}
