"""The handles on a file."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, Literal, NoReturn, TypeVar

from . import _files, _native
from ._batch import Batch
from ._codecs import Key, KeyType, Path, ValueType, absolute, codec, names, size
from ._errors import ClosedError, LockedError
from ._mappings import Snapshot, Transaction

ReadPattern = Literal["auto", "dense", "sparse"]
_Self = TypeVar("_Self", bound="_Handle")


class _Handle:
    path: str
    """The file's absolute path."""
    _handle: _native.Index | _native.Reader
    _codec: _native.Codec

    def snapshot(self, *, keys: KeyType | None = None, values: ValueType | None = None) -> Snapshot:
        """Return the newest commit as a mapping. It stays usable after this handle is closed."""
        types = self._codec if keys is values is None else codec(keys, values, self._codec)
        return Snapshot(self._handle.snapshot(), types)

    def get(self, key: Key, default: Any = None) -> Any:
        """Return the newest value of `key`. For many reads, a snapshot is much faster."""
        return self.snapshot().get(key, default)

    def __getitem__(self, key: Key) -> Any:
        return self.snapshot()[key]

    def __contains__(self, key: object) -> bool:
        return key in self.snapshot()

    # Otherwise Python would iterate by asking for the keys 0, 1, 2 and so on.
    __iter__ = None

    def backup(self, copy: Path, *, replace: bool = False) -> None:
        """Copy the newest commit to a new file; see `cotrie.backup`."""
        self._check()
        _files.backup(self.path, copy, replace=replace)

    def verify(self) -> _files.Verification:
        """Check the whole file; see `cotrie.verify`."""
        self._check()
        return _files.verify(self.path)

    def close(self) -> None:
        """Close the handle, and roll back a transaction that is under way. Twice does no harm."""
        self._handle.close()

    @property
    def closed(self) -> bool:
        """Whether the handle can no longer be used."""
        return self._handle.closed

    def _check(self) -> None:
        if self.closed:
            raise ClosedError(f"the {type(self).__name__.lower()} is closed")

    def __enter__(self: _Self) -> _Self:
        self._check()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<cotrie.{type(self).__name__} {self.path!r}{', closed' if self.closed else ''}>"


class Reader(_Handle):
    """An index that is open for reading, in any process and beside a live writer.

    It needs only read permission. It can be opened before a fork, and pickled.

    keys: the type in which keys come back: `str` or `bytes`.
    values: the type of the values: `bytes`, `str`, `int` or `"json"`.
    checked_reads: whether reads compare checksums, so that rot raises `DamagedError`.
    read_pattern: "dense" reads far ahead in the file, and "sparse" only what is needed.
    """

    def __init__(
        self,
        path: Path,
        *,
        keys: KeyType = str,
        values: ValueType = bytes,
        checked_reads: bool = False,
        read_pattern: ReadPattern = "auto",
    ) -> None:
        self.path, self._codec = absolute(path), codec(keys, values)
        self._options: dict[str, Any] = {
            "checked_reads": bool(checked_reads),
            "read_pattern": read_pattern,
        }
        self._handle = _native.Settings(**self._options).reader(self.path)

    def __reduce__(self) -> tuple[Any, ...]:
        self._check()
        keys, values = names(self._codec)
        options = {"keys": keys, "values": values, **self._options}
        return partial(type(self), **options), (self.path,)


class Index(_Handle):
    """An index that is open for writing. One exists at a time, across all processes.

    Threads may share it: their transactions take turns. It has the options of `Reader`, and:

    create: whether to create the index if there is none.
    ranked: whether the keys of a new index have weights. If set, an old one must have them.
    timeout: the seconds to wait for another writer before `LockedError`; None for ever.
    size_limit: a fixed size for a new file, in bytes. Without one it grows as needed.
    log_limit: the bytes that the log may grow to under an old snapshot; 1 GiB by default.
    """

    _handle: _native.Index

    def __init__(
        self,
        path: Path,
        *,
        keys: KeyType = str,
        values: ValueType = bytes,
        create: bool = True,
        ranked: bool = False,
        timeout: float | None = 0,
        size_limit: int | None = None,
        log_limit: int | None = None,
        checked_reads: bool = False,
        read_pattern: ReadPattern = "auto",
    ) -> None:
        self.path, self._codec = absolute(path), codec(keys, values)
        if timeout is not None and not timeout >= 0:
            raise ValueError("timeout must not be negative")
        settings = _native.Settings(
            ranked=bool(ranked),
            size_limit=size("size_limit", size_limit),
            log_limit=size("log_limit", log_limit),
            checked_reads=bool(checked_reads),
            read_pattern=read_pattern,
        )
        # The library could wait, but would not stop on Ctrl-C.
        start = time.monotonic()
        while True:
            try:
                self._handle = settings.index(self.path, bool(create))
                return
            except LockedError:
                if timeout is not None and time.monotonic() - start >= timeout:
                    raise
            time.sleep(0.005)

    def write(self, *, keys: KeyType | None = None, values: ValueType | None = None) -> Transaction:
        """Start a transaction, once the threads that asked before have had their turns."""
        types = codec(keys, values, self._codec)
        return Transaction(self._handle.write(), types)

    def batch(self, *, values: ValueType | None = None) -> Batch:
        """Return an empty `Batch` of changes for this index."""
        self._check()
        return Batch(self._handle, codec(None, values, self._codec))

    def checkpoint(self) -> None:
        """Move commits from the log into the file now, to spare later commits that work."""
        self._handle.checkpoint()

    def compact(self, *, size_limit: int | None = None) -> None:
        """Rewrite the index as small as it can be, or to a fixed size in bytes."""
        self._handle.compact(size("size_limit", size_limit))

    def __reduce__(self) -> NoReturn:
        raise TypeError("cannot pickle an Index, as there is only one writer; pass a Reader")
