//! Files as people have them.

use std::io::Write;

use crate::{CLEAN, Shell, build};

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn marks_line_ends_gzip_and_encodings_give_the_same_index() {
    let marked = "\u{feff}kot\t1\r\nżółw\t2\r\n";
    for (contents, flags) in [
        (marked.into(), ""),
        ("\n  \nkot\t1\r\rżółw\t2".into(), ""),
        (utf16(marked, u16::to_le_bytes), ""),
        (gzip(&utf16(marked, u16::to_be_bytes)), ""),
        ([gzip(b"kot\t1\n"), gzip("żółw\t2".as_bytes())].concat(), ""),
        (utf16(CLEAN, u16::to_le_bytes), "--encoding utf-16le"),
        (b"kot\t1\n\xbf\xf3\xb3w\t2\n".into(), "--encoding Windows-1250"),
        ("  kot \t1\n \n\u{a0}żółw\t2\n".into(), "--trim"),
    ] {
        assert_eq!(build("f", &contents, flags).out, CLEAN, "{contents:?}");
    }
    assert_eq!(build("f", b"caf\xe9\n", "--encoding latin-1").out, "café\n");
    assert_eq!(build("f", b"\xc5\xec\xb5\xfe\n", "--encoding EUC-JP").out, "東京\n");
    assert_eq!(build("f", b"a\xe9\r\n", "--encoding bytes").out, "a\\xe9\\r\n");
    assert_eq!(build("f", "\0\n\0\0\nid\nid\0x\n", "").out, "\\x00\n\\x00\\x00\nid\nid\\x00x\n");
}

#[test]
fn text_is_never_stored_garbled() {
    build("f", b"ok\r\n\r\ncaf\xe9\n", "")
        .fails(2, "f: line 3: the text is not valid UTF-8; name its encoding with --encoding");
    build("f", b"ok\n\xc5\n", "--encoding euc-jp").fails(2, "line 2: the text is not valid EUC-JP");
    build("f", utf16("кот\nпёс\n", u16::to_le_bytes), "").fails(2, "--encoding utf-16le");
    build("f", utf16("cat", u16::to_be_bytes), "").fails(2, "--encoding utf-16be");
    build("f", &gzip(CLEAN.as_bytes())[..20], "").fails(2, "f: ");
    let padded = build("f", " a\nb \nc\n", "");
    assert_eq!((&*padded.out, padded.err.matches("--trim").count()), (" a\nb \nc\n", 1));
}

#[test]
fn bytes_that_are_spelled_out_are_never_taken_for_padding() {
    for flags in ["", "--trim"] {
        build("f", "2061\n61\n6120\n", &format!("--hex {flags}")).gives(" a\na\na \n");
        build("f.jsonl", "{\"key_hex\":\"2061\"}\n{\"key\":\"a\"}\n", flags).gives(" a\na\n");
    }
    build("f", " 61 \n", "--hex --trim").gives("a\n");
}

#[test]
fn weights_are_not_lost_in_silence() {
    build("f.json", "{\"key\": 50}", "--ranked").gives("key\t50\n");
    build("f.csv", "name,size\na,5\n", "--ranked --key name").warns("a\t0\n", "--weight");
}

#[test]
fn a_dry_run_of_removals_needs_only_the_tables_that_a_real_run_does() {
    let (shell, other) = (Shell::with("a\n"), Shell::with("a\n"));
    other.out("cotrie put i b --table t");
    for (code, change) in [(2, "cotrie get i a"), (0, "cotrie del i b --table t")] {
        other.out(change);
        for flags in ["--dry-run", ""] {
            let line = format!("cotrie load i - --format jsonl --delete {flags}");
            assert_eq!(
                shell.pipe(other.out("cotrie export i"), line.trim_end()).code,
                code,
                "{line}"
            );
        }
    }
}

#[test]
fn a_bad_record_takes_its_transaction_with_it() {
    let (shell, long) = (Shell::with("old\n"), "k".repeat(65_536));
    shell
        .pipe(format!("a\nb\n{long}\n"), "cotrie load i -")
        .fails(2, "standard input: line 3: the key is longer");
    assert_eq!(shell.out("cotrie list i"), "old\n");
    assert_eq!(
        shell.pipe(format!("a\nb\nc\n{long}\n"), "cotrie load i - --batch 2").out,
        "committed 2\n"
    );
    assert_eq!(shell.out("cotrie list i"), "a\nb\nold\n");
    // This line has no end, so it cannot be held.
    shell.run("cotrie load i /dev/zero").fails(2, "line 1: the key is longer");
}

#[test]
fn a_long_value_passes_through_whole() {
    let lines = format!("{}\t{}\nz\n", "k".repeat(65_535), "0123456789".repeat(1_800_000));
    assert!(build("f", &lines, "").out == lines);
}

#[test]
fn csv_columns_are_found_by_name_or_number() {
    let named = "--key word --value N";
    for (contents, flags) in [
        ("Key,Value\nkot,1\nżółw,2\n", ""),
        ("n;x;WORD\r\n1;\"a;\r\nb\";kot\r\n;;\r\n2;1,5;\"żółw\"", named),
        ("Word\nof 2024, or so\n\n Word \tn\nkot\t1\nżółw\t2\n", named),
        ("Word,,\nword,n,\nkot,1,\nżółw,2,\n", named),
        ("key, value\nkot, 1\nżółw, 2\n", "--trim"),
        ("1;kot\n2;żółw\n", "--key 2 --value 1"),
        ("sep=|\nkot|1\nżółw|2\n", "--key 1 --value 2"),
    ] {
        assert_eq!(build("f.csv", contents, flags).out, CLEAN, "{contents}");
    }
    assert_eq!(build("f.CSV.gz", gzip(b"a,b\nx,7.0\n"), "--key a --weight b").out, "x\t7\n");
    assert_eq!(
        build("f.csv", "a;1,5\nb;2,5\n", "--key 1 --value 2 --delimiter ;").out,
        "a\t1,5\nb\t2,5\n"
    );
}

#[test]
fn csv_that_is_ambiguous_or_broken_says_why_and_where() {
    for (contents, flags, message) in [
        ("a;1,5\nb;2,5\n", "--key 1", "--delimiter"),
        ("word,n\nkot,1\n", "", "found no header with column \"key\""),
        ("Word,WORD\na,b\n", "--key word", "columns 1 and 2"),
        ("key,value\r\ra,1\rb,2,5\r", "", "line 4: the row has 3 columns"),
        ("key,value\n\"a\nb\",1\nc\n", "", "line 4: the row has no column 2"),
        ("key,value\na,\"1\nb,2\n", "", "line 2: a quote is not closed"),
        ("key,weight\na,-1\n", "", "line 2: the weight \"-1\""),
    ] {
        build("f.csv", contents, flags).fails(2, message);
    }
    build("f.txt", "a\n", "--key 1 --format lines").fails(2, "--format csv");
}

#[test]
fn json_lines_take_objects_and_arrays() {
    for (contents, flags) in [
        ("{\"key\":\"kot\",\"value\":1}\n\n{\"VALUE\":\"2\",\"Key\":\"\\u017cółw\"}", ""),
        ("{\"w\":\"kot\",\"n\":1,\"weight\":0.5}\n{\"w\":\"żółw\",\"n\":2}\n", "--key W --value n"),
        ("[1,\"kot\"]\n[2,\"żółw\"]\n", "--key 2 --value 1"),
    ] {
        assert_eq!(build("f.jsonl", contents, flags).out, CLEAN, "{contents}");
    }
    for (contents, message) in [
        ("{\"key\":\"a\"}\n{\"key\":", "line 2: bad JSON"),
        (
            "{\"word\":\"a\"}",
            "no field \"key\", only \"word\"; add it, or choose another with --key",
        ),
        ("{\"key\":\"a\",\"key\":\"b\"}", "ambiguous"),
        ("{\"key\":\"\\ud800\"}", "bad JSON"),
        ("{\"key\":\"a\"}\n{\"key\":\"b\",\"weight\":1}", "line 2: the record has a weight"),
    ] {
        build("f.jsonl", contents, "").fails(2, message);
    }
}

#[test]
fn what_may_be_a_mistake_gets_a_warning() {
    for (name, contents, listing, warning) in [
        ("f", "  \n \t\n", " \n", "line 1: a line of only spaces"),
        ("f.csv", "key,value\na, 1\n", "a\t 1\n", "--trim"),
        ("f.csv", "key,value\n,1\n", "\t1\n", "line 2: the key's column is empty"),
    ] {
        let ran = build(name, contents, "");
        assert!(ran.out == listing && ran.err.contains(warning), "{ran:?}");
    }
}
