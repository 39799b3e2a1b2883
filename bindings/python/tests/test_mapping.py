"""The habits of dict, shelve and other stores."""

import collections.abc as abc
import errno
import os
import pathlib
import pickle
import shelve

import cotrie
import pytest


def test_snapshots_and_transactions_are_mappings(index, words):
    assert isinstance(words, abc.Mapping)
    assert not isinstance(words, abc.MutableMapping)
    assert isinstance(words.keys(), abc.KeysView)
    assert isinstance(words.items(), abc.ItemsView)
    assert isinstance(words.values(), abc.ValuesView)
    assert {**words} == dict(words) == {"he": b"1", "hers": b"3", "his": b"2", "she": b"0"}
    assert list(reversed(words)) == ["she", "his", "hers", "he"]
    with pytest.raises(TypeError):
        words["he"] = b""
    with index.write() as txn:
        assert isinstance(txn, abc.MutableMapping)
        assert txn.popitem() == ("he", b"1")
        txn.clear()
        assert not txn


def test_a_missing_key_is_named_as_it_was_given(words):
    for key in ("x", b"x"):
        with pytest.raises(KeyError) as raised:
            words[key]
        assert raised.value.args == (key,)
    assert (words.get("x"), words.get("x", 5), words.get(key="x", default=6)) == (None, 5, 6)


def test_keys_are_text_or_any_bytes(words):
    class Text(str):
        pass

    keys = ["he", b"he", bytearray(b"he"), memoryview(b"she")[1:], Text("he")]
    assert [words[key] for key in keys] == words.get_many(iter(keys)) == [b"1"] * 5
    assert 5 not in words
    assert None not in words
    for call in (words.__getitem__, words.get, words.keys, words.prefixes, words.complete):
        with pytest.raises(TypeError, match="str or bytes, not int"):
            call(5)
    with pytest.raises(TypeError, match="not one key"):
        words.get_many("he")


def test_a_key_that_is_not_utf8_comes_back_as_a_file_name_would(index):
    with index.write() as txn:
        txn[b"z\xff"] = b"4"
        assert txn.keys("z") == ["z\udcff"]
        assert txn["z\udcff"] == b"4"
    assert index.snapshot(keys=bytes).keys("z") == [b"z\xff"]


def test_ranges_are_sets_and_sequences(words):
    keys = words.keys("h")
    assert keys == {"he", "hers", "his"}
    assert keys != ["he", "his", "hers"]
    assert keys & {"he", "she", 1} == {"he"}
    assert {"he", "she"} - keys == {"she"}
    assert (keys[0], keys[-1], keys[1:]) == ("he", "his", ["hers", "his"])
    assert b"3" in words.values("h")
    assert b"0" not in words.values("h")
    assert repr(keys) == "cotrie.Keys(['he', 'hers', 'his'])"
    with pytest.raises(IndexError):
        keys[3]


def test_long_scans_and_batches_of_lookups_miss_nothing():
    model = {f"{number:05}": number for number in range(5000)}
    cotrie.build("numbers", model, values=int)
    numbers = cotrie.Reader("numbers", values=int).snapshot()
    assert list(numbers.items()) == list(model.items())
    assert list(reversed(numbers.values())) == list(model.values())[::-1]
    assert numbers.get_many(model) == list(model.values())
    assert numbers.values()[4000:100:-7] == list(range(4000, 100, -7))
    assert [len(numbers.keys("0" * digits)) for digits in range(6)] == [
        5000,
        5000,
        1000,
        100,
        10,
        1,
    ]


def test_an_exception_rolls_back(index):
    with pytest.raises(ZeroDivisionError), index.write() as txn:
        txn["new"] = b""
        txn["newer"] = 1 / 0
    assert "new" not in index


def test_a_transaction_can_end_inside_its_block(index):
    with index.write() as txn:
        txn["kept"] = b""
        txn.commit()
    with index.write() as txn:
        txn["lost"] = b""
        txn.abort()
    index.write()["dropped"] = b""
    assert ["kept" in index, "lost" in index, "dropped" in index] == [True, False, False]


@pytest.mark.parametrize("keys", [str, bytes])
def test_a_shelf_works_over_a_transaction_and_a_snapshot(keys):
    with cotrie.Index("shelf", keys=keys) as index:
        with index.write() as txn, shelve.Shelf(txn, writeback=True) as shelf:
            shelf.update({"é": [1], "gone": 2})
            shelf["é"].append({2})
            del shelf["gone"]
            assert list(shelf) == ["é"]
        with shelve.Shelf(index.snapshot()) as shelf:
            assert dict(shelf) == {"é": [1, {2}]}
            assert (len(shelf), "é" in shelf, shelf.get("gone")) == (1, True, None)


def test_values_are_stored_as_text(index):
    for kind, value, stored in [
        (str, "é", "é".encode()),
        (int, -(10**30), b"-1" + b"0" * 30),
        ("json", {"é": [1, None, "\ud800"]}, '{"é":[1,null,"\\ud800"]}'.encode()),
    ]:
        with index.write(values=kind) as txn:
            txn["key"] = value
        assert (index["key"], index.snapshot(values=kind)["key"]) == (stored, value)


@pytest.mark.parametrize(("kind", "value"), [(bytes, 5), (str, b""), (int, 1.5), ("json", {1})])
def test_a_value_of_another_type_is_refused(index, kind, value):
    with index.write(values=kind) as txn, pytest.raises(TypeError):
        txn["key"] = value
    assert "key" not in index


@pytest.mark.parametrize("kind", [str, int, "json"])
def test_a_stored_value_of_another_type_is_an_error(kind):
    cotrie.build("odd", {"key": b"\xff"})
    odd = cotrie.Reader("odd", values=kind).snapshot()
    for read in (lambda: odd["key"], lambda: odd.get_many(["key"]), lambda: list(odd.values())):
        with pytest.raises(ValueError, match=r"decode|invalid literal"):
            read()


def test_tables_commit_together_and_have_their_own_types(index):
    with index.write() as txn:
        ages, cities = txn.table("ages", values=int), txn.table("towns", ranked=True)
        ages["ada"] = 36
        cities.put("Oslo", b"", weight=7)
        txn.rename_table("towns", "cities")
        with pytest.raises(cotrie.NoSuchTableError):
            cities["Oslo"]
        txn.table("spare")
        assert (txn.drop_table("spare"), txn.drop_table("spare")) == (True, False)
    words = index.snapshot()
    assert words.tables() == ["ages", "cities"]
    assert words.table("ages", values=int) == {"ada": 36}
    assert (words.table("cities").weight("Oslo"), words.ranked) == (7, False)
    with pytest.raises(KeyError, match="no table"):
        words.table("towns")


def test_weights_change_apart_from_values():
    with cotrie.Index("ranked", ranked=True) as index, index.write() as txn:
        assert (txn.put("a", b"1", 5), txn.put("a", b"2")) == (True, False)
        assert (txn.add_weight("a"), txn.add_weight("a", -9)) == (6, 0)
        txn.set_weight("a", 2**63 - 1)
        assert (txn["a"], txn.add_weight("a")) == (b"2", 2**63 - 1)
        for weight in (-1, 2**63, 2**99):
            with pytest.raises(ValueError, match="weight"):
                txn.set_weight("a", weight)
        for call in (txn.weight, txn.add_weight, lambda key: txn.set_weight(key, 1)):
            with pytest.raises(KeyError):
                call("b")


def test_a_batch_is_applied_whole_or_not_at_all(index):
    with index.batch() as batch:
        batch.update({"a": b"", "b": b"", "c": b""})
        del batch["she"]
        batch.delete_prefix("he")
        batch.delete_range(None, "b")
        scores = batch.table("scores", ranked=True, values=int)
        scores.put("ada", 1, weight=2)
        scores.set_weight("ada", 3)
        assert (len(batch), "b" in index) == (8, False)
    assert (list(index.snapshot()), len(batch)) == (["b", "c", "his"], 0)
    assert index.snapshot().table("scores").heaviest(details=True) == [("ada", b"1", 3, 0)]
    with pytest.raises(ValueError, match="key length"), index.batch() as batch:
        batch["d"] = batch["x" * 65536] = b""
    assert "d" not in index


def test_a_build_takes_keys_pairs_and_triples():
    cotrie.build(pathlib.Path("keys"), {"b", "a"})
    assert cotrie.Reader(b"keys").snapshot() == {"a": b"", "b": b""}
    with cotrie.Builder("tables", sort_memory=4096) as builder:
        builder.update((str(number), "text") for number in range(20_000))
        builder.update([["a", 1, 5]], table="scores", ranked=True, values=int)
        builder.update([], table="empty")
    built = cotrie.Reader("tables").snapshot()
    assert (len(built), built.tables()) == (20_000, ["empty", "scores"])
    assert built.table("scores").weight("a") == 5


@pytest.mark.parametrize(
    ("entries", "error"),
    [
        ("word", TypeError),
        ([5], TypeError),
        ([("a",)], ValueError),
        ([("a", b""), ("b", b"", 1)], ValueError),
        ([("x" * 65536, b"")], ValueError),
        ((str(1 // n) for n in (1, 0)), ZeroDivisionError),
    ],
)
def test_a_failed_build_leaves_nothing(entries, error):
    with pytest.raises(error):
        cotrie.build("failed", entries)
    assert os.listdir() == []


def test_errors_about_files_are_pythons_own(path, index):
    for call in (cotrie.Reader, cotrie.verify, lambda name: cotrie.Index(name, create=False)):
        with pytest.raises(FileNotFoundError) as raised:
            call("missing")
        assert (raised.value.errno, raised.value.filename) == (
            errno.ENOENT,
            os.path.abspath("missing"),
        )
    pathlib.Path("text").write_text("not an index\n" * 1000)
    with pytest.raises(FileExistsError, match="replace=True"):
        cotrie.build("text", [])
    with pytest.raises(FileExistsError):
        cotrie.build("text", [], replace=True)
    with pytest.raises(NotADirectoryError):
        cotrie.Index("text/index")
    with pytest.raises(cotrie.FormatError, match="not a cotrie index"):
        cotrie.Index("text")
    with pytest.raises(cotrie.LockedError) as raised:
        cotrie.Index(path, timeout=0.02)
    assert pickle.loads(pickle.dumps(raised.value)).args == raised.value.args


@pytest.mark.parametrize(
    "option",
    [{"keys": int}, {"values": float}, {"size_limit": -1}, {"read_pattern": ""}, {"timeout": -1}],
)
def test_a_bad_option_is_named_before_a_file_is_made(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        cotrie.Index("new", **option)
    assert os.listdir() == []


def test_a_full_index_takes_more_once_it_is_compacted():
    with cotrie.Index("small", size_limit=64 << 10) as index:
        with index.write() as txn, pytest.raises(cotrie.FullError, match=r"Index\.compact"):
            txn["big"] = bytes(100_000)
        index.compact()
        with index.write() as txn:
            txn["big"] = bytes(100_000)
        index.checkpoint()
        assert index.verify().keys == 1


def test_damage_is_reported_raised_and_salvaged_around():
    cotrie.build("whole", ((f"{n:05}", f"value {n}") for n in range(5000)))
    cotrie.Reader("whole").backup("rotten")
    rotten = pathlib.Path("rotten")
    assert cotrie.verify(rotten) == cotrie.Verification(keys=5000, damage=[])
    rotten.write_bytes(rotten.read_bytes().replace(b"value 2500", b"VALUE 2500"))
    assert not cotrie.verify(rotten)
    words = cotrie.Reader(rotten, checked_reads=True).snapshot()
    for read in (lambda: words["02500"], lambda: list(words), lambda: words.search(".*")):
        with pytest.raises(cotrie.DamagedError):
            read()
    report = cotrie.salvage(rotten, "rescued")
    assert report.saved == len(cotrie.Reader("rescued").snapshot()) == 5000 - report.lost > 4000
