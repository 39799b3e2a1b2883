"""Changes that are collected without the writer's turn."""

from __future__ import annotations

import copy
import threading
from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._codecs import Key, ValueType, codec
from ._native import Codec


class _Part:
    """The changes for one table."""

    def __init__(self) -> None:
        self.changes: list[Any] = []
        self.is_ranked = False
        # Whether the next commit is to make the table, even with no change for it.
        self.is_wanted = False


class Batch:
    """Changes that are collected first, and then committed with one call; see `Index.batch`.

    It holds no lock, so it can be kept across an `await`. Batches that several threads
    commit at once share a sync. A `with` block commits it, unless there is an exception.
    """

    def __init__(self, index: _native.Index, types: Codec) -> None:
        self._index, self._codec, self._part = index, types, _Part()
        self._parts: dict[str | None, _Part] = {None: self._part}
        self._taking = threading.Lock()

    def _add(self, change: object) -> None:
        self._part.changes.append(change)

    def put(self, key: Key, value: Any, weight: int | None = None) -> None:
        """Store `value` under `key`, as `batch[key] = value` does, and perhaps a weight."""
        weight = None if weight is None else Codec.encode_weight(weight)
        self._add((Codec.encode_key(key), self._codec.encode_value(value), weight))

    def update(self, entries: Mapping[Any, Any] | Iterable[tuple[Key, Any]]) -> None:
        """Store the entries of a mapping, or pairs."""
        for key, value in entries.items() if isinstance(entries, Mapping) else entries:
            self.put(key, value)

    def set_weight(self, key: Key, weight: int) -> None:
        """Change the weight of `key`, if it is there."""
        self._add((Codec.encode_key(key), None, Codec.encode_weight(weight)))

    def delete(self, key: Key) -> None:
        """Remove `key`, if it is there."""
        self._add((Codec.encode_key(key), None, None))

    def delete_prefix(self, prefix: Key) -> None:
        """Remove the keys that start with `prefix`."""
        self._add(Codec.encode_key(prefix))

    def delete_range(self, start: Key | None, stop: Key | None) -> None:
        """Remove the keys from `start` on and before `stop`."""
        self._add(tuple(None if key is None else Codec.encode_key(key) for key in (start, stop)))

    def table(self, name: str, *, ranked: bool = False, values: ValueType | None = None) -> Batch:
        """Return the same batch, for changes to a named table, which is made if there is none."""
        if not isinstance(name, str):
            raise TypeError(f"a table's name must be str, not {type(name).__name__}")
        other = copy.copy(self)
        other._codec = codec(None, values, self._codec)
        other._part = part = self._parts.setdefault(name, _Part())
        part.is_ranked, part.is_wanted = part.is_ranked or bool(ranked), True
        return other

    def commit(self) -> None:
        """Make all the changes durable and empty the batch or, if one fails, make none.

        Changes that are added meanwhile stay for the next commit.
        """
        with self._taking:
            parts = list(self._parts.items())
            taken = [(name, it, it.changes[:]) for name, it in parts if it.changes or it.is_wanted]
            for _, part, changes in taken:
                del part.changes[: len(changes)]
                part.is_wanted = False
        try:
            self._index.apply([(name, part.is_ranked, changes) for name, part, changes in taken])
        except BaseException:
            with self._taking:
                for _, part, changes in taken:
                    part.changes[:0], part.is_wanted = changes, True
            raise

    def __setitem__(self, key: Key, value: Any) -> None:
        self.put(key, value)

    def __delitem__(self, key: Key) -> None:
        self.delete(key)

    def __len__(self) -> int:
        return sum(len(part.changes) for part in list(self._parts.values()))

    def __enter__(self) -> Batch:
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        if kind is None:
            self.commit()
