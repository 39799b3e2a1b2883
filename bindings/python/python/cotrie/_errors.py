"""The exceptions. Where Python has one for the occasion, that is raised instead."""

from __future__ import annotations

from errno import EEXIST, ENOENT


class Error(Exception):
    """The base of cotrie's own exceptions."""


class ClosedError(Error, ValueError):
    """A handle was used after it was closed, committed or rolled back."""


class ForkError(Error, RuntimeError):
    """A forked child used its parent's index, snapshot, transaction or builder."""


class NestedWriteError(Error, RuntimeError):
    """A thread would have waited for its own transaction."""


class NoSuchTableError(Error, KeyError):
    """The index has no table of that name."""

    # KeyError would show the message in quotes.
    __str__ = Exception.__str__


class LockedError(Error):
    """Another writer has the index open."""


class FullError(Error):
    """The index or its log is at its limit. The change was not made."""


class FormatError(Error):
    """The file is not an index, or not one that this release can use."""


class DamagedError(Error):
    """The file or its log is damaged."""


_CLASSES: dict[str, type[Exception]] = {
    "closed": ClosedError,
    "damaged": DamagedError,
    "fork": ForkError,
    "format": FormatError,
    "full": FullError,
    "locked": LockedError,
    "nested": NestedWriteError,
    "no table": NoSuchTableError,
    "type": TypeError,
    "value": ValueError,
}


def make(
    kind: str, message: str, cause: str = "", path: str | None = None, errno: int | None = None
) -> Exception:
    """Return the exception for a failure of the native part."""
    if kind == "io":
        return OSError(message) if errno is None else OSError(errno, cause, path)
    if kind == "not found":
        return OSError(ENOENT, cause, path)
    if kind == "exists":
        return OSError(EEXIST, f"{cause}; replace=True replaces an index", path)
    if kind == "in the way":
        return OSError(EEXIST, cause, path)
    if kind == "unranked":
        return ValueError(f"{message}; create the index or table with ranked=True")
    # The library's remedies name its Rust functions.
    message = message.replace("`Index::compact_to_size`", "`Index.compact(size_limit=...)`")
    message = message.replace("`Index::compact_to`", "`Index.compact()`")
    return _CLASSES.get(kind, Error)(message)
