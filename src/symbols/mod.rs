//! The paper's own interface, for building your own structures: a persistent trie of `n` nodes over
//! an alphabet of `m` symbols, with a 64-bit payload in each node.
//!
//! Walking, inserting a child and removing a leaf take O(1) on average and O(m) at worst. The size
//! of the file does not depend on `m`. A node keeps its id through reopening and growth; after it
//! is removed, the id may be given to another. Transactions, snapshots, recovery and
//! [`verify`](crate::verify) are those of the byte index.
//!
//! ```
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("tokens.cotrie");
//! use cotrie::symbols::{NodeId, Shape, SymbolTrie};
//!
//! let trie = SymbolTrie::create(&path, Shape::new(50_000))?;
//! let mut txn = trie.write()?;
//! let node = txn.insert(NodeId::ROOT, 31_337)?;
//! txn.set_payload(node, 7)?;
//! txn.commit()?;
//! assert_eq!(trie.snapshot()?.walk(NodeId::ROOT, 31_337)?, Some(node));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod handles;
mod shape;
mod transaction;
mod view;

pub use handles::{SymbolReader, SymbolSnapshot, SymbolTrie};
pub use shape::Shape;
pub use transaction::SymbolTransaction;
pub use view::{Children, NodeId, SymbolView};
