//! Reading a file that is not in memory: the same answers, and only as much of the file as they need.

use cotrie::{Builder, Options, ReadPattern, Reader};
use cotrie_testkit::Scratch;
use cotrie_testkit::os::{bytes_read, evict};

const KEYS: u32 = 30_000;

fn key(number: u32) -> String {
    format!("some/long/label/{number:05}")
}

/// Most lie in their bundles, and some apart and over several blocks.
fn value(number: u32) -> Vec<u8> {
    vec![number as u8; if number % 100 == 0 { 300 + number as usize } else { 200 }]
}

fn built() -> Scratch {
    let scratch = Scratch::on_disk();
    let mut builder = Builder::new(scratch.index()).unwrap();
    (0..KEYS).for_each(|number| builder.insert(key(number), value(number)).unwrap());
    builder.finish().unwrap();
    scratch
}

fn cold(scratch: &Scratch, checked: bool) -> Reader {
    evict(&scratch.index());
    let options = Options::new().read_pattern(ReadPattern::Sparse).checked_reads(checked);
    options.open_reader(scratch.index()).unwrap()
}

#[test]
fn every_way_to_read_a_cold_file_gives_its_entries() {
    let scratch = built();
    let numbers = || (0..2000).map(|turn| turn * 7919 % (KEYS + 500));
    let expected = Vec::from_iter(numbers().map(|number| (number < KEYS).then(|| value(number))));
    let keys = Vec::from_iter(numbers().map(key));
    for checked in [false, true] {
        let view = || cold(&scratch, checked).snapshot().unwrap();
        let ways: [&dyn Fn() -> Vec<Option<Vec<u8>>>; 4] = [
            &|| {
                let reader = cold(&scratch, checked);
                keys.iter().map(|key| reader.get(key).unwrap()).collect()
            },
            &|| {
                let view = view();
                keys.iter().map(|key| view.get(key).unwrap().map(Vec::from)).collect()
            },
            &|| view().get_many(&keys).unwrap().iter().map(|it| it.map(Vec::from)).collect(),
            &|| {
                let view = view();
                keys.iter()
                    .map(|key| Some(view.prefix(key).next()?.unwrap().value.into()))
                    .collect()
            },
        ];
        ways.iter().for_each(|way| assert!(way() == expected));
        assert!(view().iter().values().map(Result::unwrap).eq((0..KEYS).map(value)));
        assert!(view().iter().values().rev().map(Result::unwrap).eq((0..KEYS).rev().map(value)));
    }
}

#[test]
fn a_few_lookups_read_a_few_blocks() {
    let scratch = built();
    let Some(before) = bytes_read() else { return };
    let view = cold(&scratch, false).snapshot().unwrap();
    for number in [1, 11_111, 22_222] {
        assert_eq!(view.get(key(number)).unwrap(), Some(&value(number)[..]));
    }
    let read = bytes_read().unwrap() - before;
    assert!(read <= 256 << 10, "{read} bytes");
}
