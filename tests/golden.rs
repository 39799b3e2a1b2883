//! Files of each format, as its first release wrote them. They must open whole for good, so they are
//! never made again. `golden/README.md` says what is in them.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::process::{Command, Output};

use cotrie::inspect::{HeaderInfo, Inspection};
use cotrie::{Builder, Index, Kind, Options, TableSpec};
use cotrie_testkit::dice::Dice;
use cotrie_testkit::golden::{self, listing, named_listing};
use cotrie_testkit::raw::{Raw, get, set};
use cotrie_testkit::subject::{
    Held, KINDS, Model, Room, Subject, change_index, empty_model, read_index,
};
use cotrie_testkit::{Scratch, assert_sound, numbered, os};

fn run_python(path: &Path, flags: &[&str]) -> Output {
    let reader = Path::new(env!("CARGO_MANIFEST_DIR")).join("spec_reader.py");
    let output = Command::new("python3").arg(reader).arg(path).args(flags).output();
    output.expect("this test needs python3")
}

#[track_caller]
fn python_listing(path: &Path, flags: &[&str]) -> String {
    let output = run_python(path, flags);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn expected(version: u32, kind: Kind, state: &str) -> String {
    fs::read_to_string(golden::path(version, kind, state).with_extension("txt")).unwrap()
}

fn header(path: &Path) -> HeaderInfo {
    Inspection::open(path).unwrap().headers()[0].clone().unwrap()
}

#[test]
fn golden_files_open_whole_for_readers_and_writers() {
    for (version, kind, state) in golden::all() {
        let (original, scratch) = (golden::path(version, kind, state), Scratch::new());
        let expected = expected(version, kind, state);
        let named = fs::read_to_string(original.with_extension("tables")).unwrap_or_default();
        assert_sound(&original);
        assert_eq!(header(&original).version, version);
        let held = Held::open(&original, kind).unwrap();
        assert_eq!(listing(&held.read().unwrap()), expected);
        assert_eq!(named_listing(&held), named);
        assert_eq!(python_listing(&original, &[]), expected);
        assert_eq!(python_listing(&original, &["--named"]), named);

        golden::copy(version, kind, state, &scratch);
        let writer = Subject::open(&scratch.index(), kind, &Options::new()).unwrap();
        let mut model = writer.snapshot().unwrap().read().unwrap();
        assert_eq!(listing(&model), expected);
        writer.transact(&mut model, &mut Dice::seeded(1), 50, |_| true).unwrap();
        assert_eq!(named_listing(&writer.snapshot().unwrap()), named);
        writer.close().unwrap();
        assert_sound(scratch.index());
    }
}

/// Permissions do not bind root, so root runs this test again as a user with no rights.
#[test]
fn format_1_with_a_pending_log_is_read_in_place_without_write_permission() {
    const NAME: &str = "format_1_with_a_pending_log_is_read_in_place_without_write_permission";
    let read = |path: &Path, kind| {
        assert!(fs::File::options().write(true).open(path).is_err());
        assert!(fs::File::create(path.with_extension("other")).is_err());
        let expected = fs::read_to_string(path.with_extension("txt")).unwrap();
        assert_eq!(listing(&Held::open(path, kind).unwrap().read().unwrap()), expected);
        assert_sound(path);
    };
    if let Ok(task) = std::env::var("COTRIE_READ_ONLY") {
        os::drop_privileges();
        let (kind, path) = task.split_once(' ').unwrap();
        return read(path.as_ref(), KINDS[kind.parse::<usize>().unwrap()]);
    }
    let set_mode = |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode));
    for (number, kind) in KINDS.into_iter().enumerate() {
        let scratch = Scratch::new();
        golden::copy(1, kind, "pending", &scratch);
        fs::write(scratch.file("index.txt"), expected(1, kind, "pending")).unwrap();
        let (before, names) = (Raw::read(&scratch), scratch.names());
        names.iter().for_each(|name| set_mode(&scratch.file(name), 0o444).unwrap());
        set_mode(scratch.dir(), 0o555).unwrap();
        if scratch.dir().metadata().unwrap().uid() == 0 {
            let mut child = os::this_program();
            child.env("COTRIE_READ_ONLY", format!("{number} {}", scratch.index().display()));
            let output = child.args(["--exact", NAME]).output().unwrap();
            let report = String::from_utf8_lossy(&output.stdout);
            assert!(output.status.success() && report.contains("1 passed"), "{report}");
        } else {
            read(&scratch.index(), kind);
        }
        set_mode(scratch.dir(), 0o755).unwrap();
        let after = Raw::read(&scratch);
        assert!(after.data == before.data && after.log == before.log && scratch.names() == names);
    }
}

#[test]
fn a_writer_that_commits_nothing_leaves_format_1() {
    for (_, kind, state) in golden::all().filter(|file| file.0 == 1) {
        let scratch = Scratch::new();
        golden::copy(1, kind, state, &scratch);
        let writer = Subject::open(&scratch.index(), kind, &Options::new()).unwrap();
        let (mut model, dice) = (writer.snapshot().unwrap().read().unwrap(), &mut Dice::seeded(1));
        writer.transact(&mut model, dice, 0, |_| true).unwrap();
        writer.transact(&mut model, dice, 20, |_| false).unwrap();
        writer.checkpoint().unwrap();
        assert_eq!(header(&scratch.index()).version, 1);
        writer.close().unwrap();
        assert_eq!(scratch.names(), ["index"]);
        assert_eq!(header(&scratch.index()).version, 1);
        assert_eq!(python_listing(&scratch.index(), &[]), expected(1, kind, state));
    }
}

#[test]
fn the_first_commit_upgrades_format_1_with_its_capacity_ranking_and_contents() {
    for (_, kind, state) in golden::all().filter(|file| file.0 == 1 && file.1 != Kind::Symbols) {
        let scratch = Scratch::new();
        golden::copy(1, kind, state, &scratch);
        let (before, index) = (header(&scratch.index()), Index::open(scratch.index()).unwrap());
        let old = index.snapshot().unwrap();
        let mut model = read_index(&old).unwrap();
        cotrie_testkit::put(&index, "upgraded", "yes");
        assert_eq!(model.insert("upgraded".into(), ("yes".into(), 0)), None);

        let after = header(&scratch.index());
        assert_eq!((after.version, after.kind, after.index_id), (2, kind, before.index_id));
        assert_eq!((after.capacity, after.load_factor), (before.capacity, before.load_factor));
        assert!(after.capacity.is_some() || kind == Kind::Ranked);
        assert_eq!(read_index(&index.snapshot().unwrap()).unwrap(), model);
        assert_eq!(listing(&read_index(&old).unwrap()), expected(1, kind, state));
        let killed = scratch.copy();
        assert_sound(killed.index());
        assert_eq!(python_listing(&killed.index(), &[]), listing(&model));
    }
}

#[test]
fn a_reader_written_from_the_specification_agrees_on_new_files() {
    let rooms = [Room::Capacity(300), Room::Growing, Room::Size(64 << 10)];
    for (seed, (room, kind)) in (0..).zip(rooms.into_iter().flat_map(|r| KINDS.map(|k| (r, k)))) {
        let (scratch, dice, mut model) =
            (Scratch::new(), &mut Dice::seeded(seed), empty_model(kind));
        let options = Options::new().log_limit(256 << 10);
        let writer = Subject::create(&scratch.index(), kind, room, options).unwrap();
        for _ in 0..150 {
            writer.transact(&mut model, dice, 8, |_| true).unwrap();
        }
        let held = writer.snapshot().unwrap();
        writer.transact(&mut model, dice, 8, |_| true).unwrap();
        assert_eq!(python_listing(&scratch.copy().index(), &[]), listing(&model));
        drop(held);
        writer.close().unwrap();
        assert_eq!(python_listing(&scratch.index(), &[]), listing(&model));
    }
}

#[test]
fn that_reader_agrees_on_built_files_and_named_tables() {
    let (scratch, dice) = (Scratch::new(), &mut Dice::seeded(7));
    let mut builder = Builder::new(scratch.index()).unwrap();
    let mut table = builder.table(TableSpec::new("built").types("some types")).unwrap();
    numbered(0, 20_000).for_each(|(key, value)| table.insert(key, value).unwrap());
    builder.finish().unwrap();
    let index = Index::open(scratch.index()).unwrap();
    let mut txn = index.write().unwrap();
    let mut model = Model::new();
    for number in 0..200 {
        let spec = TableSpec::new(format!("täble {number}")).ranked(number % 3 == 0);
        txn.table(spec).unwrap().insert(dice.key(), dice.value()).unwrap();
        change_index(&mut txn, &mut model, dice).unwrap();
    }
    txn.table("built").unwrap().remove_prefix("7").unwrap();
    assert!(txn.drop_table("täble 5").unwrap());
    txn.commit().unwrap();
    let (killed, held) = (scratch.copy(), Held::Bytes(index.snapshot().unwrap()));
    assert_eq!(python_listing(&killed.index(), &[]), listing(&model));
    assert_eq!(python_listing(&killed.index(), &["--named"]), named_listing(&held));
}

#[test]
fn that_reader_agrees_on_a_file_that_is_past_its_size_limit() {
    let scratch = Scratch::new();
    let index = Options::new().size_limit(64 << 10).create(scratch.index()).unwrap();
    let mut txn = index.write().unwrap();
    let keys =
        numbered(0, 1 << 20).take_while(|(key, value)| txn.insert(key, value).is_ok()).count();
    txn.commit().unwrap();
    let (_older, mut txn) = (index.snapshot().unwrap(), index.write().unwrap());
    numbered(0, keys as u32).step_by(3).for_each(|(key, _)| assert!(txn.remove(key).unwrap()));
    txn.commit().unwrap();
    let (view, copy) = (index.snapshot().unwrap(), scratch.copy());
    assert!(view.space().unwrap().file > 64 << 10);
    assert_eq!(python_listing(&copy.index(), &[]), listing(&read_index(&view).unwrap()));
}

#[test]
fn that_reader_checks_blocks_bundles_tags_and_totals() {
    let scratch = Scratch::new();
    golden::copy(2, Kind::Ranked, "clean", &scratch);
    let whole = Raw::read(&scratch);
    let (at, bundles) = (whole.regions(), whole.bundles());
    let tags = bundles.iter().find(|bundle| whole.data[bundle.start] > 0).unwrap().start + 8;
    for (offset, is_mended, complaint) in [
        (at.edges, false, "bad checksum"),
        (tags, false, "fails its CRC"),
        (tags, true, "a tag"),
        (at.totals + 8, true, "totals"),
        (at.heap_map, true, "heap map"),
    ] {
        let mut raw = whole.clone();
        set(&mut raw.data, offset, get(&whole.data, offset) ^ 4);
        if is_mended {
            raw.mend_blocks();
        }
        let output = run_python(&raw.write().index(), &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.stdout.is_empty() && message.contains(complaint), "{complaint}: {message}");
    }
}
