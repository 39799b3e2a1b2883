"""Whatever a program does, it works or raises."""

import copy
import gc
import pickle
import threading
import time

import cotrie
import pytest

READS = [
    len,
    list,
    lambda view: view["he"],
    lambda view: "he" in view,
    lambda view: view.get_many([]),
    lambda view: view.prefixes("hers"),
    lambda view: view.complete("h"),
    lambda view: view.search("h"),
    lambda view: view.table("any"),
    lambda view: view.__enter__(),
]


@pytest.mark.parametrize("ending", ["close", "commit", "rollback", "close the index"])
def test_nothing_is_read_after_the_end(index, ending):
    view = index.snapshot() if ending == "close" else index.write()
    keys, started, value = view.keys(), iter(view.items()), view["he"]
    next(started)
    getattr(view, ending, index.close)()
    for read in [*READS, lambda _: len(keys), lambda _: iter(keys), lambda _: next(started)]:
        with pytest.raises(cotrie.ClosedError):
            read(view)
    assert (value, view.closed) == (b"1", True)
    assert "closed" in repr(view)
    assert "closed" in repr(keys)


def test_keys_that_were_fetched_before_the_end_are_right_and_no_more_follow():
    expected = [b"%05d\xff" % number for number in range(3000)]
    cotrie.build("many", dict.fromkeys(expected, b""))
    view = cotrie.Reader("many").snapshot()
    texts = [key.decode(errors="surrogateescape") for key in expected]
    for count in (0, 1, 63, 64, 65, 1088, 1089, 2999):
        keys = view.keys("0", stop=expected[count])
        assert (len(keys), list(keys), list(keys)) == (count, texts[:count], texts[:count])
    started, given = iter(view), []
    view.close()
    with pytest.raises(cotrie.ClosedError):
        given.extend(started)
    assert given == texts[: len(given)]
    with pytest.raises(cotrie.ClosedError):
        next(started)


def test_an_iterator_goes_on_after_an_interrupt_and_survives_being_shared(run):
    program = """
        import signal, threading
        cotrie.build("many", (str(number) for number in range(300_000)))
        view, given, interrupts = cotrie.Reader("many").snapshot(), [], 0
        def interrupt(*_): raise InterruptedError
        signal.signal(signal.SIGALRM, interrupt)
        keys = iter(view)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.002)
            given.extend(keys)
            signal.pause()
        except InterruptedError:
            given.extend(keys)
        print(len(given))
        def drain():
            try: list(keys)
            except RuntimeError: pass
        keys = iter(view)
        threads = [threading.Thread(target=drain) for _ in range(4)]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
    """
    assert run(program) == "300000\n"


def test_changes_that_are_added_to_a_batch_during_its_commit_stay_for_the_next(index):
    batch = index.batch()
    batch.table("gone")["a"] = b""
    with index.write():
        committer = threading.Thread(target=batch.commit)
        committer.start()
        while len(batch):
            time.sleep(0.001)
        batch["late"] = b""
    committer.join()
    with index.write() as txn:
        txn.drop_table("gone")
    batch.commit()
    assert ("late" in index, index.snapshot().tables()) == (True, [])
    batch["kept"], batch["k" * 70_000] = b"", b""
    with pytest.raises(ValueError, match="key length"):
        batch.commit()
    assert len(batch) == 2


def test_what_json_cannot_say_is_not_stored():
    with pytest.raises(ValueError, match="JSON"):
        cotrie.build("nan", {"a": float("nan")}, values="json")


def test_a_closed_handle_refuses_calls_but_its_snapshots_live_on(path, index):
    for handle in (index, cotrie.Reader(path)):
        keys = iter(handle.snapshot())
        handle.close()
        handle.close()
        for call in (handle.snapshot, handle.verify, handle.__enter__):
            with pytest.raises(ValueError, match="closed"):
                call()
        gc.collect()
        assert list(keys) == ["he", "hers", "his", "she"]


def test_a_block_does_not_pass_for_committed_if_the_index_was_closed(path, index):
    with pytest.raises(cotrie.ClosedError, match="rolled back"), index.write() as txn:
        txn["new"] = b""
        index.close()
    with cotrie.Index(path) as again:
        assert "new" not in again


@pytest.mark.parametrize("order", [iter, reversed])
def test_an_iterator_sees_new_values_and_deletions(index, order):
    first, second, third, fourth = order(["he", "hers", "his", "she"])
    with index.write() as txn:
        items = order(txn.items())
        assert next(items)[0] == first
        del txn[first], txn[second]
        txn[third] = b"new" * 100_000
        txn.table("other")["key"] = b""
        assert list(items) == [(third, b"new" * 100_000), (fourth, txn[fourth])]


def test_adding_a_key_during_iteration_raises(index):
    with index.write() as txn, pytest.raises(RuntimeError, match="during iteration"):
        for key in txn:
            txn[key + "x"] = b""


def test_a_thread_does_not_wait_for_itself(index):
    with index.write():
        for call in (index.write, index.compact, index.checkpoint, index.batch().commit):
            with pytest.raises(cotrie.NestedWriteError):
                call()


def test_arguments_may_end_what_they_are_passed_to(index):
    def keys():
        yield from ["he"] * 1000
        txn.rollback()

    class Weight:
        def __index__(self):
            txn.rollback()
            return 1

    with index.write() as txn, pytest.raises(cotrie.ClosedError):
        txn.get_many(keys())
    with index.write() as txn, pytest.raises(cotrie.ClosedError):
        txn.put("a", b"", Weight())


def test_finalisers_may_use_a_transaction_in_the_middle_of_a_call(path, run):
    program = """
        import gc
        class Garbage:
            def __init__(self): self.cycle = self
            def __del__(self): txn["he"] = [1]
        with cotrie.Index("words.cotrie", values="json") as index, index.write() as txn:
            gc.set_threshold(1)
            for _ in range(200):
                Garbage(); list(txn.items()); Garbage(); txn.get_many(txn)
                Garbage(); txn.complete("h", details=True); Garbage(); txn.tables()
            gc.collect()
            print(txn["he"])
    """
    assert run(program) == "[1]\n"


def test_only_a_reader_can_be_pickled(index, words):
    for handle in (index, words, index.write(), words.keys(), iter(words.items())):
        for clone in (pickle.dumps, copy.deepcopy):
            with pytest.raises(TypeError, match="pickle"):
                clone(handle)


def test_the_interpreter_exits_with_everything_open(path, run):
    program = """
        import threading
        index = cotrie.Index("words.cotrie")
        txn = index.write()
        txn["new"] = b""
        keys, words = iter(txn), index.snapshot()
        def search():
            while True: words.search(".*"), words.complete("h")
        threading.Thread(target=search, daemon=True).start()
        threading.Thread(target=index.write, daemon=True).start()
    """
    run(program)
    assert cotrie.verify(path).keys == 4
