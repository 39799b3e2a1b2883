//! Keys and shapes that have broken other tries.

use cotrie::search::Fuzzy;
use cotrie::{ErrorKind, MAX_KEY_LEN, MAX_VALUE_LEN, Options};
use cotrie_testkit::{Scratch, assert_fails, assert_sound, put, put_all};

use crate::{index_of, keys};

#[test]
fn a_new_index_and_an_emptied_one_give_empty_answers() {
    let scratch = Scratch::new();
    let index = Options::new().ranked(true).create(scratch.index()).unwrap();
    for _ in 0..2 {
        let view = index.snapshot().unwrap();
        assert!(view.is_empty().unwrap() && !view.contains("").unwrap());
        assert_eq!((view.first().unwrap(), view.last().unwrap()), (None, None));
        assert_eq!(view.longest_prefix("a").unwrap(), None);
        assert_eq!(view.get_many(&["", "a"]).unwrap(), [None, None]);
        assert_eq!(view.prefix("").count() + view.prefixes_of("a").count(), 0);
        assert_eq!(
            view.fuzzy(&Fuzzy::new("", 3).unwrap()).count() + view.heaviest("").unwrap().count(),
            0
        );
        assert_eq!(view.cursor().seek_back("a").unwrap(), None);
        assert_eq!(view.walker().unwrap().next_bytes().unwrap(), []);
        put_all(&index, [("", "1"), ("a", "2"), ("ab", "3"), ("ac", "4")]);
        let mut txn = index.write().unwrap();
        assert_eq!(txn.remove_prefix("").unwrap(), 4);
        txn.commit().unwrap();
        assert_sound(scratch.index());
    }
}

#[test]
fn empty_keys_and_nuls_are_distinct() {
    let all: [&[u8]; 5] = [b"", b"\0", b"\0\0", b"id", b"id\0x"];
    let (_scratch, index) = index_of(all);
    let view = index.snapshot().unwrap();
    assert_eq!(keys(view.iter()), all);
    assert_eq!(view.get_many(&all).unwrap(), all.map(Some));
    assert_eq!(keys(view.prefixes_of(b"\0\0\0")), all[..3]);
    assert_eq!(view.get(b"id\0").unwrap(), None);
}

#[test]
fn a_node_can_have_a_value_and_all_256_children() {
    let all = Vec::from_iter([vec![7]].into_iter().chain((0..=255).map(|byte| vec![7, byte])));
    let (scratch, index) = index_of(all.iter().rev());
    for _ in 0..2 {
        let view = index.snapshot().unwrap();
        assert_eq!(keys(view.iter()), all);
        assert!(keys(view.iter().rev()).iter().eq(all.iter().rev()));
        index.compact().unwrap();
        assert_sound(scratch.index());
    }
}

#[test]
fn a_shared_prefix_is_not_a_key() {
    let (_scratch, index) = index_of(["to", "tu", "m", "mist", "pear", "year"]);
    let mut txn = index.write().unwrap();
    assert!(!txn.remove("t").unwrap());
    assert_eq!(txn.prefix("").count(), 6);
    assert_eq!(txn.longest_prefix("mis").unwrap().unwrap().key, b"m");
    assert_eq!(txn.prefix("mit").count(), 0);
}

#[test]
fn a_prefix_may_end_in_0xff() {
    let all: [&[u8]; 3] = [b"\x7a\xff", b"\x7a\xff\xff", b"\x7b"];
    let (_scratch, index) = index_of(all);
    let view = index.snapshot().unwrap();
    assert_eq!(keys(view.prefix(all[0])), all[..2]);
    assert_eq!(keys(view.prefix(all[0]).rev()), [all[1], all[0]]);
}

#[test]
fn removing_a_range_one_key_at_a_time_skips_none() {
    let (_scratch, index) = index_of((0..500).map(|n| n.to_string()));
    let (mut txn, mut removed) = (index.write().unwrap(), 0);
    while let Some(key) = txn.range("2".."4").next().map(|entry| entry.unwrap().key) {
        removed += u64::from(txn.remove(key).unwrap());
    }
    assert_eq!((removed, txn.len().unwrap()), (222, 278));
}

#[test]
fn depth_costs_no_stack() {
    let deep = || {
        let (scratch, longest) = (Scratch::new(), "x".repeat(3000));
        let index = Options::new().ranked(true).create(scratch.index()).unwrap();
        put_all(&index, (1..=3000).map(|len| (&longest[..len], "")));
        index.compact().unwrap();
        let view = index.snapshot().unwrap();
        let fuzzy = Fuzzy::new("x", 1).unwrap().prefix(true);
        let counts = [
            view.iter().rev().count(),
            view.prefixes_of(&longest).count(),
            view.fuzzy(&fuzzy).count(),
        ];
        assert_eq!((counts, view.heaviest("").unwrap().count()), ([3000; 3], 3000));
        assert_sound(scratch.index());
        assert_eq!(cotrie::salvage(scratch.index(), scratch.file("new")).unwrap().saved, 3000);
        assert_eq!(index.write().unwrap().remove_prefix("xx").unwrap(), 2999);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(deep).unwrap().join().unwrap();
}

#[test]
fn the_longest_key_fits_and_more_is_refused() {
    let (key, big) = (vec![1; MAX_KEY_LEN], vec![2; 3 << 20]);
    let (scratch, index) = index_of([&key[..40_000]]);
    put(&index, &key, &big);
    let mut txn = index.write().unwrap();
    assert_fails!(
        txn.insert(vec![1; MAX_KEY_LEN + 1], ""),
        ErrorKind::OutOfRange { what: "key length", .. }
    );
    assert_fails!(
        txn.insert("k", vec![0; MAX_VALUE_LEN + 1]),
        ErrorKind::OutOfRange { what: "value length", .. }
    );
    assert!(txn.remove(&key[..40_000]).unwrap());
    txn.commit().unwrap();
    assert_eq!(index.get(&key).unwrap(), Some(big));
    assert_sound(scratch.index());
}
