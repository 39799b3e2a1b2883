//! A sparse matrix, the paper's general case: a row is a child of the root, a column is a child of
//! its row, and the payload is the number. The file's size depends only on how many there are.

use std::error::Error;

use cotrie::symbols::{NodeId, Shape, SymbolTrie};

const SIDE: u32 = 10_000_000;

fn main() -> Result<(), Box<dyn Error>> {
    let (dir, shape) = (tempfile::tempdir()?, Shape::new(SIDE).nodes(1000));
    let matrix = SymbolTrie::create(dir.path().join("matrix.cotrie"), shape)?;
    println!("a {SIDE} by {SIDE} matrix in {} bytes", shape.file_bytes()?);

    let mut txn = matrix.write()?;
    for (row, column, number) in [(3, 2, 1.5), (3, 9_000_000, -0.25), (7_654_321, 4, 8.0f64)] {
        let row = txn.insert(NodeId::ROOT, row)?;
        let cell = txn.insert(row, column)?;
        txn.set_payload(cell, number.to_bits())?;
    }
    txn.commit()?;

    // Multiplies it by the vector 0, 1, 2, ...
    let (view, mut product) = (matrix.snapshot()?, std::collections::BTreeMap::new());
    for row in view.children(NodeId::ROOT)? {
        let (row, node) = row?;
        for cell in view.children(node)? {
            let (column, cell) = cell?;
            *product.entry(row).or_insert(0.0) +=
                f64::from_bits(view.payload(cell)?) * f64::from(column);
        }
    }
    println!("{product:?}");
    assert_eq!(product, [(3, -2_249_997.0), (7_654_321, 32.0)].into());
    Ok(())
}
