//! Space known in advance: a capacity holds anything within it, and room is reused.

use std::cell::Cell;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;

use cotrie::hooks::{Event, Verdict};
use cotrie::inspect::Inspection;
use cotrie::{Capacity, ErrorKind, Index, Options, Reader, Resource};
use cotrie_testkit::dice::Dice;
use cotrie_testkit::{Scratch, assert_fails, assert_sound, len, numbered, observed, put, put_all};

use crate::index_of;

type Entries = Vec<(Vec<u8>, Vec<u8>)>;

fn generation(scratch: &Scratch) -> u64 {
    Inspection::open(scratch.index()).unwrap().headers()[0].as_ref().unwrap().generation
}

/// Fills an index of just the capacity that `entries` need, by transactions and by a build.
fn fits_exactly(entries: &Entries) {
    let bytes = entries.iter().map(|(key, value)| key.len() + value.len()).sum::<usize>() as u64;
    for (load, ranked) in [(0.8, false), (2.0, true), (0.1, false)] {
        let (scratch, capacity) =
            (Scratch::new(), Capacity::new(entries.len() as u64, bytes).load_factor(load));
        let size =
            if ranked { capacity.ranked_file_bytes() } else { capacity.file_bytes() }.unwrap();
        let index =
            Options::new().capacity(capacity).ranked(ranked).create(scratch.index()).unwrap();
        assert!(scratch.index().metadata().unwrap().blocks() * 512 >= size);
        entries.chunks(97).for_each(|chunk| put_all(&index, chunk.iter().cloned()));
        for _ in 0..2 {
            let report = cotrie::verify(scratch.index()).unwrap();
            assert_eq!(
                (report.damage, report.keys, len(scratch.index())),
                (vec![], capacity.keys(), size)
            );
            index.compact_to(capacity).unwrap();
        }
    }
}

#[test]
fn a_capacity_holds_the_worst_shapes() {
    let bits = |n: u32, one: &[u8], zero: &[u8]| {
        (0..10).flat_map(|bit| if n >> bit & 1 == 1 { one } else { zero }).copied().collect()
    };
    let shapes: [Entries; 6] = [
        // Every key branches, with no labels and with labels that need a header.
        (0..1024).map(|n| (bits(n, &[255], &[0]), vec![])).collect(),
        (0..1024).map(|n| (bits(n, &[1; 16], &[2; 16]), vec![0; 17])).collect(),
        // One chain, and a comb.
        (0..700).map(|n| (vec![b'x'; n], vec![1])).collect(),
        (0..700).rev().map(|n| ([vec![0; n], vec![255]].concat(), vec![])).collect(),
        // Values just long enough to lie apart, and nodes as wide as can be.
        (0..500u16).map(|n| (n.to_le_bytes().to_vec(), vec![7; 257])).collect(),
        (0..3000u16).map(|n| (n.to_be_bytes().to_vec(), vec![])).collect(),
    ];
    shapes.iter().for_each(fits_exactly);
    fits_exactly(&Entries::new());
}

#[test]
fn edges_made_to_collide_fit_and_stay_within_the_bound() {
    // Only a root cannot move out of the way. Its row is chosen while it has no edges.
    let (scratch, index) = index_of([""; 0]);
    let names = Vec::from_iter((0..50).map(|number| number.to_string()));
    let mut txn = index.write().unwrap();
    names.iter().for_each(|name| _ = txn.table(name).unwrap());
    for name in &names {
        let mut table = txn.table(name).unwrap();
        (0..=255).for_each(|byte| _ = table.insert([byte], name).unwrap());
    }
    txn.commit().unwrap();
    let statistics = Inspection::open(scratch.index()).unwrap().statistics().unwrap();
    assert!((20..=statistics.chain_bound as usize).contains(&(statistics.chains.len() - 1)));
    // Removing the first, a middle or the last edge of a slot leaves the others.
    for gone in [0, 49, 25, 10] {
        let mut txn = index.write().unwrap();
        assert_eq!(txn.table(&names[gone]).unwrap().remove_range(..).unwrap(), 256);
        txn.commit().unwrap();
        assert_sound(scratch.index());
    }
    let table = index.snapshot().unwrap().table("24").unwrap();
    assert!((0..=255).all(|byte| table.get([byte]).unwrap() == Some(b"24")));
}

#[test]
fn a_full_capacity_survives_churn_with_changing_sizes() {
    let (scratch, dice, capacity) =
        (Scratch::new(), &mut Dice::seeded(3), Capacity::new(200, 100_000));
    let index = Options::new().capacity(capacity).create(scratch.index()).unwrap();
    let mut sizes = [499; 200];
    put_all(&index, (0..200).map(|key| ([key], [0; 499])));
    // Each commit moves bytes from one value to another, so the index is always exactly full.
    for _ in 0..4000 {
        let (giver, taker) = (dice.below(200), dice.below(3) * dice.below(100));
        let moved = dice.below(sizes[giver] + 1);
        sizes[giver] -= moved;
        let smaller = sizes[giver];
        sizes[taker] += moved;
        put_all(
            &index,
            [([giver as u8], vec![1; smaller]), ([taker as u8], vec![2; sizes[taker]])],
        );
        assert_eq!(len(scratch.index()), capacity.file_bytes().unwrap());
    }
    assert_eq!(index.snapshot().unwrap().total_bytes().unwrap(), 100_000);
    assert_sound(scratch.index());
}

#[test]
fn past_its_capacity_an_index_says_what_ran_out_and_stays_usable() {
    let scratch = Scratch::new();
    let index = Options::new().capacity(Capacity::new(2, 10)).create(scratch.index()).unwrap();
    put_all(&index, [("a", "1"), ("b", "2")]);
    let mut txn = index.write().unwrap();
    let error = assert_fails!(
        txn.insert("c", ""),
        ErrorKind::Full { resource: Resource::Keys, capacity: 2, .. }
    );
    assert!(error.to_string().contains("is full") && error.to_string().contains("cotrie compact"));
    assert_fails!(txn.insert("a", "12345678"), ErrorKind::Full { resource: Resource::Bytes, .. });
    txn.insert("a", "1234567").unwrap();
    txn.commit().unwrap();
    assert_fails!(index.compact_to(Capacity::new(1, 10)), ErrorKind::Full { .. });
    index.compact_to(Capacity::new(3, 11)).unwrap();
    put(&index, "c", "");
    assert_eq!(cotrie::verify(scratch.index()).unwrap().keys, 3);
}

#[test]
fn capacities_follow_the_formula_up_to_a_billion_keys() {
    let (keys, bytes) = (1_000_000_000, 100 << 30);
    let ratio = Capacity::new(keys, bytes).file_bytes().unwrap() as f64
        / (74.0 * keys as f64 + 1.3 * bytes as f64);
    assert!((0.99..1.01).contains(&ratio), "{ratio}");
    Capacity::new(Capacity::MAX_KEYS, Capacity::MAX_BYTES).ranked_file_bytes().unwrap();
    let loads = [f64::NAN, 0.0, 2.1].map(|load| Capacity::new(1, 1).load_factor(load));
    for impossible in
        loads.into_iter().chain([Capacity::new(u64::MAX, 0), Capacity::new(0, u64::MAX)])
    {
        assert_fails!(impossible.file_bytes(), ErrorKind::OutOfRange { .. });
    }
}

fn overwrite(index: &Index, round: u32) {
    put_all(index, numbered(0, 3000).map(|(key, _)| (key, format!("{round:8}"))));
}

#[test]
fn overwriting_the_same_keys_does_not_grow_the_file() {
    let (scratch, index) = index_of([""; 0]);
    (0..3).for_each(|round| overwrite(&index, round));
    let before = (len(scratch.index()), generation(&scratch));
    (3..1000).for_each(|round| overwrite(&index, round));
    assert_eq!((len(scratch.index()), generation(&scratch)), before);
    let compacted = [(); 2].map(|()| (index.compact().unwrap(), len(scratch.index())).1);
    assert!(compacted[0] == compacted[1] && compacted[0] < before.0);
}

#[test]
fn removal_frees_nodes_cells_and_records_without_a_rewrite() {
    let scratch = Scratch::new();
    let index =
        Options::new().capacity(Capacity::new(3000, 100_000)).create(scratch.index()).unwrap();
    for round in 0..30 {
        overwrite(&index, round);
        let mut txn = index.write().unwrap();
        txn.remove_prefix("").unwrap();
        txn.commit().unwrap();
    }
    assert_eq!(generation(&scratch), 0);
}

#[test]
fn a_file_grows_where_it_is_under_its_readers() {
    let (scratch, index) = index_of(["first"]);
    let (inode, reader) =
        (scratch.index().metadata().unwrap().ino(), Reader::open(scratch.index()).unwrap());
    let old = reader.snapshot().unwrap();
    // Far past the first map of both the writer and the reader.
    for batch in 0..100 {
        put_all(&index, numbered(batch * 100, 100).map(|(key, _)| (key, [batch as u8; 8000])));
        let (key, _) = numbered(batch * 100, 1).next().unwrap();
        assert_eq!(reader.get(key).unwrap().unwrap(), [batch as u8; 8000]);
    }
    put_all(&index, numbered(10_000, 200_000));
    assert_eq!(crate::keys(old.iter()), [b"first"]);
    assert_eq!((scratch.index().metadata().unwrap().ino(), generation(&scratch)), (inode, 0));
    assert_eq!(cotrie::verify(scratch.index()).unwrap().keys, 210_001);
}

#[test]
fn a_file_filled_in_random_order_is_little_larger_than_a_built_one() {
    let (scratch, index) = index_of([""; 0]);
    (0..1000).for_each(|batch| put_all(&index, numbered(batch * 100, 100)));
    let aged = index.snapshot().unwrap().space().unwrap().file;
    index.compact().unwrap();
    assert!(aged < len(scratch.index()) * 14 / 10, "{aged} against {}", len(scratch.index()));
}

#[test]
fn a_queue_keeps_a_steady_size() {
    let (scratch, index) = index_of([""; 0]);
    let turn = |round: u64| {
        let mut txn = index.write().unwrap();
        for id in 500 * round..500 * (round + 1) {
            txn.insert(id.to_be_bytes(), id.to_le_bytes()).unwrap();
            id.checked_sub(20_000)
                .into_iter()
                .for_each(|old| assert!(txn.remove(old.to_be_bytes()).unwrap()));
        }
        txn.commit().unwrap();
        index.snapshot().unwrap().space().unwrap().file
    };
    let (early, late) = ((0..100).map(turn).max().unwrap(), (100..600).map(turn).max().unwrap());
    assert!(late <= early * 11 / 10, "{early} became {late}");
    assert_sound(scratch.index());
}

/// Inserts until the index is full, and returns the number of the entry that it refused.
fn fill(index: &Index, mut next: u32) -> u32 {
    loop {
        let (mut txn, before) = (index.write().unwrap(), next);
        let refusal = numbered(next, 50)
            .try_for_each(|(key, value)| txn.insert(key, value).map(|_| next += 1));
        txn.commit().unwrap();
        // What a transaction frees is of use only to the next.
        if next == before {
            assert_fails!(refusal, ErrorKind::Full { resource: Resource::Space, .. });
            return next;
        }
    }
}

#[test]
fn a_size_limit_is_filled_emptied_and_filled_again_without_a_rewrite() {
    const LIMIT: u64 = 512 << 10;
    let scratch = Scratch::new();
    let index = Options::new().size_limit(LIMIT + 100).create(scratch.index()).unwrap();
    assert!(scratch.index().metadata().unwrap().blocks() * 512 >= LIMIT);
    let (mut oldest, mut next) = (0, fill(&index, 0));
    let first_fill = next;
    for _ in 0..6 {
        let view = index.snapshot().unwrap();
        assert_eq!(view.len().unwrap(), u64::from(next - oldest));
        assert!(
            view.space().unwrap().free < LIMIT / 8 && next - oldest > first_fill * 8 / 10,
            "{:?}",
            view.space()
        );
        index.backup(Scratch::new().index()).unwrap();
        drop(view);
        for _ in 0..200 {
            let mut txn = index.write().unwrap();
            numbered(oldest, 20).for_each(|(key, _)| assert!(txn.remove(key).unwrap()));
            txn.commit().unwrap();
            oldest += 20;
        }
        next = fill(&index, next);
        assert_sound(scratch.index());
    }
    let mut txn = index.write().unwrap();
    assert_eq!(txn.remove_prefix("").unwrap(), u64::from(next - oldest));
    txn.commit().unwrap();
    put(&index, "large", vec![1; LIMIT as usize / 4]);
    assert_eq!((len(scratch.index()), generation(&scratch)), (LIMIT, 0));
    assert_fails!(
        Options::new().size_limit(1000).create(scratch.file("tiny")),
        ErrorKind::OutOfRange { .. }
    );
}

/// A full index, and the number of its keys.
fn full(limit: u64) -> (Scratch, Index, u32) {
    let scratch = Scratch::new();
    let index = Options::new().size_limit(limit).create(scratch.index()).unwrap();
    let keys = fill(&index, 0);
    (scratch, index, keys)
}

/// Removes those of the first `keys` keys whose number leaves `rest` when divided by `step`.
fn thin(index: &Index, keys: u32, step: usize, rest: usize) -> cotrie::Result<()> {
    let mut txn = index.write()?;
    for (key, _) in numbered(0, keys).skip(rest).step_by(step) {
        assert!(txn.remove(key)?);
    }
    txn.commit()
}

#[test]
fn a_full_index_takes_any_removals_in_one_transaction_and_has_its_size_afterwards() {
    for (limit, step) in [(36 << 10, 2), (64 << 10, 9), (1 << 20, 2), (1 << 20, 40), (1 << 20, 150)]
    {
        let (scratch, index, keys) = full(limit);
        thin(&index, keys, step, 0).unwrap();
        assert_eq!((len(scratch.index()), generation(&scratch)), (limit, 0), "every {step}th");
        assert_sound(scratch.index());
        let view = index.snapshot().unwrap();
        for (number, (key, value)) in numbered(0, keys).enumerate() {
            assert_eq!(view.get(key).unwrap(), (number % step > 0).then_some(value.as_bytes()));
        }
        drop(view);
        assert!(step > 9 || fill(&index, keys) > keys + keys / 4 / step as u32);
        assert_eq!(len(scratch.index()), limit);
    }
}

#[test]
fn a_file_stays_past_its_limit_only_while_a_snapshot_needs_that() {
    const LIMIT: u64 = 256 << 10;
    let endings: [fn(Index); 4] = [
        |index| index.checkpoint().map(|()| std::mem::forget(index)).unwrap(),
        |index| index.write().unwrap().commit().map(|()| std::mem::forget(index)).unwrap(),
        |index| index.close().unwrap(),
        drop,
    ];
    for end in endings {
        let (scratch, index, keys) = full(LIMIT);
        let reader = Reader::open(scratch.index()).unwrap();
        let before = reader.snapshot().unwrap();
        thin(&index, keys, 3, 0).unwrap();
        assert!(len(scratch.index()) > LIMIT);
        assert_fails!(index.write().unwrap().insert("new", "1"), ErrorKind::Full { .. });
        assert_eq!(before.iter().map(Result::unwrap).count(), keys as usize);
        let (key, value) = numbered(keys - keys % 3 - 1, 1).next().unwrap();
        assert_eq!(reader.get(key).unwrap(), Some(value.into_bytes()));
        assert_sound(scratch.copy().index());
        index.backup(Scratch::new().index()).unwrap();
        drop(before);
        end(index);
        assert_eq!(len(scratch.index()), LIMIT);
        assert_eq!(reader.snapshot().unwrap().len().unwrap(), u64::from(keys - keys.div_ceil(3)));
        assert_sound(scratch.index());
    }
}

#[test]
fn an_overhang_that_nobody_needs_any_more_leaves_its_room_to_the_next() {
    let (scratch, index, keys) = full(256 << 10);
    let before = index.snapshot().unwrap();
    thin(&index, keys, 50, 0).unwrap();
    let between = index.snapshot().unwrap();
    drop(before);
    index.checkpoint().unwrap();
    drop(between);
    thin(&index, keys, 50, 1).unwrap();
    assert_eq!(len(scratch.index()), 256 << 10);
}

#[test]
fn stray_bytes_after_a_file_of_any_sizing_are_ignored() {
    let sizings = [
        Options::new(),
        Options::new().size_limit(64 << 10),
        Options::new().capacity(Capacity::new(9, 99)),
    ];
    for (options, stray) in sizings.iter().flat_map(|it| [1, 7, 8, 5001].map(|stray| (it, stray))) {
        let scratch = Scratch::new();
        put(&options.create(scratch.index()).unwrap(), "a", "1");
        let bytes = [std::fs::read(scratch.index()).unwrap(), vec![b'\n'; stray]].concat();
        std::fs::write(scratch.index(), bytes).unwrap();
        put(&Index::open(scratch.index()).unwrap(), "b", "2");
        assert_eq!(Reader::open(scratch.index()).unwrap().snapshot().unwrap().len().unwrap(), 2);
        assert_sound(scratch.index());
    }
}

#[test]
fn a_snapshot_keeps_an_overhang_that_was_given_up_even_from_the_next_writer() {
    const LIMIT: u64 = 256 << 10;
    let (scratch, index, keys) = full(LIMIT);
    let reader = Reader::open(scratch.index()).unwrap();
    let before = reader.snapshot().unwrap();
    thin(&index, keys, 200, 0).unwrap();
    let (between, long) = (reader.snapshot().unwrap(), len(scratch.index()));
    let entries = || Vec::from_iter(between.iter().map(|entry| entry.unwrap().value.to_vec()));
    let expected = entries();
    drop(before);
    index.checkpoint().unwrap();
    assert_eq!((index.snapshot().unwrap().space().unwrap().file, long > LIMIT), (LIMIT, true));
    cotrie_testkit::kill(index);
    let index = Index::open(scratch.index()).unwrap();
    thin(&index, keys, 200, 1).unwrap();
    assert!(len(scratch.index()) > long && entries() == expected);
    // The file is allocated ahead by now, so its length is no reason for a sync.
    let (end, synced) =
        (index.snapshot().unwrap().space().unwrap().file, Rc::new(Cell::new(false)));
    let observer = {
        let synced = Rc::clone(&synced);
        move |event| {
            let is_it = matches!(event, Event::SyncRange(_, bytes, _) if bytes.contains(&end));
            synced.set(synced.get() || is_it);
            Verdict::Proceed
        }
    };
    observed(observer, || thin(&index, keys, 2000, 2)).unwrap();
    assert!(synced.get());
    // The snapshot keeps every bundle that is replaced, and there is an end to that.
    let refusal = (3..200).try_for_each(|rest| thin(&index, keys, 200, rest));
    assert_fails!(refusal, ErrorKind::Full { .. });
    assert!(len(scratch.index()) <= 2 * LIMIT && entries() == expected);
    drop(between);
    index.close().unwrap();
    assert_eq!(len(scratch.index()), LIMIT);
    assert_sound(scratch.index());
}

#[test]
fn a_log_that_an_old_snapshot_made_large_returns_to_its_usual_size() {
    let (scratch, index) = index_of(["a"]);
    let old = index.snapshot().unwrap();
    (0..300).for_each(|round| overwrite(&index, round));
    assert!(len(scratch.log()) > 16 << 20);
    drop(old);
    index.checkpoint().unwrap();
    (0..30).for_each(|round| overwrite(&index, round));
    assert!(len(scratch.log()) < 6 << 20);
    assert_sound(scratch.index());
}

#[test]
fn one_change_that_is_too_large_for_the_log_still_commits() {
    let scratch = Scratch::new();
    let options = Options::new().log_limit(16 << 10).capacity(Capacity::new(9, 1 << 20));
    let index = options.create(scratch.index()).unwrap();
    put(&index, "long value", vec![1; 400_000]);
    put(&index, vec![2; 60_000], "long key");
    put(&index, "long value", "");
    assert_eq!(cotrie::verify(scratch.index()).unwrap().keys, 2);
    assert_eq!(len(scratch.log()), 16 << 10);
}
