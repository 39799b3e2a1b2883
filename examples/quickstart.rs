//! Indexes the words of a text file, commits a change, reopens the index and answers queries.
//!
//! `cargo run --release --example quickstart [FILE]`

use std::collections::HashMap;
use std::error::Error;

use cotrie::search::Fuzzy;
use cotrie::{Entry, Index, Options, Reader};

fn words<'a, K: AsRef<[u8]>>(
    entries: impl Iterator<Item = cotrie::Result<Entry<'a, K>>>,
) -> cotrie::Result<Vec<String>> {
    entries
        .take(5)
        .map(|entry| Ok(String::from_utf8_lossy(entry?.key.as_ref()).into_owned()))
        .collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = match std::env::args_os().nth(1) {
        Some(file) => {
            std::fs::read_to_string(&file).map_err(|error| format!("{file:?}: {error}"))?
        }
        None => include_str!("../format-spec.md").to_owned(),
    };
    let mut counts: HashMap<String, u64> = HashMap::new();
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        *counts.entry(word.to_lowercase()).or_default() += 1;
    }

    let dir = tempfile::tempdir()?;
    let path = dir.path().join("words.cotrie");
    let mut builder = Options::new().ranked(true).build(&path)?;
    for (word, &count) in &counts {
        builder.insert_weighted(word, format!("seen {count} times"), count)?;
    }
    println!(
        "built an index of {} words in {} bytes",
        builder.finish()?.keys,
        path.metadata()?.len()
    );

    let index = Index::open(&path)?;
    let mut txn = index.write()?;
    txn.insert("coordinate", "added in a transaction")?;
    txn.commit()?;
    index.close()?;

    let view = Reader::open(&path)?.snapshot()?;
    let value = view.get("coordinate")?.map(String::from_utf8_lossy);
    println!("get \"coordinate\":          {value:?}");
    println!("first under \"co\":          {:?}", words(view.prefix("co"))?);
    println!("commonest under \"co\":      {:?}", words(view.heaviest("co")?)?);
    println!("prefixes of \"commitments\": {:?}", words(view.prefixes_of("commitments"))?);
    let typo = Fuzzy::new("recrod", 1)?.transpose(true);
    println!(
        "close to \"recrod\":         {:?}",
        words(view.fuzzy(&typo).map(|found| Ok(found?.1)))?
    );
    Ok(())
}
