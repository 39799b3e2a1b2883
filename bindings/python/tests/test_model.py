"""Random programs, run on an index and on a dict."""

import tempfile

import cotrie
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

keys = st.lists(st.sampled_from(b"\0ab\xff"), max_size=4).map(bytes)
bounds = st.none() | keys
values = st.binary(max_size=8) | st.sampled_from([300, 70_000]).map(bytes)
tables = st.sampled_from([None, "other"])


def select(model, prefix, start, stop):
    return [
        (key, value)
        for key, value in sorted(model.items())
        if key.startswith(prefix or b"") and key >= (start or b"") and (stop is None or key < stop)
    ]


class AgainstDict(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.index = cotrie.Index(f"{self.folder.name}/index", keys=bytes)
        with self.index.write() as txn:
            txn.table("other")
        self.committed = {None: {}, "other": {}}
        self.snapshots = []
        self.begin()

    def begin(self):
        self.txn = self.index.write()
        self.models = {name: dict(model) for name, model in self.committed.items()}

    def both(self, name):
        return self.txn.table(name) if name else self.txn, self.models[name]

    @rule(name=tables, entries=st.dictionaries(keys, values, max_size=30))
    def update(self, name, entries):
        for mapping in self.both(name):
            mapping.update(entries)

    @rule(name=tables, key=keys, value=values, method=st.sampled_from(["get", "pop", "setdefault"]))
    def call(self, name, key, value, method):
        ours, model = (getattr(mapping, method)(key, value) for mapping in self.both(name))
        assert ours == model

    @rule(name=tables, key=keys)
    def delete(self, name, key):
        table, model = self.both(name)
        if model.pop(key, None) is None:
            with pytest.raises(KeyError):
                del table[key]
        else:
            del table[key]

    @rule(name=tables, prefix=keys)
    def delete_prefix(self, name, prefix):
        table, model = self.both(name)
        doomed = [model.pop(key) for key, _ in select(model, prefix, None, None)]
        assert table.delete_prefix(prefix) == len(doomed)

    @rule(name=tables, start=bounds, stop=bounds)
    def delete_range(self, name, start, stop):
        table, model = self.both(name)
        doomed = [model.pop(key) for key, _ in select(model, None, start, stop)]
        assert table.delete_range(start, stop) == len(doomed)

    @rule(name=tables, prefix=bounds, start=bounds, stop=bounds, part=st.slices(12))
    def scan(self, name, prefix, start, stop, part):
        table, model = self.both(name)
        expected = select(model, prefix, start, stop)
        items = table.items(prefix, start=start, stop=stop)
        assert list(items) == expected
        assert list(reversed(items)) == expected[::-1]
        assert items[part] == expected[part]
        assert table.count(prefix, start=start, stop=stop) == len(expected)
        assert [item for item in sorted(model.items()) if item in items] == expected

    @rule(name=tables, texts=st.lists(keys))
    def look_up(self, name, texts):
        table, model = self.both(name)
        assert table.get_many(texts, 0) == [model.get(text, 0) for text in texts]
        for text in texts:
            prefixes = [key for key in sorted(model) if text.startswith(key)]
            assert table.prefixes(text) == prefixes
            assert table.longest_prefix(text) == max(prefixes, default=None)
            assert table.rank(text) == sum(key < text for key in model)

    @rule(commits=st.booleans(), reopens=st.booleans())
    def end(self, commits, reopens):
        if commits:
            self.txn.commit()
            self.committed = self.models
        self.txn.rollback()
        if reopens:
            self.index.close()
            self.index = cotrie.Index(self.index.path, keys=bytes)
        self.snapshots = [*self.snapshots[-1:], (self.index.snapshot(), self.committed)]
        self.begin()

    @invariant()
    def agrees(self):
        assert self.txn == self.models[None]
        for snapshot, models in self.snapshots:
            assert (snapshot, snapshot.table("other")) == (models[None], models["other"])

    def teardown(self):
        self.index.close()
        assert cotrie.verify(self.index.path)
        self.folder.cleanup()


TestAgainstDict = AgainstDict.TestCase
TestAgainstDict.settings = settings(max_examples=40, stateful_step_count=25)

json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e308, 1e308) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)
TYPES = {bytes: st.binary(), str: st.text(), int: st.integers(), "json": json_values}


@pytest.mark.parametrize("kind", TYPES)
@settings(max_examples=25)
@given(data=st.data())
def test_a_build_gives_back_what_it_was_given(kind, data):
    pairs = data.draw(st.lists(st.tuples(st.text(max_size=3), TYPES[kind])))
    model = dict(pairs)
    assert cotrie.build("built", iter(pairs), values=kind, replace=True) == len(model)
    built = cotrie.Reader("built", values=kind).snapshot()
    assert list(built.items()) == sorted(model.items())
    assert built.get_many(model) == [built[key] for key in model] == list(model.values())


def distance(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a):
        above, row = row, [i + 1]
        for j, y in enumerate(b):
            row.append(min(above[j] + (x != y), above[j + 1] + 1, row[j] + 1))
    return row[-1]


texts = st.text("abé😀", max_size=5)


@settings(max_examples=60)
@given(weights=st.dictionaries(texts, st.integers(0, 3)), word=texts, most=st.integers(0, 3))
def test_searches_agree_with_trying_every_key(weights, word, most):
    cotrie.build("built", ((k, b"", w) for k, w in weights.items()), ranked=True, replace=True)
    built = cotrie.Reader("built").snapshot()

    def best(measure):
        ranks = sorted((measure(key), -weight, key) for key, weight in weights.items())
        return [key for edits, _, key in ranks if edits <= most]

    closest = best(lambda key: distance(word, key))
    assert built.closest(word, None, distance=most) == closest
    assert built.fuzzy(word, most) == sorted(closest)
    assert built.complete(word, None, distance=most) == best(
        lambda key: min(distance(word, key[:end]) for end in range(len(key) + 1))
    )
    places = [(i, j, word[i:j]) for i in range(len(word)) for j in range(i + 1, len(word) + 1)]
    found = [one[:3] for one in built.find(word, overlapping=True)]
    assert found == [place for place in places if place[2] in weights]
