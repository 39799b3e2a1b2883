//! Counts n-grams of token ids in a symbol trie, and predicts the next token.

use std::error::Error;

use cotrie::symbols::{NodeId, Shape, SymbolTrie};

const VOCABULARY: u32 = 200_000;
const LONGEST: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let tokens = [464, 3797, 3332, 319, 464, 2603, 290, 464, 3797, 3332, 866, 464, 3797, 150_000];
    let dir = tempfile::tempdir()?;
    let trie = SymbolTrie::create(dir.path().join("ngrams.cotrie"), Shape::new(VOCABULARY))?;

    let mut txn = trie.write()?;
    for start in 0..tokens.len() {
        let mut node = NodeId::ROOT;
        for &token in tokens[start..].iter().take(LONGEST) {
            node = txn.insert(node, token)?;
            txn.set_payload(node, txn.payload(node)? + 1)?;
        }
    }
    txn.commit()?;

    let (counts, context) = (trie.snapshot()?, [464, 3797]);
    let mut node = NodeId::ROOT;
    for token in context {
        node = counts.walk(node, token)?.ok_or("an unseen context")?;
    }
    let mut best = (0, 0);
    for child in counts.children(node)? {
        let (token, child) = child?;
        best = best.max((counts.payload(child)?, token));
    }
    println!(
        "{context:?} was followed by {} in {} of {} cases",
        best.1,
        best.0,
        counts.payload(node)?
    );
    assert_eq!(best, (2, 3332));
    Ok(())
}
