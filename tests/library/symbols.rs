//! The paper's interface and its claims.

use cotrie::inspect::Inspection;
use cotrie::symbols::{NodeId, Shape, SymbolReader, SymbolTrie};
use cotrie::{ErrorKind, Index, Reader, Resource};
use cotrie_testkit::{Scratch, assert_fails, assert_sound, len};

use crate::index_of;

const ROOT: NodeId = NodeId::ROOT;

fn trie(shape: Shape) -> (Scratch, SymbolTrie) {
    let scratch = Scratch::new();
    let trie = SymbolTrie::create(scratch.index(), shape).unwrap();
    (scratch, trie)
}

#[test]
fn the_papers_first_figure_has_ten_nodes() {
    let (_scratch, trie) = trie(Shape::new(26).nodes(10));
    let mut txn = trie.write().unwrap();
    let ends = ["he", "she", "his", "hers"].map(|word| {
        u32::from(
            word.bytes()
                .fold(ROOT, |node, letter| txn.insert(node, (letter - b'a').into()).unwrap()),
        )
    });
    assert_eq!((ends, txn.node_count().unwrap()), ([2, 5, 7, 9], 10));
    assert_fails!(
        txn.insert(ROOT, 0),
        ErrorKind::Full { resource: Resource::Nodes, capacity: 10, .. }
    );
}

#[test]
fn edges_made_to_collide_reach_the_bound_and_do_not_pass_it() {
    for alphabet in [4, 26, 256] {
        let (scratch, trie) = trie(Shape::new(alphabet).nodes(4000));
        let slots =
            Inspection::open(scratch.index()).unwrap().headers()[0].as_ref().unwrap().slots as u32;
        // One chain of nodes, in which each takes the symbol that lands in slot 0 if it has one.
        let mut txn = trie.write().unwrap();
        for node in 0..3999 {
            let to_slot_zero = (slots - node * alphabet % slots) % slots;
            txn.insert(node.into(), to_slot_zero.min(alphabet - 1)).unwrap();
        }
        txn.commit().unwrap();
        let statistics = Inspection::open(scratch.index()).unwrap().statistics().unwrap();
        // The last node has no edge, so the slot fills as the bound for one node less allows.
        let [longest, bound] =
            [3999, 4000].map(|nodes: u32| (nodes * alphabet).div_ceil(slots).into());
        assert_eq!((statistics.chains.len() as u64 - 1, statistics.chain_bound), (longest, bound));
        assert_sound(scratch.index());
    }
}

#[test]
fn the_size_is_known_and_does_not_depend_on_the_alphabet() {
    for nodes in [1, 448, 50_000] {
        let sizes = [1, 2, 26, 510_510, 9_699_690, 1 << 24].map(|alphabet| {
            let shape = Shape::new(alphabet).nodes(nodes);
            assert_eq!(len(trie(shape).0.index()), shape.file_bytes().unwrap());
            shape.file_bytes().unwrap()
        });
        assert_eq!(sizes, [sizes[0]; 6]);
    }
}

#[test]
fn a_change_under_100_000_children_touches_a_few_words_and_ids_stay() {
    let (scratch, trie) = trie(Shape::new(1 << 24));
    let mut txn = trie.write().unwrap();
    let ids = Vec::from_iter((0..100_000).map(|n| txn.insert(ROOT, n * 167).unwrap()));
    txn.commit().unwrap();
    let mut txn = trie.write().unwrap();
    assert!(txn.remove(ROOT, 50_000 * 167).unwrap());
    assert_eq!(txn.insert(ROOT, 1).unwrap(), ids[50_000]);
    txn.commit().unwrap();
    assert!(Inspection::open(scratch.index()).unwrap().log().frames.last().unwrap().words < 24);
    trie.compact_to(300_000).unwrap();
    trie.close().unwrap();
    let view = SymbolReader::open(scratch.index()).unwrap().snapshot().unwrap();
    assert!((0..50_000).all(|n| view.walk(ROOT, n * 167).unwrap() == Some(ids[n as usize])));
    assert_eq!(
        (view.children(ROOT).unwrap().count(), view.child_count(ROOT).unwrap()),
        (100_000, 100_000)
    );
}

#[test]
fn misuse_is_an_error_that_leaves_the_transaction_usable() {
    let (scratch, trie) = trie(Shape::new(3));
    let mut txn = trie.write().unwrap();
    let inner = txn.insert(ROOT, 0).unwrap();
    let leaf = txn.insert(inner, 1).unwrap();
    assert_fails!(txn.remove(ROOT, 0), ErrorKind::NotALeaf { id: 1, .. });
    assert_fails!(txn.insert(ROOT, 3), ErrorKind::OutOfRange { what: "symbol", .. });
    assert!(txn.remove(inner, 1).unwrap() && !txn.remove(inner, 1).unwrap());
    for dead in [leaf, 200.into(), u32::MAX.into()] {
        assert_fails!(txn.walk(dead, 0), ErrorKind::DeadNode { .. });
        assert_fails!(txn.insert(dead, 0), ErrorKind::DeadNode { .. });
        assert_fails!(txn.set_payload(dead, 0), ErrorKind::DeadNode { .. });
        assert_fails!(txn.parent(dead), ErrorKind::DeadNode { .. });
    }
    txn.commit().unwrap();
    assert_fails!(trie.compact_to(1), ErrorKind::OutOfRange { .. });
    trie.close().unwrap();
    assert_fails!(Index::open(scratch.index()), ErrorKind::WrongKind { .. });
    assert_fails!(Reader::open(scratch.index()), ErrorKind::WrongKind { .. });
    assert_fails!(SymbolReader::open(index_of(["a"]).0.index()), ErrorKind::WrongKind { .. });
    for shape in [Shape::new(0), Shape::new((1 << 24) + 1), Shape::new(2).nodes(0)] {
        assert_fails!(shape.file_bytes(), ErrorKind::OutOfRange { .. });
    }
}
