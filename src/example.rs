//! The hidden set-up that the documentation's examples share.

/// Opens or closes an example. Each form adds to the one before it: `path` is a free file name in
/// `dir`, `index` holds he, hers, his and she with the values and weights 1 to 4, and `words` is a
/// snapshot of it. `trie` is an empty symbol trie over 26 symbols.
macro_rules! example {
    (path) => {
        "```\n# let dir = tempfile::tempdir()?;\n# let path = dir.path().join(\"words.cotrie\");"
    };
    (index) => {
        concat!(
            example!(path),
            "\n# let index = cotrie::Options::new().ranked(true).create(&path)?;",
            "\n# let mut txn = index.write()?;",
            "\n# for (key, n) in [(\"he\", 1), (\"hers\", 2), (\"his\", 3), (\"she\", 4)] {",
            "\n#     txn.insert_weighted(key, n.to_string(), n)?;",
            "\n# }",
            "\n# txn.commit()?;",
        )
    };
    (words) => {
        concat!(example!(index), "\n# let words = index.snapshot()?;")
    };
    (trie) => {
        concat!(
            example!(path),
            "\n# use cotrie::symbols::{NodeId, Shape, SymbolTrie};",
            "\n# let trie = SymbolTrie::create(&path, Shape::new(26))?;",
        )
    };
    (end) => {
        "# Ok::<(), Box<dyn std::error::Error>>(())\n```"
    };
}
