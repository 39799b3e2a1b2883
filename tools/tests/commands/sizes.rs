//! Size limits, `stats`, and the upgrade of an older file.

use crate::Shell;

#[test]
fn a_file_of_a_fixed_size_fills_up_and_can_be_given_another() {
    let shell = Shell::new();
    let size = |name: &str| shell.0.file(name).metadata().unwrap().len();
    let lines = String::from_iter((0..3000).map(|n| format!("{n}\t{n:0100}\n")));
    shell.out("cotrie create i --size 128KiB");
    shell.pipe(&lines, "cotrie load i -").fails(2, "cotrie compact --size");
    assert_eq!(size("i"), 128 << 10);
    shell.out("cotrie compact i --size 1MiB");
    let free = || shell.json("cotrie stats i --json")["free_bytes"].as_u64().unwrap();
    let before = free();
    shell.pipe(&lines, "cotrie load i -").gives("committed 3000\n");
    let stats = shell.json("cotrie stats i --json");
    assert_eq!([&stats["keys"], &stats["bytes"], &stats["size_limit"]], [3000, 310_890, 1 << 20]);
    assert!(before - free() > 300_000 && size("i") == 1 << 20);
    shell.run("cotrie compact i").fails(0, "no size limit now");
    shell.pipe(&lines, "cotrie build small - --size 64KiB").fails(2, "a larger --size");
    shell.pipe(&lines, "cotrie build built - --size 2MiB").gives("");
    assert_eq!((size("built"), shell.0.file("small").exists()), (2 << 20, false));
    shell.run("cotrie create both --size 1M --keys 1 --bytes 1").fails(2, "cannot be used with");
}

#[test]
fn the_first_change_to_a_file_of_format_1_tells_of_its_upgrade() {
    for line in ["put i k", "load i keys", "compact i", "del i --from a"] {
        let shell = Shell::with_golden("bytes-pending");
        let format = || shell.json("cotrie stats i --json")["format"].clone();
        shell.write("keys", "k\n");
        assert_eq!(format(), 1);
        shell.run(&format!("cotrie {line}")).fails(0, "cotrie 1.0 cannot open");
        assert_eq!((format(), &*shell.run("cotrie put i again").err), (2.into(), ""));
    }
}

#[test]
fn compacting_a_symbol_trie_of_format_1_tells_of_its_upgrade() {
    let shell = Shell::with_golden("symbols-pending");
    shell.run("cotrie compact i").fails(0, "cotrie 1.0 cannot open");
    assert_eq!(shell.run("cotrie compact i").err, "");
}

#[test]
fn many_scattered_removals_from_a_full_index_work_in_one_commit() {
    let shell = Shell::new();
    let keys = |step| String::from_iter((0..200_000).step_by(step).map(|n| format!("{n:08}\n")));
    shell.out("cotrie create i --size 256KiB");
    shell.pipe(keys(1), "cotrie load i - --batch 1000").fails(2, "full");
    assert_eq!(shell.pipe(keys(10), "cotrie load i - --delete").code, 0);
    assert_eq!(shell.out("cotrie list i --limit 1"), "00000001\n");
}
