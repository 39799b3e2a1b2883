//! Autocomplete that learns: each pick makes its word heavier, durably.

use std::error::Error;

use cotrie::{Index, Options};

fn suggest(index: &Index, typed: &str) -> cotrie::Result<Vec<String>> {
    let view = index.snapshot()?;
    view.heaviest(typed)?
        .take(3)
        .map(|entry| Ok(String::from_utf8_lossy(&entry?.key).into_owned()))
        .collect()
}

fn pick(index: &Index, word: &str) -> cotrie::Result<()> {
    let mut txn = index.write()?;
    let picks = txn.weight(word)?.unwrap_or(0);
    txn.insert_weighted(word, "", picks + 1)?;
    txn.commit()
}

fn main() -> Result<(), Box<dyn Error>> {
    let dir = tempfile::tempdir()?;
    let index = Options::new().ranked(true).create(dir.path().join("cities.cotrie"))?;
    for city in ["Salzburg", "Samara", "Santiago", "Sapporo", "Sarajevo", "Seoul"] {
        pick(&index, city)?;
    }
    println!("Sa: {:?}", suggest(&index, "Sa")?);
    for city in ["Sarajevo", "Sapporo", "Sarajevo"] {
        pick(&index, city)?;
        println!("after picking {city}: {:?}", suggest(&index, "Sa")?);
    }
    assert_eq!(suggest(&index, "Sa")?, ["Sarajevo", "Sapporo", "Salzburg"]);
    Ok(())
}
