//! `diff` and `merge`.

use crate::Shell;

fn two() -> Shell {
    let shell = Shell::new();
    shell.pipe("a\t1\nb\t2\tx\nc\t3\n", "cotrie build one - --ranked");
    shell.pipe("b\t1\ty\nc\t3\nd\t4\n", "cotrie build two - --ranked");
    for line in ["one k 1 --table t", "two k 2 --table t", "two z --table u"] {
        shell.out(&format!("cotrie put {line}"));
    }
    shell
}

#[test]
fn diff_shows_every_change_of_every_table() {
    let shell = two();
    let ran = shell.run("cotrie diff one two");
    let expected = "-\ta\t1\n-\tb\t2\tx\n+\tb\t1\ty\n+\td\t4\n@\tt\n-\tk\t1\n+\tk\t2\n@\tu\tonly in the second\n+\tz\n";
    assert_eq!((ran.code, &*ran.out), (1, expected));
    let json = shell.run("cotrie diff one two --table t --json").out;
    assert!(json.starts_with("{\"change\":\"-\",\"table\":\"t\",\"key\":\"k\",\"value\":\"1\"}\n"));
    shell.run("cotrie diff two two").gives("");
    shell.run("cotrie diff one two --table v").fails(2, "neither");
}

#[test]
fn merge_unites_intersects_and_subtracts_table_by_table() {
    let shell = two();
    for (arguments, entries, tables) in [
        ("one two", "a\t1\nb\t1\ty\nc\t3\nd\t4\n", "t\t1\nu\t1\n"),
        ("one two --duplicates first", "a\t1\nb\t2\tx\nc\t3\nd\t4\n", "t\t1\nu\t1\n"),
        ("one two --intersection", "b\t1\ty\nc\t3\n", "t\t1\n"),
        ("one two --difference", "a\t1\n", "t\t0\n"),
        ("two one one --difference", "d\t4\n", "t\t0\nu\t1\n"),
        ("one two --table u", "", "u\t1\n"),
    ] {
        shell.out(&format!("cotrie merge new {arguments} --force"));
        assert_eq!(
            [shell.run("cotrie list new").out, shell.out("cotrie tables new")],
            [entries, tables]
        );
    }
    shell.run("cotrie merge new one two").fails(2, "--force");
    shell.run("cotrie merge other one two --duplicates error").fails(2, "\"b\" is a duplicate");
    shell.run("cotrie merge other one two --duplicates sum").fails(2, "needs weights");
    shell.out("cotrie drop one t");
    shell.out("cotrie merge one one two --force --duplicates sum");
    assert_eq!(shell.out("cotrie list one"), "a\t1\nb\t3\ty\nc\t6\nd\t4\n");
}

#[test]
fn merging_one_table_in_place_does_not_drop_the_others() {
    let shell = Shell::with("a\n");
    shell.out("cotrie put i b --table t");
    shell.run("cotrie merge i i --table t --force").fails(2, "would lose its other tables");
    shell.out("cotrie merge new i --table t");
    shell.out("cotrie merge new new i --table t --force");
    shell.run("cotrie merge small i --keys 1 --bytes 10").fails(2, "give larger --keys");
    assert_eq!(shell.out("cotrie list i"), "a\n");
}
