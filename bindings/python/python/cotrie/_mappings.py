"""Snapshots, transactions and their tables."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any, NoReturn

from . import _native
from ._codecs import Key, KeyType, ValueType, codec
from ._ranges import Items, Keys, Values
from ._searches import Searches, results, search


class View(Searches, Mapping[Any, Any]):
    """One table in one state: every read of a `Snapshot` or `Transaction`.

    Keys are in the order of their bytes, which for text is that of code points.
    """

    __slots__ = ("__weakref__",)

    def keys(  # type: ignore[override]
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Keys:
        """Return the keys under `prefix`, from `start` on and before `stop`, lazily, in order."""
        # A Shelf calls decode() on what this gives, whatever it was put over.
        if prefix is None and _is_called_by_shelve():
            return Keys(self._with_bytes_keys(), 0, None, start, stop)
        return Keys(self, 0, prefix, start, stop)

    def values(  # type: ignore[override]
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Values:
        """Return the values of the same `keys`."""
        return Values(self, 1, prefix, start, stop)

    def items(  # type: ignore[override]
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Items:
        """Return the same `keys`, each with its value."""
        return Items(self, 2, prefix, start, stop)

    def count(
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> int:
        """Return the number of the same `keys`, without reading them."""
        return Keys(self, 0, prefix, start, stop)._count()

    def prefix_items(self, text: Key) -> list[tuple[Any, Any]]:
        """Return the `prefixes` of `text`, each with its value."""
        keys = self.prefixes(text)
        return list(zip(keys, self.get_many(keys)))

    def _with_bytes_keys(self) -> _native.View:
        return _native.View(self._source, codec(bytes, None, self._codec))

    def __iter__(self) -> Iterator[Any]:
        return iter(Keys(self, 0, None, None, None))

    def __reversed__(self) -> Iterator[Any]:
        return reversed(Keys(self, 0, None, None, None))

    def __repr__(self) -> str:
        state = "closed" if self.closed else "open"
        return f"<cotrie.{type(self).__name__}, {state}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"cannot pickle a {type(self).__name__}; pass a Reader, or dict(...) of it")


def _is_called_by_shelve() -> bool:
    caller = sys._getframe(1).f_back
    return caller is not None and caller.f_globals.get("__name__") == "shelve"


class Snapshot(View):
    """One commit, as a read-only mapping that never changes. Threads may share it.

    Beside a busy writer, do not keep one for long: the writer's log grows until it is
    closed or dropped.
    """

    __slots__ = ()

    def table(
        self, name: str, *, keys: KeyType | None = None, values: ValueType | None = None
    ) -> Snapshot:
        """Return a named table as of the same commit, or raise `NoSuchTableError`.

        It is a snapshot of its own, with the types of this one unless others are given.
        """
        return Snapshot(self._table(name, False), codec(keys, values, self._codec))

    def is_current(self) -> bool:
        """Return whether no commit has come since. This takes no system call."""
        return self._is_current()

    def union(
        self, *others: Snapshot, limit: int | None = None, details: bool = False
    ) -> list[Any]:
        """Return the keys of any of the snapshots, in order. Details are the first holder's."""
        return results(search(self, limit, details).combine("union", others), details)

    def intersection(
        self, *others: Snapshot, limit: int | None = None, details: bool = False
    ) -> list[Any]:
        """Return the keys that are also in all the others, in order."""
        return results(search(self, limit, details).combine("intersection", others), details)

    def difference(
        self, *others: Snapshot, limit: int | None = None, details: bool = False
    ) -> list[Any]:
        """Return the keys that are in none of the others, in order."""
        return results(search(self, limit, details).combine("difference", others), details)

    def close(self) -> None:
        """Let go of the commit. Closing twice does no harm."""
        self._end()

    def __enter__(self) -> Snapshot:
        self._check()
        return self

    def __exit__(self, *exception: object) -> None:
        self._end()


class Table(View, _native.Writable, MutableMapping[Any, Any]):
    """One table of a `Transaction`, as a mutable mapping that sees its own changes.

    While you iterate over it, you may change values and delete keys. Adding a key makes
    the iterator raise RuntimeError, as it does for a `dict`.
    """

    __slots__ = ()

    def delete_prefix(self, prefix: Key) -> int:
        """Remove the keys that start with `prefix`, and return how many there were."""
        return self._delete_span(self._codec.encode_key(prefix), None, None)

    def delete_range(self, start: Key | None, stop: Key | None) -> int:
        """Remove the keys from `start` on and before `stop`, and return how many there were."""
        return self._delete_span(None, start, stop)

    def clear(self) -> None:
        """Remove all keys of this table."""
        self._delete_span(None, None, None)


class Transaction(Table):
    """Changes that become durable and visible together, or not at all.

    A `with` block commits it, or rolls it back on an exception. It is itself the table
    without a name. A change that fails has no effect, and the transaction can go on.
    """

    # It has no close(): a Shelf would call that, and must neither commit nor roll back.
    __slots__ = ()

    def table(
        self,
        name: str,
        *,
        ranked: bool = False,
        keys: KeyType | None = None,
        values: ValueType | None = None,
    ) -> Table:
        """Return a named table, made if there is none. Its keys have weights if it is `ranked`."""
        types = codec(keys, values, self._codec)
        return Table(self._table(name, bool(ranked)), types)

    def drop_table(self, name: str) -> bool:
        """Remove a table with all its keys, and return whether it was there."""
        return self._drop_table(name)

    def rename_table(self, old: str, new: str) -> None:
        """Give a table another name."""
        self._rename_table(old, new)

    def commit(self) -> None:
        """Make the changes durable, and end the transaction."""
        self._commit()

    def rollback(self) -> None:
        """Discard the changes, and end the transaction if it has not ended."""
        self._end()

    abort = rollback

    def __enter__(self) -> Transaction:
        self._check()
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        if kind is None:
            self._settle()
        else:
            self._end()
