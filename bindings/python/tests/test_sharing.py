"""Threads, processes and signals."""

import multiprocessing
import operator
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import cotrie
import pytest


def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_a_child_can_use_a_reader_and_nothing_else(path, index):
    reader, words, txn = cotrie.Reader(path), index.snapshot(), index.write()
    txn["new"] = b"4"
    keys, builder = iter(words.items()), cotrie.Builder("built")
    next(keys)

    def child():
        nonlocal txn, builder
        for call in (words.keys, keys.__next__, index.write, txn.commit, txn.clear, builder.finish):
            with pytest.raises(cotrie.ForkError):
                call()
        assert reader.snapshot()["he"] == b"1"
        words.close()
        index.close()
        del call
        txn = builder = None

    in_child(child)
    txn.commit()
    assert (reader["new"], len(words), builder.finish()) == (b"4", 4, 0)
    with pytest.raises(cotrie.LockedError):
        cotrie.Index(path)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_among_busy_threads_leaves_a_reader_usable(path):
    reader, stop = cotrie.Reader(path), threading.Event()

    def search():
        while not stop.is_set():
            reader.snapshot().complete("h", distance=1)

    with ThreadPoolExecutor(2) as pool:
        searches = [pool.submit(search) for _ in range(2)]
        try:
            for _ in range(10):
                in_child(lambda: reader["he"])
        finally:
            stop.set()
        assert [search.result() for search in searches] == [None, None]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_reader_is_pickled_with_its_options(path, method):
    reader = cotrie.Reader(path, values=int)
    os.chdir("/")
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(operator.getitem, [(reader, "he"), (reader, "hers")]) == [1, 3]


def test_a_snapshot_stays_while_a_reader_follows_commits_and_rebuilds(path, run):
    reader = cotrie.Reader(path)
    old = reader.snapshot()
    assert old.is_current()
    run("with cotrie.Index('words.cotrie') as i, i.write() as txn: txn['he'] = b'new'")
    assert (old["he"], old.is_current(), reader["he"]) == (b"1", False, b"new")
    cotrie.build(path, {"he": b"built"}, replace=True)
    assert (old["he"], reader["he"]) == (b"1", b"built")


def test_threads_take_turns_and_lose_no_update():
    def count(number):
        with index.write() as txn:
            txn["count"] = txn.get("count", 0) + 1
            with pytest.raises(cotrie.NestedWriteError):
                index.write()
        with index.batch() as batch:
            batch[str(number)] = number

    with cotrie.Index("counts", values=int) as index, ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(60)))
        assert (index["count"], len(index.snapshot())) == (60, 61)


def test_threads_share_a_transaction(index):
    def work(number):
        txn[f"key {number}"] = b""
        return txn.search(f"key {number}")

    with index.write() as txn, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(40))) == [[f"key {n}"] for n in range(40)]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large"
    cotrie.build(path, (f"{number * 7919:012}" for number in range(300_000)))
    return path


# These never end by themselves. The signal comes from a Python thread, so it needs the GIL too.
ENDLESS = {
    "another thread's transaction": "other_thread_writes(); index.write()",
    "a batch behind a transaction": "other_thread_writes(); index.batch().commit()",
    "another writer": "cotrie.Index(index.path, timeout=None)",
    "a build": "cotrie.build('new', itertools.repeat('key'), sort_memory=1 << 20)",
    "get_many": "words.get_many(itertools.repeat('key'))",
    "scans": "collections.deque(itertools.chain.from_iterable(itertools.repeat(words.keys())), 0)",
    "a text": "words.find_in_file('/dev/zero')",
}


@pytest.mark.parametrize("call", ENDLESS.values(), ids=ENDLESS)
def test_long_calls_let_threads_run_and_stop_on_ctrl_c(path, large, run, call):
    program = f"""
        import collections, itertools, os, signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        index, words = cotrie.Index("words.cotrie"), cotrie.Reader({str(large)!r}).snapshot()
        held = []
        def other_thread_writes():
            thread = threading.Thread(target=lambda: held.append(index.write()))
            thread.start(); thread.join()
        try:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            {call}
        except KeyboardInterrupt:
            held.clear()
            index.write().commit()
            index.close()
            print(os.listdir())
    """
    assert run(program) == "['words.cotrie']\n"


def test_an_interrupted_build_stops_writing_and_leaves_nothing(run):
    program = """
        import os, signal
        builder = cotrie.Builder("new")
        builder.update(map(str, range(1_000_000)))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            builder.finish()
        except KeyboardInterrupt:
            print(os.listdir())
    """
    assert run(program) == "[]\n"
